//! RTM, the response time monitor.

use super::{ratio, status};
use crate::calendar::clock_with_seconds;
use crate::program::{self, Outcome, Statements};
use chrono::{Datelike, Days, NaiveDate};
use core::time::Duration;
use music_abi::Text;
use music_abi::file::Format;
use music_abi::monitor::{Queue, Wait, wait};
use music_abi::time::Timestamp;
use music_abi::user::Privileges;
use music_rt::files::{self, Attributes, File};
use music_rt::monitor::rows;
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::{job, usage};

/// URMON's queues that make up each of the manual's four types of request.
const TYPES: [&[&str]; 4] =
    [&["COMMAND"], &["TRIVIAL"], &["CONVERSATION", "RESUMED"], &["SECOND", "FULL"]];
const RECORD: u16 = 85;

struct Sample {
    time: Timestamp,
    /// For each type, the requests and the microseconds that they waited.
    requests: [(u32, u64); 4],
    idle: u64,
}

fn sample() -> Sample {
    let queues: Vec<Queue> = rows().collect();
    let total = |names: &[&str]| {
        let chosen = queues.iter().filter(|queue| names.contains(&queue.name.to_string().as_str()));
        chosen.fold((0_u32, 0), |sum, queue| {
            (sum.0.wrapping_add(queue.served.get()), sum.1 + queue.waited.get())
        })
    };
    let idle =
        rows().find(|kind: &Wait| kind.address == wait::IDLE).map_or(0, |kind| kind.time.get());
    Sample { time: job::info().now, requests: TYPES.map(total), idle }
}

/// A value in so many columns, or asterisks if it does not fit.
fn field(value: impl ToString, width: usize) -> String {
    let text = value.to_string();
    if text.len() > width { "*".repeat(width) } else { format!("{text:>width$}") }
}

fn record(first: &Sample, last: &Sample, users: u16) -> String {
    let mut line = clock_with_seconds(last.time).replace(':', ".") + &field(users, 4);
    for (now, before) in last.requests.iter().zip(first.requests) {
        let count = now.0.wrapping_sub(before.0);
        line += &(field(count, 6)
            + &field(ratio(now.1 - before.1, u64::from(count) * 1_000_000, 3), 7));
    }
    let period = last.time.micros() - first.time.micros();
    // The two fields for VM are zero, as the manual has them without it.
    line + "   0.00   0.00"
        + &field(ratio(100 * period.saturating_sub(last.idle - first.idle), period, 2), 7)
}

fn new_name(day: NaiveDate) -> String {
    format!("$MON:RTM.{}{:02}{:02}", day.year(), day.month(), day.day())
}

pub fn rtm() -> Outcome {
    let page = usage!("rtm");
    let mut statements = Statements::open(page)?;
    program::require(page, &[Privileges::CREAD])?;
    let (mut minutes, mut by_date, mut keep): (u32, bool, u32) = (10, false, 0);
    let mut list = Namelist::of(page)
        .with("PERIOD", &mut minutes)
        .with("NEWNAM", &mut by_date)
        .with("KEEP", &mut keep);
    while !statements.are_typed() && statements.parameters(&mut list)? {}
    drop(list);
    if !(1..=1440).contains(&minutes) {
        return Err("PERIOD is from 1 to 1440 minutes".into());
    }
    job::enqueue(Text::of("RTM")).or(Err("RTM is already running"))?;
    let append = |time: Timestamp, line: &str| -> Outcome {
        let day = time.civil().date();
        let name = if by_date {
            new_name(day)
        } else {
            format!("$MON:R{:02}{:03}", day.year() % 100, day.ordinal())
        };
        let mut file = File::append(&name, &Attributes::new(Format::FC, RECORD))?;
        file.write_line(line)?;
        file.close()?;
        if let Some(oldest) =
            day.checked_sub_days(Days::new(keep.into())).filter(|_| by_date && keep != 0)
        {
            let names = files::names("$MON:RTM.????????")?.into_iter().map(|name| name.to_string());
            names
                .filter(|name| *name < new_name(oldest))
                .try_for_each(|name| files::purge(&name))?;
        }
        Ok(())
    };
    let mut first = sample();
    append(first.time, &format!("* RTM STARTED; SYSTEM LOADED {}", status()?.ipl))?;
    let mut unwritten: Vec<(Timestamp, String)> = Vec::new();
    loop {
        job::delay(Duration::from_secs(u64::from(minutes) * 60));
        let last = sample();
        unwritten.push((last.time, record(&first, &last, status()?.users.get())));
        // Someone may be reading the file; its lines then wait for the next period.
        let written =
            unwritten.iter().take_while(|(time, line)| append(*time, line).is_ok()).count();
        unwritten.drain(..written);
        first = last;
    }
}
