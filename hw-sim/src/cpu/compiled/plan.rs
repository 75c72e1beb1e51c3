//! What is to be compiled: a copy of a block's instructions, which another thread can work on.

use std::collections::BTreeMap;

use s370_isa::{Format, Op, instruction_length};

use crate::cpu::decode::{Text, decode};
use crate::cpu::instructions::is_ordinary;
use crate::cpu::psw::ADDRESS_MASK;
use crate::cpu::state::State;
use crate::cpu::threaded::{self, DOOR, OVERFLOW_MASK, UNDECODED};
use crate::storage::code::{CodeCache, SHEET_SLOTS, Slot};
use crate::storage::{BLOCK, Memory};

/// The most instructions from one door to the next. They are paid for together, so this is also
/// the most that threaded code has to run when the fuel is nearly spent.
const LONGEST_RUN: usize = 48;

/// A halfword's number in its block.
pub(super) type Place = usize;

/// How an instruction is carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// By code written for it, which depends on its bytes.
    Compiled(Op, Slot),
    /// By fetching it each time: it keeps changing, or it runs into the next block.
    Fetched,
    /// On the careful path.
    Careful,
}

/// One instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Step {
    pub kind: Kind,
    /// Its bytes, and zeros after them.
    text: Text,
    /// Where a branch with a displacement is expected to go.
    pub target: Option<Place>,
    pub has_door: bool,
}

impl Step {
    /// The instruction that is now in a slot.
    fn at(memory: &Memory, at: usize) -> Step {
        let mut text: Text = memory.read(memory.code.address_of(at));
        let length: usize = instruction_length(text[0]);
        text[length..].fill(0);
        let is_fetched: bool =
            memory.code.history[at].is_volatile() || at % SHEET_SLOTS + length / 2 > SHEET_SLOTS;
        let kind: Kind = match decode(text) {
            _ if is_fetched => Kind::Fetched,
            Some((op, slot)) if is_ordinary(op) => Kind::Compiled(op, slot),
            _ => Kind::Careful,
        };
        Step { kind, text, target: None, has_door: false }
    }

    pub fn length(&self) -> usize {
        instruction_length(self.text[0])
    }

    /// Whether compiled code may go from it straight to the next instruction.
    pub fn goes_on(&self) -> bool {
        match self.kind {
            Kind::Compiled(Op::BC, slot) => slot.r1 != 15,
            Kind::Compiled(Op::BCR, slot) => slot.r1 != 15 || slot.r2 == 0,
            Kind::Compiled(Op::BALR | Op::BASR, slot) => slot.r2 == 0,
            Kind::Compiled(Op::BAL | Op::BAS, _) | Kind::Careful => false,
            Kind::Compiled(..) | Kind::Fetched => true,
        }
    }

    /// If it is a branch with a displacement, its address under the present registers.
    fn branch_address(&self, cpu: &State) -> Option<u32> {
        let Kind::Compiled(op @ (Op::BC | Op::BCT | Op::BAL | Op::BAS | Op::BXH | Op::BXLE), slot) =
            self.kind
        else {
            return None;
        };
        let index: u32 =
            if op.format() == Format::Rx { cpu.general[usize::from(slot.r2)] } else { 0 };
        let base: u32 = cpu.general[usize::from(slot.base)];
        Some(base.wrapping_add(index).wrapping_add(slot.displacement.into()) & ADDRESS_MASK)
    }
}

/// The place of `address`, if it is in the block that the PSW points into.
fn place_of(cpu: &State, address: u32) -> Option<Place> {
    (address / BLOCK == cpu.address / BLOCK).then_some((address % BLOCK / 2) as usize)
}

/// Decodes the straight line of instructions from slot `at`, as if they had been run.
pub(super) fn look_ahead(cpu: &State, memory: &mut Memory, mut at: usize) {
    let first: usize = at - at % SHEET_SLOTS;
    while at < first + SHEET_SLOTS {
        if memory.code.slots[at].handler == UNDECODED {
            threaded::fill_slot(memory, at);
        }
        let step: Step = Step::at(memory, at);
        if let Some(target) = step.branch_address(cpu).and_then(|address| place_of(cpu, address)) {
            memory.code.history[first + target].is_branched_to = true;
        }
        if !step.goes_on() {
            break;
        }
        at += step.length() / 2;
    }
}

/// The instructions of one unit.
#[derive(Debug)]
pub(super) struct Plan {
    pub tag: u32,
    pub steps: BTreeMap<Place, Step>,
    /// How many units for this code have been made, with this one.
    pub generation: u32,
}

