//! The 3420 tape drive.
//!
//! Writing a tape mark ends only when the host has the tape on disk. So does a rewind, if blocks
//! have been written since.

mod reel;

use std::path::PathBuf;
use std::task::Poll;

use super::scribe::Scribe;
use super::{
    COMMAND_REJECT, Command, DATA_CHECK, Device, EQUIPMENT_CHECK, Features, Fittings, Host,
    INTERVENTION_REQUIRED, NO_OPERATION, Outcome, SENSE, SENSE_ID, Step, identity, reply,
};
use crate::Error;
use crate::interface::{Starved, Transfer, UnitStatus};
use reel::{HEADER, MAX_BLOCK, Reel, Trouble};

const WRITE: u8 = 0x01;
const READ: u8 = 0x02;
const REWIND: u8 = 0x07;
const READ_BACKWARD: u8 = 0x0C;
const UNLOAD: u8 = 0x0F;
const ERASE_GAP: u8 = 0x17;
const TRACK_IN_ERROR: u8 = 0x1B;
const WRITE_MARK: u8 = 0x1F;
const BACKSPACE_BLOCK: u8 = 0x27;
const BACKSPACE_FILE: u8 = 0x2F;
const FORWARD_SPACE_BLOCK: u8 = 0x37;
const FORWARD_SPACE_FILE: u8 = 0x3F;
const SECURITY_ERASE: u8 = 0x97;
/// Commands that choose a density or a parity, or reserve the control unit. An image has neither.
const MODE_SETS: [u8; 20] = [
    0x13, 0x23, 0x2B, 0x33, 0x3B, 0x53, 0x63, 0x6B, 0x73, 0x7B, 0x93, 0xA3, 0xAB, 0xB3, 0xBB, 0xC3,
    0xCB, 0xD3, 0xD4, 0xEB,
];
const RELEASE: u8 = 0xF4;

/// What passing a block costs the machine's budget, as bytes moved.
const SPACING_WORK: usize = 512;
/// How many blocks a search for a tape mark passes before other devices and the CPU get a turn.
const BLOCKS_PER_TURN: usize = 512;

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) path: Option<PathBuf>,
    pub(crate) read_only: bool,
    /// The size that the image may grow to.
    pub(crate) capacity: Option<u64>,
    /// How far before that the end-of-tape reflector is.
    pub(crate) margin: u64,
}

/// Why a command ends in unit check.
enum Check {
    NotReady,
    Unloaded,
    InvalidCommand,
    FileProtected,
    LoadPoint,
    /// The tape has run off its reel, or is torn.
    OffTheReel(Option<Error>),
    ReadFailed(Error),
    WriteFailed(Error),
    Starved,
}

impl From<Trouble> for Check {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Blank => Self::OffTheReel(None),
            Trouble::Torn(error) => Self::OffTheReel(Some(error)),
            Trouble::Unreadable(error) => Self::ReadFailed(error),
        }
    }
}

pub(super) struct Tape {
    setup: Setup,
    reel: Option<Reel>,
    /// Present if there is a tape whose writes are to be durable.
    scribe: Option<Scribe>,
    /// Something has been written that may not be on the host's disk.
    has_written: bool,
    /// How the command that waits for the scribe will end, if the host takes the tape.
    ending: Option<Result<Step, Check>>,
    knows_sense_id: bool,
    sense: Option<[u8; 24]>,
}

impl Tape {
    pub(super) fn open(setup: &Setup, fittings: &Fittings<'_>) -> Result<Self, Error> {
        let reel =
            setup.path.as_ref().map(|path| Reel::open(path, !setup.read_only)).transpose()?;
        let durable = !fittings.features.contains(Features::NO_SYNC);
        let written = reel.as_ref().filter(|reel| durable && reel.is_writable());
        Ok(Self {
            setup: setup.clone(),
            scribe: written
                .map(|reel| Scribe::new(&reel.image, fittings.bell.clone()))
                .transpose()?,
            has_written: false,
            ending: None,
            reel,
            knows_sense_id: fittings.legacy_sense_id,
            sense: None,
        })
    }

