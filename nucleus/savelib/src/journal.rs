//! The journal: the last transaction, as new images of system blocks and extents to free and claim.
//!
//! One write puts it on the disk, and that is the commit: its checksums fail unless all of it
//! landed. Then each block is written in its place. Doing that again is harmless, so after a
//! mount it is simply done again; until then, reads see the images in place of the disk's blocks.

use crate::Result;
use crate::sector::{EMPTY, Key, Place, Sector};
use crate::space::Spaces;
use alloc::{vec, vec::Vec};
use music_abi::Be32;
use music_abi::disk::Disk;
use music_abi::file::{Extent, FileError};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, transmute};

pub const HEAD: Place = Place::in_index(1);
pub const MOST_IMAGES: usize = 15;

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Target {
    set: u8,
    block: Be32,
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Head {
    images: u8,
    freed: u8,
    claimed: u8,
    reserved: u8,
    images_sum: Be32,
    targets: [Target; MOST_IMAGES],
    free: [Extent; 32],
    claim: [Extent; 16],
    spare: [u8; 189],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// The disk is up to date, and what is here is a transaction being built.
    Open,
    /// What is here is committed, but perhaps not yet in place.
    Committed,
    /// A commit failed, and may have landed. Nothing may change until it is wiped out.
    Doubtful,
}

pub struct Journal {
    key: Key,
    state: State,
    head: Head,
    /// Room for the head, then the images.
    sectors: Vec<Sector>,
}

impl Journal {
    pub fn load(disk: &mut dyn Disk, key: Key) -> Result<Self> {
        let mut sectors = vec![EMPTY; 1 + MOST_IMAGES];
        HEAD.read(disk, sectors.as_flattened_mut())?;
        let head: Head = transmute!(sectors[0]);
        let mut journal = Self { key, state: State::Committed, head, sectors };
        let whole = key.is_sealed(HEAD, &journal.sectors[0])
            && usize::from(head.images) <= MOST_IMAGES
            && head.images_sum == journal.images_sum();
        if !whole {
            journal.head.zero();
        }
        Ok(journal)
    }

    fn images_sum(&self) -> u32 {
        self.key.sum([0, 0], self.sectors[1..=self.head.images.into()].as_flattened())
    }

    pub fn images(&self) -> impl Iterator<Item = (Place, &Sector)> {
        let targets = self.head.targets.iter().take(self.head.images.into());
        targets.map(|target| Place::new(target.set, target.block.get())).zip(&self.sectors[1..])
    }

    pub fn freed(&self) -> &[Extent] {
        self.head.free.get(..self.head.freed.into()).unwrap_or_default()
    }

    pub fn claimed(&self) -> &[Extent] {
        self.head.claim.get(..self.head.claimed.into()).unwrap_or_default()
    }

    /// Reads system blocks as they are with this transaction made.
    pub fn read(&self, disk: &mut dyn Disk, first: Place, sectors: &mut [Sector]) -> Result<()> {
        first.read(disk, sectors.as_flattened_mut())?;
        for (place, image) in self.images().filter(|(place, _)| place.set == first.set) {
            let at = place.block.0.wrapping_sub(first.block.0) as usize;
            if let Some(sector) = sectors.get_mut(at) {
                *sector = *image;
            }
        }
        Ok(())
    }

    /// Stages a block, giving it its checksum.
    pub fn put(&mut self, place: Place, sector: &Sector) -> Result<()> {
        let key = self.key;
        let image = self.image_for(place)?;
        *image = *sector;
        key.seal(place, image);
        Ok(())
    }

    /// Stages a block of zeros.
    pub fn erase(&mut self, place: Place) -> Result<()> {
        self.image_for(place).map(|image| image.fill(0))
    }

    fn image_for(&mut self, place: Place) -> Result<&mut Sector> {
        let staged = self.images().position(|(staged, _)| staged == place);
        let at = staged.unwrap_or(self.head.images.into());
        let target = self.head.targets.get_mut(at).ok_or(FileError::LOGIC)?;
        *target = Target { set: place.set.0, block: place.block.0.into() };
        self.head.images += u8::from(staged.is_none());
        Ok(&mut self.sectors[1 + at])
    }

    pub fn free(&mut self, extents: &[Extent]) -> Result<()> {
        append(&mut self.head.free, &mut self.head.freed, extents)
    }

    /// Claims count after all frees, so an extent may be in both.
    pub fn claim(&mut self, extents: &[Extent]) -> Result<()> {
        append(&mut self.head.claim, &mut self.head.claimed, extents)
    }

    pub fn commit(&mut self, disk: &mut dyn Disk) -> Result<()> {
        if self.head.images > 0 {
            self.state = State::Doubtful;
            self.head.images_sum = self.images_sum().into();
            self.sectors[0] = transmute!(self.head);
            self.key.seal(HEAD, &mut self.sectors[0]);
            HEAD.write(disk, self.sectors[..=self.head.images.into()].as_flattened())?;
        }
        self.state = State::Committed;
        Ok(())
    }

    /// Forgets a transaction that was not committed.
    pub fn abandon(&mut self, disk: &mut dyn Disk) {
        self.head.zero();
        if self.state == State::Doubtful && HEAD.write(disk, &EMPTY).is_ok() {
            self.state = State::Open;
        }
    }

    /// Puts a committed transaction in place. Doing it `again`, blocks are compared first.
    pub fn apply(&mut self, disk: &mut dyn Disk, spaces: &mut Spaces, again: bool) -> Result<()> {
        let mut old = EMPTY;
        for (place, image) in self.images() {
            let absent = disk.blocks(place.set).is_none();
            if !(absent || again && place.read(disk, &mut old).is_ok() && old == *image) {
                place.write(disk, image)?;
            }
        }
        spaces.record(disk, self.freed(), self.claimed())?;
        self.head.zero();
        self.state = State::Open;
        Ok(())
    }

    /// Makes way for a new transaction.
    pub fn settle(&mut self, disk: &mut dyn Disk, spaces: &mut Spaces) -> Result<()> {
        match self.state {
            State::Open => {}
            State::Committed => self.apply(disk, spaces, true)?,
            State::Doubtful => self.abandon(disk),
        }
        if self.state == State::Open { Ok(()) } else { Err(FileError::SYSTEM_WRITE) }
    }
}

fn append(list: &mut [Extent], count: &mut u8, extents: &[Extent]) -> Result<()> {
    let room = list.get_mut(usize::from(*count)..usize::from(*count) + extents.len());
    room.ok_or(FileError::LOGIC)?.copy_from_slice(extents);
    *count += extents.len() as u8;
    Ok(())
}
