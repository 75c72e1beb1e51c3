//! RATE and SSTAT: the load, sampled again and again.

use super::tables::count;
use super::{begin, ratio, status};
use crate::calendar::{clock_with_seconds, long_date};
use crate::program::Outcome;
use core::time::Duration;
use music_abi::job::Counter;
use music_abi::monitor::{Status, Wait};
use music_rt::monitor::rows;
use music_rt::panel::{Key, Look, Panel};
use music_rt::prelude::*;
use music_rt::usage::Operands;
use music_rt::{job, usage};

const MICROS: u64 = 1_000_000;
const ACTIVITIES: [(&str, Counter); 7] = [
    ("I/O", Counter::IO_INTERRUPTIONS),
    ("SVC", Counter::SVCS),
    ("PAGE WR", Counter::PAGE_WRITES),
    ("PAGE RD", Counter::PAGES_IN),
    ("PLPA RD", Counter::PLPA_READS),
    ("SWAP WR", Counter::SWAPS_OUT),
    ("SWAP RD", Counter::SWAPS_IN),
];

/// The system at one moment.
struct Sample {
    status: Status,
    counts: [u32; ACTIVITIES.len()],
    waited: u64,
}

/// The time between two samples.
struct Period {
    first: Sample,
    last: Sample,
    /// How late this program was woken, in microseconds.
    response: u64,
}

impl Sample {
    fn take() -> Outcome<Self> {
        let waited = rows().map(|kind: Wait| kind.time.get()).sum();
        Ok(Self {
            status: status()?,
            counts: ACTIVITIES.map(|(_, counter)| count(counter)),
            waited,
        })
    }
}

impl Period {
    /// From IPL until now.
    fn since_ipl() -> Outcome<Self> {
        let before = job::info().now;
        job::delay(Duration::from_millis(1));
        let response = job::info().now.since(before).saturating_sub(Duration::from_millis(1));
        let last = Sample::take()?;
        let status = Status { now: last.status.ipl, ..last.status };
        Ok(Self {
            first: Sample { status, counts: [0; _], waited: 0 },
            last,
            response: response.as_micros() as u64,
        })
    }

    /// The one that follows, which `pause` lets pass.
    fn next(self, pause: impl FnOnce()) -> Outcome<Self> {
        pause();
        Ok(Self { first: self.last, ..Self::since_ipl()? })
    }

    fn micros(&self) -> u64 {
        self.last.status.now.micros() - self.first.status.now.micros()
    }

    fn activities(&self, places: u32) -> impl Iterator<Item = String> {
        ACTIVITIES.iter().enumerate().map(move |(at, (name, _))| {
            let (now, before) = (self.last.counts[at], self.first.counts[at]);
            let rate = ratio(u64::from(now.wrapping_sub(before)) * MICROS, self.micros(), places);
            format!("  {name:8}  {now:10}  {rate:>11}")
        })
    }

    fn screen(&self) -> Vec<String> {
        let busy = self.micros().saturating_sub(self.last.waited - self.first.waited);
        let (usage, response) =
            (ratio(100 * busy, self.micros(), 2), ratio(self.response, MICROS, 2));
        let mut lines = vec![format!(
            "{:-^62} {}",
            " System Status ",
            clock_with_seconds(self.last.status.now)
        )];
        lines.extend(summary(&self.last.status));
        lines.insert(3, format!("Response Time: {response} (sec)   CPU Usage: {usage}%"));
        lines.extend(
            ["", "  Activity       Count     Rate/Sec", "  --------  ----------  -----------"]
                .map(String::from),
        );
        lines.extend(self.activities(2));
        lines
    }
}

/// The lines that describe the system as a whole.
pub fn summary(it: &Status) -> [String; 5] {
    let running = it.active + it.queued + it.dormant;
    [
        format!(
            "Storage Size: {}K   TCBs: {}   RCBs: {}   MAXMPL: {}   MAXRRS: {}K",
            it.storage, it.tcbs, it.rcbs, it.maxmpl, it.maxrrs
        ),
        format!("Users: {}   Sessions: {}", it.users, it.sessions),
        format!(
            "Running: {running}   In Core: {}   Swapped: {}",
            running.get().saturating_sub(it.swapped.get()),
            it.swapped
        ),
        format!("Active: {}   Queued: {}   Idle: {}", it.active, it.queued, it.dormant),
        format!("Total Pages: {}K   Free Pages: {}K", it.pool, it.free),
    ]
}

fn interval(operands: &Operands) -> Outcome<Duration> {
    let seconds: u32 = operands.number("EVERY")?.unwrap_or(10);
    if seconds == 0 {
        Err("EVERY is at least 1".into())
    } else {
        Ok(Duration::from_secs(seconds.into()))
    }
}

pub fn rate() -> Outcome {
    let operands = begin(usage!("rate"))?;
    let (interval, mut period) = (interval(&operands)?, Period::since_ipl()?);
    for _ in 0..operands.number("samples")?.unwrap_or(u32::MAX) {
        period = period.next(|| job::delay(interval))?;
        let Status { now, ipl, .. } = period.last.status;
        println!("\nSYSTEM RATES\n{} {}", long_date(now), clock_with_seconds(now));
        println!("SYSTEM LOADED AT {}\n\n{:17}COUNT     RATE/SEC", clock_with_seconds(ipl), "");
        period.activities(3).for_each(|line| println!("{line}"));
        println!("\nRESPONSE TIME: {} SEC", ratio(period.response, MICROS, 2));
    }
    Ok(())
}

pub fn sstat() -> Outcome {
    let operands = begin(usage!("sstat"))?;
    let (interval, mut period) = (interval(&operands)?, Period::since_ipl()?);
    while let Some(mut panel) = Panel::new().filter(|_| !operands.has("samples")) {
        for (row, line) in period.screen().iter().enumerate() {
            panel.put(
                (row + usize::from(row != 0), 2),
                if row == 0 { Look::Bright } else { Look::Plain },
                line,
            );
        }
        panel.put((panel.rows() - 1, 2), Look::Frame, "Enter=Renew F3=Quit");
        if panel
            .show(interval.as_secs().min(255) as u8)
            .is_ok_and(|answer| answer.key == Key::Function(3))
        {
            return Ok(());
        }
        period = period.next(|| ())?;
    }
    for sample in 0..operands.number("samples")?.unwrap_or(1_u32) {
        if sample != 0 {
            period = period.next(|| job::delay(interval))?;
        }
        period.screen().iter().for_each(|line| println!("{line}"));
    }
    Ok(())
}
