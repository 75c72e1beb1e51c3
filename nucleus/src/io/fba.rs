//! Channel programs for fixed-block disks.

use crate::arch::channel::{Ccw, CcwFlags};
use crate::arch::dat::RealAddr;
use music_abi::disk::BLOCK_BYTES;
use music_volume::Extent;

const DEFINE_EXTENT: u8 = 0x63;
const LOCATE: u8 = 0x43;

/// Which way data moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the disk.
    Read,
    /// To the disk.
    Write,
}

/// One transfer's CCWs and the parameters that they address.
#[derive(Debug, Default)]
pub struct Program {
    ccws: [Ccw; 3],
    extent: [u32; 4],
    locate: [u32; 2],
}

impl Program {
    /// Moves `blocks`, and lets the device touch no others, through the address list at `list`.
    pub fn build(&mut self, direction: Direction, blocks: Extent, list: RealAddr) -> &[Ccw] {
        let (mask, operation, command): (u32, u32, u8) = match direction {
            Direction::Read => (0x40, 0x06, 0x42),
            Direction::Write => (0x00, 0x01, 0x41),
        };
        self.extent = [mask << 24 | BLOCK_BYTES as u32, blocks.first, 0, blocks.blocks - 1];
        self.locate = [operation << 24 | blocks.blocks, 0];
        self.ccws = [
            Ccw::new(DEFINE_EXTENT, RealAddr::of(&self.extent), 16, CcwFlags::CHAIN_COMMAND),
            Ccw::new(LOCATE, RealAddr::of(&self.locate), 8, CcwFlags::CHAIN_COMMAND),
            Ccw::new(command, list, blocks.blocks as usize * BLOCK_BYTES, CcwFlags::INDIRECT),
        ];
        &self.ccws
    }
}
