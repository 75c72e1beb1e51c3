//! Comparisons, and what is done with their condition codes.

use s370_isa::{Address, Op, Operands};

use super::{Selector, halfword};
use crate::codegen::code::{Item, Literal, instruction, open_rx, rr};
use crate::codegen::ir::{Comparison, Label, Mask, Place, R0, Reg, Source, Test, Width};

/// After a logical addition or subtraction: the result is zero, with or without a carry.
const LOGICAL_ZERO: Mask = Mask(10);

/// The test with a register on the left if it has one, and a constant on the right.
fn ordered(test: Test) -> Test {
    match (test.left, test.right) {
        (Source::Const(_), _) | (Source::Mem(..), Source::Reg(_)) => test.mirrored(),
        _ => test,
    }
}

impl Selector {
    pub(super) fn branch_if(&mut self, test: Test, target: Label) {
        let test: Test = ordered(test);
        if let (Comparison::Signed, Mask::UNEQUAL, Source::Reg(reg), Some(0)) =
            (test.comparison, test.mask, test.left, test.right.number())
            && self.previous() == Some(rr(Op::BCTR, reg, R0))
        {
            self.items.pop();
            return self.items.push(Item::Branch(open_rx(Op::BCT, reg), target));
        }
        let mask: Mask = self.compare(test);
        self.branch(mask, target);
    }

    pub(super) fn set(&mut self, to: Reg, test: Test) {
        let test: Test = ordered(test);
        // Each of these leaves the answer in the sign bit.
        match (test.comparison, test.mask, test.left, test.right.number()) {
            (Comparison::Signed, Mask::LOW, left, Some(0)) => self.load(to, left),
            (Comparison::Unsigned, Mask::HIGH, left, Some(0)) => {
                let reg: Reg = self.in_register(left);
                self.rr(Op::LNR, to, reg);
            }
            (Comparison::Unsigned, Mask::LOW, left, Some(1)) => {
                let reg: Reg = self.in_register(left);
                self.rr(Op::LPR, to, reg);
                self.rr(Op::BCTR, to, R0);
            }
            _ => {
                let mask: Mask = self.compare(test);
                self.rx(Op::LA, to, Place::new(R0, 1));
                return self.unless(mask, |code| code.rr(Op::SLR, to, to));
            }
        }
        self.shift(Op::SRL, to, 31);
    }

    /// Sets the condition code for an ordered test, and gives the mask under which it holds.
    fn compare(&mut self, test: Test) -> Mask {
        match (test.comparison, test.left, test.right.number()) {
            (Comparison::Bits, Source::Mem(_, place), Some(bits)) => {
                self.si(Op::TM, place, bits as u8)
            }
            (Comparison::LowByte, Source::Reg(reg), Some(byte)) => {
                let operands: Operands = Operands::Rs { r1: reg.0, r3: 1, a2: Address::default() };
                self.items.push(Item::WithLiteral(
                    instruction(Op::CLM, operands),
                    Literal::Half((byte << 8) as i16),
                ));
            }
            (_, Source::Mem(width, place), Some(number))
                if let Some(mask) = self.compare_storage(test, width, place, number) =>
            {
                return mask;
            }
            _ => return self.compare_register(test),
        }
        test.mask
    }

    /// Compares storage with a number in one instruction, if there is one that does it.
    fn compare_storage(
        &mut self,
        test: Test,
        width: Width,
        place: Place,
        number: i32,
    ) -> Option<Mask> {
        let (signed, equality): (bool, bool) =
            (test.comparison == Comparison::Signed, test.mask.is_equality());
        match (width, number) {
            _ if !place.is_plain() => return None,
            (Width::Byte, 0..=255) => self.si(Op::CLI, place, number as u8),
            (Width::SignedByte, -128..=127) if equality => self.si(Op::CLI, place, number as u8),
            (Width::SignedByte, 0) if signed => self.rs(Op::ICM, R0, 0b0001, place),
            (Width::Half, 0..=0xFFFF) => {
                self.ss_literal(Op::CLC, place, Literal::Half(number as i16))
            }
            (Width::Word, 0) if signed || equality => self.rs(Op::ICM, R0, 0b1111, place),
            (Width::Word, _)
                if let (true, Source::Const(value)) = (!signed || equality, test.right) =>
            {
                self.ss_literal(Op::CLC, place, Literal::Word(value));
            }
            _ => return None,
        }
        Some(test.mask)
    }

    fn compare_register(&mut self, test: Test) -> Mask {
        let both_small: bool =
            self.facts.is_nonnegative(test.left) && self.facts.is_nonnegative(test.right);
        let signed: bool =
            test.comparison == Comparison::Signed || test.mask.is_equality() || both_small;
        let reg: Reg = self.in_register(test.left);
        let right: Source = match test.right {
            Source::Mem(width, _) if width != Width::Word => {
                Source::Reg(self.in_register(test.right))
            }
            other => other,
        };
        match halfword(right) {
            Some(Literal::Half(0)) if signed => return self.test_register(reg, test.mask),
            Some(literal) if signed => self.with_literal(Op::CH, reg, literal),
            _ => self.apply(if signed { [Op::CR, Op::C] } else { [Op::CLR, Op::CL] }, reg, right),
        }
        test.mask
    }

    /// Compares a register with zero, in the instruction that set it if that can be done.
    fn test_register(&mut self, reg: Reg, mask: Mask) -> Mask {
        let setter = self.previous().map(|previous| (previous.op(), previous.operands())).filter(|(_, operands)| {
            matches!(*operands, Operands::Rr { r1, .. } | Operands::Rx { r1, .. } if r1 == reg.0)
        });
        let plain: bool = matches!(self.items.last(), Some(Item::Plain(_)));
        match setter {
            Some((Op::NR | Op::N | Op::OR | Op::O | Op::XR | Op::X | Op::AH, _))
                if mask.is_equality() => {}
            Some((Op::ALR | Op::AL | Op::SLR | Op::SL, _)) if mask == Mask::EQUAL => {
                return LOGICAL_ZERO;
            }
            Some((Op::ALR | Op::AL | Op::SLR | Op::SL, _)) if mask == Mask::UNEQUAL => {
                return LOGICAL_ZERO.negated();
            }
            Some((Op::LR, operands)) => {
                self.items.pop();
                self.emit(Op::LTR, operands);
            }
            Some((Op::L, Operands::Rx { r1, x2: 0, a2 })) if plain => {
                self.items.pop();
                self.emit(Op::ICM, Operands::Rs { r1, r3: 0b1111, a2 });
            }
            _ => self.rr(Op::LTR, reg, reg),
        }
        mask
    }
}
