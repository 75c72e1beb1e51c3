//! Who may do what with a file: the four access control bytes, and the access list.

use super::FileError;
use crate::Ebcdic;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The general control flags.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct General(u8);

/// What one class of users is kept from doing.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Access(u8);

bitflags::bitflags! {
    impl General: u8 {
        /// The file is in the common index.
        const COMMON = 0x80;
        /// Its uses are counted.
        const COUNTED = 0x40;
        /// It is a VSAM file.
        const VSAM = 0x20;
    }

    impl Access: u8 {
        /// No kind of reading.
        const NO_READ = 0x80;
        /// No kind of writing.
        const NO_WRITE = 0x40;
        /// Reading only to start a job.
        const EXECUTE_ONLY = 0x20;
        /// Writing only at the end.
        const APPEND_ONLY = 0x10;
    }

    /// What a user may do with a file.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Rights: u8 {
        /// Read it.
        const READ = 0x80;
        /// Write anywhere in it.
        const WRITE = 0x40;
        /// Run it.
        const EXECUTE = 0x20;
        /// Add records to its end.
        const APPEND = 0x10;
        /// Rename, replace or purge it. An access list cannot give this.
        const CONTROL = 0x08;
    }
}

impl Access {
    /// No access at all.
    pub const NOTHING: Self = Self::NO_READ.union(Self::NO_WRITE);

    /// What these flags leave.
    pub fn rights(self) -> Rights {
        let mut rights = Rights::empty();
        rights.set(Rights::EXECUTE, !self.contains(Self::NO_READ));
        rights.set(Rights::READ, !self.intersects(Self::NO_READ | Self::EXECUTE_ONLY));
        rights.set(Rights::APPEND, !self.contains(Self::NO_WRITE));
        rights.set(Rights::WRITE, !self.intersects(Self::NO_WRITE | Self::APPEND_ONLY));
        rights
    }
}

/// A file's access control flags.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct AccessControl {
    /// GCTL.
    pub general: General,
    /// ACOW: for the owner.
    pub owner: Access,
    /// ACNB: for everybody else.
    pub others: Access,
    /// ACPJ: reserved for project members. It is kept, and gives nobody anything.
    pub project: Access,
}

impl AccessControl {
    /// PRIV: for the owner alone.
    pub const PRIVATE: Self = Self::new(General::empty(), Access::NOTHING);
    /// SHR: anyone may read it who gives the owner's id.
    pub const SHARED: Self = Self::new(General::empty(), Access::NO_WRITE);
    /// PUBL: anyone may read it, and it is in the common index.
    pub const PUBLIC: Self = Self::new(General::COMMON, Access::NO_WRITE);
    /// COM: private, but in the common index.
    pub const COMMON: Self = Self::new(General::COMMON, Access::NOTHING);

    /// The owner may do anything, and `others` says what the rest may not.
    pub const fn new(general: General, others: Access) -> Self {
        Self { general, owner: Access::empty(), others, project: others }
    }

    /// Whether the file is in the common index.
    pub const fn is_common(self) -> bool {
        self.general.contains(General::COMMON)
    }

    /// Whether the flags give other users nothing.
    pub const fn is_private(self) -> bool {
        self.others.contains(Access::NOTHING)
    }
}

/// One entry of an access list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permit<'a> {
    /// A pattern of userids or ownership ids.
    pub users: &'a [Ebcdic],
    /// What they may do, beyond what everybody may.
    pub rights: Rights,
    /// The fully qualified name of the only program through which they may; empty for any.
    pub via: &'a [Ebcdic],
}

/// An access list. Each entry is a byte of rights, the lengths of its two texts, and the texts.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Permits([u8; 144]);

impl Permits {
    /// The list without entries.
    pub const NONE: Self = Self([0; 144]);

    /// The entries.
    pub fn iter(&self) -> impl Iterator<Item = Permit<'_>> {
        let mut rest: &[u8] = &self.0;
        core::iter::from_fn(move || {
            let (&[rights, users, via], texts) = rest.split_first_chunk()?;
            let (users, texts) = texts.split_at_checked(users.into())?;
            let (via, after) = texts.split_at_checked(via.into())?;
            rest = after;
            let rights = Rights::from_bits_truncate(rights) - Rights::CONTROL;
            let permit = Permit { users: Ebcdic::slice(users), rights, via: Ebcdic::slice(via) };
            Some(permit).filter(|_| !users.is_empty())
        })
    }

    /// The list with `permit` in place of any entry for the same users and program. A permit
    /// without rights only removes. Error 42 if there is no room.
    pub fn with(&self, permit: Permit<'_>) -> Result<Self, FileError> {
        let kept = self.iter().filter(|old| (old.users, old.via) != (permit.users, permit.via));
        let mut list = Self::NONE;
        let mut free: &mut [u8] = &mut list.0;
        for Permit { users, rights, via } in kept.chain([permit]).filter(|p| !p.rights.is_empty()) {
            let lengths = [rights.bits(), users.len() as u8, via.len() as u8];
            for part in [&lengths, users.as_bytes(), via.as_bytes()] {
                let place = free.split_off_mut(..part.len()).ok_or(FileError::CANNOT_EXTEND)?;
                place.copy_from_slice(part);
            }
        }
        Ok(list)
    }
}
