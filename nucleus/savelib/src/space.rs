//! Library spaces, and which of their 2K units are in use.
//!
//! The bitmap on the disk has the units of committed files. The one in storage has also those
//! reserved for data that is not yet committed.

use crate::sector::{BODY, EMPTY, Key, Place, Sector};
use crate::{Result, label};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use music_abi::disk::{DataSet, Disk};
use music_abi::file::{Extent, Extents, FileError, SpaceStatus};
use zerocopy::FromZeros;

pub const UNIT_BLOCKS: u32 = 4;
pub const UNIT_K: u32 = 2;
/// The block at which the first unit starts.
pub const FIRST_UNIT: u32 = 20;
pub const MOST_UNITS: u32 = 16 * MAP_UNITS;
/// The units that one block of a bitmap covers.
const MAP_UNITS: u32 = BODY as u32 * 8;

pub fn units_in(blocks: u32) -> u32 {
    (blocks.saturating_sub(FIRST_UNIT) / UNIT_BLOCKS).min(MOST_UNITS)
}

/// The key of the library that the space belongs to, and its number of units.
pub fn read_label(disk: &mut dyn Disk, set: DataSet) -> Option<(Key, u32)> {
    let room = units_in(disk.blocks(set)?);
    label::read(disk, set, label::SPACE_MARK).filter(|&(_, units)| units <= room)
}

pub fn map_blocks(units: u32) -> usize {
    units.div_ceil(MAP_UNITS) as usize
}

/// The first block of a unit, which is numbered from 1.
pub fn unit_place(space: u8, unit: u16) -> Place {
    Place::new(space, FIRST_UNIT - UNIT_BLOCKS + u32::from(unit) * UNIT_BLOCKS)
}

/// The bits that stand for an extent.
pub fn bits(extent: &Extent) -> Range<u32> {
    let start = u32::from(extent.first.get()).saturating_sub(1);
    start..start + u32::from(extent.units.get())
}

/// Sets or clears those of `bits` that `map` has, when its first bit is number `base`.
fn paint(map: &mut [u8], base: u32, bits: Range<u32>, used: bool) {
    let mut bit = bits.start.saturating_sub(base) as usize;
    let end = (bits.end.saturating_sub(base) as usize).min(map.len() * 8);
    while bit < end {
        let width = (8 - bit % 8).min(end - bit);
        let mask = (0xFF00_u32 >> width) as u8 >> (bit % 8);
        map[bit / 8] = if used { map[bit / 8] | mask } else { map[bit / 8] & !mask };
        bit += width;
    }
}

/// Keeps the first `units` of `extents`.
pub fn shorten(extents: &mut Extents, mut units: u32) {
    let mut kept = Extents::new_zeroed();
    for (place, extent) in kept.list.iter_mut().zip(extents.as_slice()) {
        let length = units.min(extent.units.get().into());
        if length > 0 {
            *place = Extent { units: (length as u16).into(), ..*extent };
            kept.count += 1;
        }
        units -= length;
    }
    *extents = kept;
}

pub struct Space {
    pub number: u8,
    pub units: u32,
    map: Vec<u8>,
    /// No unit below this is free.
    lowest_free: u32,
    /// Why nothing more may be put here.
    pub fault: Option<FileError>,
}

impl Space {
    fn map_place(&self, block: u32) -> Place {
        Place::new(self.number, 1 + block)
    }

    /// What a damaged part of the bitmap covers counts as used.
    fn load_map(&mut self, disk: &mut dyn Disk, key: Key) {
        let first = self.map_place(0);
        self.map.fill(0xFF);
        self.lowest_free = 0;
        let mut sector: Sector = EMPTY;
        for (at, part) in self.map.chunks_mut(BODY).enumerate() {
            let place = first.after(at);
            if place.read(disk, &mut sector).is_ok() && key.is_sealed(place, &sector) {
                part.copy_from_slice(&sector[..BODY]);
            } else {
                self.fault = Some(FileError::MAP);
            }
        }
    }

