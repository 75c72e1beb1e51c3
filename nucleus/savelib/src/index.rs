//! The index: a hash table from names to headers and User Control Records.
//!
//! A name hashes to a bucket of 16 blocks, whose used part is fetched in one read. When a bucket
//! is full it is marked as overflowed and the next is tried. The bucket table, which is kept in
//! storage, has that mark and the number of used blocks for each bucket, so an empty bucket costs
//! no read, and a block that has been wiped is not taken for an empty one.

use crate::journal::{self, Journal};
use crate::sector::{BODY, EMPTY, Key, Place, Sector};
use crate::{Result, space};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use music_abi::disk::Disk;
use music_abi::file::{FileError, FileName, Ucr};
use music_abi::{Be16, Be32, Ebcdic};
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub const TABLE: Place = journal::HEAD.after(1 + journal::MOST_IMAGES);
const FIRST_BUCKET: u32 = 32;
pub const BUCKET_BLOCKS: u32 = 16;
const MOST_BUCKETS: u32 = (FIRST_BUCKET - TABLE.block.0) * BODY as u32;
/// How many buckets a name may be in.
const PROBES: u32 = 8;
const OVERFLOWED: u8 = 0x80;
/// The lengths of the name and of the value, and the value's kind.
const ENTRY_PREFIX: usize = 3;

pub fn buckets_in(blocks: u32) -> u32 {
    (blocks.saturating_sub(FIRST_BUCKET) / BUCKET_BLOCKS).min(MOST_BUCKETS)
}

pub fn table_blocks(buckets: u32) -> usize {
    (buckets as usize).div_ceil(BODY)
}

pub fn bucket_place(bucket: u32) -> Place {
    Place::in_index(FIRST_BUCKET + bucket * BUCKET_BLOCKS)
}

/// Where a file's header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Pointer {
    pub space: u8,
    pub unit: Be16,
    pub backup: u8,
    pub serial: Be32,
}

impl Pointer {
    pub fn place(&self) -> Place {
        space::unit_place(self.space, self.unit.get())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// Under `OWNER:NAME` or `*COM:NAME`.
    File(Pointer),
    /// Under `OWNER:`.
    Ucr(Ucr),
    /// A deleted UCR, kept while the owner has files so that a new one starts with their size.
    Retired(Ucr),
}

impl Value {
    fn encode(&self) -> (u8, &[u8]) {
        match self {
            Self::File(pointer) => (1, pointer.as_bytes()),
            Self::Ucr(ucr) => (2, ucr.as_bytes()),
            Self::Retired(ucr) => (3, ucr.as_bytes()),
        }
    }
}

pub struct Entry<'a> {
    pub name: &'a [Ebcdic],
    kind: u8,
    value: &'a [u8],
    bytes: Range<usize>,
}

impl Entry<'_> {
    pub fn value(&self) -> Result<Value> {
        let ucr = || Ucr::read_from_bytes(self.value).ok();
        let value = match self.kind {
            1 => Pointer::read_from_bytes(self.value).ok().map(Value::File),
            2 => ucr().map(Value::Ucr),
            3 => ucr().map(Value::Retired),
            _ => None,
        };
        value.ok_or(FileError::INDEX)
    }

    pub fn file_name(&self) -> FileName {
        FileName(music_abi::Text::pad(self.name).unwrap_or_default())
    }
}

pub fn entries(sector: &Sector) -> impl Iterator<Item = Entry<'_>> {
    let mut at = 0;
    core::iter::from_fn(move || {
        let (&[name, value, kind], rest) = sector[..BODY].get(at..)?.split_first_chunk()?;
        let (name, rest) = rest.split_at_checked(name.into()).filter(|_| name > 0)?;
        let value = rest.get(..value.into())?;
        let bytes = at..at + ENTRY_PREFIX + name.len() + value.len();
        at = bytes.end;
        Some(Entry { name: Ebcdic::slice(name), kind, value, bytes })
    })
}

