//! The cache of decoded instructions.
//!
//! A 2K block from which instructions are fetched gets a *sheet*: one slot for each halfword,
//! filled when an instruction starting there is first run. Each byte of storage has a *mark*, set
//! while a slot or compiled code may depend on it. A store into unmarked bytes costs one look at
//! the marks, so data may lie among instructions. A store into marked bytes empties the slots near
//! it, and closes the sheet's *doors*, the places at which its compiled code can be entered.

use std::mem::offset_of;
use std::ops::Range;

use zerocopy::FromZeros;

use super::{ADDRESS_SPACE, BLOCK, BLOCKS, OVERHANG, block_of};

/// Enough for 2M of code. When they run out, all are given up.
pub(crate) const SHEETS: usize = 1024;
/// The slots of one sheet.
pub(crate) const SHEET_SLOTS: usize = BLOCK as usize / 2;
/// The slots of all sheets: a power of two.
pub(crate) const SLOTS: usize = SHEETS * SHEET_SLOTS;
/// The most halfwords in an instruction.
const REACH: usize = 3;
/// Marks are examined this many at a time.
const STRIDE: usize = size_of::<u64>();
/// An instruction that has been patched this often is no longer worth decoding ahead.
const MOST_PATCHES: u8 = 4;
/// A longer store into instructions is taken to bring another program.
const LONGEST_PATCH: usize = 32;

/// A decoded instruction. The CPU gives the fields their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromZeros)]
#[repr(C, align(8))]
pub(crate) struct Slot {
    /// What carries the instruction out, or 0 in an empty slot.
    pub handler: u8,
    pub r1: u8,
    pub r2: u8,
    pub base: u8,
    pub displacement: u16,
    pub extra: u16,
}

/// What has been seen to happen to the instruction in a slot.
#[derive(Clone, Copy, FromZeros)]
pub(crate) struct History {
    pub is_branched_to: bool,
    /// The short stores into it.
    patches: u8,
}

impl History {
    /// Whether the program keeps changing the instruction.
    pub fn is_volatile(self) -> bool {
        self.patches >= MOST_PATCHES
    }
}

#[derive(FromZeros)]
#[repr(C)]
pub(crate) struct CodeCache {
    /// Zero, or the byte's place in its instruction, counted from 1.
    marks: [u8; ADDRESS_SPACE + OVERHANG],
    pub slots: [Slot; SLOTS + REACH],
    pub history: [History; SLOTS],
    /// The number of the door at each slot, or 0.
    pub doors: [u16; SLOTS],
    /// For each sheet with open doors, what its code was compiled for. Otherwise 0.
    pub tags: [u32; SHEETS],
    /// Set whenever doors are closed.
    pub has_closed: bool,
    /// Each block's sheet. Sheet 0 is never used, and stands for none.
    sheet_of: [u16; BLOCKS],
    block_of: [u16; SHEETS],
    last_sheet: u16,
}

/// The slots of a sheet.
pub(crate) fn slots_of(sheet: usize) -> Range<usize> {
    sheet * SHEET_SLOTS..(sheet + 1) * SHEET_SLOTS
}

impl CodeCache {
    /// Where compiled code finds the marks.
    pub const MARKS: usize = offset_of!(CodeCache, marks);

    /// The first slot of the sheet for the block that holds `address`, or `None` if it has no
    /// sheet and none is free.
    pub fn sheet(&mut self, address: u32) -> Option<usize> {
        let block = block_of(address);
        if self.sheet_of[block] == 0 {
            let sheet = usize::from(self.last_sheet) + 1;
            *self.block_of.get_mut(sheet)? = block as u16;
            self.last_sheet = sheet as u16;
            self.sheet_of[block] = sheet as u16;
        }
        Some(usize::from(self.sheet_of[block]) * SHEET_SLOTS)
    }

    /// Frees every sheet. Slot numbers given out before now mean nothing.
    pub fn free_all(&mut self) {
        for sheet in 1..=usize::from(self.last_sheet) {
            self.empty_slots(self.address_of(sheet * SHEET_SLOTS), BLOCK as usize);
        }
        self.sheet_of.zero();
        self.last_sheet = 0;
    }

    /// The address of the halfword that a slot stands for.
    pub fn address_of(&self, slot: usize) -> u32 {
        u32::from(self.block_of[slot / SHEET_SLOTS]) * BLOCK + (slot % SHEET_SLOTS * 2) as u32
    }

    /// Records that something depends on the `length` bytes of the instruction at a slot.
    pub fn mark(&mut self, slot: usize, length: usize) {
        let address = self.address_of(slot) as usize;
        (1..).zip(&mut self.marks[address..][..length]).for_each(|(place, mark)| *mark = place);
    }

    /// Whether anything may depend on any of `length` bytes, from 1 to 2K.
    #[inline(always)]
    pub fn depends_on(&self, address: u32, length: u32) -> bool {
        let first = address as usize % ADDRESS_SPACE;
        let marks = |offset: usize| {
            let mut marks = [0; STRIDE];
            marks.copy_from_slice(&self.marks[first + offset % BLOCK as usize..][..STRIDE]);
            u64::from_le_bytes(marks)
        };
        let length = length as usize;
        if length <= STRIDE {
            return marks(0) << (8 * (STRIDE - length) % 64) != 0;
        }
        if self.sheet_of[block_of(address)] | self.sheet_of[block_of(address + length as u32 - 1)]
            == 0
        {
            return false;
        }
        let mut seen = marks(length - STRIDE);
        let mut offset = 0;
        while seen == 0 && offset < length - STRIDE {
            seen = marks(offset);
            offset += STRIDE;
        }
        seen != 0
    }

    /// Gives up all that depends on any of `length` bytes: at least one, all in one block.
    #[inline]
    pub fn forget(&mut self, address: u32, length: u32) {
        if self.depends_on(address, length) {
            self.empty_slots(address, length as usize);
        }
    }

    #[cold]
    fn empty_slots(&mut self, address: u32, length: usize) {
        let sheet = usize::from(self.sheet_of[block_of(address)]);
        self.close_doors(sheet);
        let (first, offset) = (sheet * SHEET_SLOTS, (address % BLOCK) as usize);
        let end = first + (offset + length).div_ceil(2);
        let marks = &mut self.marks[address as usize..][..length];
        if length <= LONGEST_PATCH {
            let is_another = |&(at, &place): &(usize, &u8)| place == 1 || place != 0 && at == 0;
            for (at, &place) in marks.iter().enumerate().filter(is_another) {
                let start: usize = offset + at + 1 - usize::from(place);
                let patches: &mut u8 = &mut self.history[first + start / 2].patches;
                *patches = patches.saturating_add(1);
            }
        } else {
            self.history[first + offset / 2..end].zero();
        }
        marks.zero();
        let start = first + (offset / 2).saturating_sub(REACH - 1);
        self.slots[start..end].iter_mut().for_each(|slot| slot.handler = 0);
    }

    /// Takes a sheet's compiled code out of use, if it has any.
    pub fn close_doors(&mut self, sheet: usize) {
        if std::mem::take(&mut self.tags[sheet]) == 0 {
            return;
        }
        self.has_closed = true;
        for (door, slot) in
            self.doors[slots_of(sheet)].iter_mut().zip(&mut self.slots[slots_of(sheet)])
        {
            if std::mem::take(door) != 0 {
                slot.handler = 0;
            }
        }
    }
}
