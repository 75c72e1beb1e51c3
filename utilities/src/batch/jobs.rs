//! JOBS, OUTPUT, CANCEL and BSTATUS.

use crate::calendar::clock_with_seconds;
use crate::program::{self, Failures, Outcome, dollars};
use core::time::Duration;
use music_abi::Ebcdic;
use music_abi::batch::{COLUMNS, Flags, JobNumber, JobRecord, Operation, Route, State};
use music_abi::code::Refusal;
use music_abi::ebcdic::trim_end;
use music_abi::file::{Attributes, Format};
use music_abi::user::Privileges;
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::{batch, job, terminal, usage};

fn number(word: &str) -> Result<JobNumber, String> {
    word.parse::<u32>()
        .map(|number| JobNumber(number.into()))
        .map_err(|_| format!("{word} is not a job's number"))
}

fn explain(number: JobNumber, why: Refusal) -> String {
    match why {
        Refusal::NotFound => format!("You have no job {number}"),
        _ => format!("Job {number}: {why}"),
    }
}

fn about(operation: Operation, number: JobNumber) -> Result<JobRecord, String> {
    batch::about(operation, number).map_err(|why| explain(number, why))
}

/// The jobs in order: everybody's, or the user's own.
fn all(operation: Operation) -> impl Iterator<Item = Result<JobRecord, Refusal>> {
    let next = move |after: JobNumber| {
        Some(batch::about(operation, after)).filter(|job| job.err() != Some(Refusal::NotFound))
    };
    core::iter::successors(next(JobNumber::default()), move |last| next(last.as_ref().ok()?.number))
}

/// Fails in batch, which runs one job at a time.
pub fn may_wait() -> Outcome {
    if job::info().is_batch == 0 {
        Ok(())
    } else {
        Err("A batch job cannot wait for another".into())
    }
}

pub fn await_end(number: JobNumber) -> Outcome<JobRecord> {
    let mut pause = Duration::from_millis(20);
    loop {
        match about(Operation::GET, number)? {
            record if record.state == State::ENDED => return Ok(record),
            _ => job::delay(pause),
        }
        pause = Duration::from_secs(1).min(pause * 2);
    }
}

fn ending(record: &JobRecord) -> String {
    let colon = if record.remark.is_blank() { "" } else { ": " };
    format!("return code {}{colon}{}", record.return_code.get() as i32, record.remark)
}

fn units(record: &JobRecord) -> String {
    dollars(record.used.get() / 10_000)
}

fn each_line(record: &JobRecord, mut take: impl FnMut(Route, &[Ebcdic]) -> Outcome) -> Outcome {
    if record.has(Flags::HAS_OUTPUT) {
        let mut file = batch::output(record.number).map_err(|why| explain(record.number, why))?;
        while let Some(line) = file.read_record()? {
            line.split_first().map_or(Ok(()), |(route, text)| take(Route(route.0), text))?;
        }
    }
    Ok(())
}

/// Shows what a job has printed, and gives its return code.
pub fn show(record: &JobRecord) -> Outcome<u32> {
    each_line(record, |route, text| {
        if route != Route::PUNCH {
            terminal::print(route, trim_end(text));
        }
        Ok(())
    })?;
    println!("*Job {} ended with {}", record.number, ending(record));
    Ok(record.return_code.get())
}

fn save(record: &JobRecord, name: &str, cards: bool, replace: bool) -> Outcome {
    let attributes = if cards {
        Attributes::new(Format::FC, COLUMNS as u16)
    } else {
        Attributes::new(Format::VC, 0)
    };
    let mut file =
        if replace { File::replace(name, &attributes) } else { File::create(name, &attributes) }?;
    each_line(record, |route, text| {
        if (route == Route::PUNCH) == cards {
            (0..route.empty_lines()).try_for_each(|_| file.write_record(&[]))?;
            file.write_record(trim_end(text))?;
        }
        Ok(())
    })?;
    Ok(file.close()?)
}

