//! DSINIT: finds the disks, reads the catalog, and makes a DEB for each system data set.
//!
//! There are no jobs yet, so the whole system waits for each transfer.

use crate::arch::channel::{self, DeviceAddr};
use crate::arch::clock;
use crate::arch::cpu::Interruption;
use crate::io::buffer::Buffer;
use crate::io::dioex::{Deb, Dioex};
use crate::io::fba::Direction;
use crate::io::queue::{Owner, Request};
use crate::io::ucb::Ucb;
use crate::sched::TaskId;
use crate::sched::waits::{Reason, Waits};
use crate::stop::{Code, stop};
use alloc::vec::Vec;
use core::fmt::Display;
use core::ops::Range;
use music_abi::Text;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk, DiskError};
use music_volume::catalog::{self, IfMissing};
use music_volume::{Configuration, Extent, ReadBlock, Table, Volume, directory};

/// The most disks that a system has.
const MOST_DISKS: usize = 16;
/// The disk requests that can be outstanding: one for each active job, and SWAPER's.
pub const MOST_REQUESTS: usize = 36;

/// What the IPL cannot do without: if it is an error, the system stops and says so.
pub fn needed<T>(what: impl Display, result: Result<T, impl Display>) -> T {
    result.unwrap_or_else(|why| stop(Code::Initialization, format_args!("{what}: {why}")))
}

/// The disks, before there is a dispatcher.
#[derive(Default)]
pub struct Disks {
    /// Their UCBs and DEBs.
    pub dioex: Dioex,
    /// The time spent waiting for them.
    pub waits: Waits,
    /// The members that the catalog wants in the link pack areas.
    pub resident: Vec<catalog::Resident>,
}

impl Disks {
    /// Finds every data set in the catalog on the `ipl` volume. Disks are looked for at addresses
    /// X'60' to X'6F' of channels 1, 2, D and E.
    pub fn find(ipl: DeviceAddr) -> Self {
        let usual = [0x160, 0x260, 0xD60, 0xE60].into_iter().flat_map(|first| first..first + 16);
        let others = usual.map(DeviceAddr).filter(|&device| device != ipl).filter_map(Ucb::of_disk);
        let first =
            needed(format_args!("disk {ipl}"), Ucb::of_disk(ipl).ok_or("its type is not known"));
        let (mut disks, mut devices) =
            (Self::default(), heapless::Vec::<DeviceAddr, MOST_DISKS>::new());
        for unit in [first].into_iter().chain(others).take(MOST_DISKS) {
            devices.extend([unit.device]);
            disks.dioex.attach(unit, MOST_REQUESTS);
        }

        let mut volumes: heapless::Vec<(DeviceAddr, Volume), MOST_DISKS> = heapless::Vec::new();
        for &device in &devices {
            match Volume::open(&mut disks.reader(device)) {
                Err(music_volume::Error::Missing(_)) if device != ipl => {}
                volume => volumes.extend([(device, needed(format_args!("disk {device}"), volume))]),
            }
        }
        for (device, volume) in &volumes {
            if let Some(unit) =
                disks.dioex.channel(*device).and_then(|channel| channel.unit(*device))
            {
                unit.volume = volume.serial();
            }
            let last =
                disks.reader(*device)(volume.blocks().saturating_sub(1), &mut [0; BLOCK_BYTES]);
            needed(format_args!("volume {} is shorter than its label says", volume.serial()), last);
        }

        let found =
            needed(catalog::NAME, volumes[0].1.find(&mut disks.reader(ipl), &catalog::NAME));
        let extent = needed(catalog::NAME, found.ok_or("it is not on the IPL volume"));
        disks.check(Table::Catalog, Deb { device: ipl, extent });
        let mut entries: Vec<catalog::Entry> = Vec::new();
        let mut resident: Vec<catalog::Resident> = Vec::new();
        needed(
            catalog::NAME,
            catalog::read(
                &mut disks.reader(ipl),
                extent,
                |entry| entries.push(entry),
                |member| resident.push(member),
            ),
        );
        disks.resident = resident;
        let mut debs: Vec<(&catalog::Entry, Deb)> = Vec::new();
        for (device, volume) in &volumes {
            let listed = volume.data_sets(&mut disks.reader(*device), |found| {
                let is_it = |entry: &&catalog::Entry| {
                    entry.name == found.name && entry.may_be_on(volume.serial())
                };
                let deb = Deb { device: *device, extent: found.extent };
                debs.extend(entries.iter().filter(is_it).map(|entry| (entry, deb)));
            });
            needed(format_args!("volume {}", volume.serial()), listed);
        }
        // Where two volumes have a data set, the first counts.
        disks.dioex.define(DataSet::CATALOG, Text::of("CATALOG"), Deb { device: ipl, extent });
        debs.iter().for_each(|&(entry, deb)| disks.dioex.define(entry.set, entry.label(), deb));
        for entry in entries.iter().filter(|entry| disks.dioex.deb(entry.set).is_none()) {
            match entry.if_missing {
                IfMissing::Ignore => {}
                IfMissing::Warn => log::warn!("{} was not found", entry.name),
                _ => needed(
                    entry.name,
                    Err(format_args!("it was not found on volume {}", entry.volume)),
                ),
            }
        }
        disks
    }

