//! The control blocks that an MFIO request may point to. Sizes of files are in K, 1,024 bytes.

use super::{AccessControl, FileName};
use crate::time::Timestamp;
use crate::user::Userid;
use crate::{Be16, Be32, Text};
use zerocopy::big_endian::I32;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

macro_rules! control_blocks {
    ($($size:literal: $(#[$doc:meta])+ pub struct $name:ident $fields:tt $(;)?)+) => {$(
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(C)]
        pub struct $name $fields
        const _: () = assert!(size_of::<$name>() == $size);
    )+};
}

/// TAG: 64 characters for the owner's own use; zeros at first.
pub type Tag = Text<64>;

/// RECFM: how records lie in a file's blocks.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Format(pub u8);

impl Format {
    /// Undefined: blocks without records.
    pub const U: Self = Self(0);
    /// Fixed.
    pub const F: Self = Self(1);
    /// Fixed, compressed.
    pub const FC: Self = Self(2);
    /// Variable.
    pub const V: Self = Self(3);
    /// Variable, compressed.
    pub const VC: Self = Self(4);

    /// Its name, if it is one of the five.
    pub fn name(self) -> Option<&'static str> {
        ["U", "F", "FC", "V", "VC"].get(usize::from(self.0)).copied()
    }

    /// Whether all records have the same length.
    pub fn is_fixed(self) -> bool {
        self == Self::F || self == Self::FC
    }
}

/// A day, as its number in the year plus 366 for each year since 1970. Zero stands for "never".
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Date(pub Be16);

impl Date {
    /// The day on which `time` falls.
    pub fn of(time: Timestamp) -> Self {
        use chrono::Datelike;
        let day = time.civil();
        let number = day.ordinal() as i32 + (day.year() - 1970) * 366;
        Self(u16::try_from(number).unwrap_or(0).into())
    }

    /// The day in the calendar.
    pub fn civil(self) -> Option<chrono::NaiveDate> {
        let days = self.0.get().checked_sub(1)?;
        chrono::NaiveDate::from_yo_opt(1970 + i32::from(days / 366), u32::from(days % 366) + 1)
    }
}

control_blocks! {
    20:
    /// INFIN and INFOUT: size and attributes.
    pub struct Attributes {
        /// The space to start with, or the space that the file has.
        pub space: Be32,
        /// The space to add when it is full: so many K, or if negative so many percent; 0 is 50%.
        pub secondary: I32,
        /// The most space that it may have; -1 or 0 for no limit.
        pub maximum: I32,
        /// The length of fixed records, or of the longest variable one written.
        pub record_size: Be16,
        /// The record format.
        pub format: Format,
        /// Reserved for the type of carriage control.
        pub carriage: u8,
        /// Who may use the file.
        pub access: AccessControl,
    }

    12:
    /// ARG: what to read or write.
    pub struct Transfer {
        /// A relative byte address for IO with RBA, a block number for UIO, a cursor for LIBR.
        pub position: Be32,
        /// The bytes to move, at most 32,760 (32,768 for UIO).
        pub length: Be32,
        /// The buffer's address.
        pub buffer: Be32,
    }

    8:
    /// PHYS: what was read or written.
    pub struct Physical {
        /// The record's whole length.
        pub length: Be32,
        /// The relative byte address of its start.
        pub position: Be32,
    }

    20:
    /// UCTL: a User Control Record.
    pub struct Ucr {
        /// TOTLIM: the most space for all the user's files; -1 for no limit.
        pub total: I32,
        /// FILLIM: the most space for one file; -1 for no limit.
        pub per_file: I32,
        /// The space that the files have.
        pub current: Be32,
        /// The most that they have had.
        pub high_water: Be32,
        /// Zeros.
        pub reserved: Be32,
    }

    76:
    /// HINFO: who has used a file, and when.
    pub struct Usage {
        /// The ownership id.
        pub owner: Userid,
        /// How often it has been opened, if that is counted.
        pub count: Be32,
        /// When it was created.
        pub created: Date,
        /// When it was last opened for reading only.
        pub read: Date,
        /// When it was last written.
        pub written: Date,
        /// Zeros.
        pub reserved: Be16,
        /// Who created it.
        pub creator: Userid,
        /// Who wrote it last.
        pub writer: Userid,
        /// For the installation's own use.
        pub installation: [u8; 16],
    }

    40:
    /// XINFO: more about a file's use.
    pub struct ExtraUsage {
        /// The time of day when it was last written, in 300ths of a second.
        pub time: Be32,
        /// Zeros.
        pub reserved: [u8; 36],
    }

    10:
    /// EOFPT: where a file ends.
    pub struct EndOfFile {
        /// How many records it has, or 0 if that is not known.
        pub records: Be32,
        /// The last block written, from 1; 0 if the file is empty.
        pub block: Be32,
        /// How many bytes of that block are written.
        pub displacement: Be16,
    }

    5:
    /// A run of 2K space units.
    pub struct Extent {
        /// The library space, from 1.
        pub space: u8,
        /// The first unit, from 1.
        pub first: Be16,
        /// How many units.
        pub units: Be16,
    }

    82:
    /// EXTNTS: where a file is.
    pub struct Extents {
        /// How many of the list are used.
        pub count: Be16,
        /// The extents, in the file's order.
        pub list: [Extent; 16],
    }

    68:
    /// One of the names that LIBR returns.
    pub struct Listed {
        /// The file's name, or its name in the common index.
        pub name: FileName,
        /// The number of the backup that has it; 0 if it has changed since.
        pub backup: u8,
        /// The library space that has its header.
        pub space: u8,
        /// The unit of that space, from 1.
        pub unit: Be16,
    }

    13:
    /// LIBR: where in the index to look.
    pub struct IndexBlocks {
        /// Not used: an owner's names are spread over the whole index.
        pub owner: Text<4>,
        /// The first block, from 1.
        pub first: Be32,
        /// The last block.
        pub last: Be32,
        /// The DEB number of the index.
        pub deb: u8,
    }

    46:
    /// UINFO: the older form of [`Usage`], which has room only for the start of each id.
    pub struct ShortUsage {
        /// The ownership id. With DIRLOC: a zero, and the header's space and unit.
        pub owner: Text<4>,
        /// How often it has been opened, if that is counted.
        pub count: Be32,
        /// When it was created, last opened for reading only, and last written.
        pub dates: [Date; 3],
        /// Who created it.
        pub creator: Text<8>,
        /// Who wrote it last.
        pub writer: Text<8>,
        /// For the installation's own use.
        pub installation: [u8; 16],
    }

    32:
    /// What LIBR with SPACES returns about each library space.
    pub struct SpaceStatus {
        /// The space's number.
        pub number: u8,
        /// 0, or the error that keeps the space from being allocated.
        pub error: u8,
        /// Zeros.
        pub reserved: Be16,
        /// Its size.
        pub size: Be32,
        /// How much of it is free.
        pub free: Be32,
        /// The sizes of its five largest free extents, the largest first.
        pub largest: [Be32; 5],
    }
}

