//! TCS, the terminal control supervisor.
//!
//! Whatever happens to a terminal, be it an interruption, a tick or a request from its job, is
//! noted in its TCB. Then [`Terminal::advance`] looks at the TCB and does what is due: prompts,
//! obeys a command, starts or wakes the job, and gives the line its next channel program.

use super::bpool::Bpool;
use super::comand::{self, Command, Program};
use super::dspool::{Piece, TooLong, Typed};
use super::tcb::{Attention, Automatic, Running, Stage, Tcb, Want, Work};
use super::termio::{MAX_PIECE, WRITE_LINE};
use crate::arch::channel::{Csw, DeviceAddr};
use crate::arch::clock;
use crate::arch::dat::RealAddr;
use crate::sched::TaskId;
use crate::sched::trace;
use crate::sched::urmon::{Cancel, Queue, Urmon};
use crate::users::Session;
use alloc::vec::Vec;
use core::fmt;
use music_abi::code::Options;
use music_abi::ebcdic::{Line, Show, spells, split_word};
use music_abi::job::ReadOptions;
use music_abi::user::Userid;
use music_abi::{Ebcdic, Text};
use music_volume::{TerminalKind, Terminals};
use zerocopy::IntoBytes;

/// What a user is told of a line that the device dropped.
pub const LINE_TOO_LONG: &str = "*The line was too long for the terminal and was not taken";

static ATTENTION_NOTICE: Text<55> =
    Text::of("**Attn** /CANCEL ends the job; any other line continues");

/// TCBs are in order of address, with the BTRMs last.
fn order(tcb: &Tcb) -> (bool, DeviceAddr) {
    (tcb.line.is_background, tcb.device())
}

/// All the terminals.
#[derive(Debug)]
pub struct Tcs {
    tcbs: Vec<Tcb>,
    /// The buffer pool.
    pub pool: Bpool,
    /// Whether users may sign on.
    pub open: bool,
    /// Whether any terminal has work for [`Terminal::tick`]. The dispatcher clears it.
    pub wants_tick: bool,
}

impl Tcs {
    /// Handles these terminals, with a pool of at least `buffers`.
    pub fn new(groups: &[Terminals], buffers: usize) -> Self {
        let served = groups.iter().filter(|group| group.kind != TerminalKind::Display);
        let mut tcbs: Vec<Tcb> =
            Vec::with_capacity(served.clone().map(|group| group.addresses.len()).sum());
        for group in served {
            for tcb in group.addresses.clone().map(|at| Tcb::new(DeviceAddr(at), group)) {
                tcbs.insert(tcbs.partition_point(|other| order(other) < order(&tcb)), tcb);
            }
        }
        Self { pool: Bpool::new(buffers, 2 * tcbs.len()), tcbs, open: false, wants_tick: false }
    }

    /// Starts or ends a terminal's session.
    pub fn set_session(&mut self, task: TaskId, session: Option<Session>) {
        let user = session.as_ref().map(|session| session.identity().userid);
        let is_shared = user.is_some_and(|user| self.is_signed_on(user));
        let Some(tcb) = self.tcb_mut(task) else { return };
        let first_of = tcb.user().filter(|_| !tcb.shares_userid);
        (tcb.session, tcb.shares_userid) = (session, is_shared);
        tcb.last_user = user.unwrap_or(tcb.last_user);
        if let Some(heir) =
            first_of.and_then(|user| self.tcbs.iter_mut().find(|tcb| tcb.is_used_by(user)))
        {
            heir.shares_userid = false;
        }
        trace::consider(task, user);
    }

    /// Whether a userid has a session.
    pub fn is_signed_on(&self, user: Userid) -> bool {
        self.tcbs.iter().any(|tcb| tcb.is_used_by(user))
    }

    /// The tasks that have terminals.
    pub fn tasks(&self) -> impl Iterator<Item = TaskId> + use<> {
        (1..=self.tcbs.len() as u16).map(TaskId)
    }

