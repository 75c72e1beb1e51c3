//! A sparse disk in storage that counts transfers and can be cut off.

use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk, DiskError};
use music_abi::time::Timestamp;
use music_users::{ACCOUNTING_BLOCKS, CODE_INDEX_BLOCKS, CODE_TABLE_BLOCKS};
use std::collections::BTreeMap;
use std::rc::Rc;

pub const NOW: Timestamp = Timestamp::from_micros(4_000_000_000_000_000);

/// Which blocks of the interrupted write land, as a mask that repeats every eight.
const FATES: [u8; 6] = [0x00, 0xFF, 0x01, 0xFE, 0x0F, 0xAA];

#[derive(Clone)]
pub struct Pack {
    sizes: BTreeMap<DataSet, u32>,
    pub blocks: BTreeMap<(DataSet, u32), Rc<[u8]>>,
    pub reads: usize,
    pub writes: usize,
    /// The number of the write that fails, and its fate. Those after it are lost.
    cut: Option<(usize, u8)>,
}

impl Pack {
    pub fn new() -> Self {
        Self::sized(CODE_TABLE_BLOCKS, CODE_INDEX_BLOCKS, ACCOUNTING_BLOCKS)
    }

    pub fn sized(table: u32, index: u32, log: u32) -> Self {
        let sets = [DataSet::CODE_TABLE, DataSet::CODE_INDEX, DataSet::ACCOUNTING];
        let sizes = sets.into_iter().zip([table, index, log]).collect();
        let mut pack = Self { sizes, blocks: BTreeMap::new(), reads: 0, writes: 0, cut: None };
        music_users::format(&mut pack, NOW).unwrap();
        pack
    }

    pub fn damage(&mut self, set: DataSet, block: u32) {
        let mut bytes = self.blocks[&(set, block)].to_vec();
        bytes[20] ^= 1;
        self.blocks.insert((set, block), bytes.into());
    }

    /// What `work` returns and leaves on the disk, when each of its writes in turn meets each fate.
    pub fn after_every_cut<T>(&self, work: impl Fn(&mut Self) -> T) -> Vec<(Self, T)> {
        let mut whole = self.clone();
        work(&mut whole);
        assert!(whole.writes > self.writes);
        let cuts = (self.writes..whole.writes).flat_map(|write| FATES.map(|fate| (write, fate)));
        let interrupted = |cut| {
            let mut pack = Self { cut: Some(cut), ..self.clone() };
            let result = work(&mut pack);
            (Self { cut: None, ..pack }, result)
        };
        cuts.map(interrupted).collect()
    }

    fn check(&self, set: DataSet, first: Block, bytes: usize) -> Result<(), DiskError> {
        assert!(bytes > 0 && bytes.is_multiple_of(BLOCK_BYTES));
        let inside = first.0 as usize + bytes / BLOCK_BYTES <= self.sizes[&set] as usize;
        if inside { Ok(()) } else { Err(DiskError::OutsideExtent) }
    }
}

impl Disk for Pack {
    fn blocks(&mut self, set: DataSet) -> Option<u32> {
        self.sizes.get(&set).copied()
    }

    fn read(&mut self, set: DataSet, first: Block, buffer: &mut [u8]) -> Result<(), DiskError> {
        self.check(set, first, buffer.len())?;
        self.reads += 1;
        for (block, bytes) in (first.0..).zip(buffer.chunks_mut(BLOCK_BYTES)) {
            bytes.copy_from_slice(self.blocks.get(&(set, block)).map_or(&[0; BLOCK_BYTES], |b| b));
        }
        Ok(())
    }

    fn write(&mut self, set: DataSet, first: Block, data: &[u8]) -> Result<(), DiskError> {
        self.check(set, first, data.len())?;
        let (landing, outcome) = match self.cut {
            Some((write, fate)) if write == self.writes => (fate, Err(DiskError::Device)),
            Some((write, _)) if write < self.writes => (0, Err(DiskError::Device)),
            _ => (0xFF, Ok(())),
        };
        self.writes += 1;
        for (n, bytes) in (0..).zip(data.chunks(BLOCK_BYTES)) {
            if landing >> (n % 8) & 1 != 0 {
                self.blocks.insert((set, first.0 + n), bytes.into());
            }
        }
        outcome
    }
}
