//! From lines to statements: comments, continuation, and the name, operation and operand fields.
//!
//! A line may be of any length, and is taken for a card only when it looks like one. A mark in
//! column 72 continues a line of at most 80 columns if the next starts in column 16. Columns 73
//! to 80 are a sequence field if the two before them are blank.

use crate::cursor::in_symbol;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::iter::Peekable;
use core::str::Lines;

const LAST_COLUMN: usize = 71;
const CARD_COLUMNS: usize = 80;
const CONTINUATION_INDENT: &str = "               ";

/// One statement, with its continuation lines joined.
#[derive(Clone)]
pub struct Statement {
    /// Its first line; or, if it is not in the source, that of the statement that led to it.
    pub line: u32,
    /// Without its remarks.
    pub text: Rc<str>,
    pub is_generated: bool,
}

/// The parts of a statement. Each is empty if it is absent.
pub struct Fields<'a> {
    pub name: &'a str,
    pub operation: &'a str,
    /// The operands, and after them any remarks.
    pub rest: &'a str,
}

impl Statement {
    pub fn fields(&self) -> Fields<'_> {
        Fields::of(&self.text)
    }
}

impl<'a> Fields<'a> {
    fn of(text: &'a str) -> Self {
        fn word(text: &str) -> (&str, &str) {
            let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            (word, rest.trim_start())
        }
        let (name, rest) = word(text);
        let (operation, rest) = word(rest);
        Self { name, operation, rest }
    }

    fn operands(&self) -> &'a str {
        operand_field(self.rest, is_conditional(self.operation))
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

impl Iterator for Statements<'_> {
    type Item = Statement;

    fn next(&mut self) -> Option<Statement> {
        loop {
            let (first, mut continued) = self.next_line()?;
            if first.starts_with('*') || first.starts_with(".*") || first.trim().is_empty() {
                continue;
            }
            let (line, mut text): (u32, String) = (self.line, first.into());
            while continued {
                // Operands that pause at a comma resume on the next line, past the remarks.
                let fields: Fields = Fields::of(&text);
                let operands: &str = fields.operands();
                let remarks: usize =
                    if operands.ends_with(',') { fields.rest.len() - operands.len() } else { 0 };
                text.truncate(text.len() - remarks);
                let next: &str;
                (next, continued) = self.next_line()?;
                text.push_str(&next[CONTINUATION_INDENT.len()..]);
            }
            let fields: Fields = Fields::of(&text);
            let text: String = [fields.name, fields.operation, fields.operands()].join(" ");
            return Some(Statement { line, text: text.into(), is_generated: false });
        }
    }
}

/// Whether the operands are expressions, which may have blanks inside parentheses.
pub fn is_conditional(operation: &str) -> bool {
    ["AIF", "AGO", "SETA", "SETB", "SETC"].iter().any(|word| word.eq_ignore_ascii_case(operation))
}

/// The characters outside quotes, each with its place and its depth in parentheses.
pub fn unquoted(text: &str) -> impl Iterator<Item = (usize, u8, u32)> {
    let (bytes, mut is_quoted, mut depth): (&[u8], bool, u32) = (text.as_bytes(), false, 0);
    let is_attribute = move |at: usize| match (&bytes[..at], bytes.get(at + 1)) {
        ([before @ .., letter], Some(&next)) => {
            b"LTKN".contains(&letter.to_ascii_uppercase())
                && !before.last().is_some_and(|&c| c == b'&' || in_symbol(c.into()))
                && (b"&*=".contains(&next) || in_symbol(next.into()) && !next.is_ascii_digit())
        }
        _ => false,
    };
    bytes.iter().enumerate().filter_map(move |(at, &c)| {
        is_quoted ^= c == b'\'' && (is_quoted || !is_attribute(at));
        match c {
            _ if is_quoted => return None,
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        Some((at, c, depth))
    })
}

/// `rest` up to the first blank that is outside quotes and, in an expression, parentheses.
pub fn operand_field(rest: &str, is_expression: bool) -> &str {
    let end = unquoted(rest)
        .find(|&(_, c, depth)| c.is_ascii_whitespace() && (depth == 0 || !is_expression));
    &rest[..end.map_or(rest.len(), |(at, ..)| at)]
}

/// The operands in a field; none if it is empty.
pub fn split(field: &str) -> Vec<&str> {
    let ends = unquoted(field).filter(|&(_, c, depth)| c == b',' && depth == 0).map(|(at, ..)| at);
    let ends = ends.chain((!field.is_empty()).then_some(field.len()));
    ends.scan(0, |start, end| Some(&field[core::mem::replace(start, end + 1)..end])).collect()
}

/// What is inside, if the whole operand is one pair of parentheses.
pub fn inside(operand: &str) -> Option<&str> {
    let close = unquoted(operand).find(|&(.., depth)| depth == 0)?;
    operand.strip_prefix('(')?.strip_suffix(')').filter(|_| close.0 + 1 == operand.len())
}

/// The members of a sublist, or else the operand alone.
pub fn members(operand: &str) -> Vec<&str> {
    inside(operand).map_or_else(|| Vec::from_iter(Some(operand).filter(|it| !it.is_empty())), split)
}
