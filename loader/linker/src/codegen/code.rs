//! System/370 code that has yet to be given a base register.

use music_abi::module::FrameRule;
use s370_isa::{Address, Instruction, Op, Operands};

use super::ir::{Callee, Label, Mask, Reg, Value};
use crate::program::PartId;

/// A constant in a literal pool. Pools are in this order, which keeps each one aligned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Literal {
    Word(Value),
    /// The address of one of a function's segments.
    Segment(PartId, usize),
    Half(i16),
}

impl Literal {
    pub fn size(self) -> u32 {
        if matches!(self, Self::Half(_)) { 2 } else { 4 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Label(Label),
    Plain(Instruction),
    /// An instruction whose last operand is to address a literal.
    WithLiteral(Instruction, Literal),
    /// An instruction whose last operand is to address a label.
    Branch(Instruction, Label),
    /// A BCR to an entry of a jump table.
    Dispatch(Instruction),
    Call {
        callee: Callee,
        returns: bool,
    },
    TailCall(Callee),
    /// An instruction after which control does not go on.
    Leave([u8; 2]),
    /// R14 is about to change.
    LinkLost,
    Rule(FrameRule),
}

impl Item {
    pub fn jump(target: Label) -> Self {
        Self::Branch(branch(Mask::ALWAYS), target)
    }

    pub fn falls_through(&self) -> bool {
        match *self {
            Self::Branch(instruction, _) => instruction != branch(Mask::ALWAYS),
            Self::Dispatch(instruction) => {
                !matches!(instruction.operands(), Operands::Rr { r1: 15, .. })
            }
            Self::Call { returns, .. } => returns,
            Self::TailCall(_) | Self::Leave(_) => false,
            _ => true,
        }
    }
}

pub fn instruction(op: Op, operands: Operands) -> Instruction {
    Instruction::new(op, operands).expect("the code generator keeps operands within their fields")
}

pub fn rr(op: Op, first: Reg, second: Reg) -> Instruction {
    instruction(op, Operands::Rr { r1: first.0, r2: second.0 })
}

/// An RX instruction whose address is filled in later.
pub fn open_rx(op: Op, reg: Reg) -> Instruction {
    instruction(op, Operands::Rx { r1: reg.0, x2: 0, a2: Address::default() })
}

pub fn branch(mask: Mask) -> Instruction {
    open_rx(Op::BC, Reg(mask.0))
}

pub fn branch_register(mask: Mask, target: Reg) -> Instruction {
    rr(Op::BCR, Reg(mask.0), target)
}
