//! Keeping the region of a program that has failed, in case the next command is `/TEST`.
//!
//! Its pages go to the page data sets, as for a call. So does the record of where they are, which
//! leaves in main storage only the place of that. Any other job at the terminal frees them all.

use super::loader::{self, Loaded};
use super::refuse;
use crate::arch::cpu::Context;
use crate::arch::dat::{Page, SERVICE_BUFFERS};
use crate::job::exit::Armed;
use crate::job::{Abend, Job, area, pager};
use crate::storage::rcb::SLOT_BYTES;
use crate::storage::swaper;
use music_abi::disk::Block;
use music_abi::job::Member;
use music_abi::svc::DONE;
use zerocopy::{FromBytes, IntoBytes, KnownLayout};

/// No region is kept unless this many page sets are free, so that running jobs never lack any.
const SPARE_SETS: usize = 256;
/// The page in which the record is made.
const PAGE: Page = Page::holding(SERVICE_BUFFERS.start + area::RECORD as u32);

#[derive(FromBytes, IntoBytes, KnownLayout)]
#[repr(C)]
struct Record {
    psw: [u32; 2],
    general: [u32; 16],
    floating: [u32; 8],
    region_end: u32,
    /// The end of what it shares of a link pack area, or 0.
    shared_end: u32,
    /// Its exit's block and codes.
    exit: [u32; 2],
    /// Its first block in the load library, and the start and end of its map.
    module: [u32; 3],
    member: Member,
    slots: [u8; SLOT_BYTES],
}

fn with_record<R>(job: &mut Job, act: impl FnOnce(&mut Job, &mut Record) -> R) -> Result<R, Abend> {
    job.with_service(area::RECORD, size_of::<Record>(), |job, bytes| {
        act(job, Record::mut_from_bytes(bytes).expect("a page is aligned"))
    })
}

/// Whether the job's terminal has a region kept.
pub fn exists(job: &mut Job) -> bool {
    let task = job.task().index();
    job.system().kept[task].is_some()
}

/// Keeps the region if it can. The program area is then to be released.
#[inline(never)]
pub fn keep(job: &mut Job, program: &Loaded) {
    let (task, is_batch) = (job.task().index(), job.batch.is_some());
    let system = job.system();
    let has_room = system.kept[task].is_none() && system.storage.page_sets.free() >= SPARE_SETS;
    let (Some(first), Some(exit)) = (program.first, job.exit) else { return };
    if is_batch || !has_room || !program.is_testable || pager::write_back(job).is_err() {
        return;
    }
    let recorded = with_record(job, |job, record| {
        let Context { general, floating, .. } = job.context;
        (record.psw, record.general, record.floating) =
            (job.context.psw().words(), general, floating);
        (record.region_end, record.shared_end) = (job.region_end, job.reentrant.end);
        record.exit = [exit.block, exit.codes];
        record.module = [first.0, program.map.start, program.map.end];
        record.member = job.tcb().map(|tcb| tcb.member).unwrap_or_default();
        job.rcb().take_slots(&mut record.slots);
    });
    if recorded.is_ok() && pager::write_out(job, &[PAGE]).is_ok() {
        job.system().kept[task] = job.rcb().take_slot(PAGE);
    } else if recorded.is_ok() {
        // The page is still in storage, so this cannot fail.
        let _ = with_record(job, |job, record| job.rcb().restore_slots(&record.slots));
    }
}

/// Puts the region that was kept back in an empty program area.
#[inline(never)]
pub fn revive(job: &mut Job) -> Result<(Loaded, Member), Abend> {
    let task = job.task().index();
    let Some(slot) = job.system().kept[task].take() else {
        let hint = "/TEST name runs a program under the debugger";
        return refuse(job, format_args!("*No program has just failed: {hint}"));
    };
    pager::release(job, PAGE.address()..PAGE.address() + 1);
    job.rcb().set_slot(PAGE, Some(slot));
    let revived = with_record(job, |job, record| {
        job.rcb().restore_slots(&record.slots);
        job.context = Context::program(0);
        job.context.resume_at(record.psw);
        (job.context.general, job.context.floating) = (record.general, record.floating);
        job.set_register(15, DONE);
        job.region_end = record.region_end;
        let ([block, codes], [first, start, end]) = (record.exit, record.module);
        job.exit = Some(Armed { block, codes, entered: true });
        let first = Block(first);
        let loaded =
            Loaded { first: Some(first), map: start..end, is_testable: true, is_guarded: false };
        (record.shared_end == 0 || loader::share(job, first) == record.shared_end)
            .then_some((loaded, record.member))
    })?;
    revived.map_or_else(|| refuse(job, format_args!("*The program is no longer in storage")), Ok)
}

/// Frees the region that was kept, if there is one. The job must have paged nothing out yet.
pub fn discard(job: &mut Job) {
    let (task, system) = (job.task(), job.system());
    if system.kept[task.index()].take().is_some() {
        system.storage.page_sets.release_tagged(swaper::page_set_tag(task));
    }
}
