//! Channel programs for count-key-data disks.
//!
//! Each block is a record of its own, and is searched for before it is read or written.

use super::buffer::{Buffer, MAX_TRANSFER};
use super::fba::Direction;
use crate::arch::channel::{Ccw, CcwFlags};
use crate::arch::dat::RealAddr;
use music_abi::disk::BLOCK_BYTES;
use music_volume::{Extent, Geometry};

const WRITE_DATA: u8 = 0x05;
const READ_DATA: u8 = 0x06;
const SEEK: u8 = 0x07;
const TRANSFER_IN_CHANNEL: u8 = 0x08;
const SEARCH_ID_EQUAL: u8 = 0x31;

const MOST_BLOCKS: usize = MAX_TRANSFER / BLOCK_BYTES;
/// The most tracks that a transfer touches.
const MOST_SEEKS: usize = MOST_BLOCKS / 20 + 2;

#[derive(Clone, Copy, Debug)]
#[repr(C)]
struct Record {
    /// The indirect addresses of its data.
    list: [RealAddr; 2],
    /// Two zeros and then its id: a seek takes the first six bytes, and a search the last five.
    address: [u8; 7],
}

/// One transfer's CCWs and the parameters that they address.
#[derive(Debug, Default)]
pub struct Program {
    ccws: heapless::Vec<Ccw, { 3 * MOST_BLOCKS + MOST_SEEKS }>,
    records: heapless::Vec<Record, MOST_BLOCKS>,
}

impl Program {
    /// Moves `blocks` to or from `buffer`. The program must be in the nucleus's own storage.
    pub fn build(
        &mut self,
        direction: Direction,
        shape: Geometry,
        blocks: Extent,
        buffer: &Buffer,
    ) -> &[Ccw] {
        let command = if direction == Direction::Read { READ_DATA } else { WRITE_DATA };
        self.ccws.clear();
        self.records.clear();
        let (ccws, records) =
            (RealAddr::of(self.ccws.as_slice()), RealAddr::of(self.records.as_slice()));
        for n in 0..blocks.blocks {
            let [a, b, c, d, number] = shape.id(shape.place(blocks.first + n));
            let list = buffer.block(n as usize);
            self.records.extend([Record { list, address: [0, 0, a, b, c, d, number] }]);
            let at = |offset: usize| {
                RealAddr(records.0 + n * size_of::<Record>() as u32 + offset as u32)
            };
            let (address, chained) =
                (core::mem::offset_of!(Record, address), CcwFlags::CHAIN_COMMAND);
            if n == 0 || number == 1 {
                self.ccws.extend([Ccw::new(SEEK, at(address), 6, chained)]);
            }
            let search = RealAddr(ccws.0 + size_of_val(self.ccws.as_slice()) as u32);
            let more = if n + 1 == blocks.blocks { CcwFlags::empty() } else { chained };
            self.ccws.extend([
                Ccw::new(SEARCH_ID_EQUAL, at(address + 2), 5, chained),
                Ccw::new(TRANSFER_IN_CHANNEL, search, 1, CcwFlags::empty()),
                Ccw::new(command, at(0), BLOCK_BYTES, CcwFlags::INDIRECT | more),
            ]);
        }
        &self.ccws
    }
}
