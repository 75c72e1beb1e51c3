//! TCS's side of a 3270: what to show next, and what each key does.

use super::comand;
use super::dspool::Typed;
use super::painter::{self, Painter, Status};
use super::printing::WRITE_LINE;
use super::tcb::{Attention, Stage, Want};
use super::tcs::Terminal;
use super::tm3270::*;
use crate::arch::clock;
use music_abi::ebcdic::{spells, trim, trim_end};
use music_abi::job::ReadOptions;
use music_abi::screen::{self, MAX_STREAM, Trouble, aid};
use music_abi::{Ebcdic, Text};
use music_users::password;

/// The ticks for which the answer to the query is awaited.
const QUERY_PATIENCE: u8 = 10;
/// The function keys that bring back earlier commands, unless they have been defined.
const RETRIEVE: [u8; 2] = [12, 24];
/// What a write needs after its last line of output.
const STREAM_MARGIN: usize = 400;

impl Terminal<'_> {
    /// Gives an idle display its next channel program, if it has one.
    #[inline(never)]
    pub(super) fn drive_display(&mut self) {
        let line = &mut *self.tcb.line;
        let has_key = line.has_line();
        let Some(screen) = line.screen() else { return };
        match (screen.mode, screen.exchange) {
            (Mode::New, _) => line.show(ERASE_WRITE_ALTERNATE, Purpose::Learning, &[KEEP_LOCKED]),
            (Mode::Erased, _) => line.fetch(READ_BUFFER, Purpose::Learning),
            (Mode::Measured, _) => line.show(WRITE_STRUCTURED, Purpose::Learning, &QUERY),
            (Mode::Asked(_), _) if has_key => line.fetch(READ_MODIFIED, Purpose::Learning),
            (Mode::Asked(_), _) | (_, Exchange::Over(_)) => {}
            (Mode::Full, Exchange::Waiting) if has_key => line.fetch(READ_MODIFIED, Purpose::Key),
            // A message waits until the user has finished with the program's screen.
            (Mode::Full, Exchange::Waiting) => {}
            (Mode::Form { sent: false } | Mode::Lines, _) if has_key => {
                line.fetch(READ_MODIFIED, Purpose::Key)
            }
            _ => self.paint(),
        }
    }

    /// Takes the end of a display's channel program, which has moved so many bytes if it was clean.
    #[inline(never)]
    pub(super) fn note_display(&mut self, moved: Option<usize>) {
        let Some(screen) = self.tcb.line.screen() else { return };
        if matches!(screen.purpose, Purpose::Key | Purpose::Answer)
            || matches!(screen.mode, Mode::Asked(_))
        {
            screen.stream.truncate(moved.unwrap_or(0));
        }
        match (screen.purpose, screen.mode, moved) {
            (Purpose::Learning, Mode::New, _) => screen.mode = Mode::Erased,
            (Purpose::Learning, Mode::Erased, _) => screen.measure(moved.unwrap_or(0)),
            (Purpose::Learning, Mode::Measured, Some(_)) => {
                screen.mode = Mode::Asked(QUERY_PATIENCE)
            }
            (Purpose::Learning, Mode::Measured, None) => screen.mode = Mode::Blank,
            (Purpose::Learning, ..) => screen.learn_colour(),
            (Purpose::Painting, ..) | (_, Mode::New, _) => {}
            (Purpose::Key, ..) => self.take_key(),
            // The job may have been cancelled meanwhile.
            _ if screen.exchange != Exchange::Started => {}
            (_, _, None) => screen.spoil(Trouble::IO_ERROR),
            (Purpose::Program { then_wait: true }, ..) => screen.exchange = Exchange::Waiting,
            (Purpose::Program { .. }, ..) => {
                screen.stream.clear();
                screen.exchange = Exchange::Over(Ok(()));
            }
            (Purpose::Answer | Purpose::Tidying, ..) => screen.exchange = Exchange::Over(Ok(())),
        }
    }

    /// Notes that a fraction of a second has passed, and says whether that must go on.
    pub(super) fn tick_display(&mut self, counts: bool) -> bool {
        let is_idle = self.tcb.line.is_idle();
        let Some(screen) = self.tcb.line.screen() else { return false };
        match (screen.mode, screen.deadline.filter(|_| screen.exchange == Exchange::Waiting)) {
            (Mode::Asked(0), _) if counts && is_idle => screen.mode = Mode::Blank,
            (Mode::Asked(left), _) if counts => screen.mode = Mode::Asked(left.saturating_sub(1)),
            (Mode::Asked(_), _) => {}
            (_, Some(time)) if counts && is_idle && time <= clock::now() => {
                screen.exchange = Exchange::Over(Err(Trouble::NO_DATA));
            }
            (_, deadline) => return deadline.is_some(),
        }
        true
    }

    fn paint(&mut self) {
        let wanted = self.tcb.wanted().filter(|_| self.tcb.input.lines() == 0);
        let running = self.tcb.running().copied();
        let (want, tcb) = (running.and_then(|running| running.want), &mut *self.tcb);
        let Some(screen) = tcb.line.screen() else { return };
        let hidden = wanted.is_some_and(|options| options.contains(ReadOptions::HIDDEN));
        let has_output = tcb.output.buffers() != 0;
        if tcb.session.is_none() && !tcb.leaving && !tcb.halted && self.open {
            // Until the outcome is known, what signing on prints is kept for the form or the page.
            match (tcb.stage, want) {
                (Stage::Command, _)
                    if wanted.is_some() && screen.mode != (Mode::Form { sent: false }) =>
                {
                    return self.paint_form();
                }
                (_, Some(Want::Line(_))) if hidden && !screen.password.is_empty() => {
                    tcb.output.discard(self.pool);
                    tcb.input.push(self.pool, &screen.password);
                    return screen.forget_password();
                }
                (Stage::Job(_), Some(_)) => {}
                _ if screen.mode == (Mode::Form { sent: false }) => {
                    return tcb.output.discard(self.pool);
                }
                _ => return,
            }
        }
        screen.forget_password();
        if screen.mode == Mode::Full && !has_output && wanted.is_none() {
            return;
        }

        let (size, is_new) = (screen.size, screen.mode != Mode::Lines);
        let mut painter = Painter { stream: &mut screen.stream, size };
        painter.stream.clear();
        painter.stream.extend([KEEP_LOCKED]);
        if is_new {
            painter.frame();
            (screen.position, screen.unseen, screen.status, screen.input) = (0, false, None, None);
        }
        let (columns, mut is_full) = (u16::from(size.columns), false);
        while tcb.attention.is_none() && painter.stream.len() < MAX_STREAM - STREAM_MARGIN {
            let Some(piece) = tcb.output.pieces(self.pool).next() else { break };
            let length = piece.text.len() as u16;
            if core::mem::take(&mut screen.turning)
                || screen.position + length > painter::page_end(size)
            {
                is_full = screen.unseen;
                if is_full {
                    break;
                }
                painter.erase_page();
                screen.position = 0;
            }
            painter.text(screen.position, piece.text);
            screen.position += length;
            if piece.command == WRITE_LINE {
                screen.position = screen.position.next_multiple_of(columns);
            }
            // Neither a command's echo nor this is worth stopping a full-screen program for.
            screen.unseen |= !core::mem::take(&mut tcb.echoing)
                && !spells(Ebcdic::slice(piece.text), "*In Progress");
            let characters = tcb.output.written(self.pool, 1);
            tcb.session.iter_mut().for_each(|session| session.count_characters(characters));
        }
        let status = match (wanted, want) {
            _ if tcb.attention.is_some() => Status::Attention,
            _ if is_full => Status::More,
            _ if tcb.output.buffers() != 0 => Status::Working { at_length: false },
            (_, Some(Want::Screen)) if screen.unseen => Status::More,
            (Some(_), _) => Status::Reading { hidden },
            _ => Status::Working { at_length: running.is_some_and(|running| running.is_overdue()) },
        };
        if screen.input != Some(hidden) {
            let recalled =
                screen.history.oldest_ordered().rev().nth(screen.retrieved.wrapping_sub(1));
            painter.input_field(hidden, recalled.filter(|_| !hidden).map_or(&[], |line| line));
            screen.input = Some(hidden);
        }
        if screen.status.replace(status) != Some(status) {
            painter.status(status);
        }
        if painter.stream.len() > 1 {
            painter.stream[0] =
                if status == (Status::Working { at_length: false }) { KEEP_LOCKED } else { UNLOCK };
            screen.mode = Mode::Lines;
            let command = if is_new { screen.erase } else { WRITE };
            tcb.line.send(command, Purpose::Painting);
        }
    }

    fn paint_form(&mut self) {
        let tcb = &mut *self.tcb;
        let Some(screen) = tcb.line.screen() else { return };
        screen.forget_user();
        screen.stream.clear();
        screen.stream.extend([UNLOCK]);
        let mut painter = Painter { stream: &mut screen.stream, size: screen.size };
        let (mut position, columns) = (painter.form(), u16::from(screen.size.columns));
        while let Some(piece) = { tcb.output.pieces(self.pool).next() } {
            if position + piece.text.len() as u16 <= painter::page_end(screen.size) {
                painter.text(position, piece.text);
                position = (position + piece.text.len() as u16).next_multiple_of(columns);
            }
            tcb.output.written(self.pool, 1);
        }
        let erase = screen.erase;
        screen.mode = Mode::Form { sent: false };
        tcb.line.send(erase, Purpose::Painting);
    }

    fn take_key(&mut self) {
        let Some(screen) = self.tcb.line.screen() else { return };
        let key = screen.stream.first().copied().unwrap_or(0);
        let is_attention = key == aid::PA1 || key == aid::TEST_REQUEST;
        if screen.mode == Mode::Full {
            if is_attention || screen.exchange != Exchange::Waiting {
                // The program finds out when the user lets it go on, perhaps at another terminal.
                (screen.mode, screen.exchange) = (Mode::Blank, Exchange::None);
                return self.raise_attention();
            } else if screen.erases_input {
                screen.exchange = Exchange::Started;
                return self.tcb.line.send(ERASE_UNPROTECTED, Purpose::Tidying);
            }
            screen.exchange = Exchange::Over(Ok(()));
            return;
        }
        let (mut line, [userid, password]) = (Typed::new(), painter::form_fields(screen.size));
        let is_form = matches!(screen.mode, Mode::Form { .. });
        for (position, text) in screen::fields(screen.stream.get(3..).unwrap_or_default()) {
            let text = trim_end(Ebcdic::slice(text)).iter().copied().filter(|c| c.is_graphic());
            if is_form && position == password {
                screen.password = text.take(screen.password.capacity()).collect();
            } else if !is_form || position == userid {
                line = text.take(line.capacity() / 2).collect();
            }
        }
        screen.stream.fill(0);
        if is_form {
            screen.mode = Mode::Form { sent: true };
            if key == aid::ENTER && !trim(&line).is_empty() {
                let prefix: &[Ebcdic] =
                    if comand::has_slash(&line) { &[] } else { &Text::<4>::of("/ID").0 };
                self.tcb
                    .input
                    .push(self.pool, &prefix.iter().chain(&line).copied().collect::<Typed>());
            }
        } else if is_attention {
            (screen.status, screen.input) = (None, None);
            self.raise_attention();
        } else {
            self.take_line(key, &mut line);
        }
        line.fill(Ebcdic::BLANK);
        core::hint::black_box(&line);
    }

    fn take_line(&mut self, key: u8, line: &mut Typed) {
        let tcb = &mut *self.tcb;
        let Some(screen) = tcb.line.screen() else { return };
        let (was, hidden) = (screen.status.take(), screen.input.take() == Some(true));
        let back = core::mem::take(&mut screen.retrieved);
        let function =
            aid::function_key(key).map(|number| (number, &screen.keys[usize::from(number) - 1]));
        match function {
            _ if key == aid::CLEAR => return screen.mode = Mode::Blank,
            Some((number, text)) if text.is_empty() && RETRIEVE.contains(&number) => {
                return screen.retrieved = back % screen.history.len().max(1) + 1;
            }
            Some((_, text)) if !text.is_empty() && !hidden => {
                let blank = (!line.is_empty()).then_some(&Ebcdic::BLANK);
                *line = text.iter().chain(blank).chain(line.iter()).copied().collect();
            }
            _ if key == aid::ENTER => {}
            // Any other key only unlocks the keyboard.
            _ => return screen.input = Some(hidden),
        }
        (screen.unseen, screen.turning) = (false, was == Some(Status::More));
        let is_wanted = matches!(was, Some(Status::Reading { .. } | Status::Attention));
        if line.is_empty() && !is_wanted || !tcb.input.has_room(self.pool) {
            return;
        }
        let is_cancel = was == Some(Status::More) && comand::is_cancel(line);
        if is_cancel {
            tcb.input.drop_lines(self.pool, usize::MAX);
            tcb.attention = Some(Attention::Announced);
        }
        tcb.input.push(self.pool, line);
        if hidden || line.is_empty() || is_cancel {
            return;
        }
        // A line with a password is shown without it, and cannot be retrieved.
        if password::secrets(line).next().is_some() {
            password::conceal(line);
        } else if let Ok(line) = Remembered::from_slice(line)
            && screen.history.recent() != Some(&line)
        {
            screen.history.write(line);
        }
        tcb.echoing = tcb.output.buffers() == 0 && tcb.output.put(self.pool, line).is_none();
    }

    fn raise_attention(&mut self) {
        if self.tcb.running().is_some() || self.tcb.output.buffers() != 0 {
            self.tcb.input.drop_lines(self.pool, usize::MAX);
            self.tcb.attention = Some(Attention::Announced);
        }
    }
}
