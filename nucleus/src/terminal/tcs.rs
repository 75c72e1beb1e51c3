//! TCS, the terminal control supervisor.
//!
//! Whatever happens to a terminal, be it an interruption, a tick or a request from its job, is
//! noted in its TCB. Then [`Terminal::advance`] looks at the TCB and does what is due: prompts,
//! obeys a command, starts or wakes the job, and gives the line its next channel program.

use super::bpool::Bpool;
use super::comand::Switch;
use super::dspool::{Piece, TooLong, Typed};
use super::printing::{MAX_PIECE, WRITE_LINE};
use super::session::Session;
use super::tcb::{Attention, Automatic, Running, Stage, Tcb, Want};
use super::tm3270::Screen;
use crate::arch::channel::{Csw, DeviceAddr};
use crate::arch::clock;
use crate::arch::dat::RealAddr;
use crate::sched::TaskId;
use crate::sched::trace;
use crate::sched::urmon::{Cancel, Urmon};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;
use music_abi::ebcdic::{Line, spells};
use music_abi::job::ReadOptions;
use music_abi::user::Userid;
use music_abi::{Ebcdic, Text};
use music_volume::Configuration;
use zerocopy::IntoBytes;

/// What a user is told of a line that the device dropped.
pub const LINE_TOO_LONG: &str = "*The line was too long for the terminal and was not taken";

static ATTENTION_NOTICE: Text<55> =
    Text::of("**Attn** /CANCEL ends the job; any other line continues");

/// All the terminals.
#[derive(Debug)]
pub struct Tcs {
    /// The devices' in order of address, then the BTRMs', the extra ones, and SPAM's two.
    pub(super) tcbs: Vec<Tcb>,
    /// Which TCB has each device now, in order of address.
    pub(super) devices: Vec<(DeviceAddr, TaskId)>,
    /// How long a session outlives its line.
    pub(super) parking: Duration,
    sign_on: Text<50>,
    /// Whether any terminal has work for [`Tcs::switch_lines`].
    pub wants_switch: bool,
    /// Whether there may be work for [`Tcs::review`]. The dispatcher clears it.
    pub wants_review: bool,
    /// The buffer pool.
    pub pool: Bpool,
    /// Whether users may sign on.
    pub open: bool,
    /// The terminals that have work for [`Terminal::tick`].
    ticking: VecDeque<TaskId>,
}

impl Tcs {
    /// Handles a site's terminals.
    pub fn new(site: &Configuration) -> Self {
        let count = site.terminal_count() + site.xses();
        let (mut tcbs, mut devices) = (Vec::with_capacity(count + 2), Vec::with_capacity(count));
        let order = |tcb: &Tcb| (tcb.line.is_background(), tcb.device());
        for group in site.terminals() {
            for tcb in group.addresses.clone().map(|at| Tcb::new(DeviceAddr(at), Some(group))) {
                tcbs.insert(tcbs.partition_point(|other| order(other) < order(&tcb)), tcb);
            }
        }
        let real = tcbs.iter().zip(1..).filter(|(tcb, _)| !tcb.line.is_background());
        devices.extend(real.map(|(tcb, number)| (tcb.device(), TaskId(number))));
        tcbs.resize_with(count, || Tcb::new(DeviceAddr(0), None));
        tcbs.resize_with(count + 2, Tcb::for_batch);
        Self {
            tcbs,
            devices,
            parking: Duration::from_secs(60 * u64::from(site.park_minutes())),
            sign_on: site.sign_on(),
            wants_switch: false,
            wants_review: false,
            pool: Bpool::new(site.bpool(), 2 * count),
            open: false,
            ticking: VecDeque::with_capacity(count + 2),
        }
    }

    /// Starts or ends a terminal's session.
    pub fn set_session(&mut self, task: TaskId, session: Option<Session>) {
        let user = session.as_ref().map(|session| session.identity().userid);
        let is_shared = user.is_some_and(|user| self.tcbs.iter().any(|tcb| tcb.is_used_by(user)));
        let Some(tcb) = self.tcb_mut(task) else { return };
        let first_of = tcb.user().filter(|_| !tcb.shares_userid);
        (tcb.session, tcb.shares_userid) = (session, is_shared);
        (tcb.last_user, tcb.last_message) = (user.unwrap_or(tcb.last_user), Text::BLANK);
        tcb.waiting_since = clock::now();
        // An /ID that was typed ahead must not start a session that nobody can reach.
        tcb.leaving |= tcb.absence.take_if(|_| user.is_none()).is_some();
        if let Some(heir) =
            first_of.and_then(|user| self.tcbs.iter_mut().find(|tcb| tcb.is_used_by(user)))
        {
            heir.shares_userid = false;
        }
        trace::consider(task, user);
    }

