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
mod open;
mod siocs;
mod statement;
pub mod transcript;
mod units;

pub use savelib::Library;
pub use units::{OpenFiles, RECORD_AREA, ULCBS};

use crate::job::{Abend, Job};
use music_abi::file::FileError;

/// Why a request was not carried out.
enum Failure {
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
