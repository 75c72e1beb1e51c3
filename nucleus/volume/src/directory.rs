//! The directory of the load library, which fills the data set's first [`BLOCKS`] blocks.
//!
//! Entries are in no order. A member is replaced by writing the new copy to blocks that no entry
//! covers, and then the one directory block that names it.

use crate::{Error, Extent, ReadBlock, Table, WriteBlock};
use music_abi::Be32;
use music_abi::disk::{BLOCK_BYTES, Block};
use music_abi::job::Member;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The blocks that are kept for the directory.
pub const BLOCKS: u32 = 64;

/// The most members that a directory can list.
pub const MOST_MEMBERS: usize = 15 * BLOCKS as usize;

/// Where a member's load module is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The member's name.
    pub name: Member,
    /// The module's first block, counted from the start of the data set.
    pub first: Block,
    /// The module's length in bytes.
    pub bytes: u32,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Stored {
    name: Member,
    first: Be32,
    bytes: Be32,
    spare: [u8; 16],
}

impl Entry {
    /// An entry to be written.
    pub const fn new(name: Member, first: Block, bytes: u32) -> Self {
        Self { name, first, bytes }
    }

    /// How many blocks the module takes.
    pub const fn blocks(&self) -> u32 {
        self.bytes.div_ceil(BLOCK_BYTES as u32)
    }

    fn lies_in(&self, library: Extent) -> bool {
        self.first.0 >= BLOCKS && library.locate(self.first, self.blocks()).is_some()
    }
}

fn place(library: Extent) -> Extent {
    Extent { blocks: library.blocks.min(BLOCKS), ..library }
}

/// Gives `each` every member of the load library at `library`. Each lies inside the data set.
pub fn read(
    read: &mut impl ReadBlock,
    library: Extent,
    mut each: impl FnMut(Entry),
) -> Result<(), Error> {
    Table::Directory.read(read, place(library), |stored: Stored| {
        let entry: Entry = Entry::new(stored.name, Block(stored.first.get()), stored.bytes.get());
        entry.lies_in(library).then(|| each(entry)).ok_or(Error::Damaged(Table::Directory))
    })
}

/// Writes the directory of a new load library.
pub fn write(write: &mut impl WriteBlock, library: Extent, members: &[Entry]) -> Result<(), Error> {
    if !members.iter().all(|member| member.lies_in(library)) {
        return Err(Error::Full(Table::Directory));
    }
    let stored = members.iter().map(|member| Stored {
        name: member.name,
        first: member.first.0.into(),
        bytes: member.bytes.into(),
        spare: [0; 16],
    });
    Table::Directory.write(write, place(library), stored)
}
