//! The system data sets, for privileged programs.

use crate::svc;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk, DiskError, Transfer};
use music_abi::svc::{DONE, NOT_FOUND, Svc};

/// The data sets in the catalog, as a [`Disk`]. Reading needs DREAD, and writing VIP: without
/// them, a data set seems to have no blocks and a transfer gives [`DiskError::Device`].
#[derive(Clone, Copy, Debug)]
pub struct DataSets;

fn transfer(
    set: DataSet,
    write: bool,
    first: Block,
    at: u32,
    bytes: usize,
) -> Result<u32, DiskError> {
    let request = Transfer {
        set: set.0,
        write: write.into(),
        spare: [0; 2],
        first: first.0.into(),
        blocks: ((bytes / BLOCK_BYTES) as u32).into(),
        buffer: at.into(),
    };
    let answer = svc::call_with(Svc::DataSet, 0, &request);
    match answer.code {
        DONE => Ok(answer.value),
        NOT_FOUND => Err(DiskError::OutsideExtent),
        _ => Err(DiskError::Device),
    }
}

impl Disk for DataSets {
    fn blocks(&mut self, set: DataSet) -> Option<u32> {
        transfer(set, false, Block(0), 0, 0).ok()
    }

    fn read(&mut self, set: DataSet, first: Block, buffer: &mut [u8]) -> Result<(), DiskError> {
        transfer(set, false, first, svc::address_mut(buffer), buffer.len()).map(drop)
    }

    fn write(&mut self, set: DataSet, first: Block, data: &[u8]) -> Result<(), DiskError> {
        transfer(set, true, first, svc::address(data), data.len()).map(drop)
    }
}
