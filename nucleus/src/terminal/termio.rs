//! TERMIO: the channel programs of a line terminal, and what its status means.
//!
//! The terminal is a 3215 at the far end of a connection. It presents device end when someone
//! connects, attention when a line has been typed, attention with unit exception for the break
//! key, and unit check when nobody is there.
//!
//! Some lines have keyboard control: a Proceed command tells the user's client that it may type,
//! and the device keeps what is typed ahead. A plain line rejects Proceed and holds just one line,
//! so it is read as soon as it asks, and a read is left waiting whenever input is wanted.

use super::bpool::BUFFER_BYTES;
use super::dspool::{Piece, Received};
use crate::arch::channel::{Ccw, CcwFlags, Condition, Csw, DeviceAddr, UnitStatus};
use crate::arch::dat::RealAddr;
use music_abi::Ebcdic;

/// Write, and stay on the line.
pub const WRITE: u8 = 0x01;
/// Write, and end the line.
pub const WRITE_LINE: u8 = 0x09;
/// Read a line.
pub const READ: u8 = 0x0A;
const PROCEED: u8 = 0x07;
const PROCEED_HIDDEN: u8 = 0x17;
/// The most that Hercules's 3215 takes from one CCW.
pub const MAX_PIECE: usize = 148;
const SENSE_OVERRUN: u8 = 0x04;

/// Puts something harmless in the place of each character that does not print.
pub fn make_printable(text: &mut [u8]) {
    static HARMLESS: [u8; 256] = {
        let (mut table, mut code) = ([Ebcdic::of(b'.').0; 256], Ebcdic::BLANK.0);
        while Ebcdic(code).is_graphic() {
            table[code as usize] = code;
            code += 1;
        }
        table[Ebcdic::of(b'\t').0 as usize] = Ebcdic::BLANK.0;
        table
    };
    s370_rt::translate(text, &HARMLESS);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operation {
    Writing {
        pieces: u8,
    },
    Proceeding,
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
    /// There is no device: a write ends at once, and nothing is ever typed.
    pub is_background: bool,
    operation: Option<Operation>,
    /// Whether the last SIO found the device busy, so that the program must be started again.
    deferred: bool,
    /// The status that the last SIO stored in place of an interruption.
    immediate: Option<Csw>,
    connected: bool,
    plain: bool,
    line_typed: bool,
    sense: u8,
    program: [Ccw; 8],
}

impl Termio {
    /// A line that is taken to have a caller until a command shows otherwise, since one who
    /// connected before the IPL has left no status.
    pub fn new(device: DeviceAddr, is_background: bool) -> Self {
        Self {
            device,
            is_background,
            operation: None,
            deferred: false,
            immediate: None,
            connected: true,
            plain: false,
            line_typed: false,
            sense: 0,
            program: [Ccw::default(); 8],
        }
    }

    /// Whether a command can be started.
    pub fn is_idle(&self) -> bool {
        self.operation.is_none()
    }

    /// Whether a write is under way.
    pub fn is_writing(&self) -> bool {
        matches!(self.operation, Some(Operation::Writing { .. }))
    }

    /// Whether anybody is there.
    pub fn is_connected(&self) -> bool {
        self.connected
    }

    /// Whether the line lacks keyboard control.
    pub fn is_plain(&self) -> bool {
        self.plain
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
        let flags = if self.plain { CcwFlags::SLI } else { CcwFlags::CHAIN_DATA };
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
        match if self.is_background {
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
            // On a plain line, a read that is already waiting will take this very line.
            self.line_typed = !(self.plain && self.operation == Some(Operation::Reading));
            self.connected = true;
        } else if status.contains(UnitStatus::DEVICE_END) {
            // Hercules does not tell of a hang-up, so this may be the first news of one.
            news.caller_gone = self.change_caller(true);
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
            Operation::Proceeding if failed && was_taken => (self.plain, failed) = (true, false),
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
        (self.plain, self.line_typed) = (false, false);
        if let Some(Operation::Sensing { same_caller }) = &mut self.operation {
            *same_caller = false;
        }
        core::mem::replace(&mut self.connected, connected)
    }
}
