//! COMAND: what a line typed at `*Go` asks for. The slash is optional, and case does not matter.

use music_abi::ebcdic::{decimal, spells, split_word, trim};
use music_abi::job::Member;
use music_abi::{Ebcdic, Text};

/// A move of the line that NEWTCB is to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    /// The caller has gone.
    Park,
    /// /RESUME
    Resume,
    /// /ADD
    Add,
    /// /NEXT
    Next,
    /// The session has ended, and another may be behind it.
    Ended,
}

/// A command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command<'a> {
    /// An empty line.
    Nothing,
    /// /CANCEL
    Cancel,
    /// /OFF
    SignOff,
    /// A command that changes the session, with its argument.
    Set(Setting, &'a [Ebcdic]),
    /// A command that gives the terminal to another session.
    Switch(Switch),
    /// /ID, with its argument.
    SignOn(&'a [Ebcdic]),
    /// Something to run, with its argument.
    Run(Program<'a>, &'a [Ebcdic]),
}

/// What a session's user can change. Each is the command of that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Define,
    Messages,
    Park,
    Record,
    TabIn,
    TabOut,
    Vip,
}

/// Something to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program<'a> {
    /// A member of the load library.
    Member(Member),
    /// The file of this name, or the /INPUT file if the name is empty.
    File(&'a [Ebcdic]),
}

#[derive(Clone, Copy)]
enum Action {
    Cancel,
    Execute,
    SignOff,
    SignOn,
    Set(Setting),
    Switch(Switch),
    /// `?`, which has HELP explain the last message.
    Explain,
    /// Runs the member that has the command's name.
    Member,
}

/// Each command's name, the length of its shortest form, and what it does. They are in order.
const COMMANDS: &[(&str, usize, Action)] = &[
    ("?", 1, Action::Explain),
    ("ADD", 3, Action::Switch(Switch::Add)),
    ("CANCEL", 3, Action::Cancel),
    ("CD", 2, Action::Member),
    ("COPY", 4, Action::Member),
    ("DEFINE", 3, Action::Set(Setting::Define)),
    ("DISPLAY", 4, Action::Member),
    ("EXEC", 4, Action::Execute),
    ("ID", 2, Action::SignOn),
    ("INCLUDE", 3, Action::Execute),
    ("INPUT", 5, Action::Member),
    ("LIBRARY", 3, Action::Member),
    ("LIST", 4, Action::Member),
    ("MD", 2, Action::Member),
    ("MESSAGES", 8, Action::Set(Setting::Messages)),
    ("NEXT", 4, Action::Switch(Switch::Next)),
    ("OFF", 3, Action::SignOff),
    ("PARK", 4, Action::Set(Setting::Park)),
    ("PERMIT", 4, Action::Member),
    ("PURGE", 3, Action::Member),
    ("RD", 2, Action::Member),
    ("RECORD", 6, Action::Set(Setting::Record)),
    ("RENAME", 3, Action::Member),
    ("RESUME", 6, Action::Switch(Switch::Resume)),
    ("RUN", 3, Action::Execute),
    ("SAVE", 4, Action::Member),
    ("TABIN", 5, Action::Set(Setting::TabIn)),
    ("TABOUT", 6, Action::Set(Setting::TabOut)),
    ("VIP", 3, Action::Set(Setting::Vip)),
];

/// The member that `?` runs. Its argument is the last message.
pub const EXPLAIN: Member = Text::of("EXPLAIN");

const SLASH: Ebcdic = Ebcdic::of(b'/');

/// Turns the tabs of a command line into blanks.
pub fn untab(line: &mut [Ebcdic]) {
    line.iter_mut().filter(|c| **c == Ebcdic::of(b'\t')).for_each(|c| *c = Ebcdic::BLANK);
}

fn words(line: &[Ebcdic]) -> (&[Ebcdic], &[Ebcdic]) {
    let line = trim(line);
    split_word(line.strip_prefix(&[SLASH]).unwrap_or(line))
}