    /// A terminal at which a userid has a session that is not parked.
    pub fn signed_on_at(&self, user: Userid) -> Option<TaskId> {
        let is_it =
            |tcb: &Tcb| tcb.is_used_by(user) && !tcb.is_parked() && !tcb.leaving && !tcb.is_batch();
        self.tasks().zip(&self.tcbs).find(|(_, tcb)| is_it(tcb)).map(|(task, _)| task)
    }

    /// The tasks that have terminals.
    pub fn tasks(&self) -> impl Iterator<Item = TaskId> + use<> {
        (1..=self.tcbs.len() as u16).map(TaskId)
    }

    /// The task of the terminal at `device`.
    pub fn task_at(&self, device: DeviceAddr) -> Option<TaskId> {
        self.devices
            .binary_search_by_key(&device, |entry| entry.0)
            .ok()
            .map(|at| self.devices[at].1)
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
        let Self { pool, open, ticking, wants_switch, wants_review, sign_on, .. } = self;
        Some(Terminal {
            task,
            tcb,
            pool,
            urmon,
            open: *open,
            sign_on,
            ticking,
            wants_switch,
            wants_review,
        })
    }

    /// Whether any terminal is timing something.
    pub fn wants_tick(&self) -> bool {
        !self.ticking.is_empty()
    }

    /// Tells those that are that a fraction of a second has passed.
    pub fn tick(&mut self, urmon: &mut Urmon) {
        for _ in 0..self.ticking.len() {
            let task = self.ticking.pop_front().expect("as many as were counted");
            self.terminal(task, urmon).expect("a terminal's task").tick();
        }
    }

    /// Clears all that has been typed and shown, for a dump.
    pub fn wipe(&mut self) {
        self.pool.wipe();
        for tcb in &mut self.tcbs {
            tcb.last_message = Text::BLANK;
            tcb.line.screen().into_iter().for_each(Screen::wipe);
        }
    }

    /// Whether it is not yet known of every terminal whether it has a caller.
    pub fn is_probing(&self) -> bool {
        self.tcbs.iter().any(|tcb| tcb.line.is_probing())
    }

    /// Whether any terminal is being written to.
    pub fn is_writing(&self) -> bool {
        self.tcbs.iter().any(|tcb| tcb.line.is_writing())
    }
}

