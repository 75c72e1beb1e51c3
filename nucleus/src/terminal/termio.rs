//! TERMIO: the channel programs of a line terminal, and what its status means.
//!
//! The terminal is a 3215 at the far end of a connection. It presents device end when someone
//! connects, attention when a line has been typed, attention with unit exception for the break
//! key, and unit check when nobody is there.
//!
//! Some lines have keyboard control: a Proceed command tells the user's client that it may type,
//! and the device keeps what is typed ahead. A plain line rejects such commands and holds just one
//! line, so it is read as soon as it asks. It takes an empty line only if a read is waiting, so
//! one is left waiting once a program has wanted data for a moment. Commands, passwords and a
//! script's quick answers do without: a waiting read holds up messages, and Hercules can stall if
//! a line arrives just as one starts.
//!
//! A 3270 presents the same statuses, and its channel programs are started here too.

use super::bpool::BUFFER_BYTES;
use super::dspool::{Piece, Received};
use super::tm3270::{Purpose, Screen};
use crate::arch::channel::{Ccw, CcwFlags, Condition, Csw, DeviceAddr, UnitStatus};
use crate::arch::dat::RealAddr;
use alloc::boxed::Box;
use music_volume::TerminalKind;

/// Read a line.
pub const READ: u8 = 0x0A;
const PROCEED: u8 = 0x07;
const PROCEED_HIDDEN: u8 = 0x17;
const TEST_CONTROL: u8 = 0x27;
const HANG_UP: u8 = 0x37;
const SENSE_OVERRUN: u8 = 0x04;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operation {
    Writing {
        pieces: u8,
    },
    Proceeding,
    /// Finding out whether anybody is there, and whether the device has keyboard control.
    Probing,
    /// One of TM3270's, with this count.
    Displaying(u16),
    Reading,
    /// Finding out why a read failed. `same_caller` is cleared if someone connects meanwhile.
    Sensing {
        same_caller: bool,
    },
}

/// What a status means to TCS. More than one thing can be true of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct News {
    /// A write of so many pieces is over.
    pub written: Option<usize>,
    /// A read is over.
    pub received: Option<Received>,
    /// A display's channel program is over, and has moved so many bytes if it was clean.
    pub displayed: Option<Option<usize>>,
    /// Someone has called.
    pub called: bool,
    /// Whoever was there has gone; someone else may be there now.
    pub caller_gone: bool,
    /// The user pressed the break key.
    pub break_key: bool,
}

/// One line.
#[derive(Debug)]
pub struct Termio {
    /// Its address.
    pub device: DeviceAddr,
    /// `None` for an extra TCB's, which leads nowhere. A BTRM's writes end at once.
    kind: Option<TerminalKind>,
    screen: Option<Box<Screen>>,
    operation: Option<Operation>,
    /// Whether the last SIO found the device busy, so that the program must be started again.
    deferred: bool,
    /// The status that the last SIO stored in place of an interruption.
    immediate: Option<Csw>,
    connected: bool,
    /// Whether it lacks keyboard control, once that is known.
    plain: Option<bool>,
    /// The caller is to be cut off.
    unwanted: bool,
    line_typed: bool,
    sense: u8,
    program: [Ccw; 8],
}

impl Termio {
    /// A line that is taken to have a caller until a probe shows otherwise, since one who connected
    /// before the IPL has left no status.
    pub fn new(device: DeviceAddr, kind: Option<TerminalKind>) -> Box<Self> {
        Box::new(Self {
            device,
            kind,
            screen: (kind == Some(TerminalKind::Display)).then(Box::default),
            operation: None,
            deferred: false,
            immediate: None,
            connected: kind.is_some(),
            plain: None,
            unwanted: false,
            line_typed: false,
            sense: 0,
            program: [Ccw::default(); 8],
        })
    }

    /// Whether it is a BTRM's.
    pub fn is_background(&self) -> bool {
        self.kind == Some(TerminalKind::Background)
    }

    /// Whether it leads nowhere.
    pub fn is_detached(&self) -> bool {
        self.kind.is_none()
    }

    /// Whether it is a display or a line, as asked, that a caller could have.
    pub fn is_free(&self, display: bool) -> bool {
        !self.connected
            && self.kind == Some(if display { TerminalKind::Display } else { TerminalKind::Line })
    }

    /// Its screen, if it is a 3270.
    pub fn screen(&mut self) -> Option<&mut Screen> {
        self.screen.as_deref_mut()
    }

    /// The size of that.
    pub fn size(&self) -> music_abi::screen::Size {
        self.screen.as_ref().map(|screen| screen.size).unwrap_or_default()
    }

