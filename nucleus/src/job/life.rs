//! A job from start to end: find the program, load it, run it, and say how it went.

use super::loader::{self, Loaded};
use super::usrsvc::{self, Chained, Next, Process};
use super::{Abend, Ending, Job, pitrap};
use crate::arch::clock;
use crate::arch::coroutine::{Shared, Yielder};
use crate::arch::cpu::{self, Interruption};
use crate::arch::dat::SERVICE_BUFFERS;
use crate::files::{self, OpenFiles, ctl, transcript};
use crate::mchint;
use crate::sched::trace;
use crate::sched::urmon::Cancel;
use crate::storage::pager;
use crate::system::{Pause, Phase, System};
use crate::terminal::comand::{self, Command, Program};
use crate::terminal::tcb::Work;
use crate::users::{dicdoc, signon};
use core::fmt;
use core::time::Duration;
use music_abi::code::{Options, Step};
use music_abi::job::{MAX_ARGUMENT, Member, PROGRAM_END};
use music_abi::{Ebcdic, Text};

const SIGNON: Member = Text::of("SIGNON");
/// The most programs that one command may run, each chaining to the next.
const MOST_CHAINED: usize = 64;

impl Shared for System {
    fn coroutine(yielder: Yielder<Self>) -> ! {
        let mut job = Job::new(yielder);
        match job.tcb_mut().and_then(|tcb| tcb.running()).map(|running| running.work) {
            Some(work @ (Work::Command | Work::Automatic | Work::Always)) => {
                command(&mut job, work)
            }
            Some(Work::Twin) => signon::twin(&mut job),
            Some(Work::SignOff) => signon::sign_off(&mut job),
            Some(Work::Salvage) => {
                files::abandon(&mut job);
                report(&mut job, Err(Abend::RegionLost));
            }
            None if job.system().phase == Phase::Starting => jobone(&mut job),
            None => dicdoc::shutdown(&mut job),
        }
        job.suspend(|system, _| system.pause = Pause::Ended);
        unreachable!("a job that has ended is not resumed")
    }
}

/// JOBONE: what has to be done once at IPL, by a job, before anyone signs on.
fn jobone(job: &mut Job) {
    files::jobone(job);
    dicdoc::ipl(job);
}

/// Obeys a command, and any that its program chains to.
fn command(job: &mut Job, work: Work) {
    let mut line = Chained::new();
    if first_line(job, work, &mut line).is_none() {
        // The break key has discarded it.
        return report(job, Err(Abend::Cancelled(Cancel::User)));
    }
    // The transcript may fail, but the command is obeyed all the same.
    let _ =
        transcript::note(job, &Text::<3>::of("*Go").0).and_then(|()| transcript::note(job, &line));
    let (mut outcome, mut announced, mut leaving) = (Ok(0), false, false);
    for link in 0..=MOST_CHAINED {
        let mut chained = Chained::new();
        outcome = match comand::parse(&line) {
            _ if link == MOST_CHAINED => {
                refuse(job, format_args!("*More than {link} programs are chained"))
            }
            Command::SignOn(argument) if link == 0 => sign_on(job, argument, &mut chained),
            Command::SignOff => {
                leaving = true;
                Ok(0)
            }
            Command::Run(program, argument) if job.session().is_some() => {
                let is_quiet =
                    job.session().is_some_and(|it| it.options().contains(Options::NOINPROG));
                let is_first = !core::mem::replace(&mut announced, true) && !is_quiet;
                let shown = if is_first { job.say(format_args!("*In Progress")) } else { Ok(()) };
                shown.and_then(|()| run(job, program, argument, &mut chained))
            }
            _ => refuse(job, format_args!("*A program may chain only to another program, or /OFF")),
        };
        if outcome != Ok(0) || chained.is_empty() {
            break;
        }
        line = chained;
    }
    if announced && !matches!(outcome, Err(Abend::Cancelled(_))) {
        tell(job, format_args!("*End"));
    }
    report(job, outcome);
    if job.recorded != 0 {
        finish_transcript(job);
    }
    // An always-program that cannot start would fail for ever.
    let is_stuck =
        work == Work::Always && outcome.is_err_and(|abend| abend.ending() == Ending::Failed);
    if job.session().is_some_and(|session| !session.command_ended(is_stuck)) || leaving {
        signon::sign_off(job);
    }
}

#[inline(never)]
fn finish_transcript(job: &mut Job) {
    // The user has been told of a failure, if there still is a user.
    let _ = transcript::flush(job, &mut OpenFiles::new());
}

fn first_line(job: &mut Job, work: Work, line: &mut Chained) -> Option<()> {
    let task = job.task;
    let (verb, operand): (Text<6>, Text<22>) = match work {
        Work::Automatic => (Text::of("/ID"), Text::pad(&Step::AUTOMATIC_ARGUMENT.0).ok()?),
        Work::Always => (Text::of("/EXEC"), job.session()?.always()?),
        _ => {
            job.system().terminal(task)?.take(line, None).map(drop)?;
            comand::untab(line);
            job.session().into_iter().for_each(|session| session.tabs.edit(line));
            return Some(());
        }
    };
    line.extend(verb.0.into_iter().chain(operand.0));
    Some(())
}

fn sign_on(job: &mut Job, argument: &[Ebcdic], chained: &mut Chained) -> Result<u32, Abend> {
    if job.session().is_some() {
        signon::sign_off(job);
    }
    job.signing_on = true;
    let outcome = run(job, Program::Member(SIGNON), argument, chained);
    job.signing_on = false;
    outcome
}

