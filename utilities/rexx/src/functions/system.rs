//! The functions that tell of the procedure and of the system.

use super::Arguments;
use crate::error::Outcome;
use crate::lexer::is_symbolic;
use crate::machine::Machine;
use crate::operators::flag;
use crate::variables::{Variable, is_constant};
use crate::{Text, text};
use alloc::format;
use chrono::{Datelike, NaiveDate, Timelike};

const MONTHS: &str =
    "January February March April May June July August September October November December";
const DAYS: &str = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday";

fn date(today: NaiveDate, form: u8) -> Text {
    let name = |names: &'static str, at: u32| names.split(' ').nth(at as usize).unwrap_or_default();
    let (year, month, day, month_name) =
        (today.year(), today.month(), today.day(), name(MONTHS, today.month0()));
    match form {
        b'B' => text(today.num_days_from_ce() - 1),
        b'D' => text(today.ordinal()),
        b'E' => text(format!("{day:02}/{month:02}/{:02}", year % 100)),
        b'M' => text(month_name),
        b'O' => text(format!("{:02}/{month:02}/{day:02}", year % 100)),
        b'S' => text(format!("{year}{month:02}{day:02}")),
        b'U' => text(format!("{month:02}/{day:02}/{:02}", year % 100)),
        b'W' => text(name(DAYS, today.weekday().num_days_from_monday())),
        _ => text(format!("{day} {month_name:.3} {year}")),
    }
}

fn time(machine: &mut Machine<'_>, form: u8) -> Text {
    let now = machine.host.now();
    let (hour, minute, second) = (now.hour(), now.minute(), now.second());
    match form {
        b'C' => {
            text(format!("{}:{minute:02}{}m", now.hour12().1, if hour < 12 { 'a' } else { 'p' }))
        }
        b'E' | b'R' => {
            let start = machine.frame.clock;
            machine.frame.clock = start.filter(|_| form == b'E').or(Some(now));
            let micros = start.and_then(|start| (now - start).num_microseconds());
            micros.map_or(text(0), |micros| {
                text(format!("{}.{:06}", micros / 1_000_000, micros % 1_000_000))
            })
        }
        b'H' => text(hour),
        b'L' => text(format!("{hour:02}:{minute:02}:{second:02}.{:06}", now.nanosecond() / 1000)),
        b'M' => text(hour * 60 + minute),
        b'S' => text(now.num_seconds_from_midnight()),
        _ => text(format!("{hour:02}:{minute:02}:{second:02}")),
    }
}

fn random(machine: &mut Machine<'_>, it: &Arguments<'_>) -> Outcome<Text> {
    let (first, second, seed) = (it.at_least(0, 0)?, it.at_least(1, 0)?, it.at_least(2, 0)?);
    let (least, most) = if it.values.len() == 1 {
        (0, first.unwrap_or(0))
    } else {
        (first.unwrap_or(0), second.unwrap_or(999))
    };
    let Some(span) = most.checked_sub(least) else {
        return it.wrong(1, "not be less than the first");
    };
    let state = seed
        .map(|seed| seed as u64)
        .or(machine.seed)
        .unwrap_or_else(|| machine.host.now().and_utc().timestamp_micros() as u64);
    // Knuth's multiplier for 64 bits, twice so that near seeds part.
    let step = |state: u64| {
        state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407)
    };
    let state = *machine.seed.insert(step(step(state)));
    Ok(text(least as u64 + (((state >> 32) * (span as u64 + 1)) >> 32)))
}

/// The variable that the first argument names. `None` inside for a constant.
fn variable(machine: &mut Machine<'_>, name: &[u8]) -> Option<Option<Variable>> {
    let is_symbol = !name.is_empty() && name.iter().all(|&c| is_symbolic(c));
    is_symbol.then(|| {
        (!is_constant(name)).then(|| machine.program.names.variable(&name.to_ascii_uppercase()))
    })
}

pub fn call(machine: &mut Machine<'_>, it: &Arguments<'_>) -> Outcome<Option<Text>> {
    let mut lines = machine.source.split_inclusive(|&c| c == b'\n');
    Ok(Some(match it.name {
        b"ARG" if it.values.is_empty() => text(machine.frame.arguments.len()),
        b"ARG" => match (
            machine.frame.arguments.get(it.required(0, it.place(0)?)?).cloned().flatten(),
            it.get(1),
        ) {
            (value, None) => value.unwrap_or_default(),
            (value, _) => flag(value.is_some() == (it.option(1, "EO")? == b'E')),
        },
        b"QUEUED" => text(machine.host.stacked()),
        b"USERID" => machine.host.userid(),
        b"ADDRESS" => text("MUSIC"),
        b"DATE" => date(machine.host.now().date(), it.option(0, "NBDEMOSUW")?),
        b"TIME" => time(machine, it.option(0, "NCEHLMRS")?),
        b"RANDOM" => random(machine, it)?,
        b"SOURCELINE" => match it.place(0)? {
            None => text(lines.count()),
            Some(at) => lines.nth(at).map_or_else(
                || it.wrong(0, "be a line's number"),
                |line| Ok(line.trim_ascii_end().into()),
            )?,
        },
        b"SYMBOL" => text(match variable(machine, it.text(0)?) {
            None => "BAD",
            Some(Some(variable)) if machine.get(&variable).is_ok() => "VAR",
            Some(_) => "LIT",
        }),
        b"VALUE" => match (variable(machine, it.text(0)?), it.get(1)) {
            (Some(Some(variable)), new) => {
                let old = machine.get(&variable).unwrap_or_else(|name| name);
                new.inspect(|&new| machine.set(&variable, Some(new.into())));
                old
            }
            (Some(None), None) => it.text(0)?.to_ascii_uppercase(),
            _ => return it.wrong(0, "be a variable's name"),
        },
        _ => return Ok(None),
    }))
}
