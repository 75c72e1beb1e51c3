//! Running a batch job.

use super::{Place, give_up, make_room, printer, share, update};
use crate::files::spool::{self, Part};
use crate::files::{Failure, OpenFiles};
use crate::job::{Abend, Job, Run};
use crate::sched::urmon::Cancel;
use crate::users::signon;
use core::fmt;
use core::time::Duration;
use music_abi::accounting::Output;
use music_abi::batch::{ABNORMAL, Flags, JobRecord, PAGE_LINES, PRINT_WIDTH, Route, State};
use music_abi::code::Refusal;
use music_abi::ebcdic::Line;
use music_abi::file::FileError;
use music_abi::{Ebcdic, Text};
use music_spool::Entry;

/// Adds a line or a card to the running job's output.
#[inline(never)]
fn print(job: &mut Job, mut route: Route, mut text: &[Ebcdic]) -> Result<(), Abend> {
    while let Some(run) = job.batch.as_mut().filter(|run| !run.is_muted) {
        let (line, rest) = text.split_at(text.len().min(PRINT_WIDTH));
        let excess = if route == Route::PUNCH {
            (run.output.cards_punched.get() >= run.cards).then_some(Abend::CardLimit(run.cards))
        } else {
            let skipped = if route == Route::PAGE {
                run.paper.next_multiple_of(PAGE_LINES)
            } else {
                run.paper + route.empty_lines()
            };
            run.paper = skipped + 1;
            (run.paper.div_ceil(PAGE_LINES) > run.pages).then_some(Abend::PageLimit(run.pages))
        };
        let written = excess.map_or_else(|| spool::write(job, route, line).map_err(abend), Err);
        let Some(run) = &mut job.batch else { break };
        run.is_muted = written.is_err();
        written?;
        *if route == Route::PUNCH {
            &mut run.output.cards_punched
        } else {
            &mut run.output.lines
        } += 1;
        (route, text) = (Route::LINE, rest);
        if text.is_empty() {
            break;
        }
    }
    Ok(())
}

/// What a failure of the spool means for the running job.
pub fn abend(failure: Failure) -> Abend {
    match failure {
        Failure::Code(error) => Abend::Spool(error),
        Failure::Abend(abend) => abend,
    }
}

/// Of the jobs that are `wanted`, the first in the lowest class.
fn choose(job: &mut Job, wanted: impl Fn(&Entry) -> bool) -> Option<Place> {
    let jobs = job.system().spam.queue.jobs().filter(|(_, entry)| !entry.is_busy && wanted(entry));
    jobs.min_by_key(|(_, entry)| (entry.class, entry.number))
        .map(|(slot, entry)| (slot, entry.number))
}

/// What obeys the deck of the job that has been started, and gives its return code.
type Steps = fn(&mut Job) -> Result<u32, Abend>;

/// Does the next of SPAM's chores.
pub fn initiate(job: &mut Job, steps: Steps) {
    // One is left over only if the last job's region was lost.
    signon::sign_off(job);
    let (classes, can_print) = (job.system().spam.classes, job.system().spam.can_print);
    let is_to_print =
        |entry: &Entry| entry.state == State::ENDED && entry.flags.contains(Flags::TO_PRINT);
    let place = if let Some(place) = choose(job, |entry| entry.state == State::RUNNING) {
        let ending = Ending::abnormal(format_args!("the system stopped while it was running"));
        finish(job, place, &ending);
        place
    } else if let Some(place) = choose(job, |entry| can_print && is_to_print(entry)) {
        place
    } else if let Some(place) =
        choose(job, |it| it.state == State::WAITING && classes >> it.class & 1 != 0)
    {
        run(job, place, steps);
        place
    } else {
        return;
    };
    if can_print && is_to_print(job.system().spam.queue.entry(place.0)) {
        printer::print_job(job, place);
    }
}

/// How a job has ended.
struct Ending {
    return_code: u32,
    remark: Text<80>,
    /// What it did, if it got as far as running.
    output: Option<Output>,
    /// The K of its output, if that has been kept.
    kept: Option<u32>,
}

impl Ending {
    fn abnormal(why: fmt::Arguments<'_>) -> Self {
        let remark = Text::pad(&Line::<80>::format(why)).unwrap_or_default();
        Self { return_code: ABNORMAL, remark, output: None, kept: None }
    }
}

