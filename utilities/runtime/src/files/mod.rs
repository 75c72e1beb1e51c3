//! Files in the Save Library. Names may be in either case.
//!
//! What is written shows only when [`File::close`] returns, and then all of it does. Dropping the
//! file, a failure of the job or a power cut leaves things as they were.

mod file;
pub mod index;
pub mod mfio;

pub use file::File;
pub use music_abi::file::{AccessControl, Attributes, FileError, FileName, Limits, Ucr};

use crate::prelude::*;
use core::fmt;
use mfio::Call;
use music_abi::file::request::{Argument, Close, Dirsrv, Operation, Unit, UserCtl};
use music_abi::file::{
    Directory, EndOfFile, Extents, ExtraUsage, Listed, NameError, Permits, Physical, Reference,
    Tag, Usage,
};
use music_abi::user::Userid;
use music_abi::{Be32, Text};
use zerocopy::{FromBytes, FromZeros};

/// A request that failed, and the file that it was about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    name: String,
    code: FileError,
}

impl Error {
    /// The error `code` for the file `name`.
    pub fn new(name: &str, code: FileError) -> Self {
        Self { name: name.to_ascii_uppercase(), code }
    }

    /// MFIO's return code.
    pub fn code(&self) -> FileError {
        self.code
    }

    fn flaw_in_name(&self) -> Option<NameError> {
        match self.name.parse::<Text<64>>() {
            Ok(name) => Reference::parse(&name.0, Userid::ADMINISTRATOR, &Directory::HOME).err(),
            Err(_) => Some(NameError::Path),
        }
    }
}

/// Displays as `NOTES: FILE NOT FOUND (error 30)`.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.code)?;
        let flaw = self.flaw_in_name().filter(|_| self.code == FileError::NAME);
        flaw.map_or(Ok(()), |flaw| write!(f, ": {flaw}"))
    }
}

impl core::error::Error for Error {}

/// Makes a request about the file `name`, which `request` gets as XNAME.
fn about<T>(
    name: &str,
    request: impl FnOnce(&Text<64>) -> Result<T, FileError>,
) -> Result<T, Error> {
    let text = name.parse().map_err(|_| FileError::NAME);
    text.and_then(|text| request(&text)).map_err(|code| Error::new(name, code))
}

/// `None` in place of error 30.
fn found<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(error) if error.code == FileError::NOT_FOUND => Ok(None),
        other => other.map(Some),
    }
}

/// All that EXTRACT tells of a file. Only its owner and privileged users get the tag and the
/// access list.
#[derive(Clone, Copy, Debug, FromBytes)]
#[non_exhaustive]
pub struct Description {
    /// The fully qualified name.
    pub name: FileName,
    /// Its size, format and access control.
    pub attributes: Attributes,
    /// Who has used it, and when.
    pub usage: Usage,
    /// When in the day it was written.
    pub extra: ExtraUsage,
    /// Where it ends.
    pub end: EndOfFile,
    /// Where it is.
    pub extents: Extents,
    /// Its tag.
    pub tag: Tag,
    /// Its access list.
    pub permits: Permits,
    /// The privileges of the program that it starts.
    pub privileges: Be32,
    /// Its backup number.
    pub backup: u8,
}

/// Describes a file without opening it.
pub fn describe(name: &str) -> Result<Description, Error> {
    let mut file = Description::new_zeroed();
    about(name, |name| {
        Call::new(Operation::EXTRACT, 0, Unit::NONE)
            .with(Argument::XNAME, name)
            .filling(Argument::RNAME, &mut file.name)
            .filling(Argument::INFOUT, &mut file.attributes)
            .filling(Argument::HINFO, &mut file.usage)
            .filling(Argument::XINFO, &mut file.extra)
            .filling(Argument::EOFPT, &mut file.end)
            .filling(Argument::EXTNTS, &mut file.extents)
            .filling(Argument::TAG, &mut file.tag)
            .filling(Argument::PERMITS, &mut file.permits)
            .filling(Argument::PRIVS, &mut file.privileges)
            .filling(Argument::BUPNUM, &mut file.backup)
            .issue()
    })?;
    Ok(file)
}

