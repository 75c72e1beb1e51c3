//! Instructions on single bytes and words of storage: immediate, under mask, and interlocked.

use super::comparison;
use crate::cpu::access::Core;
use crate::cpu::exception::{Done, Exception, require};
use crate::storage::Access;
use crate::storage::code::Slot;

/// The bytes of `word` that a four-bit mask selects, moved together at the right.
#[inline(always)]
fn gather(word: u32, mask: u8) -> u32 {
    let selected = word.to_be_bytes().into_iter().zip([8, 4, 2, 1]);
    selected
        .fold(0, |sum, (byte, bit)| if mask & bit != 0 { sum << 8 | u32::from(byte) } else { sum })
}

/// The number of bits in a four-bit mask.
#[inline(always)]
fn selected_bytes(mask: u8) -> u32 {
    [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4][usize::from(mask % 16)]
}

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    pub(super) fn insert_character(&mut self, slot: Slot) -> Done {
        let byte = self.fetch_byte(self.indexed(slot))?;
        self.set(slot.r1, self.get(slot.r1) & !0xFF | u32::from(byte));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn compare_immediate(&mut self, slot: Slot) -> Done {
        let byte = self.fetch_byte(self.based(slot))?;
        self.set_code(comparison(byte, slot.r1));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn test_under_mask(&mut self, slot: Slot) -> Done {
        let ones = self.fetch_byte(self.based(slot))? & slot.r1;
        self.set_code(u8::from(ones != 0) * (1 + 2 * u8::from(ones == slot.r1)));
        Ok(())
    }

    /// Replaces the byte at `D1(B1)`, and gives its old value.
    #[inline(always)]
    fn update_byte(&mut self, slot: Slot, update: impl Fn(u8) -> u8) -> Done<u8> {
        let operand = self.operand(self.based(slot), 1, Access::Store)?;
        let old = self.byte(&operand, 0);
        self.alter(&operand);
        self.set_byte(&operand, 0, update(old));
        Ok(old)
    }

    #[inline(always)]
    pub(super) fn combine_immediate(&mut self, slot: Slot, combine: impl Fn(u8, u8) -> u8) -> Done {
        let old = self.update_byte(slot, |byte| combine(byte, slot.r1))?;
        self.set_code((combine(old, slot.r1) != 0).into());
        Ok(())
    }

    #[inline(always)]
    pub(super) fn test_and_set(&mut self, slot: Slot) -> Done {
        let old = self.update_byte(slot, |_| 0xFF)?;
        self.set_code(old >> 7);
        Ok(())
    }

    /// Stores `new` if storage holds `expected`; otherwise gives what it does hold.
    #[inline(always)]
    fn swap<const N: usize>(
        &mut self,
        slot: Slot,
        expected: [u8; N],
        new: [u8; N],
    ) -> Done<Option<[u8; N]>> {
        let address = self.based(slot);
        require(address.is_multiple_of(N as u32), Exception::Specification)?;
        let operand = self.operand(address, N as u32, Access::Store)?;
        let found = self.read(&operand, 0);
        self.set_code((found != expected).into());
        if found != expected {
            return Ok(Some(found));
        }
        self.alter(&operand);
        self.write(&operand, 0, &new);
        Ok(None)
    }

    #[inline(always)]
    pub(super) fn compare_and_swap(&mut self, slot: Slot) -> Done {
        let (expected, new) = (self.get(slot.r1), self.get(slot.r2));
        if let Some(found) = self.swap(slot, expected.to_be_bytes(), new.to_be_bytes())? {
            self.set(slot.r1, u32::from_be_bytes(found));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn compare_double_and_swap(&mut self, slot: Slot) -> Done {
        let (expected, new) = (self.pair(slot.r1)?, self.pair(slot.r2)?);
        if let Some(found) = self.swap(slot, expected.to_be_bytes(), new.to_be_bytes())? {
            self.set_pair(slot.r1, u64::from_be_bytes(found));
        }
        Ok(())
    }

    /// One byte for each bit of the mask, at the right of a word. A zero mask still needs access
    /// to one byte.
    #[inline(always)]
    fn fetch_under_mask(&mut self, slot: Slot) -> Done<u32> {
        let count = selected_bytes(slot.r2);
        let operand = self.operand(self.based(slot), count.max(1), Access::Fetch)?;
        let word = u32::from_be_bytes(self.read(&operand, 0));
        Ok((u64::from(word) << (8 * count) >> 32) as u32)
    }

    #[inline(always)]
    pub(super) fn insert_under_mask(&mut self, slot: Slot) -> Done {
        let mut field = self.fetch_under_mask(slot)?;
        let leftmost = (u64::from(field) << 32 >> (8 * selected_bytes(slot.r2))) as i32;
        self.set_code(comparison(leftmost, 0));
        let mut word = self.get(slot.r1);
        for place in 0..4 {
            if slot.r2 >> place & 1 != 0 {
                word = word & !(0xFF << (8 * place)) | (field & 0xFF) << (8 * place);
                field >>= 8;
            }
        }
        if slot.r2 != 0 {
            self.set(slot.r1, word);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn compare_under_mask(&mut self, slot: Slot) -> Done {
        let field = self.fetch_under_mask(slot)?;
        self.set_code(comparison(gather(self.get(slot.r1), slot.r2), field));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn store_under_mask(&mut self, slot: Slot) -> Done {
        let address = self.based(slot);
        let [a, b, c, d] = gather(self.get(slot.r1), slot.r2).to_be_bytes();
        match selected_bytes(slot.r2) {
            0 => Ok(()),
            1 => self.store(address, [d]),
            2 => self.store(address, [c, d]),
            3 => self.store(address, [b, c, d]),
            _ => self.store(address, [a, b, c, d]),
        }
    }
}
