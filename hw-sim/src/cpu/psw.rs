//! The program-status word, in both its formats.

use std::fmt;

/// The bits of a 24-bit address.
pub(super) const ADDRESS_MASK: u32 = 0x00FF_FFFF;

/// The bit with this number, counting from the left as the architecture does.
const fn bit(number: u32) -> u64 {
    1 << (63 - number)
}

/// Bits 0, 2-4, 16-17 and 24-39, which must be zero in EC mode.
const UNASSIGNED: u64 = 0xB800_C0FF_FF00_0000;

/// A program-status word. It displays as two words of hexadecimal.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Psw(u64);

impl Psw {
    /// The PSW with these 64 bits.
    pub const fn from_bits(bits: u64) -> Psw {
        Psw(bits)
    }

    /// The 64 bits.
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// The instruction address.
    pub const fn address(self) -> u32 {
        self.0 as u32 & ADDRESS_MASK
    }

    /// Whether the wait bit is on.
    pub const fn is_waiting(self) -> bool {
        self.0 & bit(14) != 0
    }

    pub(super) const fn is_extended(self) -> bool {
        self.0 & bit(12) != 0
    }

    pub(super) const fn is_valid(self) -> bool {
        !self.is_extended() || self.0 & UNASSIGNED == 0
    }

    pub(super) const fn in_problem_state(self) -> bool {
        self.0 & bit(15) != 0
    }

    pub(super) const fn translates(self) -> bool {
        self.is_extended() && self.0 & bit(5) != 0
    }

    pub(super) const fn records_events(self) -> bool {
        self.is_extended() && self.0 & bit(1) != 0
    }

    pub(super) const fn allows_external(self) -> bool {
        self.0 & bit(7) != 0
    }

    pub(super) const fn allows_machine_check(self) -> bool {
        self.0 & bit(13) != 0
    }

    /// Whether an I/O or external interruption could end a wait.
    pub(super) const fn is_enabled(self) -> bool {
        self.allows_external() || self.channels(u32::MAX) != 0
    }

    /// The channels that may interrupt, given the masks in control register 2.
    pub(super) const fn channels(self, masks: u32) -> u32 {
        const WITH_OWN_MASK: u32 = 0xFC00_0000;
        let by_register = if self.0 & bit(6) != 0 { masks } else { 0 };
        if self.is_extended() {
            by_register
        } else {
            (self.0 >> 32) as u32 & WITH_OWN_MASK | by_register & !WITH_OWN_MASK
        }
    }

    pub(super) const fn system_mask(self) -> u8 {
        (self.0 >> 56) as u8
    }

    pub(super) const fn with_system_mask(self, mask: u8) -> Psw {
        self.with(0, 8, mask as u32)
    }

    pub(super) const fn key(self) -> u8 {
        (self.0 >> 52) as u8 & 15
    }

    pub(super) const fn with_key(self, key: u8) -> Psw {
        self.with(8, 4, key as u32)
    }

    /// The first of the six bits that hold the condition code and the program mask.
    const fn condition_bit(self) -> u32 {
        if self.is_extended() { 18 } else { 34 }
    }

    pub(super) const fn condition_code(self) -> u8 {
        (self.0 >> (62 - self.condition_bit())) as u8 & 3
    }

    pub(super) const fn program_mask(self) -> u8 {
        (self.0 >> (58 - self.condition_bit())) as u8 & 15
    }

    /// This PSW with the fields that ordinary instructions change.
    pub(super) const fn with_progress(self, address: u32, code: u8, program_mask: u8) -> Psw {
        self.with(self.condition_bit(), 6, (code << 4 | program_mask) as u32).with(40, 24, address)
    }

    /// This BC-mode PSW with an interruption code and an instruction length in bytes.
    pub(super) const fn with_interruption(self, code: u16, length: u8) -> Psw {
        self.with(16, 16, code as u32).with(32, 2, length as u32 / 2)
    }

    const fn with(self, first: u32, width: u32, value: u32) -> Psw {
        let shift = 64 - first - width;
        let field = ((1 << width) - 1) << shift;
        Psw(self.0 & !field | (value as u64) << shift & field)
    }
}

impl fmt::Display for Psw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X} {:08X}", self.0 >> 32, self.0 as u32)
    }
}

impl fmt::Debug for Psw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Psw({self})")
    }
}
