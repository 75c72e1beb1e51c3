//! Who a user is, and what the user may do.

use crate::{Be32, Ebcdic, Text};
use core::fmt;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// Why text is not a userid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum UseridError {
    /// It is empty, or too long.
    #[error("a userid has 1 to 16 characters")]
    Length,
    /// It holds this character.
    #[error("a userid has only letters, digits and # $ @ _ . in it, not {0:?}")]
    Character(char),
}

/// A userid, with or without a subcode at its end.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    Unaligned,
)]
#[repr(transparent)]
pub struct Userid(pub Text<16>);

impl Userid {
    /// The system administrator.
    pub const ADMINISTRATOR: Self = Self(Text::of("$000"));

    /// Checks `text`, and raises it to upper case.
    pub fn new(text: &[Ebcdic]) -> Result<Self, UseridError> {
        let allowed = |c: &char| c.is_ascii_alphanumeric() || "#$@_.".contains(*c);
        if let Some(c) = text.iter().map(|c| c.to_char()).find(|c| !allowed(c)) {
            return Err(UseridError::Character(c));
        }
        let field = Text::pad(text).ok().filter(|field| !field.is_blank());
        Ok(Self(field.ok_or(UseridError::Length)?.upper()))
    }
}

impl core::str::FromStr for Userid {
    type Err = UseridError;

    fn from_str(text: &str) -> Result<Self, UseridError> {
        use crate::ebcdic::TextError;
        match text.parse::<Text<16>>() {
            Ok(field) => Self::new(field.trimmed()),
            Err(TextError::TooLong(_)) => Err(UseridError::Length),
            Err(TextError::NoSuchCharacter(c)) => Err(UseridError::Character(c)),
        }
    }
}

impl fmt::Display for Userid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

bitflags::bitflags! {
    /// What a userid may do beyond using its own files. The names are CODUPD's keywords.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Privileges: u32 {
        /// Use the files of userids that start with the same two characters.
        const SUPV = 1 << 0;
        /// Read private files, and list any user's.
        const LSCAN = 1 << 1;
        /// Send data straight to a virtual punch or printer.
        const SYSCOM = 1 << 2;
        /// Read any main storage.
        const CREAD = 1 << 3;
        /// Run programs that give information about the system.
        const INFO = 1 << 4;
        /// Create, read, change and delete any file.
        const FILES = 1 << 5;
        /// Maintain the load library.
        const SYSMNT = 1 << 6;
        /// Use the code table.
        const CODES = 1 << 7;
        /// Read any block of a disk.
        const DREAD = 1 << 8;
        /// Run accounting and archive programs.
        const MAINT = 1 << 9;
        /// Change anything. In effect only after `/VIP ON`.
        const VIP = 1 << 10;
        /// Raise a job's time limit.
        const JOBLIM = 1 << 11;
        /// Unassigned.
        const PRIV12 = 1 << 12;
        /// Unassigned.
        const PRIV13 = 1 << 13;
        /// Unassigned.
        const PRIV14 = 1 << 14;
        /// Unassigned.
        const PRIV15 = 1 << 15;
    }
}

/// The user on whose behalf a request is made.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    Unaligned,
)]
#[repr(C)]
pub struct Identity {
    /// The whole userid.
    pub userid: Userid,
    /// The ownership id: the userid without its subcode. Files belong to it.
    pub owner: Userid,
    privileges: Be32,
}

impl Identity {
    /// `owner` is `userid` itself or its start.
    pub const fn new(userid: Userid, owner: Userid, privileges: Privileges) -> Self {
        Self { userid, owner, privileges: Be32::new(privileges.bits()) }
    }

    /// The privileges in effect.
    pub const fn privileges(&self) -> Privileges {
        Privileges::from_bits_retain(self.privileges.get())
    }

    /// The subcode, which may be empty.
    pub fn subcode(&self) -> &[Ebcdic] {
        let after_owner = self.owner.0.trimmed().len()..;
        self.userid.0.trimmed().get(after_owner).unwrap_or_default()
    }
}
