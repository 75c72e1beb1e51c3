//! SPAM, batch spooling.
//!
//! ```text
//! card reader --> the READER program --.                      .--> printer, punch
//!                                       >--> queue --> job --<
//! terminal -----> the SUBMIT program --'                      '--> held for OUTPUT
//! ```
//!
//! SPAM has two TCBs without terminals. One reads decks, in the user region because passwords must
//! be hashed. The other runs one job at a time, and prints. A job's record is written as running
//! before it starts and as ended after its output is kept, so after a power cut one that waited
//! still waits, one that ended has its output, and one that was running is reported and not run again.

mod initiator;
mod printer;
mod service;
mod share;

pub use initiator::{abend, initiate};
pub use service::{has_deck, svc};

use crate::files::spool::{self, Part};
use crate::files::{Failure, OpenFiles};
use crate::job::Job;
use music_abi::batch::{JobNumber, JobRecord, State};
use music_abi::code::Refusal;
use music_abi::file::FileError;
use music_spool::{Entry, Queue, Slot};

/// A job's slot, and its number, which shows whether the slot has since gone to another.
type Place = (Slot, JobNumber);

/// What a program is told. The operator hears of damage.
fn unreadable(error: music_spool::Error) -> Refusal {
    log::warn!("{error}");
    Refusal::Unreadable
}

fn refusal(failure: Failure) -> Refusal {
    match failure {
        Failure::Code(FileError::USER_QUOTA | FileError::DISK_FULL | FileError::INDEX_FULL) => {
            Refusal::SpoolFull
        }
        Failure::Code(FileError::IN_USE) => Refusal::Changed,
        Failure::Code(FileError::TOO_MANY_OPEN) => Refusal::TooManyFiles,
        Failure::Code(FileError::NOT_FOUND) => Refusal::NoOutput,
        Failure::Code(FileError::PARAMETER | FileError::NO_UNIT) => Refusal::BadRequest,
        _ => Refusal::Unreadable,
    }
}

/// Reads a job's record, lets `change` alter it, and writes it back. Nobody else can meanwhile.
fn update(
    job: &mut Job,
    (slot, number): Place,
    change: &mut dyn FnMut(&mut Job, &mut JobRecord) -> Result<(), Refusal>,
) -> Result<JobRecord, Refusal> {
    let entry = job.system().spam.queue.entry(slot);
    let before = *entry;
    if entry.number != number || entry.state == State::GONE {
        return Err(Refusal::NotFound);
    } else if core::mem::replace(&mut entry.is_busy, true) {
        return Err(Refusal::Changed);
    }
    let outcome = slot.read(job).map_err(unreadable).and_then(|mut record| {
        // The operator's answer to /PAUSE is not on the disk.
        record.state = before.state;
        change(job, &mut record)?;
        slot.write(job, &record).map_err(unreadable).map(|()| record)
    });
    let spam = &mut job.system().spam;
    *spam.queue.entry(slot) = outcome.as_ref().map_or(before, Entry::of);
    spam.batch.is_due = true;
    outcome
}

/// Removes a job that has ended, with its files.
fn purge(job: &mut Job, files: &OpenFiles, (slot, number): Place) -> Result<(), Refusal> {
    let remove = &mut |job: &mut Job, record: &mut JobRecord| {
        if record.state != State::ENDED {
            return Err(Refusal::NotEnded);
        }
        record.state = State::GONE;
        [Part::Output, Part::Deck]
            .into_iter()
            .try_for_each(|part| spool::purge(job, files, part, slot))
            .map_err(refusal)
    };
    update(job, (slot, number), remove).map(drop)
}

/// Removes jobs that have been printed, oldest first, while the spool is more than half full or
/// `is_needed` is true.
fn make_room(job: &mut Job, files: &OpenFiles, is_needed: fn(&Queue) -> bool) {
    let mut last = JobNumber::default();
    while is_needed(&job.system().spam.queue) || spool::is_crowded(job) {
        let queue = &mut job.system().spam.queue;
        let Some(slot) = queue.next(last, Entry::is_spare) else { return };
        last = queue.entry(slot).number;
        // One that is being read stays.
        let _ = purge(job, files, (slot, last));
    }
}

/// Leaves alone, until the next IPL, a job whose record cannot be read or written.
fn give_up(job: &mut Job, (slot, _): Place) {
    job.system().spam.queue.entry(slot).is_busy = true;
}