    /// The site's generation options and devices.
    pub fn configuration(&mut self) -> Configuration {
        let Deb { device, extent } = self.deb(DataSet::CONFIGURATION);
        self.check(Table::Configuration, Deb { device, extent });
        needed("the configuration", Configuration::read(&mut self.reader(device), extent))
    }

    /// The load library's directory.
    pub fn members(&mut self) -> Vec<directory::Entry> {
        let Deb { device, extent } = self.deb(DataSet::LOAD_LIBRARY);
        let mut members: Vec<directory::Entry> = Vec::new();
        needed(
            "the load library",
            directory::read(&mut self.reader(device), extent, |entry| members.push(entry)),
        );
        members
    }

    /// Those of `sets` that exist, with their sizes in blocks. The first must.
    pub fn areas(&mut self, sets: [DataSet; 3]) -> heapless::Vec<(DataSet, u32), 3> {
        self.deb(sets[0]);
        sets.into_iter().filter_map(|set| Some((set, self.blocks(set)?))).collect()
    }

    fn check(&mut self, table: Table, Deb { device, extent }: Deb) {
        if music_volume::is_standing_in(&mut self.reader(device), table, extent) {
            log::warn!("The {table} is damaged, so the one before it is used");
        }
    }

    fn deb(&self, set: DataSet) -> Deb {
        needed(set, self.dioex.deb(set).ok_or(DiskError::NoSuchDataSet))
    }

    fn reader(&mut self, device: DeviceAddr) -> impl ReadBlock {
        let whole = Deb { device, extent: Extent { first: 0, blocks: u32::MAX } };
        move |block: u32, buffer: &mut [u8; BLOCK_BYTES]| {
            let start = buffer.as_mut_ptr().expose_provenance();
            self.transfer(whole, Direction::Read, Block(block), start..start + BLOCK_BYTES)
        }
    }

    fn transfer(
        &mut self,
        deb: Deb,
        direction: Direction,
        first: Block,
        bytes: Range<usize>,
    ) -> Result<(), DiskError> {
        // Other channels keep their interruptions until the dispatcher can deal with them.
        channel::listen_to(Some(deb.device.channel()));
        Buffer::split(first, bytes).try_for_each(|(block, buffer)| {
            let (owner, operation) =
                (Owner::Job(TaskId::SYSTEM), deb.operation(direction, block, &buffer)?);
            self.dioex.enqueue(Request {
                owner,
                device: deb.device,
                set: None,
                operation,
                buffer,
                queued: None,
            })?;
            loop {
                if let Some(completion) = self.dioex.completion() {
                    return completion.result.map(drop);
                }
                clock::set_timer(1_000_000);
                match self.waits.wait(Reason::System, &mut self.dioex.waited) {
                    Interruption::Io(device, csw) => drop(self.dioex.interruption(device, csw)),
                    _ => self.dioex.tick(),
                }
            }
        })
    }
}

impl Disk for Disks {
    fn blocks(&mut self, set: DataSet) -> Option<u32> {
        self.dioex.deb(set).map(|deb| deb.extent.blocks)
    }

    fn read(&mut self, set: DataSet, first: Block, buffer: &mut [u8]) -> Result<(), DiskError> {
        let (deb, start) = (
            self.dioex.deb(set).ok_or(DiskError::NoSuchDataSet)?,
            buffer.as_mut_ptr().expose_provenance(),
        );
        self.transfer(deb, Direction::Read, first, start..start + buffer.len())
    }

    fn write(&mut self, set: DataSet, first: Block, data: &[u8]) -> Result<(), DiskError> {
        let (deb, start) = (
            self.dioex.deb(set).ok_or(DiskError::NoSuchDataSet)?,
            data.as_ptr().expose_provenance(),
        );
        self.transfer(deb, Direction::Write, first, start..start + data.len())
    }
}