fn run(job: &mut Job, place: Place, steps: Steps) {
    job.system().spam.used = 0;
    let started = update(job, place, &mut |_, record| {
        record.state = State::RUNNING;
        Ok(())
    });
    let Ok(record) = started else { return give_up(job, place) };
    tidy(job, None);
    let ending = match signon::begin_batch(job, record.userid, record.name) {
        Ok(()) => execute(job, place, &record, steps),
        Err(why) => Ending::abnormal(format_args!("{why}")),
    };
    finish(job, place, &ending);
}

/// Drops a deck that has been used, or else makes room for the next job's output.
#[inline(never)]
fn tidy(job: &mut Job, used: Option<Place>) {
    let files = OpenFiles::new();
    match used {
        // A deck that stays goes with its job.
        Some((slot, _)) => drop(spool::purge(job, &files, Part::Deck, slot)),
        None => make_room(job, &files, |_| false),
    }
}

fn execute(job: &mut Job, (slot, _): Place, record: &JobRecord, steps: Steps) -> Ending {
    let (now, asked) =
        (job.now(), record.time.get().map(|units| Duration::from_secs(units.into())));
    job.ceiling = job.session().and_then(|session| session.job_time_limit(now, asked));
    let (pages, cards) = (record.pages.get(), record.cards.get());
    job.batch = Some(Run { print, output: record.output, paper: 0, pages, cards, is_muted: false });
    // The output stops growing while it can still be kept. What is printed is soon out of the way.
    let (room, privileges) = (spool::room(job), job.identity().privileges());
    let share = share::left(job, record.owner, privileges)
        .map(|left| left + record.space.get())
        .filter(|&share| !record.has(Flags::TO_PRINT) && Some(share) < room);
    let outcome = spool::begin(job, slot, share.or(room)).map_err(abend).and_then(|()| steps(job));
    let kept = spool::keep(job, slot).map_err(abend);
    spool::abandon(job);
    signon::sign_off(job);
    let mut ending = match outcome.and_then(|code| kept.and(Ok(code))) {
        Ok(return_code) => Ending { return_code, remark: Text::BLANK, output: None, kept: None },
        Err(Abend::Cancelled(Cancel::SignOff)) => {
            Ending::abnormal(format_args!("the operator stopped it, or the system"))
        }
        Err(Abend::Spool(FileError::CANNOT_EXTEND | FileError::FILE_QUOTA)) => {
            Ending::abnormal(format_args!(
                "{}the spool is full",
                if share.is_some() { "its owner's share of " } else { "" }
            ))
        }
        Err(abend) => Ending::abnormal(format_args!("{abend}")),
    };
    (ending.output, ending.kept) = (job.batch.take().map(|run| run.output), kept.ok());
    ending
}

fn finish(job: &mut Job, place: Place, ending: &Ending) {
    let end = &mut |job: &mut Job, record: &mut JobRecord| {
        (record.state, record.ended, record.used) = (State::ENDED, job.now(), job.spent.into());
        (record.return_code, record.remark) = (ending.return_code.into(), ending.remark);
        record.output = ending.output.unwrap_or(record.output);
        record.set(Flags::HAS_OUTPUT, ending.kept.is_some());
        record.space = ending.kept.unwrap_or(0).into();
        Ok(())
    };
    tidy(job, Some(place));
    let ended = loop {
        match update(job, place, end) {
            // Somebody who tried to cancel it has its record for a moment.
            Err(Refusal::Changed) => drop(job.doze(Duration::from_millis(10))),
            ended => break ended,
        }
    };
    match ended {
        Ok(record) => announce(job, &record),
        Err(_) => give_up(job, place),
    }
}

/// Tells the operator that a job has ended, and its user if that was asked for.
pub(super) fn announce(job: &mut Job, record: &JobRecord) {
    let JobRecord { number, userid, remark, .. } = *record;
    let (code, colon) =
        (record.return_code.get() as i32, if remark.is_blank() { "" } else { ": " });
    log::info!("JOB {number} {userid} ENDED, RETURN CODE {code}{colon}{remark}");
    let system = job.system();
    for task in system.tcs.tasks().filter(|_| record.has(Flags::NOTIFY)) {
        if system.tcs.tcb(task).is_some_and(|tcb| tcb.is_used_by(userid)) {
            let line = format_args!(
                "*From batch: job {number} has ended, return code {code}{colon}{remark}"
            );
            system.terminal(task).map(|mut terminal| terminal.deliver(false, line));
        }
    }
}
