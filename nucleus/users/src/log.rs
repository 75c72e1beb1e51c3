//! The accounting log: a 4K block of pointers, then a ring of sectors.
//!
//! Sector `n` lies at `n` modulo the ring's size and carries `n`. Every write is of one sector,
//! which a power cut leaves old or new, and sectors are written in order. So the pointers need
//! only say where the unreleased part starts: mounting finds its end by bisection.

use crate::{CRC, Error};
use music_abi::accounting::{LogStatus, Record, Sector};
use music_abi::disk::{Block, DataSet, Disk};
use music_abi::time::Timestamp;
use music_abi::{Be32, Text};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

const LOG: DataSet = DataSet::ACCOUNTING;
const NAME: Text<8> = Text::of("ACCT");
const VERSION: u8 = 1;
const RING_START: u32 = 8;
/// Mounting looks past this many damaged sectors in a row before it takes them for the end.
const DAMAGE_SPAN: u32 = 8;

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Pointers {
    checksum: Be32,
    name: Text<8>,
    version: u8,
    formatted: Timestamp,
    capacity: Be32,
    first: Be32,
    spare: [u8; 483],
}

const _: () = assert!(size_of::<Pointers>() == 512);

impl Pointers {
    fn checksum(&self) -> u32 {
        CRC.checksum(&self.as_bytes()[size_of::<Be32>()..])
    }

    fn write(&mut self, disk: &mut impl Disk) -> Result<(), Error> {
        self.checksum = self.checksum().into();
        crate::write(disk, LOG, Block(0), self.as_bytes())
    }
}

/// What sessions and jobs have used, kept until ACTDMP releases it.
pub struct AccountingLog {
    pointers: Pointers,
    /// The sector being filled.
    open: Sector,
    filled: usize,
    flushed: usize,
}

impl AccountingLog {
    pub(crate) fn format(disk: &mut impl Disk, now: Timestamp) -> Result<(), Error> {
        let capacity = crate::blocks(disk, LOG)?.saturating_sub(RING_START);
        if capacity == 0 {
            return Err(Error::Full(LOG));
        }
        let (name, version, capacity) = (NAME, VERSION, capacity.into());
        Pointers { name, version, formatted: now, capacity, ..Pointers::new_zeroed() }.write(disk)
    }

    /// Finds the end of the log, in about 25 reads.
    pub fn mount(disk: &mut impl Disk) -> Result<Self, Error> {
        let mut pointers = Pointers::new_zeroed();
        crate::read(disk, LOG, Block(0), pointers.as_mut_bytes())?;
        if pointers.name == NAME && pointers.version > VERSION {
            return Err(Error::Version(LOG, pointers.version));
        }
        if pointers.name != NAME
            || pointers.checksum != pointers.checksum()
            || pointers.capacity == 0
        {
            return Err(Error::Damaged(LOG, Block(0)));
        }
        let mut log = Self { pointers, open: Sector::new_zeroed(), filled: 0, flushed: 0 };
        log.open.sequence = log.find_end(disk)?.into();
        Ok(log)
    }

    fn find_end(&self, disk: &mut impl Disk) -> Result<u32, Error> {
        let mut is_written = |number: u32| self.fetch(disk, number).map(|sector| sector.is_some());
        let mut end = self.pointers.first.get();
        'search: loop {
            let mut unwritten = self.limit();
            while end < unwritten {
                let middle = end + (unwritten - end) / 2;
                if is_written(middle)? { end = middle + 1 } else { unwritten = middle }
            }
            for beyond in (end..self.limit()).skip(1).take(DAMAGE_SPAN as usize) {
                if is_written(beyond)? {
                    end = beyond + 1;
                    continue 'search;
                }
            }
            return Ok(end);
        }
    }

    /// The first sector that would be written over one not yet released.
    fn limit(&self) -> u32 {
        self.pointers.first.get().saturating_add(self.pointers.capacity.get())
    }

    fn block(&self, number: u32) -> Block {
        Block(RING_START.saturating_add(number % self.pointers.capacity.get()))
    }

    fn checksum(&self, sector: &Sector) -> u32 {
        let mut digest = CRC.digest();
        digest.update(self.pointers.formatted.as_bytes());
        digest.update(sector.sequence.as_bytes());
        digest.update(&sector.data);
        digest.finalize()
    }

    fn fetch(&self, disk: &mut impl Disk, number: u32) -> Result<Option<Sector>, Error> {
        let mut sector = Sector::new_zeroed();
        crate::read(disk, LOG, self.block(number), sector.as_mut_bytes())?;
        Ok((sector.sequence == number && sector.checksum == self.checksum(&sector))
            .then_some(sector))
    }

    /// Which sectors are closed and not released.
    pub fn status(&self) -> LogStatus {
        let Pointers { formatted, first, capacity, .. } = self.pointers;
        LogStatus { formatted, first, end: self.open.sequence, capacity }
    }

    /// Adds a record. It reaches the disk when its sector is full, or at the next flush.
    pub fn append(&mut self, disk: &mut impl Disk, record: &Record) -> Result<(), Error> {
        while self.open.sequence < self.limit() {
            if let Some(length) = record.encode(&mut self.open.data[self.filled..]) {
                self.filled += length;
                return Ok(());
            }
            self.seal(disk)?;
        }
        Err(Error::Full(LOG))
    }

    /// Puts every record on the disk, with at most one write.
    pub fn flush(&mut self, disk: &mut impl Disk) -> Result<(), Error> {
        if self.flushed < self.filled {
            self.open.checksum = self.checksum(&self.open).into();
            crate::write(disk, LOG, self.block(self.open.sequence.get()), self.open.as_bytes())?;
            self.flushed = self.filled;
        }
        Ok(())
    }

    /// Flushes and closes the sector being filled, so that all records so far can be read.
    pub fn seal(&mut self, disk: &mut impl Disk) -> Result<(), Error> {
        self.flush(disk)?;
        if self.filled > 0 {
            self.open = Sector { sequence: self.open.sequence + 1, ..Sector::new_zeroed() };
            (self.filled, self.flushed) = (0, 0);
        }
        Ok(())
    }

    /// Reads a closed sector. A released one can be read until the ring comes round to it.
    pub fn read(&self, disk: &mut impl Disk, number: u32) -> Result<Sector, Error> {
        if self.open.sequence <= number {
            return Err(Error::NotFound);
        }
        let released = self.pointers.first > number;
        let missing =
            if released { Error::NotFound } else { Error::Damaged(LOG, self.block(number)) };
        self.fetch(disk, number)?.ok_or(missing)
    }

    /// Lets the closed sectors before `end` be written over.
    pub fn release(&mut self, disk: &mut impl Disk, end: u32) -> Result<(), Error> {
        if self.open.sequence < end {
            return Err(Error::NotFound);
        }
        if self.pointers.first < end {
            let mut pointers = Pointers { first: end.into(), ..self.pointers };
            pointers.write(disk)?;
            self.pointers = pointers;
        }
        Ok(())
    }
}
