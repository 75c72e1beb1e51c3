//! DIOEX, the disk I/O executor.
//!
//! A request names a data set, whose Data Extent Block (DEB) turns it into blocks of a volume and
//! keeps it inside the data set. It waits in its channel's queue, is started when it reaches the
//! head, and is finished by an interruption. One that fails is logged and tried again.

use super::fba::{self, Direction};
use crate::arch::channel::{Ccw, CcwFlags, Condition, Csw, DeviceAddr, UnitStatus};
use crate::arch::dat::RealAddr;
use crate::sched::TaskId;
use crate::sched::trace::{self, Event};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, DiskError};
use music_volume::Extent;

/// The most that one request moves.
const MAX_TRANSFER: usize = 56 * 1024;
/// How often a request is started before its error is called permanent.
const ATTEMPTS: u8 = 5;
/// An indirect data address is good to the end of its block of this size.
const IDA_BLOCK: usize = 2048;

/// Storage for a transfer, as the channel wants it: a real address for each 2K block.
#[derive(Debug, Default)]
pub struct Buffer {
    list: heapless::Vec<RealAddr, { MAX_TRANSFER / IDA_BLOCK + 1 }>,
    bytes: usize,
}

impl Buffer {
    /// The `bytes` at a virtual address, whose pages must stay in storage during the transfer.
    pub fn at(address: usize, bytes: usize) -> Self {
        let later_blocks = (address + 1).next_multiple_of(IDA_BLOCK)..address + bytes;
        let starts = core::iter::once(address).chain(later_blocks.step_by(IDA_BLOCK));
        let real = |start: usize| RealAddr::of_virtual(start).expect("a buffer in storage");
        Self { list: starts.map(real).collect(), bytes }
    }

    /// The requests that move these virtual addresses to or from the blocks that start at `first`.
    pub fn split(first: Block, addresses: Range<usize>) -> impl Iterator<Item = (Block, Self)> {
        addresses.clone().step_by(MAX_TRANSFER).map(move |start| {
            let block = first.0.saturating_add(((start - addresses.start) / BLOCK_BYTES) as u32);
            (Block(block), Self::at(start, MAX_TRANSFER.min(addresses.end - start)))
        })
    }

    /// 4K of real storage from each address, which is on a 2K boundary.
    pub fn of_pages(pages: impl Iterator<Item = RealAddr>) -> Self {
        let halves = |page: RealAddr| [page, RealAddr(page.0 + IDA_BLOCK as u32)];
        let list: heapless::Vec<RealAddr, _> = pages.flat_map(halves).collect();
        Self { bytes: list.len() * IDA_BLOCK, list }
    }
}

/// Who is told when a request ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// A job, which waits for it.
    Job(TaskId),
    /// SWAPER.
    Swaper,
}

/// A request that has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Completion {
    /// Who made it.
    pub owner: Owner,
    /// How it went.
    pub result: Result<(), DiskError>,
}

/// A Data Extent Block: where a data set is.
#[derive(Clone, Copy, Debug)]
pub struct Deb {
    /// The disk.
    pub device: DeviceAddr,
    /// The blocks of its volume.
    pub extent: Extent,
}

#[derive(Debug)]
struct Request {
    owner: Owner,
    direction: Direction,
    place: Deb,
    buffer: Buffer,
    attempts: u8,
}

/// What a channel is doing for the request at the head of its queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Activity {
    /// Nothing: the queue is empty, or the device was busy.
    #[default]
    Idle,
    Transferring,
    Sensing,
    /// The request is over, and waits to be collected.
    Ended(Result<(), DiskError>),
}

#[derive(Debug, Default)]
struct Channel {
    number: u8,
    queue: VecDeque<Request>,
    activity: Activity,
    /// The ticks since the last SIO.
    ticks: u8,
    program: fba::Program,
    sense_program: [Ccw; 1],
    sense: [u8; 24],
    started: u32,
}

/// The DEBs and the channel queues.
#[derive(Debug)]
pub struct Dioex {
    debs: Vec<Option<Deb>>,
    channels: Vec<Channel>,
}

impl Dioex {
    /// Serves `disks`, with at most `requests` outstanding.
    pub fn new(disks: &[DeviceAddr], requests: usize) -> Self {
        let mut channels: Vec<Channel> = Vec::with_capacity(disks.len());
        for number in disks.iter().map(|disk| disk.channel()) {
            if channels.iter().all(|channel| channel.number != number) {
                let queue = VecDeque::with_capacity(requests);
                channels.push(Channel { number, queue, ..Channel::default() });
            }
        }
        Self { debs: alloc::vec![None; 256], channels }
    }

    /// Says where a data set is.
    pub fn define(&mut self, set: DataSet, deb: Deb) {
        self.debs[usize::from(set.0)] = Some(deb);
    }

    /// Where a data set is.
    pub fn deb(&self, set: DataSet) -> Option<Deb> {
        self.debs[usize::from(set.0)]
    }

    /// Queues a transfer that starts at block `first` of `set`. If this succeeds, the storage is
    /// the channel's until [`Dioex::completion`] reports the request.
    pub fn submit(
        &mut self,
        owner: Owner,
        direction: Direction,
        (set, first): (DataSet, Block),
        buffer: Buffer,
    ) -> Result<(), DiskError> {
        let deb = self.deb(set).ok_or(DiskError::NoSuchDataSet)?;
        self.submit_within(deb, owner, direction, first, buffer)
    }

