//! Compiles hot blocks of the guest to host code, with Cranelift.
//!
//! A *unit* is the code for those instructions of one 2K block that have been seen to run. It is
//! kept by its logical address and the instructions' bytes, not by where they lie, so it serves
//! again when a program is paged in, swapped in or loaded anew.
//!
//! | step | module |
//! |---|---|
//! | Sample threaded code, to find what is hot | here |
//! | List the block's instructions, and guess where its branches go | [`plan`] |
//! | Write them in Cranelift's language | [`emit`] |
//! | Turn that into host code, on a thread of its own | [`backend`] |
//! | Open doors to the code, in a sheet that holds the same bytes | here |
//!
//! Compiled code does only the usual case of each instruction. For any other it leaves before it
//! has changed anything, and the interpreter starts the instruction again. What is too long to
//! write out, and the unusual case of LM, STM or a storage-to-storage instruction, is a call of the
//! interpreter's own function: see [`helpers`].

mod backend;
mod emit;
mod helpers;
mod plan;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use backend::{Backend, Unit, Worker};
use plan::Plan;

use super::exception::Trap;
use super::state::State;
use super::threaded::{self, enter, tag};
use crate::storage::code::{SHEET_SLOTS, SHEETS};
use crate::storage::{BLOCKS, Memory, block_of};

/// The instructions of threaded code between samples: a prime, so as not to keep step with a loop.
const PERIOD: u32 = 509;
// Threaded code is given all of a period at once, and its depth of calls is bounded by its fuel.
const _: () = assert!(PERIOD <= threaded::MOST_FUEL);
/// The samples that make a block hot. Each time a unit has to be made again, twice as many.
const HOT: u32 = 200;
const MOST_DOUBLINGS: u32 = 6;
/// The units kept for one logical block, which different programs may occupy.
const MOST_VERSIONS: usize = 12;
/// The units kept in all, in about 40M of the host's memory. Beyond that, all are given up but
/// those that sheets have.
const MOST_UNITS: usize = 1024;

/// When the guest's instructions are compiled to host code. A guest cannot tell.
///
/// On a host that Cranelift does not serve, or that refuses executable memory, nothing ever is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compilation {
    /// Once they have run often, by another thread.
    #[default]
    WhenHot,
    /// Never: the interpreter does everything.
    Never,
    /// Before they first run. This is slow, and serves to check the compiler.
    Always,
}

/// Why compiled code was left. The PSW says where to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    /// A branch went where the unit has no door.
    Branched,
    /// The next instruction is not the unit's, or the unit is no longer good.
    Left,
    /// There is too little fuel for the instructions after the next door.
    Spent,
    Trapped(Trap),
}

enum Means {
    None,
    Background(Worker),
    Immediate(Box<Backend>),
}

/// All the compiled code of one CPU.
pub(super) struct Compiler {
    means: Means,
    /// The instructions that threaded code may run before [`Compiler::sample`] is due.
    pub until_sample: u32,
    /// The samples in each logical block since it was last considered.
    heat: Vec<u32>,
    /// The units for each tag, the latest to be used first.
    versions: HashMap<u32, Vec<Arc<Unit>>>,
    units: usize,
    /// The tags for which Cranelift has refused a plan. They are left to the interpreter.
    refused: HashSet<u32>,
    /// The unit behind each sheet's doors, while they are open.
    installed: Vec<Option<Arc<Unit>>>,
    /// The instructions that compiled code has executed.
    pub executed: u64,
}

impl Compiler {
    pub fn new(when: Compilation) -> Compiler {
        Compiler {
            means: match when {
                Compilation::WhenHot => Means::Background(Worker::default()),
                Compilation::Never => Means::None,
                Compilation::Always => {
                    Backend::new(true).map(Box::new).map_or(Means::None, Means::Immediate)
                }
            },
            until_sample: 0,
            heat: vec![0; BLOCKS],
            versions: HashMap::new(),
            units: 0,
            refused: HashSet::new(),
            installed: vec![None; SHEETS],
            executed: 0,
        }
    }

