//! The six classes of interruption, and the assigned locations that they use.

use super::access::Careful;
use super::channel_set::IoInterruption;
use super::exception::Exception;
use super::psw::{ADDRESS_MASK, Psw};
use crate::storage::BLOCK;

/// Real addresses that the architecture assigns.
pub(super) mod assigned {
    pub const IPL_PSW: u32 = 0;
    pub const CSW: u32 = 64;
    pub const CAW: u32 = 72;
    pub const INTERVAL_TIMER: u32 = 80;
    pub const EXTERNAL_CODE: u32 = 132;
    pub const TRANSLATION_ADDRESS: u32 = 144;
    pub const MONITOR_CLASS: u32 = 148;
    pub const PER_CODE: u32 = 150;
    pub const PER_ADDRESS: u32 = 152;
    pub const MONITOR_CODE: u32 = 156;
    pub const CHANNEL_ID: u32 = 168;
    pub const IO_ADDRESS: u32 = 184;
    pub const SAVED_CPU_TIMER: u32 = 216;
    pub const SAVED_COMPARATOR: u32 = 224;
    pub const MACHINE_CHECK_CODE: u32 = 232;
    pub const SAVED_PSW: u32 = 256;
    pub const SAVED_PREFIX: u32 = 264;
    pub const SAVED_FLOATING: u32 = 352;
    pub const SAVED_GENERAL: u32 = 384;
    pub const SAVED_CONTROL: u32 = 448;
}

/// External conditions, each as its mask bit in control register 0.
pub(super) mod external {
    pub const EMERGENCY_SIGNAL: u32 = 0x4000;
    pub const EXTERNAL_CALL: u32 = 0x2000;
    pub const CLOCK_COMPARATOR: u32 = 0x0800;
    pub const CPU_TIMER: u32 = 0x0400;
    pub const INTERVAL_TIMER: u32 = 0x0080;
    pub const INTERRUPT_KEY: u32 = 0x0040;
}

/// Where a class of interruption keeps its old PSW, its new PSW and, in EC mode, its code.
#[derive(Clone, Copy)]
struct Class {
    old: u32,
    new: u32,
    code: Option<u32>,
}

const RESTART: Class = Class { old: 8, new: 0, code: None };
const EXTERNAL: Class = Class { old: 24, new: 88, code: Some(assigned::EXTERNAL_CODE) };
const SUPERVISOR_CALL: Class = Class { old: 32, new: 96, code: Some(136) };
const PROGRAM: Class = Class { old: 40, new: 104, code: Some(140) };
const MACHINE_CHECK: Class = Class { old: 48, new: 112, code: None };
const IO: Class = Class { old: 56, new: 120, code: Some(assigned::IO_ADDRESS) };

/// Added to a program-interruption code when there is a program event.
const PROGRAM_EVENT: u16 = 0x80;

