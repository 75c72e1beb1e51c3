//! Finding, opening and creating files.

use crate::file::{File, State};
use crate::locks::Purpose;
use crate::space::UNIT_K;
use crate::{Caller, Header, Library, Result};
use music_abi::disk::Disk;
use music_abi::file::request::Open;
use music_abi::file::{
    Attributes, Date, ExtraUsage, FileError, FileName, MAX_RECORD, Reference, Rights, Tag, Usage,
};
use music_abi::time::Timestamp;
use music_abi::user::Privileges;
use zerocopy::IntoBytes;

/// Either lets a user set what the system normally keeps: dates, backup numbers, the end of file.
pub const ARCHIVISTS: Privileges = Privileges::MAINT.union(Privileges::FILES);

impl Library {
    fn search(
        &mut self,
        disk: &mut dyn Disk,
        reference: &Reference,
        common: bool,
    ) -> Result<Option<Header>> {
        match reference {
            Reference::OrCommon(name) if common => match self.look_up(disk, name)? {
                None => self.look_up(disk, &name.common()),
                found => Ok(found),
            },
            Reference::Exact(name) | Reference::OrCommon(name) => self.look_up(disk, name),
            _ => Ok(None),
        }
    }

    /// EXTRACT: the header of a file that the caller may read, run or purge.
    pub fn describe(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        reference: &Reference,
    ) -> Result<Header> {
        let header = self.search(disk, reference, true)?.ok_or(FileError::NOT_FOUND)?;
        let allowed = caller.rights(&header).intersects(Rights::EXECUTE | Rights::CONTROL);
        if allowed { Ok(header) } else { Err(FileError::NOT_ALLOWED) }
    }

    /// Opens a file into `file`, which must not be open. A new one gets the attributes `new`,
    /// and is not in the index until it is committed.
    ///
    /// A short name finds a file in the common library only when that is just to be read.
    pub fn open(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        reference: &Reference,
        how: Open,
        new: &Attributes,
        file: &mut File,
    ) -> Result<()> {
        let exclusive = how.intersects(Open::WROK | Open::ENQEXCL);
        let sensible = !file.is_open()
            && how.intersects(Open::OKNEW | Open::OKOLD)
            && (exclusive || how.contains(Open::RDOK))
            && !(exclusive && how.contains(Open::ENQSHR))
            && (how.contains(Open::WROK) || !how.contains(Open::APPOK));
        if !sensible {
            return Err(FileError::PARAMETER);
        }
        if how.intersects(Open::NODATE | Open::SETUI) {
            caller.require(ARCHIVISTS)?;
        }
        let any_directory = how.contains(Open::DIRNOK) && caller.has_any(Privileges::MAINT);
        let name = reference.own();
        let name = name.as_ref();
        if name.is_some_and(FileName::is_directory) && !any_directory {
            return Err(FileError::NAME);
        }
        let mut state = State::empty();
        state.set(State::MAY_READ, how.contains(Open::RDOK));
        state.set(State::MAY_APPEND, how.contains(Open::WROK));
        state.set(State::MAY_WRITE, how.contains(Open::WROK) && !how.contains(Open::APPOK));
        state.set(State::KEEP_END, how.intersects(Open::NOEFPLO | Open::NOEFPUP));
        state.set(State::FIXED_END, how.contains(Open::NOEFPUP));
        match self.search(disk, reference, !exclusive && !how.contains(Open::OKNEW))? {
            Some(header) if how.contains(Open::OKOLD) => {
                check_rights(caller, &header, how)?;
                let purpose = if exclusive { Purpose::Changing } else { Purpose::Reading };
                self.locks.take(&header.name, caller.holder, purpose)?;
                state.set(State::DATED, !exclusive && !how.contains(Open::NODATE));
                file.start(self.key, caller.holder, &header, state);
                if how.intersects(Open::APPOK | Open::POSEND) {
                    file.go_to_end();
                }
                Ok(())
            }
            Some(header) if caller.controls(header.name.owner()) => Err(FileError::EXISTS),
            Some(_) => Err(FileError::NOT_YOUR_LIBRARY),
            None if how.contains(Open::OKNEW) => {
                if let Some(name) = name {
                    self.check_new_name(disk, caller, name, any_directory)?;
                }
                self.create(disk, caller, name, new, state, file)
            }
            None => Err(FileError::NOT_FOUND),
        }
    }

