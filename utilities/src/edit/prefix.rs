//! The commands that are typed over a line's number.
//!
//! They wait, each at its line, until those that belong together are all there: both ends of a
//! block, and the place for what is copied or moved.

use super::text::{Line, Text};
use core::ops::Range;
use music_rt::prelude::*;

const MOST_REPEATS: usize = 1000;

/// A command, as it was typed at the line with this number. 0 is above the first.
pub type Mark = (usize, String);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verb {
    Insert,
    Delete,
    Repeat,
    Copy,
    Move,
    After,
    Before,
}

/// The command in what a prefix area holds, once the digits of its `number` that are left are gone.
pub fn typed(area: &str, number: &str) -> String {
    let is_left = |&(at, c): &(usize, char)| {
        c.is_ascii_digit() && number.as_bytes().get(at) == Some(&(c as u8))
    };
    let mut kept: Vec<(usize, char)> = area.chars().enumerate().collect();
    while kept.pop_if(|last| is_left(last)).is_some() {}
    kept.into_iter()
        .skip_while(is_left)
        .map(|(_, c)| c.to_ascii_uppercase())
        .filter(|&c| c != ' ')
        .collect()
}

/// The verb, and its count or `None` for the end of a block.
fn parse(command: &str) -> Option<(Verb, Option<usize>)> {
    let letters = command.trim_matches(|c: char| c.is_ascii_digit());
    let digits = command.trim_matches(|c: char| c.is_ascii_alphabetic());
    let count = if digits.is_empty() {
        1
    } else {
        digits.parse().ok().filter(|n| (1..=MOST_REPEATS).contains(n))?
    };
    Some(match letters {
        "I" => (Verb::Insert, Some(count)),
        "D" => (Verb::Delete, Some(count)),
        "R" => (Verb::Repeat, Some(count)),
        "C" => (Verb::Copy, Some(count)),
        "M" => (Verb::Move, Some(count)),
        "A" => (Verb::After, Some(1)),
        "B" => (Verb::Before, Some(1)),
        "DD" => (Verb::Delete, None),
        "CC" => (Verb::Copy, None),
        "MM" => (Verb::Move, None),
        _ => return None,
    })
}

/// Obeys the marks if they are complete, and gives the number of a line that awaits typing if
/// there is one. Otherwise they stay, and the error says why.
pub fn obey(marks: &mut Vec<Mark>, text: &mut Text) -> Result<Option<usize>, String> {
    marks.retain(|mark| mark.0 <= text.lines().len());
    marks.sort();
    let (mut edits, mut source, mut target) = (Vec::<(Range<usize>, Vec<Line>)>::new(), None, None);
    let (mut rest, mut inserted) = (marks.iter(), None);
    while let Some((number, command)) = rest.next() {
        let (verb, count) = parse(command)
            .ok_or_else(|| format!("{command} is not I, D, R, C, M, DD, CC, MM, A or B"))?;
        let start = match verb {
            Verb::Insert | Verb::After => *number,
            _ => number.checked_sub(1).ok_or("Only I and A can be typed above the first line")?,
        };
        let end = match count {
            Some(count) => text.lines().len().min(start + count),
            None => {
                rest.next()
                    .filter(|end| end.1 == *command)
                    .ok_or_else(|| format!("{command} awaits the other end of its block"))?
                    .0
            }
        };
        let is_second = match verb {
            Verb::After | Verb::Before => target.replace(start).is_some(),
            Verb::Copy | Verb::Move => source.replace(start..end).is_some(),
            _ => false,
        };
        match verb {
            _ if is_second => return Err("Copy or move one thing at a time".into()),
            Verb::Insert => edits.push((start..start, vec![Line::default(); count.unwrap_or(1)])),
            Verb::Repeat => edits.push((
                start + 1..start + 1,
                vec![text.lines()[start].clone(); count.unwrap_or(1)],
            )),
            Verb::Delete | Verb::Move => edits.push((start..end, Vec::new())),
            Verb::Copy | Verb::After | Verb::Before => {}
        }
        inserted = inserted.or((verb == Verb::Insert).then_some(start));
    }
    match (source, target) {
        (Some(lines), Some(at)) => edits.push((at..at, text.copy(lines)?)),
        (Some(_), None) => {
            return Err("Type A or B at the line that they are to come after or before".into());
        }
        (None, Some(_)) => {
            return Err("Type C, M, CC or MM at the lines that are to come here".into());
        }
        (None, None) => {}
    }
    edits.sort_by_key(|(lines, _)| (lines.start, lines.end));
    if edits.windows(2).any(|pair| pair[0].0.end > pair[1].0.start) {
        return Err("One of the commands is inside the lines of another".into());
    }
    marks.clear();
    let shift = |at: usize| {
        edits
            .iter()
            .filter(|edit| edit.0.start < at)
            .fold(at + 1, |n, edit| n + edit.1.len() - edit.0.len())
    };
    let inserted = inserted.map(shift);
    edits.into_iter().rev().try_for_each(|(lines, new)| text.splice(lines, new))?;
    Ok(inserted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use music_abi::Ebcdic;

    /// Each letter is a line, and an empty line is a dot.
    fn after(marks: &[(usize, &str)]) -> Result<String, String> {
        let mut text = Text::new(80);
        text.splice(0..0, b"abcdef".map(|c| Line::from([Ebcdic::of(c)])).into()).unwrap();
        obey(&mut marks.iter().map(|&(at, command)| (at, command.into())).collect(), &mut text)?;
        Ok(text.lines().iter().map(|line| line.first().map_or('.', |c| c.to_char())).collect())
    }

    #[test]
    fn commands_act_on_the_lines_that_they_were_typed_at() {
        assert_eq!(after(&[(0, "I"), (2, "D2"), (5, "2R")]).unwrap(), ".adeeef");
        assert_eq!(after(&[(1, "MM"), (2, "MM"), (6, "A")]).unwrap(), "cdefab");
        assert_eq!(after(&[(5, "C9"), (1, "B"), (2, "DD"), (4, "DD")]).unwrap(), "efaef");
    }

    #[test]
    fn what_is_incomplete_or_overlaps_changes_nothing() {
        for marks in
            [&[(1, "DD")][..], &[(1, "C")], &[(1, "M3"), (2, "A")], &[(0, "D")], &[(1, "X")]]
        {
            assert!(after(marks).is_err());
        }
    }

    #[test]
    fn the_digits_that_were_not_typed_over_do_not_count() {
        assert_eq!(
            ["d0012", "d3012", "00d12", "i    "].map(|area| typed(area, "00012")),
            ["D", "D3", "D", "I"]
        );
    }
}
