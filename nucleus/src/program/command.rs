//! A command from start to end: its program, those that it chains to, and those that it calls.

use super::call::{self, Suspended};
use super::life::{self, Start, Stop};
use super::process::Chained;
use super::{debug, kept, refuse};
use crate::files::{OpenFiles, transcript};
use crate::job::{Abend, Ending, Job, pager};
use crate::sched::urmon::Cancel;
use crate::terminal::comand::{self, Command, Program};
use crate::terminal::tcb::Work;
use crate::users::signon;
use core::fmt;
use music_abi::code::{Options, Step};
use music_abi::ebcdic::trim_end;
use music_abi::job::{Member, PROGRAM_END, called};
use music_abi::{Ebcdic, Text};

/// The most programs that one command may run, each chaining to the next.
const MOST_CHAINED: usize = 64;

/// A command that is being obeyed.
#[derive(Default)]
pub struct Order {
    /// The line that is next to be obeyed.
    pub line: Chained,
    /// `/OFF` has been met.
    pub is_leaving: bool,
    /// It comes from a terminal, where `*In Progress` has yet to be shown.
    is_silent: bool,
    is_announced: bool,
}

/// Obeys what a terminal has asked for.
pub(super) fn at_terminal(job: &mut Job, work: Work) {
    let mut order = Order { is_silent: true, ..Order::default() };
    if first_line(job, work, &mut order.line).is_none() {
        // The break key has discarded it.
        return report(job, Err(Abend::Cancelled(Cancel::User)));
    }
    if kept::exists(job) && !spares_kept_region(job, &order.line) {
        kept::discard(job);
    }
    // The transcript may fail, but the command is obeyed all the same.
    let _ = job.transcribe(&Text::<3>::of("*Go").0).and_then(|()| job.transcribe(&order.line));
    let is_sign_on = matches!(comand::parse(&order.line), Command::SignOn(_));
    if is_sign_on {
        signon::sign_off(job);
    }
    let outcome = order.obey(job, is_sign_on.then_some(Start::SignOn));
    if order.is_announced && !matches!(outcome, Err(Abend::Cancelled(_))) {
        tell(job, format_args!("*End"));
    }
    report(job, outcome);
    if job.recorded != 0 {
        finish_transcript(job);
    }
    // An always-program that cannot start would fail for ever.
    let is_stuck =
        work == Work::Always && outcome.is_err_and(|abend| abend.ending() == Ending::Failed);
    if job.session().is_some_and(|session| !session.command_ended(is_stuck)) || order.is_leaving {
        signon::sign_off(job);
    }
}

/// Whether the line is `/TEST` alone, or `?`.
#[inline(never)]
fn spares_kept_region(job: &mut Job, line: &[Ebcdic]) -> bool {
    matches!(comand::parse(line), Command::Run(Program::Member(comand::EXPLAIN), _))
        || debug::subject(job, line).is_some_and(<[Ebcdic]>::is_empty)
}

#[inline(never)]
fn finish_transcript(job: &mut Job) {
    // The user has been told of a failure, if there still is a user.
    let _ = transcript::flush(job, &mut OpenFiles::new());
}

fn first_line(job: &mut Job, work: Work, line: &mut Chained) -> Option<()> {
    let task = job.task();
    let (verb, operand): (Text<6>, Text<22>) = match work {
        Work::Automatic => (Text::of("/ID"), Text::pad(&Step::AUTOMATIC_ARGUMENT.0).ok()?),
        Work::Always => (Text::of("/EXEC"), job.session()?.always()?),
        _ => {
            job.system().terminal(task)?.take(line, None).map(drop)?;
            comand::untab(line);
            job.session().into_iter().for_each(|session| session.tabs.edit(line));
            job.hold_any_secret(line);
            return Some(());
        }
    };
    line.extend(verb.0.into_iter().chain(operand.0));
    Some(())
}

impl Order {
    /// Obeys the line, and gives its return code.
    pub fn command(&mut self, job: &mut Job) -> Result<u32, Abend> {
        self.obey(job, None)
    }

    /// Runs the rest of a batch job's deck.
    pub fn deck(&mut self, job: &mut Job) -> Result<u32, Abend> {
        self.obey(job, Some(Start::Deck))
    }

    /// Runs one of the system's own programs, for nobody.
    pub fn member(&mut self, job: &mut Job, member: Member) -> Result<u32, Abend> {
        self.obey(job, Some(Start::System(member)))
    }

    fn obey(&mut self, job: &mut Job, first: Option<Start>) -> Result<u32, Abend> {
        match self.chain(job, first, 0)? {
            Stop::Ended(code) => Ok(code),
            Stop::Called(caller) => self.serve(job, caller),
        }
    }