/// Whether [`File::open`] would find a file.
pub fn exists(name: &str) -> Result<bool, Error> {
    found(describe(name)).map(|file| file.is_some())
}

/// Deletes a file.
pub fn purge(name: &str) -> Result<(), Error> {
    File::hold(name)?.close_with(Close::DEL, |call| call)
}

/// Gives a file a name that no file has.
pub fn rename(old: &str, new: &str) -> Result<(), Error> {
    File::hold(old)?.close_as(new, Close::RENAME, None)
}

/// Gives a file a name, deleting in the same step any file that has it.
pub fn rename_over(old: &str, new: &str) -> Result<(), Error> {
    File::hold(old)?.close_as(new, Close::REPL, None)
}

/// Changes a file's access control flags.
pub fn set_access(name: &str, access: AccessControl) -> Result<(), Error> {
    let attributes = Attributes::TEXT.with_access(access);
    File::hold(name)?.close_with(Close::SETACC, |call| call.with(Argument::INFIN, &attributes))
}

/// Shows `visit` each name that fits `pattern`, in no order. If part of the index is damaged,
/// the error comes after the names in the rest.
pub fn each_name(pattern: &str, mut visit: impl FnMut(&Listed)) -> Result<(), Error> {
    let (mut batch, mut done) = (vec![Listed::new_zeroed(); 240], Physical::new_zeroed());
    about(pattern, |pattern| {
        let mut outcome = Ok(());
        loop {
            let transfer = mfio::transfer_into(done.position.get(), &mut batch[..]);
            done.zero();
            let call = Call::new(Operation::LIBR, 0, Unit::NONE).with(Argument::XNAME, pattern);
            let call = call.with(Argument::ARG, &transfer).filling(Argument::PHYS, &mut done);
            outcome = outcome.and(call.issue().map(drop));
            batch
                .iter()
                .take(done.length.get() as usize / size_of::<Listed>())
                .for_each(&mut visit);
            if done.position == 0 {
                return outcome;
            }
        }
    })
}

/// The names that fit `pattern`, in order. `*` stands for any characters and `?` for one.
pub fn names(pattern: &str) -> Result<Vec<FileName>, Error> {
    let mut names = Vec::new();
    each_name(pattern, |listed| names.push(listed.name))?;
    names.sort_unstable();
    Ok(names)
}

/// Changes to, makes, removes or looks up a directory, and returns its full name.
pub fn directory(request: Dirsrv, name: &str) -> Result<FileName, Error> {
    let mut full = FileName::default();
    about(name, |name| {
        let call = Call::new(Operation::DIRSRV, request.bits(), Unit::NONE);
        call.with(Argument::XNAME, name).filling(Argument::RNAME, &mut full).issue()
    })?;
    Ok(full)
}

fn user_control(owner: Userid, options: UserCtl, mut ucr: Ucr) -> Result<Ucr, Error> {
    about(&owner.to_string(), |name| {
        let call = Call::new(Operation::USERCTL, (options | UserCtl::CODE).bits(), Unit::NONE);
        call.with(Argument::XNAME, name).filling(Argument::UCTL, &mut ucr).issue()
    })?;
    Ok(ucr)
}

/// The owner's User Control Record, if there is one.
pub fn ucr(owner: Userid) -> Result<Option<Ucr>, Error> {
    found(user_control(owner, UserCtl::empty(), Ucr::new_zeroed()))
}

/// Sets the owner's quotas, making the UCR if there is none. Needs CODES or FILES.
pub fn set_limits(owner: Userid, limits: Limits) -> Result<(), Error> {
    user_control(owner, UserCtl::SETUCR, Ucr::new(limits)).map(drop)
}

/// Replaces or makes the owner's whole UCR. Needs CODES or FILES.
pub fn replace_ucr(owner: Userid, ucr: Ucr) -> Result<(), Error> {
    user_control(owner, UserCtl::REPUCR, ucr).map(drop)
}

/// Deletes the owner's UCR, and leaves the files. Needs CODES or FILES.
pub fn delete_ucr(owner: Userid) -> Result<(), Error> {
    user_control(owner, UserCtl::DELUCR, Ucr::new_zeroed()).map(drop)
}
