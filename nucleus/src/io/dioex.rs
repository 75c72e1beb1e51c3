//! DIOEX, the disk and tape I/O executor.
//!
//! A disk request names a data set, whose Data Extent Block (DEB) turns it into blocks of a volume
//! and keeps it inside the data set. It then waits in its channel's [`queue`](super::queue).

use super::buffer::Buffer;
use super::fba::Direction;
use super::queue::{Channel, Ending, Owner, Request};
use super::ucb::{self, Moment, Operation, Ucb};
use crate::arch::channel::{Csw, DeviceAddr};
use crate::arch::clock;
use crate::sched::TaskId;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use music_abi::Text;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, DiskError};
use music_abi::monitor::IoTimes;
use music_volume::Extent;

/// A request that has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Completion {
    /// Who made it.
    pub owner: Owner,
    /// How it went.
    pub result: Result<Ending, DiskError>,
}

/// A Data Extent Block: where a data set is.
#[derive(Clone, Copy, Debug)]
pub struct Deb {
    /// The disk.
    pub device: DeviceAddr,
    /// The blocks of its volume.
    pub extent: Extent,
}

/// A system data set.
#[derive(Clone, Copy, Debug)]
pub struct Defined {
    /// Its DEB number.
    pub set: DataSet,
    /// The last part of its name.
    pub name: Text<8>,
    /// Where it is.
    pub deb: Deb,
    /// What its requests have cost.
    pub times: IoTimes,
}

/// The DEBs and the channels.
#[derive(Debug, Default)]
pub struct Dioex {
    /// In order of number.
    pub sets: Vec<Defined>,
    /// Those that have a disk or a tape.
    pub channels: Vec<Channel>,
    /// The microseconds that the CPU has waited, wrapping.
    pub waited: u32,
}

impl Dioex {
    /// Serves another device. At most `requests` will be outstanding on its channel.
    pub fn attach(&mut self, unit: Ucb, requests: usize) {
        if self.channel(unit.device).is_none() {
            self.channels.push(Channel::default());
        }
        let is_its = |channel: &&mut Channel| {
            channel.units.iter().all(|it| it.device.channel() == unit.device.channel())
        };
        let channel = self.channels.iter_mut().find(is_its).expect("its channel");
        if channel.units.is_empty() {
            channel.queue = VecDeque::with_capacity(requests);
        }
        channel.programs.allow(&unit);
        channel.units.push(unit);
    }

    /// Says where a data set is, unless that has been said.
    pub fn define(&mut self, set: DataSet, name: Text<8>, deb: Deb) {
        if let Err(at) = self.sets.binary_search_by_key(&set, |defined| defined.set) {
            self.sets.insert(at, Defined { set, name, deb, times: IoTimes::default() });
        }
    }

    /// Where a data set is.
    pub fn deb(&self, set: DataSet) -> Option<Deb> {
        self.sets.binary_search_by_key(&set, |defined| defined.set).ok().map(|at| self.sets[at].deb)
    }

    /// Every disk and tape.
    pub fn units(&self) -> impl Iterator<Item = &Ucb> {
        self.channels.iter().flat_map(|channel| &channel.units)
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
        let operation = deb.operation(direction, first, &buffer)?;
        self.enqueue(Request {
            owner,
            device: deb.device,
            set: Some(set),
            operation,
            buffer,
            queued: None,
        })
    }

    /// The same, for a request that is not for a data set.
    pub fn enqueue(&mut self, mut request: Request) -> Result<(), DiskError> {
        let now = self.now();
        let channel = self.channel(request.device).ok_or(DiskError::NoSuchDataSet)?;
        if channel.queue.is_empty() {
            channel.since = now;
        } else {
            request.queued = Some(now);
        }
        channel.queue.push_back(request);
        channel.start();
        Ok(())
    }

    /// Takes an I/O interruption, if it is from a device that is being used, and says for whom.
    pub fn interruption(&mut self, device: DeviceAddr, csw: Csw) -> Option<TaskId> {
        let channel = self.channel(device).filter(|channel| channel.device() == Some(device))?;
        channel.status(csw);
        channel
            .queue
            .front()
            .map(|&Request { owner: Owner::Job(task) | Owner::Swaper(task), .. }| task)
    }

    /// A request that has ended. Collecting it starts the next on its channel.
    pub fn completion(&mut self) -> Option<Completion> {
        let (at, (request, result)) = self
            .channels
            .iter_mut()
            .enumerate()
            .find_map(|(at, channel)| Some((at, channel.collect()?)))?;
        let now = self.now();
        let channel = &mut self.channels[at];
        let moments = [request.queued.unwrap_or(channel.since), channel.since, now];
        let set = self.sets.iter_mut().find(|defined| Some(defined.set) == request.set);
        let unit = channel.unit(request.device).map(|unit| &mut unit.times);
        for times in unit.into_iter().chain(set.map(|defined| &mut defined.times)) {
            ucb::charge(times, moments, request.queued.is_some());
        }
        channel.since = now;
        channel.start();
        Some(Completion { owner: request.owner, result })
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

    /// The channel that a device is on.
    pub fn channel(&mut self, device: DeviceAddr) -> Option<&mut Channel> {
        let is_its = |unit: &Ucb| unit.device.channel() == device.channel();
        self.channels.iter_mut().find(|channel| channel.units.first().is_some_and(is_its))
    }

    fn now(&self) -> Moment {
        Moment { clock: clock::now().micros() as u32, waited: self.waited }
    }
}

impl Deb {
    /// The transfer of `buffer` from block `first` of the data set, if all of it lies inside.
    pub fn operation(
        self,
        direction: Direction,
        first: Block,
        buffer: &Buffer,
    ) -> Result<Operation, DiskError> {
        assert!(buffer.bytes() != 0 && buffer.bytes().is_multiple_of(BLOCK_BYTES));
        let blocks = (buffer.bytes() / BLOCK_BYTES) as u32;
        let first = self.extent.locate(first, blocks).ok_or(DiskError::OutsideExtent)?;
        Ok(Operation::Disk(direction, Extent { first, blocks }))
    }
}
