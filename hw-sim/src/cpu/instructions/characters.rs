//! Storage-to-storage instructions on fields of up to 256 bytes.
//!
//! The architecture has them work a byte at a time from the left, and programs rely on that when
//! operands overlap. They work in larger pieces only where no program could tell.

use super::comparison;
use crate::cpu::access::{Core, Operand};
use crate::cpu::exception::Done;
use crate::storage::code::Slot;
use crate::storage::{Access, rest_of_block};

#[inline(always)]
pub(super) fn length(slot: Slot) -> u32 {
    u32::from(slot.r1) + 1
}

/// How far a target is ahead of its source, if that makes a byte be fetched after it has been stored
/// into. Each is in one piece.
#[inline(always)]
fn lead(target: &Operand, source: &Operand) -> Option<usize> {
    let lead: usize = target.at(0).wrapping_sub(source.at(0));
    (lead.wrapping_sub(1) < target.length as usize - 1).then_some(lead)
}

/// The longest pieces from `offset` on in which neither operand is split.
#[inline(always)]
fn pieces(target: &Operand, source: &Operand, offset: u32) -> (Operand, Operand) {
    let length: u32 = target.run_from(offset).min(source.run_from(offset));
    (target.piece(offset, length), source.piece(offset, length))
}

/// Fills `bytes` with copies of its first `period`, as an MVC does whose target is so far ahead.
#[inline(never)]
fn repeat(bytes: &mut [u8], period: usize) {
    if period == 1 {
        return bytes.fill(bytes[0]);
    }
    let mut done: usize = period;
    while done < bytes.len() {
        let more: usize = done.min(bytes.len() - done);
        bytes.copy_within(..more, done);
        done += more;
    }
}

impl<const QUICK: bool> Core<'_, QUICK> {
    /// Locates the target and the source, and records that the target is altered.
    #[inline(always)]
    fn target_and_source(&mut self, slot: Slot, source: u32) -> Done<(Operand, Operand)> {
        let target = self.operand(self.based(slot), length(slot), Access::Store)?;
        let source = self.operand(source, length(slot), Access::Fetch)?;
        self.alter(&target);
        Ok((target, source))
    }

    #[inline(always)]
    pub(super) fn move_characters(&mut self, slot: Slot) -> Done {
        let (target, source) = self.target_and_source(slot, self.second(slot))?;
        let mut done: u32 = 0;
        loop {
            let (to, from): (Operand, Operand) = pieces(&target, &source, done);
            self.move_piece(&to, &from);
            done += to.length;
            if QUICK || done == target.length {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn move_piece(&mut self, target: &Operand, source: &Operand) {
        let (to, from, length) = (target.at(0), source.at(0), target.length as usize);
        match (lead(target, source), length) {
            (Some(lead), _) => repeat(&mut self.memory.bytes[from..to + length], lead),
            (_, 1) => self.set_byte(target, 0, self.byte(source, 0)),
            (_, 2..4) => self.move_ends::<2>(target, source),
            (_, 4..8) => self.move_ends::<4>(target, source),
            (_, 8..16) => self.move_ends::<8>(target, source),
            (_, 16..=32) => self.move_ends::<16>(target, source),
            _ => self.memory.bytes.copy_within(from..from + length, to),
        }
    }

    /// Moves from `N` to twice `N` bytes, as the first `N` and the last `N`.
    #[inline(always)]
    fn move_ends<const N: usize>(&mut self, target: &Operand, source: &Operand) {
        let last = target.length - N as u32;
        let (head, tail): ([u8; N], [u8; N]) = (self.read(source, 0), self.read(source, last));
        self.write(target, 0, &head);
        self.write(target, last, &tail);
    }

    #[inline(always)]
    pub(super) fn compare_characters(&mut self, slot: Slot) -> Done {
        let (first, second, length) = (self.based(slot), self.second(slot), length(slot));
        let mut done = 0;
        // A block that lies wholly beyond the first difference is not referred to.
        let code = loop {
            let (first, second) = (first.wrapping_add(done), second.wrapping_add(done));
            let room = if QUICK { length } else { rest_of_block(first).min(rest_of_block(second)) };
            let part = room.min(length - done);
            let first = self.operand(first, part, Access::Fetch)?;
            let second = self.operand(second, part, Access::Fetch)?;
            let code = self.compare_fields(&first, &second);
            done += part;
            if code != 0 || done == length {
                break code;
            }
        };
        self.set_code(code);
        Ok(())
    }

    #[inline(always)]
    fn compare_fields(&self, first: &Operand, second: &Operand) -> u8 {
        let mut at = 0;
        loop {
            let a: u64 = u64::from_be_bytes(self.read(first, at));
            let b: u64 = u64::from_be_bytes(self.read(second, at));
            let left = first.length - at;
            if left <= 8 {
                let excess = 8 * (8 - left) % 64;
                return comparison(a >> excess, b >> excess);
            }
            if a != b {
                return comparison(a, b);
            }
            at += 8;
        }
    }

    /// Combines the source into the target, and says whether any bit of the result is one.
    #[inline(always)]
    fn combine(&mut self, slot: Slot, combine: impl Fn(u64, u64) -> u64) -> Done<bool> {
        let (target, source) = self.target_and_source(slot, self.second(slot))?;
        let (mut done, mut ones): (u32, u64) = (0, 0);
        loop {
            let (to, from): (Operand, Operand) = pieces(&target, &source, done);
            ones |= self.combine_piece(&to, &from, &combine);
            done += to.length;
            if QUICK || done == target.length {
                return Ok(ones != 0);
            }
        }
    }

    /// Gives zero only if the whole result is.
    #[inline(always)]
    fn combine_piece(
        &mut self,
        target: &Operand,
        source: &Operand,
        combine: impl Fn(u64, u64) -> u64,
    ) -> u64 {
        let mut ones: u64 = 0;
        if lead(target, source).is_some_and(|lead| lead < 8) {
            for at in 0..target.length {
                let byte =
                    combine(self.byte(target, at).into(), self.byte(source, at).into()) as u8;
                self.set_byte(target, at, byte);
                ones |= u64::from(byte);
            }
            return ones;
        }
        for at in (0..target.length).step_by(8) {
            let kept: u64 = u64::from_le_bytes(self.read(target, at));
            let result: u64 = combine(kept, u64::from_le_bytes(self.read(source, at)));
            ones |= self.write_up_to_end(target, at, result.to_le_bytes());
        }
        ones
    }

    #[inline(never)]
    pub(super) fn combine_characters(
        mut self,
        slot: Slot,
        combine: impl Fn(u64, u64) -> u64,
    ) -> Done {
        let any_ones = self.combine(slot, combine)?;
        self.set_code(any_ones.into());
        Ok(())
    }

    /// MVN and MVZ: moves the bits of each byte that `mask` selects.
    #[inline(never)]
    pub(super) fn move_bits(mut self, slot: Slot, mask: u8) -> Done {
        let mask = u64::from_ne_bytes([mask; 8]);
        self.combine(slot, |kept, moved| kept & !mask | moved & mask).map(drop)
    }

    #[inline(never)]
    pub(super) fn move_inverse(mut self, slot: Slot) -> Done {
        let last = u32::from(slot.r1);
        let (target, source) =
            self.target_and_source(slot, self.second(slot).wrapping_sub(last))?;
        (0..=last).for_each(|at| self.set_byte(&target, at, self.byte(&source, last - at)));
        Ok(())
    }
}
