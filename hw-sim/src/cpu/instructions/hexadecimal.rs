//! Hexadecimal floating-point arithmetic, on numbers taken out of their registers.
//!
//! Results keep whatever characteristic they come to; overflow and underflow are the caller's.

/// Digits in a short, a long and an extended fraction.
pub(super) const SHORT: u32 = 6;
pub(super) const LONG: u32 = 14;
pub(super) const EXTENDED: u32 = 28;

/// The characteristic of a number between 1/16 and 1.
const BIAS: i32 = 64;
const LONG_FRACTION: u64 = (1 << (4 * LONG)) - 1;

/// A number with a fraction of `DIGITS` hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Float<const DIGITS: u32> {
    pub negative: bool,
    pub characteristic: i32,
    pub fraction: u128,
}

/// Shifts out the leading zero digits of a fraction of `digits` digits, which is not zero.
#[inline(always)]
fn normalize(fraction: u128, digits: u32, characteristic: i32) -> (u128, i32) {
    if digits <= 16 {
        let zeros = (fraction as u64).leading_zeros() / 4 - (16 - digits);
        (((fraction as u64) << (4 * zeros % 64)).into(), characteristic - zeros as i32)
    } else {
        let zeros = fraction.leading_zeros() / 4 - (32 - digits);
        (fraction << (4 * zeros % 128), characteristic - zeros as i32)
    }
}

impl<const DIGITS: u32> Float<DIGITS> {
    pub const ZERO: Self = Float { negative: false, characteristic: 0, fraction: 0 };

    /// The number in a register; `low` counts only in an extended number.
    #[inline(always)]
    pub fn from_bits(high: u64, low: u64) -> Self {
        let fraction =
            u128::from(high & LONG_FRACTION) << (4 * LONG) | u128::from(low & LONG_FRACTION);
        Float {
            negative: (high as i64) < 0,
            characteristic: (high >> 56) as i32 & 0x7F,
            fraction: fraction >> (4 * (EXTENDED - DIGITS)),
        }
    }

    /// The high-order and low-order parts, with the characteristic taken modulo 128.
    #[inline(always)]
    pub fn to_bits(self) -> (u64, u64) {
        let fraction = self.fraction << (4 * (EXTENDED - DIGITS));
        let part = |characteristic: i32, fraction: u128| {
            u64::from(self.negative) << 63
                | (characteristic as u64 & 0x7F) << 56
                | fraction as u64 & LONG_FRACTION
        };
        let low = part(self.characteristic - LONG as i32, fraction);
        (part(self.characteristic, fraction >> (4 * LONG)), low)
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Float { negative: !self.negative, ..self }
    }

    /// The condition code: 0 for a zero fraction, 1 for less than zero, 2 for more.
    #[inline(always)]
    pub fn code(self) -> u8 {
        if self.fraction == 0 { 0 } else { 2 - u8::from(self.negative) }
    }

    /// The intermediate sum, whose fraction ends with one more digit: the guard digit.
    #[inline(always)]
    pub fn guarded_sum(self, other: Self) -> Self {
        let mut characteristic = self.characteristic.max(other.characteristic);
        let aligned = |number: Self| {
            let shift = 4 * ((characteristic - number.characteristic) as u32).min(DIGITS + 1);
            let magnitude = match DIGITS {
                EXTENDED => (number.fraction << 4 >> shift) as i128,
                _ => ((number.fraction as u64) << 4 >> shift).into(),
            };
            if number.negative { magnitude.wrapping_neg() } else { magnitude }
        };
        let sum = aligned(self).wrapping_add(aligned(other));
        let (negative, mut fraction) = match DIGITS {
            EXTENDED => (sum < 0, sum.unsigned_abs()),
            _ => ((sum as i64) < 0, (sum as i64).unsigned_abs().into()),
        };
        if fraction >> (4 * (DIGITS + 1)) != 0 {
            fraction >>= 4;
            characteristic += 1;
        }
        Float { negative, characteristic, fraction }
    }

    /// Drops the guard digit, having first normalized if asked to.
    #[inline(always)]
    pub fn unguarded(mut self, normalized: bool) -> Self {
        if normalized && self.fraction != 0 {
            (self.fraction, self.characteristic) =
                normalize(self.fraction, DIGITS + 1, self.characteristic);
        }
        self.fraction >>= 4;
        self
    }

    #[inline(always)]
    pub fn halved(self) -> Self {
        match self.fraction {
            0 => Self::ZERO,
            fraction => Float { fraction: fraction << 3, ..self }.unguarded(true),
        }
    }

    #[inline(always)]
    fn normalized(mut self) -> Self {
        if self.fraction >> (4 * (DIGITS - 1)) == 0 {
            std::hint::cold_path();
            (self.fraction, self.characteristic) =
                normalize(self.fraction, DIGITS, self.characteristic);
        }
        self
    }

    /// The product, cut or extended to `RESULT` digits.
    #[inline(always)]
    pub fn times<const RESULT: u32>(self, other: Self) -> Float<RESULT> {
        if self.fraction == 0 || other.fraction == 0 {
            return Float::ZERO;
        }
        let (a, b) = (self.normalized(), other.normalized());
        let guarded = if DIGITS == EXTENDED {
            let halves = |fraction: u128| (fraction >> 56, fraction & u128::from(LONG_FRACTION));
            let ((a1, a0), (b1, b0)) = (halves(a.fraction), halves(b.fraction));
            ((a1 * b1) << 4) + ((a1 * b0 + a0 * b1 + ((a0 * b0) >> 56)) >> 52)
        } else {
            let product = u128::from(a.fraction as u64) * u128::from(b.fraction as u64);
            product << (4 * (RESULT + 1).saturating_sub(2 * DIGITS))
                >> (4 * (2 * DIGITS).saturating_sub(RESULT + 1))
        };
        // Normalized factors leave at most one leading zero.
        let leading_zero = guarded >> (4 * RESULT) == 0;
        Float {
            negative: a.negative != b.negative,
            characteristic: a.characteristic + b.characteristic - BIAS - i32::from(leading_zero),
            fraction: if leading_zero { guarded } else { guarded >> 4 },
        }
    }

    /// The quotient of short or long numbers, unless the divisor's fraction is zero.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Option<Self> {
        if divisor.fraction == 0 {
            return None;
        }
        if self.fraction == 0 {
            return Some(Self::ZERO);
        }
        let (a, b) = (self.normalized(), divisor.normalized());
        let exceeds_one = a.fraction >= b.fraction;
        let dividend = a.fraction << (4 * (DIGITS - 1)) << if exceeds_one { 0 } else { 4 };
        Some(Float {
            negative: a.negative != b.negative,
            characteristic: a.characteristic - b.characteristic + BIAS + i32::from(exceeds_one),
            fraction: match DIGITS {
                SHORT => (dividend as u64).checked_div(b.fraction as u64)?.into(),
                _ => dividend.checked_div(b.fraction)?,
            },
        })
    }

    /// Rounded to fewer digits, and not normalized.
    #[inline(always)]
    pub fn rounded<const RESULT: u32>(self) -> Float<RESULT> {
        let fraction = ((self.fraction >> (4 * (DIGITS - RESULT) - 1)) + 1) >> 1;
        let carry = fraction >> (4 * RESULT) != 0;
        Float {
            negative: self.negative,
            characteristic: self.characteristic + i32::from(carry),
            fraction: if carry { fraction >> 4 } else { fraction },
        }
    }
}
