//! MCHINT: machine checks.

use crate::stop::{self, Code};

bitflags::bitflags! {
    /// The bits of the interruption code's first word that say how bad it is.
    struct Damage: u32 {
        const SYSTEM = 0x8000_0000;
        const INSTRUCTION = 0x4000_0000;
        const TIMING_FACILITY = 0x0800_0000;
    }
}

/// Logs a machine check, and says whether it spoiled the program that was running. If the damage
/// may be wider than that, stops the system before it reaches a disk.
pub fn spoiled_work(code: u32) -> bool {
    log::warn!("Machine check, code {code:08X}");
    let damage = Damage::from_bits_truncate(code);
    if damage.intersects(Damage::SYSTEM | Damage::TIMING_FACILITY) {
        stop::stop(Code::MachineCheck, format_args!("the machine is damaged"));
    }
    damage.contains(Damage::INSTRUCTION)
}
