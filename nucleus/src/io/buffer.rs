//! Indirect addressing: a buffer in virtual storage, as the list of real addresses that a channel needs.

use crate::arch::dat::RealAddr;
use core::ops::Range;
use music_abi::disk::{BLOCK_BYTES, Block};

/// The most that one request moves.
pub const MAX_TRANSFER: usize = 56 * 1024;
/// An indirect data address is good to the end of its block of this size.
const IDA_BLOCK: usize = 2048;

/// Storage for a transfer, as the channel wants it: a real address for each 2K block.
#[derive(Debug, Default)]
pub struct Buffer {
    list: heapless::Vec<RealAddr, { MAX_TRANSFER / IDA_BLOCK + 1 }>,
    bytes: usize,
}

impl Buffer {
    /// The `bytes` at a virtual address, whose pages must stay in storage during the transfer.
    pub fn at(address: usize, bytes: usize) -> Self {
        let later_blocks = (address + 1).next_multiple_of(IDA_BLOCK)..address + bytes;
        let starts = core::iter::once(address).chain(later_blocks.step_by(IDA_BLOCK));
        let real = |start: usize| RealAddr::of_virtual(start).expect("a buffer in storage");
        Self { list: starts.map(real).collect(), bytes }
    }

    /// The requests that move these virtual addresses to or from the blocks that start at `first`.
    pub fn split(first: Block, addresses: Range<usize>) -> impl Iterator<Item = (Block, Self)> {
        addresses.clone().step_by(MAX_TRANSFER).map(move |start| {
            let block = first.0.saturating_add(((start - addresses.start) / BLOCK_BYTES) as u32);
            (Block(block), Self::at(start, MAX_TRANSFER.min(addresses.end - start)))
        })
    }

    /// 4K of real storage from each address, which is on a 2K boundary.
    pub fn of_pages(pages: impl Iterator<Item = RealAddr>) -> Self {
        let halves = |page: RealAddr| [page, RealAddr(page.0 + IDA_BLOCK as u32)];
        let list: heapless::Vec<RealAddr, _> = pages.flat_map(halves).collect();
        Self { bytes: list.len() * IDA_BLOCK, list }
    }

    /// Its length.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Where the list is.
    pub fn list(&self) -> RealAddr {
        RealAddr::of(self.list.as_slice())
    }

    /// The list for the `n`th 512 bytes alone.
    pub fn block(&self, n: usize) -> [RealAddr; 2] {
        let offset = self.list[0].0 as usize % IDA_BLOCK + n * BLOCK_BYTES;
        let start =
            self.list[offset / IDA_BLOCK].0 as usize / IDA_BLOCK * IDA_BLOCK + offset % IDA_BLOCK;
        [RealAddr(start as u32), self.list.get(offset / IDA_BLOCK + 1).copied().unwrap_or_default()]
    }
}
