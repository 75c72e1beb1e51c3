//! An argument, parsed by a table. Blanks or commas separate its words, and quotes or parentheses
//! keep a word together. The required operands come first, so a file may have a keyword's name.

use super::Row;
use crate::prelude::*;
use core::str::FromStr;

const SEPARATORS: [char; 3] = [' ', ',', '\t'];

/// What was typed for each row of a table. Values keep their case.
///
/// Rows are asked for by their whole names. A name that the table lacks is a mistake in the
/// program, and panics.
#[derive(Clone, Debug)]
pub struct Operands {
    rows: Vec<Row>,
    typed: Vec<(Row, String)>,
}

impl Operands {
    pub(super) fn parse(rows: Vec<Row>, argument: &str) -> Result<Self, String> {
        let mut operands = Self { rows, typed: Vec::new() };
        let mut rest = argument.trim_ascii_end().trim_start_matches(SEPARATORS);
        while !rest.is_empty() {
            rest = operands.take(rest)?.trim_start_matches(SEPARATORS);
        }
        match operands.next_place().filter(|row| row.is_required()) {
            Some(row) => Err(format!("The operand '{}' is missing", row.name())),
            None => Ok(operands),
        }
    }

    /// Takes the first word of `text`, and gives what follows it.
    fn take<'a>(&mut self, text: &'a str) -> Result<&'a str, String> {
        let place = self.next_place();
        let (name, _) = text.split_once([' ', ',', '\t', '=', '(']).unwrap_or((text, ""));
        let keyword = self.rows.iter().copied().find(|row| row.accepts(name));
        let keyword = keyword.filter(|_| !place.is_some_and(Row::is_required));
        if let (None, Some(row)) = (keyword, place.filter(|row| row.takes_the_rest())) {
            self.typed.push((row, text.into()));
            return Ok("");
        }
        let (word, rest) = text.split_at(word_length(text)?);
        let after = &word[name.len().min(word.len())..];
        let value = after.strip_prefix('=').or_else(|| after.strip_prefix('(')?.strip_suffix(')'));
        let (row, value) = match keyword {
            Some(row) => (row, self.value_of(row, value, after)?),
            None => {
                let row = place.or_else(|| self.rows.iter().copied().find(|row| row.repeats()));
                let row = row.filter(|_| !after.starts_with('=') || word.starts_with('\''));
                let unknown = || format!("{} is not understood", word.to_ascii_uppercase());
                (row.ok_or_else(unknown)?, word)
            }
        };
        let quoted = value.strip_prefix('\'').and_then(|value| value.strip_suffix('\''));
        self.typed.push((row, quoted.map_or_else(|| value.into(), |v| v.replace("''", "'"))));
        Ok(rest)
    }

    fn value_of<'a>(
        &self,
        row: Row,
        value: Option<&'a str>,
        after: &str,
    ) -> Result<&'a str, String> {
        let fault = match value {
            _ if !row.takes_value() && after.is_empty() => return Ok(""),
            _ if !row.takes_value() => "takes no value",
            None | Some("") => "needs a value",
            Some(_) if self.is_given(row) && !row.repeats() => "is given twice",
            Some(value) => return Ok(value),
        };
        Err(format!("{} {fault}", row.name().to_ascii_uppercase()))
    }

    fn is_given(&self, row: Row) -> bool {
        self.typed.iter().any(|(given, _)| *given == row)
    }

    fn next_place(&self) -> Option<Row> {
        self.rows.iter().copied().find(|&row| !row.is_keyword() && !self.is_given(row))
    }

    /// Every value that was typed for this row.
    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let row = self.rows.iter().find(|row| row.name().eq_ignore_ascii_case(name));
        let row = *row.unwrap_or_else(|| panic!("the command's page has no row {name}"));
        self.typed.iter().filter(move |(given, _)| *given == row).map(|(_, value)| value.as_str())
    }

    /// The value of this row, if it was typed.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    /// The value of this row; empty if it was not typed.
    pub fn text(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    /// Whether this row was typed.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The number that was typed for this row, if one was.
    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>, String> {
        let wrong =
            |value: &str| format!("{name} cannot be {value}: it is a number, within limits");
        self.get(name).map(|value| value.parse().map_err(|_| wrong(value))).transpose()
    }
}

fn word_length(text: &str) -> Result<usize, String> {
    let (mut quoted, mut depth) = (false, 0usize);
    for (at, c) in text.char_indices() {
        match c {
            '\'' => quoted = !quoted,
            _ if quoted => {}
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ if depth == 0 && SEPARATORS.contains(&c) => return Ok(at),
            _ => {}
        }
    }
    if quoted || depth > 0 { Err(format!("{text} is not closed")) } else { Ok(text.len()) }
}