    fn reel(&mut self) -> Result<&mut Reel, Check> {
        self.reel.as_mut().ok_or(Check::NotReady)
    }

    fn is_past_reflector(&self) -> bool {
        let offset = self.reel.as_ref().map_or(0, Reel::offset);
        offset > 0
            && self
                .setup
                .capacity
                .is_some_and(|capacity| offset.saturating_add(self.setup.margin) > capacity)
    }

    fn write(&mut self, code: u8, data: &mut Transfer<'_>) -> Result<Step, Check> {
        let capacity = self.setup.capacity.unwrap_or(u64::MAX);
        let reel = self.reel()?;
        if !reel.is_writable() {
            return Err(Check::FileProtected);
        }
        let before = data.mark();
        let block = if code == WRITE { data.receive_up_to(MAX_BLOCK) } else { Ok(Vec::new()) };
        let block = block.map_err(|Starved| Check::Starved)?;
        if code != ERASE_GAP {
            if reel.offset() + HEADER + block.len() as u64 > capacity {
                data.return_to(before);
                return Err(Check::OffTheReel(None));
            }
            reel.write(&block).map_err(Check::WriteFailed)?;
            self.has_written = true;
        }
        Ok(ending(self.is_past_reflector()))
    }

    fn read_backward(&mut self, data: &mut Transfer<'_>) -> Result<Step, Check> {
        let reel = self.reel()?;
        if reel.backward().ok_or(Check::LoadPoint)? {
            data.use_up_count();
            return Ok(ending(true));
        }
        data.send_backward(&reel.read()?);
        reel.backward();
        Ok(Step::DONE)
    }

    /// Passes one block, and says whether it was a tape mark.
    fn space(&mut self, code: u8, data: &mut Transfer<'_>) -> Result<bool, Check> {
        data.spend(SPACING_WORK);
        match code {
            BACKSPACE_BLOCK | BACKSPACE_FILE => self.reel()?.backward().ok_or(Check::LoadPoint),
            _ => Ok(self.reel()?.forward()?),
        }
    }

    fn space_file(&mut self, code: u8, data: &mut Transfer<'_>) -> Result<Step, Check> {
        for _ in 0..BLOCKS_PER_TURN {
            if self.space(code, data)? {
                return Ok(Step::DONE);
            }
        }
        Ok(Step::Again)
    }

    fn perform(&mut self, command: Command, data: &mut Transfer<'_>) -> Result<Step, Check> {
        let code = command.code;
        if code & 3 == 3 {
            data.immediate();
            if code & 7 == 7 {
                data.mechanical();
            }
        }
        Ok(match code {
            SENSE => {
                let sense = self.sense.take().unwrap_or_else(|| self.sense_bytes(&[]));
                reply(data, &sense)
            }
            SENSE_ID if self.knows_sense_id => reply(data, &identity((0x3803, 2), (0x3420, 6))),
            _ if MODE_SETS.contains(&code) || code == RELEASE => Step::DONE,
            NO_OPERATION | TRACK_IN_ERROR => self.reel().map(|_| Step::DONE)?,
            READ => {
                let block = self.reel()?.read()?;
                data.send(&block);
                data.spend(block.len());
                ending(block.is_empty())
            }
            READ_BACKWARD => self.read_backward(data)?,
            WRITE | WRITE_MARK | ERASE_GAP => self.write(code, data)?,
            SECURITY_ERASE => match self.reel()?.is_writable() {
                false => return Err(Check::FileProtected),
                true if command.previous != Some(ERASE_GAP) => return Err(Check::InvalidCommand),
                true => Step::DONE,
            },
            FORWARD_SPACE_BLOCK | BACKSPACE_BLOCK => ending(self.space(code, data)?),
            FORWARD_SPACE_FILE | BACKSPACE_FILE => self.space_file(code, data)?,
            REWIND => {
                self.reel()?.rewind();
                Step::DONE
            }
            UNLOAD => {
                self.reel.take().ok_or(Check::NotReady)?;
                return Err(Check::Unloaded);
            }
            _ => return Err(Check::InvalidCommand),
        })
    }