    /// Obeys the commands that a program calls, and theirs, until it has ended.
    #[inline(never)]
    fn serve(&mut self, job: &mut Job, first: Suspended) -> Result<u32, Abend> {
        let mut callers: heapless::Vec<Suspended, { called::DEPTH }> = heapless::Vec::new();
        let mut outcome = Ok(Stop::Called(first));
        loop {
            let is_spent = job.ceiling.is_some_and(|most| job.spent > most.as_micros() as u64);
            let (ended, caller) = match outcome {
                Ok(Stop::Called(caller)) => {
                    callers.extend([caller]);
                    outcome = self.chain(job, None, callers.len());
                    continue;
                }
                Ok(Stop::Ended(code)) => (Ok(code), callers.pop()),
                Err(abend) => (Err(abend), callers.pop()),
            };
            let Some(caller) = caller else { return ended };
            if self.is_leaving || ended.is_err_and(|abend| abend.is_final() || is_spent) {
                // If this fails, its pages are lost until the next IPL.
                let _ = call::roll_in(job, caller);
                pager::release(job, 0..PROGRAM_END);
                job.reentrant = 0..0;
                outcome = ended.map(Stop::Ended);
                continue;
            }
            let answer = match ended {
                Ok(code) => Ok(code),
                Err(Abend::Refused) => Ok(called::REFUSED as u32),
                Err(abend) => job
                    .say(format_args!("*Command failed: {abend}"))
                    .map(|()| called::FAILED as u32),
            };
            outcome = self.chain(job, Some(Start::Resumed(caller, answer)), callers.len());
        }
    }

    /// Runs a program and those that it chains to, while so many callers are rolled out.
    fn chain(
        &mut self,
        job: &mut Job,
        mut first: Option<Start>,
        depth: usize,
    ) -> Result<Stop, Abend> {
        for _ in 0..MOST_CHAINED {
            let stop = match first.take() {
                Some(start) => life::run(job, start, &mut self.line, depth)?,
                None => self.step(job, depth)?,
            };
            if !matches!(stop, Stop::Ended(0)) || self.line.is_empty() {
                return Ok(stop);
            }
        }
        refuse(job, format_args!("*More than {MOST_CHAINED} programs are chained"))
    }

    /// If the line is `/TEST`, leaves only the command that is to be tested.
    fn what_to_start(&mut self, job: &mut Job) -> Result<Start, Abend> {
        let Some(subject) = debug::subject(job, &self.line) else { return Ok(Start::Line) };
        match comand::parse(subject) {
            Command::Nothing => Ok(Start::Kept),
            Command::Run(..) => {
                let word = trim_end(&self.line).len() - subject.len();
                self.line[..word].fill(Ebcdic::BLANK);
                Ok(Start::Tested)
            }
            _ => refuse(job, format_args!("*/TEST takes the name of a file to run")),
        }
    }

    fn step(&mut self, job: &mut Job, depth: usize) -> Result<Stop, Abend> {
        let (task, is_on) = (job.task(), job.session().is_some());
        match comand::parse(&self.line) {
            Command::Run(..) if is_on => {
                let is_quiet =
                    job.session().is_some_and(|it| it.options().contains(Options::NOINPROG));
                if core::mem::take(&mut self.is_silent) {
                    self.is_announced = true;
                    if !is_quiet {
                        job.say(format_args!("*In Progress"))?;
                    }
                }
                let start = self.what_to_start(job)?;
                return life::run(job, start, &mut self.line, depth);
            }
            Command::Set(setting, argument) if is_on => {
                let set = job.system().terminal(task).map(|mut it| it.set(setting, argument));
                if let Some(Err(why)) = set {
                    return refuse(job, format_args!("*{why}"));
                }
            }
            Command::SignOff => self.is_leaving = true,
            Command::Nothing => {}
            _ => return refuse(job, format_args!("*That command can only be typed at a terminal")),
        }
        self.line.clear();
        Ok(Stop::Ended(0))
    }
}

/// The last line before `*Go`, if the job did not succeed. Scripts rely on its first words.
pub fn report(job: &mut Job, outcome: Result<u32, Abend>) {
    match outcome {
        Ok(0) => {}
        Ok(code) => tell(job, format_args!("*Job failed: return code {}", code as i32)),
        Err(Abend::Cancelled(Cancel::User)) => tell(job, format_args!("*Terminated")),
        Err(Abend::Refused) => tell(job, format_args!("*Job failed")),
        Err(abend) => tell(job, format_args!("*Job failed: {abend}")),
    }
}

/// Shows one of a job's last lines. It is too late to cancel.
fn tell(job: &mut Job, text: fmt::Arguments<'_>) {
    while job.say(text).is_err() {}
}