    /// The same, for blocks that have no DEB number.
    pub fn submit_within(
        &mut self,
        deb: Deb,
        owner: Owner,
        direction: Direction,
        first: Block,
        buffer: Buffer,
    ) -> Result<(), DiskError> {
        assert!(buffer.bytes != 0 && buffer.bytes.is_multiple_of(BLOCK_BYTES));
        let blocks = (buffer.bytes / BLOCK_BYTES) as u32;
        let first = deb.extent.locate(first, blocks).ok_or(DiskError::OutsideExtent)?;
        let place = Deb { extent: Extent { first, blocks }, ..deb };
        let channel = self.channel(deb.device).ok_or(DiskError::NoSuchDataSet)?;
        channel.queue.push_back(Request { owner, direction, place, buffer, attempts: 0 });
        channel.start();
        Ok(())
    }

    /// Takes an I/O interruption, if it is from a disk that is being used.
    pub fn interruption(&mut self, device: DeviceAddr, csw: Csw) -> bool {
        let channel = self.channel(device).filter(|channel| channel.device() == Some(device));
        channel.map(|channel| channel.status(csw)).is_some()
    }

    /// A request that has ended. Collecting it starts the next on its channel.
    pub fn completion(&mut self) -> Option<Completion> {
        self.channels.iter_mut().find_map(|channel| {
            let Activity::Ended(result) = channel.activity else { return None };
            let owner = channel.queue.pop_front()?.owner;
            channel.activity = Activity::Idle;
            channel.start();
            Some(Completion { owner, result })
        })
    }

    /// Whether any request is outstanding, so that [`Dioex::tick`] has work.
    pub fn is_busy(&self) -> bool {
        self.channels.iter().any(|channel| !channel.queue.is_empty())
    }

    /// Starts what found its device busy, and looks for interruptions that have been lost.
    pub fn tick(&mut self) {
        self.channels.iter_mut().for_each(Channel::tick);
    }

    /// The channel programs started since IPL.
    pub fn started(&self) -> u32 {
        self.channels.iter().fold(0, |sum, channel| sum.wrapping_add(channel.started))
    }

    fn channel(&mut self, device: DeviceAddr) -> Option<&mut Channel> {
        self.channels.iter_mut().find(|channel| channel.number == device.channel())
    }
}

impl Channel {
    fn device(&self) -> Option<DeviceAddr> {
        self.queue.front().map(|request| request.place.device)
    }

    fn start(&mut self) {
        let (Activity::Idle, Some(request)) = (self.activity, self.queue.front()) else { return };
        let Deb { device, extent } = request.place;
        trace::record(Event::DiskStart(device, extent.first));
        let list = RealAddr::of(request.buffer.list.as_slice());
        let condition = device.start(self.program.build(request.direction, extent, list));
        self.started = self.started.wrapping_add(1);
        self.begin(Activity::Transferring, condition);
    }

    fn begin(&mut self, activity: Activity, condition: Condition) {
        (self.activity, self.ticks) = (activity, 0);
        match condition {
            Condition::Available => {}
            Condition::Status(csw) if !csw.unit.contains(UnitStatus::BUSY) => self.status(csw),
            Condition::Status(_) | Condition::Busy => self.activity = Activity::Idle,
            Condition::NotOperational => self.failed(format_args!("not operational")),
        }
    }

    fn status(&mut self, csw: Csw) {
        match self.activity {
            Activity::Idle => self.start(),
            Activity::Transferring if csw.is_clean() => self.activity = Activity::Ended(Ok(())),
            Activity::Transferring if csw.unit.contains(UnitStatus::UNIT_CHECK) => self.sense(),
            Activity::Transferring if csw.is_ending() => {
                self.failed(format_args!("status {:02X}{:02X}", csw.unit.bits(), csw.channel));
            }
            Activity::Sensing if csw.is_ending() => {
                let [first, second, ..] = self.sense;
                self.failed(format_args!("unit check, sense {first:02X}{second:02X}"));
            }
            _ => {}
        }
    }

    fn sense(&mut self) {
        let Some(device) = self.device() else { return };
        self.sense_program =
            [Ccw::new(Ccw::SENSE, RealAddr::of_mut(&mut self.sense), 24, CcwFlags::SLI)];
        self.begin(Activity::Sensing, device.start(&self.sense_program));
    }

    fn failed(&mut self, why: core::fmt::Arguments<'_>) {
        let Some(request) = self.queue.front_mut() else { return };
        request.attempts += 1;
        let Deb { device, extent } = request.place;
        let last = request.attempts == ATTEMPTS;
        if last || request.attempts == 1 {
            let outcome = if last { "giving up" } else { "trying again" };
            log::warn!("Disk {device} block {}: {why}; {outcome}", extent.first);
        }
        self.activity = if last { Activity::Ended(Err(DiskError::Device)) } else { Activity::Idle };
        self.start();
    }

    fn tick(&mut self) {
        const PATIENCE: u8 = 4;
        self.ticks = self.ticks.saturating_add(1);
        match (self.activity, self.device()) {
            (Activity::Idle, _) => self.start(),
            // However slow a disk is, it is not idle until its status has been taken.
            (Activity::Transferring | Activity::Sensing, Some(device))
                if self.ticks >= PATIENCE =>
            {
                match device.test() {
                    Condition::Busy => {}
                    Condition::Status(csw) => self.status(csw),
                    _ => self.failed(format_args!("interruption lost")),
                }
            }
            _ => {}
        }
    }
}
