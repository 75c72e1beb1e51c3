//! A program from start to end: find it, load it, run it, and account for it.

use super::call::{self, Suspended};
use super::loader::{self, Loaded};
use super::process::{Chained, Process};
use super::syssvc::execute;
use super::usrsvc::Next;
use super::{debug, kept, pitrap, refuse};
use crate::arch::dat::SERVICE_BUFFERS;
use crate::files::{OpenFiles, ctl, transcript};
use crate::job::{Abend, Ending, Job, area, pager};
use crate::sched::trace;
use crate::terminal::comand::{self, Command, Program};
use crate::terminal::tcb::Test;
use crate::users::dicdoc;
use core::time::Duration;
use music_abi::job::{DISCARD, MAX_ARGUMENT, Member, PROGRAM_END, called};
use music_abi::svc::DONE;
use music_abi::{Ebcdic, Text};
use music_users::password::wipe;

/// What is to run.
pub(super) enum Start {
    /// What the line names.
    Line,
    /// The same, under the debugger.
    Tested,
    /// The program that failed last, under the debugger.
    Kept,
    /// The program that obeys the line, which is `/ID`.
    SignOn,
    /// One of the system's programs.
    System(Member),
    /// What the rest of a batch job's deck says.
    Deck,
    /// A program whose call is over, with the answer for it or the reason to end it.
    Resumed(Suspended, Result<u32, Abend>),
}

/// What a job is charged for unless `/SYS` asks for a larger region: 108K.
const USUAL_PAGES: u32 = 27;

/// Why a program has stopped. The line is then what it has chained to, or called.
pub(super) enum Stop {
    /// It has ended, with this return code.
    Ended(u32),
    /// It has been rolled out.
    Called(Suspended),
}

/// Runs one program while `depth` others are rolled out, and leaves the region as empty as it found it.
#[inline(never)]
pub(super) fn run(
    job: &mut Job,
    what: Start,
    line: &mut Chained,
    depth: usize,
) -> Result<Stop, Abend> {
    let may_call = depth < called::DEPTH;
    let mut process = Process {
        files: OpenFiles::new(),
        argument: Text::BLANK,
        chained: line,
        may_call,
        pages: USUAL_PAGES,
        module: 0,
    };
    job.reset_charges();
    job.signing_on = matches!(what, Start::SignOn);
    job.is_tested = matches!(what, Start::Tested);
    let started = start(job, what, &mut process);
    allow_test(job, started.as_ref().is_ok_and(|(loaded, _)| loaded.is_testable));
    // The line may hold a password.
    wipe(process.chained);
    process.chained.clear();
    let outcome = started.and_then(|(loaded, limit)| match execute(job, &mut process, limit) {
        Ok(next) => Ok((next, loaded, limit)),
        Err(abend) if loaded.is_testable && debug::announce(job, abend) => {
            last_words(job, &mut process);
            Err(abend)
        }
        Err(abend) if process.files.is_guarded && loaded.is_a_file() => Err(abend),
        Err(abend) => pitrap::explain(job, &loaded, abend).and(Err(abend)),
    });
    allow_test(job, false);
    wipe(&mut process.argument.0);
    job.release_secret();
    let pages = process.pages;
    if !matches!(outcome, Ok((Next::Call | Next::Keep(_), ..))) {
        pager::release(job, 0..PROGRAM_END);
    }
    let is_unfinished = matches!(outcome, Ok((Next::Exit(_), ..))) && job.register(1) == DISCARD;
    let all_kept = process.files.close_all(job, outcome.is_err() || is_unfinished);
    let recorded = transcript::flush(job, &mut process.files);
    let outcome = outcome.and_then(|(next, mut loaded, limit)| match next {
        _ if !all_kept => Err(Abend::Refused),
        Next::Exit(code) => recorded.and(Ok(Stop::Ended(code))),
        Next::Keep(code) => {
            if depth == 0 && !process.files.is_guarded {
                kept::keep(job, &loaded);
            }
            recorded.and(Ok(Stop::Ended(code)))
        }
        _ => {
            loaded.is_guarded = process.files.is_guarded;
            job.ceiling =
                job.ceiling.or(limit.map(|limit| limit + Duration::from_micros(job.spent)));
            recorded.and_then(|()| call::roll_out(job, loaded, depth)).map(Stop::Called)
        }
    });
    pager::release(job, 0..SERVICE_BUFFERS.start + area::KEPT as u32);
    job.read_timer();
    let (task, service) = (job.task(), job.service);
    (job.reentrant, job.exit, job.recorder, job.signing_on) = (0..0, None, None, false);
    job.ending = None;
    job.spent += service;
    job.system().enqueues.release(task);
    trace::release(task);
    let ending = outcome.as_ref().map_or_else(|abend| abend.ending(), |_| Ending::Normal);
    dicdoc::job_ended(job, Duration::from_micros(service), pages, ending);
    outcome
}

