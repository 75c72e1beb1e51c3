//! Cuts a function into segments, each short enough to reach its literals from one base.

use std::collections::HashSet;

use music_abi::module::FrameRule;

use super::code::{Item, Literal};
use super::ir::{Callee, Label, Tables};

/// The reach of a displacement, less room for alignment and for the jump to the next segment.
const CAPACITY: u32 = 4096 - 32;
/// A stub for a branch to another segment, and its literal.
const FAR_BRANCH: u32 = 12;
/// The code by which a jump table enters a segment.
const TABLE_ENTRY: u32 = 10;
/// The load that sets the base again after a call.
const RELOAD: u32 = 4;
/// Labels from here on start segments.
const FIRST_CUT_LABEL: u32 = 1 << 30;

pub struct Segments {
    pub segments: Vec<Vec<Item>>,
    /// The labels that jump tables name.
    pub entries: HashSet<Label>,
}

/// An upper bound on the size of the segment being filled.
#[derive(Default)]
struct Estimate {
    bytes: u32,
    literals: HashSet<Literal>,
    placed: HashSet<Label>,
    /// Labels that are branched to, and may turn out to be elsewhere.
    awaited: HashSet<Label>,
}

impl Estimate {
    fn add(&mut self, item: Item, entries: &HashSet<Label>) {
        self.bytes += match item {
            Item::Label(label) => {
                self.placed.insert(label);
                self.awaited.remove(&label);
                if entries.contains(&label) { TABLE_ENTRY } else { 0 }
            }
            Item::Branch(_, target) => {
                if !self.placed.contains(&target) {
                    self.awaited.insert(target);
                }
                4
            }
            Item::Plain(instruction) | Item::Dispatch(instruction) => {
                instruction.op().length() as u32
            }
            Item::WithLiteral(instruction, literal) => {
                instruction.op().length() as u32 + self.literal(literal)
            }
            Item::Call { callee, .. } | Item::TailCall(callee) => match callee {
                Callee::Direct(value) => 6 + RELOAD + self.literal(Literal::Word(value)),
                Callee::Register(_) => 4 + RELOAD,
            },
            Item::Leave(_) => 2,
            Item::LinkLost | Item::Rule(_) => 0,
        };
    }

    fn literal(&mut self, literal: Literal) -> u32 {
        if self.literals.insert(literal) { literal.size() } else { 0 }
    }

    fn is_full(&self) -> bool {
        self.bytes + FAR_BRANCH * self.awaited.len() as u32 > CAPACITY
    }
}

pub fn cut(items: Vec<Item>, tables: &Tables) -> Segments {
    let entries: HashSet<Label> = tables.values().copied().collect();
    let (mut segments, mut current): (Vec<Vec<Item>>, Vec<Item>) = (Vec::new(), Vec::new());
    let (mut estimate, mut rule): (Estimate, FrameRule) = Default::default();
    for item in items {
        estimate.add(item, &entries);
        if estimate.is_full() {
            let next: Label = Label(FIRST_CUT_LABEL + segments.len() as u32);
            if current.last().is_none_or(Item::falls_through) {
                current.push(Item::jump(next));
            }
            segments
                .push(std::mem::replace(&mut current, vec![Item::Label(next), Item::Rule(rule)]));
            estimate = Estimate::default();
            estimate.add(item, &entries);
        }
        if let Item::Rule(new) = item {
            rule = new;
        }
        current.push(item);
    }
    segments.push(current);
    Segments { segments, entries }
}