    pub fn is_used(&self, bit: u32) -> bool {
        self.map.get(bit as usize / 8).is_none_or(|byte| byte << (bit % 8) & 0x80 != 0)
    }

    /// The end of the run of bits within `bits` that are all `used`, or all not.
    fn run_end(&self, bits: Range<u32>, used: bool) -> u32 {
        let (mut bit, end) = (bits.start, bits.end.min(self.units));
        let word: [u8; 4] = if used { [0xFF; 4] } else { [0; 4] };
        let words: &[[u8; 4]] = self.map.as_chunks().0;
        while bit < end && self.is_used(bit) == used {
            bit = if words[bit as usize / 32] == word { (bit | 31) + 1 } else { bit + 1 };
        }
        bit.min(end).max(bits.start)
    }

    /// The runs of free units, cut into pieces of at most `most`.
    fn free_runs(&self, most: u32) -> impl Iterator<Item = Range<u32>> {
        let mut end = self.lowest_free;
        core::iter::from_fn(move || {
            let start = self.run_end(end..self.units, true);
            end = self.run_end(start..start.saturating_add(most), false);
            Some(start..end).filter(|run| !run.is_empty())
        })
    }

    pub fn status(&self) -> SpaceStatus {
        let mut status = SpaceStatus::new_zeroed();
        status.number = self.number;
        status.error = self.fault.map_or(0, |error| error.0);
        status.size = (self.units * UNIT_K).into();
        for run in self.free_runs(MOST_UNITS) {
            let mut size = music_abi::Be32::new(run.len() as u32 * UNIT_K);
            status.free += size;
            for place in &mut status.largest {
                (*place, size) = (size.max(*place), size.min(*place));
            }
        }
        status
    }
}

pub struct Spaces {
    key: Key,
    list: Vec<Space>,
}

impl Spaces {
    /// A data set without a label of this library is listed as off-line.
    pub fn load(disk: &mut dyn Disk, key: Key) -> Self {
        let mut list = Vec::new();
        for set in label::space_sets() {
            if disk.blocks(set).is_some() {
                let label = read_label(disk, set).filter(|label| label.0 == key);
                let units = label.map_or(0, |(_, units)| units);
                let fault = label.is_none().then_some(FileError::OFFLINE);
                let map = vec![0; map_blocks(units) * BODY];
                let mut space = Space { number: set.0, units, map, lowest_free: 0, fault };
                space.load_map(disk, key);
                list.push(space);
            }
        }
        Self { key, list }
    }

    /// Forgets all reservations, by reading the bitmaps again.
    pub fn reload(&mut self, disk: &mut dyn Disk) {
        self.list.iter_mut().for_each(|space| space.load_map(disk, self.key));
    }

    /// Makes every unit free, in storage, and forgets that any bitmap was damaged.
    pub fn clear(&mut self) {
        for space in &mut self.list {
            space.map.fill(0);
            space.lowest_free = 0;
            space.fault.take_if(|fault| *fault == FileError::MAP);
        }
    }

