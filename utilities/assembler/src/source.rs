//! From lines to statements: comments, continuation, and the name, operation and operand fields.
//!
//! A line may be of any length, and is taken for a card only when it looks like one. Columns 73 to
//! 80 are a sequence field if the two before them are blank. A mark in column 72 continues a line of
//! at most 80 columns if the next starts in column 16, unless the mark is just part of a long remark.
//! So does a lone X if the next starts further on, and not with an operation.
//! After operands that end in a comma, a mark and a next line that have slipped a little will do,
//! and no mark is needed if the next line starts with a keyword operand.

use crate::lines::Lines;
use crate::mnemonic::is_operation;
use crate::operands::operand_field;
use alloc::borrow::Cow;
use alloc::rc::Rc;
use alloc::string::String;
use core::iter::Peekable;
use core::ops::Deref;

const CARD_COLUMNS: usize = 80;
/// How far from its column a continuation mark may have slipped.
const SLIP: usize = 12;
/// Past this many bytes, a statement's further lines are not joined to it, and so are faults.
const LONGEST_STATEMENT: usize = 8192;
/// What web pages have in place of blanks.
const NO_BREAK_SPACE: char = '\u{A0}';

/// A statement's text. Most are parts of the source, and take no storage of their own.
#[derive(Clone)]
pub enum Text<'s> {
    Source(&'s str),
    Made(Rc<str>),
}

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Self::Source(text) => text,
            Self::Made(text) => text,
        }
    }
}

impl From<String> for Text<'_> {
    fn from(text: String) -> Self {
        Self::Made(text.into())
    }
}

/// One statement, with its continuation lines joined.
#[derive(Clone)]
pub struct Statement<'s> {
    /// Its first line; or, if it is not in the source, that of the statement that led to it.
    pub line: u32,
    /// Without its remarks.
    pub text: Text<'s>,
    pub is_generated: bool,
}

/// The parts of a statement. Each is empty if it is absent.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub name: &'a str,
    pub operation: &'a str,
    /// The operands, and after them any remarks.
    pub rest: &'a str,
}

impl Statement<'_> {
    /// One that stands for a fault of that line.
    pub fn empty(line: u32) -> Self {
        Self { line, text: Text::Source(""), is_generated: false }
    }

    pub fn fields(&self) -> Fields<'_> {
        Fields::of(&self.text)
    }

    /// One that outlives its source.
    pub fn detached(self) -> Statement<'static> {
        Statement { text: Text::Made(Rc::from(&*self.text)), ..self }
    }
}

impl<'a> Fields<'a> {
    fn of(text: &'a str) -> Self {
        fn word(text: &str) -> (&str, &str) {
            let end: Option<usize> = text.bytes().position(|c| c.is_ascii_whitespace());
            let (word, rest) = text.split_at(end.unwrap_or(text.len()));
            (word, rest.trim_ascii_start())
        }
        let (name, rest) = word(text);
        let (operation, rest) = word(rest);
        Self { name, operation, rest }
    }

    pub fn is(&self, operation: &str) -> bool {
        self.operation.eq_ignore_ascii_case(operation)
    }

    /// The operands without the remarks. Those of conditional assembly are expressions, which may
    /// have blanks inside parentheses.
    pub fn operands(&self) -> &'a str {
        let is_expression: bool =
            ["AIF", "AGO", "SETA", "SETB", "SETC"].iter().any(|word| self.is(word));
        operand_field(self.rest, is_expression)
    }
}

/// A statement up to the end of its operands.
fn without_remarks(text: &str) -> &str {
    let fields: Fields = Fields::of(text);
    text[..text.len() - fields.rest.len() + fields.operands().len()].trim_ascii_end()
}

/// Whether a statement's operands have paused at a comma.
fn pauses(text: &str) -> bool {
    let operands: &str = Fields::of(text).operands();
    operands.len() > 1 && operands.ends_with(',')
}

/// Whether a line has no name, and then `KEYWORD=`, which can be no operation.
fn starts_with_keyword(line: &str) -> bool {
    let rest: &str = line.trim_ascii_start();
    rest.len() < line.len() && rest.bytes().find(|c| !c.is_ascii_alphanumeric()) == Some(b'=')
}

/// Where the character in this column, from 0, starts; or the end of a shorter line.
fn column(line: &str, column: usize) -> usize {
    if line.len() <= column {
        line.len()
    } else if line.is_ascii() {
        column
    } else {
        line.char_indices().nth(column).map_or(line.len(), |(at, _)| at)
    }
}

fn part(text: Cow<'_, str>, choose: impl Fn(&str) -> &str) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => choose(text).into(),
        Cow::Owned(text) => String::from(choose(&text)).into(),
    }
}

/// What ICTL sets, counting from 0.
#[derive(Clone, Copy)]
pub struct Columns {
    begin: usize,
    mark: usize,
    resume: usize,
}

impl Columns {
    const USUAL: Self = Self { begin: 0, mark: 71, resume: 15 };

    /// Those of an ICTL statement, if its operands are right.
    pub fn of(operands: &str) -> Option<Self> {
        let mut numbers = operands.split(',').map(|number| number.parse::<usize>().ok());
        let begin: usize = numbers.next()??;
        let (end, resume): (usize, usize) =
            (numbers.next().unwrap_or(Some(71))?, numbers.next().unwrap_or(Some(40))?);
        let are_right: bool = (1..=40).contains(&begin)
            && (41..=80).contains(&end)
            && (begin..=40).contains(&resume)
            && numbers.next().is_none();
        are_right.then(|| Self { begin: begin - 1, mark: end, resume: resume - 1 })
    }
}

