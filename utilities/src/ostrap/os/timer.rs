//! Time and events: TIME, STIMER, TTIMER, WAIT and POST.
//!
//! Nothing interrupts a program here. A timer's exit is entered at the first SVC after its time, or
//! while the program waits.

use super::exits::Frame;
use super::{ADDRESS, Answer, DONE, Program};
use crate::ostrap::end::{Step, abend};
use chrono::{Datelike, NaiveDateTime, Timelike};
use core::time::Duration;
use music_rt::job;
use music_rt::prelude::*;

/// The bit of an event control block that says that its event has happened.
const POSTED: u32 = 1 << 30;
const HUNDREDTH: u64 = 10_000;
const DAY: u64 = 24 * 360_000 * HUNDREDTH;
/// OS's timer units in a hundredth of a second.
const UNITS: u64 = 384;

/// What STIMER has set.
#[derive(Clone, Copy)]
pub struct Timer {
    /// Whether it counts the program's CPU time, and not real time.
    is_task: bool,
    /// In microseconds of that clock.
    due: u64,
    exit: u32,
}

fn clock(is_task: bool) -> u64 {
    let info = job::info();
    if is_task { info.cpu_micros.get() } else { info.now.micros() }
}

impl Timer {
    fn left(self) -> u64 {
        self.due.saturating_sub(clock(self.is_task))
    }
}

fn since_midnight(now: NaiveDateTime) -> u64 {
    u64::from(now.num_seconds_from_midnight()) * 1_000_000 + u64::from(now.nanosecond() / 1000)
}

/// A number's decimal digits, four bits each.
fn packed(number: u32) -> u32 {
    (0..8).map(|place| (number / 10_u32.pow(place) % 10) << (4 * place)).sum()
}

/// The digits of a date in the form YYYYDDD, MMDDYYYY, DDMMYYYY or YYYYMMDD, counting from 1.
fn date(now: NaiveDateTime, form: u32) -> u32 {
    let (year, month, day): (u32, u32, u32) = (now.year() as u32, now.month(), now.day());
    packed(match form {
        1 => year * 1000 + now.ordinal(),
        2 => (month * 100 + day) * 10_000 + year,
        3 => (day * 100 + month) * 10_000 + year,
        _ => (year * 100 + month) * 100 + day,
    })
}

pub fn sleep(micros: u64) {
    job::delay(Duration::from_millis(micros.div_ceil(1000)));
}

impl Program {
    /// TIME. R0 gets the time in the unit that R1 names, or R0 addresses a doubleword for it. R1 gets
    /// the date, as `0CYYDDDF`; but if R1 names a form for that too, R0 addresses 16 bytes for both.
    pub(super) fn time(&mut self, unit: u32, area: u32) -> Step<Answer> {
        let stamp = job::info().now;
        let now: NaiveDateTime = stamp.civil();
        let hundredths: u32 = (since_midnight(now) / HUNDREDTH) as u32;
        let decimal: u32 = packed((now.hour() * 100 + now.minute()) * 10_000 + hundredths % 6000);
        // The first three units fit in the first word.
        let time: u64 = match unit & 7 {
            0 => u64::from(hundredths * UNITS as u32) << 32,
            1 => u64::from(hundredths) << 32,
            2 => {
                u64::from(decimal) << 32 | u64::from(packed(now.nanosecond() / 1000 % 10_000)) << 16
            }
            3 => since_midnight(now) << 12,
            _ => stamp.tod(),
        };
        if let form @ 1..=4 = unit >> 4 {
            return self
                .write_words(area, &[(time >> 32) as u32, time as u32, date(now, form), 0])
                .map(|()| DONE);
        }
        if unit & 7 < 3 {
            self.cpu.registers[0] = (time >> 32) as u32;
        } else {
            self.write(area, &time.to_be_bytes())?;
        }
        self.cpu.registers[1] =
            packed((now.year() as u32 - 1900) * 1000 + now.ordinal()) << 4 | 0xF;
        Ok(DONE)
    }

