//! Fixed-block disks: the 3310 and the 3370. The image is the blocks and nothing else.
//!
//! A channel program defines an extent, locates a run of blocks in it, and reads or writes them.

use std::path::PathBuf;
use std::sync::Arc;
use std::task::Poll;

use super::image::Image;
use super::scribe::Scribe;
use super::{
    COMMAND_REJECT, Command, Device, Features, Fittings, Host, NO_OPERATION, OVERRUN, Outcome,
    SENSE, SENSE_ID, Sense, Step, identity, immediate, reply,
};
use crate::Error;
use crate::interface::{Starved, Transfer};

const BLOCK: usize = 512;
/// The most blocks read from the host at once.
const RUN: usize = 128;

const READ_IPL: u8 = 0x02;
const UNCONDITIONAL_RESERVE: u8 = 0x14;
const WRITE: u8 = 0x41;
const READ: u8 = 0x42;
const LOCATE: u8 = 0x43;
const DEFINE_EXTENT: u8 = 0x63;
const READ_CHARACTERISTICS: u8 = 0x64;
const RELEASE: u8 = 0x94;
const READ_BUFFERED_LOG: u8 = 0xA4;
const RESERVE: u8 = 0xB4;

// The write control of Define Extent's mask.
const INHIBIT_FORMAT: u8 = 0;
const INHIBIT_WRITES: u8 = 1;
const PERMIT_ALL: u8 = 3;

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) model: u16,
    pub(crate) path: PathBuf,
    /// The block of the file at which the volume starts.
    pub(crate) origin: u32,
    pub(crate) blocks: Option<u32>,
}

#[derive(Clone, Copy)]
struct Extent {
    write_control: u8,
    /// Where on the volume it starts.
    physical: u32,
    /// The numbers by which Locate knows its first and last blocks.
    first: u32,
    last: u32,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Operation {
    #[default]
    Other,
    Read,
    Write,
}

#[derive(Clone, Copy, Default)]
struct Located {
    operation: Operation,
    block: u32,
    count: usize,
}

pub(super) struct Fba {
    image: Arc<Image>,
    /// Present if writes are to be durable when they end.
    scribe: Option<Scribe>,
    /// How the write that the scribe has in hand will end, if the host takes it.
    writing: Option<Step>,
    model: u16,
    origin: u32,
    blocks: u32,
    extent: Option<Extent>,
    located: Located,
    sense: Sense<24>,
}

impl Fba {
    pub(super) fn open(setup: &Setup, fittings: Fittings<'_>) -> Result<Self, Error> {
        let image = Arc::new(Image::open(&setup.path, true)?);
        let length = image.length()?;
        let mut signature = [0; 8];
        if image.read(0, &mut signature).is_ok()
            && [b"CKD_", b"FBA_"].iter().any(|kind| signature.starts_with(*kind))
            && signature.ends_with(b"370")
        {
            return Err(image.damaged(0, "this is a CKD or compressed image, not a plain FBA one"));
        }
        if length == 0 || !length.is_multiple_of(BLOCK as u64) {
            return Err(
                image.damaged(length, "the volume is truncated: it must be whole 512-byte blocks")
            );
        }
        let available = (length / BLOCK as u64).saturating_sub(setup.origin.into());
        let available = u32::try_from(available).unwrap_or(u32::MAX);
        let blocks = setup.blocks.unwrap_or(available);
        if blocks == 0 || blocks > available {
            return Err(image.damaged(
                length,
                "the volume is truncated: it lacks blocks that the configuration names",
            ));
        }
        let durable = !fittings.features.contains(Features::NO_SYNC);
        Ok(Self {
            scribe: durable.then(|| Scribe::new(&image, fittings.bell)).transpose()?,
            image,
            writing: None,
            model: setup.model,
            origin: setup.origin,
            blocks,
            extent: None,
            located: Located::default(),
            sense: Sense::default(),
        })
    }

    fn offset(&self, block: u32) -> u64 {
        (u64::from(self.origin) + u64::from(block)) * BLOCK as u64
    }

