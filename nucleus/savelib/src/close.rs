//! Committing, renaming, replacing and deleting: each is one transaction.

use crate::file::{File, State};
use crate::header::units_for;
use crate::index::Value;
use crate::locks::Purpose;
use crate::open::ARCHIVISTS;
use crate::{Caller, Header, Library, Result, space};
use music_abi::disk::Disk;
use music_abi::file::{AccessControl, Date, FileError, FileName, General, Permits, Tag};
use music_abi::user::Privileges;
use zerocopy::IntoBytes;

/// What is to happen to a file as it is closed. The default is to commit what was written.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Closing {
    /// A new name.
    pub name: Option<FileName>,
    /// A file that has the new name is deleted. A temporary file that replaces it takes over its
    /// access control, access list and tag, unless they are given here.
    pub replace: bool,
    /// New access control flags.
    pub access: Option<AccessControl>,
    /// A new tag.
    pub tag: Option<Tag>,
    /// A new access list.
    pub permits: Option<Permits>,
    /// The number of the backup that now has the file. Needs MAINT or FILES.
    pub backup: Option<u8>,
    /// Privileges for the program that the file starts, until it is changed. Needs VIP.
    pub privileges: Option<Privileges>,
    /// Give back unused space.
    pub release: bool,
    /// Commit, and leave the file open.
    pub keep_open: bool,
    /// With MAINT: the new name may be a directory's, or in one that does not exist.
    pub any_directory: bool,
}

impl Closing {
    fn alters_attributes(&self) -> bool {
        self.access.is_some() || self.tag.is_some() || self.permits.is_some()
    }

    fn check(&self, caller: &Caller, header: &Header) -> Result<()> {
        if (self.name.is_some() || self.alters_attributes())
            && !caller.controls(header.name.owner())
        {
            return Err(FileError::NOT_YOUR_FILE);
        }
        let access = self.access.filter(|&access| access != header.attributes.access);
        if access.is_some() || self.tag.is_some() || self.permits.is_some() {
            caller.may_alter(header)?;
        }
        access.map_or(Ok(()), |access| caller.may_give(access))?;
        if caller.private_only && self.permits.is_some_and(|list| list.iter().next().is_some()) {
            return Err(FileError::PRIVATE_ONLY);
        }
        self.backup.map_or(Ok(()), |_| caller.require(ARCHIVISTS))?;
        self.privileges.map_or(Ok(()), |_| caller.require(Privileges::VIP))
    }

    /// The header that `file` is to have.
    fn header(&self, caller: &Caller, file: &File, replaced: Option<&Header>) -> Header {
        let mut header = file.header;
        let changed = file.state.contains(State::CHANGED);
        if changed && !file.state.contains(State::RESTORED) {
            (header.written, header.writer) = (caller.now, caller.identity.userid);
        }
        if changed || self.name.is_some() {
            header.privileges = 0.into();
        }
        if changed || self.name.is_some() || self.alters_attributes() {
            header.backup = 0;
        }
        if let Some(old) = replaced.filter(|_| file.state.contains(State::TEMPORARY)) {
            (header.attributes.access, header.permits) = (old.attributes.access, old.permits);
            if header.tag.as_bytes().iter().all(|&byte| byte == 0) {
                header.tag = old.tag;
            }
        }
        header.name = self.name.unwrap_or(header.name);
        header.attributes.access = self.access.unwrap_or(header.attributes.access);
        header.tag = self.tag.unwrap_or(header.tag);
        header.permits = self.permits.unwrap_or(header.permits);
        header.backup = self.backup.unwrap_or(header.backup);
        header.privileges = self.privileges.map_or(header.privileges, |new| new.bits().into());
        if self.release {
            space::shorten(&mut header.extents, units_for(header.end.get()));
        }
        header
    }
}

impl Library {
    /// Commits the file and closes it. If that fails, it is still open and the library is as it
    /// was. A temporary file that is given no name is discarded.
    pub fn close(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        file: &mut File,
        how: &Closing,
    ) -> Result<()> {
        file.allow(State::OPEN)?;
        let mut how = *how;
        how.name = how.name.filter(|name| *name != file.header.name);
        how.release &= file.is_writable() || caller.controls(file.header.name.owner());
        how.check(caller, &file.header)?;
        let differs = file.state.contains(State::CHANGED)
            || how.alters_attributes()
            || how.backup.is_some()
            || how.privileges.is_some()
            || how.release && units_for(file.end()) < file.header.extents.units();
        if let Some(name) = &how.name {
            let any_directory = how.any_directory && caller.has_any(Privileges::MAINT);
            if name.is_directory() && !any_directory {
                return Err(FileError::NAME);
            }
            self.check_new_name(disk, caller, name, any_directory)?;
            self.locks.take(name, file.holder, Purpose::Changing)?;
            let committed = self.commit(disk, caller, file, &how);
            committed.inspect_err(|_| self.locks.release(name, file.holder))?;
        } else if differs && !file.state.contains(State::TEMPORARY) {
            self.commit(disk, caller, file, &how)?;
        }
        if !how.keep_open {
            if file.state.contains(State::DATED) {
                // Failing to note the date is no reason to fail the reader.
                let _ = self.note_reading(disk, caller, file);
            }
            self.discard(file);
        }
        Ok(())
    }

