//! The cache of decoded instructions.
//!
//! A 2K block from which instructions are fetched gets a *sheet*: one slot for each halfword,
//! filled when an instruction starting there is first run, and one mark for each byte, set while
//! a slot may depend on that byte. A store into unmarked bytes costs one look at the marks, so
//! data may lie among instructions. A store into marked bytes empties only the slots near it.

use zerocopy::FromZeros;

use super::{BLOCK, BLOCKS, block_of};

/// Enough for 2M of code, in 10M of the host's memory. When they run out, all are given up.
const SHEETS: usize = 1024;
/// The slots of one sheet.
pub(crate) const SHEET_SLOTS: usize = BLOCK as usize / 2;
/// The slots of all sheets: a power of two.
pub(crate) const SLOTS: usize = SHEETS * SHEET_SLOTS;
/// The most halfwords that one slot may depend on, counting from its own.
pub(crate) const REACH: usize = 8;
/// Marks are examined this many at a time.
const STRIDE: usize = size_of::<u64>();

/// A decoded instruction. The CPU gives the fields their meaning.
#[derive(Clone, Copy, Debug, FromZeros)]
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

#[derive(FromZeros)]
#[repr(C)]
pub(crate) struct CodeCache {
    pub slots: [Slot; SLOTS + REACH],
    marks: [u8; 2 * SLOTS + BLOCK as usize + STRIDE],
    /// Each block's sheet. Sheet 0 is never used, and stands for none.
    sheet_of: [u16; BLOCKS],
    block_of: [u16; SHEETS],
    last_sheet: u16,
}

impl CodeCache {
    /// The first slot of the sheet for the block that holds `address`, or `None` if it has no
    /// sheet and none is free.
    pub fn sheet(&mut self, address: u32) -> Option<usize> {
        let block = block_of(address);
        if self.sheet_of[block] == 0 {
            let sheet = usize::from(self.last_sheet) + 1;
            *self.block_of.get_mut(sheet)? = block as u16;
            self.last_sheet = sheet as u16;
            self.sheet_of[block] = sheet as u16;
            self.slots[sheet * SHEET_SLOTS..][..SHEET_SLOTS].zero();
            self.marks[sheet * BLOCK as usize..][..BLOCK as usize].zero();
        }
        Some(usize::from(self.sheet_of[block]) * SHEET_SLOTS)
    }

    /// Frees every sheet. Slot numbers given out before now mean nothing.
    pub fn free_all(&mut self) {
        self.sheet_of.zero();
        self.last_sheet = 0;
    }

    /// The address of the halfword that a slot stands for.
    pub fn address_of(&self, slot: usize) -> u32 {
        u32::from(self.block_of[slot / SHEET_SLOTS]) * BLOCK + (slot % SHEET_SLOTS * 2) as u32
    }

    /// Records that a slot depends on the `length` bytes from its address.
    pub fn mark(&mut self, slot: usize, length: usize) {
        self.marks[2 * slot..][..length].fill(1);
    }

    #[inline(always)]
    fn first_mark(&self, address: u32) -> Option<usize> {
        let sheet = usize::from(self.sheet_of[block_of(address)]);
        (sheet != 0).then(|| sheet % SHEETS * BLOCK as usize + (address % BLOCK) as usize)
    }

    /// Whether a slot may depend on any of `length` bytes: at least one, all in one block.
    #[inline(always)]
    pub fn depends_on(&self, address: u32, length: u32) -> bool {
        let Some(first) = self.first_mark(address) else {
            return false;
        };
        let marks = |offset: usize| {
            let mut marks = [0; STRIDE];
            marks.copy_from_slice(&self.marks[first + offset % BLOCK as usize..][..STRIDE]);
            u64::from_le_bytes(marks)
        };
        let length = length as usize;
        if length <= STRIDE {
            return marks(0) << (8 * (STRIDE - length) % 64) != 0;
        }
        let mut seen = marks(length - STRIDE);
        let mut offset = 0;
        while seen == 0 && offset < length - STRIDE {
            seen = marks(offset);
            offset += STRIDE;
        }
        seen != 0
    }

    /// Empties the slots that depend on any of `length` bytes: at least one, all in one block.
    #[inline]
    pub fn forget(&mut self, address: u32, length: u32) {
        if self.depends_on(address, length) {
            self.empty_slots(address, length as usize);
        }
    }

    #[cold]
    fn empty_slots(&mut self, address: u32, length: usize) {
        let Some(first) = self.first_mark(address) else {
            return;
        };
        self.marks[first..][..length].zero();
        for slot in &mut self.slots[first / 2 + 1 - REACH..(first + length).div_ceil(2)] {
            // The other fields stay: an earlier slot that runs several instructions may use them.
            slot.handler = 0;
        }
    }
}