    fn define_extent(&mut self, data: &mut Transfer<'_>) -> Outcome {
        let Some(bytes) = parameters::<16>(data)? else {
            return Ok(self.sense.check(COMMAND_REJECT));
        };
        let [physical, first, last] = [4, 8, 12].map(|at| word(&bytes, at));
        let write_control = bytes[0] >> 6;
        let valid = self.extent.is_none()
            && bytes[0] & 0x3B == 0
            && matches!(write_control, INHIBIT_FORMAT | INHIBIT_WRITES | PERMIT_ALL)
            && last
                .checked_sub(first)
                .is_some_and(|span| span < self.blocks.saturating_sub(physical));
        if !valid {
            return Ok(self.sense.check(COMMAND_REJECT));
        }
        self.extent = Some(Extent { write_control, physical, first, last });
        Ok(Step::DONE)
    }

    fn locate(&mut self, data: &mut Transfer<'_>) -> Outcome {
        let located = parameters(data)?.zip(self.extent);
        let Some(located) = located.and_then(|(bytes, extent)| find(bytes, extent)) else {
            return Ok(self.sense.check(COMMAND_REJECT));
        };
        self.located = located;
        data.mechanical();
        Ok(Step::DONE)
    }

    fn read_ipl(&mut self, data: &mut Transfer<'_>, host: &mut Host) -> Step {
        if data.chains_data() {
            return self.sense.check(OVERRUN);
        }
        let last = self.blocks - 1;
        self.extent = Some(Extent { write_control: INHIBIT_FORMAT, physical: 0, first: 0, last });
        self.located = Located { operation: Operation::Read, block: 0, count: 1 };
        self.read(data, host)
    }

    fn read(&mut self, data: &mut Transfer<'_>, host: &mut Host) -> Step {
        let Located { mut block, mut count, .. } = std::mem::take(&mut self.located);
        let mut buffer = Vec::new();
        while count > 0 {
            let Some(blocks) = next_run(data, count) else {
                return self.sense.check(OVERRUN);
            };
            buffer.resize(blocks * BLOCK, 0);
            if let Err(error) = self.image.read(self.offset(block), &mut buffer) {
                return self.sense.host_failed(&error, host);
            }
            if data.send(&buffer) < buffer.len() {
                break;
            }
            block += blocks as u32;
            count -= blocks;
        }
        Step::DONE
    }

    /// Blocks for which the channel has no data are filled with zeros.
    fn write(&mut self, data: &mut Transfer<'_>, host: &mut Host) -> Outcome {
        let Located { block, count, .. } = std::mem::take(&mut self.located);
        let mut bytes = vec![0; count * BLOCK];
        let (mut done, mut ending) = (0, Step::DONE);
        while done < count {
            let Some(blocks) = next_run(data, count - done) else {
                bytes.truncate(done * BLOCK);
                ending = self.sense.check(OVERRUN);
                break;
            };
            data.receive(&mut bytes[done * BLOCK..][..blocks * BLOCK])?;
            done += blocks;
        }
        data.spend(bytes.len());
        bytes.truncate(host.power.admit(bytes.len()));
        let offset = self.offset(block);
        Ok(match &mut self.scribe {
            Some(scribe) if !host.power.is_off() => {
                scribe.start(offset, bytes);
                self.writing = Some(ending);
                Step::Wait
            }
            _ => match self.image.write_sparsely(offset, &bytes) {
                Ok(()) => ending,
                Err(error) => self.sense.host_failed(&error, host),
            },
        })
    }

    /// The unit type, model, blocks to a track and blocks to a cylinder.
    fn geometry(&self) -> (u8, u8, u32, u32) {
        match (self.model, self.blocks) {
            (0x3310, _) => (0x01, 0x01, 32, 352),
            (_, ..=558_000) => (0x02, 0x00, 62, 744),
            _ => (0x05, 0x04, 62, 744),
        }
    }

