//! The 80-column records that ACTDMP writes and NOWDOL reads.

use super::rates::{character_cents, connect_cents, rounded};
use crate::calendar::{clock, short_date};
use chrono::Datelike;
use music_abi::accounting::SignOff;
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_rt::prelude::*;

/// 60/100 of a service unit, in microseconds.
const PROCESSING_UNIT: u64 = 600_000;
/// 1/100 of an hour, in microseconds.
const ELAPSED_UNIT: u64 = 36_000_000;

/// A session that is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bill {
    pub tcb: u16,
    pub session: SignOff,
    pub ended: Timestamp,
    pub cpu_cents: u64,
}

/// Column 23 of a MUSL record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Ipl = 1,
    Shutdown = 2,
    /// The system stopped without a shutdown.
    Down = 5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Card {
    Session(Bill),
    System(State, Timestamp),
}

/// `value` in so many digits, or asterisks if it needs more.
fn field(value: u64, width: usize) -> String {
    let digits = format!("{value:0width$}");
    if digits.len() > width { "*".repeat(width) } else { digits }
}

impl Card {
    /// Its record, numbered `sequence`; and for a session with a figure too big for its columns,
    /// an RRX record that has them all in full.
    pub fn records(&self, sequence: u32) -> (String, Option<String>) {
        match *self {
            Self::Session(bill) => bill.records(sequence % 10_000),
            Self::System(state, time) => {
                let day = time.civil();
                let date = format!("{:02}{:02}{:02}", day.day(), day.month(), day.year() % 100);
                (format!("MUSL00     {}{date}M{}", clock(time, ""), state as u8), None)
            }
        }
    }
}

impl Bill {
    fn records(&self, sequence: u32) -> (String, Option<String>) {
        let SignOff { caller, signed_on, usage } = self.session;
        let figures = [
            (rounded(usage.cpu_micros.get(), PROCESSING_UNIT), 5),
            (character_cents(usage.characters.get()), 5),
            (rounded(self.ended.since(signed_on).as_micros() as u64, ELAPSED_UNIT), 5),
            (self.cpu_cents, 6),
            (connect_cents(signed_on, self.ended), 5),
        ];
        let fields = figures.map(|(value, width)| field(value, width));
        let [processing, io, elapsed, cpu, connect] = &fields;
        let userid = format!("{:16}", caller.userid);
        let (start, end): (String, String) =
            (userid.chars().take(13).collect(), userid.chars().skip(13).collect());
        let tcb = u8::try_from(self.tcb).map_or("**".into(), |tcb| format!("{tcb:02X}"));
        let (name, line) = (caller.identification, caller.device.get() & 0xFF);
        let (time, date) = (clock(signed_on, ""), short_date(signed_on));
        let record = format!(
            "RRR{start}{name:8}{processing}     {io}{elapsed}{tcb}01{line:02X}{end}>\
             {cpu}{connect}{time}{date}{sequence:04}"
        );
        let in_full = || {
            let wide = figures.map(|(value, _)| field(value, 11)).concat();
            format!("RRX{userid}{wide}  {sequence:04}")
        };
        (record, fields.iter().any(|field| field.starts_with('*')).then(in_full))
    }
}

/// The processing and connect charges that a record stands for, in cents, and whose they are.
pub fn charge(record: &str) -> Option<(Userid, u64)> {
    let record: Vec<char> = record.chars().collect();
    let columns = |first: usize, last: usize| Some(String::from_iter(record.get(first - 1..last)?));
    let number = |first: usize, last: usize| columns(first, last)?.parse::<u64>().ok();
    let (userid, cents) = match columns(1, 3)?.as_str() {
        "RRR" if !(columns(25, 44)? + &columns(55, 65)?).contains('*') => {
            (columns(4, 16)? + &columns(51, 53)?, number(55, 60)? + number(61, 65)?)
        }
        "RRX" => (columns(4, 19)?, number(53, 63)? + number(64, 74)?),
        _ => return None,
    };
    Some((userid.parse().ok()?, cents))
}
