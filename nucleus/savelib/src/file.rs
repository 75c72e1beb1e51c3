//! An open file, and its window: the 32K group of blocks that is being read or written.
//!
//! After the header, a file is groups of 64 data blocks, each followed by a block with their
//! checksum. The last group, if it is not whole, has its checksum in the header, and that covers
//! only what lies before the end of the file. So records can be added to the last block without
//! spoiling the file as it was committed.

use crate::header::{BLOCK, GROUP, GROUP_BLOCKS};
use crate::sector::{Key, Sector};
use crate::space::{self, UNIT_BLOCKS};
use crate::{Header, Holder, Result};
use alloc::boxed::Box;
use core::ops::Range;
use music_abi::disk::Disk;
use music_abi::file::{Extents, FileError, Format};
use zerocopy::{FromBytes, FromZeros, IntoBytes, KnownLayout};

/// For a count of records that direct access has made unknown.
pub const UNCOUNTED: u32 = u32::MAX;

#[derive(Clone, Copy, FromBytes, IntoBytes)]
#[repr(transparent)]
pub struct State(u16);

bitflags::bitflags! {
    impl State: u16 {
        const OPEN = 1 << 0;
        const MAY_READ = 1 << 1;
        /// May write at the end.
        const MAY_APPEND = 1 << 2;
        /// May write anywhere.
        const MAY_WRITE = 1 << 3;
        /// Writing a record does not drop those after it.
        const KEEP_END = 1 << 4;
        /// It has no name.
        const TEMPORARY = 1 << 5;
        /// Its data differs from what is committed.
        const CHANGED = 1 << 6;
        /// The window holds its group.
        const LOADED = 1 << 7;
        /// The last request was a sequential write.
        const JUST_WROTE = 1 << 8;
        /// A write failed part way, so the file can only be discarded.
        const BROKEN = 1 << 9;
        /// Closing it records that it was read.
        const DATED = 1 << 10;
        /// It keeps the dates and the writer that it was given.
        const RESTORED = 1 << 11;
        /// What is written beyond the committed end is not committed.
        const FIXED_END = 1 << 12;
    }
}

/// All the state of one open file, with its buffer. Zeros are a file that is not open.
#[derive(FromBytes, IntoBytes, KnownLayout)]
#[repr(C)]
pub struct File {
    pub(crate) key: u32,
    pub(crate) holder: Holder,
    /// Where the next transfer starts, in bytes from the start of the data.
    pub(crate) position: u32,
    /// How many records lie before that.
    pub(crate) record: u32,
    group: u32,
    /// The blocks of the window from this one on differ from the disk's, unless it is beyond them.
    dirty_from: u32,
    /// The end and the extents that are committed. A new file has none.
    pub(crate) stored_end: u32,
    pub(crate) stored: Extents,
    pub(crate) state: State,
    pub(crate) header: Header,
    window: [Sector; GROUP_BLOCKS as usize + 1],
}

impl File {
    /// A file that is not open, for the host.
    pub fn boxed() -> Box<Self> {
        Box::new(Self::new_zeroed())
    }

    /// Whether it is open.
    pub fn is_open(&self) -> bool {
        self.state.contains(State::OPEN)
    }

    /// Whether it has never been committed.
    pub fn is_new(&self) -> bool {
        self.stored.count == 0
    }

    /// Whether it was opened for writing.
    pub fn is_writable(&self) -> bool {
        self.state.contains(State::MAY_APPEND)
    }

    /// The header, as it would be if the file were committed now.
    pub fn header(&self) -> &Header {
        &self.header
    }

    pub(crate) fn start(&mut self, key: Key, holder: Holder, header: &Header, state: State) {
        self.holder = holder;
        (self.key, self.header, self.state) = (key.0, *header, state | State::OPEN);
        (self.position, self.record, self.dirty_from) = (0, 0, GROUP_BLOCKS);
        (self.stored, self.stored_end) = (header.extents, header.end.get());
    }

    pub(crate) fn allow(&self, needed: State) -> Result<()> {
        if self.state.contains(State::BROKEN) {
            Err(FileError::WRITE)
        } else if self.state.contains(needed | State::OPEN) {
            Ok(())
        } else {
            Err(FileError::NOT_ALLOWED)
        }
    }

    pub(crate) fn end(&self) -> u32 {
        self.header.end.get()
    }

    /// Whether each block starts with the displacement of its first record.
    pub(crate) fn is_streamed(&self) -> bool {
        !matches!(self.header.attributes.format, Format::U | Format::F)
    }

    /// Whether it is still in the space that is committed.
    pub(crate) fn is_in_place(&self) -> bool {
        let (now, then) = (self.header.extents.list[0], self.stored.list[0]);
        (now.space, now.first) == (then.space, then.first)
    }

    /// The bytes of data in the window.
    fn filled(&self) -> u32 {
        self.end().saturating_sub(self.group * GROUP).min(GROUP)
    }

    /// The blocks that the window takes on the disk.
    fn blocks(&self) -> u32 {
        self.filled().div_ceil(BLOCK) + self.filled() / GROUP
    }

    fn window_sum(&self) -> u32 {
        let data = &self.window[..self.filled().div_ceil(BLOCK) as usize];
        Key(self.key).sum([self.header.serial.get(), self.group], data.as_flattened())
    }

