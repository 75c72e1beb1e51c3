//! Count-key-data disks, from the 2311 to the 3380.
//!
//! Commands act on the fields that next pass the head. A search that is satisfied presents status
//! modifier, and a write must follow one that has found its place.

mod arm;
mod check;
mod records;
mod volume;

use std::path::PathBuf;
use std::task::Poll;

use super::scribe::Scribe;
use super::{
    COMMAND_REJECT, Command, Device, EQUIPMENT_CHECK, Features, Fittings, Host, NO_OPERATION,
    Outcome, SENSE, SENSE_ID, Step, identity, immediate, reply,
};
use crate::Error;
use crate::interface::{Starved, Transfer, UnitStatus};
use arm::Arm;
use check::Check;
use records::Found;
use volume::Volume;

const READ_IPL: u8 = 0x02;
const SEEK: u8 = 0x07;
const SEEK_CYLINDER: u8 = 0x0B;
const RECALIBRATE: u8 = 0x13;
const UNCONDITIONAL_RESERVE: u8 = 0x14;
const RESTORE: u8 = 0x17;
const SEEK_HEAD: u8 = 0x1B;
const SET_FILE_MASK: u8 = 0x1F;
const READ_SECTOR: u8 = 0x22;
const SET_SECTOR: u8 = 0x23;
const RELEASE: u8 = 0x94;
const READ_BUFFERED_LOG: u8 = 0xA4;
const RESERVE: u8 = 0xB4;

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) model: u16,
    pub(crate) path: PathBuf,
    pub(crate) read_only: bool,
}

/// What Set File Mask allows for the rest of a channel program.
#[derive(Clone, Copy, Default)]
struct FileMask(u8);

impl FileMask {
    fn allows_update(self) -> bool {
        self.0 >> 6 != 1
    }

    fn allows_format(self) -> bool {
        matches!(self.0 >> 6, 0 | 3)
    }

    /// Whether the home address and record zero may be written.
    fn allows_track_format(self) -> bool {
        self.0 >> 6 == 3
    }

    fn allows_seek(self, command: u8) -> bool {
        let limit = match command {
            SEEK_HEAD => 2,
            SEEK_CYLINDER => 1,
            _ => 0,
        };
        self.0 >> 3 & 3 <= limit
    }
}

/// What lasts for one channel program.
#[derive(Default)]
struct Chain {
    mask: Option<FileMask>,
    found: Found,
    /// The index point has passed once with nothing found.
    passed_index: bool,
    /// The next track was refused, and the last record of this one goes on there.
    overflowing: bool,
}

pub(super) struct Ckd {
    arm: Arm,
    model: u16,
    unit: u8,
    knows_sense_id: bool,
    chain: Chain,
    sense: Option<[u8; 24]>,
    scribe: Option<Scribe>,
    /// How the last command of a program that wrote is to end, once the host has its writes on disk.
    ending: Option<Step>,
}

impl Ckd {
    pub(super) fn open(setup: &Setup, fittings: &Fittings<'_>) -> Result<Self, Error> {
        let volume = Volume::open(&setup.path, setup.model, !setup.read_only)?;
        let durable = !fittings.features.contains(Features::NO_SYNC);
        Ok(Self {
            scribe: durable
                .then(|| Scribe::new(&volume.image, fittings.bell.clone()))
                .transpose()?,
            ending: None,
            arm: Arm::new(volume),
            model: setup.model,
            unit: fittings.address.0.to_le_bytes()[0],
            knows_sense_id: setup.model > 0x2314 || fittings.legacy_sense_id,
            chain: Chain::default(),
            sense: None,
        })
    }

    fn mask(&self) -> FileMask {
        self.chain.mask.unwrap_or_default()
    }

    /// The first drives have neither rotational position sensing nor 24 bytes of sense.
    fn is_early(&self) -> bool {
        self.model <= 0x2314
    }

