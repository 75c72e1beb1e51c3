//! The types of the code record's fields.

use crate::time::Timestamp;
use crate::{Be32, Ebcdic};
use chrono::{Datelike, NaiveDate};
use core::fmt;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

bitflags::bitflags! {
    /// A userid's sign-on options and operating defaults. The names are CODUPD's keywords.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Options: u32 {
        /// One session at a time.
        const SNGL = 1 << 0;
        /// The user may not change a password.
        const FIXPW = 1 << 1;
        /// The user may not cancel or change the auto-program.
        const NONCAN = 1 << 2;
        /// `/ID` must give a user name after the userid.
        const UNAME = 1 << 3;
        /// The userid may not be used.
        const DISABLE = 1 << 4;
        /// Batch jobs need the operator's leave.
        const RESTR = 1 << 5;
        /// Any subcode may follow the userid.
        const ANYSC = 1 << 6;
        /// The case of the password's letters counts.
        const PWCASENS = 1 << 7;
        /// No `*In Progress` message.
        const NOINPROG = 1 << 8;
        /// Other users are not told that this one is signed on.
        const INVIS = 1 << 9;
        /// Commands need their slash.
        const SLASH = 1 << 10;
        /// Running a file needs `/EXEC`.
        const EXEC = 1 << 11;
        /// The user's new files are all private.
        const PRIVONLY = 1 << 12;
        /// The user may not put files in the common index.
        const NOCOM = 1 << 13;
        /// The user may not cancel or change the always-program.
        const FIXALPROG = 1 << 14;
        /// Only programs may start extra sessions.
        const NOMULTI = 1 << 15;
        /// The session ends with the auto-program.
        const SIGNOFF = 1 << 16;
        /// The editor's messages.
        const EDMSG = 1 << 17;
        /// Jobs may go to submit processors with restriction 1.
        const JA1 = 1 << 24;
        /// The same for restriction 2.
        const JA2 = 1 << 25;
        /// The same for restriction 3.
        const JA3 = 1 << 26;
        /// The same for restriction 4.
        const JA4 = 1 << 27;
        /// The same for restriction 5.
        const JA5 = 1 << 28;
        /// The same for restriction 6.
        const JA6 = 1 << 29;
        /// The same for restriction 7.
        const JA7 = 1 << 30;
        /// The same for restriction 8.
        const JA8 = 1 << 31;
    }
}

/// A number, or NOLIMIT, which is stored as -1.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Limit(Be32);

impl Limit {
    /// NOLIMIT.
    pub const NONE: Self = Self::of(u32::MAX);

    /// At most `most`.
    pub const fn of(most: u32) -> Self {
        Self(Be32::new(most))
    }

    /// The number, unless there is no limit.
    pub fn get(self) -> Option<u32> {
        (self != Self::NONE).then_some(self.0.get())
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.get() {
            Some(most) => most.fmt(f),
            None => f.pad("NOLIMIT"),
        }
    }
}

/// A day, stored as the number yyyymmdd. It displays as `2026/12/24`, or as `0` for none.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    Unaligned,
    PartialOrd,
    Ord,
)]
#[repr(transparent)]
pub struct Date(Be32);

impl Date {
    /// No day at all. It is before every other.
    pub const NONE: Self = Self(Be32::ZERO);

    /// The day, if the calendar has it and the year has four digits.
    pub fn new(year: u32, month: u32, day: u32) -> Option<Self> {
        let year = Some(year).filter(|year| (1000..=9999).contains(year))?;
        NaiveDate::from_ymd_opt(year as i32, month, day)?;
        Some(Self(Be32::new(year * 10_000 + month * 100 + day)))
    }

    /// The day in which `time` falls; none for "never".
    pub fn of(time: Timestamp) -> Self {
        let civil = time.civil();
        let day = Self::new(civil.year().unsigned_abs(), civil.month(), civil.day());
        day.filter(|_| time != Timestamp::NEVER).unwrap_or(Self::NONE)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.get() {
            0 => f.write_str("0"),
            n => write!(f, "{}/{:02}/{:02}", n / 10_000, n / 100 % 100, n % 100),
        }
    }
}

