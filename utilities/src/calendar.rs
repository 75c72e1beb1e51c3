//! The ways in which the utilities write dates.

use chrono::{Datelike, NaiveDate, Timelike};
use music_abi::time::Timestamp;
use music_rt::prelude::*;

const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];
const DAYS: [&str; 7] = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"];

/// `20JUL74`
pub fn short_date(time: Timestamp) -> String {
    short_day(time.civil().date())
}

/// The same, for a day.
pub fn short_day(day: NaiveDate) -> String {
    format!("{:02}{}{:02}", day.day(), MONTHS[day.month0() as usize], day.year() % 100)
}

/// `TUE DEC 18, 1984`
pub fn long_date(time: Timestamp) -> String {
    let time = time.civil();
    let day = DAYS[time.weekday().num_days_from_monday() as usize];
    format!("{day} {} {:02}, {}", MONTHS[time.month0() as usize], time.day(), time.year())
}

/// `16:19`, with `separator` for the colon.
pub fn clock(time: Timestamp, separator: &str) -> String {
    let time = time.civil();
    format!("{:02}{separator}{:02}", time.hour(), time.minute())
}

/// `16:19:05`
pub fn clock_with_seconds(time: Timestamp) -> String {
    format!("{}:{:02}", clock(time, ":"), time.civil().second())
}
