//! The Terminal Control Block: all that the nucleus keeps for a terminal between its jobs.

use super::comand::Switch;
use super::dspool::{Input, Output};
use super::session::Session;
use super::termio::Termio;
use crate::arch::channel::DeviceAddr;
use alloc::boxed::Box;
use music_abi::Text;
use music_abi::job::{Activity, Member, ReadOptions, TerminalInfo};
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_volume::{TerminalKind, Terminals};
use zerocopy::FromZeros;

/// What a terminal's job was started for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// The command that is first in the input spool.
    Command,
    /// Signing on with nobody's help.
    Automatic,
    /// The always-program.
    Always,
    /// SPAM's next chore: running a batch job, or printing one.
    Batch,
    /// Reading the decks in the card reader.
    Reader,
    /// Recording a session that /ADD has started.
    Twin,
    /// Ending the session.
    SignOff,
    /// Tidying up after a job whose region was lost.
    Salvage,
}

impl Work {
    /// Whether it runs a program, and so can be cancelled.
    pub fn is_program(self) -> bool {
        matches!(self, Self::Command | Self::Automatic | Self::Always | Self::Batch | Self::Reader)
    }
}

/// Whether a terminal signs on by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Automatic {
    /// No.
    Never,
    /// Yes, as soon as it can.
    Due,
    /// Yes, but not again until the operator resets it or someone else calls.
    Done,
}

/// What a dormant job wants of its terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    /// A line.
    Line(ReadOptions),
    /// Room in the output spool.
    Room,
    /// The screen, or the end of its request for that.
    Screen,
}

/// Why a session has no line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    /// Its caller has gone, and has until this time to resume it.
    Parked(Timestamp),
    /// Another of the user's sessions has this terminal.
    Behind(DeviceAddr),
}

/// A terminal's job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Running {
    /// What it was started for.
    pub work: Work,
    /// What it waits for.
    pub want: Option<Want>,
    /// The ticks since it last took a line, up to [`Running::PATIENCE`].
    pub ticks: u8,
}

impl Running {
    /// After this many ticks, lines typed ahead are searched for /CANCEL, and the job of a caller
    /// who has gone is cancelled. Sooner would spoil the work of a script that types ahead.
    pub const PATIENCE: u8 = 3;

    /// Whether that time has come.
    pub fn is_overdue(self) -> bool {
        self.ticks >= Self::PATIENCE
    }
}

/// Where a terminal is in the dialogue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// `*Go` or the sign-on line is due.
    Prompt,
    /// It has been shown, and a command is awaited.
    Command,
    /// A job is running.
    Job(Running),
}

/// After the break key, output is held until the user has typed a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attention {
    /// The notice is yet to be written.
    Raised,
    /// It is being written.
    Announcing,
    /// The line is awaited.
    Announced,
}

/// Whether `/TEST` can interrupt the program that is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// No.
    Never,
    /// Yes.
    Possible,
    /// It has been typed, and the program has yet to be told.
    Wanted,
}

/// A terminal.
#[derive(Debug)]
pub struct Tcb {
    /// Who is signed on.
    pub session: Option<Session>,
    /// The program that is running, or ran last.
    pub member: Member,
    /// Whether `/TEST` can interrupt it.
    pub test: Test,
    /// Whether another session, which counts as the user's first, has the same userid.
    pub shares_userid: bool,
    /// It is one of SPAM's two, which have no dialogue.
    is_batch: bool,
    /// The operator has taken the terminal out of service.
    pub(super) halted: bool,
    pub(super) automatic: Automatic,
    pub(super) last_user: Userid,
    /// When it last asked for a time slice.
    pub last_request: Timestamp,
    /// When the caller came, or last signed off.
    pub(super) waiting_since: Timestamp,
    pub(super) absence: Option<Absence>,
    /// Until it is made, the TCB neither uses the line nor goes on with the dialogue.
    pub(super) switch: Option<Switch>,
    /// The start of the last message, for `?`.
    pub last_message: Text<64>,
    /// The first line of the output spool is one that the user typed on a display.
    pub(super) echoing: bool,
    pub(super) line: Box<Termio>,
    pub(super) input: Input,
    pub(super) output: Output,
    pub(super) stage: Stage,
    pub(super) attention: Option<Attention>,
    /// The keyboard has been unlocked for the line that is wanted.
    pub(super) invited: bool,
    /// The output spool is to be discarded as soon as the channel is done with it.
    pub(super) flush: bool,
    /// It is among those that get the next tick.
    pub(super) is_ticking: bool,
    /// `/OFF` has been typed after attention, and is to be obeyed when the job has ended.
    pub(super) is_off_due: bool,
    /// The session is being ended without its user. Until it has, whoever is at the terminal now
    /// sees none of its output and gives it no input.
    pub(super) leaving: bool,
}

