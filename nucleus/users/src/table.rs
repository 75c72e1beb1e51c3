//! The code table: a block for each userid in CODTABL, found through the [`Index`] in CODINDX.
//!
//! A record is one block, so changing it is atomic. Adding writes the record to a block that the
//! index does not name and then commits the index. Deleting commits the index and then clears the
//! record. Which blocks are free is worked out from the index, so a power cut loses none.

mod index;

pub(crate) use index::INDEX_BLOCKS;

use crate::{CRC, Error};
use alloc::boxed::Box;
use index::{Entry, Index};
use music_abi::code::CodeRecord;
use music_abi::disk::{Block, DataSet, Disk};
use music_abi::user::Userid;
use zerocopy::{FromZeros, IntoBytes};

const TABLE: DataSet = DataSet::CODE_TABLE;

/// The userids of a site. A look-up takes at most two reads.
pub struct CodeTable {
    index: Index,
    capacity: u32,
    /// A bit for each block in use. It takes the whole index to fill, so that waits for an add.
    used: Box<[u8]>,
    used_is_known: bool,
}

impl CodeTable {
    pub(crate) fn format(disk: &mut impl Disk) -> Result<(), Error> {
        Index::format(disk)
    }

    /// Reads the master index.
    pub fn mount(disk: &mut impl Disk) -> Result<Self, Error> {
        let capacity = crate::blocks(disk, TABLE)?.min(1 << u16::BITS);
        let used = <[u8]>::new_box_zeroed_with_elems(capacity.div_ceil(8) as usize);
        let used = used.map_err(|_| Error::Storage(TABLE))?;
        Ok(Self { index: Index::mount(disk)?, capacity, used, used_is_known: false })
    }

    /// The record of `userid`. Finding none takes as many reads as finding one.
    pub fn get(&mut self, disk: &mut impl Disk, userid: Userid) -> Result<CodeRecord, Error> {
        let Some(entry) = self.index.find(disk, userid)? else {
            crate::read(disk, TABLE, Block(0), CodeRecord::new_zeroed().as_mut_bytes())?;
            return Err(Error::NotFound);
        };
        read_record(disk, entry)
    }

    /// The blocks of the table and of the index that hold a userid.
    pub fn blocks(&mut self, disk: &mut impl Disk, userid: Userid) -> Result<[Block; 2], Error> {
        let entry = self.index.find(disk, userid)?.ok_or(Error::NotFound)?;
        Ok([Block(entry.target.into()), self.index.leaf_block(disk, userid)?])
    }

    /// The first userid after `userid`, in EBCDIC's order. Blanks come before them all.
    pub fn next(&mut self, disk: &mut impl Disk, userid: Userid) -> Result<Option<Userid>, Error> {
        self.index.next(disk, userid)
    }

    /// Adds the record of a new userid.
    pub fn add(&mut self, disk: &mut impl Disk, record: &CodeRecord) -> Result<(), Error> {
        if self.index.find(disk, record.userid)?.is_some() {
            return Err(Error::Exists);
        }
        let block = self.free_block(disk)?;
        let entry = Entry { key: record.userid, target: block.into() };
        write_record(disk, entry, record)?;
        // A commit that fails may or may not have landed.
        self.used_is_known = false;
        self.index.insert(disk, entry)?;
        self.used_is_known = toggle(&mut self.used, block) == Some(true);
        Ok(())
    }

    /// Replaces a userid's record.
    pub fn change(&mut self, disk: &mut impl Disk, record: &CodeRecord) -> Result<(), Error> {
        let entry = self.index.find(disk, record.userid)?.ok_or(Error::NotFound)?;
        write_record(disk, entry, record)
    }

    /// Removes a userid, even if its record is damaged.
    pub fn delete(&mut self, disk: &mut impl Disk, userid: Userid) -> Result<(), Error> {
        let was_known = core::mem::take(&mut self.used_is_known);
        let block = self.index.remove(disk, userid)?.target.get();
        self.used_is_known = was_known && toggle(&mut self.used, block) == Some(false);
        crate::write(disk, TABLE, Block(block.into()), CodeRecord::new_zeroed().as_bytes())
    }

    pub(crate) fn audit(&mut self, disk: &mut impl Disk) -> Result<(), Error> {
        self.index.visit(disk, |disk, entry| read_record(disk, entry).map(drop))
    }

    fn free_block(&mut self, disk: &mut impl Disk) -> Result<u16, Error> {
        if !self.used_is_known {
            self.used.fill(0);
            self.index.visit(disk, |_, entry| {
                match toggle(&mut self.used, entry.target.get()) {
                    Some(true) => Ok(()),
                    _ => Err(Error::Damaged(TABLE, Block(entry.target.into()))),
                }
            })?;
            self.used_is_known = true;
        }
        let byte = self.used.iter().position(|&bits| bits != 0xFF);
        let block = byte.map(|byte| byte as u32 * 8 + self.used[byte].trailing_ones());
        block.filter(|&block| block < self.capacity).map(|b| b as u16).ok_or(Error::Full(TABLE))
    }
}

/// Inverts a bit, and returns its new value if there is such a bit.
fn toggle(bits: &mut [u8], number: u16) -> Option<bool> {
    let (byte, bit) = (bits.get_mut(usize::from(number / 8))?, 1 << (number % 8));
    *byte ^= bit;
    Some(*byte & bit != 0)
}

fn checksum(record: &CodeRecord) -> u32 {
    CRC.checksum(&record.as_bytes()[..core::mem::offset_of!(CodeRecord, checksum)])
}

fn read_record(disk: &mut impl Disk, entry: Entry) -> Result<CodeRecord, Error> {
    let (mut record, block) = (CodeRecord::new_zeroed(), Block(entry.target.into()));
    crate::read(disk, TABLE, block, record.as_mut_bytes())?;
    let intact = record.checksum == checksum(&record) && record.userid == entry.key;
    if intact && record.version > CodeRecord::VERSION {
        return Err(Error::Version(TABLE, record.version));
    }
    record.checksum.set(0);
    if intact && record.is_well_formed() { Ok(record) } else { Err(Error::Damaged(TABLE, block)) }
}

fn write_record(disk: &mut impl Disk, entry: Entry, record: &CodeRecord) -> Result<(), Error> {
    if !record.is_well_formed() {
        return Err(Error::Malformed);
    }
    let mut sealed = *record;
    sealed.checksum.set(checksum(record));
    crate::write(disk, TABLE, Block(entry.target.into()), sealed.as_bytes())
}
