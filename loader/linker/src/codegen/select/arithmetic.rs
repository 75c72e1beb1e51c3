//! Arithmetic and logic. With the program mask zero, a signed overflow only wraps.

use s370_isa::{Address, Op, Operands};

use super::storage::needs_probes;
use super::{Selector, halfword};
use crate::codegen::code::Literal;
use crate::codegen::ir::{Label, Mask, Operator, Place, R0, R1, Reg, STACK, Source};

const ADD: [Op; 2] = [Op::ALR, Op::AL];
const SUBTRACT: [Op; 2] = [Op::SLR, Op::SL];
const MULTIPLY: [Op; 2] = [Op::MR, Op::M];
const DIVIDE: [Op; 2] = [Op::DR, Op::D];
/// LA keeps only 24 bits, so it adds only where the sum is known to be below this.
const LA_LIMIT: u64 = 1 << 24;

impl Selector {
    pub(super) fn binary(&mut self, operator: Operator, to: Reg, left: Source, right: Source) {
        let exchange: bool = matches!(left, Source::Const(_)) || right == Source::Reg(to);
        let (left, right) = if exchange && operator.commutes() && left != Source::Reg(to) {
            (right, left)
        } else {
            (left, right)
        };
        match operator {
            Operator::Add => self.add(to, left, right),
            Operator::Subtract => self.subtract(to, left, right),
            Operator::And => self.and(to, left, right),
            Operator::Or => self.two_address([Op::OR, Op::O], to, left, right),
            Operator::Xor => self.two_address([Op::XR, Op::X], to, left, right),
            Operator::ShiftLeft => self.shift_by(Op::SLL, to, left, right),
            Operator::ShiftRight => self.shift_by(Op::SRL, to, left, right),
            Operator::ShiftRightSigned => self.shift_by(Op::SRA, to, left, right),
            Operator::Multiply => self.multiply(to, left, right),
            Operator::MultiplyHigh { left_signed, right_signed } => {
                self.load(R1, left);
                self.apply(MULTIPLY, R0, right);
                // MR takes a factor with its top bit set to be 2^32 less than its unsigned value.
                for (signed, factor, other) in
                    [(left_signed, left, right), (right_signed, right, left)]
                {
                    if !signed {
                        self.add_if_negative(factor, other);
                    }
                }
                self.rr(Op::LR, to, R0);
            }
            Operator::Divide { signed, remainder } => {
                if signed {
                    self.load(R0, left);
                    self.shift(Op::SRDA, R0, 32);
                    self.apply(DIVIDE, R0, right);
                } else {
                    self.divide_unsigned(left, right);
                }
                self.rr(Op::LR, to, if remainder { R0 } else { R1 });
            }
        }
    }

    /// `to = left op right`, where the machine has only `to = to op right`.
    fn two_address(&mut self, ops: [Op; 2], to: Reg, left: Source, right: Source) {
        if left == Source::Reg(to) || !right.uses().has(to) {
            self.load(to, left);
            self.apply(ops, to, right);
        } else if ops != SUBTRACT && !left.uses().has(to) {
            self.load(to, right);
            self.apply(ops, to, left);
        } else {
            self.load(R0, left);
            self.apply(ops, R0, right);
            self.rr(Op::LR, to, R0);
        }
    }

    fn add(&mut self, to: Reg, left: Source, right: Source) {
        if let (STACK, Source::Reg(STACK), Some(change)) = (to, left, right.number())
            && needs_probes(change)
        {
            self.probe(change.unsigned_abs());
        }
        let small: bool =
            u64::from(self.facts.bound(left)) + u64::from(self.facts.bound(right)) < LA_LIMIT;
        match (left, right, right.number()) {
            (Source::Reg(base), _, Some(offset @ 0..4096)) if small => {
                self.rx(Op::LA, to, Place::new(base, offset))
            }
            (Source::Reg(base), Source::Reg(index), _) if small && base != to => {
                self.rx(Op::LA, to, Place { base, index, offset: 0 })
            }
            (_, _, Some(-1)) => {
                self.load(to, left);
                self.rr(Op::BCTR, to, R0);
            }
            (_, _, Some(0..4096)) if !left.uses().has(to) => self.two_address(ADD, to, right, left),
            _ if let Some(literal) = halfword(right) => {
                self.load(to, left);
                self.with_literal(Op::AH, to, literal);
            }
            _ => self.two_address(ADD, to, left, right),
        }
    }

