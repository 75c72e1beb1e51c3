//! What can go wrong on the host's side of the machine.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::DeviceAddress;

/// Why a request failed. Each displays as one whole line that names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A line of a configuration file is wrong.
    #[error("{}:{line}: {problem}", path.display())]
    Config {
        /// The configuration file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong with it.
        problem: String,
    },
    /// The host refused an operation on a file.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// The host's reason.
        cause: io::Error,
    },
    /// Another machine, or another device of this one, holds the volume's lock.
    #[error("{} is in use", path.display())]
    InUse {
        /// The volume.
        path: PathBuf,
    },
    /// A volume, tape or deck is not in the format of its device.
    #[error("{}: at offset {offset}: {problem}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where the damage was found, in bytes from the start.
        offset: u64,
        /// What was found.
        problem: String,
    },
    /// The terminal port could not be opened.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The address that was asked for.
        address: SocketAddr,
        /// The host's reason.
        cause: io::Error,
    },
    /// Text that should have been a device address is not one.
    #[error("{0:?} is not a device address (1 to 4 hexadecimal digits)")]
    BadAddress(String),
    /// The configuration has no device at this address.
    #[error("there is no device {0}")]
    NoDevice(DeviceAddress),
    /// The device cannot do what the operator asked.
    #[error("device {device}: {problem}")]
    Device {
        /// The device.
        device: DeviceAddress,
        /// Why not.
        problem: String,
    },
    /// The IPL channel program did not end normally.
    #[error("IPL from {device} failed: {problem}")]
    Ipl {
        /// The load unit.
        device: DeviceAddress,
        /// How the channel program ended.
        problem: String,
    },
    /// Part of a range of addresses lies beyond main storage.
    #[error("{length} bytes at {address:06X} do not fit in main storage")]
    OutsideStorage {
        /// The first address of the range.
        address: u32,
        /// Its length.
        length: usize,
    },
    /// Every terminal of the kind asked for has a caller.
    #[error("all terminals are busy")]
    LinesBusy,
    /// The guest has left too much input unread to take more.
    #[error("too much has been typed ahead")]
    TypeAheadFull,
    /// The terminal has hung up, or its machine is gone.
    #[error("the terminal is disconnected")]
    Disconnected,
}

impl Error {
    pub(crate) fn file(path: &Path, cause: io::Error) -> Self {
        let path = path.to_owned();
        Self::File { path, cause }
    }

    pub(crate) fn damaged(path: &Path, offset: u64, problem: impl Into<String>) -> Self {
        let (path, problem) = (path.to_owned(), problem.into());
        Self::Damaged { path, offset, problem }
    }
}