    fn characteristics(&self) -> [u8; 32] {
        let (unit_type, _, track, cylinder) = self.geometry();
        let mut bytes = [0; 32];
        bytes[..4].copy_from_slice(&[0x30, 0x08, 0x21, unit_type]);
        bytes[4..6].copy_from_slice(&(BLOCK as u16).to_be_bytes());
        bytes[6..18]
            .copy_from_slice([track, cylinder, self.blocks].map(u32::to_be_bytes).as_flattened());
        bytes
    }
}

/// The parameters of a control command, which must all be in its first CCW.
fn parameters<const N: usize>(data: &mut Transfer<'_>) -> Result<Option<[u8; N]>, Starved> {
    let (mut bytes, given) = ([0; N], data.remaining().min(N));
    data.receive(&mut bytes[..given])?;
    Ok((given == N).then_some(bytes))
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

/// What Locate's parameters ask for, if the extent allows it.
fn find(bytes: [u8; 8], extent: Extent) -> Option<Located> {
    let (replicas, count) = (u32::from(bytes[1]), word(&bytes, 0) & 0xFFFF);
    let first = word(&bytes, 4);
    if first < extent.first || first.checked_add(count.checked_sub(1)?)? > extent.last {
        return None;
    }
    // Bit 3 only asks that defective blocks be passed over, and there are none.
    let operation = match bytes[0] & !0x10 {
        0x01 | 0x05 if extent.write_control != INHIBIT_WRITES => Operation::Write,
        0x02 if replicas != 0 && replicas.is_multiple_of(count) => Operation::Read,
        0x04 if extent.write_control != INHIBIT_FORMAT => Operation::Other,
        0x06 => Operation::Read,
        _ => return None,
    };
    Some(Located {
        operation,
        block: extent.physical + (first - extent.first),
        count: count as usize,
    })
}

/// How many of the blocks that are left to move next; `None` if data is chained inside a block.
fn next_run(data: &Transfer<'_>, left: usize) -> Option<usize> {
    let blocks = match data.remaining() {
        1..BLOCK if data.chains_data() => return None,
        bytes if data.chains_data() => bytes / BLOCK,
        bytes => bytes.div_ceil(BLOCK),
    };
    Some(blocks.clamp(1, left.min(RUN)))
}

impl Device for Fba {
    fn execute(&mut self, command: Command, data: &mut Transfer<'_>, host: &mut Host) -> Outcome {
        let Poll::Ready(written) = self.scribe.as_mut().map_or(Poll::Ready(Ok(())), Scribe::poll)
        else {
            return Ok(Step::Wait);
        };
        match (self.writing.take(), written) {
            (_, Err(error)) => return Ok(self.sense.host_failed(&error, host)),
            (Some(ending), Ok(())) => return Ok(ending),
            (None, Ok(())) => {}
        }
        if command.previous.is_none() {
            self.extent = None;
        }
        let operation = self.located.operation;
        Ok(match (command.code, command.previous) {
            (NO_OPERATION, _) => immediate(data),
            (DEFINE_EXTENT, _) => self.define_extent(data)?,
            (LOCATE, _) => self.locate(data)?,
            (READ_IPL, None | Some(READ_IPL)) => self.read_ipl(data, host),
            (READ, Some(READ_IPL)) => Step::DONE,
            (READ, Some(LOCATE)) if operation == Operation::Read => self.read(data, host),
            (WRITE, Some(LOCATE)) if operation == Operation::Write => self.write(data, host)?,
            (SENSE, _) | (UNCONDITIONAL_RESERVE, None) => self.sense.read(data),
            (RESERVE | RELEASE, _) if self.extent.is_none() => self.sense.read(data),
            (SENSE_ID, _) => {
                let control_unit = if self.model == 0x3310 { 0x4331 } else { 0x3880 };
                reply(data, &identity((control_unit, 1), (self.model, self.geometry().1)))
            }
            (READ_CHARACTERISTICS, _) => reply(data, &self.characteristics()),
            (READ_BUFFERED_LOG, _) => reply(data, &[0; 24]),
            _ => self.sense.check(COMMAND_REJECT),
        })
    }

    fn halt(&mut self) {
        self.writing = None;
    }

    fn reset(&mut self) {
        self.halt();
        self.scribe.iter_mut().for_each(Scribe::settle);
        self.sense = Sense::default();
    }
}