    /// The control unit's type and model, and the drive's model, which its size tells.
    fn models(&self) -> ((u16, u8), u8) {
        match (self.model, self.arm.volume.cylinders) {
            (0x2311, _) => ((0x2841, 0), 0),
            (0x2314, _) => ((0x2314, 0), 0),
            (0x3330, ..=411) | (0x3340, ..=349) => ((0x3830, 2), 0x01),
            (0x3330, _) => ((0x3830, 2), 0x11),
            (0x3340, _) => ((0x3830, 2), 0x02),
            (0x3350, _) => ((0x3830, 2), 0),
            (0x3375, _) | (_, ..=886) => ((0x3880, 5), 0x02),
            (_, ..=1772) => ((0x3880, 5), 0x0A),
            _ => ((0x3880, 5), 0x1E),
        }
    }

    fn seek(&mut self, code: u8, data: &mut Transfer<'_>) -> Result<Step, Check> {
        if !self.mask().allows_seek(code) {
            return Err(Check::FileProtected);
        }
        let mut address = [0; 6];
        if data.receive_padded(&mut address)? < address.len() {
            return Err(Check::CountTooSmall);
        }
        let [bin, cylinder, head] =
            [0, 2, 4].map(|at| u16::from_be_bytes([address[at], address[at + 1]]));
        let cylinder = if code == SEEK_HEAD { self.arm.cylinder } else { cylinder };
        if bin != 0 || cylinder >= self.arm.volume.cylinders || head >= self.arm.volume.heads {
            return Err(Check::InvalidParameter);
        }
        if cylinder != self.arm.cylinder {
            data.mechanical();
        }
        self.arm.seek(cylinder, head)?;
        Ok(Step::DONE)
    }

    fn set_file_mask(&mut self, data: &mut Transfer<'_>) -> Result<Step, Check> {
        const RESERVED: u8 = 0x20;
        let mut mask = [0];
        data.receive(&mut mask)?;
        self.chain.mask = Some(FileMask(mask[0]));
        if mask[0] & RESERVED == 0 { Ok(Step::DONE) } else { Err(Check::InvalidParameter) }
    }

    fn perform(
        &mut self,
        command: Command,
        data: &mut Transfer<'_>,
        host: &mut Host,
    ) -> Result<Step, Check> {
        const DIAGNOSTIC_AUTHORITY: u8 = 0x04;
        let is_first = command.previous.is_none();
        Ok(match command.code {
            NO_OPERATION => immediate(data),
            RESTORE => Step::DONE,
            SEEK | SEEK_CYLINDER | SEEK_HEAD => self.seek(command.code, data)?,
            RECALIBRATE
                if !self.mask().allows_seek(SEEK)
                    || self.mask().0 & 0x06 == DIAGNOSTIC_AUTHORITY =>
            {
                return Err(Check::FileProtected);
            }
            RECALIBRATE => {
                self.arm.seek(0, 0)?;
                data.mechanical();
                Step::DONE
            }
            SET_FILE_MASK | READ_IPL if self.chain.mask.is_some() => {
                return Err(Check::InvalidSequence);
            }
            SET_FILE_MASK => self.set_file_mask(data)?,
            READ_IPL => {
                self.arm.seek(0, 0)?;
                self.act_on_records(records::READ_DATA, data, host)?
            }
            READ_SECTOR if !self.is_early() => reply(data, &[0]),
            SET_SECTOR if !self.is_early() => data.receive(&mut [0]).map(|_| Step::DONE)?,
            RESERVE | UNCONDITIONAL_RESERVE | READ_BUFFERED_LOG if !is_first => {
                return Err(Check::InvalidSequence);
            }
            SENSE | RESERVE | RELEASE | UNCONDITIONAL_RESERVE => {
                let sense = self.sense.take().unwrap_or_else(|| self.sense_bytes(0, 0, 0));
                reply(data, &sense[..if self.is_early() { 6 } else { 24 }])
            }
            SENSE_ID if self.knows_sense_id => {
                let (control_unit, model) = self.models();
                reply(data, &identity(control_unit, (self.model, model)))
            }
            READ_BUFFERED_LOG => reply(data, &[0; 32]),
            code => self.act_on_records(code, data, host)?,
        })
    }

