//! Which registers hold values that are still needed.
//!
//! An object file does not say how many arguments a function takes, whether it gives a result or
//! whether it returns at all, so all three are worked out over the whole program.

use std::collections::{HashMap, HashSet};

use super::ir::{Callee, Function, Inst, Label, RegSet, STACK, Source};
use crate::program::PartId;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Summary {
    /// The registers that it reads before setting them.
    arguments: RegSet,
    returns: bool,
}

/// What must be assumed of assembler routines and of calls through pointers.
const ANY: Summary = Summary { arguments: RegSet::ARGUMENTS, returns: true };

pub struct Summaries(HashMap<PartId, Summary>);

impl Summaries {
    /// Starts from "needs nothing and never returns", and weakens that until it holds.
    pub fn of(functions: &[Function]) -> Self {
        let mut all: Self =
            Self(functions.iter().map(|function| (function.id, Summary::default())).collect());
        let mut callers: HashMap<PartId, Vec<usize>> = HashMap::new();
        for (index, function) in functions.iter().enumerate() {
            function
                .body
                .iter()
                .filter_map(direct_callee)
                .for_each(|callee| callers.entry(callee).or_default().push(index));
        }
        let mut stale: std::collections::BTreeSet<usize> = (0..functions.len()).collect();
        while let Some(index) = stale.pop_last() {
            let function: &Function = &functions[index];
            let summary: Summary = all.summarize(&function.body);
            if all.0.insert(function.id, summary) != Some(summary) {
                stale.extend(callers.get(&function.id).into_iter().flatten());
            }
        }
        all
    }

    fn callee(&self, callee: Callee) -> Summary {
        match callee {
            Callee::Direct(value) => {
                value.part.and_then(|part| self.0.get(&part)).copied().unwrap_or(ANY)
            }
            Callee::Register(_) => ANY,
        }
    }

    fn falls_through(&self, inst: &Inst) -> bool {
        match *inst {
            Inst::Call { callee, .. } => self.callee(callee).returns,
            _ => inst.falls_through(),
        }
    }

    fn summarize(&self, body: &[Inst]) -> Summary {
        let returns = |inst: &Inst| match *inst {
            Inst::TailCall(callee) => self.callee(callee).returns,
            _ => matches!(inst, Inst::Return | Inst::Switch { certain: false, .. }),
        };
        Summary {
            arguments: self.live(body)[0] & RegSet::VOLATILE,
            returns: body
                .iter()
                .zip(self.reachable(body))
                .any(|(inst, reachable)| reachable && returns(inst)),
        }
    }

    /// Whether control can come to each instruction.
    fn reachable(&self, body: &[Inst]) -> Vec<bool> {
        let mut labels: HashSet<Label> = HashSet::new();
        loop {
            let (known, mut reached): (usize, bool) = (labels.len(), true);
            let visit = |inst: &Inst| {
                let here: bool =
                    reached || matches!(inst, Inst::Label(label) if labels.contains(label));
                if here {
                    labels.extend(inst.targets());
                }
                reached = here && self.falls_through(inst);
                here
            };
            let reachable: Vec<bool> = body.iter().map(visit).collect();
            if labels.len() == known {
                return reachable;
            }
        }
    }

    /// The registers that are live before each instruction, and last an empty set for the end.
    pub fn live(&self, body: &[Inst]) -> Vec<RegSet> {
        let position: HashMap<Label, usize> = positions(body);
        let mut before: Vec<RegSet> = vec![RegSet::NONE; body.len() + 1];
        let mut changed: bool = true;
        while std::mem::take(&mut changed) {
            for (index, inst) in body.iter().enumerate().rev() {
                let next: RegSet =
                    if self.falls_through(inst) { before[index + 1] } else { RegSet::NONE };
                let after: RegSet = inst
                    .targets()
                    .iter()
                    .fold(next, |live, target| live | before[position[target]]);
                let live: RegSet = (after - inst.defines()) | inst.uses() | self.implied_uses(inst);
                changed |= std::mem::replace(&mut before[index], live) != live;
            }
        }
        before
    }

    fn implied_uses(&self, inst: &Inst) -> RegSet {
        match *inst {
            Inst::Call { callee, .. } => self.callee(callee).arguments | RegSet::of(STACK),
            Inst::TailCall(callee) => self.callee(callee).arguments | RegSet::RESTORED,
            Inst::Switch { certain: false, .. } => RegSet::ARGUMENTS | RegSet::RESTORED,
            Inst::Return => RegSet::RESULTS | RegSet::RESTORED,
            _ => RegSet::NONE,
        }
    }
}

fn direct_callee(inst: &Inst) -> Option<PartId> {
    match inst {
        Inst::Call { callee: Callee::Direct(value), .. }
        | Inst::TailCall(Callee::Direct(value)) => value.part,
        _ => None,
    }
}

/// The index of each label.
pub fn positions(body: &[Inst]) -> HashMap<Label, usize> {
    let label = |(index, inst): (usize, &Inst)| {
        if let Inst::Label(label) = inst { Some((*label, index)) } else { None }
    };
    body.iter().enumerate().filter_map(label).collect()
}

/// Marks the calls that never return, and drops unreachable code, unused labels and unused constants.
pub fn prune(function: &mut Function, summaries: &Summaries) {
    let (live, reachable): (Vec<RegSet>, Vec<bool>) =
        (summaries.live(&function.body), summaries.reachable(&function.body));
    let targets = function.body.iter().flat_map(Inst::targets);
    let labels: HashSet<Label> = targets.chain(function.tables.values()).copied().collect();
    let mut index: usize = 0;
    function.body.retain_mut(|inst| {
        index += 1;
        match inst {
            Inst::Label(label) => return labels.contains(label),
            Inst::Move { to, from: Source::Const(_) } if !live[index].has(*to) => return false,
            Inst::Call { callee, returns } => *returns = summaries.callee(*callee).returns,
            _ => {}
        }
        reachable[index - 1]
    });
}
