//! The TOD clock, the clock comparator and the CPU timer.

use music_abi::time::Timestamp;

unsafe extern "C" {
    safe fn store_clock(tod: &mut [u8; 8]);
    safe fn set_clock_comparator(high: u32, low: u32);
    safe fn set_cpu_timer(micros: i32);
    safe fn store_cpu_timer() -> i32;
}

/// The time of day.
pub fn now() -> Timestamp {
    let mut tod = [0; 8];
    store_clock(&mut tod);
    Timestamp::from_tod(u64::from_be_bytes(tod))
}

/// Asks for an external interruption at `time` or, across the clock's wrap, a little before it.
pub fn set_alarm(time: Option<Timestamp>, now: Timestamp) {
    const LAST_SECOND: u64 = u64::MAX << 32;
    let tod = match time {
        None => u64::MAX,
        Some(time) if time > now && time.tod() < now.tod() => LAST_SECOND,
        Some(time) => time.max(now).tod(),
    };
    set_clock_comparator((tod >> 32) as u32, tod as u32);
}

/// Asks for an external interruption when the CPU has run or waited for so many microseconds.
pub fn set_timer(micros: i32) {
    set_cpu_timer(micros);
}

/// The microseconds left on the CPU timer; negative once it has run out.
pub fn timer() -> i32 {
    store_cpu_timer()
}