pub fn output() -> Outcome {
    let typed = usage!("output").operands()?;
    let number = match typed.get("number") {
        Some(word) => number(word)?,
        None => all(Operation::NEXT_OWN).last().ok_or("You have no jobs")??.number,
    };
    let record = if typed.has("WAIT") {
        may_wait().and_then(|()| await_end(number))?
    } else {
        about(Operation::GET, number)?
    };
    if record.state != State::ENDED {
        return Err(format!("Job {number} has not ended; OUTPUT {number} WAIT waits for it").into());
    } else if typed.has("PRINT") && typed.has("PURGE") {
        return Err("PRINT and PURGE do not go together".into());
    }
    for (row, cards) in [("FILE", false), ("CARDS", true)] {
        typed.get(row).map_or(Ok(()), |name| save(&record, name, cards, typed.has("REPLACE")))?;
    }
    for (row, operation, done) in [
        ("PRINT", Operation::PRINT, "will be printed"),
        ("PURGE", Operation::PURGE, "has been purged"),
    ] {
        if typed.has(row) {
            about(operation, number)?;
            println!("Job {number} {done}");
        }
    }
    if !["FILE", "CARDS", "PRINT", "PURGE"].iter().any(|row| typed.has(row)) {
        show(&record)?;
    }
    Ok(())
}

pub fn list() -> Outcome {
    let operation =
        if usage!("jobs").operands()?.has("ALL") { Operation::NEXT } else { Operation::NEXT_OWN };
    let mut is_first = true;
    for record in all(operation) {
        let record @ JobRecord { number, userid, name, class, submitted, .. } = record?;
        if core::mem::take(&mut is_first) {
            println!("  JOB USERID   NAME     CLASS SUBMITTED STATE");
        }
        let state = match record.state {
            State::WAITING => "Waiting".into(),
            State::PAUSED => format!("Waiting for the operator: {}", record.remark),
            State::RUNNING => format!("Running, {} service units", units(&record)),
            _ => format!(
                "{}, {}",
                if record.has(Flags::PRINTED) { "Printed" } else { "Ended" },
                ending(&record)
            ),
        };
        println!(
            "{number:5} {userid:8} {name:8} {class:5} {:9} {state}",
            clock_with_seconds(submitted)
        );
    }
    if is_first {
        println!("There are no jobs");
    }
    Ok(())
}

pub fn cancel() -> Outcome {
    let mut failures = Failures::default();
    for word in job::argument().split([' ', ',']).filter(|word| !word.is_empty()) {
        if let Some(record) =
            failures.note(number(word).and_then(|number| about(Operation::CANCEL, number)))
        {
            println!("Job {} has been cancelled", record.number);
        }
    }
    failures.finish()
}

pub fn bstatus() -> Outcome {
    let page = usage!("bstatus");
    let seconds: u16 = page.operands()?.number("seconds")?.unwrap_or(5);
    program::require(page, &[Privileges::LSCAN, Privileges::CREAD])?;
    may_wait()?;
    let mut last: Option<Option<(JobNumber, String)>> = None;
    loop {
        let (current, time) = (
            batch::about(Operation::CURRENT, JobNumber::default()).ok(),
            clock_with_seconds(job::info().now),
        );
        let now = current.map(|record| (record.number, units(&record)));
        if let Some(Some((number, _))) =
            last.as_ref().filter(|last| last.as_ref().map(|it| it.0) != now.as_ref().map(|it| it.0))
        {
            println!("{time} JOB {number} HAS ENDED");
        }
        match current {
            _ if last.as_ref() == Some(&now) => {}
            Some(record) => println!(
                "{time} JOB {} {} {} SERVICE UNITS",
                record.number,
                record.userid,
                units(&record)
            ),
            None => println!("{time} BATCH IS IDLE"),
        }
        last = Some(now);
        job::delay(Duration::from_secs(seconds.max(1).into()));
    }
}
