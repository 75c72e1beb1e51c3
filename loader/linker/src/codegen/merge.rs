//! Merges loads or stores of neighbouring fullwords into LM, STM and XC.

use super::ir::{Function, Inst, Place, Reg, RegSet, Source, Width};

/// The most bytes that one XC clears.
const MAX_CLEAR: i32 = 256;

pub fn run(function: &mut Function) {
    let (mut merged, mut rest): (Vec<Inst>, &[Inst]) = (Vec::new(), &function.body);
    while !rest.is_empty() {
        let run: &[Inst];
        (run, rest) = rest.split_at(independent(rest).max(1));
        let mut sorted: Vec<Inst> = run.to_vec();
        sorted.sort_by_key(|inst| access(inst).map(|(place, _)| place.offset));
        let mut joined: Vec<Inst> = Vec::new();
        for inst in sorted {
            match joined.last_mut() {
                Some(last) if let Some(both) = join(last, &inst) => *last = both,
                _ => joined.push(inst),
            }
        }
        // A load that replaces the base register must stay last.
        joined.sort_by_key(|inst| inst.defines().meets(inst.uses()));
        merged.extend_from_slice(if joined.len() < run.len() { &joined } else { run });
    }
    function.body = merged;
}

/// The storage that a simple load or store touches, and its length.
fn access(inst: &Inst) -> Option<(Place, i32)> {
    match *inst {
        Inst::Move { from: Source::Mem(width, place), .. }
        | Inst::Store { width, place, from: Source::Reg(_) | Source::Const(_) }
            if place.is_plain() =>
        {
            Some((place, width.bytes()))
        }
        _ => None,
    }
}

/// The length of the run of loads, or of stores, from one base whose order does not matter.
fn independent(insts: &[Inst]) -> usize {
    let is_store = |inst: &Inst| matches!(inst, Inst::Store { .. });
    let commutes = |earlier: &Inst, later: &Inst| {
        let (Some((first, first_length)), Some((second, second_length))) =
            (access(earlier), access(later))
        else {
            return false;
        };
        let apart: bool = first.offset + first_length <= second.offset
            || second.offset + second_length <= first.offset;
        let changes: RegSet = earlier.defines();
        first.base == second.base
            && apart
            && is_store(earlier) == is_store(later)
            && !changes.meets(later.uses() | later.defines())
    };
    (0..insts.len())
        .take_while(|&count| insts[..count].iter().all(|earlier| commutes(earlier, &insts[count])))
        .count()
}

/// One instruction that does the work of two, of which `high` has the greater address.
fn join(low: &Inst, high: &Inst) -> Option<Inst> {
    let follows = |(first, last, place): (Reg, Reg, Place),
                   (next, _, next_place): (Reg, Reg, Place)| {
        let adjacent: bool =
            next.0 == last.0 + 1 && next_place == place.plus(4 * i32::from(next.0 - first.0));
        adjacent.then_some((first, next, place))
    };
    if let (Some(low), Some(high)) = (loaded(low), loaded(high)) {
        follows(low, high).map(|(first, last, place)| Inst::LoadMultiple { first, last, place })
    } else if let (Some(low), Some(high)) = (stored(low), stored(high)) {
        follows(low, high).map(|(first, last, place)| Inst::StoreMultiple { first, last, place })
    } else {
        let ((place, length), (next, more)) = (cleared(low)?, cleared(high)?);
        (next == place.plus(length) && length + more <= MAX_CLEAR)
            .then_some(Inst::Clear { place, length: (length + more) as u16 })
    }
}

fn loaded(inst: &Inst) -> Option<(Reg, Reg, Place)> {
    match *inst {
        Inst::Move { to, from: Source::Mem(Width::Word, place) } => Some((to, to, place)),
        Inst::LoadMultiple { first, last, place } => Some((first, last, place)),
        _ => None,
    }
}

fn stored(inst: &Inst) -> Option<(Reg, Reg, Place)> {
    match *inst {
        Inst::Store { width: Width::Word, place, from: Source::Reg(reg) } => {
            Some((reg, reg, place))
        }
        Inst::StoreMultiple { first, last, place } => Some((first, last, place)),
        _ => None,
    }
}

fn cleared(inst: &Inst) -> Option<(Place, i32)> {
    match *inst {
        Inst::Store { width, place, from } if from.number() == Some(0) => {
            Some((place, width.bytes()))
        }
        Inst::Clear { place, length } => Some((place, length.into())),
        _ => None,
    }
}
