//! Reading commands, with their continuation lines.
//!
//! A command may hold a password, so it stays in one buffer that never moves, and each password is
//! taken out of that before the program can wait for anything, and so be swapped out.

use super::orders::{gives_password, printable_value};
use super::statement::{Item, items};
use core::ops::Range;
use music_abi::Ebcdic;
use music_abi::job::{MAX_LINE, ReadOptions};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::terminal;
use music_users::password::{PasswordError, Secret, wipe};
use zeroize::Zeroizing;

const MAX_COMMAND: usize = 4096;

/// In a password's place: this, and its number.
pub const TAKEN: char = '\u{100}';
pub const NO_LOGON: &str = "*NOLOGON";

pub type Taken = Result<Secret, PasswordError>;

pub struct Statement {
    pub text: Zeroizing<String>,
    pub passwords: Vec<Taken>,
}

pub enum Input {
    Terminal,
    File(File),
}

fn empty() -> Statement {
    // A character takes at most two bytes, and a line is added before the length is checked.
    let text = Zeroizing::new(String::with_capacity(MAX_COMMAND + 4 * MAX_LINE));
    Statement { text, passwords: Vec::new() }
}

/// Adds a line, and says whether all of it fitted.
fn extend(Statement { text, passwords }: &mut Statement, line: &[Ebcdic]) -> bool {
    let fits = line.len() <= MAX_LINE && text.len() <= MAX_COMMAND;
    if fits {
        text.extend(line.iter().map(|c| c.to_char()));
        let length = text.trim_ascii_end().len();
        text.truncate(length);
        while let Some(place) = first_password(text) {
            passwords.push(Secret::parse(&text[place.clone()]));
            text.replace_range(place.clone(), &"*".repeat(place.len()));
            text.replace_range(place, &format!("{TAKEN}{}", passwords.len() - 1));
        }
    }
    fits
}

fn first_password(text: &str) -> Option<Range<usize>> {
    let given = items(text).map_while(Result::ok).filter(|item| gives_password(item.word));
    let is_typed = |value: &&str| {
        !value.is_empty() && !value.starts_with(TAKEN) && !value.eq_ignore_ascii_case(NO_LOGON)
    };
    let value = given.filter_map(|item| item.value).find(is_typed)?;
    let start = value.as_ptr().addr() - text.as_ptr().addr();
    Some(start..start + value.len())
}

/// The command that was given after the program's name.
pub fn from_argument(argument: &mut [Ebcdic]) -> Statement {
    let mut statement = empty();
    extend(&mut statement, argument);
    wipe(argument);
    statement
}

impl Input {
    /// The next command, or why it cannot be obeyed; nothing at the end of a file.
    pub fn next(&mut self) -> Option<Result<Statement, String>> {
        let (mut statement, mut fits) = (empty(), true);
        let mut line = [Ebcdic::BLANK; MAX_LINE + 1];
        for continued in core::iter::once(false).chain(core::iter::repeat(true)) {
            let length = match self.read_line(&mut line, continued) {
                Ok(Some(length)) => length.min(line.len()),
                Ok(None) if continued => {
                    return Some(Err("THE CONTINUATION LINE IS MISSING".into()));
                }
                Ok(None) => return None,
                Err(error) => return Some(Err(error)),
            };
            fits &= extend(&mut statement, &line[..length]);
            let last = line[..length].iter().rfind(|c| !c.to_char().is_ascii_whitespace());
            let goes_on = last == Some(&Ebcdic::of(b'-')) && !is_comment(&statement.text);
            wipe(&mut line);
            if !goes_on {
                break;
            }
            statement.text.pop();
        }
        let too_long =
            || format!("A COMMAND HAS AT MOST {MAX_COMMAND} CHARACTERS, {MAX_LINE} TO A LINE");
        Some(if fits && statement.text.len() <= MAX_COMMAND {
            Ok(statement)
        } else {
            Err(too_long())
        })
    }

    fn read_line(&mut self, line: &mut [Ebcdic], continued: bool) -> Result<Option<usize>, String> {
        let Self::File(file) = self else {
            if continued {
                println!("ENTER CONTINUATION LINE");
            }
            return Ok(terminal::read_or_end(line, ReadOptions::empty()));
        };
        let Some(record) = file.read_record().map_err(|error| error.to_string())? else {
            return Ok(None);
        };
        let length = record.len().min(line.len());
        line[..length].copy_from_slice(&record[..length]);
        Ok(Some(length))
    }
}

pub fn is_comment(statement: &str) -> bool {
    statement.trim_ascii_start().starts_with('*')
}

/// The command as `.LIST` shows it: without passwords, and only as far as it makes sense.
pub fn listed(statement: &str) -> String {
    if is_comment(statement) {
        return statement.into();
    }
    let shown = |item: Result<Item<'_>, String>| match item {
        Ok(item @ Item { word, value: Some(_) }) => format!("{word}({})", printable_value(item)),
        Ok(Item { word, value: None }) => word.into(),
        Err(_) => "...".into(),
    };
    items(statement).map(shown).collect::<Vec<String>>().join(" ")
}
