//! The records of the accounting log, and the request that reads them.
//!
//! The log is a numbered series of [`Sector`]s. Each holds whole records, and each record starts
//! with its length and kind, so a reader can pass over kinds and trailing fields that
//! it does not know.

use crate::time::Timestamp;
use crate::user::Userid;
use crate::{Be16, Be32, Be64, Text};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
struct Head {
    length: u8,
    kind: u8,
    tcb: Be16,
    time: Timestamp,
}

/// Who is at a terminal.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct Caller {
    /// The whole userid.
    pub userid: Userid,
    /// The user name given with `/ID`.
    pub identification: Text<8>,
    /// The terminal's address, and [`Caller::ADDED`].
    pub device: Be16,
}

impl Caller {
    /// In `device`: the session was started by `/ADD`.
    pub const ADDED: u16 = 0x8000;
}

/// What kind of job was asked for: the manual's request type.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct RequestType(pub u8);

impl RequestType {
    /// Running a file, and any command without a type of its own.
    pub const RUN: Self = Self(1);
    /// The system's first job.
    pub const JOBONE: Self = Self(5);
    /// Signing on.
    pub const ID: Self = Self(7);
    /// The members of the load library that have types.
    pub const COMMANDS: [(Text<8>, Self); 7] = [
        (Text::of("SAVE"), Self(3)),
        (Text::of("PURGE"), Self(4)),
        (Text::of("LIST"), Self(6)),
        (Text::of("DISPLAY"), Self(6)),
        (Text::of("SIGNON"), Self::ID),
        (Text::of("RENAME"), Self(8)),
        (Text::of("INPUT"), Self(9)),
    ];
}

/// All that a terminal or a batch job has taken in and put out.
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
pub struct Output {
    /// A terminal's characters.
    pub characters: Be64,
    /// A batch job's cards.
    pub cards_read: Be32,
    /// Those that it punched.
    pub cards_punched: Be32,
    /// The lines that it printed.
    pub lines: Be32,
    /// The tapes that were mounted for it.
    pub tapes: Be32,
}

/// What a session has used since it began.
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
    Default,
)]
#[repr(C)]
pub struct Usage {
    /// Service units, in millionths.
    pub cpu_micros: Be64,
    /// Characters to and from the terminal.
    pub characters: Be64,
}

/// How a job ended: the manual's cutoff code.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Cutoff(pub u8);

impl Cutoff {
    /// It reached its time limit.
    pub const OVERTIME: Self = Self(1);
    /// It finished.
    pub const NORMAL: Self = Self(3);
    /// It failed.
    pub const ABNORMAL: Self = Self(5);
    /// The user cancelled it.
    pub const CANCELLED: Self = Self(9);
}

/// The end of a job.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct JobEnd {
    /// The session's totals, with this job.
    pub usage: Usage,
    /// The 4K pages that the job had.
    pub pages: Be16,
    /// How it ended.
    pub cutoff: Cutoff,
}

/// The end of a session. It is enough by itself to charge for the session.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct SignOff {
    /// Whose it was.
    pub caller: Caller,
    /// When it began.
    pub signed_on: Timestamp,
    /// Its totals.
    pub usage: Usage,
}

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The system started.
    Ipl,
    /// A session began.
    SignOn(Caller),
    /// A job was asked for.
    Request(RequestType),
    /// It was given a region.
    Selection,
    /// A session's output is complete.
    EndOfOutput(Output),
    /// A job ended.
    JobEnd(JobEnd),
    /// A session ended.
    SignOff(SignOff),
    /// A wrong password was given. The userid is blank unless the code table has it.
    WrongPassword(Caller),
    /// The system stopped in good order.
    Shutdown,
}

impl Event {
    fn parts(&self) -> (u8, &[u8]) {
        match self {
            Self::Ipl => (0, &[]),
            Self::SignOn(caller) => (1, caller.as_bytes()),
            Self::Request(kind) => (2, kind.as_bytes()),
            Self::Selection => (3, &[]),
            Self::JobEnd(job) => (6, job.as_bytes()),
            Self::EndOfOutput(output) => (7, output.as_bytes()),
            Self::SignOff(session) => (8, session.as_bytes()),
            Self::WrongPassword(caller) => (11, caller.as_bytes()),
            Self::Shutdown => (0xFF, &[]),
        }
    }

