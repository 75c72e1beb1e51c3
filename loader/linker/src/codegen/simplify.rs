//! Undoes what RV32E's short immediates forced on LLVM, and finds the table behind each jump.

use std::collections::BTreeSet;
use std::ops::Bound;

use super::facts::{Facts, Origin};
use super::ir::{Function, Inst, Label, Operator, Reg, STACK, Source, Tables, Test, Value};

pub fn run(function: &mut Function) {
    shorten_far_branches(&mut function.body);
    let table_starts: BTreeSet<Value> = function.body.iter().filter_map(constant).collect();
    let mut facts: Facts = Facts::new();
    for inst in &mut function.body {
        let table = |reg: Reg| match facts.origin(Source::Reg(reg)) {
            Origin::Element(start) => entries(&function.tables, &table_starts, start),
            _ => None,
        };
        match *inst {
            Inst::Binary { operator, to, left, right } => {
                *inst = binary(&facts, operator, to, left, right)
            }
            Inst::Switch { address, .. } if let Some(targets) = table(address) => {
                *inst = Inst::Switch { address, targets, certain: true };
            }
            _ => {}
        }
        facts.step(inst);
    }
}

fn constant(inst: &Inst) -> Option<Value> {
    match *inst {
        Inst::Move { from: Source::Const(value), .. } => Some(value),
        _ => None,
    }
}

/// The labels in the table at `start`, which ends where another begins.
fn entries(tables: &Tables, starts: &BTreeSet<Value>, start: Value) -> Option<Vec<Label>> {
    let end: Option<&Value> = starts
        .range((Bound::Excluded(start), Bound::Unbounded))
        .find(|next| tables.contains_key(next));
    let range = (Bound::Included(&start), end.map_or(Bound::Unbounded, Bound::Excluded));
    tables
        .contains_key(&start)
        .then(|| tables.range::<Value, _>(range).map(|(_, &label)| label).collect())
}

fn binary(facts: &Facts, operator: Operator, to: Reg, left: Source, right: Source) -> Inst {
    match (operator, facts.origin(left), facts.number(right)) {
        (Operator::Add, Origin::Const(value), Some(addend))
            if right.number().is_some() && addend != 0 =>
        {
            Inst::Move { to, from: Source::Const(value.plus(addend)) }
        }
        (Operator::Add, Origin::Const(value), Some(0))
            if left == Source::Reg(to) || value.part.is_some() =>
        {
            Inst::Move { to, from: Source::Const(value) }
        }
        (Operator::Add, _, Some(0)) => Inst::Move { to, from: left },
        // The size of a large frame must be plain to see.
        (Operator::Add, _, Some(size)) if let (STACK, Source::Reg(from)) = (to, left) => {
            Inst::increment(to, from, size)
        }
        (Operator::Subtract, _, Some(size)) if let (STACK, Source::Reg(from)) = (to, left) => {
            Inst::increment(to, from, size.wrapping_neg())
        }
        _ => Inst::Binary { operator, to, left, right },
    }
}

/// RV32E reaches a distant label by branching round a jump.
fn shorten_far_branches(body: &mut Vec<Inst>) {
    let mut shorter: Vec<Inst> = Vec::with_capacity(body.len());
    for inst in body.drain(..) {
        if let ([.., Inst::Branch { test, target }, Inst::Jump(far)], Inst::Label(next)) =
            (shorter.as_mut_slice(), &inst)
            && target == next
        {
            (*test, *target) = (Test { mask: test.mask.negated(), ..*test }, *far);
            shorter.pop();
        }
        shorter.push(inst);
    }
    *body = shorter;
}