    fn subtract(&mut self, to: Reg, left: Source, right: Source) {
        match (left.number(), right) {
            (Some(0), Source::Reg(reg)) => self.rr(Op::LCR, to, reg),
            _ if let Some(number) = right.number() => {
                self.add(to, left, Source::of(number.wrapping_neg()))
            }
            _ if right == Source::Reg(to) && !left.uses().has(to) => {
                self.rr(Op::LCR, to, to);
                match halfword(left) {
                    Some(literal) => self.with_literal(Op::AH, to, literal),
                    None => self.apply(ADD, to, left),
                }
            }
            _ => self.two_address(SUBTRACT, to, left, right),
        }
    }

    fn and(&mut self, to: Reg, left: Source, right: Source) {
        const AND: [Op; 2] = [Op::NR, Op::N];
        match (left, right.number()) {
            (Source::Mem(width, place), Some(0..=255)) if width.bytes() == 1 => {
                self.rx(Op::IC, to, place);
                self.apply(AND, to, right);
            }
            (Source::Reg(reg), Some(0..4096)) if reg != to => {
                self.two_address(AND, to, right, left)
            }
            _ => self.two_address(AND, to, left, right),
        }
    }

    /// RV32E takes five bits of a count, and the System/370 six.
    fn shift_by(&mut self, op: Op, to: Reg, value: Source, count: Source) {
        let a2: Address = match (count, count.number()) {
            (_, Some(count)) => Address::new(count as u16 & 31, 0),
            (Source::Reg(reg), _) if self.facts.bound(count) < 32 && reg != to => {
                Address::new(0, reg.0)
            }
            _ => {
                self.load(R1, Source::of(31));
                self.apply([Op::NR, Op::N], R1, count);
                Address::new(0, R1.0)
            }
        };
        self.load(to, value);
        if op == Op::SLL && a2 == Address::new(1, 0) {
            self.rr(Op::ALR, to, to);
        } else {
            self.emit(op, Operands::Shift { r1: to.0, a2 });
        }
    }

    fn multiply(&mut self, to: Reg, left: Source, right: Source) {
        if let Some(literal) = halfword(right) {
            self.load(to, left);
            return self.with_literal(Op::MH, to, literal);
        }
        self.load(R1, left);
        self.apply(MULTIPLY, R0, right);
        self.rr(Op::LR, to, R1);
    }

    /// Adds `addend` to R0 if `factor` has its top bit set.
    fn add_if_negative(&mut self, factor: Source, addend: Source) {
        match (self.facts.number(factor), factor) {
            (Some(..0), _) => self.apply(ADD, R0, addend),
            _ if self.facts.is_nonnegative(factor) => {}
            _ => {
                let reg: Reg = if let Source::Reg(reg) = factor { reg } else { R1 };
                self.load(reg, factor);
                self.rr(Op::LTR, reg, reg);
                self.unless(Mask::NOT_LOW, |code| code.apply(ADD, R0, addend));
            }
        }
    }

    /// Leaves the remainder in R0 and the quotient in R1. DR is signed, so it serves only if
    /// divisor and quotient are both below 2^31.
    fn divide_unsigned(&mut self, dividend: Source, divisor: Source) {
        let load_pair = |code: &mut Self| {
            code.load(R0, Source::of(0));
            code.load(R1, dividend);
        };
        let both_small: bool =
            self.facts.is_nonnegative(dividend) && self.facts.is_nonnegative(divisor);
        if both_small || matches!(self.facts.number(divisor), Some(2..)) {
            load_pair(self);
            return self.apply(DIVIDE, R0, divisor);
        }
        let (huge, done): (Label, Label) = (self.new_label(), self.new_label());
        load_pair(self);
        match divisor {
            Source::Reg(reg) => self.with_literal(Op::CH, reg, Literal::Half(1)),
            _ => {
                self.load(R0, divisor);
                self.with_literal(Op::CH, R0, Literal::Half(1));
                self.rx(Op::LA, R0, Place::new(R0, 0));
            }
        }
        self.branch(Mask::LOW, huge);
        self.branch(Mask::EQUAL, done);
        self.apply(DIVIDE, R0, divisor);
        self.branch(Mask::ALWAYS, done);
        // A divisor of 2^31 or more goes once or not at all.
        self.place(huge);
        self.shift(Op::SLDL, R0, 32);
        self.apply([Op::CLR, Op::CL], R0, divisor);
        self.branch(Mask::LOW, done);
        self.apply(SUBTRACT, R0, divisor);
        self.load(R1, Source::of(1));
        self.place(done);
    }
}