/// Runs one program, and leaves the region as empty as it found it.
#[inline(never)]
fn run(
    job: &mut Job,
    program: Program<'_>,
    argument: &[Ebcdic],
    chained: &mut Chained,
) -> Result<u32, Abend> {
    let message = job.tcb().map(|tcb| tcb.last_message).unwrap_or_default();
    let argument = if program == Program::Member(comand::EXPLAIN) { &message.0 } else { argument };
    let Ok(argument) = Text::pad(argument) else {
        return refuse(job, format_args!("*An argument has at most {MAX_ARGUMENT} characters"));
    };
    let mut process = Process { files: OpenFiles::new(), argument, chained };
    job.cpu_micros = 0;
    let outcome = start(job, program, &mut process).and_then(|(loaded, limit)| {
        let outcome = execute(job, &mut process, limit);
        outcome.or_else(|abend| pitrap::explain(job, &loaded, abend).and(Err(abend)))
    });
    let pages = job.rcb().size() as u32;
    pager::release(job, 0..PROGRAM_END);
    let all_kept = process.files.close_all(job, outcome.is_err());
    let outcome = outcome.and_then(|code| if all_kept { Ok(code) } else { Err(Abend::Refused) });
    let recorded = transcript::flush(job, &mut process.files);
    let outcome = outcome.and_then(|code| recorded.and(Ok(code)));
    pager::release(job, SERVICE_BUFFERS);
    let (task, cpu) = (job.task, job.cpu());
    (job.reentrant, job.exit) = (0..0, None);
    job.system().enqueues.release(task);
    trace::release(task);
    dicdoc::job_ended(job, cpu, pages, outcome.map_or_else(Abend::ending, |_| Ending::Normal));
    outcome
}

/// Finds and loads the program, and gives its limit of CPU time.
fn start(
    job: &mut Job,
    program: Program<'_>,
    process: &mut Process<'_>,
) -> Result<(Loaded, Option<Duration>), Abend> {
    let ctl::Program { member, asked } = match program {
        Program::Member(member) => ctl::Program { member, asked: Default::default() },
        Program::File(name) => ctl::prepare(job, &mut process.files, name)?,
    };
    if let Some(tcb) = job.tcb_mut() {
        tcb.member = member;
    }
    let (now, largest) = (job.now(), job.system().region_end);
    job.region_end = asked.region.unwrap_or(largest);
    if job.region_end > largest {
        refuse(job, format_args!("*The largest region here is {}K", largest / 1024))?;
    }
    let limit = job.session().and_then(|session| session.job_time_limit(now, asked.time));
    Ok((loader::load(job, member)?, limit))
}

/// Runs the loaded program until it ends, and gives its return code.
///
/// This loop is also SYSSVC: an SVC that comes here is a program's, and goes to USRSVC. The nucleus
/// calls its own services as functions, so an SVC from anywhere else stops the system.
fn execute(
    job: &mut Job,
    process: &mut Process<'_>,
    limit: Option<Duration>,
) -> Result<u32, Abend> {
    let limit_micros = limit.map_or(u64::MAX, |limit| limit.as_micros() as u64);
    let mut pause = None;
    loop {
        let task = job.task;
        if job.system().urmon.should_yield(task) || pause.is_some() {
            job.suspend(|system, task| {
                system.pause = pause.take().unwrap_or_default();
                system.urmon.review_slice(task, clock::now());
            });
        }
        job.check_cancel()?;
        if job.recorded >= transcript::ENOUGH {
            transcript::flush(job, &mut process.files)?;
        }
        if job.cpu_micros > limit_micros {
            return Err(Abend::Overtime(limit.unwrap_or_default()));
        }
        let interruption = cpu::run(&mut job.context);
        if !matches!(interruption, Interruption::Io(..)) {
            trace::interruption(interruption, Some(task));
        }
        match interruption {
            Interruption::Svc(number) => match usrsvc::call(job, process, number)? {
                Next::Resume => {}
                Next::Exit(code) => return Ok(code),
            },
            Interruption::Program(check) => pitrap::program_check(job, check)?,
            Interruption::MachineCheck(code) if mchint::spoiled_work(code) => {
                return Err(Abend::MachineCheck);
            }
            Interruption::MachineCheck(_) => {}
            Interruption::External(_) | Interruption::Io(..) => {
                pause = Some(Pause::Interrupted(interruption))
            }
        }
    }
}

/// The last line before `*Go`, if the job did not succeed. Scripts rely on its first words.
fn report(job: &mut Job, outcome: Result<u32, Abend>) {
    match outcome {
        Ok(0) => {}
        Ok(code) => tell(job, format_args!("*Job failed: return code {code}")),
        Err(Abend::Cancelled(Cancel::User)) => tell(job, format_args!("*Terminated")),
        Err(Abend::Refused) => tell(job, format_args!("*Job failed")),
        Err(abend) => tell(job, format_args!("*Job failed: {abend}")),
    }
}

fn refuse(job: &mut Job, why: fmt::Arguments<'_>) -> Result<u32, Abend> {
    job.say(why).and(Err(Abend::Refused))
}

/// Shows one of a job's last lines. It is too late to cancel.
fn tell(job: &mut Job, text: fmt::Arguments<'_>) {
    while job.say(text).is_err() {}
}