impl From<Usage> for ShortUsage {
    fn from(long: Usage) -> Self {
        fn start<const N: usize>(id: Userid, length: usize) -> Text<N> {
            Text::pad(&id.0.0[..length]).unwrap_or_default()
        }
        Self {
            owner: start(long.owner, 4),
            count: long.count,
            dates: [long.created, long.read, long.written],
            creator: start(long.creator, 7),
            writer: start(long.writer, 7),
            installation: long.installation,
        }
    }
}

impl From<ShortUsage> for Usage {
    fn from(short: ShortUsage) -> Self {
        let id = |text: &[crate::Ebcdic]| Userid(Text::pad(text).unwrap_or_default());
        let ShortUsage { count, dates: [created, read, written], installation, .. } = short;
        let [owner, creator, writer] =
            [&short.owner.0[..], &short.creator.0, &short.writer.0].map(id);
        Self {
            owner,
            count,
            created,
            read,
            written,
            reserved: Be16::ZERO,
            creator,
            writer,
            installation,
        }
    }
}

impl Attributes {
    /// A private file of lines of any length: VC.
    pub const TEXT: Self = Self::new(Format::VC, 0);
    /// A private file of records that are kept exactly, uncompressed: V.
    pub const BINARY: Self = Self::new(Format::V, 0);

    /// A private file that starts at the least size and grows as it must.
    pub const fn new(format: Format, record_size: u16) -> Self {
        Self {
            space: Be32::ZERO,
            secondary: I32::ZERO,
            maximum: I32::new(-1),
            record_size: Be16::new(record_size),
            format,
            carriage: 0,
            access: AccessControl::PRIVATE,
        }
    }

    /// A private file of records that all have this length: FC.
    pub const fn fixed(record_size: u16) -> Self {
        Self::new(Format::FC, record_size)
    }

    /// The same, with other access control.
    pub const fn with_access(self, access: AccessControl) -> Self {
        Self { access, ..self }
    }
}

/// A user's quotas, in K. `None` is no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// For all the user's files together, apart from temporary ones.
    pub total: Option<u32>,
    /// For any one file.
    pub per_file: Option<u32>,
}

impl Limits {
    /// No limits.
    pub const NONE: Self = Self { total: None, per_file: None };
}

impl Ucr {
    /// The record of a user without files.
    pub fn new(limits: Limits) -> Self {
        let stored = |limit: Option<u32>| limit.map_or(-1, |k| k.try_into().unwrap_or(i32::MAX));
        Self {
            total: stored(limits.total).into(),
            per_file: stored(limits.per_file).into(),
            current: Be32::ZERO,
            high_water: Be32::ZERO,
            reserved: Be32::ZERO,
        }
    }

    /// The quotas.
    pub fn limits(&self) -> Limits {
        let limit = |stored: I32| stored.get().try_into().ok();
        Limits { total: limit(self.total), per_file: limit(self.per_file) }
    }

    /// The K that the user's files have.
    pub const fn used(&self) -> u32 {
        self.current.get()
    }

    /// The most K that they have had.
    pub const fn highest(&self) -> u32 {
        self.high_water.get()
    }
}

impl Extents {
    /// The extents that are used.
    pub fn as_slice(&self) -> &[Extent] {
        self.list.get(..self.count.get().into()).unwrap_or(&self.list)
    }

    /// How many units they have in all.
    pub fn units(&self) -> u32 {
        self.as_slice().iter().map(|extent| u32::from(extent.units.get())).sum()
    }
}
