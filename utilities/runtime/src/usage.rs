//! A command's page: the one text that parses its operands and that HELP shows.
//!
//! ```text
//! COPY  Copies a file.
//! Group: Files
//!
//! Any amount of prose, in lines of at most 79 characters.
//!
//! Operands:
//!   from        The file to copy.
//!   [to]        Its new name. A line that is indented further
//!               continues the row.
//!   REPLace     Replaces a file that has that name.
//!   LRecl,LR=n  The length of its records.
//! ```
//!
//! A table is a heading that ends with a colon, and the rows under it. A row is indented by two
//! blanks, and two more end its form.
//!
//! | form | is |
//! |---|---|
//! | `name`, `[name]` | an operand known by its place; optional in brackets |
//! | `name...`, `[name...]` | several of them |
//! | `"text"`, `["text"]` | the rest of the line, as it was typed |
//! | `REPLace` | a keyword; the capitals are its shortest abbreviation |
//! | `LRecl=n` | a keyword with a value, typed `LRECL=80` or `LRECL(80)` |
//! | `LRecl,RSIZe=n` | the same, with an alias |
//!
//! `Operands:` is what [`Usage::operands`] reads, and `Parameters:` is what
//! [`Namelist::of`](crate::namelist::Namelist::of) reads. [`Usage::keyword`] reads any other table.

mod operands;

pub use operands::Operands;

use crate::job;
use crate::prelude::*;
use core::fmt;

/// The [`Usage`] in `help/NAME.txt` of this package.
#[macro_export]
macro_rules! usage {
    ($name:literal) => {
        $crate::usage::Usage::new(include_str!(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/help/",
            $name,
            ".txt"
        )))
    };
}

const OPERANDS: &str = "Operands";
const GROUP: &str = "Group:";

/// A command's page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage(&'static str);

impl Usage {
    /// The page with this text.
    pub const fn new(text: &'static str) -> Self {
        Self(text)
    }

    /// The command's name.
    pub fn name(self) -> &'static str {
        self.0.split_ascii_whitespace().next().unwrap_or_default()
    }

    /// What the command does, in a line.
    pub fn summary(self) -> &'static str {
        self.0.lines().next().unwrap_or_default()[self.name().len()..].trim_ascii()
    }

    /// The heading under which HELP lists the command.
    pub fn group(self) -> &'static str {
        let group = self.0.lines().find_map(|line| line.strip_prefix(GROUP));
        group.unwrap_or("Other").trim_ascii()
    }

    /// The rows of the table with this heading, which is given without its colon.
    pub fn rows(self, table: &str) -> impl Iterator<Item = Row> {
        let mut lines = self.0.lines();
        lines.find(|line| line.strip_suffix(':') == Some(table));
        let indented = lines.map_while(|line| line.strip_prefix("  "));
        let rows = indented.filter(|line| !line.starts_with(' '));
        rows.map(|row| Row(row.split_once("  ").map_or(row, |(form, _)| form)))
    }

    /// The whole name, in capitals, of the row of `table` that `word` spells or abbreviates.
    pub fn keyword(self, table: &str, word: &str) -> Option<String> {
        let row = self.rows(table).find(|row| row.accepts(word));
        row.map(|row| row.name().to_ascii_uppercase())
    }

    /// The command as it is typed, such as `COPY from [to] [REPLace]`.
    pub fn synopsis(self) -> String {
        let mut text = String::from(self.name());
        let keywords = self.rows(OPERANDS).filter(|row| row.is_keyword()).count();
        for row in self.rows(OPERANDS) {
            if !row.is_keyword() {
                text.extend([" "].into_iter().chain(row.0.split('"')));
            } else if keywords <= 3 {
                text.extend([" [", row.0, "]"]);
            }
        }
        if keywords > 3 {
            text += " [options]";
        }
        text
    }

    /// The job's argument, parsed. If it is `?`, this shows the page and ends the job.
    pub fn operands(self) -> Result<Operands, String> {
        let argument = job::argument();
        if argument.trim_ascii() == "?" {
            println!("{self}");
            job::exit(0);
        }
        self.parse(&argument)
    }

    /// Parses `argument` by the table `Operands`. The error names the word at fault.
    pub fn parse(self, argument: &str) -> Result<Operands, String> {
        self.parse_by(OPERANDS, argument)
    }

    /// Parses `argument` by another table, such as a subcommand's.
    pub fn parse_by(self, table: &str, argument: &str) -> Result<Operands, String> {
        Operands::parse(self.rows(table).collect(), argument)
            .map_err(|fault| format!("{fault}: see HELP {}", self.name()))
    }
}