/// The statements of a source text.
pub struct Statements<'s> {
    lines: Peekable<Lines<'s>>,
    line: u32,
    columns: Columns,
}

impl<'s> Statements<'s> {
    pub fn new(source: impl Into<Lines<'s>>) -> Self {
        Self { lines: source.into().peekable(), line: 0, columns: Columns::USUAL }
    }

    fn next_line(&mut self) -> Option<Cow<'s, str>> {
        let line: &str = self.lines.next()?.trim_end();
        self.line += 1;
        let is_plain: bool = line.is_ascii() || !line.contains(NO_BREAK_SPACE);
        Some(if is_plain { line.into() } else { line.replace(NO_BREAK_SPACE, " ").into() })
    }

    /// The bytes of `line` before its card columns, and whether it is continued. `whole` gives the
    /// statement so far, with the part of the line that it is passed.
    fn extent(&mut self, line: &str, whole: impl Fn(&str) -> String) -> (usize, bool) {
        let Columns { begin, mark, resume } = self.columns;
        let next: &str = self.lines.peek().map_or("", |next| next.trim_end());
        let lacks_mark = |end: usize| {
            line.contains(',') && starts_with_keyword(next) && pauses(&whole(&line[..end]))
        };
        if line.len() < mark - SLIP {
            return (line.len(), lacks_mark(line.len()));
        }
        let (text, beyond) = line.split_at(column(line, mark));
        let is_card: bool = !beyond.is_empty() && column(line, CARD_COLUMNS) == line.len();
        let blanks: usize = next.chars().skip(begin).take_while(|c| c.is_whitespace()).count();
        let indent: usize = if next.is_empty() { 0 } else { begin + blanks };
        if is_card && beyond.starts_with(' ') && beyond.trim_start().len() > 1 {
            let end: usize = if text.ends_with(' ') { text.len() } else { line.len() };
            return (end, lacks_mark(end));
        } else if is_card && !beyond.starts_with(' ') && indent >= resume {
            let (statement, is_lone) = (whole(text), text.ends_with(' '));
            let is_cut: bool = !is_lone && without_remarks(&statement).len() == statement.len();
            let is_quoted: bool = Fields::of(&statement).operands().ends_with(' ');
            let has_no_word: bool =
                beyond.chars().count() == 1 || beyond.ends_with(char::is_numeric);
            let first: String = Fields::of(next).operation.to_ascii_uppercase();
            let is_plain_mark: bool =
                text.ends_with("  ") && beyond.starts_with(['X', 'x']) && !is_operation(&first);
            let is_mark: bool = has_no_word && (indent == resume || is_plain_mark);
            if pauses(&statement) || is_cut || is_quoted || is_mark {
                return (text.len(), true);
            }
        }
        match line.rsplit_once(' ') {
            Some((text, mark)) if mark.len() == 1 && indent > 0 && pauses(&whole(text)) => {
                (text.len(), true)
            }
            _ => (line.len(), lacks_mark(line.len())),
        }
    }

    /// Adds the continuation lines to the first.
    fn join(&mut self, mut text: String) -> String {
        while let Some(line) = self.next_line() {
            // Operands that pause at a comma resume on the next line, past the remarks.
            let start: usize = if pauses(&text) {
                text.truncate(without_remarks(&text).len());
                line.len() - line[column(&line, self.columns.begin)..].trim_start().len()
            } else {
                column(&line, self.columns.resume)
            };
            let own = |part: &'_ str| [&text, part.get(start..).unwrap_or_default()].concat();
            let (end, is_continued) = self.extent(&line, own);
            text = own(&line[..end]);
            if !is_continued || text.len() > LONGEST_STATEMENT {
                break;
            }
        }
        text
    }
}

impl<'s> Iterator for Statements<'s> {
    type Item = Statement<'s>;

    fn next(&mut self) -> Option<Statement<'s>> {
        loop {
            let (first, line): (Cow<str>, u32) = (self.next_line()?, self.line);
            let start: usize = column(&first, self.columns.begin);
            if first[start..].starts_with(['*', ';']) || first[start..].starts_with(".*") {
                continue;
            }
            let (end, is_continued) =
                self.extent(&first, |part| part.get(start..).unwrap_or_default().into());
            let mut text: Cow<str> = part(first, |it| it.get(start..end).unwrap_or_default());
            if is_continued {
                text = self.join(text.into()).into();
            }
            let text: Text = match part(text, without_remarks) {
                text if text.is_empty() => continue,
                Cow::Borrowed(text) => Text::Source(text),
                Cow::Owned(text) => text.into(),
            };
            let fields: Fields = Fields::of(&text);
            if fields.is("ICTL") {
                self.columns = Columns::of(fields.rest).unwrap_or(self.columns);
            }
            if fields.is("REPRO") {
                // The next line, whatever it holds, is taken for its operand, after a quote.
                let card: &str = self.lines.next().unwrap_or_default().trim_end();
                self.line += 1;
                return Some(Statement {
                    line,
                    text: [" REPRO '", card].concat().into(),
                    is_generated: false,
                });
            }
            return Some(Statement { line, text, is_generated: false });
        }
    }
}
