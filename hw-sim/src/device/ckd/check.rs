//! What can go wrong with a command.

use crate::Error;
use crate::interface::Starved;

/// Why a command ends in unit check.
pub(super) enum Check {
    InvalidCommand,
    InvalidSequence,
    CountTooSmall,
    InvalidParameter,
    TrackFull,
    EndOfCylinder,
    NoRecordFound,
    FileProtected,
    WriteInhibited,
    Host(Error),
    Starved,
}

impl From<Error> for Check {
    fn from(error: Error) -> Self {
        Self::Host(error)
    }
}

impl From<Starved> for Check {
    fn from(_: Starved) -> Self {
        Self::Starved
    }
}
