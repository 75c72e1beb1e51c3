//! The user region as a program sees it, and the parameter blocks of the job and terminal SVCs.

use crate::time::Timestamp;
use crate::user::Identity;
use crate::{Be16, Be32, Be64, Text};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The end of the program area. A program owns all the storage below it, which starts as zeros.
///
/// It is entered with R15 at its entry point and R13 at its origin: the stack grows down from
/// there, and one that overflows wraps round into the nucleus and is stopped by protection.
pub const PROGRAM_END: u32 = 0x30_0000;

/// The most characters in one line to or from a terminal.
pub const MAX_LINE: usize = 1024;

/// The most characters in the argument of a command.
pub const MAX_ARGUMENT: usize = 256;

/// A member of the load library.
pub type Member = Text<8>;

/// What a job may know about itself.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct JobInfo {
    /// The user, with the privileges now in effect. Blank in the sign-on job.
    pub identity: Identity,
    /// The number of the terminal's TCB, from 1.
    pub tcb: Be16,
    /// The terminal's device address.
    pub device: Be16,
    /// The time now.
    pub now: Timestamp,
    /// When the system was started.
    pub ipl: Timestamp,
    /// The CPU time that the job has used, in microseconds.
    pub cpu_micros: Be64,
    /// The member of the load library that is running.
    pub member: Member,
    /// Zeros.
    pub spare: [u8; 56],
    /// What followed the command's name, as it was typed.
    pub argument: Text<MAX_ARGUMENT>,
}

bitflags::bitflags! {
    /// How to read a line.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct ReadOptions: u32 {
        /// Do not show what is typed, where the terminal can help it.
        const HIDDEN = 1 << 0;
        /// Do not prompt with a line holding `?`.
        const NO_PROMPT = 1 << 1;
    }
}

/// A request for a line from the terminal.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct ReadLine {
    /// Where to put the line.
    pub buffer: Be32,
    /// How many characters the buffer takes.
    pub capacity: Be32,
    /// The bits of [`ReadOptions`].
    pub options: Be32,
}

/// What a terminal is doing.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(transparent)]
pub struct Activity(pub u8);

impl Activity {
    /// Nobody is signed on.
    pub const OFF: Self = Self(0);
    /// Waiting for a command.
    pub const GO: Self = Self(1);
    /// Running a job.
    pub const RUNNING: Self = Self(2);
    /// Running a job that waits for a line.
    pub const READING: Self = Self(3);
}

/// One terminal and its user.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct TerminalInfo {
    /// The user; blank when nobody is signed on.
    pub identity: Identity,
    /// The terminal's device address.
    pub device: Be16,
    /// What it is doing.
    pub activity: Activity,
    /// Zeros.
    pub spare: [u8; 65],
    /// When the user signed on.
    pub signed_on: Timestamp,
    /// The CPU time of the session's finished jobs, in microseconds.
    pub cpu_micros: Be64,
    /// The member of the load library that is running, or ran last.
    pub member: Member,
}

/// A figure that the nucleus keeps: events since IPL, or how much of something is free now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter(pub u32);

impl Counter {
    /// Time slices begun.
    pub const DISPATCHES: Self = Self(0);
    /// Pages read from a page data set.
    pub const PAGES_IN: Self = Self(1);
    /// Pages written to a page data set.
    pub const PAGES_OUT: Self = Self(2);
    /// Regions read from a swap data set.
    pub const SWAPS_IN: Self = Self(3);
    /// Regions written to a swap data set.
    pub const SWAPS_OUT: Self = Self(4);
    /// Channel programs started on disks.
    pub const DISK_IOS: Self = Self(5);
    /// Free page frames.
    pub const FREE_FRAMES: Self = Self(6);
    /// Free RCBs.
    pub const FREE_RCBS: Self = Self(7);
    /// Free terminal buffers.
    pub const FREE_BUFFERS: Self = Self(8);
    /// Free page sets.
    pub const FREE_PAGE_SETS: Self = Self(9);
    /// Free swap sets.
    pub const FREE_SWAP_SETS: Self = Self(10);
}

const _: () = assert!(size_of::<JobInfo>() == 384 && size_of::<TerminalInfo>() == 128);