/// The page as HELP shows it.
impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n    {}", self.synopsis(), self.summary())?;
        let mut body = self.0.trim_ascii_end().lines().skip(1).filter(|l| !l.starts_with(GROUP));
        body.try_for_each(|line| write!(f, "\n{line}"))
    }
}

/// The form of one row of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row(&'static str);

impl Row {
    /// Its first spelling, without brackets, value or operands.
    pub fn name(self) -> &'static str {
        self.spellings().next().unwrap_or_default().trim_matches(['[', ']', '"', '.'])
    }

    /// Whether `word` is one of its spellings, or an abbreviation that is long enough.
    pub fn accepts(self, word: &str) -> bool {
        self.is_keyword()
            && self.spellings().any(|spelling| {
                let shortest = spelling.bytes().take_while(|c| !c.is_ascii_lowercase()).count();
                let start = spelling.get(..word.len());
                word.len() >= shortest && start.is_some_and(|s| s.eq_ignore_ascii_case(word))
            })
    }

    fn spellings(self) -> impl Iterator<Item = &'static str> {
        let end = self.0.bytes().skip(1).position(|c| b"=( ".contains(&c));
        self.0[..end.map_or(self.0.len(), |at| at + 1)].split(',')
    }

    fn is_keyword(self) -> bool {
        !self.0.starts_with(|c: char| c.is_ascii_lowercase() || c == '[' || c == '"')
    }

    fn takes_value(self) -> bool {
        self.0.contains(['=', '('])
    }

    fn is_required(self) -> bool {
        !self.is_keyword() && !self.0.starts_with('[')
    }

    fn repeats(self) -> bool {
        self.0.contains("...")
    }

    fn takes_the_rest(self) -> bool {
        self.0.contains('"')
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COPY: Usage = Usage::new(
        "COPY  Copies a file.\nGroup: Files\n\nOperands:\n  from   The file.\n  [to]   Its new\n    \
         name.\n  REPLace  Over it.\n  LRecl,RSIZe=n  The length.\n\nCommands:\n  Next [n]  Down.\n  \
         =  Again.\n\nSay:\n  who  To whom.\n  \"text\"  What.\n\nPurge:\n  name...  Files.\n  NOAsk  No.\n",
    );

    #[test]
    fn the_page_gives_operands_abbreviations_and_help() {
        let typed = COPY.parse("repl, 'it''s b' rsiz(80) Repl").unwrap();
        assert_eq!((typed.text("from"), typed.get("to")), ("repl", Some("it's b")));
        assert_eq!((typed.has("REPLACE"), typed.number("LRECL")), (true, Ok(Some(80u16))));
        let typed = COPY.parse("a lr=x").unwrap();
        assert_eq!((typed.get("to"), typed.has("REPLACE")), (None, false));
        assert_eq!(
            typed.number::<u8>("LRECL").unwrap_err(),
            "LRECL cannot be x: it is a number, within limits"
        );
        assert_eq!(COPY.parse_by("Say", "ab  Hi, (you").unwrap().text("text"), "Hi, (you");
        let purge = COPY.parse_by("Purge", "a b noa c").unwrap();
        assert_eq!(purge.all("name").collect::<Vec<&str>>(), ["a", "b", "c"]);
        let found = ["n", "NEXT", "nexts", "=", ""].map(|word| COPY.keyword("Commands", word));
        assert_eq!(found, [Some("NEXT".into()), Some("NEXT".into()), None, Some("=".into()), None]);
        assert_eq!((COPY.name(), COPY.group()), ("COPY", "Files"));
        let start = "COPY from [to] [REPLace] [LRecl,RSIZe=n]\n    Copies a file.\n\nOperands:";
        assert!(COPY.to_string().starts_with(start));
    }

    #[test]
    fn a_fault_is_named() {
        for (argument, fault) in [
            ("", "The operand 'from' is missing"),
            ("a b rep", "REP is not understood"),
            ("a size=3", "SIZE=3 is not understood"),
            ("a lrecl", "LRECL needs a value"),
            ("a replace=1", "REPLACE takes no value"),
            ("a lr=1 lr=2", "LRECL is given twice"),
            ("'a", "'a is not closed"),
            ("a lr(1", "lr(1 is not closed"),
        ] {
            assert_eq!(COPY.parse(argument).unwrap_err(), format!("{fault}: see HELP COPY"));
        }
    }
}
