//! /LIST and /DISPLAY.

use crate::program::Outcome;
use core::ops::RangeInclusive;
use music_abi::ebcdic::{Line, trim_end};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::usage::Usage;
use music_rt::{terminal, usage};

pub fn list() -> Outcome {
    show(usage!("list"), false)
}

pub fn display() -> Outcome {
    show(usage!("display"), true)
}

/// A line's number, from 1. `LAST` stands for all that remain.
fn line_number(word: &str) -> Result<u32, String> {
    let number = if word.eq_ignore_ascii_case("LAST") { Some(u32::MAX) } else { word.parse().ok() };
    number.filter(|&number| number != 0).ok_or(format!("{word} is not a line number, or LAST"))
}

/// `10 20`, `10-20`, `10` alone for that line, or nothing for all.
fn range(first: Option<&str>, last: Option<&str>) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = match (first, last) {
        (None, _) => return Ok(1..=u32::MAX),
        (Some(first), Some(last)) => (first, last),
        (Some(only), None) => only.split_once('-').unwrap_or((only, only)),
    };
    let lines = line_number(first)?..=line_number(last)?;
    if lines.is_empty() { Err(format!("Line {first} comes after line {last}")) } else { Ok(lines) }
}

fn show(usage: Usage, numbered: bool) -> Outcome {
    let typed = usage.operands()?;
    let name = typed.get("name").filter(|&name| name != "*");
    let open = || name.map_or_else(super::open_input, |name| Ok(File::open(name)?));
    let mut lines = range(typed.get("first"), typed.get("last"))?;
    if *lines.start() == u32::MAX {
        lines = copy_out(open()?, lines, numbered)?..=u32::MAX;
    }
    match copy_out(open()?, lines.clone(), numbered)? {
        count if count < *lines.start() && typed.has("first") => {
            Err(format!("There is no line {}: the file has {count}", lines.start()).into())
        }
        _ => Ok(()),
    }
}

/// Shows these lines, and gives the number of the last that was read.
fn copy_out(mut file: File, lines: RangeInclusive<u32>, numbered: bool) -> Outcome<u32> {
    let mut number = 0;
    while number < *lines.end()
        && let Some(record) = file.read_record()?
    {
        number += 1;
        if number >= *lines.start() && numbered {
            let margin = Line::<12>::format(format_args!("{number:04} "));
            terminal::write_line(trim_end(&[&margin, record].concat()));
        } else if number >= *lines.start() {
            terminal::write_line(trim_end(record));
        }
    }
    file.close()?;
    Ok(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_several_forms() {
        assert_eq!(range(Some("3"), Some("last")), Ok(3..=u32::MAX));
        assert_eq!(range(Some("3-5"), None), Ok(3..=5));
        assert_eq!(range(Some("3"), None), Ok(3..=3));
        assert_eq!(range(Some("5-3"), None).unwrap_err(), "Line 5 comes after line 3");
        assert_eq!(range(Some("0"), None).unwrap_err(), "0 is not a line number, or LAST");
    }
}
