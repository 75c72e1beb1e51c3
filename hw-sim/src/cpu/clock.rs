//! Time: where it comes from, and the four timing facilities that count it.
//!
//! All is reckoned in units of the TOD clock's last bit, 4096 to the microsecond. Nothing counts
//! down: each facility keeps its distance from the time elapsed since power-on.

use std::time::{Duration, Instant, SystemTime};

const UNITS_PER_SECOND: u64 = 4_096_000_000;
/// A simulated clock makes this a machine of 102.4 million instructions a second.
const UNITS_PER_INSTRUCTION: u64 = 40;
/// From 1900, when the TOD clock read zero, to 1970.
const BEFORE_UNIX_EPOCH: Duration = Duration::from_secs(2_208_988_800);
/// Bit 23 of the interval timer counts 300 times a second, and so bit 31 this often.
const INTERVALS_PER_SECOND: u64 = 300 << 8;

fn units(duration: Duration) -> u64 {
    let whole = duration.as_secs().wrapping_mul(UNITS_PER_SECOND);
    whole.wrapping_add(u64::from(duration.subsec_nanos()) * 512 / 125)
}

/// Rounds up, so that a wait of this long does reach the event that it waits for.
fn duration(units: u64) -> Duration {
    let nanoseconds = (units % UNITS_PER_SECOND * 125).div_ceil(512);
    Duration::new(units / UNITS_PER_SECOND, nanoseconds as u32)
}

#[derive(Clone, Copy, Debug)]
enum Source {
    Real { since: Instant },
    Simulated { skipped: u64 },
}

/// The source of a CPU's time.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    start: SystemTime,
    source: Source,
}

impl Clock {
    /// A clock that reads `start` now and keeps pace with the host's.
    pub fn real(start: SystemTime) -> Clock {
        Clock { start, source: Source::Real { since: Instant::now() } }
    }

    /// A clock that reads `start` now and moves only as instructions are executed and waits are
    /// skipped, so that a run repeats exactly.
    pub fn simulated(start: SystemTime) -> Clock {
        Clock { start, source: Source::Simulated { skipped: 0 } }
    }

    pub(super) fn is_simulated(&self) -> bool {
        matches!(self.source, Source::Simulated { .. })
    }

    pub(super) fn elapsed(&self, instructions: u64) -> u64 {
        match self.source {
            Source::Real { since } => units(since.elapsed()),
            Source::Simulated { skipped } => {
                skipped.wrapping_add(instructions.wrapping_mul(UNITS_PER_INSTRUCTION))
            }
        }
    }

    pub(super) fn now(&self, instructions: u64) -> SystemTime {
        self.start + duration(self.elapsed(instructions))
    }

    pub(super) fn skip(&mut self, wait: Duration) {
        if let Source::Simulated { skipped } = &mut self.source {
            *skipped = skipped.wrapping_add(units(wait));
        }
    }
}

/// The TOD clock, clock comparator, CPU timer and interval timer, as of the last `advance`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timers {
    elapsed: u64,
    tod_at_power_on: u64,
    pub comparator: u64,
    /// The elapsed time at which the CPU timer reads zero.
    cpu_timer_zero: u64,
    /// The steps taken off the interval timer since power-on.
    intervals: u64,
}

impl Timers {
    pub fn new(clock: &Clock) -> Timers {
        let since_1900 = clock.start.duration_since(SystemTime::UNIX_EPOCH - BEFORE_UNIX_EPOCH);
        Timers {
            elapsed: 0,
            tod_at_power_on: units(since_1900.unwrap_or_default()),
            comparator: 0,
            cpu_timer_zero: 0,
            intervals: 0,
        }
    }

    /// Moves on by at least one unit, so that no two readings of the TOD clock are the same.
    pub fn advance(&mut self, elapsed: u64) {
        self.elapsed = elapsed.max(self.elapsed.wrapping_add(1));
    }

    pub fn tod(&self) -> u64 {
        self.tod_at_power_on.wrapping_add(self.elapsed)
    }

    pub fn set_tod(&mut self, value: u64) {
        self.tod_at_power_on = value.wrapping_sub(self.elapsed);
    }

    pub fn cpu_timer(&self) -> i64 {
        self.cpu_timer_zero.wrapping_sub(self.elapsed) as i64
    }

    pub fn set_cpu_timer(&mut self, value: u64) {
        self.cpu_timer_zero = self.elapsed.wrapping_add(value);
    }

    pub fn comparator_is_due(&self) -> bool {
        self.tod() > self.comparator
    }

    pub fn until_comparator(&self) -> Duration {
        duration(self.comparator.saturating_add(1).saturating_sub(self.tod()))
    }

    pub fn until_cpu_timer(&self) -> Duration {
        duration(u64::try_from(self.cpu_timer()).map_or(0, |left| left + 1))
    }

    /// The steps by which the interval timer has yet to be reduced, which the caller now does.
    pub fn take_intervals(&mut self) -> u64 {
        let due = self.elapsed / UNITS_PER_SECOND * INTERVALS_PER_SECOND
            + self.elapsed % UNITS_PER_SECOND * INTERVALS_PER_SECOND / UNITS_PER_SECOND;
        due.saturating_sub(std::mem::replace(&mut self.intervals, due))
    }

    /// The time until an interval timer that holds `value` next goes below zero.
    pub fn until_interval_timer(&self, value: u32) -> Duration {
        let step = u128::from(self.intervals) + u128::from(value) + 1;
        let when = (step * u128::from(UNITS_PER_SECOND)).div_ceil(INTERVALS_PER_SECOND.into());
        duration(when.saturating_sub(self.elapsed.into()) as u64)
    }
}