    fn from_parts(kind: u8, body: &[u8]) -> Option<Self> {
        fn start<T: FromBytes>(body: &[u8]) -> Option<T> {
            T::read_from_prefix(body).ok().map(|(fields, _)| fields)
        }
        match kind {
            0 => Some(Self::Ipl),
            1 => start(body).map(Self::SignOn),
            2 => start(body).map(Self::Request),
            3 => Some(Self::Selection),
            6 => start(body).map(Self::JobEnd),
            7 => start(body).map(Self::EndOfOutput),
            8 => start(body).map(Self::SignOff),
            11 => start(body).map(Self::WrongPassword),
            0xFF => Some(Self::Shutdown),
            _ => None,
        }
    }
}

/// One record of the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// When it happened.
    pub time: Timestamp,
    /// The terminal's TCB number; 0 for batch, and for the system itself.
    pub tcb: u16,
    /// What happened.
    pub event: Event,
}

impl Record {
    /// Puts the record at the start of `room` and returns its length, if it fits.
    pub fn encode(&self, room: &mut [u8]) -> Option<usize> {
        let (kind, body) = self.event.parts();
        let length = size_of::<Head>() + body.len();
        let head = Head { length: length as u8, kind, tcb: self.tcb.into(), time: self.time };
        let (start, rest) = room.get_mut(..length)?.split_at_mut(size_of::<Head>());
        start.copy_from_slice(head.as_bytes());
        rest.copy_from_slice(body);
        Some(length)
    }
}

/// The unit in which the log is written and read.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct Sector {
    /// Records, then zeros.
    pub data: [u8; 504],
    /// On disk, a CRC-32 that also covers the time when the log was formatted.
    pub checksum: Be32,
    /// One more than that of the sector before.
    pub sequence: Be32,
}

impl Sector {
    /// The records of known kinds, in order.
    pub fn records(&self) -> impl Iterator<Item = Record> {
        let mut rest: &[u8] = &self.data;
        let next = move || {
            let (bytes, after) = rest.split_at_checked((*rest.first()?).into())?;
            let (head, body) = Head::read_from_prefix(bytes).ok()?;
            rest = after;
            let record = |event| Record { time: head.time, tcb: head.tcb.get(), event };
            Some(Event::from_parts(head.kind, body).map(record))
        };
        core::iter::from_fn(next).flatten()
    }
}

/// What to do with the log. Each needs VIP and FILES.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct LogOperation(pub u8);

impl LogOperation {
    /// Closes the sector being filled, so that all records so far can be read.
    pub const SEAL: Self = Self(1);
    /// Reads the closed sector numbered `sequence` into the [`Sector`] that `buffer` addresses.
    pub const READ: Self = Self(2);
    /// Lets the sectors before `sequence` be written over.
    pub const RELEASE: Self = Self(3);
}

/// The part of the log that is still to be charged for.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct LogStatus {
    /// When the log was formatted. Sequence numbers start again each time.
    pub formatted: Timestamp,
    /// The first sector not released.
    pub first: Be32,
    /// The sector after the last that is closed.
    pub end: Be32,
    /// How many sectors the ring holds.
    pub capacity: Be32,
}

/// A request to DICDOC. The return code is a [`Refusal`](crate::code::Refusal)'s.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct LogRequest {
    /// What to do.
    pub operation: LogOperation,
    /// For READ and RELEASE.
    pub sequence: Be32,
    /// For READ.
    pub buffer: Be32,
    /// The answer to every operation.
    pub status: LogStatus,
    spare: [u8; 35],
}

impl LogRequest {
    /// A request with no buffer.
    pub fn new(operation: LogOperation, sequence: u32) -> Self {
        Self { operation, sequence: sequence.into(), ..Self::new_zeroed() }
    }
}

const _: () = assert!(size_of::<Sector>() == 512 && size_of::<LogRequest>() == 64);
