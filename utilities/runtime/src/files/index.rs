//! The library's index and spaces, for the programs that inspect and mend them.

use super::mfio::{self, Call};
use super::{Error, about};
use crate::prelude::*;
use music_abi::disk::BLOCK_BYTES;
use music_abi::file::request::{Argument, Libr, Operation, Repair, Unit};
use music_abi::file::{FileError, IndexBlocks, Physical, SpaceStatus};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

/// A block of the index.
pub type IndexBlock = [u8; BLOCK_BYTES];

/// The block that has the fully qualified `name`, or else those that it hashes to. For an empty
/// name, all the blocks that may hold entries.
pub fn locate(name: &str) -> Result<IndexBlocks, Error> {
    let mut blocks = IndexBlocks::new_zeroed();
    let how = if name.is_empty() { Libr::empty() } else { Libr::LIBNAM };
    about(name, |name| {
        let call = Call::new(Operation::LIBR, how.bits(), Unit::NONE).with(Argument::XNAME, name);
        call.filling(Argument::LIBR, &mut blocks).issue()
    })?;
    Ok(blocks)
}

/// How many of `items` were filled, and what kept the rest from being.
fn fill<T: FromBytes + IntoBytes>(
    how: Libr,
    from: u32,
    items: &mut [T],
) -> (usize, Option<FileError>) {
    let (transfer, mut done) = (mfio::transfer_into(from, items), Physical::new_zeroed());
    let call = Call::new(Operation::LIBR, how.bits(), Unit::NONE).with(Argument::ARG, &transfer);
    let fault = call.filling(Argument::PHYS, &mut done).issue().err();
    (done.length.get() as usize / size_of::<T>(), fault)
}

/// Shows `visit` these blocks of the index, which count from 1. Needs LSCAN.
pub fn each_block(
    blocks: core::ops::RangeInclusive<u32>,
    mut visit: impl FnMut(u32, Result<&IndexBlock, FileError>),
) {
    let (mut batch, mut next) = (vec![[0; BLOCK_BYTES]; 32], *blocks.start());
    while next <= *blocks.end() {
        let wanted = batch.len().min((blocks.end() - next) as usize + 1);
        let (count, fault) = fill(Libr::BLOCKS, next, &mut batch[..wanted]);
        for block in batch[..count].iter().map(Ok).chain(fault.map(Err)) {
            visit(next, block);
            next += 1;
        }
    }
}

/// The state of each library space. Needs LSCAN.
pub fn spaces() -> Result<Vec<SpaceStatus>, FileError> {
    let mut spaces = vec![SpaceStatus::new_zeroed(); 180];
    let (count, fault) = fill(Libr::SPACES, 0, &mut spaces);
    spaces.truncate(count);
    fault.map_or(Ok(spaces), Err)
}

/// Removes the index entry of a fully qualified name that gives error 65 or 67.
pub fn remove_entry(name: &str) -> Result<(), Error> {
    about(name, |name| {
        let call = Call::new(Operation::REPAIR, Repair::ENTRY.bits(), Unit::NONE);
        call.with(Argument::XNAME, name).issue().map(drop)
    })
}

/// Makes the bitmaps afresh from the index. Needs VIP.
pub fn rebuild_maps() -> Result<(), FileError> {
    Call::new(Operation::REPAIR, Repair::MAPS.bits(), Unit::NONE).issue().map(drop)
}
