//! What each instruction does. [`Core::execute`] is the index to the files beside this one.
//!
//! An instruction checks for its exceptions in the order of their priority. A long one is kept
//! out of line and takes the [`Core`] by value, so that its handler needs no stack frame.

mod branching;
mod characters;
mod control;
mod decimal;
mod editing;
mod fixed_point;
mod floating_point;
mod hexadecimal;
mod logical;
mod long;
mod packed;
mod translating;

use std::ops::{BitAnd, BitOr, BitXor};

use s370_isa::Op;

use super::access::{Careful, Core};
use super::decode::{Text, decode};
use super::exception::{Done, Exception, Flow, require};
use super::psw::ADDRESS_MASK;
use crate::storage::code::Slot;

/// A table of the instances of a function, one for each value of a byte.
macro_rules! for_each_number {
    ($function:ident) => { for_each_number!($function; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    ($function:ident; $($row:literal)*) => {
        [$(for_each_number!($function, $row; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*]
    };
    ($function:ident, $row:literal; $($column:literal)*) => {
        [$($function::<{ 16 * $row + $column }>),*]
    };
}
pub(super) use for_each_number;

/// Whether threaded code may execute it: it needs no clock, and causes no interruption but a
/// program interruption.
#[inline(always)]
pub(super) const fn is_ordinary(op: Op) -> bool {
    !op.is_privileged() && !matches!(op, Op::SVC | Op::STCK)
}

/// The operation at a place in [`Op::ALL`], if it is ordinary.
pub(super) const fn ordinary(place: usize) -> Option<Op> {
    if place < Op::ALL.len() && is_ordinary(Op::ALL[place]) { Some(Op::ALL[place]) } else { None }
}

/// Whether an ordinary instruction needs the PSW to point past it, and its length.
pub(super) const fn uses_psw(op: Op) -> bool {
    matches!(op, Op::BAL | Op::BALR | Op::BAS | Op::BASR | Op::EX)
}

/// The condition code for a comparison: 0 for equal, 1 for low, 2 for high.
#[inline(always)]
fn comparison<T: Ord>(first: T, second: T) -> u8 {
    u8::from(first != second) + u8::from(first > second)
}

/// The registers from `first` round to `last`.
#[inline(always)]
pub(super) fn register_count(first: u8, last: u8) -> u32 {
    u32::from(last.wrapping_sub(first) % 16) + 1
}

impl Careful<'_> {
    /// Decodes and executes an instruction that the PSW already points past.
    #[inline(never)]
    pub fn interpret(self, text: Text) -> Done<Flow> {
        let (op, slot) = decode(text).ok_or(Exception::Operation)?;
        if is_ordinary(op) { self.execute_any(op, slot) } else { self.control(op, slot) }
    }

    /// As [`Core::execute`], for an operation that is not known until it runs.
    #[inline(always)]
    pub fn execute_any(self, op: Op, slot: Slot) -> Done<Flow> {
        type Form = fn(Careful<'_>, Slot) -> Done<Flow>;
        #[inline(never)]
        fn form<const PLACE: u8>(core: Careful<'_>, slot: Slot) -> Done<Flow> {
            match const { ordinary(PLACE as usize) } {
                Some(op) => core.execute(op, slot),
                None => Err(Exception::Operation.into()),
            }
        }
        static FORMS: [[Form; 16]; 16] = for_each_number!(form);
        FORMS.as_flattened()[op as usize](self, slot)
    }
}

impl<const QUICK: bool> Core<'_, QUICK> {
    /// Executes an [ordinary](is_ordinary) instruction.
    #[inline(always)]
    pub fn execute(mut self, op: Op, slot: Slot) -> Done<Flow> {
        let Slot { r1, r2, .. } = slot;
        match op {
            Op::BC => return Ok(self.branch_on_condition(r1, Some(self.indexed(slot)))),
            Op::BCR => return Ok(self.branch_on_condition(r1, self.register_target(r2))),
            Op::BCT => return Ok(self.branch_on_count(r1, Some(self.indexed(slot)))),
            Op::BCTR => return Ok(self.branch_on_count(r1, self.register_target(r2))),
            Op::BAL => return Ok(self.branch_and_link(r1, Some(self.indexed(slot)))),
            Op::BALR => return Ok(self.branch_and_link(r1, self.register_target(r2))),
            Op::BAS => return Ok(self.branch_and_save(r1, Some(self.indexed(slot)))),
            Op::BASR => return Ok(self.branch_and_save(r1, self.register_target(r2))),
            Op::BXH => return Ok(self.branch_on_index(slot, true)),
            Op::BXLE => return Ok(self.branch_on_index(slot, false)),
            Op::EX => return self.execute_subject(slot),

            Op::LR
            | Op::LTR
            | Op::LCR
            | Op::LPR
            | Op::LNR
            | Op::AR
            | Op::SR
            | Op::ALR
            | Op::SLR
            | Op::CR
            | Op::CLR
            | Op::NR
            | Op::OR
            | Op::XR => self.binary(op, r1, self.get(r2))?,
            Op::L | Op::A | Op::S | Op::AL | Op::SL | Op::C | Op::CL | Op::N | Op::O | Op::X => {
                let word = self.fetch_word(self.indexed(slot))?;
                self.binary(op, r1, word)?;
            }
            Op::LH | Op::AH | Op::SH | Op::CH | Op::MH => {
                let halfword = i16::from_be_bytes(self.fetch(self.indexed(slot))?);
                self.binary(op, r1, halfword as u32)?;
            }
            Op::MR | Op::M => self.multiply(op, slot)?,
            Op::DR | Op::D => self.divide(op, slot)?,
            Op::LA => self.set(r1, self.indexed(slot) & ADDRESS_MASK),
            Op::ST => self.store(self.indexed(slot), self.get(r1).to_be_bytes())?,
            Op::STH => self.store(self.indexed(slot), (self.get(r1) as u16).to_be_bytes())?,
            Op::STC => self.store(self.indexed(slot), [self.get(r1) as u8])?,
            Op::IC => self.insert_character(slot)?,
            Op::LM => self.load_multiple(slot)?,
            Op::STM => self.store_multiple(slot)?,
            Op::SLL | Op::SRL | Op::SLA | Op::SRA => self.shift_single(op, slot)?,
            Op::SLDL | Op::SRDL | Op::SLDA | Op::SRDA => self.shift_double(op, slot)?,
            Op::SPM => self.set_program_mask(r1),
            Op::MC => self.monitor_call(slot)?,

            Op::MVI => self.store(self.based(slot), [r1])?,
            Op::CLI => self.compare_immediate(slot)?,
            Op::TM => self.test_under_mask(slot)?,
            Op::NI => self.combine_immediate(slot, u8::bitand)?,
            Op::OI => self.combine_immediate(slot, u8::bitor)?,
            Op::XI => self.combine_immediate(slot, u8::bitxor)?,
            Op::TS => self.test_and_set(slot)?,
            Op::CS => self.compare_and_swap(slot)?,
            Op::CDS => self.compare_double_and_swap(slot)?,
            Op::ICM => self.insert_under_mask(slot)?,
            Op::CLM => self.compare_under_mask(slot)?,
            Op::STCM => self.store_under_mask(slot)?,

            Op::MVC => self.move_characters(slot)?,
            Op::CLC => self.compare_characters(slot)?,
            Op::NC => self.combine_characters(slot, u64::bitand)?,
            Op::OC => self.combine_characters(slot, u64::bitor)?,
            Op::XC => self.combine_characters(slot, u64::bitxor)?,
            Op::MVN => self.move_bits(slot, 0x0F)?,
            Op::MVZ => self.move_bits(slot, 0xF0)?,
            Op::MVCIN => self.move_inverse(slot)?,
            Op::TR => self.translate_characters(slot)?,
            Op::TRT => self.translate_and_test(slot)?,
            Op::MVCL => self.careful().move_long(r1, r2)?,
            Op::CLCL => self.careful().compare_long(r1, r2)?,

            Op::AP | Op::SP | Op::ZAP => self.add_decimal(op, slot)?,
            Op::CP => self.compare_decimal(slot)?,
            Op::MP => self.multiply_decimal(slot)?,
            Op::DP => self.divide_decimal(slot)?,
            Op::SRP => self.shift_and_round(slot)?,
            Op::CVB => self.convert_to_binary(slot)?,
            Op::CVD => self.convert_to_decimal(slot)?,
            Op::PACK => self.pack(slot)?,
            Op::UNPK => self.unpack(slot)?,
            Op::MVO => self.move_with_offset(slot)?,
            Op::ED | Op::EDMK => self.edit(slot, op == Op::EDMK)?,

            _ => self.floating_point(op, slot)?,
        }
        Ok(Flow::Next)
    }

    /// The even register of a pair and the odd one, as one number.
    #[inline(always)]
    fn pair(&self, even: u8) -> Done<u64> {
        require(even.is_multiple_of(2), Exception::Specification)?;
        Ok(u64::from(self.get(even)) << 32 | u64::from(self.get(even | 1)))
    }

    #[inline(always)]
    fn set_pair(&mut self, even: u8, value: u64) {
        self.set(even, (value >> 32) as u32);
        self.set(even | 1, value as u32);
    }
}
