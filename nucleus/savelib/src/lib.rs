//! The Save Library: MUSIC's file system. `docs/formats.md` gives the layout.
//!
//! Three rules make a power cut harmless:
//!
//! 1. Nothing that a committed header describes is written over. New records go beyond its end,
//!    and any other write first moves the file to fresh space.
//! 2. Space for uncommitted data is reserved in storage only, so a crash cannot strand it.
//! 3. Headers, index, bitmaps and quotas change together, through a journal of one transaction.
//!
//! A [`Library`] allocates storage when it is mounted and never after, apart from the calls
//! that say they are for the host. The caller supplies a [`File`] for each open file.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod audit;
mod caller;
mod close;
mod directory;
mod file;
mod format;
mod header;
mod host;
mod index;
mod journal;
mod label;
mod locks;
mod open;
mod quota;
mod rebuild;
mod records;
mod repair;
mod sector;
mod space;
mod write;

pub use audit::{Audit, Depth, Fault, audit, survey};
pub use caller::Caller;
pub use close::Closing;
pub use directory::Progress;
pub use file::File;
pub use format::{INDEX_BLOCKS, SPACE_BLOCKS, format, format_space};
pub use header::Header;
pub use index::{Item, items};
pub use locks::Holder;
pub use rebuild::rebuild;
pub use records::Record;

use index::Index;
use journal::Journal;
use locks::Locks;
use music_abi::disk::Disk;
use music_abi::file::{FileError, SpaceStatus};
use sector::Key;
use space::Spaces;

type Result<T> = core::result::Result<T, FileError>;

/// A mounted Save Library. It needs no unmounting: what a call has committed is on the disk.
pub struct Library {
    key: Key,
    index: Index,
    journal: Journal,
    spaces: Spaces,
    locks: Locks,
    /// Files created since mounting, which makes their serial numbers differ.
    created: u32,
    /// Space is reserved for files that have been abandoned.
    stranded: bool,
}

impl Library {
    /// Reads the library's labels, maps and journal. Writes nothing.
    pub fn mount(disk: &mut dyn Disk) -> Result<Self> {
        Self::mount_for(disk, 64)
    }

    /// The same, with room for so many open files.
    pub fn mount_for(disk: &mut dyn Disk, most_open: usize) -> Result<Self> {
        let (key, buckets) = format::read_index_label(disk)?;
        let journal = Journal::load(disk, key)?;
        let index = Index::load(disk, key, buckets, &journal);
        let mut spaces = Spaces::load(disk, key);
        spaces.mark(journal.freed(), false);
        spaces.mark(journal.claimed(), true);
        // A file that is being renamed holds two names.
        let locks = Locks::new(key, most_open + 1);
        Ok(Self { key, index, journal, spaces, locks, created: 0, stranded: false })
    }

    /// Finishes the last transaction, if a power cut or a disk error interrupted it. Reading
    /// works without this, and every change does it first.
    pub fn recover(&mut self, disk: &mut dyn Disk) -> Result<()> {
        self.journal.settle(disk, &mut self.spaces)?;
        if self.stranded && !self.locks.any_writer() {
            self.spaces.reload(disk);
            self.stranded = false;
        }
        Ok(())
    }

    /// Forgets the open files of a holder whose [`File`]s are lost. The space that they had
    /// reserved comes back when next nobody is writing.
    pub fn abandon(&mut self, holder: Holder) {
        self.locks.release_all(holder);
        self.stranded = true;
    }

    /// The state of each library space.
    pub fn spaces(&self) -> impl Iterator<Item = SpaceStatus> {
        self.spaces.iter().map(space::Space::status)
    }

    /// Makes all the changes that `build` stages in the journal, or none.
    fn transact(
        &mut self,
        disk: &mut dyn Disk,
        build: &mut dyn FnMut(&mut Self, &mut dyn Disk) -> Result<()>,
    ) -> Result<()> {
        self.recover(disk)?;
        if let Err(error) = build(self, disk).and_then(|()| self.journal.commit(disk)) {
            self.journal.abandon(disk);
            return Err(error);
        }
        self.index.adopt(&self.journal);
        // The transaction stands even if this fails: the journal has it, and the next change
        // tries again.
        let _ = self.journal.apply(disk, &mut self.spaces, false);
        Ok(())
    }
}