/// An entry of an index block, for programs that inspect the index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item {
    /// `OWNER:NAME` for a file, `*COM:NAME` in the common index, and `OWNER:` for a UCR.
    pub name: FileName,
    /// Where it lies in its block.
    pub bytes: Range<usize>,
}

/// The entries of an index block.
pub fn items(block: &Sector) -> impl Iterator<Item = Item> {
    entries(block).map(|entry| Item { name: entry.file_name(), bytes: entry.bytes })
}

/// Adds an entry to the block, if there is room.
fn add(sector: &mut Sector, name: &[Ebcdic], value: &Value) -> Option<()> {
    let (kind, value) = value.encode();
    let end = entries(sector).last().map_or(0, |entry| entry.bytes.end);
    let room = sector[..BODY].get_mut(end..end + ENTRY_PREFIX + name.len() + value.len())?;
    let (prefix, rest) = room.split_at_mut(ENTRY_PREFIX);
    prefix.copy_from_slice(&[name.len() as u8, value.len() as u8, kind]);
    rest[..name.len()].copy_from_slice(name.as_bytes());
    rest[name.len()..].copy_from_slice(value);
    Some(())
}

pub struct Index {
    key: Key,
    pub buckets: u32,
    table: Vec<Sector>,
    /// The bucket read last.
    bucket: Vec<Sector>,
}

/// An entry in the bucket read last.
struct Found {
    bucket: u32,
    block: usize,
    bytes: Range<usize>,
    value: Value,
}

impl Index {
    /// The buckets of a damaged block of the table get a size that is refused when it is used.
    pub fn load(disk: &mut dyn Disk, key: Key, buckets: u32, journal: &Journal) -> Self {
        let mut table = vec![EMPTY; table_blocks(buckets)];
        for (at, sector) in table.chunks_mut(1).enumerate() {
            let place = TABLE.after(at);
            if journal.read(disk, place, sector).is_err() || !key.is_sealed(place, &sector[0]) {
                sector[0].fill(0xFF);
            }
        }
        Self { key, buckets, table, bucket: vec![EMPTY; BUCKET_BLOCKS as usize] }
    }

    /// Takes over a committed transaction's changes to the table.
    pub fn adopt(&mut self, journal: &Journal) {
        for at in 0..self.table.len() {
            self.table[at] = *self.table_block(journal, at);
        }
    }

    fn table_block<'a>(&'a self, journal: &'a Journal, at: usize) -> &'a Sector {
        let staged = journal.images().find(|(place, _)| *place == TABLE.after(at));
        staged.map_or(&self.table[at], |(_, image)| image)
    }

    fn state(&self, journal: &Journal, bucket: u32) -> u8 {
        self.table_block(journal, bucket as usize / BODY)[bucket as usize % BODY]
    }

    fn set_state(&self, journal: &mut Journal, bucket: u32, state: u8) -> Result<()> {
        let at = bucket as usize / BODY;
        let mut sector = *self.table_block(journal, at);
        let old = core::mem::replace(&mut sector[bucket as usize % BODY], state);
        if old == state { Ok(()) } else { journal.put(TABLE.after(at), &sector) }
    }

    /// The buckets that `name` may be in, in the order that they are tried.
    fn probes(&self, name: &FileName) -> impl Iterator<Item = u32> + use<> {
        let buckets = self.buckets;
        let home = ((self.key.sum([0, 0], name.as_bytes()) >> 16) * buckets) >> 16;
        (home..home + PROBES.min(buckets)).map(move |bucket| bucket % buckets)
    }

    /// How many blocks of a bucket are in use.
    pub fn used(&self, journal: &Journal, bucket: u32) -> u8 {
        self.state(journal, bucket) & !OVERFLOWED
    }

    /// Reads the used blocks of a bucket, and returns how many there are.
    pub fn read(&mut self, disk: &mut dyn Disk, journal: &Journal, bucket: u32) -> Result<usize> {
        let used = usize::from(self.used(journal, bucket));
        let sectors = self.bucket.get_mut(..used).ok_or(FileError::INDEX)?;
        if used > 0 {
            journal.read(disk, bucket_place(bucket), sectors)?;
        }
        Ok(used)
    }