fn look_up(word: &[Ebcdic]) -> Option<&'static (&'static str, usize, Action)> {
    let initial = word.first()?.latin1().to_ascii_uppercase();
    let first = COMMANDS.partition_point(|(name, ..)| name.as_bytes()[0] < initial);
    let mut same_initial =
        COMMANDS[first..].iter().take_while(|(name, ..)| name.as_bytes()[0] == initial);
    same_initial.find(|(name, shortest, _)| {
        word.len() >= *shortest && name.get(..word.len()).is_some_and(|start| spells(word, start))
    })
}

/// Whether `line` starts with a command's name, and not a file's.
pub fn is_named(line: &[Ebcdic]) -> bool {
    look_up(words(line).0).is_some()
}

/// The decimal number that is all of `text`; 0 if that is empty.
pub fn number(text: &[Ebcdic]) -> Option<u16> {
    if text.is_empty() { Some(0) } else { decimal(text)?.try_into().ok() }
}

/// Whether `line` starts with a slash.
pub fn has_slash(line: &[Ebcdic]) -> bool {
    trim(line).first() == Some(&SLASH)
}

/// What `line` asks for. A word that is no command is the name of a file to run.
pub fn parse(line: &[Ebcdic]) -> Command<'_> {
    let (word, argument) = words(line);
    match look_up(word) {
        None if word.is_empty() => Command::Nothing,
        None => Command::Run(Program::File(word), argument),
        // With a number, it is about a batch job.
        Some((name, _, Action::Cancel))
            if argument.first().is_some_and(|c| c.latin1().is_ascii_digit()) =>
        {
            Command::Run(Program::Member(Text::of(name)), argument)
        }
        Some((_, _, Action::Cancel)) => Command::Cancel,
        Some((_, _, Action::SignOff)) => Command::SignOff,
        Some((_, _, Action::SignOn)) => Command::SignOn(argument),
        Some(&(_, _, Action::Set(setting))) => Command::Set(setting, argument),
        Some(&(_, _, Action::Switch(switch))) => Command::Switch(switch),
        Some((_, _, Action::Explain)) => Command::Run(Program::Member(EXPLAIN), argument),
        Some((name, _, Action::Member)) => Command::Run(Program::Member(Text::of(name)), argument),
        Some((_, _, Action::Execute)) => {
            let (name, argument) = split_word(argument);
            Command::Run(Program::File(name), argument)
        }
    }
}

/// Whether a line typed while a job runs is /CANCEL. There the slash is needed, and only ALL may
/// follow, since any other line is the program's.
pub fn is_cancel(line: &[Ebcdic]) -> bool {
    let (word, rest) = split_word(line);
    word.first() == Some(&SLASH)
        && (rest.is_empty() || spells(rest, "ALL"))
        && parse(word) == Command::Cancel
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    fn text(ascii: &str) -> Vec<Ebcdic> {
        ascii.bytes().map(Ebcdic::of).collect()
    }

    #[test]
    fn slash_case_and_blanks_do_not_matter() {
        let (library, pattern) = (Program::Member(Text::of("LIBRARY")), text("a* x"));
        for line in ["/LIBRARY a* x", "lib a* x", "  /Libr   a* x  "] {
            assert_eq!(parse(&text(line)), Command::Run(library, &pattern));
        }
        assert_eq!(parse(&text(" / ")), Command::Nothing);
    }

    #[test]
    fn every_command_is_found_by_its_shortest_form() {
        for (name, shortest, _) in COMMANDS {
            assert_eq!(look_up(&text(&name[..*shortest])).map(|found| found.0), Some(*name));
        }
    }

    #[test]
    fn any_other_word_names_a_file() {
        for (line, name) in [("li", "li"), ("/lists", "lists"), ("/exec off", "off"), ("run", "")] {
            assert_eq!(parse(&text(line)), Command::Run(Program::File(&text(name)), &[]));
        }
    }

    #[test]
    fn only_a_slashed_cancel_is_taken_from_a_program() {
        let verdicts =
            ["/cancel", " /CAN ", "cancel", "/cancel it", "/ca"].map(|l| is_cancel(&text(l)));
        assert_eq!(verdicts, [true, true, false, false, false]);
    }
}