    /// Whether a probe is under way.
    pub fn is_probing(&self) -> bool {
        self.operation == Some(Operation::Probing)
    }

    /// Whether it has a caller, who can be cut off.
    pub fn can_hang_up(&self) -> bool {
        self.connected && self.plain == Some(false) && !self.is_background()
    }

    /// Has the caller cut off, even in the middle of a channel program.
    pub fn hang_up(&mut self) {
        self.unwanted = true;
        if !self.is_idle() && !self.deferred {
            self.device.halt();
        }
    }

    /// Starts what an idle line needs before anything else, and says whether there was any.
    pub fn attend(&mut self) -> bool {
        let command = match self.plain {
            None => TEST_CONTROL,
            Some(_) if core::mem::take(&mut self.unwanted) => HANG_UP,
            Some(_) => return false,
        };
        self.program[0] = Ccw::new(command, RealAddr::of(&self.sense), 1, CcwFlags::SLI);
        self.start(if command == HANG_UP { Operation::Proceeding } else { Operation::Probing });
        true
    }

    /// Sends a display these bytes.
    pub fn show(&mut self, command: u8, purpose: Purpose, bytes: &[u8]) {
        self.screen.iter_mut().for_each(|screen| screen.stream = bytes.iter().copied().collect());
        self.send(command, purpose);
    }

    /// Reads into a display's stream.
    pub fn fetch(&mut self, command: u8, purpose: Purpose) {
        if let Some(screen) = self.screen() {
            screen.stream.resize(screen.stream.capacity(), 0).expect("its own capacity");
        }
        self.line_typed = false;
        self.send(command, purpose);
    }

    /// Gives a display a command for its stream.
    pub fn send(&mut self, command: u8, purpose: Purpose) {
        let Some(screen) = &mut self.screen else { return };
        let (stream, count) =
            (RealAddr::of_mut(screen.stream.as_mut_slice()), screen.stream.len().max(1));
        screen.purpose = purpose;
        self.program[0] = Ccw::new(command, stream, count, CcwFlags::SLI);
        self.start(Operation::Displaying(count as u16));
    }

    /// Whether a command can be started.
    pub fn is_idle(&self) -> bool {
        self.operation.is_none()
    }

    /// Whether a write is under way.
    pub fn is_writing(&self) -> bool {
        matches!(self.operation, Some(Operation::Writing { .. } | Operation::Displaying(_)))
    }

    /// Whether anybody is there.
    pub fn is_connected(&self) -> bool {
        self.connected
    }

    /// Whether the line lacks keyboard control.
    pub fn is_plain(&self) -> bool {
        self.plain == Some(true)
    }

    /// Whether the device has a line waiting to be read.
    pub fn has_line(&self) -> bool {
        self.line_typed
    }

