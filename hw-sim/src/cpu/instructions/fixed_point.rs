//! Binary arithmetic, loads and shifts on the general registers.

use s370_isa::{Format, Op};

use super::{comparison, register_count};
use crate::cpu::access::Core;
use crate::cpu::exception::{Done, Exception, require};
use crate::storage::Access;
use crate::storage::code::Slot;

impl<const QUICK: bool> Core<'_, QUICK> {
    /// An operation on register `r1` and a second operand from a register or from storage.
    #[inline(always)]
    pub(super) fn binary(&mut self, op: Op, r1: u8, second: u32) -> Done {
        let first = self.get(r1);
        let (a, b) = (first as i32, second as i32);
        match op {
            Op::LTR => self.signed_result(r1, (b, false))?,
            Op::LCR => self.signed_result(r1, b.overflowing_neg())?,
            Op::LPR => self.signed_result(r1, b.overflowing_abs())?,
            Op::LNR => self.signed_result(r1, (b.wrapping_abs().wrapping_neg(), false))?,
            Op::AR | Op::A | Op::AH => self.signed_result(r1, a.overflowing_add(b))?,
            Op::SR | Op::S | Op::SH => self.signed_result(r1, a.overflowing_sub(b))?,
            Op::ALR | Op::AL => self.logical_result(r1, first.overflowing_add(second)),
            Op::SLR | Op::SL => {
                self.logical_result(r1, (first.wrapping_sub(second), first >= second))
            }
            Op::NR | Op::N => self.logical_result(r1, (first & second, false)),
            Op::OR | Op::O => self.logical_result(r1, (first | second, false)),
            Op::XR | Op::X => self.logical_result(r1, (first ^ second, false)),
            Op::CR | Op::C | Op::CH => self.set_code(comparison(a, b)),
            Op::CLR | Op::CL => self.set_code(comparison(first, second)),
            Op::MH => self.set(r1, first.wrapping_mul(second)),
            _ => self.set(r1, second),
        }
        Ok(())
    }

    #[inline(always)]
    fn signed_result(&mut self, r1: u8, (value, overflow): (i32, bool)) -> Done {
        self.set(r1, value as u32);
        self.signed_code(value.into(), overflow)
    }

    #[inline(always)]
    fn signed_code(&mut self, value: i64, overflow: bool) -> Done {
        if overflow {
            std::hint::cold_path();
            self.set_code(3);
            return self.signal(Exception::FixedPointOverflow);
        }
        self.set_code(comparison(value, 0));
        Ok(())
    }

    #[inline(always)]
    fn logical_result(&mut self, r1: u8, (value, carry): (u32, bool)) {
        self.set(r1, value);
        self.set_code(2 * u8::from(carry) + u8::from(value != 0));
    }

    /// The second operand of an instruction that has an RR and an RX form.
    #[inline(always)]
    fn register_or_word(&mut self, op: Op, slot: Slot) -> Done<i64> {
        let word = match op.format() {
            Format::Rr => self.get(slot.r2),
            _ => self.fetch_word(self.indexed(slot))?,
        };
        Ok((word as i32).into())
    }

    #[inline(always)]
    pub(super) fn multiply(&mut self, op: Op, slot: Slot) -> Done {
        let multiplicand = i64::from(self.pair(slot.r1)? as i32);
        let product = multiplicand.wrapping_mul(self.register_or_word(op, slot)?);
        self.set_pair(slot.r1, product as u64);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn divide(&mut self, op: Op, slot: Slot) -> Done {
        let dividend = self.pair(slot.r1)? as i64;
        let divisor = self.register_or_word(op, slot)?;
        let quotient = dividend.checked_div(divisor).ok_or(Exception::FixedPointDivide)?;
        require(i32::try_from(quotient).is_ok(), Exception::FixedPointDivide)?;
        self.set(slot.r1, (dividend % divisor) as u32);
        self.set(slot.r1 | 1, quotient as u32);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn load_multiple(&mut self, slot: Slot) -> Done {
        let count = register_count(slot.r1, slot.r2);
        let words = self.operand(self.based(slot), 4 * count, Access::Fetch)?;
        let image: [u8; 64] = self.read(&words, 0);
        for (index, word) in (0..count as u8).zip(image.as_chunks().0) {
            self.set(slot.r1.wrapping_add(index) % 16, u32::from_be_bytes(*word));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn store_multiple(&mut self, slot: Slot) -> Done {
        let count = register_count(slot.r1, slot.r2);
        let words = self.operand(self.based(slot), 4 * count, Access::Store)?;
        self.alter(&words);
        let word = |index: usize| self.get(slot.r1.wrapping_add(index as u8) % 16).to_be_bytes();
        let image: [[u8; 4]; 16] = std::array::from_fn(word);
        self.write(&words, 0, image[..count as usize].as_flattened());
        Ok(())
    }

    #[inline(always)]
    pub(super) fn shift_single(&mut self, op: Op, slot: Slot) -> Done {
        let (value, places) = (self.get(slot.r1), self.based(slot) % 64);
        match op {
            Op::SLL => self.set(slot.r1, (u64::from(value) << places) as u32),
            Op::SRL => self.set(slot.r1, (u64::from(value) >> places) as u32),
            Op::SRA => {
                self.signed_result(slot.r1, ((i64::from(value as i32) >> places) as i32, false))?
            }
            _ => {
                let (shifted, overflow) = shift_left_arithmetic(i64::from(value) << 32, places);
                self.signed_result(slot.r1, ((shifted >> 32) as i32, overflow))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn shift_double(&mut self, op: Op, slot: Slot) -> Done {
        let (value, places) = (self.pair(slot.r1)?, self.based(slot) % 64);
        let (shifted, overflow) = match op {
            Op::SLDL => ((value << places) as i64, None),
            Op::SRDL => ((value >> places) as i64, None),
            Op::SRDA => (value as i64 >> places, Some(false)),
            _ => {
                let (shifted, overflow) = shift_left_arithmetic(value as i64, places);
                (shifted, Some(overflow))
            }
        };
        self.set_pair(slot.r1, shifted as u64);
        overflow.map_or(Ok(()), |overflow| self.signed_code(shifted, overflow))
    }
}

/// Shifts all but the sign, and says whether a bit unlike the sign was shifted out.
#[inline(always)]
fn shift_left_arithmetic(value: i64, places: u32) -> (i64, bool) {
    let shifted = value << places;
    (shifted & i64::MAX | value & i64::MIN, shifted >> places != value)
}
