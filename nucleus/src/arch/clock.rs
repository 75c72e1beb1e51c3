//! The TOD clock, the clock comparator and the CPU timer.

use music_abi::time::Timestamp;

#[repr(C)]
struct Doubleword(u32, u32);

unsafe extern "C" {
    safe fn store_clock() -> Doubleword;
    safe fn set_clock_comparator(high: u32, low: u32);
    safe fn set_cpu_timer(micros: i32);
    safe fn store_cpu_timer() -> i32;
}

/// The time of day.
pub fn now() -> Timestamp {
    let Doubleword(high, low) = store_clock();
    Timestamp::from_tod(u64::from(high) << 32 | u64::from(low))
}

/// The code of the interruption that [`set_alarm`] asks for.
pub const ALARM: u16 = 0x1004;
/// A time that never comes.
pub const END_OF_TIME: Timestamp = Timestamp::from_micros(u64::MAX);

/// Asks for an external interruption at `time` or, near the clock's wrap, a little before it.
///
/// An interruption that is pending when the clock wraps is lost, unless the comparator is zero. So in
/// the last second the alarm rings all the time.
pub fn set_alarm(time: Timestamp, now: Timestamp) {
    const LAST_SECOND: u64 = u64::MAX << 32;
    let tod = match time {
        _ if time == END_OF_TIME => u64::MAX,
        _ if time <= now => 0,
        _ if now.tod() >= LAST_SECOND => 0,
        _ if time.tod() < now.tod() => LAST_SECOND,
        _ => time.tod().min(LAST_SECOND),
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
