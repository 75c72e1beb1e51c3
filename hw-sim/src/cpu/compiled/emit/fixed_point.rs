//! Binary arithmetic, loads, stores and shifts on the general registers.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use s370_isa::{Format, Op};

use super::Emitter;
use super::condition::{Code, Overflow};
use super::storage::Operand;
use crate::cpu::instructions::register_count;
use crate::cpu::psw::ADDRESS_MASK;
use crate::cpu::state::State;
use crate::cpu::threaded::OVERFLOW_MASK;
use crate::storage::Access;
use crate::storage::code::Slot;

impl Emitter<'_> {
    /// Writes the instruction if it is one of these, and says whether it is.
    pub(super) fn fixed_point(&mut self, op: Op, slot: Slot) -> bool {
        use Op::*;
        let is_pair: bool = slot.r1.is_multiple_of(2);
        match op {
            LR | LTR | LCR | LPR | LNR | AR | SR | ALR | SLR | CR | CLR | NR | OR | XR | L | A
            | S | AL | SL | C | CL | N | O | X => {
                let second: Value = self.register_or_word(op, slot);
                self.binary(op, slot.r1, second);
            }
            LH | AH | SH | CH | MH => {
                let halfword: Value = self.fetch_indexed(slot, I16);
                let second: Value = self.ins().sextend(I32, halfword);
                self.binary(op, slot.r1, second);
            }
            MR | M if is_pair => self.multiply(op, slot),
            DR | D if is_pair => self.divide(op, slot),
            LA => {
                let address: Value = self.indexed(slot);
                let address: Value = self.ins().band_imm_u(address, i64::from(ADDRESS_MASK));
                self.set(slot.r1, address);
            }
            ST | STH | STC => {
                let (address, word): (Value, Value) = (self.indexed(slot), self.get(slot.r1));
                let number: Value = if op == ST {
                    word
                } else {
                    self.ins().ireduce(if op == STH { I16 } else { I8 }, word)
                };
                self.store(address, number);
            }
            LM => self.with_detour(op, slot, |this| this.multiple(slot, Access::Fetch)),
            STM => self.with_detour(op, slot, |this| this.multiple(slot, Access::Store)),
            SLL | SRL | SLA | SRA => self.shift_single(op, slot),
            SLDL | SRDL | SLDA | SRDA if is_pair => self.shift_double(op, slot),
            _ => return false,
        }
        true
    }

    fn register_or_word(&mut self, op: Op, slot: Slot) -> Value {
        if op.format() == Format::Rr { self.get(slot.r2) } else { self.fetch_indexed(slot, I32) }
    }

    fn binary(&mut self, op: Op, r1: u8, b: Value) {
        use Op::*;
        // The result, and the condition code if it changes.
        let (result, code): (Value, Option<Code>) = match op {
            LR | L | LH => (b, None),
            LTR => return self.signed_result(r1, b, None),
            LCR | LPR | LNR => {
                let magnitude: Value = if op == LCR { b } else { self.ins().iabs(b) };
                let result: Value = if op == LPR { magnitude } else { self.ins().ineg(magnitude) };
                let is_least: Value = self.ins().icmp_imm_s(IntCC::Equal, b, i64::from(i32::MIN));
                return self.signed_result(
                    r1,
                    result,
                    (op != LNR).then_some(Overflow::If(is_least)),
                );
            }
            _ => {
                let a: Value = self.get(r1);
                let result: Value = match op {
                    CR | C | CH => return self.set_code(Code::Signed(a, b)),
                    CLR | CL => return self.set_code(Code::Unsigned(a, b)),
                    SR | SLR | XR if a == b => self.constant(I32, 0),
                    AR | A | AH | ALR | AL => self.ins().iadd(a, b),
                    SR | S | SH | SLR | SL => self.ins().isub(a, b),
                    NR | N => self.ins().band(a, b),
                    OR | O => self.ins().bor(a, b),
                    XR | X => self.ins().bxor(a, b),
                    _ => self.ins().imul(a, b),
                };
                let code: Option<Code> = match op {
                    SR | SLR | XR if a == b => Some(Code::Fixed(if op == SLR { 2 } else { 0 })),
                    AR | A | AH => {
                        return self.signed_result(r1, result, Some(Overflow::Sum(a, b)));
                    }
                    SR | S | SH => {
                        return self.signed_result(r1, result, Some(Overflow::Difference(a, b)));
                    }
                    ALR | AL => Some(Code::Carry(result, b)),
                    SLR | SL => Some(Code::Borrow(a, b)),
                    MH => None,
                    _ => Some(Code::Nonzero(result)),
                };
                (result, code)
            }
        };
        self.set(r1, result);
        code.into_iter().for_each(|code| self.set_code(code));
    }

    /// Sets a register, or for a doubleword a pair, and the code. An interruption is left to the
    /// careful path.
    fn signed_result(&mut self, r1: u8, result: Value, overflow: Option<Overflow>) {
        match overflow {
            Some(overflow) => {
                if self.plan.heeds_overflow_mask() {
                    let mask: Value = self.load_state(I8, offset_of!(State, program_mask));
                    let is_on: Value =
                        self.ins().ushr_imm_u(mask, i64::from(OVERFLOW_MASK.ilog2()));
                    let has_overflowed: Value = self.has_overflowed(result, overflow);
                    let interrupts: Value = self.ins().band(has_overflowed, is_on);
                    self.miss_if(interrupts);
                }
                self.set_code(Code::Arithmetic(result, overflow));
            }
            None => self.set_sign(result),
        }
        if self.type_of(result) == I64 { self.set_pair(r1, result) } else { self.set(r1, result) }
    }

    fn pair(&mut self, even: u8) -> Value {
        let [high, low] = [even, even | 1].map(|register| {
            let word: Value = self.get(register);
            self.ins().uextend(I64, word)
        });
        let high: Value = self.ins().ishl_imm_u(high, 32);
        self.ins().bor(high, low)
    }

    fn set_pair(&mut self, even: u8, value: Value) {
        let high: Value = self.ins().ushr_imm_u(value, 32);
        self.set_low_word(even, high);
        self.set_low_word(even | 1, value);
    }

    fn set_low_word(&mut self, register: u8, doubleword: Value) {
        let word: Value = self.ins().ireduce(I32, doubleword);
        self.set(register, word);
    }

    fn multiply(&mut self, op: Op, slot: Slot) {
        let factors: [Value; 2] = [self.register_or_word(op, slot), self.get(slot.r1 | 1)];
        let [a, b] = factors.map(|factor| self.ins().sextend(I64, factor));
        let product: Value = self.ins().imul(a, b);
        self.set_pair(slot.r1, product);
    }

    fn divide(&mut self, op: Op, slot: Slot) {
        let divisor: Value = self.register_or_word(op, slot);
        // The host may trap on 0 and on -1.
        let successor: Value = self.ins().iadd_imm_u(divisor, 1);
        let is_awkward: Value = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, successor, 2);
        self.miss_if(is_awkward);
        let (dividend, divisor): (Value, Value) =
            (self.pair(slot.r1), self.ins().sextend(I64, divisor));
        let quotient: Value = self.ins().sdiv(dividend, divisor);
        let biased: Value = self.ins().iadd_imm_u(quotient, 1 << 31);
        let is_too_big: Value = self.ins().ushr_imm_u(biased, 32);
        self.miss_if(is_too_big);
        let product: Value = self.ins().imul(quotient, divisor);
        let remainder: Value = self.ins().isub(dividend, product);
        self.set_low_word(slot.r1, remainder);
        self.set_low_word(slot.r1 | 1, quotient);
    }

    /// LM and STM.
    fn multiple(&mut self, slot: Slot, access: Access) {
        let (address, count): (Value, u32) = (self.based(slot), register_count(slot.r1, slot.r2));
        let words: Operand = self.operand(address, 4 * count, access);
        for index in 0..count {
            let register: u8 = (slot.r1 + index as u8) % 16;
            let was_loaded: Option<Value> = self.general[usize::from(register)];
            if access == Access::Fetch {
                let word: Value = self.read(words, 4 * index, I32);
                self.set(register, word);
            } else {
                let word: Value = self.get(register);
                self.write(words, 4 * index, word);
            }
            // The host has too few registers to keep them all.
            self.general[usize::from(register)] = was_loaded.filter(|_| access == Access::Store);
        }
    }

    /// A shift of a doubleword, and whether a bit unlike the sign was lost. The host, like the
    /// guest, takes six bits of the count.
    fn shifted(&mut self, op: Op, slot: Slot, value: Value) -> (Value, Option<Overflow>) {
        let places: Value = self.based(slot);
        match op {
            Op::SLL | Op::SLDL => (self.ins().ishl(value, places), None),
            Op::SRL | Op::SRDL => (self.ins().ushr(value, places), None),
            Op::SRA | Op::SRDA => (self.ins().sshr(value, places), None),
            _ => {
                let shifted: Value = self.ins().ishl(value, places);
                let back: Value = self.ins().sshr(shifted, places);
                let lost: Value = self.ins().bxor(back, value);
                let (sign, rest): (Value, Value) = (
                    self.ins().band_imm_s(value, i64::MIN),
                    self.ins().band_imm_s(shifted, i64::MAX),
                );
                (self.ins().bor(sign, rest), Some(Overflow::If(lost)))
            }
        }
    }

    fn shift_single(&mut self, op: Op, slot: Slot) {
        let word: Value = self.get(slot.r1);
        let mut value: Value = if op == Op::SRA {
            self.ins().sextend(I64, word)
        } else {
            self.ins().uextend(I64, word)
        };
        if op == Op::SLA {
            value = self.ins().ishl_imm_u(value, 32);
        }
        let (mut value, overflow) = self.shifted(op, slot, value);
        if op == Op::SLA {
            value = self.ins().ushr_imm_u(value, 32);
        }
        let result: Value = self.ins().ireduce(I32, value);
        if matches!(op, Op::SLL | Op::SRL) {
            self.set(slot.r1, result)
        } else {
            self.signed_result(slot.r1, result, overflow)
        }
    }

    fn shift_double(&mut self, op: Op, slot: Slot) {
        let value: Value = self.pair(slot.r1);
        let (result, overflow) = self.shifted(op, slot, value);
        if matches!(op, Op::SLDL | Op::SRDL) {
            self.set_pair(slot.r1, result)
        } else {
            self.signed_result(slot.r1, result, overflow)
        }
    }
}