    /// The task of the terminal at `device`.
    pub fn task_at(&self, device: DeviceAddr) -> Option<TaskId> {
        self.tcbs.binary_search_by_key(&(false, device), order).ok().map(|at| TaskId(at as u16 + 1))
    }

    /// A task's TCB.
    pub fn tcb(&self, task: TaskId) -> Option<&Tcb> {
        self.tcbs.get(task.index().checked_sub(1)?)
    }

    /// A task's TCB, to change.
    pub fn tcb_mut(&mut self, task: TaskId) -> Option<&mut Tcb> {
        self.tcbs.get_mut(task.index().checked_sub(1)?)
    }

    /// A task's terminal, ready to act.
    pub fn terminal<'a>(&'a mut self, task: TaskId, urmon: &'a mut Urmon) -> Option<Terminal<'a>> {
        let tcb = self.tcbs.get_mut(task.index().checked_sub(1)?)?;
        let (pool, open, wants_tick) = (&mut self.pool, self.open, &mut self.wants_tick);
        Some(Terminal { task, tcb, pool, urmon, open, wants_tick })
    }

    /// Whether any terminal is being written to.
    pub fn is_writing(&self) -> bool {
        self.tcbs.iter().any(|tcb| tcb.line.is_writing())
    }
}

/// A terminal, with what it needs of the rest of the system.
pub struct Terminal<'a> {
    task: TaskId,
    tcb: &'a mut Tcb,
    pool: &'a mut Bpool,
    urmon: &'a mut Urmon,
    open: bool,
    wants_tick: &'a mut bool,
}

/// What the job asks of its terminal.
impl Terminal<'_> {
    /// Spools as much of a line as there is room for, and gives what remains unless all of it
    /// went. The job is then woken when there is room.
    pub fn put<'t>(&mut self, line: &'t [Ebcdic]) -> Option<&'t [Ebcdic]> {
        let rest = match self.tcb {
            Tcb { leaving: true, .. } => None,
            Tcb { flush: true, .. } => Some(line),
            _ => self.tcb.output.put(self.pool, line),
        };
        self.want(rest.map(|_| Want::Room));
        self.advance();
        rest
    }

    /// Takes the next line that has been typed. If there is none and `options` are given, the job
    /// is woken when there is.
    pub fn take(
        &mut self,
        line: &mut Typed,
        options: Option<ReadOptions>,
    ) -> Option<Result<(), TooLong>> {
        let held = self.tcb.attention.is_some();
        let taken = if held { None } else { self.tcb.input.peek(self.pool, 0, line) };
        if taken.is_some() {
            self.tcb.input.drop_lines(self.pool, 1);
        }
        if let Some(running) = self.tcb.running().filter(|_| taken.is_some()) {
            running.ticks = 0;
        }
        self.want(options.filter(|_| taken.is_none()).map(Want::Line));
        self.advance();
        taken
    }

    /// Whether it is a BTRM.
    pub fn is_background(&self) -> bool {
        self.tcb.line.is_background
    }

    /// Goes back to commands.
    pub fn job_ended(&mut self) {
        (self.tcb.stage, self.tcb.invited) = (Stage::Prompt, false);
        self.advance();
    }

    fn want(&mut self, want: Option<Want>) {
        if let Some(running) = self.tcb.running() {
            running.want = want;
        }
    }
}