    /// Runs from the door at slot `at`, from unit to unit. Gives the fuel that is left.
    #[inline]
    pub fn run(
        &mut self,
        cpu: &mut State,
        memory: &mut Memory,
        mut at: usize,
        given: u32,
    ) -> (u32, Reason) {
        let mut fuel: u32 = given;
        let reason: Reason = loop {
            let sheet: usize = at / SHEET_SLOTS;
            let unit: &Unit = self.installed[sheet].as_ref().expect("open doors have a unit");
            let reason: Reason;
            (fuel, reason) = unit.run(cpu, memory, sheet, fuel);
            let (Reason::Branched | Reason::Left) = reason else { break reason };
            let Some(next) = enter(cpu, cpu.address) else { break reason };
            if !threaded::is_at_door(cpu, memory, next) {
                memory.code.history[next].is_branched_to |= reason == Reason::Branched;
                break reason;
            }
            at = next;
        };
        self.executed += u64::from(given - fuel);
        (fuel, reason)
    }

    /// Notes that threaded code is about to run slot `at`, and says whether it now has new doors.
    #[cold]
    pub fn sample(&mut self, cpu: &State, memory: &mut Memory, at: usize) -> bool {
        let sheet: usize = at / SHEET_SLOTS;
        let tag: u32 = tag(cpu, &memory.code, sheet, cpu.address);
        self.until_sample = if let Means::Immediate(_) = self.means { 1 } else { PERIOD };
        if let Means::Background(worker) = &mut self.means
            && let Some(made) = worker.finished()
        {
            match made {
                Ok(unit) => self.keep(unit),
                Err(tag) => self.refused.extend([tag]),
            }
        }
        let is_installed: bool = self.install(memory, sheet, tag);
        let present: Option<&Unit> =
            self.installed[sheet].as_deref().filter(|_| memory.code.tags[sheet] == tag);
        let present: Option<&Plan> = present.map(|unit| &unit.plan);
        match &mut self.means {
            Means::None => false,
            Means::Background(worker) => {
                let heat: &mut u32 = &mut self.heat[block_of(cpu.address)];
                *heat = heat.saturating_add(1);
                let doublings: u32 = present.map_or(0, |plan| plan.generation.min(MOST_DOUBLINGS));
                if *heat >= HOT << doublings && worker.is_idle() && !self.refused.contains(&tag) {
                    *heat = 0;
                    if let Some(plan) = Plan::of(cpu, memory, sheet, present) {
                        worker.start(plan);
                    }
                }
                is_installed
            }
            Means::Immediate(_) if present.is_some_and(|plan| plan.has(at % SHEET_SLOTS)) => {
                self.until_sample = u32::from(!is_installed);
                is_installed
            }
            Means::Immediate(backend) => {
                plan::look_ahead(cpu, memory, at);
                if let Some(plan) = Plan::of(cpu, memory, sheet, present) {
                    match backend.compile(plan).expect("Cranelift takes what is emitted") {
                        Some(unit) => self.keep(unit),
                        None => self.means = Means::None,
                    }
                }
                let is_installed: bool = self.install(memory, sheet, tag);
                // Whatever follows the unit is to be sampled before it runs.
                self.until_sample = u32::from(!is_installed);
                is_installed
            }
        }
    }

    /// Adds a new unit, in place of any that it has outgrown.
    fn keep(&mut self, unit: Unit) {
        if self.units >= MOST_UNITS {
            self.versions.clear();
            self.units = 0;
        }
        let versions: &mut Vec<Arc<Unit>> = self.versions.entry(unit.plan.tag).or_default();
        self.units -= versions.len();
        versions.retain(|old| !unit.plan.covers(&old.plan));
        versions.truncate(MOST_VERSIONS - 1);
        versions.insert(0, Arc::new(unit));
        self.units += versions.len();
    }

    /// Gives a sheet the best unit that fits it, and says whether that is a change.
    fn install(&mut self, memory: &mut Memory, sheet: usize, tag: u32) -> bool {
        let Some(versions) = self.versions.get_mut(&tag) else { return false };
        let present: Option<&Arc<Unit>> =
            self.installed[sheet].as_ref().filter(|_| memory.code.tags[sheet] == tag);
        let mut better = versions
            .iter()
            .take_while(|unit| present.is_none_or(|present| !Arc::ptr_eq(unit, present)));
        let Some(place) = better.position(|unit| unit.plan.fits(memory, sheet)) else {
            return false;
        };
        versions[..=place].rotate_right(1);
        versions[0].plan.open_doors(&mut memory.code, sheet);
        self.installed[sheet] = Some(Arc::clone(&versions[0]));
        true
    }
}
