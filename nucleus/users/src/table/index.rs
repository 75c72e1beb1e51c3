//! The code table's two-level index: a master, kept in storage, that gives the highest userid of
//! each 4K leaf, and leaves that give the block of each userid's record.
//!
//! Nothing in use is ever written over. A change writes new leaves to unused places, and then a
//! new master over the older of two copies, first block last. That block is the commit: it holds
//! the generation and the checksum of the rest.

use crate::{CRC, Error};
use alloc::boxed::Box;
use core::ops::Range;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk};
use music_abi::user::Userid;
use music_abi::{Be16, Be32, Be64, Text};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

const INDEX: DataSet = DataSet::CODE_INDEX;
const NAME: Text<8> = Text::of("CODINDX");
const VERSION: u8 = 1;
const MAX_LEAVES: usize = 1024;
const LEAF_ENTRIES: usize = 227;
const MASTER_BLOCKS: u32 = (size_of::<Master>() / BLOCK_BYTES) as u32;
const LEAF_BLOCKS: u32 = (size_of::<Leaf>() / BLOCK_BYTES) as u32;
pub(crate) const INDEX_BLOCKS: u32 = 2 * MASTER_BLOCKS + MAX_LEAVES as u32 * LEAF_BLOCKS;

/// A leaf left with fewer entries than this is pooled with a neighbour, so the leaves stay at
/// least a quarter full and the index holds 52,000 userids whatever has been deleted.
const SPARSE: usize = LEAF_ENTRIES / 4;
/// Places that a split leaves unused, so that there is always room to write a delete's leaves.
const SPARE_LEAVES: usize = 2;

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Entry {
    pub key: Userid,
    /// In the master, a leaf's place. In a leaf, a record's block.
    pub target: Be16,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Head {
    /// Of all that follows, up to the last entry in use.
    checksum: Be32,
    name: Text<8>,
    version: u8,
    count: Be16,
    generation: Be64,
    spare: [u8; 41],
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Master {
    head: Head,
    entries: [Entry; MAX_LEAVES],
    padding: [u8; 1984],
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Leaf {
    /// Of all that follows, up to the last entry in use.
    checksum: Be32,
    count: Be16,
    spare: [u8; 4],
    entries: [Entry; LEAF_ENTRIES],
}

const _: () = assert!(size_of::<Master>() == 5 * 4096 && size_of::<Leaf>() == 4096);

impl Master {
    fn in_use(&self) -> &[Entry] {
        &self.entries[..usize::from(self.head.count).min(MAX_LEAVES)]
    }

    fn length(&self) -> usize {
        size_of::<Head>() + size_of_val(self.in_use())
    }

    fn checksum(&self) -> u32 {
        CRC.checksum(&self.as_bytes()[size_of::<Be32>()..self.length()])
    }

    /// Reads a copy, and says whether it is whole.
    fn read(&mut self, disk: &mut impl Disk, copy: u32) -> Result<bool, Error> {
        let first = copy * MASTER_BLOCKS;
        crate::read(disk, INDEX, Block(first), &mut self.as_mut_bytes()[..BLOCK_BYTES])?;
        let rest = BLOCK_BYTES..self.length().next_multiple_of(BLOCK_BYTES);
        if !rest.is_empty() {
            crate::read(disk, INDEX, Block(first + 1), &mut self.as_mut_bytes()[rest])?;
        }
        if self.head.name == NAME && self.head.version > VERSION {
            return Err(Error::Version(INDEX, self.head.version));
        }
        Ok(self.head.name == NAME && self.head.checksum == self.checksum())
    }

    fn commit(&mut self, disk: &mut impl Disk) -> Result<(), Error> {
        self.head.checksum = self.checksum().into();
        let first = (self.head.generation.get() % 2) as u32 * MASTER_BLOCKS;
        let rest = BLOCK_BYTES..self.length().next_multiple_of(BLOCK_BYTES);
        if !rest.is_empty() {
            crate::write(disk, INDEX, Block(first + 1), &self.as_bytes()[rest])?;
        }
        crate::write(disk, INDEX, Block(first), &self.as_bytes()[..BLOCK_BYTES])
    }
}

impl Leaf {
    fn block(place: u16) -> Block {
        Block(2 * MASTER_BLOCKS + u32::from(place) * LEAF_BLOCKS)
    }

    fn in_use(&self) -> &[Entry] {
        &self.entries[..usize::from(self.count).min(LEAF_ENTRIES)]
    }

    fn checksum(&self) -> u32 {
        let end = core::mem::offset_of!(Self, entries) + size_of_val(self.in_use());
        CRC.checksum(&self.as_bytes()[size_of::<Be32>()..end])
    }

    /// Reads the leaf that an entry of the master names. It is never empty.
    fn read(&mut self, disk: &mut impl Disk, named: Entry) -> Result<&[Entry], Error> {
        let block = Self::block(named.target.get());
        crate::read(disk, INDEX, block, self.as_mut_bytes())?;
        let highest = self.in_use().last().map(|entry| entry.key);
        if self.checksum != self.checksum() || highest != Some(named.key) {
            return Err(Error::Damaged(INDEX, block));
        }
        Ok(self.in_use())
    }

    fn write(&mut self, disk: &mut impl Disk, place: u16, entries: &[Entry]) -> Result<(), Error> {
        self.zero();
        self.count.set(entries.len() as u16);
        self.entries[..entries.len()].copy_from_slice(entries);
        self.checksum = self.checksum().into();
        crate::write(disk, INDEX, Self::block(place), self.as_bytes())
    }
}

pub(super) struct Index {
    master: Box<Master>,
    /// False after a commit failed, when only the disk knows which generation is the latest.
    master_is_current: bool,
    places: usize,
    leaf: Box<Leaf>,
    /// The entries of the leaves being replaced.
    work: Box<[Entry; 2 * LEAF_ENTRIES]>,
}

fn zeroed<T: FromZeros>() -> Result<Box<T>, Error> {
    T::new_box_zeroed().map_err(|_| Error::Storage(INDEX))
}

impl Index {
    pub fn format(disk: &mut impl Disk) -> Result<(), Error> {
        let mut master: Box<Master> = zeroed()?;
        (master.head.name, master.head.version) = (NAME, VERSION);
        (0..2).try_for_each(|generation| {
            master.head.generation.set(generation);
            master.commit(disk)
        })
    }

    pub fn mount(disk: &mut impl Disk) -> Result<Self, Error> {
        let places = crate::blocks(disk, INDEX)?.saturating_sub(2 * MASTER_BLOCKS) / LEAF_BLOCKS;
        let mut index = Self {
            master: zeroed()?,
            master_is_current: false,
            places: MAX_LEAVES.min(places as usize),
            leaf: zeroed()?,
            work: zeroed()?,
        };
        index.refresh(disk)?;
        Ok(index)
    }

    fn refresh(&mut self, disk: &mut impl Disk) -> Result<(), Error> {
        if self.master_is_current {
            return Ok(());
        }
        let mut generation = |copy: u32| -> Result<Option<u64>, Error> {
            Ok(self.master.read(disk, copy)?.then(|| self.master.head.generation.get()))
        };
        let (first, second) = (generation(0)?, generation(1)?);
        self.master_is_current =
            if first > second { self.master.read(disk, 0)? } else { second.is_some() };
        if self.master_is_current { Ok(()) } else { Err(Error::Damaged(INDEX, Block(0))) }
    }

    /// Which leaf has `key` or should have it, and that leaf's entries. An empty index has none.
    fn leaf_for(&mut self, disk: &mut impl Disk, key: Userid) -> Result<(usize, &[Entry]), Error> {
        self.refresh(disk)?;
        let leaves = self.master.in_use();
        let Some(last) = leaves.len().checked_sub(1) else { return Ok((0, &[])) };
        let number = leaves.partition_point(|leaf| leaf.key < key).min(last);
        Ok((number, self.leaf.read(disk, leaves[number])?))
    }

    pub fn find(&mut self, disk: &mut impl Disk, key: Userid) -> Result<Option<Entry>, Error> {
        let (_, entries) = self.leaf_for(disk, key)?;
        Ok(entries.binary_search_by_key(&key, |entry| entry.key).ok().map(|at| entries[at]))
    }

    /// Where the leaf starts that has `key` or should have it.
    pub fn leaf_block(&mut self, disk: &mut impl Disk, key: Userid) -> Result<Block, Error> {
        let (number, _) = self.leaf_for(disk, key)?;
        self.master
            .in_use()
            .get(number)
            .map(|leaf| Leaf::block(leaf.target.get()))
            .ok_or(Error::NotFound)
    }

    pub fn next(&mut self, disk: &mut impl Disk, key: Userid) -> Result<Option<Userid>, Error> {
        let after = |entries: &[Entry]| {
            entries.get(entries.partition_point(|entry| entry.key <= key)).copied()
        };
        self.refresh(disk)?;
        let Some(leaf) = after(self.master.in_use()) else { return Ok(None) };
        Ok(after(self.leaf.read(disk, leaf)?).map(|entry| entry.key))
    }

    /// Calls `each` with every entry, in order.
    pub fn visit<D: Disk>(
        &mut self,
        disk: &mut D,
        mut each: impl FnMut(&mut D, Entry) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.refresh(disk)?;
        for &leaf in self.master.in_use() {
            self.leaf.read(disk, leaf)?.iter().try_for_each(|&entry| each(disk, entry))?;
        }
        Ok(())
    }

    pub fn insert(&mut self, disk: &mut impl Disk, entry: Entry) -> Result<(), Error> {
        let (number, entries) = self.leaf_for(disk, entry.key)?;
        let (at, count) = (entries.partition_point(|old| old.key < entry.key), entries.len());
        let grows = count == 0 || count == LEAF_ENTRIES;
        if grows && self.master.in_use().len() + 1 + SPARE_LEAVES > self.places {
            return Err(Error::Full(INDEX));
        }
        self.work[..at].copy_from_slice(&self.leaf.entries[..at]);
        self.work[at] = entry;
        self.work[at + 1..=count].copy_from_slice(&self.leaf.entries[at..count]);
        self.replace(disk, number..number + count.min(1), count + 1)
    }

    pub fn remove(&mut self, disk: &mut impl Disk, key: Userid) -> Result<Entry, Error> {
        let (number, entries) = self.leaf_for(disk, key)?;
        let at = entries.binary_search_by_key(&key, |entry| entry.key);
        let at = at.map_err(|_| Error::NotFound)?;
        let (removed, mut count) = (entries[at], entries.len() - 1);
        self.work[..at].copy_from_slice(&self.leaf.entries[..at]);
        self.work[at..count].copy_from_slice(&self.leaf.entries[at + 1..=count]);

        let mut old = number..number + 1;
        let neighbour = number.checked_sub(1).unwrap_or(1);
        if let Some(&leaf) = self.master.in_use().get(neighbour).filter(|_| count < SPARSE) {
            let more = self.leaf.read(disk, leaf)?;
            let (ours, theirs) = if neighbour < number { (more.len(), 0) } else { (0, count) };
            self.work.copy_within(..count, ours);
            self.work[theirs..][..more.len()].copy_from_slice(more);
            count += more.len();
            old = number.min(neighbour)..number.max(neighbour) + 1;
        }
        self.replace(disk, old, count)?;
        Ok(removed)
    }

    /// Commits the first `count` entries of `work` in place of the leaves numbered `old`, shared
    /// evenly among as few leaves as hold them: at most two.
    fn replace(
        &mut self,
        disk: &mut impl Disk,
        old: Range<usize>,
        count: usize,
    ) -> Result<(), Error> {
        let mut taken = [false; MAX_LEAVES];
        for leaf in self.master.in_use() {
            *taken.get_mut(usize::from(leaf.target)).ok_or(Error::Damaged(INDEX, Block(0)))? = true;
        }
        let mut unused = (0..self.places).filter(|&place| !taken[place]);

        let leaves = count.div_ceil(LEAF_ENTRIES);
        let shares = self.work[..count].chunks(count.div_ceil(leaves.max(1)).max(1));
        let mut new = [Entry::new_zeroed(); 2];
        for (named, share) in new.iter_mut().zip(shares) {
            let place = unused.next().ok_or(Error::Full(INDEX))? as u16;
            self.leaf.write(disk, place, share)?;
            *named = Entry { key: share[share.len() - 1].key, target: place.into() };
        }

        let total = self.master.in_use().len();
        let master = &mut *self.master;
        master.entries.copy_within(old.end..total, old.start + leaves);
        master.entries[old.start..][..leaves].copy_from_slice(&new[..leaves]);
        master.head.count.set((total - old.len() + leaves) as u16);
        master.head.generation.set(master.head.generation.get().wrapping_add(1));
        let committed = master.commit(disk);
        self.master_is_current = committed.is_ok();
        committed
    }
}
