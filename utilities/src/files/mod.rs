//! The commands that work on one's files.

pub(crate) mod access;
pub(crate) mod attrib;
mod copy;
mod directory;
mod input;
mod list;
pub(crate) mod names;
mod picker;

use crate::program::{self, Outcome};
use music_abi::file::FileName;
use music_rt::files::{self, FileError};
use music_rt::job;
use music_rt::prelude::*;

/// Runs the command that was called.
pub fn run() -> Outcome {
    program::dispatch(&[
        ("ATTRIB", attrib::attrib),
        ("CD", directory::change),
        ("COPY", copy::copy),
        ("DISPLAY", list::display),
        ("INPUT", input::input),
        ("LIBRARY", names::library),
        ("LIST", list::list),
        ("MD", directory::make),
        ("PERMIT", access::permit),
        ("PURGE", names::purge),
        ("RD", directory::remove),
        ("RENAME", copy::rename),
        ("SAVE", copy::save),
    ])
}

/// The name of the file that /INPUT fills.
fn input_file() -> Outcome<String> {
    Ok(FileName::work_file("@INPUT", &job::info().identity)?.to_string())
}

/// Opens the /INPUT file.
fn open_input() -> Outcome<files::File> {
    files::File::open(&input_file()?).map_err(|error| match error.code() {
        FileError::NOT_FOUND => "There is no input file: /INPUT makes one".into(),
        _ => error.into(),
    })
}

/// `name`, or if a file has it, that with `fixup` added up to three times.
pub(crate) fn vacant_name(name: &str, fixup: Option<char>) -> Outcome<String> {
    let mut tried = String::from(name);
    for _ in 0..=3 {
        // A short name also finds a file of the common library, which is not in the way.
        let is_own = |file: music_rt::files::Description| {
            name.contains(':') || file.name.owner() == music_rt::job::info().identity.owner
        };
        if !music_rt::files::describe(&tried).is_ok_and(is_own) {
            return Ok(tried);
        }
        tried.extend(fixup);
    }
    Err(format!("{name} EXISTS; REPL=TRUE REPLACES IT").into())
}

/// A word for who may use a file.
pub(crate) fn access_name(access: music_abi::file::AccessControl) -> &'static str {
    use music_abi::file::AccessControl as Access;
    let usual = [(Access::PRIVATE, "PRIV"), (Access::SHARED, "SHR"), (Access::PUBLIC, "PUBL")];
    usual.into_iter().find(|it| it.0 == access).map_or("OTHER", |it| it.1)
}
