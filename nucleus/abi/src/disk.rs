//! How the stored formats see a disk: system data sets made of 512-byte blocks.
//!
//! The nucleus implements [`Disk`] over DIOEX, and the host over a volume's image, so that one
//! piece of code reads and writes each format on both.

use crate::Be32;
use core::fmt;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The bytes in a block. A power cut leaves each block of a write wholly old or wholly new.
pub const BLOCK_BYTES: usize = 512;

/// A block's number within its data set, from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block(pub u32);

/// A system data set, by the number of its Data Extent Block: catalog id `Unnn` or `Fnnn`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DataSet(pub u8);

impl DataSet {
    /// `SYS1.MUSIC.UIDX`, the Save Library's index. Library space `ULnn` is `DataSet(nn)`.
    pub const LIBRARY_INDEX: Self = Self(0);
    /// The highest-numbered library space there can be.
    pub const LAST_LIBRARY_SPACE: Self = Self(180);
    /// `SYS1.MUSIC.SWAP1` to `SWAP3`.
    pub const SWAP: [Self; 3] = [Self(203), Self(204), Self(205)];
    /// `SYS1.MUSIC.PAGE1` to `PAGE3`.
    pub const PAGE: [Self; 3] = [Self(207), Self(208), Self(209)];
    /// `SYS1.MUSIC.SUBMIT`, one record for each batch job.
    pub const JOBS: Self = Self(225);
    /// `SYS1.MUSIC.LOADLIB`, the load library.
    pub const LOAD_LIBRARY: Self = Self(226);
    /// `SYS1.MUSIC.NUCLEUS`.
    pub const NUCLEUS: Self = Self(227);
    /// `SYS1.MUSIC.ACCT`, the accounting log.
    pub const ACCOUNTING: Self = Self(232);
    /// `SYS1.MUSIC.CODTABL`, one record for each userid.
    pub const CODE_TABLE: Self = Self(233);
    /// `SYS1.MUSIC.CODINDX`, the code table's index.
    pub const CODE_INDEX: Self = Self(234);
    /// `SYS1.MUSIC.CONFIG`, the site's generation options and devices.
    pub const CONFIGURATION: Self = Self(240);
    /// The storage dump.
    pub const DUMP: Self = Self(241);
    /// `SYS1.MUSIC.CATALOG`, which does not list itself.
    pub const CATALOG: Self = Self(242);
}

impl fmt::Display for DataSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if *self <= Self::LAST_LIBRARY_SPACE { 'U' } else { 'F' };
        write!(f, "{kind}{:03}", self.0)
    }
}

/// A program's request to move blocks of a system data set.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Transfer {
    /// The data set's DEB number.
    pub set: u8,
    /// 0 to read; anything else to write.
    pub write: u8,
    /// Zeros.
    pub spare: [u8; 2],
    /// The first block, from 0.
    pub first: Be32,
    /// How many blocks; with 0, only the size is returned.
    pub blocks: Be32,
    /// The address of their bytes.
    pub buffer: Be32,
}

/// Why a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DiskError {
    /// The catalog does not list the data set.
    #[error("the data set is not in the catalog")]
    NoSuchDataSet,
    /// The blocks are not all inside the data set.
    #[error("the blocks are outside the data set")]
    OutsideExtent,
    /// The device reported an error. Any part of a write may have landed.
    #[error("the disk reported an error")]
    Device,
}

/// The system data sets. A buffer is any whole number of blocks long, at any alignment.
pub trait Disk {
    /// How many blocks the data set has, if it exists.
    fn blocks(&mut self, set: DataSet) -> Option<u32>;

    /// Fills `buffer` from the blocks that start at `first`.
    fn read(&mut self, set: DataSet, first: Block, buffer: &mut [u8]) -> Result<(), DiskError>;

    /// Writes `data` to the blocks that start at `first`, returning once the disk has them.
    fn write(&mut self, set: DataSet, first: Block, data: &[u8]) -> Result<(), DiskError>;
}
