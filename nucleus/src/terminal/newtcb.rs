//! NEWTCB: sessions without a line, and moving a line from one TCB to another.
//!
//! Besides one TCB for each device there are extra ones. A session that has lost its caller is
//! parked by giving its line to an extra TCB, and resumed by taking a line back. Several sessions on
//! one terminal are the same thing: all but one are without a line, and remember whose it is.

use super::comand::Switch;
use super::tcb::{Absence, Stage, Tcb, Want, Work};
use super::tcs::Tcs;
use crate::arch::clock;
use crate::sched::TaskId;
use crate::sched::urmon::Urmon;
use core::time::Duration;
use music_abi::screen::Trouble;
use music_abi::time::Timestamp;
use music_abi::user::Userid;

/// How long a caller may stay without signing on, once no terminal of that kind is free.
const SIGN_ON_PATIENCE: Duration = Duration::from_secs(60);

impl Tcs {
    /// Makes the moves that terminals have asked for, where their lines are idle.
    pub fn switch_lines(&mut self, urmon: &mut Urmon) {
        while core::mem::take(&mut self.wants_switch) {
            for task in self.tasks() {
                let tcb = self.at(task);
                let is_ready = tcb.line.is_idle();
                if let Some(switch) = tcb.switch.take_if(|_| is_ready) {
                    self.switch(task, switch, urmon);
                }
            }
        }
    }

    fn at(&mut self, task: TaskId) -> &mut Tcb {
        self.tcb_mut(task).expect("a terminal's task")
    }

    /// The first TCB after `task`, going round, of which `is_it` is true.
    fn find(&self, task: TaskId, is_it: impl Fn(&Tcb) -> bool) -> Option<TaskId> {
        let (later, earlier) = (self.tasks().skip(task.index()), self.tasks().take(task.index()));
        later.chain(earlier).find(|&other| self.tcb(other).is_some_and(&is_it))
    }

    /// A user's session that has been parked.
    pub fn parked(&self, user: Userid) -> Option<TaskId> {
        self.find(TaskId::SYSTEM, |tcb| tcb.is_used_by(user) && tcb.is_parked())
    }

    fn switch(&mut self, task: TaskId, switch: Switch, urmon: &mut Urmon) {
        let tcb = self.at(task);
        let (device, session, user) = (tcb.device(), tcb.session, tcb.last_user);
        let is_sibling = |tcb: &Tcb| tcb.absence == Some(Absence::Behind(device)) && !tcb.leaving;
        let spare = self.find(task, Tcb::is_spare);
        let partner = match switch {
            Switch::Park => spare.ok_or(""),
            Switch::Add => {
                let others =
                    self.tasks().filter(|&other| self.tcb(other).is_some_and(is_sibling)).count();
                let allowed = session.is_some_and(|session| session.allows_sessions(others + 1));
                let spare = spare.ok_or("*The system has no room for another session");
                spare.and_then(|spare| {
                    if allowed { Ok(spare) } else { Err("*You may not have another session") }
                })
            }
            Switch::Next => {
                self.find(task, is_sibling).ok_or("*There is no other session: /ADD starts one")
            }
            Switch::Ended => self.find(task, is_sibling).ok_or(""),
            Switch::Resume => self.parked(user).ok_or("*You have no parked session"),
        };
        if switch == Switch::Park {
            let until = Absence::Parked(clock::now().plus_micros(self.parking.as_micros() as u64));
            self.tcbs
                .iter_mut()
                .filter(|tcb| is_sibling(tcb))
                .for_each(|tcb| tcb.absence = Some(until));
            let stays = session.is_some_and(|session| session.parks)
                && !self.parking.is_zero()
                && self.open;
            self.wants_review = true;
            match partner.ok().filter(|_| stays) {
                Some(partner) => return self.exchange(task, partner, Some(until), urmon),
                None => return self.terminal(task, urmon).expect("its own").abandon(),
            }
        }
        match partner {
            Ok(partner) => {
                let absence =
                    matches!(switch, Switch::Add | Switch::Next).then_some(Absence::Behind(device));
                self.at(task).leaving |= switch == Switch::Resume;
                if switch == Switch::Add {
                    let twin = session.map(|session| session.twin(clock::now()));
                    self.set_session(partner, twin);
                    self.terminal(partner, urmon).expect("an extra TCB").start(Work::Twin);
                }
                self.exchange(task, partner, absence, urmon);
            }
            Err(why) => self.terminal(task, urmon).expect("its own").remark(why),
        }
    }

    /// Gives the line of one TCB to another that has none.
    fn exchange(&mut self, from: TaskId, to: TaskId, absence: Option<Absence>, urmon: &mut Urmon) {
        let [giver, taker] =
            self.tcbs.get_disjoint_mut([from.index() - 1, to.index() - 1]).expect("two TCBs");
        core::mem::swap(&mut giver.line, &mut taker.line);
        (giver.absence, taker.absence) = (absence, None);
        (taker.automatic, taker.halted, taker.invited) = (giver.automatic, giver.halted, false);
        (giver.automatic, giver.halted) = (super::tcb::Automatic::Never, false);
        taker.last_request = clock::now();
        if let Some(screen) = taker.line.screen() {
            screen.spoil(Trouble::BAD_SCREEN);
            screen.exchange = Default::default();
        }
        let (device, is_session) = (taker.device(), taker.session.is_some());
        if taker.stage == Stage::Command {
            taker.stage = Stage::Prompt;
        }
        let is_asking =
            taker.running().is_some_and(|running| matches!(running.want, Some(Want::Line(_))));
        if let Ok(at) = self.devices.binary_search_by_key(&device, |entry| entry.0) {
            self.devices[at].1 = to;
        }
        self.terminal(from, urmon).expect("the giver").advance();
        let mut terminal = self.terminal(to, urmon).expect("the taker");
        if is_session
            && terminal.tcb.running().is_none_or(|running| running.want != Some(Want::Screen))
        {
            terminal.say(format_args!("*Session on TCB {}", to.0));
        }
        terminal.remark(if is_asking { "?" } else { "" });
    }

    /// Signs off the sessions that have been parked too long, and frees the terminals of callers
    /// who have not signed on if others could not get one. Says whether there is more to watch.
    pub fn review(&mut self, urmon: &mut Urmon, now: Timestamp) -> bool {
        let is_free = |display: bool| self.tcbs.iter().any(|tcb| tcb.line.is_free(display));
        let (crowded, mut watching) = ([!is_free(false), !is_free(true)], false);
        // The first line is spared: it is usually that of whoever started the system.
        let first = self.devices.first().map(|entry| entry.0);
        for task in self.tasks() {
            let mut terminal = self.terminal(task, urmon).expect("a terminal's task");
            let tcb = &mut *terminal.tcb;
            if let Some(Absence::Parked(until)) = tcb.absence {
                watching = true;
                if until <= now {
                    terminal.abandon();
                }
            } else if tcb.session.is_none()
                && tcb.line.can_hang_up()
                && Some(tcb.device()) != first
                && crowded[usize::from(tcb.line.screen().is_some())]
            {
                watching = true;
                if now.since(tcb.waiting_since) >= SIGN_ON_PATIENCE {
                    tcb.line.hang_up();
                    terminal.advance();
                }
            }
        }
        watching
    }
}