/// Lets a program that has failed run for one more second, to whatever end.
#[inline(never)]
fn last_words(job: &mut Job, process: &mut Process<'_>) {
    let (ceiling, limit) = (job.ceiling.take(), Duration::from_micros(job.service + 1_000_000));
    let _ = execute(job, process, Some(limit));
    job.ceiling = ceiling;
}

fn allow_test(job: &mut Job, is_possible: bool) {
    if let Some(tcb) = job.tcb_mut() {
        tcb.test = if is_possible { Test::Possible } else { Test::Never };
    }
}

/// Finds and loads the program, and gives its limit of service units.
fn start(
    job: &mut Job,
    what: Start,
    process: &mut Process<'_>,
) -> Result<(Loaded, Option<Duration>), Abend> {
    let plain = |member: Member| ctl::Program::member(member, Default::default());
    let ctl::Program { member, file, asked } = match what {
        Start::Resumed(program, answer) => {
            let loaded = call::roll_in(job, program)?;
            process.files.is_guarded = loaded.is_guarded;
            give_answer(job, answer?);
            return Ok((loaded, None));
        }
        Start::Kept => {
            let (loaded, member) = kept::revive(job)?;
            return Ok((loaded, begin(job, member, None)));
        }
        Start::System(member) => plain(member),
        Start::Deck => ctl::prepare(job, &mut process.files, None)?,
        Start::Line | Start::Tested | Start::SignOn => {
            let (program, argument) = named_by(process.chained);
            let message = job.tcb().map(|tcb| tcb.last_message).unwrap_or_default();
            let argument =
                if program == Program::Member(comand::EXPLAIN) { &message.0 } else { argument };
            process.argument = Text::pad(argument).or_else(|_| {
                refuse(job, format_args!("*An argument has at most {MAX_ARGUMENT} characters"))
            })?;
            match program {
                Program::Member(member) => plain(member),
                Program::File(name) => ctl::prepare(job, &mut process.files, Some(name))?,
            }
        }
    };
    let (limit, site) = (begin(job, member, asked.time), job.system().site);
    job.region_end = match asked.region {
        Some(ctl::Limits::MAX) => site
            .region_max
            .map_or_else(|| refuse(job, format_args!("*REGION=MAX is not allowed here")), Ok)?,
        asked => asked.unwrap_or(site.region_end),
    };
    if job.region_end > site.region_end {
        return refuse(
            job,
            format_args!("*The largest region here is {}K", site.region_end / 1024),
        );
    }
    process.pages = USUAL_PAGES.max(asked.region.map_or(0, |_| job.region_end / 4096));
    let loaded = loader::load(job, process, member, file)?;
    if job.is_tested {
        debug::admit(job, &mut process.files, &loaded)?;
    }
    Ok((loaded, limit))
}

/// Notes which program the job has, and gives its limit of service units.
fn begin(job: &mut Job, member: Member, asked: Option<Duration>) -> Option<Duration> {
    if let Some(tcb) = job.tcb_mut() {
        tcb.member = member;
    }
    dicdoc::job_started(job, member);
    let now = job.now();
    job.session()?.job_time_limit(now, asked)
}

/// The program that a line runs, and its argument.
fn named_by(line: &[Ebcdic]) -> (Program<'_>, &[Ebcdic]) {
    match comand::parse(line) {
        Command::Run(program, argument) => (program, argument),
        Command::SignOn(argument) => (Program::Member(Text::of("SIGNON")), argument),
        _ => unreachable!("a line that runs a program"),
    }
}

/// Gives a program that has been rolled in the outcome of its call.
fn give_answer(job: &mut Job, code: u32) {
    job.set_register(0, code);
    job.set_register(15, DONE);
}