impl Plan {
    /// The plan for the sheet that the PSW points into, unless it adds nothing to the `present` one.
    pub fn of(cpu: &State, memory: &Memory, sheet: usize, present: Option<&Plan>) -> Option<Plan> {
        let (code, first): (&CodeCache, usize) = (&memory.code, sheet * SHEET_SLOTS);
        let before = |place: Place| present.and_then(|plan| plan.steps.get(&place));
        let has_run = |place: &Place| {
            code.slots[first + place].handler != UNDECODED || before(*place).is_some()
        };
        let is_landing = |place: &Place| {
            has_run(place)
                && (code.history[first + place].is_branched_to
                    || before(*place).is_some_and(|step| step.has_door))
        };
        let mut steps: BTreeMap<Place, Step> = BTreeMap::new();
        // For each place, how many instructions lead straight to it, and the run that it would end.
        let mut arrivals: Vec<(u8, usize)> = vec![(0, 0); SHEET_SLOTS + 3];
        for place in (0..SHEET_SLOTS).filter(has_run) {
            let mut step: Step = Step::at(memory, first + place);
            step.target = step.branch_address(cpu).and_then(|address| {
                let guesses: [Option<Place>; 3] = [
                    threaded::last_target(code, first + place).map(|at| at - first),
                    before(place).and_then(|step| step.target),
                    place_of(cpu, address),
                ];
                guesses.into_iter().flatten().find(is_landing)
            });
            let (ways, run): (u8, usize) = arrivals[place];
            step.has_door = is_landing(&place) || ways != 1 || run == LONGEST_RUN;
            if step.goes_on() {
                let next: &mut (u8, usize) = &mut arrivals[place + step.length() / 2];
                *next = (next.0 + 1, if step.has_door { 1 } else { run + 1 });
            }
            steps.insert(place, step);
        }
        let generation: u32 = present.map_or(1, |plan| plan.generation + 1);
        let is_new: bool = !steps.is_empty() && present.is_none_or(|plan| plan.steps != steps);
        is_new.then(|| Plan {
            tag: threaded::tag(cpu, code, sheet, cpu.address),
            steps,
            generation,
        })
    }

    /// The logical address of a place, which may be just beyond the block.
    pub fn address_of(&self, place: Place) -> u32 {
        (self.tag / BLOCK * BLOCK + 2 * place as u32) & ADDRESS_MASK
    }

    pub fn heeds_overflow_mask(&self) -> bool {
        self.tag & u32::from(OVERFLOW_MASK) != 0
    }

    pub fn has(&self, place: Place) -> bool {
        self.steps.contains_key(&place)
    }

    /// The places of the doors, in the order of their numbers from 1.
    pub fn doors(&self) -> impl Iterator<Item = Place> {
        self.steps.iter().filter(|(_, step)| step.has_door).map(|(&place, _)| place)
    }

    /// The instructions from a door to the next, or to where compiled code cannot go on.
    pub fn run_from(&self, door: Place) -> impl Iterator<Item = (Place, &Step)> {
        std::iter::successors(Some((door, &self.steps[&door])), |&(place, step)| {
            let next: Place = place + step.length() / 2;
            self.steps
                .get(&next)
                .filter(|after| step.goes_on() && !after.has_door)
                .map(|after| (next, after))
        })
    }

    /// Whether it has every instruction of another plan.
    pub fn covers(&self, other: &Plan) -> bool {
        other
            .steps
            .iter()
            .all(|(place, step)| self.steps.get(place).is_some_and(|own| own.text == step.text))
    }

    /// The instructions on whose bytes the unit depends.
    fn compiled(&self) -> impl Iterator<Item = (&Place, &Step)> {
        self.steps.iter().filter(|(_, step)| step.kind != Kind::Fetched)
    }

    /// Whether a sheet holds these instructions, and may be expected to keep them.
    pub fn fits(&self, memory: &Memory, sheet: usize) -> bool {
        let first: usize = sheet * SHEET_SLOTS;
        let bytes: &[u8] = &memory.bytes[memory.code.address_of(first) as usize..];
        self.compiled().all(|(&place, step)| {
            bytes[2 * place..]
                .iter()
                .zip(&step.text[..step.length()])
                .all(|(now, then)| now == then)
                && !memory.code.history[first + place].is_volatile()
        })
    }

    /// Leads threaded code into the unit, in a sheet that it [fits](Plan::fits).
    pub fn open_doors(&self, code: &mut CodeCache, sheet: usize) {
        let first: usize = sheet * SHEET_SLOTS;
        code.close_doors(sheet);
        self.compiled().for_each(|(place, step)| code.mark(first + place, step.length()));
        for (number, place) in (1..).zip(self.doors()) {
            code.doors[first + place] = number;
            code.slots[first + place].handler = DOOR;
        }
        code.tags[sheet] = self.tag;
    }
}
