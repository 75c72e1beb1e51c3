//! MP as z390 has it. Programs written for that give every number 8 or 16 bytes and multiply one by
//! another, where a System/370 needs a shorter multiplier. Shorter operands of equal length are the
//! beginner's mistake, and fail as they should.

use super::Program;
use crate::ostrap::constants::packed;
use crate::ostrap::end::{End, Step};
use music_rt::guard;
use music_rt::prelude::*;

pub const SPECIFICATION_EXCEPTION: u8 = 6;
const MP: u8 = 0xFC;
const LEAST_LENGTH: usize = 8;

/// A number as so many bytes of packed decimal, if it fits.
fn pack(magnitude: u128, is_negative: bool, length: usize) -> Option<Vec<u8>> {
    let digits: String = format!("{magnitude:0width$}", width = 2 * length - 1);
    let halves: Vec<u8> =
        digits.bytes().map(|it| it - b'0').chain([0xC + u8::from(is_negative)]).collect();
    (halves.len() == 2 * length).then(|| halves.chunks(2).map(|it| it[0] << 4 | it[1]).collect())
}

/// The product of two packed numbers, as long as the first.
fn product(first: &[u8], second: &[u8]) -> Option<Vec<u8>> {
    let number = |bytes: &[u8]| {
        let text: String = packed(bytes)?;
        Some((text.trim_start_matches('-').parse::<u128>().ok()?, text.starts_with('-')))
    };
    let ((left, is_left_negative), (right, is_right_negative)) = (number(first)?, number(second)?);
    pack(left.checked_mul(right)?, is_left_negative != is_right_negative, first.len())
}

impl Program {
    /// Carries out the instruction that has just failed, if it is such an MP, and warns of the first.
    pub fn multiply_long(&mut self) -> Step {
        const FAILED: End = End::Check(SPECIFICATION_EXCEPTION);
        let Ok([MP, lengths, b1, d1, b2, d2]) = self.bytes(self.cpu.last) else {
            return Err(FAILED);
        };
        let [first, second] = [lengths >> 4, lengths & 15].map(|it| usize::from(it) + 1);
        if first.min(second) < LEAST_LENGTH || self.os.exits.catches(SPECIFICATION_EXCEPTION) {
            return Err(FAILED);
        }
        let target: u32 = self.effective(0, [b1, d1]);
        let multiplier: Vec<u8> = self.read(self.effective(0, [b2, d2]), second)?;
        let result: Vec<u8> = product(&self.read(target, first)?, &multiplier).ok_or(FAILED)?;
        if !core::mem::replace(&mut self.os.has_warned_of_mp, true) && !guard::is_guarded() {
            let place: String = self.whereabouts(self.cpu.last);
            self.os.warn(&format!("*At {place}: MP is carried out as on z390, and not with S0C6."));
            self.os.warn(
                "*A System/370 needs a multiplier of at most 8 bytes, shorter than operand 1.",
            );
        }
        self.write(target, &result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_has_its_sign_and_must_fit() {
        assert_eq!(product(&[0x01, 0x2C], &[0x01, 0x2D]), Some(vec![0x14, 0x4D]));
        assert_eq!(product(&[0x00, 0x0D], &[0x01, 0x2B]), Some(vec![0x00, 0x0C]));
        assert_eq!(product(&[0x10, 0x0C], &[0x01, 0x0C]), None);
        assert_eq!(product(&[0x00, 0x1C], &[0x40, 0x40]), None);
        let largest: Vec<u8> = [[0x99; 15].as_slice(), &[0x9C]].concat();
        assert_eq!(product(&largest, &largest), None);
    }
}
