//! The rate table, and charges that are exact until they are rounded to cents.

use core::time::Duration;
use music_abi::Be64;
use music_abi::accounting::Output;
use music_abi::time::Timestamp;
use zerocopy::{FromBytes, Immutable, IntoBytes};

const MINUTE: u64 = 60_000_000;
const DAY: u64 = 24 * 60 * MINUTE;
/// Time is counted from a Monday, 1 January 1900.
const WEEK: u64 = 7 * DAY;
const WEEKDAYS: u64 = 5;

/// A job with more than 108K pays 1% more for each further 4K.
const PAGES_WITHOUT_SURCHARGE: u16 = 27;

/// Dollars.
#[derive(Clone, Copy)]
struct Rate {
    cpu_per_minute: u64,
    connect_per_hour: u64,
}

const OFF_PEAK: Rate = Rate { cpu_per_minute: 8, connect_per_hour: 1 };
const SHOULDER: Rate = Rate { cpu_per_minute: 10, connect_per_hour: 3 };
const PEAK: Rate = Rate { cpu_per_minute: 12, connect_per_hour: 4 };

const fn at(hour: u64, minute: u64) -> u64 {
    (hour * 60 + minute) * MINUTE
}

/// A weekday's periods: start, end and rate. All other times are off peak.
const PERIODS: [(u64, u64, Rate); 5] = [
    (at(8, 15), at(9, 30), SHOULDER),
    (at(9, 30), at(12, 0), PEAK),
    (at(12, 0), at(14, 0), SHOULDER),
    (at(14, 0), at(16, 30), PEAK),
    (at(16, 30), at(18, 0), SHOULDER),
];

fn rate(time: Timestamp) -> Rate {
    let (day, clock) = (time.micros() % WEEK / DAY, time.micros() % DAY);
    let period = PERIODS.iter().find(|(start, end, _)| (*start..*end).contains(&clock));
    period.filter(|_| day < WEEKDAYS).map_or(OFF_PEAK, |(.., rate)| *rate)
}

/// `amount` divided by `unit`, to the nearest.
pub fn rounded(amount: u64, unit: u64) -> u64 {
    amount.saturating_add(unit / 2) / unit
}

/// A charge for CPU time, in sixty-millionths of a cent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub struct CpuCharge(Be64);

impl CpuCharge {
    /// Adds a job, at the rate in force when it ended.
    pub fn add(&mut self, cpu: Duration, pages: u16, ended: Timestamp) {
        let percent = 100 + u64::from(pages.saturating_sub(PAGES_WITHOUT_SURCHARGE));
        let charge = (cpu.as_micros() as u64).saturating_mul(rate(ended).cpu_per_minute * percent);
        self.0.set(self.0.get().saturating_add(charge));
    }

    pub fn cents(self) -> u64 {
        rounded(self.0.get(), MINUTE)
    }
}

/// The charge for being connected, with each moment at its own rate.
pub fn connect_cents(from: Timestamp, to: Timestamp) -> u64 {
    // What a weekday costs above the off-peak rate, from midnight until `clock`.
    let premium = |clock: u64| -> u64 {
        let part = |(start, end, rate): &(u64, u64, Rate)| {
            (clock.clamp(*start, *end) - start)
                * (rate.connect_per_hour - OFF_PEAK.connect_per_hour)
        };
        PERIODS.iter().map(part).sum()
    };
    let since_1900 = |time: Timestamp| {
        let (micros, day) = (time.micros(), time.micros() % WEEK / DAY);
        let weekdays = micros / WEEK * WEEKDAYS + day.min(WEEKDAYS);
        let today = if day < WEEKDAYS { premium(micros % DAY) } else { 0 };
        let base = micros.saturating_mul(OFF_PEAK.connect_per_hour);
        base.saturating_add(weekdays * premium(DAY) + today)
    };
    rounded(since_1900(to).saturating_sub(since_1900(from)), 60 * MINUTE / 100)
}

/// Five cents for each 1000 characters.
pub fn character_cents(characters: u64) -> u64 {
    rounded(characters, 1000 / 5)
}

/// A batch job's charge for cards and lines, and that for handling and mounts.
pub fn batch_cents(output: &Output) -> (u64, u64) {
    let [read, punched, lines, tapes] =
        [output.cards_read, output.cards_punched, output.lines, output.tapes]
            .map(|it| u64::from(it.get()));
    (rounded(65 * read + 300 * punched + 100 * lines, 1000), 60 + 150 * tapes)
}