    /// The error, if any, that the caller would get for the name of a new file, other than its
    /// being taken. With `any_directory`, its directory need not exist.
    pub fn check_new_name(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &FileName,
        any_directory: bool,
    ) -> Result<()> {
        if name.is_common() {
            return Err(FileError::NAME);
        } else if !caller.controls(name.owner()) {
            return Err(FileError::NOT_YOUR_LIBRARY);
        }
        match name.parent().filter(|_| !any_directory) {
            Some(parent) => self.pointer(disk, &parent)?.map(drop).ok_or(FileError::NO_DIRECTORY),
            None => Ok(()),
        }
    }

    pub(crate) fn create(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: Option<&FileName>,
        new: &Attributes,
        mut state: State,
        file: &mut File,
    ) -> Result<()> {
        let mut attributes = *new;
        if !new.format.is_fixed() {
            attributes.record_size = 0.into();
        } else if !(1..=MAX_RECORD).contains(&new.record_size.get().into()) {
            return Err(FileError::PARAMETER);
        }
        new.format.name().ok_or(FileError::PARAMETER)?;
        caller.may_give(new.access)?;
        self.recover(disk)?;
        self.created = self.created.wrapping_add(1);
        let serial = self.key.sum([self.created, 0], caller.now.as_bytes());
        let known_as = name.copied().unwrap_or_else(|| FileName::root(caller.identity.owner));
        state.set(State::TEMPORARY, name.is_none());
        let purpose = name.map_or(Purpose::Temporary, |_| Purpose::Changing);
        self.locks.take(&known_as, caller.holder, purpose)?;
        file.start(
            self.key,
            caller.holder,
            &Header::new(known_as, attributes, serial, caller.identity.userid, caller.now),
            state | State::CHANGED,
        );
        let units = new.space.get().div_ceil(UNIT_K).max(1);
        self.most_units(disk, file, units)
            .and_then(|_| self.spaces.reserve(&mut file.header.extents, units, units))
            .inspect_err(|_| self.discard(file))
    }
}

fn check_rights(caller: &Caller, header: &Header, how: Open) -> Result<()> {
    let rights = caller.rights(header);
    let mut needed = Rights::empty();
    if how.contains(Open::RDOK) {
        needed |= if caller.executing { Rights::EXECUTE } else { Rights::READ };
    }
    if how.contains(Open::WROK) {
        needed |= if how.contains(Open::APPOK) { Rights::APPEND } else { Rights::WRITE };
    } else if how.contains(Open::ENQEXCL) && !rights.intersects(Rights::CONTROL | Rights::WRITE) {
        return Err(FileError::NOT_YOUR_FILE);
    }
    if rights.contains(needed) { Ok(()) } else { Err(FileError::NOT_ALLOWED) }
}

impl File {
    /// Gives a new file its tag.
    pub fn set_tag(&mut self, tag: &Tag) {
        if self.is_new() {
            self.header.tag = *tag;
        }
    }

    /// SETUI: gives a new file the history that it had elsewhere. Needs MAINT or FILES.
    pub fn restore_usage(
        &mut self,
        caller: &Caller,
        usage: &Usage,
        extra: &ExtraUsage,
    ) -> Result<()> {
        caller.require(ARCHIVISTS)?;
        let at = |date: Date, micros: u64| {
            let midnight = date.civil().and_then(|day| day.and_hms_opt(0, 0, 0));
            let midnight = midnight.map(|time| Timestamp::from_civil(time).micros());
            midnight.map_or(Timestamp::NEVER, |start| Timestamp::from_micros(start + micros))
        };
        if self.is_new() {
            let header = &mut self.header;
            header.created = at(usage.created, 0);
            header.written = at(usage.written, (u64::from(extra.time.get()) * 10_000).div_ceil(3));
            (header.uses, header.read) = (usage.count, usage.read);
            (header.creator, header.writer) = (usage.creator, usage.writer);
            header.installation = usage.installation;
            self.state.insert(State::RESTORED);
        }
        Ok(())
    }
}