/// What the rest of the nucleus asks of a terminal.
impl Terminal<'_> {
    /// Takes the device's status.
    pub fn interruption(&mut self, csw: Csw) {
        self.note(csw);
        self.advance();
    }

    /// Notes that a fraction of a second has passed.
    pub fn tick(&mut self) {
        let counting = self.tcb.running().filter(|running| !running.is_overdue());
        if counting.map(|running| running.ticks += 1).is_some() || self.tcb.line.is_deferred() {
            self.advance();
        }
    }

    /// Shows a line that does not come from the job, if there is room. Says whether there was.
    pub fn tell(&mut self, text: fmt::Arguments<'_>) -> bool {
        let told = self.say(text);
        self.advance();
        told
    }

    /// Cancels the job, if there is one that can be, and drops its output. Says whether there was.
    pub fn cancel(&mut self, why: Cancel) -> bool {
        let found = self.stop_job(why);
        self.tcb.flush |= found;
        self.advance();
        found
    }

    /// Ends the session, if there is one, with a last word to the user.
    pub fn force_off(&mut self, why: fmt::Arguments<'_>) {
        self.say(why);
        self.stop_job(Cancel::SignOff);
        self.leave();
        self.advance();
    }

    /// Ends the session, and keeps the terminal out of service or starts it afresh.
    pub fn halt(&mut self, halted: bool, why: fmt::Arguments<'_>) {
        self.tcb.halted = halted;
        self.renew();
        self.force_off(why);
    }

    /// Does whatever is due.
    pub fn advance(&mut self) {
        loop {
            if self.tcb.flush && !self.tcb.line.is_writing() {
                self.tcb.output.discard(self.pool);
                self.tcb.flush = false;
            }
            while self.converse() {}
            self.tcb.line.retry();
            if self.tcb.line.is_idle() && self.tcb.line.is_connected() {
                self.drive_line();
            }
            match self.tcb.line.take_immediate_status() {
                Some(csw) => self.note(csw),
                None => break,
            }
        }
        let is_counting = |running: &mut Running| !running.is_overdue();
        *self.wants_tick |=
            self.tcb.running().is_some_and(is_counting) || self.tcb.line.is_deferred();
    }
}

