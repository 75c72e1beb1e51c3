//! Unit Control Blocks: what the nucleus knows of each disk and tape, and what its I/O has cost.

use super::buffer::Buffer;
use super::fba::Direction;
use super::{ckd, fba};
use crate::arch::channel::{Ccw, CcwFlags, DeviceAddr};
use crate::arch::dat::RealAddr;
use alloc::boxed::Box;
use music_abi::Text;
use music_abi::monitor::IoTimes;
use music_volume::{Extent, Geometry};

const SENSE_ID: u8 = 0xE4;
/// The types of the disks that have fixed blocks.
const FIXED_BLOCK: [u16; 2] = [0x3310, 0x3370];
/// The type of a tape drive.
pub const TAPE: u16 = 0x3420;

/// A disk or a tape.
#[derive(Clone, Debug)]
pub struct Ucb {
    /// Its address.
    pub device: DeviceAddr,
    /// Its type.
    pub model: u16,
    /// Its volume's label.
    pub volume: Text<6>,
    /// How many of its channel programs have failed.
    pub errors: u32,
    /// What its requests have cost.
    pub times: IoTimes,
}

impl Ucb {
    /// A device of a known type.
    pub fn new(device: DeviceAddr, model: u16) -> Self {
        Self { device, model, volume: Text::BLANK, errors: 0, times: IoTimes::default() }
    }

    /// The disk at this address, if there is one of a type that DIOEX drives.
    pub fn of_disk(device: DeviceAddr) -> Option<Self> {
        const ATTEMPTS: usize = 3;
        let mut id = [0; 7];
        let program = [Ccw::new(SENSE_ID, RealAddr::of_mut(&mut id), 7, CcwFlags::SLI)];
        (0..ATTEMPTS).find(|_| device.run_polled(&program))?;
        let [.., high, low, _] = core::hint::black_box(id);
        let model = u16::from_be_bytes([high, low]);
        (FIXED_BLOCK.contains(&model) || Geometry::of(model).is_some())
            .then(|| Self::new(device, model))
    }
}

/// What a request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Moves these blocks of a disk.
    Disk(Direction, Extent),
    /// Gives this command to a tape drive, or to one of batch's devices.
    Command(u8),
}

impl Operation {
    /// Its first block; 0 on a tape.
    pub fn block(self) -> u32 {
        if let Self::Disk(_, extent) = self { extent.first } else { 0 }
    }
}

/// Room for a channel program for any of a channel's devices.
#[derive(Debug, Default)]
pub struct Programs {
    fba: fba::Program,
    ckd: Option<Box<ckd::Program>>,
    tape: [Ccw; 1],
}

impl Programs {
    /// Makes room for the programs of a device.
    pub fn allow(&mut self, unit: &Ucb) {
        if Geometry::of(unit.model).is_some() {
            self.ckd.get_or_insert_default();
        }
    }

    /// The program for a request to a device of this type.
    pub fn build(&mut self, model: u16, operation: Operation, buffer: &Buffer) -> &[Ccw] {
        match (operation, Geometry::of(model).zip(self.ckd.as_mut())) {
            (Operation::Disk(direction, blocks), Some((shape, program))) => {
                program.build(direction, shape, blocks, buffer)
            }
            (Operation::Disk(direction, blocks), None) => {
                self.fba.build(direction, blocks, buffer.list())
            }
            (Operation::Command(command), _) => {
                self.tape = [Ccw::new(
                    command,
                    buffer.list(),
                    buffer.bytes(),
                    CcwFlags::INDIRECT | CcwFlags::SLI,
                )];
                &self.tape
            }
        }
    }
}

/// A moment, by the clock and by the total time that the CPU has waited.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    /// In microseconds, and wrapping.
    pub clock: u32,
    /// The same.
    pub waited: u32,
}

/// Adds a request that was made, started and ended at these moments.
pub fn charge(times: &mut IoTimes, [made, started, ended]: [Moment; 3], was_queued: bool) {
    times.count = times.count.get().wrapping_add(1).into();
    times.busy += u64::from(ended.clock.wrapping_sub(started.clock));
    times.busy_waiting += u64::from(ended.waited.wrapping_sub(started.waited));
    if was_queued {
        times.queue_count = times.queue_count.get().wrapping_add(1).into();
        times.queued += u64::from(started.clock.wrapping_sub(made.clock));
        times.queued_waiting += u64::from(started.waited.wrapping_sub(made.waited));
    }
}
