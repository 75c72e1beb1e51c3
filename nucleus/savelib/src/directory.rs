//! Directories, which are empty files whose names end with `\`, and listing names.

use crate::file::{File, State};
use crate::index::{self, BUCKET_BLOCKS, Entry, Value};
use crate::locks::Purpose;
use crate::{Caller, Closing, Library, Result};
use music_abi::disk::Disk;
use music_abi::file::request::MIN_LISTED;
use music_abi::file::{Attributes, FileError, FileName, Format, Listed, Pattern};
use music_abi::user::Privileges;

/// How many buckets one call lists at most, so that others get their turn.
const BUCKETS_AT_ONCE: u32 = 256;

/// How far a listing has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// Where to go on from; 0 when it is finished.
    pub next: u32,
    /// Why some part of the index had to be passed over.
    pub fault: Option<FileError>,
}

impl Library {
    /// Shows `visit` the entries from the index block `from`, for as long as it returns true
    /// after a block's last entry. An entry never moves to another block.
    pub(crate) fn scan(
        &mut self,
        disk: &mut dyn Disk,
        from: u32,
        visit: &mut dyn FnMut(&Entry<'_>) -> bool,
    ) -> Progress {
        let (first, mut fault) = (from / BUCKET_BLOCKS, None);
        let last = self.index.buckets.min(first + BUCKETS_AT_ONCE);
        for bucket in first..last {
            let used = self.index.read(disk, &self.journal, bucket);
            let start = from.saturating_sub(bucket * BUCKET_BLOCKS) as usize;
            for block in start..used.inspect_err(|&error| fault = Some(error)).unwrap_or(0) {
                match self.index.block(bucket, block) {
                    Ok(sector) if index::entries(sector).fold(true, |_, entry| visit(&entry)) => {}
                    Ok(_) => {
                        return Progress { next: bucket * BUCKET_BLOCKS + block as u32 + 1, fault };
                    }
                    Err(error) => fault = Some(error),
                }
            }
        }
        Progress { next: if last < self.index.buckets { last * BUCKET_BLOCKS } else { 0 }, fault }
    }

    /// Shows `visit` every entry that can be read, and then says if any could not.
    pub(crate) fn scan_all(
        &mut self,
        disk: &mut dyn Disk,
        visit: &mut dyn FnMut(&Entry<'_>),
    ) -> Result<()> {
        let (mut from, mut fault) = (0, None);
        loop {
            let progress = self.scan(disk, from, &mut |entry| {
                visit(entry);
                true
            });
            (from, fault) = (progress.next, fault.or(progress.fault));
            if from == 0 {
                return fault.map_or(Ok(()), Err);
            }
        }
    }

    /// Puts in `names` some of those that fit `pattern`, in no order, and returns how many.
    /// `from` is 0 at first, and `names` has room for at least [`MIN_LISTED`].
    ///
    /// Anyone may list the common index. Other users' files need LSCAN, SUPV or FILES.
    pub fn list(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        pattern: &Pattern,
        from: u32,
        names: &mut [Listed],
    ) -> Result<(usize, Progress)> {
        let spare = names.len().checked_sub(MIN_LISTED).ok_or(FileError::NO_BUFFER)?;
        let privileged = Privileges::LSCAN | Privileges::SUPV | Privileges::FILES;
        let allowed = pattern.owner().map_or(caller.has_any(privileged), |id| caller.inspects(id));
        if !allowed && !pattern.is_common() {
            return Err(FileError::NOT_YOUR_LIBRARY);
        }
        let mut count = 0;
        let progress = self.scan(disk, from, &mut |entry| {
            if pattern.matches(entry.name)
                && let Ok(Value::File(pointer)) = entry.value()
                && let name = entry.file_name()
                && (name.is_common() || caller.inspects(name.owner()))
                && let Some(place) = names.get_mut(count)
            {
                let index::Pointer { space, unit, backup, .. } = pointer;
                *place = Listed { name, backup, space, unit };
                count += 1;
            }
            count <= spare
        });
        Ok((count, progress))
    }

    /// Error 36 unless the directory exists. Every root does.
    pub fn find_directory(&mut self, disk: &mut dyn Disk, name: &FileName) -> Result<()> {
        let exists = !name.is_directory() || self.pointer(disk, name)?.is_some();
        if exists { Ok(()) } else { Err(FileError::NO_DIRECTORY) }
    }

    /// Makes a directory. `work` is a file that is not open.
    pub fn make_directory(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &FileName,
        work: &mut File,
    ) -> Result<()> {
        self.check_new_name(disk, caller, name, false)?;
        if !name.is_directory() || self.pointer(disk, name)?.is_some() {
            return Err(FileError::EXISTS);
        }
        self.create(
            disk,
            caller,
            Some(name),
            &Attributes::new(Format::U, 0),
            State::empty(),
            work,
        )?;
        self.close(disk, caller, work, &Closing::default()).inspect_err(|_| self.discard(work))
    }

    /// Removes a directory; error 33 unless it is empty. `work` is a file that is not open.
    pub fn remove_directory(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &FileName,
        work: &mut File,
    ) -> Result<()> {
        if !name.is_directory() {
            return Err(FileError::NAME);
        } else if !caller.controls(name.owner()) {
            return Err(FileError::NOT_YOUR_LIBRARY);
        }
        let header = self.look_up(disk, name)?.ok_or(FileError::NO_DIRECTORY)?;
        let (prefix, mut used) = (name.text(), self.locks.any_inside(name));
        self.scan_all(disk, &mut |entry| {
            used |= entry.name.len() > prefix.len() && entry.name.starts_with(prefix);
        })?;
        if used {
            return Err(FileError::IN_USE);
        }
        self.locks.take(name, caller.holder, Purpose::Changing)?;
        work.start(self.key, caller.holder, &header, State::empty());
        self.delete(disk, caller, work).inspect_err(|_| self.discard(work))
    }
}