    /// Writes the first few of `pieces`, of which there is at least one.
    pub fn write<'a>(&mut self, pieces: impl Iterator<Item = Piece<'a>>) {
        let mut count = 0;
        for (ccw, Piece { command, text }) in self.program.iter_mut().zip(pieces) {
            *ccw = Ccw::new(command, RealAddr::of(text), text.len(), CcwFlags::SLI);
            count += 1;
        }
        self.program[..count - 1].iter_mut().for_each(Ccw::chain);
        self.start(Operation::Writing { pieces: count as u8 });
    }

    /// Unlocks the keyboard.
    pub fn proceed(&mut self, hidden: bool) {
        let command = if hidden { PROCEED_HIDDEN } else { PROCEED };
        self.program[0] = Ccw::new(command, RealAddr::of(&self.sense), 1, CcwFlags::SLI);
        self.start(Operation::Proceeding);
    }

    /// Reads a line into two pool buffers.
    pub fn read(&mut self, [first, second]: [RealAddr; 2]) {
        // A plain line's lines are short, and a data chain that ends early is an incorrect length.
        let flags = if self.is_plain() { CcwFlags::SLI } else { CcwFlags::CHAIN_DATA };
        self.program[0] = Ccw::new(READ, first, BUFFER_BYTES, flags);
        self.program[1] = Ccw::new(READ, second, BUFFER_BYTES, CcwFlags::SLI);
        self.line_typed = false;
        self.start(Operation::Reading);
    }

    /// Status that came from SIO itself. It is to be treated as an interruption.
    pub fn take_immediate_status(&mut self) -> Option<Csw> {
        self.immediate.take()
    }

    /// Whether [`Termio::retry`] has work.
    pub fn is_deferred(&self) -> bool {
        self.deferred
    }

    /// Starts again a program that found the device busy.
    pub fn retry(&mut self) {
        if let Some(operation) = self.operation.filter(|_| self.deferred) {
            self.start(operation);
        }
    }

    fn start(&mut self, operation: Operation) {
        (self.operation, self.deferred) = (Some(operation), false);
        let done = Csw { unit: UnitStatus::CHANNEL_END | UnitStatus::DEVICE_END, ..Csw::default() };
        match if self.is_background() {
            Condition::Status(done)
        } else {
            self.device.start(&self.program)
        } {
            Condition::Available => {}
            Condition::Busy => self.deferred = true,
            Condition::Status(csw) => {
                self.deferred = csw.unit.contains(UnitStatus::BUSY);
                let status = Csw { unit: csw.unit - UnitStatus::BUSY, ..csw };
                self.immediate = Some(status).filter(|status| !status.unit.is_empty());
            }
            Condition::NotOperational => {
                self.immediate = Some(Csw { unit: UnitStatus::UNIT_CHECK, ..Csw::default() });
            }
        }
    }

    /// Takes the device's status.
    pub fn interruption(&mut self, csw: Csw) -> News {
        let is_ours = csw.unit.intersects(UnitStatus::CHANNEL_END | UnitStatus::UNIT_CHECK)
            || csw.channel != 0;
        let asks =
            csw.unit.contains(UnitStatus::ATTENTION) && !csw.unit.contains(UnitStatus::CHANNEL_END);
        match self.operation.take_if(|_| is_ours && !asks && !self.deferred) {
            Some(operation) => self.ended(operation, csw),
            None => self.unsolicited(csw.unit),
        }
    }

    fn unsolicited(&mut self, status: UnitStatus) -> News {
        let mut news = News::default();
        if status.contains(UnitStatus::UNIT_CHECK) {
            news.caller_gone = self.change_caller(false);
        } else if status.contains(UnitStatus::UNIT_EXCEPTION) {
            news.break_key = true;
        } else if status.contains(UnitStatus::ATTENTION) {
            news.called = !core::mem::replace(&mut self.connected, true);
            self.line_typed = true;
        } else if status.contains(UnitStatus::DEVICE_END) {
            // Hercules does not tell of a hang-up, so this may be the first news of one.
            (news.caller_gone, news.called) = (self.change_caller(true), true);
        }
        news
    }

    fn ended(&mut self, operation: Operation, csw: Csw) -> News {
        let mut news = News::default();
        let mut failed = csw.unit.contains(UnitStatus::UNIT_CHECK);
        let was_taken = csw.unit.contains(UnitStatus::CHANNEL_END);
        self.line_typed |= csw.unit.contains(UnitStatus::ATTENTION);
        match operation {
            Operation::Writing { pieces } => news.written = Some(pieces.into()),
            Operation::Probing if was_taken => self.plain = Some(core::mem::take(&mut failed)),
            Operation::Probing => {}
            Operation::Displaying(count) if was_taken => {
                let is_clean = !core::mem::take(&mut failed);
                news.displayed =
                    Some(is_clean.then_some(count.saturating_sub(csw.residual).into()));
            }
            Operation::Displaying(_) => {}
            Operation::Proceeding => {}
            Operation::Reading if failed && was_taken => {
                self.program[0] =
                    Ccw::new(Ccw::SENSE, RealAddr::of_mut(&mut self.sense), 1, CcwFlags::SLI);
                self.start(Operation::Sensing { same_caller: true });
                return news;
            }
            Operation::Reading => {
                news.break_key = csw.unit.contains(UnitStatus::UNIT_EXCEPTION);
                let used =
                    (csw.next_ccw.0.wrapping_sub(RealAddr::of(&self.program).0) / 8).clamp(1, 2);
                let length = (used as u16 * BUFFER_BYTES as u16).saturating_sub(csw.residual);
                let whole = !failed && !news.break_key;
                news.received =
                    Some(if whole { Received::Line(length) } else { Received::Nothing });
            }
            Operation::Sensing { same_caller } => {
                let overrun = same_caller && self.sense & SENSE_OVERRUN != 0;
                news.received = Some(if overrun { Received::TooLong } else { Received::Nothing });
                failed = same_caller && !overrun;
            }
        }
        if failed {
            news.caller_gone = self.change_caller(false);
        }
        news
    }

    /// Forgets the caller, if there was one, and says whether there was.
    fn change_caller(&mut self, connected: bool) -> bool {
        (self.unwanted, self.line_typed) = (false, false);
        self.screen.iter_mut().for_each(|screen| screen.hang_up());
        if let Some(Operation::Displaying(_)) = self.operation {
            // Its outcome is the last caller's.
            self.operation = Some(Operation::Proceeding);
        }
        if let Some(Operation::Sensing { same_caller }) = &mut self.operation {
            *same_caller = false;
        }
        core::mem::replace(&mut self.connected, connected)
    }
}
