//! What is known of each register, going forward from the last label.

use super::ir::{Inst, Operator, Reg, STACK, Source, Value, Width};

/// Stacks end at least a page below 16M, so LA can add any displacement to R13.
const STACK_LIMIT: u32 = 0xFF_F000;

/// Where a register's value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Unknown,
    Const(Value),
    /// This address plus an index.
    Indexed(Value),
    /// A fullword loaded from this address plus an index.
    Element(Value),
}

#[derive(Clone, Copy)]
struct Fact {
    origin: Origin,
    /// The greatest value that it may have, unsigned.
    bound: u32,
}

const NOTHING: Fact = Fact { origin: Origin::Unknown, bound: u32::MAX };

pub struct Facts([Fact; 16]);

impl Facts {
    pub const fn new() -> Self {
        Self([NOTHING; 16])
    }

    pub fn origin(&self, source: Source) -> Origin {
        match source {
            Source::Reg(reg) => self.0[usize::from(reg.0)].origin,
            Source::Const(value) => Origin::Const(value),
            Source::Mem(Width::Word, place) => match self.origin(Source::Reg(place.base)) {
                Origin::Indexed(table) => Origin::Element(table.plus(place.offset)),
                _ => Origin::Unknown,
            },
            Source::Mem(..) => Origin::Unknown,
        }
    }

    pub fn number(&self, source: Source) -> Option<i32> {
        match self.origin(source) {
            Origin::Const(value) => Source::Const(value).number(),
            _ => None,
        }
    }

    /// The greatest value that `source` may have, unsigned.
    pub fn bound(&self, source: Source) -> u32 {
        match source {
            Source::Reg(STACK) => STACK_LIMIT,
            Source::Reg(reg) => self.0[usize::from(reg.0)].bound,
            Source::Const(_) => source.number().map_or(u32::MAX, |number| number as u32),
            Source::Mem(Width::Byte, _) => 0xFF,
            Source::Mem(Width::Half, _) => 0xFFFF,
            Source::Mem(..) => u32::MAX,
        }
    }

    pub fn is_nonnegative(&self, source: Source) -> bool {
        self.bound(source) <= i32::MAX as u32
    }

    /// Moves past `inst`.
    pub fn step(&mut self, inst: &Inst) {
        let fact: Fact = match *inst {
            Inst::Label(_) => return *self = Self::new(),
            Inst::Move { from, .. } => Fact { origin: self.origin(from), bound: self.bound(from) },
            Inst::Set { .. } => Fact { bound: 1, ..NOTHING },
            Inst::Binary { operator, left, right, .. } => Fact {
                origin: match (operator, self.origin(left), self.origin(right)) {
                    (Operator::Add, Origin::Const(table), _) if table.part.is_some() => {
                        Origin::Indexed(table)
                    }
                    (Operator::Add, _, Origin::Const(table)) if table.part.is_some() => {
                        Origin::Indexed(table)
                    }
                    _ => Origin::Unknown,
                },
                bound: self.result_bound(operator, left, right).unwrap_or(u32::MAX),
            },
            _ => NOTHING,
        };
        let defined = inst.defines();
        for reg in (0..16).filter(|&reg| defined.has(Reg(reg))) {
            self.0[usize::from(reg)] = fact;
        }
    }

    fn result_bound(&self, operator: Operator, left: Source, right: Source) -> Option<u32> {
        let (first, second): (u32, u32) = (self.bound(left), self.bound(right));
        let shift: Option<i32> = self.number(right).map(|count| count & 31);
        match operator {
            Operator::Add => first.checked_add(second),
            Operator::Multiply => first.checked_mul(second),
            Operator::And => Some(first.min(second)),
            Operator::Or | Operator::Xor => u32::MAX.checked_shr((first | second).leading_zeros()),
            Operator::ShiftLeft => first.checked_mul(1 << shift?),
            Operator::ShiftRight => Some(first >> shift.unwrap_or(0)),
            _ => None,
        }
    }
}