    /// The same spaces with nothing in them.
    pub fn emptied(&self) -> Self {
        let empty =
            |space: &Space| Space { map: vec![0; space.map.len()], lowest_free: 0, ..*space };
        Self { key: self.key, list: self.list.iter().map(empty).collect() }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Space> {
        self.list.iter()
    }

    pub fn get(&self, number: u8) -> Result<&Space> {
        let online = |space: &&Space| space.number == number && space.units > 0;
        self.list.iter().find(online).ok_or(FileError::OFFLINE)
    }

    pub fn are_free(&self, extents: &[Extent]) -> bool {
        extents.iter().all(|extent| {
            let space = self.get(extent.space);
            space.is_ok_and(|space| space.run_end(bits(extent), false) == bits(extent).end)
        })
    }

    /// Changes the bitmaps in storage.
    pub fn mark(&mut self, extents: &[Extent], used: bool) {
        for extent in extents {
            if let Some(space) = self.list.iter_mut().find(|space| space.number == extent.space) {
                paint(&mut space.map, 0, bits(extent), used);
                let lowest = space.lowest_free.min(bits(extent).start);
                space.lowest_free = space.run_end(lowest..space.units, true);
            }
        }
    }

    /// Changes the bitmaps on the disk. A space whose bitmap is damaged takes no more files.
    pub fn record(&mut self, disk: &mut dyn Disk, free: &[Extent], claim: &[Extent]) -> Result<()> {
        let changes = || free.iter().map(|e| (e, false)).chain(claim.iter().map(|e| (e, true)));
        let mut old: Sector = EMPTY;
        for space in &mut self.list {
            let number = space.number;
            let here = || changes().filter(|(extent, _)| extent.space == number);
            for block in 0..here().next().map_or(0, |_| map_blocks(space.units)) as u32 {
                let (place, base) = (space.map_place(block), block * MAP_UNITS);
                if !here().any(|(e, _)| bits(e).start < base + MAP_UNITS && bits(e).end > base) {
                    continue;
                }
                if place.read(disk, &mut old).is_err() || !self.key.is_sealed(place, &old) {
                    space.fault = Some(FileError::MAP);
                    continue;
                }
                let mut new = [old];
                here().for_each(|(e, used)| paint(&mut new[0][..BODY], base, bits(e), used));
                if new[0] != old {
                    self.key.write(disk, place, &mut new)?;
                }
            }
        }
        Ok(())
    }

    /// Writes the bitmaps in storage over those on the disk.
    pub fn write_maps(&self, disk: &mut dyn Disk) -> Result<()> {
        for space in &self.list {
            for (block, part) in space.map.chunks(BODY).enumerate() {
                let mut sector = [EMPTY];
                sector[0][..BODY].copy_from_slice(part);
                self.key.write(disk, space.map_place(block as u32), &mut sector)?;
            }
        }
        Ok(())
    }

    /// The first free run of `wanted` units, or else the longest there is.
    fn find(&self, wanted: u32) -> Option<Extent> {
        let mut best: Option<Extent> = None;
        for space in self.list.iter().filter(|space| space.fault.is_none()) {
            for run in space.free_runs(wanted) {
                let (first, units) = ((run.start as u16 + 1).into(), run.len() as u16);
                if best.is_none_or(|best| best.units < units) {
                    best = Some(Extent { space: space.number, first, units: units.into() });
                }
                if u32::from(units) == wanted {
                    return best;
                }
            }
        }
        best
    }

    /// Reserves units so that `extents` has `wanted`, or at least `needed`. On failure it is as
    /// it was: error 42 if it would have too many extents, or 51.
    pub fn reserve(&mut self, extents: &mut Extents, needed: u32, wanted: u32) -> Result<()> {
        let before = *extents;
        let missing = |extents: &Extents| wanted.saturating_sub(extents.units());
        if let Some(last) = extents.as_slice().last()
            && let Ok(space @ Space { fault: None, .. }) = self.get(last.space)
        {
            let end = bits(last).end;
            let more = space.run_end(end..end.saturating_add(missing(extents)), false) - end;
            extents.list[before.as_slice().len() - 1].units += more as u16;
            self.mark(extents.as_slice(), true);
        }
        while extents.units() < needed {
            let count = extents.as_slice().len();
            let found = self.find(missing(extents));
            let (Some(extent), Some(place)) = (found, extents.list.get_mut(count)) else {
                self.mark(extents.as_slice(), false);
                self.mark(before.as_slice(), true);
                *extents = before;
                return Err(found.map_or(FileError::DISK_FULL, |_| FileError::CANNOT_EXTEND));
            };
            *place = extent;
            extents.count += 1;
            self.mark(&[extent], true);
        }
        Ok(())
    }
}
