//! Looking into the index, and mending it and the bitmaps while the library is in use.

use crate::index::{self, BUCKET_BLOCKS, Value};
use crate::sector::{EMPTY, Sector};
use crate::{Caller, Header, Library, Result, space};
use core::ops::Range;
use music_abi::disk::Disk;
use music_abi::file::{FileError, FileName};
use music_abi::user::Privileges;

impl Library {
    /// The blocks of the index data set, from 0, where `name` is or would be; without a name,
    /// all that may hold entries.
    pub fn index_blocks(&mut self, disk: &mut dyn Disk, name: Option<&FileName>) -> Range<u32> {
        match name {
            Some(name) => self.index.locate(disk, &self.journal, name),
            None => index::bucket_place(0).block.0..index::bucket_place(self.index.buckets).block.0,
        }
    }

    /// One of those blocks; zeros if it is not in use. Needs LSCAN.
    pub fn index_block(&self, disk: &mut dyn Disk, caller: &Caller, block: u32) -> Result<Sector> {
        caller.require(Privileges::LSCAN)?;
        let first = index::bucket_place(0);
        let at = block.checked_sub(first.block.0).ok_or(FileError::BEYOND_EXTENT)?;
        if at / BUCKET_BLOCKS >= self.index.buckets {
            return Err(FileError::BEYOND_EXTENT);
        }
        let (place, mut sector) = (first.after(at as usize), [EMPTY]);
        if at % BUCKET_BLOCKS < self.index.used(&self.journal, at / BUCKET_BLOCKS).into() {
            self.journal.read(disk, place, &mut sector)?;
            self.key.is_sealed(place, &sector[0]).then_some(()).ok_or(FileError::INDEX)?;
        }
        Ok(sector[0])
    }

    /// DIRLOC: the header of the file `name`, which starts at this unit. Needs LSCAN.
    pub fn describe_at(
        &self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &FileName,
        (number, unit): (u8, u16),
    ) -> Result<Header> {
        caller.require(Privileges::LSCAN)?;
        let space = self.spaces.get(number)?;
        let bit = u32::from(unit).checked_sub(1).filter(|&bit| bit < space.units);
        bit.filter(|&bit| space.is_used(bit)).ok_or(FileError::HEADER)?;
        let (place, mut sector) = (space::unit_place(number, unit), [EMPTY]);
        self.journal.read(disk, place, &mut sector)?;
        let header = Header::parse(self.key, place, &sector[0]).ok_or(FileError::HEADER)?;
        let is_it = [header.name, header.name.common()].contains(name);
        if is_it { Ok(header) } else { Err(FileError::MISMATCH) }
    }

    /// Removes an index entry that leads to no sound header (error 65 or 67); error 43 for any
    /// other. The space stays in use until [`Library::rebuild_maps`]. Needs LSCAN and DREAD, and
    /// MAINT or VIP.
    pub fn drop_entry(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &FileName,
    ) -> Result<()> {
        [Privileges::LSCAN, Privileges::DREAD, Privileges::MAINT | Privileges::VIP]
            .into_iter()
            .try_for_each(|any_of| caller.require(any_of))?;
        self.locks.require_at_most(0, name)?;
        match self.look_up(disk, name) {
            Err(FileError::HEADER | FileError::MISMATCH) => {}
            Ok(Some(_)) => return Err(FileError::NOT_ALLOWED),
            Ok(None) => return Err(FileError::NOT_FOUND),
            Err(other) => return Err(other),
        }
        self.transact(disk, &mut |library, disk| {
            library.index.set(disk, &mut library.journal, name, None)
        })
    }

    /// Makes the bitmaps afresh from the index and the headers. If any of those is damaged, that
    /// is the error, and the bitmaps stay. Error 33 while anyone is writing. Needs VIP.
    pub fn rebuild_maps(&mut self, disk: &mut dyn Disk, caller: &Caller) -> Result<()> {
        caller.require(Privileges::VIP)?;
        if self.locks.any_writer() {
            return Err(FileError::IN_USE);
        }
        self.recover(disk)?;
        self.spaces.clear();
        (0..self.index.buckets)
            .try_for_each(|bucket| self.mark_files_of(disk, bucket))
            .and_then(|()| self.spaces.write_maps(disk))
            .inspect_err(|_| self.spaces.reload(disk))
    }

    fn mark_files_of(&mut self, disk: &mut dyn Disk, bucket: u32) -> Result<()> {
        for block in 0..self.index.read(disk, &self.journal, bucket)? {
            for entry in index::entries(self.index.block(bucket, block)?) {
                if let Value::File(pointer) = entry.value()? {
                    let header = self.follow(disk, &entry.file_name(), &pointer)?;
                    self.spaces.mark(header.extents.as_slice(), true);
                }
            }
        }
        Ok(())
    }
}