impl Tcb {
    /// The terminal at `device`, with nobody signed on.
    pub fn new(device: DeviceAddr, group: Option<&Terminals>) -> Self {
        Self {
            session: None,
            member: Member::BLANK,
            test: Test::Never,
            shares_userid: false,
            is_batch: false,
            halted: false,
            automatic: if group.is_some_and(|group| group.automatic) {
                Automatic::Due
            } else {
                Automatic::Never
            },
            last_user: Userid::default(),
            last_request: Timestamp::NEVER,
            waiting_since: Timestamp::NEVER,
            absence: None,
            switch: None,
            last_message: Text::BLANK,
            echoing: false,
            line: Termio::new(device, group.map(|group| group.kind)),
            input: Input::default(),
            output: Output::default(),
            stage: Stage::Prompt,
            attention: None,
            invited: false,
            flush: false,
            is_ticking: false,
            is_off_due: false,
            leaving: false,
        }
    }

    /// One of SPAM's.
    pub fn for_batch() -> Self {
        let line = Termio::new(DeviceAddr(0), Some(TerminalKind::Background));
        Self { is_batch: true, line, ..Self::new(DeviceAddr(0), None) }
    }

    /// Whether it is one of SPAM's.
    pub fn is_batch(&self) -> bool {
        self.is_batch
    }

    /// Its address.
    pub fn device(&self) -> DeviceAddr {
        self.line.device
    }

    /// Its screen's size; zeros if it has none.
    pub fn screen_size(&self) -> music_abi::screen::Size {
        self.line.size()
    }

    /// Whether its session waits to be resumed.
    pub fn is_parked(&self) -> bool {
        matches!(self.absence, Some(Absence::Parked(_))) && !self.leaving
    }

    /// Whether it is an extra TCB that nobody has.
    pub fn is_spare(&self) -> bool {
        self.line.is_detached()
            && self.session.is_none()
            && self.stage == Stage::Prompt
            && !self.leaving
    }

    /// Who is signed on.
    pub fn user(&self) -> Option<Userid> {
        self.session.as_ref().map(|session| session.identity().userid)
    }

    /// Whether this userid is signed on here.
    pub fn is_used_by(&self, user: Userid) -> bool {
        self.session.is_some() && self.last_user == user
    }

    /// Whether its job is the one that signs it on without a password.
    pub fn is_signing_on_by_itself(&self) -> bool {
        matches!(self.stage, Stage::Job(Running { work: Work::Automatic, .. }))
    }

    /// Its job, if it has one.
    pub fn running(&mut self) -> Option<&mut Running> {
        match &mut self.stage {
            Stage::Job(running) => Some(running),
            Stage::Prompt | Stage::Command => None,
        }
    }

    /// How the line that is wanted now should be read, if one is.
    pub(super) fn wanted(&self) -> Option<ReadOptions> {
        match self.stage {
            _ if self.leaving => None,
            _ if self.attention.is_some() => Some(ReadOptions::empty()),
            Stage::Command => Some(ReadOptions::empty()),
            Stage::Job(Running { want: Some(Want::Line(options)), .. }) => Some(options),
            Stage::Prompt | Stage::Job(_) => None,
        }
    }

    /// What programs and the operator may know of it.
    pub fn info(&self) -> TerminalInfo {
        let mut info = TerminalInfo::new_zeroed();
        (info.device, info.member) = (self.device().0.into(), self.member);
        info.identity = self.session.as_ref().map(Session::identity).unwrap_or_default();
        (info.last_user, info.last_request) = (self.last_user, self.last_request);
        info.identification =
            self.session.as_ref().map(Session::identification).unwrap_or_default();
        if let Some(session) = &self.session {
            info.signed_on = session.signed_on();
            info.cpu_micros = (session.cpu().as_micros() as u64).into();
            info.activity = match self.stage {
                _ if self.is_parked() => Activity::PARKED,
                Stage::Job(Running { want: Some(Want::Line(_) | Want::Screen), .. }) => {
                    Activity::READING
                }
                Stage::Job(_) => Activity::RUNNING,
                Stage::Prompt | Stage::Command => Activity::GO,
            };
        }
        info
    }
}
