//! Saves registers with one STM, and restores them with one LM.
//!
//! LLVM saves up to three of R14, R11 and R12, in that order downward from the top of the frame.
//! STM needs ascending order and a word for each register in between, R13 included. So the frame
//! grows, and its locals move down with R13. A function whose every use of R13 is not understood
//! is left as it is.

use std::ops::Range;

use super::ir::{FRAME, Function, Inst, LINK, Operator, Place, Reg, RegSet, STACK, Source, Width};

struct Frame {
    /// The bytes that LLVM allotted.
    size: i32,
    /// The registers that it saves, from the top down.
    saved: Vec<Reg>,
    first: Reg,
    last: Reg,
    /// Whether R11 holds the top.
    realigned: bool,
}

pub fn run(function: &mut Function) {
    if let Some(body) = Frame::of(&function.body).and_then(|frame| frame.rewrite(&function.body)) {
        function.body = body;
    }
}

impl Frame {
    fn of(body: &[Inst]) -> Option<Self> {
        let (start, size): (usize, i32) =
            body.iter().enumerate().find_map(|(index, inst)| match inst.as_increment() {
                Some((STACK, STACK, change @ -2047..0)) => Some((index + 1, -change)),
                _ => None,
            })?;
        let saves = body[start..].iter().zip(1..).map_while(|(inst, slot)| match *inst {
            Inst::Store {
                width: Width::Word,
                place,
                from: Source::Reg(reg @ (FRAME | Reg(12) | LINK)),
            } if place == Place::new(STACK, size - 4 * slot) => Some(reg),
            _ => None,
        });
        let saved: Vec<Reg> = saves.collect();
        let realigned: bool =
            body.get(start + saved.len())?.as_increment() == Some((FRAME, STACK, size));
        let (first, last): (Reg, Reg) = (*saved.iter().min()?, *saved.iter().max()?);
        (first != last).then_some(Self { size, saved, first, last, realigned })
    }

    /// The old offsets of the saved registers.
    fn slots(&self) -> Range<i32> {
        self.size - 4 * self.saved.len() as i32..self.size
    }

    fn growth(&self) -> i32 {
        4 * (i32::from(self.last.0 - self.first.0) + 1 - self.saved.len() as i32)
    }

    fn rewrite(&self, body: &[Inst]) -> Option<Vec<Inst>> {
        let slots = || {
            self.saved
                .iter()
                .zip(1..)
                .map(|(&reg, slot)| (reg, Place::new(STACK, self.size - 4 * slot)))
        };
        let saves = slots().map(|(reg, place)| Inst::Store {
            width: Width::Word,
            place,
            from: Source::Reg(reg),
        });
        let restores =
            slots().map(|(to, place)| Inst::Move { to, from: Source::Mem(Width::Word, place) });
        let prologue: Vec<Inst> =
            [Inst::increment(STACK, STACK, -self.size)].into_iter().chain(saves).collect();
        let epilogue: Vec<Inst> =
            restores.chain([Inst::increment(STACK, STACK, self.size)]).collect();
        let (first, last, place, size) = (
            self.first,
            self.last,
            Place::new(STACK, self.slots().start),
            self.size + self.growth(),
        );

        let (mut new, mut rest): (Vec<Inst>, &[Inst]) = (Vec::new(), body);
        while let Some((inst, next)) = rest.split_first() {
            rest = if let Some(next) = rest.strip_prefix(prologue.as_slice()) {
                new.extend([
                    Inst::increment(STACK, STACK, -size),
                    Inst::StoreMultiple { first, last, place },
                ]);
                next
            } else if let Some(next) = rest.strip_prefix(epilogue.as_slice()) {
                new.extend([
                    Inst::LoadMultiple { first, last, place },
                    Inst::increment(STACK, STACK, size),
                ]);
                next
            } else {
                new.push(self.adjusted(inst.clone())?);
                next
            };
        }
        Some(new)
    }

    /// An instruction of the body, as it must be in the grown frame.
    fn adjusted(&self, mut inst: Inst) -> Option<Inst> {
        let frame_registers: RegSet =
            RegSet::of(STACK) | if self.realigned { RegSet::of(FRAME) } else { RegSet::NONE };
        if !(inst.uses() | inst.defines()).meets(frame_registers) {
            return Some(inst);
        }
        let (realigned, size): (bool, i32) = (self.realigned, self.size + self.growth());
        match inst.as_increment() {
            Some((FRAME, STACK, by)) if realigned && by == self.size => {
                return Some(Inst::increment(FRAME, STACK, size));
            }
            Some((STACK, FRAME, by)) if realigned && by == -self.size => {
                return Some(Inst::increment(STACK, FRAME, -size));
            }
            Some((to, STACK, by)) => {
                return (to != STACK && by <= self.slots().start).then_some(inst);
            }
            _ => {}
        }
        let place: &mut Place = match &mut inst {
            Inst::Binary {
                operator: Operator::And, to: STACK, left: Source::Reg(STACK), ..
            } if realigned => return Some(inst),
            Inst::Move { to, from: Source::Mem(_, place) } if !frame_registers.has(*to) => place,
            Inst::Store { place, from, .. } if !from.uses().meets(frame_registers) => place,
            _ => return None,
        };
        match place.base {
            // Arguments that did not fit in registers lie above the top.
            FRAME if place.offset >= 0 => {}
            STACK if place.offset >= self.size && !realigned => place.offset += self.growth(),
            STACK if place.offset < self.slots().start => {}
            _ => return None,
        }
        Some(inst)
    }
}
