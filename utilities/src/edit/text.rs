//! The lines being edited, and how to undo what has been done to them.

use alloc::collections::VecDeque;
use core::ops::Range;
use music_abi::Ebcdic;
use music_abi::ebcdic::trim_end;
use music_rt::prelude::*;

/// A line, without trailing blanks.
pub type Line = Box<[Ebcdic]>;

/// What a region can spare for lines and their undoing.
const MOST_BYTES: usize = 2_100_000;
/// What a line costs besides its characters, in the heap and in the list of lines.
const OVERHEAD: usize = 20;
const MOST_LINES: usize = 50_000;
const MOST_UNDOS: usize = 1000;
/// Where the sequence field of a card starts, and where it ends.
const SEQUENCE: Range<usize> = 72..80;

/// So many lines at a place have taken the place of these.
struct Change {
    at: usize,
    inserted: usize,
    removed: Vec<Line>,
}

/// A file's lines.
pub struct Text {
    lines: Vec<Line>,
    /// For each command, oldest first, its changes.
    undo: VecDeque<Vec<Change>>,
    /// The changes of the command in progress, unless they are too many to keep.
    pending: Option<Vec<Change>>,
    bytes: usize,
    /// The most characters in a line.
    pub widest: usize,
    /// Whether it differs from what was last stored.
    pub is_changed: bool,
}

fn cost(lines: &[Line]) -> usize {
    lines.iter().map(|line| line.len() + OVERHEAD).sum()
}

fn cost_of(changes: &[Change]) -> usize {
    changes.iter().map(|change| cost(&change.removed) + 3 * OVERHEAD).sum()
}

/// A line with these characters.
pub fn line(text: &[Ebcdic]) -> Line {
    trim_end(text).into()
}

/// A line's own text, and its sequence field if it has one: columns 73 to 80, ending in digits.
pub fn split_sequence(line: &[Ebcdic]) -> (&[Ebcdic], &[Ebcdic]) {
    let is_numbered = line.len() == SEQUENCE.end
        && line[SEQUENCE.end - 3..].iter().all(|c| c.latin1().is_ascii_digit());
    if is_numbered { (trim_end(&line[..SEQUENCE.start]), &line[SEQUENCE]) } else { (line, &[]) }
}

/// The line with other text, and with its sequence field where it was.
pub fn rewrite(old: &[Ebcdic], text: &[Ebcdic]) -> Result<Line, &'static str> {
    let (text, sequence) = (trim_end(text), split_sequence(old).1);
    if sequence.is_empty() {
        return Ok(text.into());
    }
    let gap = SEQUENCE
        .start
        .checked_sub(text.len())
        .ok_or("The line would run into its sequence field")?;
    Ok(text
        .iter()
        .chain(core::iter::repeat_n(&Ebcdic::BLANK, gap))
        .chain(sequence)
        .copied()
        .collect())
}

impl Text {
    /// No lines yet.
    pub fn new(widest: usize) -> Self {
        // The list never moves, so its pages are touched only as they are used.
        let lines = Vec::with_capacity(MOST_LINES);
        Self { lines, undo: VecDeque::new(), pending: None, bytes: 0, widest, is_changed: false }
    }

    /// The lines.
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// A copy of some lines, if there is room for one.
    pub fn copy(&mut self, lines: Range<usize>) -> Result<Vec<Line>, &'static str> {
        let needed = cost(&self.lines[lines.clone()]);
        while self.bytes + needed > MOST_BYTES && self.forget_oldest() {}
        (self.bytes + needed <= MOST_BYTES)
            .then(|| self.lines[lines].to_vec())
            .ok_or("The editor has no room for a copy of so many lines")
    }

    /// Starts a command, whose changes UNDO takes back together.
    pub fn begin(&mut self) {
        self.undo.extend(self.pending.replace(Vec::new()).filter(|changes| !changes.is_empty()));
        if self.undo.len() > MOST_UNDOS {
            self.forget_oldest();
        }
    }

    fn forget_oldest(&mut self) -> bool {
        let oldest = self.undo.pop_front().or_else(|| self.pending.take());
        oldest.map(|changes| self.bytes -= cost_of(&changes)).is_some()
    }

    /// Puts `new` in the place of some lines, or changes nothing and says why.
    pub fn splice(&mut self, old: Range<usize>, new: Vec<Line>) -> Result<(), String> {
        if new.iter().any(|line| line.len() > self.widest) {
            return Err(format!("A line of this file has at most {} characters", self.widest));
        }
        let added = cost(&new);
        while self.bytes + added > MOST_BYTES && self.forget_oldest() {}
        if added != 0 && self.bytes + added > MOST_BYTES
            || self.lines.len() - old.len() + new.len() > MOST_LINES
        {
            return Err(format!("The editor holds at most {MOST_LINES} lines, or about 2 MB"));
        }
        let (at, inserted) = (old.start, new.len());
        let removed: Vec<Line> = self.lines.splice(old, new).collect();
        (self.bytes, self.is_changed) = (self.bytes + added, true);
        match &mut self.pending {
            Some(changes) => {
                self.bytes += 3 * OVERHEAD;
                changes.push(Change { at, inserted, removed });
            }
            None => self.bytes -= cost(&removed),
        }
        Ok(())
    }

    /// Takes back the last command that changed anything, and gives the place of its first change.
    pub fn undo(&mut self) -> Option<usize> {
        self.begin();
        let changes = self.undo.pop_back()?;
        let first = changes.first()?.at;
        for Change { at, inserted, removed } in changes.into_iter().rev() {
            let gone: Vec<Line> = self.lines.splice(at..at + inserted, removed).collect();
            self.bytes -= cost(&gone) + 3 * OVERHEAD;
        }
        self.is_changed = true;
        Some(first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(text: &str) -> Line {
        text.chars().map(Ebcdic::lossy).collect()
    }

    #[test]
    fn any_commands_are_undone_in_turn() {
        let (mut text, mut states, mut seed) = (Text::new(80), Vec::new(), 7_usize);
        let mut random = |below: usize| {
            seed = seed.wrapping_mul(1_103_515_245).wrapping_add(12_345) % (1 << 31);
            (seed >> 8) % below
        };
        for command in 0..300 {
            states.push(text.lines().to_vec());
            text.begin();
            for _ in 0..=random(3) {
                let start = random(text.lines().len() + 1);
                let end = text.lines().len().min(start + random(3));
                text.splice(start..end, vec![of(&command.to_string()); random(4)]).unwrap();
            }
        }
        while let Some(state) = states.pop() {
            text.undo().unwrap();
            assert_eq!(text.lines(), state);
        }
        assert_eq!((text.undo(), text.bytes), (None, 0));
    }

    #[test]
    fn a_sequence_field_stays_in_its_columns() {
        let card = of(&format!("{:72}PROG0010", "OLD TEXT"));
        assert_eq!(rewrite(&card, &of("NEW")), Ok(of(&format!("{:72}PROG0010", "NEW"))));
        assert!(rewrite(&card, &of(&"X".repeat(73))).is_err());
    }
}