    /// The drive's state, with the given bytes for what went wrong.
    fn sense_bytes(&self, fault: &[(usize, u8)]) -> [u8; 24] {
        const READY: u8 = 0x40;
        const NOT_READY: u8 = 0x20;
        const LOAD_POINT: u8 = 0x08;
        const FILE_PROTECTED: u8 = 0x02;
        const TAPE_INDICATE: u8 = 0x40;
        const FEATURES_AND_LEVELS: [(usize, u8); 7] =
            [(5, 0xC0), (6, 0x03), (13, 0x80), (14, 0x01), (16, 0x01), (19, 0xFF), (20, 0xFF)];
        let mut sense = [0; 24];
        for &(index, bits) in fault.iter().chain(&FEATURES_AND_LEVELS) {
            sense[index] |= bits;
        }
        let reel = self.reel.as_ref();
        for (index, bit, holds) in [
            (0, INTERVENTION_REQUIRED, reel.is_none()),
            (1, READY, reel.is_some()),
            (1, NOT_READY, reel.is_none()),
            (1, LOAD_POINT, reel.is_some_and(|reel| reel.offset() == 0)),
            (1, FILE_PROTECTED, !reel.is_some_and(Reel::is_writable)),
            (4, TAPE_INDICATE, self.is_past_reflector()),
        ] {
            sense[index] |= if holds { bit } else { 0 };
        }
        sense
    }

    fn unit_check(&mut self, check: Check, host: &mut Host) -> Outcome {
        let status = match check {
            Check::Unloaded => UnitStatus::CONTROL_UNIT_END | UnitStatus::ENDED,
            Check::NotReady | Check::InvalidCommand => UnitStatus::empty(),
            _ => UnitStatus::ENDED,
        };
        let (fault, error): (&[_], _) = match check {
            Check::Starved => return Err(Starved),
            Check::InvalidCommand => (&[(0, COMMAND_REJECT), (4, 0x01)], None),
            Check::FileProtected => (&[(0, COMMAND_REJECT)], None),
            Check::NotReady | Check::Unloaded | Check::LoadPoint => (&[], None),
            Check::OffTheReel(error) => (&[(0, EQUIPMENT_CHECK), (7, 0x60)], error),
            Check::ReadFailed(error) => (&[(0, DATA_CHECK), (3, 0xC0)], Some(error)),
            Check::WriteFailed(error) => (&[(0, DATA_CHECK), (3, 0x60)], Some(error)),
        };
        error.into_iter().for_each(|error| host.notify(error));
        self.sense = Some(self.sense_bytes(fault));
        Ok(Step::End(status | UnitStatus::UNIT_CHECK))
    }
}

/// Unit exception tells of a tape mark, or of writing past the reflector.
fn ending(exception: bool) -> Step {
    if exception { Step::with(UnitStatus::UNIT_EXCEPTION) } else { Step::DONE }
}

impl Device for Tape {
    fn execute(&mut self, command: Command, data: &mut Transfer<'_>, host: &mut Host) -> Outcome {
        if self.ending.is_none() {
            self.ending = Some(self.perform(command, data));
            if [WRITE_MARK, REWIND, UNLOAD].contains(&command.code)
                && std::mem::take(&mut self.has_written)
            {
                self.scribe.iter_mut().for_each(Scribe::start_sync);
            }
        }
        let Poll::Ready(kept) = self.scribe.as_mut().map_or(Poll::Ready(Ok(())), Scribe::poll)
        else {
            return Ok(Step::Wait);
        };
        let step =
            kept.map_err(Check::WriteFailed).and(self.ending.take().unwrap_or(Ok(Step::DONE)));
        if self.reel.is_none() {
            self.unload();
        }
        if matches!(step, Ok(step) if step == ending(true)) {
            self.sense = None;
        }
        step.or_else(|check| self.unit_check(check, host))
    }

    fn halt(&mut self) {
        self.ending = None;
        self.scribe.iter_mut().for_each(Scribe::settle);
    }

    fn reset(&mut self) {
        self.halt();
        self.sense = None;
    }

    fn unload(&mut self) {
        // The scribe has the image too, and with it the lock.
        (self.reel, self.scribe) = (None, None);
    }
}