/// A terminal, with what it needs of the rest of the system.
pub struct Terminal<'a> {
    pub(super) task: TaskId,
    pub(super) tcb: &'a mut Tcb,
    pub(super) pool: &'a mut Bpool,
    pub(super) urmon: &'a mut Urmon,
    pub(super) open: bool,
    pub(super) sign_on: &'a Text<50>,
    ticking: &'a mut VecDeque<TaskId>,
    wants_switch: &'a mut bool,
    wants_review: &'a mut bool,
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
        self.remember(line);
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
        if let Some(running) = self.tcb.running().filter(|_| taken.is_some() || options.is_some()) {
            running.ticks = 0;
        }
        self.want(options.filter(|_| taken.is_none()).map(Want::Line));
        self.advance();
        taken
    }

    /// Whether it is a BTRM.
    pub fn is_background(&self) -> bool {
        self.tcb.line.is_background()
    }

    /// Goes back to commands.
    pub fn job_ended(&mut self) {
        (self.tcb.stage, self.tcb.invited) = (Stage::Prompt, false);
        if self.tcb.session.is_none() && !self.tcb.line.is_detached() && !self.tcb.is_batch() {
            self.tcb.switch.get_or_insert(Switch::Ended);
        }
        self.drop_exchange();
        self.advance();
    }

    /// Forgets an FSIO request that the job no longer waits for.
    pub fn drop_exchange(&mut self) {
        self.tcb.line.screen().into_iter().for_each(|screen| screen.exchange = Default::default());
    }

    /// Has the job woken when it can have what it wants, and says whether it must wait for that.
    pub fn must_wait_for(&mut self, want: Want) -> bool {
        self.want(Some(want));
        self.advance();
        self.is_awaited()
    }

    /// Whether the job still lacks what it asked for. A display may give it in the asking.
    pub fn is_awaited(&mut self) -> bool {
        self.tcb.running().is_some_and(|running| running.want.is_some())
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
    fn tick(&mut self) {
        self.tcb.is_ticking = false;
        let counting = self.tcb.running().filter(|running| !running.is_overdue());
        if counting.map(|running| running.ticks += 1).is_some() | self.tick_display(true)
            || self.tcb.line.is_deferred()
        {
            self.advance();
        }
    }

    /// Shows one of the system's lines, if it is given one, and goes on.
    pub(super) fn remark(&mut self, text: &str) {
        if !text.is_empty() {
            self.say(format_args!("{text}"));
        }
        self.advance();
    }

    /// Ends a session whose caller has gone for good.
    pub(super) fn abandon(&mut self) {
        (self.tcb.flush, self.tcb.absence) = (true, None);
        self.leave();
        self.advance();
    }

    /// Shows a line from another user, if this one takes messages or has no choice.
    pub fn deliver(&mut self, insist: bool, text: fmt::Arguments<'_>) -> bool {
        let takes =
            self.tcb.session.as_ref().is_some_and(|session| insist || session.takes_messages);
        takes && self.tell(text)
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
            // An extra TCB keeps nothing of its last user's.
            let is_lost =
                self.tcb.line.is_detached() && (self.tcb.leaving || self.tcb.session.is_none());
            if is_lost {
                self.tcb.input.drop_lines(self.pool, usize::MAX);
            }
            if (self.tcb.flush || is_lost) && !self.tcb.line.is_writing() {
                self.tcb.output.discard(self.pool);
                (self.tcb.flush, self.tcb.echoing) = (false, false);
            }
            while self.tcb.switch.is_none() && self.converse() {}
            self.tcb.line.retry();
            let before = (self.tcb.output.buffers(), self.tcb.input.lines());
            let line = &mut *self.tcb.line;
            if line.is_idle() && line.is_connected() && self.tcb.switch.is_none() && !line.attend()
            {
                if line.screen().is_some() { self.drive_display() } else { self.drive_line() }
            }
            match self.tcb.line.take_immediate_status() {
                Some(csw) => self.note(csw),
                // A display takes its lines from the spools at once.
                None if before != (self.tcb.output.buffers(), self.tcb.input.lines()) => {}
                None => break,
            }
        }
        let is_counting = |running: &mut Running| !running.is_overdue();
        let wants_tick = self.tcb.running().is_some_and(is_counting)
            || self.tcb.line.is_deferred()
            || self.tick_display(false);
        if wants_tick && !core::mem::replace(&mut self.tcb.is_ticking, true) {
            self.ticking.push_back(self.task);
        }
        *self.wants_switch |= self.tcb.switch.is_some() && self.tcb.line.is_idle();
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
        if news.called {
            (tcb.waiting_since, *self.wants_review) = (clock::now(), true);
        }
        if news.caller_gone {
            // What the last caller typed ahead is dropped only if the session is.
            tcb.attention.take_if(|attention| *attention != Attention::Announcing);
            tcb.switch = Some(Switch::Park);
            self.renew();
        } else if let Some(moved) = news.displayed {
            self.note_display(moved);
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

    /// Keeps a message for `?`.
    pub(super) fn remember(&mut self, line: &[Ebcdic]) {
        let starts = |word: &str| line.get(..word.len()).is_some_and(|start| spells(start, word));
        let is_routine = || {
            [
                "*Go",
                "*End",
                "*In Progress",
                "*Job failed: return code",
                "*From ",
                "*Userid has not",
                "*Userid last",
            ]
            .into_iter()
            .any(starts)
                || spells(line, "*Job failed")
        };
        if line.first() == Some(&Ebcdic::of(b'*')) && !is_routine() {
            self.tcb.last_message = Text::pad(&line[..line.len().min(64)]).unwrap_or_default();
        }
    }

    pub(super) fn say(&mut self, text: fmt::Arguments<'_>) -> bool {
        let heard = self.tcb.line.is_connected() && !self.tcb.flush;
        let line = Line::<MAX_PIECE>::format(text);
        self.remember(&line);
        heard && self.tcb.output.put(self.pool, &line).is_none()
    }

    /// Gives the idle line its next channel program, if it has one.
    fn drive_line(&mut self) {
        let overdue = self.tcb.running().is_some_and(|running| running.is_overdue());
        let Tcb { line, input, output, attention, leaving, .. } = &*self.tcb;
        let writable = output.buffers() != 0 && attention.is_none();
        let open = self.open && !self.tcb.halted;
        let wanted = self.tcb.wanted().filter(|_| open && input.lines() == 0 && !writable);
        let may_read = open && !leaving && input.has_room(self.pool);
        let is_data = wanted.is_some_and(|options| !options.contains(ReadOptions::HIDDEN))
            && matches!(self.tcb.stage, Stage::Job(_));
        let must_read = line.has_line() && (wanted.is_some() || overdue || line.is_plain())
            || is_data && overdue && line.is_plain();
        let tcb = &mut *self.tcb;
        if tcb.attention == Some(Attention::Raised) {
            tcb.attention = Some(Attention::Announcing);
            let notice = Piece { command: WRITE_LINE, text: ATTENTION_NOTICE.as_bytes() };
            tcb.line.write([notice].into_iter());
        } else if may_read && must_read {
            tcb.line.read(tcb.input.begin(self.pool, RealAddr::of_mut));
        } else if writable {
            tcb.line.write(tcb.output.pieces(self.pool));
        } else if let Some(options) = wanted.filter(|_| !tcb.invited && !tcb.line.is_plain()) {
            tcb.invited = true;
            tcb.line.proceed(options.contains(ReadOptions::HIDDEN));
        }
    }
}
