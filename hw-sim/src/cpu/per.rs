//! Program-event recording.
//!
//! While it is on, every instruction takes the careful path, which notes all that might be an
//! event. Control registers 9 to 11, as they were before the instruction, then pick among them.

use super::psw::{ADDRESS_MASK, Psw};

const BRANCH: u8 = 0x80;
const INSTRUCTION_FETCH: u8 = 0x40;
const STORAGE_ALTERATION: u8 = 0x20;
const REGISTER_ALTERATION: u8 = 0x10;

/// The events of one instruction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Events {
    wanted: u8,
    seen: u8,
    registers: u16,
    /// The monitored area, which may wrap round: its first address, and its length less one.
    start: u32,
    extent: u32,
}

impl Events {
    /// No events yet, and ready to see those that the PSW and control registers ask for.
    #[inline]
    pub fn watch(psw: Psw, control: &[u32; 16]) -> Events {
        Events {
            wanted: if psw.records_events() { (control[9] >> 24) as u8 & 0xF0 } else { 0 },
            seen: 0,
            registers: control[9] as u16,
            start: control[10],
            extent: control[11].wrapping_sub(control[10]) & ADDRESS_MASK,
        }
    }

    pub fn are_wanted(&self) -> bool {
        self.wanted != 0
    }

    /// The PER code: zero if there was no event.
    pub fn code(&self) -> u8 {
        self.seen & self.wanted
    }

    pub fn note_branch(&mut self) {
        self.seen |= BRANCH;
    }

    #[inline]
    pub fn note_instruction(&mut self, address: u32) {
        if self.are_wanted() && self.overlaps(address, 1) {
            self.seen |= INSTRUCTION_FETCH;
        }
    }

    #[inline]
    pub fn note_store(&mut self, address: u32, length: u32) {
        if self.are_wanted() && self.overlaps(address, length) {
            self.seen |= STORAGE_ALTERATION;
        }
    }

    #[inline]
    pub fn note_register(&mut self, number: u8) {
        if self.registers & 0x8000 >> (number % 16) != 0 {
            self.seen |= REGISTER_ALTERATION;
        }
    }

    fn overlaps(&self, address: u32, length: u32) -> bool {
        address.wrapping_sub(self.start) & ADDRESS_MASK <= self.extent
            || self.start.wrapping_sub(address) & ADDRESS_MASK < length
    }
}