impl Terminal<'_> {
    fn note(&mut self, csw: Csw) {
        let tcb = &mut *self.tcb;
        let news = tcb.line.interruption(csw);
        if let Some(pieces) = news.written {
            if tcb.attention == Some(Attention::Announcing) {
                tcb.attention = Some(Attention::Announced);
            } else {
                let characters = tcb.output.written(self.pool, pieces);
                if let Some(session) = &mut tcb.session {
                    session.count_characters(characters);
                }
            }
        }
        if let Some(received) = news.received {
            tcb.input.end(self.pool, received);
            tcb.invited = false;
        }
        if news.break_key && tcb.attention.is_none() && tcb.running().is_some() && !tcb.leaving {
            tcb.input.drop_lines(self.pool, usize::MAX);
            (tcb.attention, tcb.invited) = (Some(Attention::Raised), false);
        }
        if news.caller_gone {
            tcb.flush = true;
            self.renew();
            self.leave();
        }
    }

    fn renew(&mut self) {
        if self.tcb.automatic == Automatic::Done {
            self.tcb.automatic = Automatic::Due;
        }
    }

    fn leave(&mut self) {
        (self.tcb.leaving, self.tcb.invited) = (true, false);
        self.tcb.attention.take_if(|attention| *attention != Attention::Announcing);
    }

    /// Takes one step in the dialogue, and says whether another may be due.
    fn converse(&mut self) -> bool {
        match self.tcb.stage {
            _ if self.tcb.attention == Some(Attention::Announced) => self.end_attention(),
            Stage::Job(running) => self.attend(running),
            _ if self.tcb.leaving && self.tcb.session.is_some() => self.start(Work::SignOff),
            _ if self.tcb.leaving => {
                self.tcb.input.drop_lines(self.pool, usize::MAX);
                (self.tcb.leaving, self.tcb.stage) = (false, Stage::Prompt);
                true
            }
            _ if !self.open || self.tcb.halted || !self.tcb.line.is_connected() => false,
            Stage::Prompt if self.tcb.automatic == Automatic::Due => {
                self.tcb.automatic = Automatic::Done;
                self.start(Work::Automatic)
            }
            Stage::Prompt if self.tcb.session.as_ref().is_some_and(|it| it.always().is_some()) => {
                self.tcb.attention.is_none() && self.start(Work::Always)
            }
            Stage::Prompt => {
                let prompt = if self.tcb.session.is_some() { "*Go" } else { "*MUSIC/SP, SIGN ON." };
                let shown = self.say(format_args!("{prompt}"));
                self.tcb.stage = if shown { Stage::Command } else { Stage::Prompt };
                shown
            }
            // With the spool empty, there is room for any answer.
            Stage::Command => {
                self.tcb.output.buffers() == 0 && self.tcb.input.lines() != 0 && self.obey()
            }
        }
    }

    fn end_attention(&mut self) -> bool {
        let mut line = Typed::new();
        if !self.tcb.leaving && self.tcb.input.peek(self.pool, 0, &mut line).is_none() {
            return false;
        }
        self.tcb.input.drop_lines(self.pool, 1);
        (self.tcb.attention, self.tcb.invited) = (None, false);
        if comand::parse(&line) == Command::Cancel && self.may_cancel(&line) {
            self.stop_job(Cancel::User);
            self.tcb.output.discard(self.pool);
            // If the job has ended meanwhile, its prompt has just been discarded.
            if self.tcb.running().is_none() {
                self.say(format_args!("*Terminated"));
                self.tcb.stage = Stage::Prompt;
            }
        }
        true
    }

    fn may_cancel(&mut self, line: &[Ebcdic]) -> bool {
        self.tcb.session.as_mut().is_none_or(|session| session.cancel(line))
    }

    fn attend(&mut self, running: Running) -> bool {
        let tcb = &mut *self.tcb;
        let has_line = tcb.input.lines() != 0 && tcb.attention.is_none();
        let queue = match running.want {
            Some(Want::Line(_)) if has_line => Some(Queue::Conversation),
            Some(Want::Room) if tcb.leaving => Some(Queue::Resumed),
            Some(Want::Room) if !tcb.flush && tcb.output.buffers() <= 1 => Some(Queue::Resumed),
            _ => None,
        };
        if let Some(queue) = queue {
            tcb.last_request = clock::now();
            self.urmon.wake(self.task, queue, tcb.last_request);
            self.tcb.stage = Stage::Job(Running { want: None, ticks: 0, ..running });
        } else if tcb.leaving && (running.is_overdue() || running.want.is_some()) {
            self.stop_job(Cancel::SignOff);
        } else if has_line && running.is_overdue() && running.work.is_program() {
            self.look_for_cancel();
        }
        false
    }

    fn look_for_cancel(&mut self) {
        let mut line = Typed::new();
        let cancels = |n: &usize| {
            self.tcb.input.peek(self.pool, *n, &mut line).is_some() && comand::is_cancel(&line)
        };
        if let Some(n) = (0..self.tcb.input.lines()).find(cancels)
            && self.may_cancel(&line)
        {
            self.tcb.input.drop_lines(self.pool, n + 1);
            self.stop_job(Cancel::User);
            self.tcb.flush = self.tcb.line.is_writing();
            if !self.tcb.flush {
                self.tcb.output.discard(self.pool);
            }
        }
    }

    fn stop_job(&mut self, why: Cancel) -> bool {
        let running = self.tcb.running().filter(|running| running.work.is_program());
        running.map(|running| running.want = None).is_some_and(|()| {
            self.urmon.cancel(self.task, why, clock::now());
            true
        })
    }

    /// Obeys the first line of the input spool, or starts a job that will.
    fn obey(&mut self) -> bool {
        let mut line = Typed::new();
        let taken = self.tcb.input.peek(self.pool, 0, &mut line);
        comand::untab(&mut line);
        let signed_on = self.tcb.session.is_some();
        let options = self.tcb.session.as_ref().map(Session::options).unwrap_or_default();
        let needs = |option: Options| options.contains(option);
        let answer: fmt::Arguments<'_> = match comand::parse(&line) {
            _ if taken == Some(Err(TooLong)) => format_args!("{LINE_TOO_LONG}"),
            Command::SignOn(_) => return self.start(Work::Command),
            Command::Run(Program::File(_), _)
                if signed_on && needs(Options::EXEC) && !comand::is_named(&line) =>
            {
                format_args!("*This userid must use /EXEC to run a file")
            }
            _ if needs(Options::SLASH) && comand::is_named(&line) && !comand::has_slash(&line) => {
                format_args!("*This userid must start a command with /")
            }
            Command::Run(Program::File(_), _) if signed_on => {
                return self.start_in(Queue::Command, Work::Command);
            }
            Command::Run(..) if signed_on => return self.start(Work::Command),
            Command::SignOff if signed_on => {
                self.tcb.input.drop_lines(self.pool, 1);
                return self.start(Work::SignOff);
            }
            Command::Nothing | Command::SignOff => return self.answer(None),
            Command::Cancel => format_args!("*Terminated"),
            Command::Vip(argument) if signed_on => return self.vip(argument),
            Command::Run(..) | Command::Vip(_) => {
                let word = Show(split_word(&line).0);
                return self
                    .answer(Some(format_args!("*Sign on with /ID and your userid before {word}")));
            }
        };
        self.answer(Some(answer))
    }

    fn vip(&mut self, argument: &[Ebcdic]) -> bool {
        let (on, shown) = (spells(argument, "ON"), Show(argument));
        if !on && !spells(argument, "OFF") {
            return self.answer(Some(format_args!("*/VIP takes ON or OFF, not '{shown}'")));
        }
        let allowed = self.tcb.session.as_mut().is_some_and(|session| session.set_vip(on));
        self.answer(
            (!allowed)
                .then_some(format_args!("*/VIP refused: this userid lacks the VIP privilege")),
        )
    }

    /// Finishes a command that needed no job.
    fn answer(&mut self, text: Option<fmt::Arguments<'_>>) -> bool {
        self.tcb.input.drop_lines(self.pool, 1);
        self.tcb.stage = Stage::Prompt;
        text.is_none_or(|text| self.say(text))
    }

    /// Starts a job. No other step in the dialogue is then due.
    pub fn start(&mut self, work: Work) -> bool {
        self.start_in(if work == Work::Always { Queue::Command } else { Queue::Trivial }, work)
    }

    fn start_in(&mut self, queue: Queue, work: Work) -> bool {
        self.tcb.stage = Stage::Job(Running { work, want: None, ticks: 0 });
        self.tcb.last_request = clock::now();
        self.urmon.start(self.task, queue, self.tcb.last_request);
        false
    }

    fn say(&mut self, text: fmt::Arguments<'_>) -> bool {
        let heard = self.tcb.line.is_connected() && !self.tcb.flush;
        heard && self.tcb.output.put(self.pool, &Line::<MAX_PIECE>::format(text)).is_none()
    }

    /// Gives the idle line its next channel program, if it has one.
    fn drive_line(&mut self) {
        let overdue = self.tcb.running().is_some_and(|running| running.is_overdue());
        let Tcb { line, input, output, attention, leaving, .. } = &*self.tcb;
        let writable = output.buffers() != 0 && attention.is_none();
        let open = self.open && !self.tcb.halted;
        let wanted = self.tcb.wanted().filter(|_| open && input.lines() == 0 && !writable);
        let may_read = open && !leaving && input.has_room(self.pool);
        let must_read = line.has_line() && (wanted.is_some() || overdue || line.is_plain());
        let tcb = &mut *self.tcb;
        if tcb.attention == Some(Attention::Raised) {
            tcb.attention = Some(Attention::Announcing);
            let notice = Piece { command: WRITE_LINE, text: ATTENTION_NOTICE.as_bytes() };
            tcb.line.write([notice].into_iter());
        } else if may_read && (must_read || (wanted.is_some() && tcb.line.is_plain())) {
            tcb.line.read(tcb.input.begin(self.pool, RealAddr::of_mut));
        } else if writable {
            tcb.line.write(tcb.output.pieces(self.pool));
        } else if let Some(options) = wanted.filter(|_| !tcb.invited) {
            tcb.invited = true;
            tcb.line.proceed(options.contains(ReadOptions::HIDDEN));
        }
    }
}
