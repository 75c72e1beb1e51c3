//! The file system: names, attributes, errors, and the requests that a program makes of MFIO.

mod access;
mod blocks;
mod error;
mod name;
mod pattern;
pub mod request;

pub use access::{Access, AccessControl, General, Permit, Permits, Rights};
pub use blocks::{
    Attributes, Date, EndOfFile, ExtraUsage, Format, Limits, Listed, Physical, SpaceStatus, Tag,
    Transfer, Ucr, Usage,
};
pub use blocks::{Extent, Extents, IndexBlocks, ShortUsage};
pub use error::FileError;
pub use name::{Directory, FileName, NameError, Reference};
pub use pattern::{Pattern, wild_match};

/// The most bytes in a record.
pub const MAX_RECORD: usize = 32_760;

/// The most characters in a fully qualified name.
pub const MAX_NAME: usize = 64;