    /// Sense bytes 0, 1 and 7 as given, and the others from the drive's address and position.
    fn sense_bytes(&self, general: u8, particular: u8, message: u8) -> [u8; 24] {
        const END_OF_CYLINDER: u8 = 0x20;
        let mut sense = [0; 24];
        (sense[0], sense[1], sense[7]) = (general, particular, message);
        let drive = self.unit & 7;
        match self.model {
            0x2311 => sense[3] = 0xC8 | (particular & END_OF_CYLINDER) >> 3,
            0x2314 => sense[3] = 0x40 | (particular & END_OF_CYLINDER) >> 3,
            0x3330 => sense[4] = drive | (!drive & 7) << 3,
            0x3340 => (sense[2], sense[4]) = (0x80 | self.models().1, 0x80 >> drive),
            0x3350 => sense[4] = 0x80 >> drive,
            0x3375 => sense[4] = drive,
            _ => sense[4] = self.unit & 0x0F,
        }
        if !self.is_early() {
            let [high, low] = self.arm.cylinder.to_be_bytes();
            let shift = match (self.model, self.models().1) {
                (0x3330, 0x01) | (0x3375, _) => 6,
                (0x3380, _) => 4,
                _ => 5,
            };
            (sense[5], sense[6]) = (low, high << shift | self.arm.head as u8 & 0x1F);
        }
        sense
    }

    fn unit_check(&mut self, check: Check, code: u8, host: &mut Host) -> Outcome {
        let incomplete = self.chain.overflowing;
        let (general, particular, message) = match check {
            Check::Starved => return Err(Starved),
            Check::InvalidCommand => (COMMAND_REJECT, 0, 1),
            Check::InvalidSequence => (COMMAND_REJECT, 0, 2),
            Check::CountTooSmall => (COMMAND_REJECT, 0, 3),
            Check::InvalidParameter => (COMMAND_REJECT, 0, 4),
            Check::TrackFull => (0, 0x40, 0),
            Check::EndOfCylinder => (0, 0x20, 0),
            Check::NoRecordFound => (0, 0x08, 0),
            Check::FileProtected => (0, 0x04, 0),
            Check::WriteInhibited => (EQUIPMENT_CHECK, 0x02, 0x10),
            Check::Host(error) => {
                host.notify(error);
                (EQUIPMENT_CHECK, 0, 0x10)
            }
        };
        let mut sense = self.sense_bytes(general, particular | u8::from(incomplete), message);
        if incomplete && !self.is_early() {
            // The command with which a program should go on: Read Data or Write Data.
            sense[3] = if code & 3 == 2 { 6 } else { 5 };
        }
        self.sense = Some(sense);
        Ok(Step::with(UnitStatus::UNIT_CHECK))
    }
}

impl Device for Ckd {
    fn execute(&mut self, command: Command, data: &mut Transfer<'_>, host: &mut Host) -> Outcome {
        if self.ending.is_none() {
            if command.previous.is_none() {
                self.chain = Chain::default();
            }
            self.chain.passed_index &=
                records::keeps_count_of_turns(command.code) || command.code == READ_SECTOR;
            let step = self.perform(command, data, host);
            self.chain.found = self.chain.found.after(command.code);
            data.spend(std::mem::take(&mut self.arm.effort));
            let step = step.or_else(|check| self.unit_check(check, command.code, host))?;
            match (&mut self.scribe, step) {
                (Some(scribe), Step::End(status))
                    if self.arm.has_written && data.would_end_program(status) =>
                {
                    self.arm.has_written = false;
                    scribe.start_sync();
                }
                _ => return Ok(step),
            }
            self.ending = Some(step);
        }
        match self.scribe.as_mut().map_or(Poll::Ready(Ok(())), Scribe::poll) {
            Poll::Pending => Ok(Step::Wait),
            Poll::Ready(Ok(())) => Ok(self.ending.take().unwrap_or(Step::DONE)),
            Poll::Ready(Err(error)) => {
                self.ending = None;
                self.unit_check(Check::Host(error), command.code, host)
            }
        }
    }

    fn halt(&mut self) {
        self.ending = None;
        self.scribe.iter_mut().for_each(Scribe::settle);
    }

    fn reset(&mut self) {
        self.halt();
        self.sense = None;
    }
}