    /// Removes from the last block every trace of what lies beyond the end of the file.
    fn clear_beyond_end(&mut self) {
        let (streamed, used) = (self.is_streamed(), (self.filled() % BLOCK) as usize);
        if used > 0 {
            let last = &mut self.window[(self.filled() / BLOCK) as usize];
            last[used..].fill(0);
            if streamed && usize::from(u16::from_be_bytes([last[0], last[1]])) >= used {
                last[..2].fill(0);
            }
        }
    }

    /// Moves blocks of the window from or to a file that lies in `extents`.
    fn transfer(
        &mut self,
        disk: &mut dyn Disk,
        extents: &Extents,
        mut blocks: Range<u32>,
        writing: bool,
    ) -> Result<()> {
        let mut skip = 1 + self.group * (GROUP_BLOCKS + 1) + blocks.start;
        for extent in extents.as_slice() {
            let length = u32::from(extent.units.get()) * UNIT_BLOCKS;
            let count = length.saturating_sub(skip).min(blocks.len() as u32);
            if count > 0 {
                let place =
                    space::unit_place(extent.space, extent.first.get()).after(skip as usize);
                let part =
                    self.window[blocks.start as usize..][..count as usize].as_flattened_mut();
                match writing {
                    true => place.write(disk, part).map_err(|_| FileError::WRITE)?,
                    false => place.read(disk, part).map_err(|_| FileError::READ)?,
                }
                blocks.start += count;
            }
            skip = skip.saturating_sub(length);
        }
        if blocks.is_empty() { Ok(()) } else { Err(FileError::BEYOND_EXTENT) }
    }

    /// Writes what has changed in the window.
    pub(crate) fn flush(&mut self, disk: &mut dyn Disk) -> Result<()> {
        if self.dirty_from < GROUP_BLOCKS {
            let sum = self.window_sum();
            if self.filled() == GROUP {
                let check = &mut self.window[GROUP_BLOCKS as usize];
                check.fill(0);
                check[..4].copy_from_slice(&sum.to_be_bytes());
            } else {
                self.header.tail_sum = sum.into();
            }
            self.transfer(disk, &{ self.header.extents }, self.dirty_from..self.blocks(), true)?;
            self.dirty_from = GROUP_BLOCKS;
        }
        Ok(())
    }

    /// Brings a group into the window, and checks it.
    pub(crate) fn load(&mut self, disk: &mut dyn Disk, group: u32) -> Result<()> {
        if self.group == group && self.state.contains(State::LOADED) {
            return Ok(());
        }
        self.flush(disk)?;
        self.state.remove(State::LOADED);
        self.group = group;
        self.transfer(disk, &{ self.header.extents }, 0..self.blocks(), false)?;
        self.clear_beyond_end();
        let [a, b, c, d, ..] = self.window[GROUP_BLOCKS as usize];
        let sound = match self.filled() {
            0 => true,
            GROUP => self.window_sum() == u32::from_be_bytes([a, b, c, d]),
            _ => self.window_sum() == self.header.tail_sum.get(),
        };
        self.state.set(State::LOADED, sound);
        if sound { Ok(()) } else { Err(FileError::READ) }
    }

    /// Copies the data to other extents.
    pub(crate) fn copy_to(&mut self, disk: &mut dyn Disk, extents: &Extents) -> Result<()> {
        self.flush(disk)?;
        for group in 0..self.end().div_ceil(GROUP) {
            self.load(disk, group)?;
            self.transfer(disk, extents, 0..self.blocks(), true)?;
        }
        Ok(())
    }

    /// Ends the file at `end`, which is not beyond its present end. No data is written over.
    pub(crate) fn cut(&mut self, disk: &mut dyn Disk, end: u32) -> Result<()> {
        if end < self.end() {
            self.flush(disk)?;
            if end.is_multiple_of(GROUP) {
                self.state.remove(State::LOADED);
                self.header.end = end.into();
            } else {
                self.load(disk, end / GROUP)?;
                self.header.end = end.into();
                self.clear_beyond_end();
                self.header.tail_sum = self.window_sum().into();
            }
            self.position = self.position.min(end);
            self.state.insert(State::CHANGED);
        }
        Ok(())
    }

    /// The data from the position to the end of its block or of the file.
    pub(crate) fn ahead(&mut self, disk: &mut dyn Disk) -> Result<&[u8]> {
        let (position, left) = (self.position, self.end().saturating_sub(self.position));
        self.load(disk, position / GROUP)?;
        let rest = &self.window[(position % GROUP / BLOCK) as usize][(position % BLOCK) as usize..];
        Ok(&rest[..rest.len().min(left as usize)])
    }

    /// The block that holds the position, to be changed.
    pub(crate) fn block_to_change(&mut self, disk: &mut dyn Disk) -> Result<&mut Sector> {
        self.load(disk, self.position / GROUP)?;
        let number = self.position % GROUP / BLOCK;
        self.dirty_from = self.dirty_from.min(number);
        let fresh = self.position.is_multiple_of(BLOCK) && self.position >= self.end();
        let block = &mut self.window[number as usize];
        if fresh {
            block.fill(0);
        }
        Ok(block)
    }

    /// Moves on past bytes just written.
    pub(crate) fn advance(&mut self, bytes: usize) {
        self.position += bytes as u32;
        self.header.end = self.end().max(self.position).into();
    }
}