    /// A block of the bucket just read, if it is sound.
    pub fn block(&self, bucket: u32, block: usize) -> Result<&Sector> {
        let sector = &self.bucket[block];
        let sound = self.key.is_sealed(bucket_place(bucket).after(block), sector);
        if sound { Ok(sector) } else { Err(FileError::INDEX) }
    }

    /// A name is absent only if every block that could have it is sound.
    fn find(
        &mut self,
        disk: &mut dyn Disk,
        log: &Journal,
        name: &FileName,
    ) -> Result<Option<Found>> {
        let (text, mut absent) = (name.text(), Ok(None));
        for bucket in self.probes(name) {
            for block in 0..self.read(disk, log, bucket)? {
                match self.block(bucket, block).map(|s| entries(s).find(|e| same(e.name, text))) {
                    Ok(Some(entry)) => {
                        let value = entry.value()?;
                        return Ok(Some(Found { bucket, block, bytes: entry.bytes, value }));
                    }
                    Ok(None) => {}
                    Err(error) => absent = Err(error),
                }
            }
            if self.state(log, bucket) & OVERFLOWED == 0 {
                break;
            }
        }
        absent
    }

    pub fn get(
        &mut self,
        disk: &mut dyn Disk,
        log: &Journal,
        name: &FileName,
    ) -> Result<Option<Value>> {
        Ok(self.find(disk, log, name)?.map(|found| found.value))
    }

    /// The block that has `name`, or else all the blocks of the bucket that it hashes to.
    pub fn locate(&mut self, disk: &mut dyn Disk, log: &Journal, name: &FileName) -> Range<u32> {
        let (bucket, blocks) = match self.find(disk, log, name) {
            Ok(Some(found)) => (found.bucket, found.block as u32..found.block as u32 + 1),
            _ => (self.probes(name).next().unwrap_or(0), 0..BUCKET_BLOCKS),
        };
        let first = bucket_place(bucket).block.0;
        first + blocks.start..first + blocks.end
    }

    /// Stages the change that gives `name` this value, or removes it.
    pub fn set(
        &mut self,
        disk: &mut dyn Disk,
        journal: &mut Journal,
        name: &FileName,
        value: Option<Value>,
    ) -> Result<()> {
        let Some(found) = self.find(disk, journal, name)? else {
            return value.map_or(Ok(()), |value| self.insert(disk, journal, name, &value));
        };
        if value == Some(found.value) {
            return Ok(());
        }
        let sector = &mut self.bucket[found.block];
        sector.copy_within(found.bytes.end..BODY, found.bytes.start);
        sector[BODY - found.bytes.len()..].fill(0);
        if let Some(value) = value {
            add(sector, name.text(), &value).ok_or(FileError::MISMATCH)?;
        }
        journal.put(bucket_place(found.bucket).after(found.block), sector)
    }

    fn insert(
        &mut self,
        disk: &mut dyn Disk,
        journal: &mut Journal,
        name: &FileName,
        value: &Value,
    ) -> Result<()> {
        for bucket in self.probes(name) {
            let (first, state) = (bucket_place(bucket), self.state(journal, bucket));
            let used = self.read(disk, journal, bucket)?;
            for block in (0..used).rev() {
                let mut sector = *self.block(bucket, block)?;
                if add(&mut sector, name.text(), value).is_some() {
                    return journal.put(first.after(block), &sector);
                }
            }
            if used < BUCKET_BLOCKS as usize {
                // The block means nothing until the table counts it. Writing it now finds a
                // full host disk before the commit.
                let mut sector = [EMPTY];
                add(&mut sector[0], name.text(), value).ok_or(FileError::LOGIC)?;
                self.key.write(disk, first.after(used), &mut sector)?;
                return self.set_state(journal, bucket, state + 1);
            }
            self.set_state(journal, bucket, state | OVERFLOWED)?;
        }
        Err(FileError::INDEX_FULL)
    }
}

fn same(a: &[Ebcdic], b: &[Ebcdic]) -> bool {
    a.last() == b.last() && a.as_bytes() == b.as_bytes()
}
