//! The floating-point instructions: their operands, results and exceptions.

use s370_isa::{Format, Op};

use super::hexadecimal::{EXTENDED, Float, LONG, SHORT};
use crate::cpu::access::Core;
use crate::cpu::exception::{Done, Exception, require};
use crate::storage::code::Slot;

const SIGN: u64 = 1 << 63;
/// The part of a register that a short number leaves alone.
const RIGHT_HALF: u64 = 0xFFFF_FFFF;

/// The place in the register file of register 0, 2, 4 or 6; for an extended number, 0 or 4.
#[inline(always)]
fn place<const DIGITS: u32>(register: u8) -> Done<usize> {
    let valid = if DIGITS == EXTENDED { 4 } else { 6 };
    require(register & !valid == 0, Exception::Specification)?;
    Ok(usize::from(register & valid) / 2)
}

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    pub(super) fn floating_point(&mut self, op: Op, slot: Slot) -> Done {
        match op {
            Op::LER | Op::LE | Op::LTER | Op::LCER | Op::LPER | Op::LNER => {
                self.load_float::<SHORT>(op, slot)
            }
            Op::LDR | Op::LD | Op::LTDR | Op::LCDR | Op::LPDR | Op::LNDR => {
                self.load_float::<LONG>(op, slot)
            }
            Op::STE => {
                let bits = self.cpu.floating[place::<SHORT>(slot.r1)?];
                self.store(self.indexed(slot), ((bits >> 32) as u32).to_be_bytes())
            }
            Op::STD => {
                let bits = self.cpu.floating[place::<LONG>(slot.r1)?];
                self.store(self.indexed(slot), bits.to_be_bytes())
            }
            Op::AER | Op::AE | Op::SER | Op::SE => self.add_float::<SHORT>(op, slot, true),
            Op::AUR | Op::AU | Op::SUR | Op::SU => self.add_float::<SHORT>(op, slot, false),
            Op::ADR | Op::AD | Op::SDR | Op::SD => self.add_float::<LONG>(op, slot, true),
            Op::AWR | Op::AW | Op::SWR | Op::SW => self.add_float::<LONG>(op, slot, false),
            Op::AXR | Op::SXR => self.add_float::<EXTENDED>(op, slot, true),
            Op::CER | Op::CE => self.compare_float::<SHORT>(op, slot),
            Op::CDR | Op::CD => self.compare_float::<LONG>(op, slot),
            Op::MER | Op::ME => self.multiply_float::<SHORT, LONG>(op, slot),
            Op::MDR | Op::MD => self.multiply_float::<LONG, LONG>(op, slot),
            Op::MXDR | Op::MXD => self.multiply_float::<LONG, EXTENDED>(op, slot),
            Op::MXR => self.multiply_float::<EXTENDED, EXTENDED>(op, slot),
            Op::DER | Op::DE => self.divide_float::<SHORT>(op, slot),
            Op::DDR | Op::DD => self.divide_float::<LONG>(op, slot),
            Op::HER => self.derive::<SHORT, SHORT>(slot, Float::halved),
            Op::HDR => self.derive::<LONG, LONG>(slot, Float::halved),
            Op::LRER => self.derive::<LONG, SHORT>(slot, Float::rounded),
            Op::LRDR => self.derive::<EXTENDED, LONG>(slot, Float::rounded),
            _ => Err(Exception::Operation.into()),
        }
    }

    #[inline(always)]
    fn float<const DIGITS: u32>(&self, place: usize) -> Float<DIGITS> {
        Float::from_bits(self.cpu.floating[place], self.cpu.floating[place | 1])
    }

    /// The short or long second operand, at the left of a doubleword.
    #[inline(always)]
    fn second_bits<const DIGITS: u32>(&mut self, op: Op, slot: Slot) -> Done<u64> {
        match (op.format(), DIGITS) {
            (Format::Rr, _) => Ok(self.cpu.floating[place::<DIGITS>(slot.r2)?]),
            (_, SHORT) => Ok(u64::from(self.fetch_word(self.indexed(slot))?) << 32),
            _ => self.fetch_doubleword(self.indexed(slot)),
        }
    }

    /// The place of a first operand that is to become a result of `RESULT` digits, and both operands.
    #[inline(always)]
    fn floats<const DIGITS: u32, const RESULT: u32>(
        &mut self,
        op: Op,
        slot: Slot,
    ) -> Done<(usize, Float<DIGITS>, Float<DIGITS>)> {
        let first = place::<RESULT>(slot.r1)?;
        let second = match DIGITS {
            EXTENDED => self.float(place::<DIGITS>(slot.r2)?),
            _ => Float::from_bits(self.second_bits::<DIGITS>(op, slot)?, 0),
        };
        Ok((first, self.float(first), second))
    }

    #[inline(always)]
    fn set_bits<const DIGITS: u32>(&mut self, place: usize, (high, low): (u64, u64)) {
        let registers = &mut self.cpu.floating;
        match DIGITS {
            SHORT => registers[place] = high & !RIGHT_HALF | registers[place] & RIGHT_HALF,
            LONG => registers[place] = high,
            _ => (registers[place], registers[place | 1]) = (high, low),
        }
    }

    /// Stores a result. One whose characteristic is out of range wraps round and interrupts, but
    /// an underflow that is masked off gives zero. Gives the condition code too.
    #[inline(always)]
    fn float_result<const DIGITS: u32>(
        &mut self,
        place: usize,
        mut result: Float<DIGITS>,
    ) -> (u8, Done) {
        let mut ending = Ok(());
        if !(0..128).contains(&result.characteristic) {
            std::hint::cold_path();
            let high = result.characteristic > 0;
            ending = self.signal(if high {
                Exception::ExponentOverflow
            } else {
                Exception::ExponentUnderflow
            });
            if ending.is_ok() {
                result = Float::ZERO;
            }
        }
        let (high, low) = result.to_bits();
        self.set_bits::<DIGITS>(place, (high, if result == Float::ZERO { 0 } else { low }));
        (result.code(), ending)
    }

    #[inline(always)]
    fn load_float<const DIGITS: u32>(&mut self, op: Op, slot: Slot) -> Done {
        let first = place::<DIGITS>(slot.r1)?;
        let bits = self.second_bits::<DIGITS>(op, slot)?;
        let (bits, tests) = match op {
            Op::LTER | Op::LTDR => (bits, true),
            Op::LCER | Op::LCDR => (bits ^ SIGN, true),
            Op::LPER | Op::LPDR => (bits & !SIGN, true),
            Op::LNER | Op::LNDR => (bits | SIGN, true),
            _ => (bits, false),
        };
        self.set_bits::<DIGITS>(first, (bits, 0));
        if tests {
            self.set_code(Float::<DIGITS>::from_bits(bits, 0).code());
        }
        Ok(())
    }

    #[inline(always)]
    fn add_float<const DIGITS: u32>(&mut self, op: Op, slot: Slot, normalized: bool) -> Done {
        let (first, a, b) = self.floats::<DIGITS, DIGITS>(op, slot)?;
        // Each subtraction's operation code is one more than its addition's.
        let b = if op.opcode() % 2 == 1 { b.negated() } else { b };
        let sum = a.guarded_sum(b).unguarded(normalized);
        if sum.fraction == 0 {
            let ending = self.signal(Exception::Significance);
            let insignificant = Float { negative: false, ..sum }.to_bits();
            self.set_bits::<DIGITS>(first, if ending.is_ok() { (0, 0) } else { insignificant });
            self.set_code(0);
            return ending;
        }
        let (code, ending) = self.float_result(first, sum);
        self.set_code(code);
        ending
    }

    #[inline(always)]
    fn compare_float<const DIGITS: u32>(&mut self, op: Op, slot: Slot) -> Done {
        let (_, a, b) = self.floats::<DIGITS, DIGITS>(op, slot)?;
        self.set_code(a.guarded_sum(b.negated()).code());
        Ok(())
    }

    #[inline(always)]
    fn multiply_float<const DIGITS: u32, const RESULT: u32>(&mut self, op: Op, slot: Slot) -> Done {
        let (first, a, b) = self.floats::<DIGITS, RESULT>(op, slot)?;
        self.float_result(first, a.times::<RESULT>(b)).1
    }

    #[inline(always)]
    fn divide_float<const DIGITS: u32>(&mut self, op: Op, slot: Slot) -> Done {
        let (first, a, b) = self.floats::<DIGITS, DIGITS>(op, slot)?;
        self.float_result(first, a.over(b).ok_or(Exception::FloatingPointDivide)?).1
    }

    /// An instruction whose result comes from its second operand alone.
    #[inline(always)]
    fn derive<const DIGITS: u32, const RESULT: u32>(
        &mut self,
        slot: Slot,
        function: impl Fn(Float<DIGITS>) -> Float<RESULT>,
    ) -> Done {
        let (first, second) = (place::<RESULT>(slot.r1)?, place::<DIGITS>(slot.r2)?);
        self.float_result(first, function(self.float(second))).1
    }
}
