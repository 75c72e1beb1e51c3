//! User Control Records: how much space each owner may have, and has.

use crate::file::{File, State};
use crate::index::Value;
use crate::space::UNIT_K;
use crate::{Caller, Library, Result};
use music_abi::disk::Disk;
use music_abi::file::{FileError, FileName, Limits, Ucr};
use music_abi::user::{Privileges, Userid};

/// Either lets a user change UCRs.
const KEEPERS: Privileges = Privileges::CODES.union(Privileges::FILES);

impl Library {
    fn account(&mut self, disk: &mut dyn Disk, owner: Userid) -> Result<Option<Value>> {
        self.index.get(disk, &self.journal, &FileName::root(owner))
    }

    pub(crate) fn set_account(
        &mut self,
        disk: &mut dyn Disk,
        owner: Userid,
        to: Value,
    ) -> Result<()> {
        let spent = matches!(to, Value::Retired(ucr) if ucr.used() == 0);
        self.index.set(disk, &mut self.journal, &FileName::root(owner), (!spent).then_some(to))
    }

    /// The owner's UCR, if there is one.
    pub fn ucr(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        owner: Userid,
    ) -> Result<Option<Ucr>> {
        if !caller.inspects(owner) {
            caller.require(KEEPERS)?;
        }
        Ok(match self.account(disk, owner)? {
            Some(Value::Ucr(ucr)) => Some(ucr),
            _ => None,
        })
    }

    /// Sets the owner's quotas, making the UCR if there is none. Needs CODES or FILES.
    pub fn set_limits(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        owner: Userid,
        limits: Limits,
    ) -> Result<()> {
        let new = Ucr::new(limits);
        let ucr = match self.account(disk, owner)? {
            Some(Value::Ucr(old) | Value::Retired(old)) => {
                Ucr { total: new.total, per_file: new.per_file, ..old }
            }
            _ => new,
        };
        self.replace_ucr(disk, caller, owner, ucr)
    }

    /// Replaces or makes the owner's whole UCR. Needs CODES or FILES.
    pub fn replace_ucr(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        owner: Userid,
        ucr: Ucr,
    ) -> Result<()> {
        caller.require(KEEPERS)?;
        self.transact(disk, &mut |library, disk| library.set_account(disk, owner, Value::Ucr(ucr)))
    }

    /// Deletes the owner's UCR. The files stay, but none can be added. Needs CODES or FILES.
    pub fn delete_ucr(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        owner: Userid,
    ) -> Result<()> {
        caller.require(KEEPERS)?;
        let ucr = self.ucr(disk, caller, owner)?.ok_or(FileError::NOT_FOUND)?;
        let retired = Value::Retired(ucr);
        self.transact(disk, &mut |library, disk| library.set_account(disk, owner, retired))
    }

    /// The most units that the file may have, or the error for wanting `needed`.
    pub(crate) fn most_units(
        &mut self,
        disk: &mut dyn Disk,
        file: &File,
        needed: u32,
    ) -> Result<u32> {
        let Some(Value::Ucr(ucr)) = self.account(disk, file.header.name.owner())? else {
            return Err(FileError::USER_QUOTA);
        };
        let units = |k: Option<u32>| k.map_or(u32::MAX, |k| k / UNIT_K);
        let own = u32::try_from(file.header.attributes.maximum.get()).ok().filter(|&k| k > 0);
        let per_file = units(ucr.limits().per_file).min(units(own));
        let others = ucr.used().saturating_sub(file.stored.units() * UNIT_K);
        let total = ucr.limits().total.filter(|_| !file.state.contains(State::TEMPORARY));
        let total = units(total.map(|total| total.saturating_sub(others)));
        if needed > per_file {
            Err(FileError::FILE_QUOTA)
        } else if needed > total {
            Err(FileError::USER_QUOTA)
        } else {
            Ok(per_file.min(total))
        }
    }

    /// Stages the owner's giving up `freed` K and getting a file of `size` K. Only growth can be
    /// refused.
    pub(crate) fn charge(
        &mut self,
        disk: &mut dyn Disk,
        owner: Userid,
        freed: u32,
        size: u32,
    ) -> Result<()> {
        if size == freed {
            return Ok(());
        }
        let (mut ucr, kind): (Ucr, fn(Ucr) -> Value) = match self.account(disk, owner)? {
            Some(Value::Ucr(ucr)) => (ucr, Value::Ucr),
            _ if size > freed => return Err(FileError::USER_QUOTA),
            Some(Value::Retired(ucr)) => (ucr, Value::Retired),
            _ => return Ok(()),
        };
        let used = ucr.used().saturating_sub(freed).saturating_add(size);
        let exceeds = |k: u32, limit: Option<u32>| size > freed && limit.is_some_and(|l| k > l);
        if exceeds(size, ucr.limits().per_file) {
            return Err(FileError::FILE_QUOTA);
        } else if exceeds(used, ucr.limits().total) {
            return Err(FileError::USER_QUOTA);
        }
        (ucr.current, ucr.high_water) = (used.into(), used.max(ucr.highest()).into());
        self.set_account(disk, owner, kind(ucr))
    }
}
