//! From lines to statements: comments, continuation, and the name, operation and operand fields.
//!
//! A line may be of any length, and is taken for a card only when it looks like one. A mark in
//! column 72 continues a line of at most 80 columns if the next starts in column 16. Columns 73
//! to 80 are a sequence field if the two before them are blank.

use alloc::borrow::Cow;
use alloc::string::String;
use core::iter::Peekable;
use core::str::Lines;

const LAST_COLUMN: usize = 71;
const CARD_COLUMNS: usize = 80;
const CONTINUATION_INDENT: &str = "               ";

/// One statement, with its continuation lines joined.
pub struct Statement<'a> {
    pub line: u32,
    text: Cow<'a, str>,
}

/// The parts of a statement. Each is empty if it is absent.
pub struct Fields<'a> {
    pub name: &'a str,
    pub operation: &'a str,
    /// The operands, and after them any remarks.
    pub rest: &'a str,
}

impl Statement<'_> {
    pub fn fields(&self) -> Fields<'_> {
        fn word(text: &str) -> (&str, &str) {
            let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            (word, rest.trim_start())
        }
        let (name, rest) = word(&self.text);
        let (operation, rest) = word(rest);
        Fields { name, operation, rest }
    }
}

/// The statements of a source text.
pub struct Statements<'a> {
    lines: Peekable<Lines<'a>>,
    line: u32,
}

impl<'a> Statements<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { lines: source.trim_start_matches('\u{FEFF}').lines().peekable(), line: 0 }
    }

    /// The next line without its card columns, and whether it is continued.
    fn next_line(&mut self) -> Option<(&'a str, bool)> {
        let line: &str = self.lines.next()?.trim_end();
        self.line += 1;
        let card =
            line.char_indices().nth(LAST_COLUMN).filter(|_| line.chars().count() <= CARD_COLUMNS);
        let Some((end, mark)) = card else { return Some((line, false)) };
        let next: Option<&str> =
            self.lines.peek().and_then(|next| next.strip_prefix(CONTINUATION_INDENT));
        let continued: bool = mark != ' ' && next.is_some_and(|next| !next.trim().is_empty());
        let sequenced: bool = mark == ' ' && line[..end].ends_with(' ');
        Some((if continued || sequenced { &line[..end] } else { line }, continued))
    }
}

impl<'a> Iterator for Statements<'a> {
    type Item = Statement<'a>;

    fn next(&mut self) -> Option<Statement<'a>> {
        loop {
            let (first, mut continued) = self.next_line()?;
            if first.starts_with('*') || first.starts_with(".*") || first.trim().is_empty() {
                continue;
            }
            let mut statement: Statement =
                Statement { line: self.line, text: Cow::Borrowed(first) };
            while continued {
                // Operands that pause at a comma resume on the next line, past the remarks.
                let rest: &str = statement.fields().rest;
                let operands: &str = operand_field(rest);
                let remarks: usize =
                    if operands.ends_with(',') { rest.len() - operands.len() } else { 0 };
                let text: &mut String = statement.text.to_mut();
                text.truncate(text.len() - remarks);
                let next: &str;
                (next, continued) = self.next_line()?;
                text.push_str(&next[CONTINUATION_INDENT.len()..]);
            }
            return Some(statement);
        }
    }
}

/// `rest` up to the first blank that is outside quotes.
fn operand_field(rest: &str) -> &str {
    let (mut quoted, mut previous): (bool, char) = (false, ' ');
    for (at, c) in rest.char_indices() {
        match c {
            '\'' if quoted || !previous.eq_ignore_ascii_case(&'L') => quoted = !quoted,
            _ if c.is_whitespace() && !quoted => return &rest[..at],
            _ => {}
        }
        previous = c;
    }
    rest
}
