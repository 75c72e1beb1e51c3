//! MCHINT: machine checks and channel checks.
//!
//! A soft check is logged, and the system goes on. A hard one ends the job that it spoiled or, if
//! the damage may be wider, stops the system before that reaches a disk.

use crate::arch::channel::Csw;
use crate::sched::trace;
use crate::stop::{self, Code};
use core::sync::atomic::{AtomicU32, Ordering};
use music_abi::monitor::event;

/// After this many, machine checks are counted but the console is told only of each thousandth.
const MOST_LOGGED: u32 = 20;

bitflags::bitflags! {
    /// The bits of the interruption code's first word that say how bad it is.
    struct Damage: u32 {
        const SYSTEM = 0x8000_0000;
        const INSTRUCTION = 0x4000_0000;
        const TIMING_FACILITY = 0x0800_0000;
    }
}

static CHANNEL_CHECKS: AtomicU32 = AtomicU32::new(0);

/// Logs a machine check that TRACE has counted, and says whether it spoiled the running program.
pub fn spoiled_work(code: u32) -> bool {
    let count = trace::count(event::MACHINE);
    if count <= MOST_LOGGED || count.is_multiple_of(1000) {
        log::warn!("Machine check {count}, code {code:08X}");
    }
    let damage = Damage::from_bits_truncate(code);
    if damage.intersects(Damage::SYSTEM | Damage::TIMING_FACILITY) {
        stop::stop(Code::MachineCheck, format_args!("the machine is damaged, code {code:08X}"));
    }
    damage.contains(Damage::INSTRUCTION)
}

/// Counts a channel's own failure, if a CSW shows one. DIOEX logs it and tries again.
pub fn channel_status(csw: Csw) {
    const DATA_CONTROL_OR_INTERFACE_CHECK: u8 = 0x0E;
    if csw.channel & DATA_CONTROL_OR_INTERFACE_CHECK != 0 {
        CHANNEL_CHECKS.store(channel_checks().wrapping_add(1), Ordering::Relaxed);
    }
}

/// How many there have been.
pub fn channel_checks() -> u32 {
    CHANNEL_CHECKS.load(Ordering::Relaxed)
}
