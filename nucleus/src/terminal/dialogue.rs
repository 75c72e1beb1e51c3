//! The dialogue at a terminal: prompts, the commands that need no job, and looking after the job.

use super::comand::Switch;
use super::comand::{self, Command, Program};
use super::dspool::{Glimpse, TooLong};
use super::session::Session;
use super::tcb::{Attention, Automatic, Running, Stage, Test, Want, Work};
use super::tcs::{LINE_TOO_LONG, Terminal};
use crate::arch::clock;
use crate::sched::urmon::{Cancel, Queue};
use core::fmt;
use music_abi::Ebcdic;
use music_abi::code::Options;
use music_abi::ebcdic::{Show, spells, split_word, trim};

impl Terminal<'_> {
    /// Takes one step in the dialogue, and says whether another may be due.
    #[inline(never)]
    pub(super) fn converse(&mut self) -> bool {
        match self.tcb.stage {
            _ if self.tcb.attention == Some(Attention::Announced) => self.end_attention(),
            Stage::Job(running) => self.attend(running),
            _ if self.tcb.is_off_due => {
                self.tcb.is_off_due = false;
                self.tcb.session.is_none() || self.start(Work::SignOff)
            }
            _ if self.tcb.leaving && self.tcb.session.is_some() => self.start(Work::SignOff),
            _ if self.tcb.leaving => {
                self.tcb.input.drop_lines(self.pool, usize::MAX);
                (self.tcb.leaving, self.tcb.stage) = (false, Stage::Prompt);
                true
            }
            _ if self.tcb.is_batch() => false,
            _ if !self.open || self.tcb.halted || !self.tcb.line.is_connected() => false,
            Stage::Prompt if self.tcb.automatic == Automatic::Due => {
                self.tcb.automatic = Automatic::Done;
                self.start(Work::Automatic)
            }
            Stage::Prompt if self.tcb.session.as_ref().is_some_and(|it| it.always().is_some()) => {
                self.tcb.attention.is_none() && self.start(Work::Always)
            }
            Stage::Prompt => {
                let (sign_on, is_on) = (*self.sign_on, self.tcb.session.is_some());
                let shown = if is_on {
                    self.say(format_args!("*Go"))
                } else {
                    self.say(format_args!("*{sign_on} SIGN ON."))
                };
                self.tcb.stage = if shown { Stage::Command } else { Stage::Prompt };
                shown
            }
            // With the spool empty, there is room for any answer.
            Stage::Command => {
                self.tcb.output.buffers() == 0 && self.tcb.input.lines() != 0 && self.obey()
            }
        }
    }

    #[cold]
    fn end_attention(&mut self) -> bool {
        let line = &mut Glimpse::default().0;
        if !self.tcb.leaving && self.tcb.input.peek(self.pool, 0, line).is_none() {
            return false;
        }
        (self.tcb.attention, self.tcb.invited) = (None, false);
        if spells(trim(line), "/TEST") {
            return self.ask_for_test();
        }
        self.tcb.input.drop_lines(self.pool, 1);
        match comand::parse(line) {
            Command::Switch(switch @ (Switch::Add | Switch::Next)) => {
                self.tcb.switch = self.tcb.session.is_some().then_some(switch);
            }
            // Without its slash it is more likely to be meant for the program.
            Command::SignOff if trim(line).first() != Some(&Ebcdic::of(b'/')) => {}
            command @ (Command::Cancel | Command::SignOff) if self.may_cancel(line) => {
                self.tcb.is_off_due = command == Command::SignOff;
                self.stop_job(Cancel::User);
                self.tcb.output.discard(self.pool);
                // If the job has ended meanwhile, its prompt has just been discarded.
                if self.tcb.running().is_none() {
                    self.say(format_args!("*Terminated"));
                    self.tcb.stage = Stage::Prompt;
                }
            }
            Command::SignOff => drop(self.say(format_args!("*This program cannot be cancelled"))),
            _ => {}
        }
        true
    }

    /// Obeys `/TEST`, which is the first line of the input spool, after attention.
    fn ask_for_test(&mut self) -> bool {
        match (self.tcb.running().map(|running| running.want), self.tcb.test) {
            // With the job over it is a command, and a program that is reading takes it itself.
            (None, _) | (Some(Some(Want::Line(_))), Test::Possible) => return true,
            (_, Test::Never) => drop(self.say(format_args!("*This program cannot be tested"))),
            _ => self.tcb.test = Test::Wanted,
        }
        self.tcb.input.drop_lines(self.pool, 1);
        true
    }

    fn may_cancel(&mut self, line: &[Ebcdic]) -> bool {
        self.tcb.session.as_mut().is_none_or(|session| session.cancel(line))
    }

    fn attend(&mut self, running: Running) -> bool {
        let has_screen = running.want == Some(Want::Screen) && self.is_ready_for_screen();
        let tcb = &mut *self.tcb;
        let has_line = tcb.input.lines() != 0 && tcb.attention.is_none();
        let queue = match running.want {
            Some(Want::Line(_)) if has_line => Some(Queue::Conversation),
            _ if has_screen => Some(Queue::Conversation),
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

    #[cold]
    fn look_for_cancel(&mut self) {
        let line = &mut Glimpse::default().0;
        let cancels = |n: &usize| {
            self.tcb.input.peek(self.pool, *n, line).is_some() && comand::is_cancel(line)
        };
        if let Some(n) = (0..self.tcb.input.lines()).find(cancels)
            && self.may_cancel(line)
        {
            self.tcb.input.drop_lines(self.pool, n + 1);
            self.stop_job(Cancel::User);
            self.tcb.flush = self.tcb.line.is_writing();
            if !self.tcb.flush {
                self.tcb.output.discard(self.pool);
            }
        }
    }

    pub(super) fn stop_job(&mut self, why: Cancel) -> bool {
        let running = self.tcb.running().filter(|running| running.work.is_program());
        running.map(|running| running.want = None).is_some_and(|()| {
            self.urmon.cancel(self.task, why, clock::now());
            true
        })
    }

    /// Obeys the first line of the input spool, or starts a job that will.
    #[inline(never)]
    fn obey(&mut self) -> bool {
        let line = &mut Glimpse::default().0;
        let taken = self.tcb.input.peek(self.pool, 0, line);
        comand::untab(line);
        let signed_on = self.tcb.session.is_some();
        let options = self.tcb.session.as_ref().map(Session::options).unwrap_or_default();
        let needs = |option: Options| options.contains(option);
        let answer: fmt::Arguments<'_> = match comand::parse(line) {
            _ if taken == Some(Err(TooLong)) => format_args!("{LINE_TOO_LONG}"),
            Command::SignOn(_) => return self.start(Work::Command),
            Command::Run(Program::File(_), _)
                if signed_on && needs(Options::EXEC) && !comand::is_named(line) =>
            {
                format_args!("*This userid must use /EXEC to run a file")
            }
            _ if needs(Options::SLASH) && comand::is_named(line) && !comand::has_slash(line) => {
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
            Command::Set(setting, argument) if signed_on => {
                return match self.set(setting, argument) {
                    Ok(()) => self.answer(None),
                    Err(why) if argument.is_empty() => self.answer(Some(format_args!("*{why}"))),
                    Err(why) => self.answer(Some(format_args!("*{why}: '{}'", Show(argument)))),
                };
            }
            Command::Switch(switch) if signed_on => {
                self.tcb.switch = Some(switch);
                return self.answer(None);
            }
            Command::Run(..) | Command::Set(..) | Command::Switch(_) => {
                let word = Show(split_word(line).0);
                return self
                    .answer(Some(format_args!("*Sign on with /ID and your userid before {word}")));
            }
        };
        self.answer(Some(answer))
    }

    /// Finishes a command that needed no job.
    fn answer(&mut self, text: Option<fmt::Arguments<'_>>) -> bool {
        self.tcb.input.drop_lines(self.pool, 1);
        self.tcb.stage = Stage::Prompt;
        text.is_none_or(|text| self.say(text))
    }

    /// Starts a job. No other step in the dialogue is then due.
    pub fn start(&mut self, work: Work) -> bool {
        let is_long = matches!(work, Work::Always | Work::Batch | Work::Reader);
        self.start_in(if is_long { Queue::Command } else { Queue::Trivial }, work)
    }

    /// Whether it has no job, and is not on its way to one.
    pub fn is_idle(&mut self) -> bool {
        self.tcb.running().is_none() && !self.tcb.leaving && !self.tcb.halted
    }

    fn start_in(&mut self, queue: Queue, work: Work) -> bool {
        self.tcb.stage = Stage::Job(Running { work, want: None, ticks: 0 });
        self.tcb.last_request = clock::now();
        self.urmon.start(self.task, queue, self.tcb.last_request);
        false
    }
}
