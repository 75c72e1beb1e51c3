//! Decimal arithmetic, and conversion between packed decimal and binary.

use s370_isa::Op;

use super::packed::Packed;
use crate::cpu::access::{Core, Operand};
use crate::cpu::exception::{Done, Exception, require};
use crate::storage::Access;
use crate::storage::code::Slot;

/// The lengths in bytes of the two operands.
#[inline(always)]
fn lengths(slot: Slot) -> (u32, u32) {
    (u32::from(slot.r1 >> 4) + 1, u32::from(slot.r1 & 15) + 1)
}

impl<const QUICK: bool> Core<'_, QUICK> {
    /// Locates the operands of an instruction with two lengths: the first for `access`.
    #[inline(always)]
    pub(super) fn two_fields(&mut self, slot: Slot, access: Access) -> Done<(Operand, Operand)> {
        let (first, second) = lengths(slot);
        Ok((
            self.operand(self.based(slot), first, access)?,
            self.operand(self.second(slot), second, Access::Fetch)?,
        ))
    }

    /// A field of up to 16 bytes, at the right of the result.
    #[inline(always)]
    pub(super) fn field_value(&self, field: &Operand) -> u128 {
        if field.length <= 8 {
            (u64::from_be_bytes(self.read(field, 0)) >> ((64 - 8 * field.length) % 64)).into()
        } else {
            u128::from_be_bytes(self.read(field, 0)) >> ((128 - 8 * field.length) % 128)
        }
    }

    /// Fills a field of up to 16 bytes from the right of `value`.
    #[inline(always)]
    pub(super) fn set_field_value(&mut self, field: &Operand, value: u128) {
        self.alter(field);
        // A short field is stored with the bytes after it, unchanged, as one doubleword: the host
        // can then hand that straight to the next fetch of the field.
        if field.length > 8 {
            let last = field.length - 8;
            self.write(field, 0, &((value >> (8 * last % 128)) as u64).to_be_bytes());
            self.write(field, last, &(value as u64).to_be_bytes());
        } else if QUICK {
            let spare = (64 - 8 * field.length) % 64;
            let after = u64::from_be_bytes(self.read(field, 0)) & !(u64::MAX << spare);
            self.write(field, 0, &((value as u64) << spare | after).to_be_bytes());
        } else {
            self.write(field, 0, &value.to_be_bytes()[16 - field.length as usize..]);
        }
    }

    #[inline(always)]
    fn number(&self, field: &Operand) -> Done<Packed> {
        Packed::from_field(self.field_value(field))
    }

    /// Stores a result and sets the condition code. Zero is positive, unless digits were lost.
    #[inline(always)]
    fn decimal_result(&mut self, field: &Operand, mut result: Packed, overflow: bool) -> Done {
        result.negative &= overflow || result.digits != 0;
        self.set_field_value(field, result.to_field());
        if overflow {
            self.set_code(3);
            return self.signal(Exception::DecimalOverflow);
        }
        self.set_code(result.code());
        Ok(())
    }

    /// AP, SP and ZAP.
    #[inline(never)]
    pub(super) fn add_decimal(mut self, op: Op, slot: Slot) -> Done {
        let (first, second) = self.two_fields(slot, Access::Store)?;
        let addend = self.number(&second)?;
        let sum = match op {
            Op::ZAP => addend,
            _ => self.number(&first)?.plus(if op == Op::SP { addend.negated() } else { addend }),
        };
        self.decimal_result(&first, sum, !sum.fits(first.length))
    }

    #[inline(never)]
    pub(super) fn compare_decimal(mut self, slot: Slot) -> Done {
        let (first, second) = self.two_fields(slot, Access::Fetch)?;
        let difference = self.number(&first)?.plus(self.number(&second)?.negated());
        self.set_code(difference.code());
        Ok(())
    }

    /// The operands of MP or DP: the first field, the bytes by which it is the longer, and the
    /// two numbers.
    #[inline(always)]
    fn long_and_short(&mut self, slot: Slot) -> Done<(Operand, u32, Packed, Packed)> {
        let (long, short) = lengths(slot);
        require(short <= 8 && short < long, Exception::Specification)?;
        let (first, second) = self.two_fields(slot, Access::Store)?;
        Ok((first, long - short, self.number(&first)?, self.number(&second)?))
    }

    #[inline(never)]
    pub(super) fn multiply_decimal(mut self, slot: Slot) -> Done {
        let (field, room, a, b) = self.long_and_short(slot)?;
        require(a.fits(room), Exception::Data)?;
        let product = a.magnitude().wrapping_mul(b.magnitude());
        self.set_field_value(
            &field,
            Packed::from_magnitude(product, a.negative != b.negative).to_field(),
        );
        Ok(())
    }

    #[inline(never)]
    pub(super) fn divide_decimal(mut self, slot: Slot) -> Done {
        let (field, room, a, b) = self.long_and_short(slot)?;
        let (dividend, divisor) = (a.magnitude(), b.magnitude());
        let whole = dividend.checked_div(divisor).ok_or(Exception::DecimalDivide)?;
        let quotient = Packed::from_magnitude(whole, a.negative != b.negative);
        require(quotient.fits(room), Exception::DecimalDivide)?;
        let remainder = Packed::from_magnitude(dividend - whole.wrapping_mul(divisor), a.negative);
        self.set_field_value(
            &field,
            quotient.to_field() << (8 * (field.length - room)) | remainder.to_field(),
        );
        Ok(())
    }

    #[inline(never)]
    pub(super) fn shift_and_round(mut self, slot: Slot) -> Done {
        let field = self.operand(self.based(slot), lengths(slot).0, Access::Store)?;
        let mut number = self.number(&field)?;
        let rounding = slot.r1 & 15;
        require(rounding <= 9, Exception::Data)?;
        // Six bits, in two's complement; a negative amount shifts right.
        let amount = self.second(slot) % 64;
        if amount < 32 {
            let kept = (2 * field.length - 1).saturating_sub(amount);
            let overflow = number.digits >> (4 * kept) != 0;
            number.digits <<= 4 * amount;
            return self.decimal_result(&field, number, overflow);
        }
        let with_last_lost = number.digits >> (4 * (63 - amount));
        let carry = (with_last_lost as u8 & 15) + rounding > 9;
        number.digits = with_last_lost >> 4;
        self.decimal_result(&field, number.plus(Packed { digits: carry.into(), ..number }), false)
    }

    #[inline(never)]
    pub(super) fn convert_to_binary(mut self, slot: Slot) -> Done {
        let number = Packed::from_field(self.fetch_doubleword(self.indexed(slot))?.into())?;
        let magnitude = number.magnitude() as i64;
        let value = if number.negative { -magnitude } else { magnitude };
        self.set(slot.r1, value as u32);
        require(i32::try_from(value).is_ok(), Exception::FixedPointDivide)
    }

    #[inline(never)]
    pub(super) fn convert_to_decimal(mut self, slot: Slot) -> Done {
        let value = self.get(slot.r1) as i32;
        let number = Packed::from_magnitude(value.unsigned_abs().into(), value < 0);
        self.store(self.indexed(slot), (number.to_field() as u64).to_be_bytes())
    }
}
