//! HELLO: sizes the system to the machine, builds every table, and hands over to the dispatcher.

use super::dsinit::{Disks, MOST_REQUESTS, needed};
use crate::arch::channel::DeviceAddr;
use crate::arch::dat::{Frame, LOW_POOL, PAGE_BYTES, RealAddr};
use crate::arch::{clock, cpu, heap};
use crate::files::{Library, ULCBS};
use crate::io::car::{self, Car};
use crate::job::Enqueues;
use crate::sched::TaskId;
use crate::sched::dispatcher::Dispatcher;
use crate::sched::lock::Lock;
use crate::sched::urmon::Urmon;
use crate::storage::Storage;
use crate::storage::rcb::{MOST_PAGES, PAGE_SET, RCB_PAGES};
use crate::storage::sets::Sets;
use crate::storage::swaper::{SWAP_SET, Swaper};
use crate::system::{Locks, Pause, Phase, System};
use crate::terminal::tcs::Tcs;
use crate::users::{Codes, Log};
use alloc::boxed::Box;
use music_abi::disk::DataSet;
use music_abi::time::Timestamp;
use music_volume::TerminalKind;

/// The least MAXRRS, in pages: a job's stack, the most that it can have on loan, and a few more.
const LEAST_QUOTA: usize = 40;
/// The most jobs in the active chain, however the site is configured.
const MOST_ACTIVE: usize = MOST_REQUESTS - 4;

/// How a page pool is shared out.
#[derive(Debug, PartialEq, Eq)]
struct Plan {
    rcbs: usize,
    maxmpl: usize,
}

impl Plan {
    /// For `pages` pages, from which the RCBs too must come. `None` if they are too few.
    fn new(pages: usize, quota: usize, tasks: usize, wanted_mpl: Option<usize>) -> Option<Self> {
        // A small job, with its stack and RCB, takes about this much.
        const TYPICAL_REGION: usize = 32;
        // The last few pages are for the tables that are allocated after this is worked out.
        const SLACK: usize = 12;
        let rcbs = (pages / TYPICAL_REGION).max(2).min(tasks);
        // One quota is kept back, and by default half the rest is left to dormant jobs.
        let quotas = (pages.checked_sub(rcbs * RCB_PAGES + SLACK)? / quota).checked_sub(1)?;
        let maxmpl = wanted_mpl.unwrap_or((quotas / 2).clamp(3, 10)).min(quotas).min(MOST_ACTIVE);
        (maxmpl != 0).then_some(Self { rcbs, maxmpl })
    }
}

/// Starts the system.
pub fn hello() -> ! {
    let (ipl_device, ipl) = (cpu::ipl_device(), clock::now());
    clock::set_alarm(None, ipl);
    heap::open(cpu::storage_size());
    car::install_logger();
    log::info!("MUSIC/SP {}, loaded from {ipl_device} on {ipl}", env!("CARGO_PKG_VERSION"));
    build(Disks::find(ipl_device), ipl).run()
}

#[inline(never)]
fn build(mut disks: Disks, ipl: Timestamp) -> Dispatcher {
    let configuration = disks.configuration();
    let lines = configuration.terminals().iter().filter(|group| group.kind == TerminalKind::Line);
    let devices = lines.flat_map(|group| group.addresses.clone()).map(DeviceAddr);
    let terminals = devices.clone().count();
    let (tcs, tasks) = (Tcs::new(devices, terminals, configuration.bpool()), terminals + 1);
    let locks = Locks {
        codes: mount(&mut disks, "the code table", Codes::mount),
        library: mount(&mut disks, "the Save Library", |disks| {
            Library::mount_for(disks, tasks * ULCBS)
        }),
        log: mount(&mut disks, "the accounting log", Log::mount),
    };
    let members = disks.members();
    let page_sets = Sets::new(&disks.areas(DataSet::PAGE), PAGE_SET as u32);
    let swaper = Swaper::new(Sets::new(&disks.areas(DataSet::SWAP), SWAP_SET as u32));
    let disk_results = alloc::vec![Ok(()); tasks];

    let quota = (configuration.maxrrs_k() as usize / 4).clamp(LEAST_QUOTA, MOST_PAGES);
    let pages = pool().count();
    let plan = Plan::new(pages.saturating_sub(tasks / 50), quota, tasks, configuration.maxmpl());
    let (size, maxrrs) = (cpu::storage_size() / 1024, quota * 4);
    let Plan { rcbs, maxmpl } = needed(
        format_args!("{size}K of storage"),
        plan.ok_or(format_args!("too little for {terminals} terminals and a MAXRRS of {maxrrs}K")),
    );
    let system = Box::new(System {
        urmon: Urmon::new(tasks, maxmpl),
        storage: Storage::new(tasks, rcbs, pages, quota, page_sets),
        swaper,
        dioex: disks.0,
        disk_results,
        tcs,
        car: Car::default(),
        locks,
        members,
        enqueues: Enqueues::default(),
        ipl,
        phase: Phase::Starting,
        shutdown_wanted: false,
        running: TaskId::SYSTEM,
        pause: Pause::Waiting,
        doomed: None,
    });
    let mut dispatcher = Dispatcher::new(system, tasks);
    heap::seal();
    let storage = &mut dispatcher.system.storage;
    storage.add_frames(pool().rev());
    assert!(storage.free_frames() >= (maxmpl + 1) * quota);
    let pool = storage.free_frames() * 4;
    log::info!(
        "Storage {size}K, page pool {pool}K, MAXRRS {maxrrs}K, MAXMPL {maxmpl}, {rcbs} RCBs, {terminals} terminals"
    );
    dispatcher
}

#[inline(never)]
fn mount<T, E: core::fmt::Display>(
    disks: &mut Disks,
    what: &str,
    mount: impl FnOnce(&mut Disks) -> Result<T, E>,
) -> Lock<T> {
    Lock::new(Box::new(needed(what, mount(disks))), MOST_ACTIVE + 1)
}

/// The frames that the nucleus has not taken: pool 1 below it, and pool 2 above its heap.
fn pool() -> impl DoubleEndedIterator<Item = Frame> {
    let number = |address: RealAddr| (address.0 as usize).div_ceil(PAGE_BYTES) as u16;
    let top = (cpu::storage_size() as usize / PAGE_BYTES) as u16;
    (number(LOW_POOL.start)..number(LOW_POOL.end)).chain(number(heap::end())..top).map(Frame)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn maxmpl_follows_the_storage() {
        let plan = |k: usize, wanted| Plan::new(k / 4, 68, 100, wanted).map(|plan| plan.maxmpl);
        assert_eq!(
            [600, 700, 1400, 3000, 15000].map(|k| plan(k, None)),
            [None, Some(1), Some(3), Some(4), Some(10)]
        );
        assert_eq!([plan(3000, Some(20)), plan(15000, Some(20))], [Some(9), Some(20)]);
    }
}
