//! Printing and punching a job's output.
//!
//! A listing lies between two separator pages, and a deck of cards follows one that counts them.

use super::{Place, give_up, update};
use crate::arch::channel::DeviceAddr;
use crate::files::{spool, tape};
use crate::job::{Abend, Job};
use crate::sched::urmon::Cancel;
use crate::terminal::printing::make_printable;
use core::fmt;
use core::time::Duration;
use music_abi::batch::{COLUMNS, Flags, JobRecord, PRINT_WIDTH, Route, SEPARATOR};
use music_abi::code::Refusal;
use music_abi::ebcdic::{Line, spells};
use music_abi::{Ebcdic, Text};
use music_volume::UnitRecord;
use zerocopy::IntoBytes;

const PUNCH: u8 = 0x01;
const SKIP_TO_NEW_PAGE: u8 = 0x8B;

/// Why printing has stopped.
enum Stop {
    /// The device needs the operator.
    NotReady(DeviceAddr),
    /// The system is shutting down.
    Later,
}

/// The printer. A line is held until the next shows how far the paper must move after it.
struct Printer {
    device: DeviceAddr,
    held: Option<Text<PRINT_WIDTH>>,
}

fn send(job: &mut Job, device: DeviceAddr, command: u8, bytes: &mut [u8]) -> Result<(), Stop> {
    job.take_turn();
    let ending = tape::execute(job, device, command, bytes);
    ending.filter(|ending| !ending.is_not_ready).map(drop).ok_or(Stop::NotReady(device))
}

impl Printer {
    fn put(
        &mut self,
        job: &mut Job,
        route: Route,
        next: Option<Text<PRINT_WIDTH>>,
    ) -> Result<(), Stop> {
        let Some(mut line) = core::mem::replace(&mut self.held, next) else { return Ok(()) };
        let write_and_move = match route {
            Route::OVER => 0x01,
            Route::DOUBLE => 0x11,
            Route::TRIPLE => 0x19,
            _ => 0x09,
        };
        make_printable(line.as_mut_bytes());
        let length = line.trimmed().len().max(1);
        send(job, self.device, write_and_move, &mut line.as_mut_bytes()[..length])?;
        // A skip from a page's first line would not move the paper, so it comes after a space.
        if route == Route::PAGE {
            send(job, self.device, SKIP_TO_NEW_PAGE, &mut [0])
        } else {
            Ok(())
        }
    }

    fn say(&mut self, job: &mut Job, route: Route, text: fmt::Arguments<'_>) -> Result<(), Stop> {
        self.put(job, route, Text::pad(&Line::<PRINT_WIDTH>::format(text)).ok())
    }
}

/// Prints a job's output, and notes that it has been.
#[inline(never)]
pub fn print_job(job: &mut Job, place: Place) {
    let Some(device) = job.system().spam.device(UnitRecord::Printer) else {
        job.system().spam.can_print = false;
        return job.system().spam.batch.is_due = true;
    };
    let Ok(record) = place.0.read(job) else { return give_up(job, place) };
    let is_open = record.has(Flags::HAS_OUTPUT) && spool::reopen(job, place.0).is_ok();
    let printed = punch(job, &record, is_open).and_then(|()| list(job, device, &record, is_open));
    spool::abandon(job);
    job.system().spam.batch.is_due = true;
    let is_whole = match printed {
        Ok(is_whole) => is_whole,
        Err(Stop::Later) => return,
        Err(Stop::NotReady(device)) => {
            job.system().spam.can_print = false;
            return log::warn!("{device} IS NOT READY: OUTPUT IS HELD UNTIL IT IS");
        }
    };
    let note = &mut |_: &mut Job, record: &mut JobRecord| {
        record.set(Flags::TO_PRINT, false);
        record.set(Flags::PRINTED, is_whole);
        Ok(())
    };
    loop {
        match update(job, place, note) {
            Err(Refusal::Changed) => drop(job.doze(Duration::from_millis(10))),
            Err(Refusal::Unreadable) => break give_up(job, place),
            _ => break,
        }
    }
    log::info!("JOB {} PRINTED", record.number);
}

fn punch(job: &mut Job, record: &JobRecord, is_open: bool) -> Result<(), Stop> {
    let cards = record.output.cards_punched.get();
    let device = job.system().spam.device(UnitRecord::Punch);
    let Some(device) = device.filter(|_| is_open && cards != 0) else { return Ok(()) };
    let head = Line::<COLUMNS>::format(format_args!("{SEPARATOR}{} CARDS {cards}", record.number));
    send(job, device, PUNCH, Text::<COLUMNS>::pad(&head).unwrap_or_default().as_mut_bytes())?;
    let mut left = cards;
    while let Ok(Some((route, mut card))) = spool::read_output(job) {
        if route == Route::PUNCH {
            left = left.saturating_sub(1);
            send(job, device, PUNCH, &mut card.as_mut_bytes()[..COLUMNS])?;
        }
    }
    // The count must hold even if the output is damaged.
    (0..left)
        .try_for_each(|_| send(job, device, PUNCH, Text::<COLUMNS>::BLANK.clone().as_mut_bytes()))
}

/// Says whether all of the output could be printed.
fn list(
    job: &mut Job,
    device: DeviceAddr,
    record: &JobRecord,
    is_open: bool,
) -> Result<bool, Stop> {
    let JobRecord { number, userid, name, submitted, ended, output, remark, .. } = *record;
    let mut printer = Printer { device, held: None };
    printer.say(job, Route::PAGE, format_args!("{SEPARATOR}{number} START {userid} {name}"))?;
    printer.say(
        job,
        Route::DOUBLE,
        format_args!("SUBMITTED {submitted}, CLASS {}", record.class),
    )?;
    let (mut is_first, mut is_whole) = (true, is_open || !record.has(Flags::HAS_OUTPUT));
    while is_open && is_whole {
        match (job.check_cancel(), spool::read_output(job)) {
            (Err(Abend::Cancelled(Cancel::SignOff)), _) => return Err(Stop::Later),
            (Err(_), _) | (_, Err(_)) => is_whole = false,
            (_, Ok(None)) => break,
            (_, Ok(Some((Route::PUNCH, _)))) => {}
            (_, Ok(Some((route, mut line)))) => {
                // A tab prints as a blank, so the line is looked at as it will be printed.
                make_printable(line.as_mut_bytes());
                if spells(&line.0[..SEPARATOR.len()], SEPARATOR) {
                    line.0.rotate_right(1);
                    line.0[0] = Ebcdic::BLANK;
                }
                let route = if core::mem::take(&mut is_first) { Route::PAGE } else { route };
                printer.put(job, route, Some(line))?;
            }
        }
    }
    let (code, colon) =
        (record.return_code.get() as i32, if remark.is_blank() { "" } else { ": " });
    printer.say(
        job,
        Route::PAGE,
        format_args!("{SEPARATOR}{number} END RETURN CODE {code}{colon}{remark}"),
    )?;
    let (units, hundredths) = (record.used.get() / 1_000_000, record.used.get() / 10_000 % 100);
    let (read, lines, punched) = (output.cards_read, output.lines, output.cards_punched);
    let cut = if is_whole { "" } else { "; NOT ALL COULD BE PRINTED" };
    printer.say(job, Route::DOUBLE, format_args!(
        "ENDED {ended}, {units}.{hundredths:02} SERVICE UNITS, {read} CARDS READ, {lines} LINES, {punched} CARDS PUNCHED{cut}"
    ))?;
    printer.put(job, Route::PAGE, None).map(|()| is_whole)
}
