//! Instructions that move decimal digits between the packed and zoned formats.
//!
//! PACK, UNPK and MVO work from the right, storing each byte as soon as they have fetched what it
//! needs, so their operands may overlap.

use super::packed::is_minus;
use crate::cpu::access::{Core, Operand};
use crate::cpu::exception::{Done, Exception, Trap, require};
use crate::cpu::psw::ADDRESS_MASK;
use crate::storage::Access;
use crate::storage::code::Slot;

const ZONE: u8 = 0xF0;
const DIGIT_SELECTOR: u8 = 0x20;
const SIGNIFICANCE_STARTER: u8 = 0x21;
const FIELD_SEPARATOR: u8 = 0x22;

/// The state of ED or EDMK between bytes of the pattern.
struct Editor {
    fill: u8,
    source: u32,
    /// The right half of the last source byte, if it is a digit not yet used.
    held: Option<u8>,
    significant: bool,
    field_is_zero: bool,
    /// The offset of the last result byte whose digit turned significance on.
    mark: Option<u32>,
}

impl<const QUICK: bool> Core<'_, QUICK> {
    /// The byte `back` places from the right of a field that has zeros to its left.
    #[inline(always)]
    fn byte_from_right(&self, field: &Operand, back: u32) -> u8 {
        if back < field.length { self.byte(field, field.length - 1 - back) } else { 0 }
    }

    /// Stores each byte of the first operand from the right. `next` is given the operands and the
    /// number of bytes already stored.
    #[inline(always)]
    fn fill_from_right(
        &mut self,
        slot: Slot,
        mut next: impl FnMut(&Self, [&Operand; 2], u32) -> u8,
    ) -> Done {
        let (target, source) = self.two_fields(slot, Access::Store)?;
        self.alter(&target);
        for back in 0..target.length {
            let byte = next(self, [&target, &source], back);
            self.set_byte(&target, target.length - 1 - back, byte);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn pack(mut self, slot: Slot) -> Done {
        self.fill_from_right(slot, |core, [_, zoned], back| match back {
            0 => core.byte_from_right(zoned, 0).rotate_left(4),
            _ => {
                core.byte_from_right(zoned, 2 * back) << 4
                    | core.byte_from_right(zoned, 2 * back - 1) & 15
            }
        })
    }

    #[inline(never)]
    pub(super) fn unpack(mut self, slot: Slot) -> Done {
        let mut digits = 0;
        self.fill_from_right(slot, |core, [_, packed], back| match back {
            0 => core.byte_from_right(packed, 0).rotate_left(4),
            _ if back % 2 == 0 => ZONE | digits >> 4,
            _ => {
                digits = core.byte_from_right(packed, back.div_ceil(2));
                ZONE | digits
            }
        })
    }

    #[inline(never)]
    pub(super) fn move_with_offset(mut self, slot: Slot) -> Done {
        let mut previous = 0;
        self.fill_from_right(slot, |core, [target, source], back| {
            let right =
                if back == 0 { core.byte_from_right(target, 0) & 15 } else { previous >> 4 };
            previous = core.byte_from_right(source, back);
            previous << 4 | right
        })
    }

    /// ED, or with `marks` EDMK.
    #[inline(never)]
    pub(super) fn edit(mut self, slot: Slot, marks: bool) -> Done {
        let address = self.based(slot);
        let pattern = self.operand(address, u32::from(slot.r1) + 1, Access::Store)?;
        let mut editor = Editor {
            fill: self.byte(&pattern, 0),
            source: self.second(slot),
            held: None,
            significant: false,
            field_is_zero: true,
            mark: None,
        };
        // How much of the source is used shows only as editing goes on. The result is held back
        // so that a page fault on the source leaves the pattern whole.
        let mut result = [0; 256];
        let mut done = 0;
        let ending = (0..pattern.length).try_for_each(|at| {
            result[at as usize % 256] = self.edit_byte(&mut editor, self.byte(&pattern, at), at)?;
            done += 1;
            Ok(())
        });
        if ending.is_err_and(|trap| trap != Trap::Program(Exception::Data)) {
            return ending;
        }
        self.alter(&pattern);
        self.write(&pattern, 0, &result[..done]);
        if let Some(at) = editor.mark.filter(|_| marks) {
            self.set(1, self.get(1) & !ADDRESS_MASK | address.wrapping_add(at) & ADDRESS_MASK);
        }
        ending?;
        self.set_code(if editor.field_is_zero { 0 } else { 2 - u8::from(editor.significant) });
        Ok(())
    }

    #[inline(always)]
    fn edit_byte(&mut self, editor: &mut Editor, pattern: u8, at: u32) -> Done<u8> {
        if pattern == FIELD_SEPARATOR {
            (editor.significant, editor.field_is_zero) = (false, true);
        }
        if pattern != DIGIT_SELECTOR && pattern != SIGNIFICANCE_STARTER {
            return Ok(if editor.significant { pattern } else { editor.fill });
        }
        let mut plus = false;
        let digit = match editor.held.take() {
            Some(digit) => digit,
            None => {
                let byte = self.fetch_byte(editor.source)?;
                editor.source = editor.source.wrapping_add(1);
                require(byte >> 4 <= 9, Exception::Data)?;
                match byte & 15 {
                    right @ 0..=9 => editor.held = Some(right),
                    sign => plus = !is_minus(sign),
                }
                byte >> 4
            }
        };
        if digit != 0 && !editor.significant {
            editor.mark = Some(at);
        }
        let shown = digit != 0 || editor.significant;
        editor.field_is_zero &= digit == 0;
        editor.significant = (shown || pattern == SIGNIFICANCE_STARTER) && !plus;
        Ok(if shown { ZONE | digit } else { editor.fill })
    }
}
