//! Reading commands, with their continuation lines.
//!
//! A command may hold a password, so it stays in one buffer that never moves and is wiped.

use super::orders::printable_value;
use super::statement::{Item, items};
use music_abi::Ebcdic;
use music_abi::job::{MAX_LINE, ReadOptions};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::terminal;
use music_users::password::wipe;
use zeroize::Zeroizing;

const MAX_COMMAND: usize = 4096;

pub type Statement = Zeroizing<String>;

pub enum Input {
    Terminal,
    File(File),
}

fn empty() -> Statement {
    // A character takes at most two bytes, and a line is added before the length is checked.
    Zeroizing::new(String::with_capacity(MAX_COMMAND + 2 * MAX_LINE))
}

/// Adds a line, and says whether all of it fitted.
fn extend(statement: &mut Statement, line: &[Ebcdic]) -> bool {
    let fits = line.len() <= MAX_LINE && statement.len() <= MAX_COMMAND;
    if fits {
        statement.extend(line.iter().map(|c| c.to_char()));
        let length = statement.trim_ascii_end().len();
        statement.truncate(length);
    }
    fits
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
            let goes_on = last == Some(&Ebcdic::of(b'-')) && !is_comment(&statement);
            wipe(&mut line);
            if !goes_on {
                break;
            }
            statement.pop();
        }
        let too_long =
            || format!("A COMMAND HAS AT MOST {MAX_COMMAND} CHARACTERS, {MAX_LINE} TO A LINE");
        Some(if fits && statement.len() <= MAX_COMMAND { Ok(statement) } else { Err(too_long()) })
    }

    fn read_line(&mut self, line: &mut [Ebcdic], continued: bool) -> Result<Option<usize>, String> {
        let Self::File(file) = self else {
            if continued {
                println!("ENTER CONTINUATION LINE");
            }
            return Ok(Some(terminal::read_into(line, ReadOptions::empty())));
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
