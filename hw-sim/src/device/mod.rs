//! The devices, and what a channel asks of one.
//!
//! Where IBM's manuals leave room, or Hercules departs from them in ways that its users' software
//! has come to rely on, status and sense bytes are those of Hercules 3.13.

pub(crate) mod ckd;
mod display;
pub(crate) mod fba;
mod image;
pub(crate) mod line;
pub(crate) mod power;
pub(crate) mod printer;
pub(crate) mod punch;
pub(crate) mod reader;
mod scribe;
pub(crate) mod stacker;
pub(crate) mod tape;

use std::collections::VecDeque;
use std::fmt::Display;
use std::time::Duration;

use crate::codepage::CodePage;
use crate::interface::{Starved, Transfer, UnitStatus};
use crate::terminal::{Access, Exchange};
use crate::{DeviceAddress, Error};
use power::Power;

pub(crate) const NO_OPERATION: u8 = 0x03;
pub(crate) const SENSE: u8 = 0x04;
pub(crate) const SENSE_ID: u8 = 0xE4;

// The bits of sense byte 0 that mean the same on every device.
const COMMAND_REJECT: u8 = 0x80;
const INTERVENTION_REQUIRED: u8 = 0x40;
const EQUIPMENT_CHECK: u8 = 0x10;
const DATA_CHECK: u8 = 0x08;
const OVERRUN: u8 = 0x04;

const MAX_NOTICES: usize = 100;

/// One command of a channel program.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Command {
    pub(crate) code: u8,
    /// The command that this one is chained from.
    pub(crate) previous: Option<u8>,
}

impl Command {
    fn is_sense(self) -> bool {
        self.code & 0x0F == SENSE
    }
}

/// How far a device got with a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    End(UnitStatus),
    /// The device will ring its bell, and must then be given the same command again.
    Wait,
    /// The device has more to do, and must be given the same command again at its next turn.
    Again,
}

impl Step {
    pub(crate) const DONE: Self = Self::End(UnitStatus::ENDED);

    /// Channel end and device end, and more.
    pub(crate) const fn with(status: UnitStatus) -> Self {
        Self::End(UnitStatus::ENDED.union(status))
    }
}

pub(crate) type Outcome = Result<Step, Starved>;

pub(crate) trait Device: Send {
    fn execute(&mut self, command: Command, data: &mut Transfer<'_>, host: &mut Host) -> Outcome;

    /// The status that the idle device wants to present. It may change its mind until accepted.
    fn offered(&mut self, _now: Duration) -> Option<UnitStatus> {
        None
    }

    /// The CPU has taken the status that was just offered.
    fn accepted(&mut self, _status: UnitStatus, _now: Duration) {}

    /// When [`Device::offered`] may next change without the device's bell ringing.
    fn alarm(&self) -> Option<Duration> {
        None
    }

    /// The command that was waiting will not be given again.
    fn halt(&mut self) {}

    /// System reset.
    fn reset(&mut self);

    /// Lets go of a tape, so that it can be mounted afresh.
    fn unload(&mut self) {}
}

/// What all devices share of the world outside the machine.
pub(crate) struct Host {
    /// The time since the machine was built, by its own clock.
    pub(crate) now: Duration,
    pub(crate) code_page: CodePage,
    pub(crate) power: Power,
    /// Effort spent by channel programs, in bytes moved or the like.
    pub(crate) work: u64,
    /// Messages for the operator about what the guest sees only as a unit check.
    pub(crate) notices: VecDeque<String>,
}

impl Host {
    pub(crate) fn new(code_page: CodePage) -> Self {
        let (now, power, notices) = (Duration::ZERO, Power::default(), VecDeque::new());
        Self { now, code_page, power, work: 0, notices }
    }

    pub(crate) fn notify(&mut self, message: impl Display) {
        let message = message.to_string();
        if self.notices.back() != Some(&message) && self.notices.len() < MAX_NOTICES {
            self.notices.push_back(message);
        }
    }
}

bitflags::bitflags! {
    /// What a `# hw-sim:` comment can ask of a device.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Features: u8 {
        const NO_SYNC = 1;
        const KEYBOARD_CONTROL = 2;
        const SEPARATE_ENDS = 4;
    }
}

