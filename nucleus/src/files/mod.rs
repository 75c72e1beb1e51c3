//! Files: the Save Library as jobs see it, and the statements that start a job.
//!
//! The `savelib` crate keeps the disk and decides who may do what. This module keeps each job's
//! open files, in its service area, and moves data between them and the program.

mod arguments;
mod close;
pub mod ctl;
pub mod dsio;
mod index;
mod io;
pub mod mfio;
pub mod module;
mod mounts;
mod open;
mod reel;
mod siocs;
pub mod spool;
mod statement;
pub mod tape;
pub mod transcript;
mod ulcb;
mod units;

pub use siocs::read_typed;
pub use units::OpenFiles;

use crate::job::{Abend, Job};
use music_abi::ebcdic::{Line, trim};
use music_abi::file::FileError;
use music_abi::{Ebcdic, Text};
use savelib::Caller;

/// Why a request was not carried out.
pub enum Failure {
    /// The program is told, and goes on.
    Code(FileError),
    /// The job ends.
    Abend(Abend),
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::Code(error)
    }
}

impl From<Abend> for Failure {
    fn from(abend: Abend) -> Self {
        Self::Abend(abend)
    }
}

type Outcome<T = ()> = Result<T, Failure>;

/// A name without any final `{@}`. In its place goes the suffix of the user's language, if there is
/// such a file.
fn localized(job: &mut Job, caller: &Caller, name: &[Ebcdic]) -> Line<80> {
    const MARK: Text<3> = Text::of("{@}");
    let (name, mut chosen) = (trim(name), Line::default());
    let stem = name.strip_suffix(&MARK.0);
    chosen.0.extend(stem.unwrap_or(name).iter().copied().take(79));
    if let Some(suffix) = stem.and(job.session()).and_then(|session| session.language.suffix()) {
        chosen.0.extend([suffix]);
        let found = caller.resolve(&chosen).and_then(|reference| {
            job.with_library(|job, library| library.describe(job, caller, &reference).map(drop))
        });
        if found.is_err() {
            chosen.0.pop();
        }
    }
    chosen
}

/// JOBONE's part: finishes the library's last transaction, and tells the operator of damage.
/// Temporary and unfinished files were never on the disk's maps, so there are none to purge.
pub fn jobone(job: &mut Job) {
    job.with_library(|job, library| {
        if let Err(error) = library.recover(job) {
            log::warn!("SAVE LIBRARY CANNOT BE CHANGED: {error}");
        }
        for space in library.spaces().filter(|space| space.error != 0) {
            log::warn!("LIBRARY SPACE {}: {}", space.number, FileError(space.error));
        }
    });
}

/// For a job whose region is lost, and its table of open files with it.
pub fn abandon(job: &mut Job) {
    job.with_library(|job, library| library.abandon(units::holder(job)));
}

/// Tells the user why the job cannot go on.
fn refuse(job: &mut Job, why: core::fmt::Arguments<'_>) -> Failure {
    Failure::Abend(job.say(format_args!("*{why}")).err().unwrap_or(Abend::Refused))
}