    /// Deletes the file and closes it. If that fails, it is still open.
    pub fn delete(&mut self, disk: &mut dyn Disk, caller: &Caller, file: &mut File) -> Result<()> {
        if !file.is_open() || !caller.controls(file.header.name.owner()) {
            return Err(FileError::NOT_YOUR_FILE);
        }
        if let Some(old) = self.committed(disk, file)? {
            self.transact(disk, &mut |library, disk| {
                library.withdraw(disk, &old, None)?;
                library.charge(disk, old.name.owner(), old.size(), 0)
            })?;
            self.spaces.mark(old.extents.as_slice(), false);
            file.stored.count = 0.into();
        }
        self.discard(file);
        Ok(())
    }

    /// Closes the file, forgetting what has not been committed.
    pub fn discard(&mut self, file: &mut File) {
        if file.is_open() {
            self.spaces.mark(file.header.extents.as_slice(), false);
            self.spaces.mark(file.stored.as_slice(), true);
            self.locks.release(&file.header.name, file.holder);
            file.state = State::empty();
        }
    }

    /// The header on the disk of a file that is about to change, which nobody else may have open.
    fn committed(&mut self, disk: &mut dyn Disk, file: &File) -> Result<Option<Header>> {
        if file.is_new() {
            return Ok(None);
        }
        self.locks.require_at_most(1, &file.header.name)?;
        self.look_up(disk, &file.header.name)?.ok_or(FileError::MISMATCH).map(Some)
    }

    fn commit(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        file: &mut File,
        how: &Closing,
    ) -> Result<()> {
        self.recover(disk)?;
        if file.state.contains(State::FIXED_END) && !how.release && file.end() > file.stored_end {
            file.cut(disk, file.stored_end)?;
            file.header.records = 0.into();
        }
        file.flush(disk)?;
        let old = self.committed(disk, file)?;
        let replaced = how.name.map_or(Ok(None), |name| self.look_up(disk, &name))?;
        if replaced.is_some() && !how.replace {
            return Err(FileError::EXISTS);
        }
        let new = how.header(caller, file, replaced.as_ref());
        let outgoing = || old.iter().chain(&replaced);
        self.transact(disk, &mut |library, disk| {
            let (owner, mut freed) = (new.name.owner(), 0);
            for header in outgoing() {
                library.withdraw(disk, header, Some(&new))?;
                if header.name.owner() == owner {
                    freed += header.size();
                } else {
                    library.charge(disk, header.name.owner(), header.size(), 0)?;
                }
            }
            library.charge(disk, owner, freed, new.size())?;
            let common = new.attributes.access.is_common().then(|| new.name.common());
            if let Some(taken) = common.map_or(Ok(None), |name| library.pointer(disk, &name))?
                && !outgoing().any(|header| header.place() == taken.place())
            {
                return Err(FileError::COMMON_NAME_TAKEN);
            }
            for name in common.iter().chain([&new.name]) {
                library.index.set(
                    disk,
                    &mut library.journal,
                    name,
                    Some(Value::File(new.pointer())),
                )?;
            }
            library.journal.claim(new.extents.as_slice())?;
            if file.is_in_place() {
                library.journal.put(new.place(), new.sector())
            } else {
                // Nothing points here yet. Writing it now finds a full host disk before the commit.
                library.key.write(disk, new.place(), &mut [*new.sector()])
            }
        })?;
        for header in outgoing().chain([&file.header]) {
            self.spaces.mark(header.extents.as_slice(), false);
        }
        self.spaces.mark(new.extents.as_slice(), true);
        if how.name.is_some() {
            self.locks.release(&file.header.name, file.holder);
        }
        (file.header, file.stored, file.stored_end) = (new, new.extents, new.end.get());
        file.state.remove(State::CHANGED | State::TEMPORARY);
        Ok(())
    }

    /// Stages the removal of a file, apart from what `successor` is about to take over.
    fn withdraw(
        &mut self,
        disk: &mut dyn Disk,
        old: &Header,
        successor: Option<&Header>,
    ) -> Result<()> {
        let common = |file: &Header| file.attributes.access.is_common().then(|| file.name.common());
        let stays = [successor.map(|new| new.name), successor.and_then(common)];
        for name in
            [Some(old.name), common(old)].iter().filter(|name| !stays.contains(name)).flatten()
        {
            self.index.set(disk, &mut self.journal, name, None)?;
        }
        self.journal.erase(old.place())?;
        self.journal.free(old.extents.as_slice())
    }

    /// Writes nothing more than once a day, unless the file's uses are counted.
    fn note_reading(&mut self, disk: &mut dyn Disk, caller: &Caller, file: &File) -> Result<()> {
        let counted = file.header.attributes.access.general.contains(General::COUNTED);
        let today = Date::of(caller.now);
        if !counted && file.header.read == today {
            return Ok(());
        }
        self.transact(disk, &mut |library, disk| {
            let mut header = library.follow(disk, &file.header.name, &file.header.pointer())?;
            header.read = today;
            header.uses = header.uses.get().saturating_add(counted.into()).into();
            library.journal.put(header.place(), header.sector())
        })
    }
}