/// A type of device, and how one is set up.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Fba(fba::Setup),
    Ckd(ckd::Setup),
    Tape(tape::Setup),
    Reader(reader::Setup),
    Punch(punch::Setup),
    Printer(printer::Setup),
    Line(line::Setup),
    Display(Access),
}

/// What a device is given when it is built.
pub(crate) struct Fittings<'a> {
    pub(crate) address: DeviceAddress,
    pub(crate) bell: crate::doorbell::Bell,
    pub(crate) features: Features,
    pub(crate) legacy_sense_id: bool,
    pub(crate) exchange: &'a mut Exchange,
}

pub(crate) fn build(kind: &Kind, fittings: Fittings<'_>) -> Result<Box<dyn Device>, Error> {
    Ok(match kind {
        Kind::Fba(setup) => Box::new(fba::Fba::open(setup, fittings)?),
        Kind::Ckd(setup) => Box::new(ckd::Ckd::open(setup, &fittings)?),
        Kind::Tape(setup) => Box::new(tape::Tape::open(setup, &fittings)?),
        Kind::Reader(setup) => Box::new(reader::Reader::open(setup)?),
        Kind::Punch(setup) => Box::new(punch::Punch::open(setup)?),
        Kind::Printer(setup) => Box::new(printer::Printer::open(setup)?),
        Kind::Line(setup) => Box::new(line::Line::new(setup, fittings)),
        Kind::Display(setup) => Box::new(display::Display::new(setup, fittings)),
    })
}

/// Sense bytes, which last until they are read.
#[derive(Debug)]
struct Sense<const N: usize>([u8; N]);

impl<const N: usize> Default for Sense<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Sense<N> {
    /// Ends a command with unit check.
    fn check(&mut self, reason: u8) -> Step {
        self.0[0] = reason;
        Step::with(UnitStatus::UNIT_CHECK)
    }

    /// Refuses a command at its start.
    fn refuse(&mut self, reason: u8) -> Step {
        self.0[0] = reason;
        Step::End(UnitStatus::UNIT_CHECK)
    }

    /// Refuses a command since there is no caller or no paper.
    fn not_ready(&mut self) -> Step {
        self.refuse(INTERVENTION_REQUIRED)
    }

    /// Ends a command that failed on the host, and tells the operator why.
    fn host_failed(&mut self, error: &Error, host: &mut Host) -> Step {
        host.notify(error);
        self.check(EQUIPMENT_CHECK)
    }

    fn read(&mut self, data: &mut Transfer<'_>) -> Step {
        reply(data, &std::mem::take(self).0)
    }
}

/// Ends a command by sending a record.
fn reply(data: &mut Transfer<'_>, record: &[u8]) -> Step {
    data.send(record);
    Step::DONE
}

/// Ends a command that has no data.
fn immediate(data: &mut Transfer<'_>) -> Step {
    data.immediate();
    Step::DONE
}

/// The reply to Sense ID, from the type and model of the control unit and of the device.
fn identity(control_unit: (u16, u8), device: (u16, u8)) -> [u8; 7] {
    let ([unit_high, unit_low], [high, low]) =
        (control_unit.0.to_be_bytes(), device.0.to_be_bytes());
    [0xFF, unit_high, unit_low, control_unit.1, high, low, device.1]
}

/// The reply to Sense ID from a device on a 2821 control unit.
fn unit_record_identity(model: u16) -> [u8; 7] {
    identity((0x2821, 1), (model, 1))
}

/// Sense bytes in words that an operator can act on.
pub(crate) fn explain_sense(sense: &[u8]) -> String {
    let digits: String = sense.iter().take(6).map(|byte| format!("{byte:02X}")).collect();
    let meaning = [
        (COMMAND_REJECT, " (command reject)"),
        (INTERVENTION_REQUIRED, " (intervention required)"),
        (EQUIPMENT_CHECK, " (equipment check)"),
        (DATA_CHECK, " (data check)"),
    ]
    .into_iter()
    .find(|(bit, _)| sense.first().is_some_and(|first| first & bit != 0));
    format!("sense {digits}{}", meaning.map_or("", |(_, words)| words))
}
