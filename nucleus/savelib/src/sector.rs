//! Blocks, and the checksum that guards them.

use crate::Result;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk};
use music_abi::file::FileError;

pub type Sector = [u8; BLOCK_BYTES];

pub const EMPTY: Sector = [0; BLOCK_BYTES];

/// The bytes of a system block that come before its checksum.
pub const BODY: usize = BLOCK_BYTES - 4;

/// A block of one of the library's data sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub set: DataSet,
    pub block: Block,
}

impl Place {
    pub const fn new(set: u8, block: u32) -> Self {
        Self { set: DataSet(set), block: Block(block) }
    }

    pub const fn in_index(block: u32) -> Self {
        Self { set: DataSet::LIBRARY_INDEX, block: Block(block) }
    }

    pub const fn after(self, blocks: usize) -> Self {
        Self::new(self.set.0, self.block.0 + blocks as u32)
    }

    pub fn read(self, disk: &mut dyn Disk, buffer: &mut [u8]) -> Result<()> {
        disk.read(self.set, self.block, buffer).map_err(|_| FileError::SYSTEM_READ)
    }

    pub fn write(self, disk: &mut dyn Disk, data: &[u8]) -> Result<()> {
        disk.write(self.set, self.block, data).map_err(|_| FileError::SYSTEM_WRITE)
    }
}

/// The library's own number, which enters every checksum. A block from another library, or one
/// that a user made to look like a header, does not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub u32);

/// Each step is reversible, so damage within one word is always seen. It takes a System/370
/// about eight instructions.
const fn step(sum: u32, word: u32) -> u32 {
    (sum.rotate_left(13) ^ word).wrapping_mul(0x9E37_79B1)
}

impl Key {
    /// The checksum of `bytes`, a whole number of words, which belong where `home` says. The
    /// checksum of zeros is never zero.
    pub fn sum(self, home: [u32; 2], bytes: &[u8]) -> u32 {
        let start = step(step(step(0, self.0), home[0]), home[1]) | 1;
        bytes.as_chunks().0.iter().fold(start, |sum, &word| step(sum, u32::from_be_bytes(word)))
    }

    fn seal_of(self, place: Place, sector: &Sector) -> [u8; 4] {
        self.sum([place.set.0.into(), place.block.0], &sector[..BODY]).to_be_bytes()
    }

    /// Ends a system block with its checksum.
    pub fn seal(self, place: Place, sector: &mut Sector) {
        let seal = self.seal_of(place, sector);
        sector[BODY..].copy_from_slice(&seal);
    }

    pub fn is_sealed(self, place: Place, sector: &Sector) -> bool {
        sector[BODY..] == self.seal_of(place, sector)
    }

    /// Writes `sectors` from `first` on, each with its checksum.
    pub fn write(self, disk: &mut dyn Disk, first: Place, sectors: &mut [Sector]) -> Result<()> {
        for (at, sector) in sectors.iter_mut().enumerate() {
            self.seal(first.after(at), sector);
        }
        first.write(disk, sectors.as_flattened())
    }
}
