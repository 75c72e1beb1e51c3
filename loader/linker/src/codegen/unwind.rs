//! Works out, for each instruction, how a backtrace finds the caller from there.

use std::collections::HashMap;

use music_abi::module::FrameRule;

use super::ir::{FRAME, Inst, LINK, Label, Place, Reg, STACK, Source, Width};

/// Saved registers lie within this many fullwords of the top.
const SAVE_AREA: i32 = 4;

#[derive(Clone, Copy)]
struct State {
    /// The bytes from R13 to the top; unknown once the stack has been realigned.
    depth: Option<i32>,
    rule: FrameRule,
}

impl State {
    fn entry() -> Self {
        Self { depth: Some(0), rule: FrameRule::default() }
    }

    fn after(mut self, inst: &Inst) -> Self {
        match *inst {
            Inst::Store { width: Width::Word, place, from: Source::Reg(reg) } => {
                self.save(reg, place)
            }
            Inst::StoreMultiple { first, last, place } => {
                (first.0..=last.0)
                    .zip(0..)
                    .for_each(|(reg, word)| self.save(Reg(reg), place.plus(4 * word)));
            }
            _ if inst.defines().has(STACK) => {
                self.depth = match inst.as_increment() {
                    Some((_, STACK, by)) => self.depth.map(|depth| depth - by),
                    Some((_, FRAME, by)) => Some(-by),
                    _ => None,
                };
                let words: Option<u16> = self.depth.and_then(|depth| (depth / 4).try_into().ok());
                self.rule.size = words.unwrap_or(FrameRule::TOP_IN_R11).into();
            }
            _ => {}
        }
        if self.depth == Some(0) { Self::entry() } else { self }
    }

    /// The first store of R14 or R11 near the top is the prologue's.
    fn save(&mut self, reg: Reg, place: Place) {
        let slot: &mut u8 = match reg {
            LINK => &mut self.rule.return_slot,
            FRAME => &mut self.rule.r11_slot,
            _ => return,
        };
        let words: i32 = self.depth.map_or(0, |depth| (depth - place.offset) / 4);
        if *slot == 0 && place.base == STACK && (1..=SAVE_AREA).contains(&words) {
            *slot = words as u8;
        }
    }
}

/// The rule that holds before each instruction.
pub fn rules(body: &[Inst]) -> Vec<FrameRule> {
    let mut labels: HashMap<Label, State> = HashMap::new();
    loop {
        let (known, mut state): (usize, Option<State>) = (labels.len(), Some(State::entry()));
        let visit = |inst: &Inst| {
            if let Inst::Label(label) = inst {
                // A branch is the better witness: what falls in may follow a call that never returns.
                state = labels.get(label).copied().or(state);
            }
            let Some(here) = state else { return FrameRule::default() };
            for &target in inst.targets() {
                labels.entry(target).or_insert(here);
            }
            state = inst.falls_through().then(|| here.after(inst));
            here.rule
        };
        let rules: Vec<FrameRule> = body.iter().map(visit).collect();
        if labels.len() == known {
            return rules;
        }
    }
}
