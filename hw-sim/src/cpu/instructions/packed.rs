//! Packed decimal numbers, worked on all their digits at once.

use crate::cpu::exception::{Done, Exception, require};

/// The digit 1 in each of 32 places.
const ONES: u128 = u128::MAX / 15;
const SIXTEEN_DIGITS: u64 = 10_u64.pow(16);

/// A number of up to 32 digits, four bits to each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Packed {
    pub digits: u128,
    pub negative: bool,
}

/// Whether a sign code, A to F, means minus.
#[inline(always)]
pub(super) fn is_minus(sign: u8) -> bool {
    sign == 0xB || sign == 0xD
}

impl Packed {
    /// Checks the digits and the sign of a field.
    #[inline(always)]
    pub fn from_field(field: u128) -> Done<Packed> {
        let (digits, sign) = (field >> 4, field as u8 & 15);
        let above_nine = |half: u64| half & (half << 1 | half << 2) & (8 * ONES) as u64;
        let invalid = above_nine(digits as u64) | above_nine((digits >> 64) as u64);
        require(invalid == 0 && sign > 9, Exception::Data)?;
        Ok(Packed { digits, negative: is_minus(sign) })
    }

    /// The last 31 digits and the preferred sign code.
    #[inline(always)]
    pub fn to_field(self) -> u128 {
        self.digits << 4 | 0xC | u128::from(self.negative)
    }

    /// Whether a field of this many bytes, 1 to 16, holds all the digits.
    #[inline(always)]
    pub fn fits(self, bytes: u32) -> bool {
        self.digits >> ((8 * bytes - 4) % 128) == 0
    }

    /// The condition code: 0 for zero of either sign, 1 for less, 2 for more.
    #[inline(always)]
    pub fn code(self) -> u8 {
        if self.digits == 0 { 0 } else { 2 - u8::from(self.negative) }
    }

    #[inline(always)]
    pub fn negated(self) -> Packed {
        Packed { negative: !self.negative, ..self }
    }

    /// The sum of two numbers of up to 31 digits.
    #[inline(always)]
    pub fn plus(self, other: Packed) -> Packed {
        // Six is taken back from each place whose binary arithmetic went past ten.
        let sixes = |places: u128| (places & ONES) >> 2 | (places & ONES) >> 3;
        if self.negative == other.negative {
            let biased = self.digits.wrapping_add((6 * ONES) >> 4);
            let sum = biased.wrapping_add(other.digits);
            let no_carry = !(sum ^ biased ^ other.digits);
            return Packed { digits: sum.wrapping_sub(sixes(no_carry)), ..self };
        }
        let (large, small) =
            if self.digits >= other.digits { (self, other) } else { (other, self) };
        let difference = large.digits.wrapping_sub(small.digits);
        let borrows = difference ^ large.digits ^ small.digits;
        Packed { digits: difference.wrapping_sub(sixes(borrows)), ..large }
    }

    /// The absolute value in binary.
    #[inline(always)]
    pub fn magnitude(self) -> u128 {
        let low = u128::from(to_binary(self.digits as u64));
        match (self.digits >> 64) as u64 {
            0 => low,
            high => u128::from(to_binary(high)) * u128::from(SIXTEEN_DIGITS) + low,
        }
    }

    /// The number with this absolute value, which has at most 32 digits.
    #[inline(always)]
    pub fn from_magnitude(magnitude: u128, negative: bool) -> Packed {
        let limit = u128::from(SIXTEEN_DIGITS);
        let digits = if magnitude < limit {
            to_digits(magnitude as u64).into()
        } else {
            let high = magnitude / limit;
            u128::from(to_digits(high as u64)) << 64
                | u128::from(to_digits((magnitude - high * limit) as u64))
        };
        Packed { digits, negative }
    }
}

/// Sixteen digits to binary, by joining neighbours: pairs, then fours, then eights.
#[inline(always)]
fn to_binary(digits: u64) -> u64 {
    let pairs = digits - (digits >> 4 & 0x0F0F_0F0F_0F0F_0F0F) * (0x10 - 10);
    let fours = pairs - (pairs >> 8 & 0x00FF_00FF_00FF_00FF) * (0x100 - 100);
    let eights = fours - (fours >> 16 & 0x0000_FFFF_0000_FFFF) * (0x1_0000 - 10_000);
    eights - (eights >> 32) * (0x1_0000_0000 - 100_000_000)
}

/// The digits of each number below 10,000.
static FOUR_DIGITS: [u16; 10_000] = {
    let mut table = [0; 10_000];
    let mut n = 0;
    while n < table.len() {
        table[n] = (n / 1000 * 0x1000 + n / 100 % 10 * 0x100 + n / 10 % 10 * 0x10 + n % 10) as u16;
        n += 1;
    }
    table
};

/// Binary to sixteen digits.
#[inline(always)]
fn to_digits(value: u64) -> u64 {
    let four = |value: u32| u64::from(FOUR_DIGITS[value as usize % 10_000]);
    let eight = |value: u32| four(value / 10_000) << 16 | four(value);
    eight((value / 100_000_000) as u32) << 32 | eight((value % 100_000_000) as u32)
}