/// A national language, stored as the character that it puts in place of `{@}` in a file's name.
/// X'00' is the site's own, English.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Language(pub Ebcdic);

impl Language {
    /// The site's own.
    pub const DEFAULT: Self = Self(Ebcdic(0));
    /// The others. Capitals are the shortest form of a name, and a blank comes before an alias.
    pub const ALL: [(&str, Self); 6] = [
        ("ENglish", Self(Ebcdic::BLANK)),
        ("FRench", Self(Ebcdic::of(b'F'))),
        ("KAnji JApanese", Self(Ebcdic::of(b'K'))),
        ("POrtuguese", Self(Ebcdic::of(b'P'))),
        ("SPanish", Self(Ebcdic::of(b'E'))),
        ("GErman", Self(Ebcdic::of(b'G'))),
    ];

    /// What it adds to a file's name.
    pub fn suffix(self) -> Option<Ebcdic> {
        Some(self.0).filter(|&c| c.is_graphic() && c != Ebcdic::BLANK)
    }
}

/// A set of columns from 1 to 80. Collecting leaves out any other number.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct InputTabs([u8; 10]);

impl InputTabs {
    /// The columns, in rising order.
    pub fn columns(self) -> impl Iterator<Item = u8> {
        (0..80u8)
            .filter(move |n| self.0[usize::from(n / 8)] & (0x80 >> (n % 8)) != 0)
            .map(|n| n + 1)
    }
}

impl FromIterator<u8> for InputTabs {
    fn from_iter<I: IntoIterator<Item = u8>>(columns: I) -> Self {
        let mut bits = [0; 10];
        for n in columns.into_iter().map(|column| column.wrapping_sub(1)).filter(|&n| n < 80) {
            bits[usize::from(n / 8)] |= 0x80 >> (n % 8);
        }
        Self(bits)
    }
}

/// How a password is checked.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Method(pub u8);

impl Method {
    /// `*NOLOGON`: no password is right.
    pub const NO_LOGON: Self = Self(0);
    /// None is asked for.
    pub const NOT_NEEDED: Self = Self(1);
    /// PBKDF2 with HMAC-SHA-256, over the password's EBCDIC.
    pub const PBKDF2_SHA256: Self = Self(2);
}

/// How to turn a password into a [`Proof`].
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct Recipe {
    /// The function.
    pub method: Method,
    /// Zero if letters are first raised to upper case.
    pub keep_case: u8,
    /// Its number of iterations.
    pub cost: Be32,
    /// What makes this password's proof unlike any other's.
    pub salt: [u8; 16],
}

/// What a [`Recipe`] makes of a password.
pub type Proof = [u8; 32];

/// A password as it is stored.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct Password {
    /// How the proof was made.
    pub recipe: Recipe,
    /// What the right password gives.
    pub proof: Proof,
}

impl Password {
    /// One that nothing opens.
    pub const NO_LOGON: Self = Self::bare(Method::NO_LOGON);
    /// One that is not asked for.
    pub const NOT_NEEDED: Self = Self::bare(Method::NOT_NEEDED);
    /// What a program reads in place of a stored proof. Written back, it keeps that proof.
    pub const WITHHELD: Self = Self::bare(Method::PBKDF2_SHA256);

    const fn bare(method: Method) -> Self {
        let recipe = Recipe { method, keep_case: 0, cost: Be32::ZERO, salt: [0; 16] };
        Self { recipe, proof: [0; 32] }
    }

    /// Whether `proof` opens it. The time taken does not depend on where a wrong proof differs.
    pub fn accepts(&self, proof: &Proof) -> bool {
        let difference = self.proof.iter().zip(proof).fold(0, |bits, (a, b)| bits | (a ^ b));
        match self.recipe.method {
            Method::NOT_NEEDED => true,
            Method::PBKDF2_SHA256 => {
                core::hint::black_box(difference) == 0 && self.recipe.cost != 0
            }
            _ => false,
        }
    }

    /// The password as a program may see it.
    pub fn withheld(&self) -> Self {
        Self::bare(self.recipe.method)
    }
}