    /// The microseconds at an address, in the form that this half of STIMER's first byte names.
    pub(super) fn interval(&self, form: u32, at: u32) -> Step<u64> {
        // The last digit may have a sign, as UNPK leaves it.
        let last = || Ok(char::from(b'0' + self.bytes::<1>(at + 7)?[0] % 16));
        let decimal = || match format!("{}{}", self.text(at, 7)?, last()?).parse::<u64>() {
            Ok(it) => {
                Ok(((it / 1_000_000 * 60 + it / 10_000 % 100) * 6000 + it % 10_000) * HUNDREDTH)
            }
            Err(_) => abend("S12F", "STIMER's time is not HHMMSSth"),
        };
        match form {
            0 => Ok(u64::from(self.word(at)?) * HUNDREDTH / UNITS),
            1 => Ok(u64::from(self.word(at)?) * HUNDREDTH),
            2 => Ok(u64::from_be_bytes(self.bytes(at)?) >> 12),
            3 => decimal(),
            // A time of day.
            _ => Ok((decimal()? + DAY - since_midnight(job::info().now.civil())) % DAY),
        }
    }

    /// STIMER. R0 has the interval's form, whether it is TASK, WAIT or REAL, and the exit.
    pub(super) fn set_timer(&mut self, r0: u32, at: u32) -> Step<Answer> {
        let (micros, kind): (u64, u32) = (self.interval(r0 >> 28 & 7, at)?, r0 >> 24 & 3);
        let is_task: bool = kind == 0;
        self.os.timer = Some(Timer { is_task, due: clock(is_task) + micros, exit: r0 & ADDRESS });
        if kind == 1 {
            self.os.timer = None;
            sleep(micros);
        }
        Ok(Answer::Nothing)
    }

    /// TTIMER: what is left, in R0 or in the doubleword that R0 addresses.
    pub(super) fn test_timer(&mut self, options: u32, area: u32) -> Step<Answer> {
        const CANCEL: u32 = 1;
        const MICROSECONDS: u32 = 2;
        let left: u64 = self.os.timer.map_or(0, Timer::left);
        self.os.timer.take_if(|_| options & CANCEL != 0);
        if options & MICROSECONDS == 0 {
            self.cpu.registers[0] = (left * UNITS / HUNDREDTH).try_into().unwrap_or(u32::MAX);
        } else {
            self.write(area, &(left << 12).to_be_bytes())?;
        }
        Ok(DONE)
    }

    /// Enters the timer's exit, if its time has come.
    pub fn check_timer(&mut self) -> Step {
        let is_due = |it: &mut Timer| it.exit != 0 && !self.os.exits.is_in_exit() && it.left() == 0;
        if let Some(timer) = self.os.timer.take_if(is_due) {
            self.interrupt(Frame::Timer, timer.exit)?;
            self.cpu.registers[13] = self.exit_save_area()?;
        }
        Ok(())
    }

    pub(super) fn post(&mut self, block: u32, code: u32) -> Step {
        self.write_words(block, &[POSTED | code & (POSTED - 1)])
    }

    /// WAIT. R1 addresses an ECB; or if negative, a list of which R0 must be posted.
    pub(super) fn wait(&mut self, count: u32, r1: u32) -> Step<Answer> {
        let (blocks, count): (Vec<u32>, u32) = match r1 as i32 {
            ..0 if r1 >> 24 == 0xFF => (self.list(r1.wrapping_neg())?, count & 0xFF),
            _ => (vec![r1], 1),
        };
        let words: Vec<u32> = blocks.into_iter().map(|it| self.word(it)).collect::<Step<_>>()?;
        if words.iter().filter(|&&word| word & POSTED != 0).count() >= count as usize {
            return Ok(Answer::Nothing);
        }
        match self.os.timer.filter(|it| !it.is_task && it.exit != 0 && !self.os.exits.is_in_exit())
        {
            Some(timer) => sleep(timer.left()),
            None => {
                return abend("S522", "WAIT would never end, since nothing else can post the ECB");
            }
        }
        // After the exit, the program asks again.
        self.cpu.address = self.cpu.last;
        Ok(Answer::Kept)
    }
}
