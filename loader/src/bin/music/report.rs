//! `music report`: ACTRPT's table, in a form for other programs.

use crate::access::{self, IfBusy};
use crate::session::{self, Session, Transcript};
use crate::signals;
use anyhow::{Context, Result, bail};
use chrono::NaiveDate;
use clap::ValueEnum;
use music::Site;
use music::dialogue::{FAILED, GO, MESSAGE};
use music_abi::user::Userid;
use serde_json::{Map, Value};
use std::io::{self, Write};

/// ACTRPT's columns. The first and the last are text.
const COLUMNS: [&str; 9] = [
    "userid",
    "sessions",
    "batch_jobs",
    "service_units",
    "connect_hours",
    "cpu_dollars",
    "connect_dollars",
    "io_dollars",
    "name",
];

#[derive(Clone, Copy, ValueEnum)]
pub enum Form {
    Table,
    Csv,
    Json,
}

struct Printed(Vec<String>);

impl Transcript for Printed {
    fn printed(&mut self, line: &str) {
        self.0.extend((line != GO && !line.starts_with(MESSAGE)).then(|| line.into()));
    }

    fn typed(&mut self, _: &str) {
        self.0.clear();
    }
}

pub fn day(text: &str) -> Result<NaiveDate> {
    text.replace('/', "-").parse().ok().context("a day is written like 2026-12-24")
}

fn fields(mut row: &str) -> [&str; COLUMNS.len()] {
    std::array::from_fn(|column| {
        let field: &str;
        row = row.trim_start();
        (field, row) =
            row.split_once(' ').filter(|_| column + 1 < COLUMNS.len()).unwrap_or((row, ""));
        field
    })
}

/// Text that a spreadsheet would take for a formula gets an apostrophe before it.
fn inert(field: &str) -> String {
    format!("{}{field}", if field.starts_with(['=', '+', '-', '@']) { "'" } else { "" })
}

fn object(row: &str) -> Result<Value> {
    let value = |(column, field): (usize, &str)| {
        let is_text: bool = column == 0 || column + 1 == COLUMNS.len();
        Ok((
            COLUMNS[column].into(),
            if is_text { field.into() } else { Value::Number(field.parse()?) },
        ))
    };
    fields(row).into_iter().enumerate().map(value).collect::<Result<Map<_, _>>>().map(Value::Object)
}

fn write(form: Form, table: &[String], mut out: impl Write) -> Result<()> {
    match form {
        Form::Table => table.iter().try_for_each(|row| writeln!(out, "{row}"))?,
        Form::Csv => {
            let mut csv =
                csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(out);
            csv.write_record(COLUMNS)?;
            table[1..].iter().try_for_each(|row| csv.write_record(fields(row).map(inert)))?;
            csv.flush()?;
        }
        Form::Json => {
            let rows: Value = table[1..].iter().map(|row| object(row)).collect::<Result<_>>()?;
            writeln!(out, "{rows:#}")?;
        }
    }
    Ok(())
}

pub fn report(
    site: &Site,
    userid: Userid,
    form: Form,
    period: [Option<NaiveDate>; 2],
) -> Result<()> {
    site.must_exist()?;
    let password: String = session::password(userid)?;
    let days = ["FROM", "TO"]
        .into_iter()
        .zip(period)
        .filter_map(|(name, day)| Some(format!(" {name}={}", day?)));
    let command: String = format!("$ACT:ACTRPT{}", days.collect::<String>());
    let (access, signals) = (access::access(site, IfBusy::Wait)?, signals::catch()?);
    let lines: Vec<String> = access.at_terminal(|address| {
        let mut session =
            Session::sign_on(address, userid, &password, signals, Printed(Vec::new()))?;
        session.type_line("/vip on")?;
        session.type_line(&command)?;
        let lines: Vec<String> = std::mem::take(&mut session.transcript.0);
        session.sign_off().map(|()| lines)
    })?;
    let is_whole: bool = !lines.last().is_some_and(|line| line.starts_with(FAILED));
    match lines.iter().position(|line| line.starts_with("USERID ")).filter(|_| is_whole) {
        Some(heading) => {
            let table: Vec<String> =
                lines[heading..].iter().filter(|line| !line.starts_with('*')).cloned().collect();
            write(form, &table, io::stdout().lock())
        }
        None => bail!("ACTRPT gave no report: {}", lines.join(" ").replace('*', "")),
    }
}