impl Careful<'_> {
    /// Fetches from an assigned location.
    pub fn assigned<const N: usize>(&mut self, real: u32) -> [u8; N] {
        self.memory.note_fetch(self.cpu.prefix);
        self.memory.read(self.cpu.prefix + real)
    }

    /// Stores into an assigned location.
    #[inline]
    pub fn assign(&mut self, real: u32, bytes: &[u8]) {
        self.memory.write(self.cpu.prefix + real, bytes);
    }

    fn interrupt(&mut self, class: Class, code: u16, length: u8) {
        let mut old = self.cpu.psw();
        if !old.is_extended() {
            old = old.with_interruption(code, length);
        } else if let Some(place) = class.code {
            self.assign(place, &(u32::from(length) << 16 | u32::from(code)).to_be_bytes());
        }
        self.assign(class.old, &old.bits().to_be_bytes());
        let new = u64::from_be_bytes(self.assigned(class.new));
        self.cpu.load_psw(Psw::from_bits(new));
    }

    pub fn restart_interruption(&mut self) {
        self.interrupt(RESTART, 0, 0);
    }

    pub fn supervisor_call_interruption(&mut self, number: u8) {
        self.interrupt(SUPERVISOR_CALL, number.into(), self.cpu.length);
    }

    pub fn io_interruption(&mut self, interruption: IoInterruption) {
        self.assign(assigned::CSW, &interruption.csw);
        self.interrupt(IO, interruption.device, 0);
    }

    /// Reports an exception, the program events of the instruction at `address`, or both.
    /// The PSW points past the instruction.
    pub fn program_interruption(&mut self, exception: Option<Exception>, address: u32) {
        let mut code = exception.map_or(0, |exception| exception as u16);
        if exception.is_some_and(Exception::nullifies) {
            self.cpu.back_up();
            let page = self.cpu.untranslated / BLOCK * BLOCK;
            self.assign(assigned::TRANSLATION_ADDRESS, &page.to_be_bytes());
        }
        let events = std::mem::take(&mut self.cpu.events).code();
        if events != 0 {
            code |= PROGRAM_EVENT;
            self.assign(assigned::PER_CODE, &[events, 0]);
            self.assign(assigned::PER_ADDRESS, &(address & ADDRESS_MASK).to_be_bytes());
        }
        self.interrupt(PROGRAM, code, self.cpu.length);
    }

    /// Takes the most urgent external interruption that is pending and enabled, if there is one.
    #[inline]
    pub fn external_interruption(&mut self) -> bool {
        if !self.cpu.modes.allows_external() {
            return false;
        }
        let timers = &self.cpu.timers;
        let pending = self.cpu.pending.external
            | if timers.comparator_is_due() { external::CLOCK_COMPARATOR } else { 0 }
            | if timers.cpu_timer() < 0 { external::CPU_TIMER } else { 0 };
        let due = pending & self.cpu.control[0];
        if due == 0 {
            return false;
        }
        let (taken, code) = match due & (external::INTERVAL_TIMER | external::INTERRUPT_KEY) {
            // These two are reported together, and their code is their mask bits.
            both @ 1.. => (both, both as u16),
            _ if due & external::EMERGENCY_SIGNAL != 0 => (external::EMERGENCY_SIGNAL, 0x1201),
            _ if due & external::EXTERNAL_CALL != 0 => (external::EXTERNAL_CALL, 0x1202),
            _ if due & external::CLOCK_COMPARATOR != 0 => (external::CLOCK_COMPARATOR, 0x1004),
            _ => (external::CPU_TIMER, 0x1005),
        };
        if taken & (external::EMERGENCY_SIGNAL | external::EXTERNAL_CALL) != 0 {
            // The signalling CPU's address is stored in either mode, and is this CPU's own.
            self.assign(assigned::EXTERNAL_CODE, &[0, 0]);
        }
        self.cpu.pending.external &= !taken;
        self.interrupt(EXTERNAL, code, 0);
        true
    }

    /// Takes the pending machine-check interruption, if there is one and it is enabled.
    #[inline]
    pub fn machine_check_interruption(&mut self) -> bool {
        /// Repressible conditions in the code's first word, and their masks in control register 14:
        /// recovery; degradation; timer, timing-facility and external damage; warning.
        const SUBCLASSES: [(u32, u32); 4] = [
            (0x2000_0000, 0x0800_0000),
            (0x0100_0000, 0x0400_0000),
            (0x1C00_0000, 0x0200_0000),
            (0x0080_0000, 0x0100_0000),
        ];
        let Some(code) = self.cpu.pending.machine_check else {
            return false;
        };
        let conditions = (code >> 32) as u32 & 0xFD80_0000;
        let masked = SUBCLASSES.iter().filter(|(_, mask)| self.cpu.control[14] & mask == 0);
        let enabled = masked.fold(conditions, |left, (subclass, _)| left & !subclass);
        if !self.cpu.modes.allows_machine_check() || conditions != 0 && enabled == 0 {
            return false;
        }
        self.cpu.pending.machine_check = None;
        self.save_registers(self.cpu.prefix);
        self.assign(assigned::MACHINE_CHECK_CODE, &code.to_be_bytes());
        self.interrupt(MACHINE_CHECK, 0, 0);
        true
    }

    /// The store-status function, which uses absolute addresses.
    pub fn store_status(&mut self) {
        self.save_registers(0);
        self.memory.write(assigned::SAVED_PSW, &self.cpu.psw().bits().to_be_bytes());
        self.memory.write(assigned::SAVED_PREFIX, &self.cpu.prefix.to_be_bytes());
    }

    fn save_registers(&mut self, origin: u32) {
        let cpu = &*self.cpu;
        let mut save = |place: u32, bytes: &[u8]| self.memory.write(origin + place, bytes);
        save(assigned::SAVED_CPU_TIMER, &cpu.timers.cpu_timer().to_be_bytes());
        save(assigned::SAVED_COMPARATOR, &cpu.timers.comparator.to_be_bytes());
        save(assigned::SAVED_FLOATING, cpu.floating.map(u64::to_be_bytes).as_flattened());
        save(assigned::SAVED_GENERAL, cpu.general.map(u32::to_be_bytes)[..16].as_flattened());
        save(assigned::SAVED_CONTROL, cpu.control.map(u32::to_be_bytes).as_flattened());
    }

    /// Brings the timers up to date, the interval timer in storage among them.
    pub fn tick(&mut self) {
        self.cpu.read_clock();
        let steps = self.cpu.timers.take_intervals();
        if steps == 0 {
            return;
        }
        let place = self.cpu.prefix + assigned::INTERVAL_TIMER;
        let value = u32::from_be_bytes(self.memory.read(place));
        if steps > value.into() {
            self.cpu.pending.external |= external::INTERVAL_TIMER;
        }
        self.memory.write(place, &value.wrapping_sub(steps as u32).to_be_bytes());
    }
}
