//! What the host and `driver.asm` agree on: the map of storage, a case and its outcome.

use zerocopy::big_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Less than 16M, so that there are addresses with no storage.
pub const STORAGE: u32 = 15 << 20;
/// Where the driver is told the bounds of the records.
pub const BOUNDS: usize = 512;
/// Frames that virtual pages are given.
pub const FRAMES: u32 = 0x1_0000;
/// Where the driver works in place of a half-window that is outside storage.
pub const NOWHERE: u32 = 0x5_8000;
/// Random bytes.
pub const POOL: u32 = 0x6_0000;
pub const POOL_BYTES: u32 = 0x1_0000;
pub const SEGMENT_TABLE: u32 = 0x7_0000;
/// A page table of 1K for each of 256 segments.
pub const PAGE_TABLES: u32 = 0x8_0000;
pub const RECORDS: u32 = 0x10_0000;

/// Operands and instructions lie in windows, which reach this far each way from a 2K boundary.
pub const HALF: u32 = 256;

#[derive(Clone, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Registers {
    pub general: [U32; 16],
    pub floating: [U64; 4],
    pub control: [U32; 16],
    pub psw: U64,
}

#[derive(Clone, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Case {
    pub registers: Registers,
    /// A storage key and a real address for each half of two operand windows and one for code.
    pub halves: [U32; 6],
    /// Where in the pool the operand windows are filled from.
    pub filling: U32,
    /// How many times the case is run. The last counts.
    pub passes: U32,
    /// Each is a length less one, a real address and that many bytes. Zeros end them.
    pub patches: [u8; 1024],
}

#[derive(Clone, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Outcome {
    /// With the old PSW of the interruption that ended the case.
    pub registers: Registers,
    /// Locations 136 to 159.
    pub codes: Codes,
    pub keys: [u8; 4],
    unused: [u8; 3],
    /// 1 after a program interruption, 0 after SVC.
    pub checked: u8,
    pub windows: [[u8; HALF as usize]; 4],
}

#[derive(Clone, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Codes {
    pub supervisor_call: U32,
    pub program_length: U16,
    pub program: U16,
    pub untranslated: U32,
    pub monitor_class: U16,
    pub events: U16,
    pub event_address: U32,
    pub monitor_code: U32,
}

const _: () = assert!(size_of::<Case>() == size_of::<Outcome>() && size_of::<Case>() == 1224);

pub const EC_MODE: u64 = 1 << 51;

impl Outcome {
    pub fn is_extended(&self) -> bool {
        self.registers.psw.get() & EC_MODE != 0
    }

    pub fn condition_code(&self) -> u64 {
        self.registers.psw.get() >> if self.is_extended() { 44 } else { 28 } & 3
    }

    /// The instruction length of a program interruption, in bytes.
    pub fn length(&self) -> u32 {
        let in_psw = 2 * (self.registers.psw.get() as u32 >> 30);
        if self.is_extended() { self.codes.program_length.get().into() } else { in_psw }
    }

    /// The address of the instruction that caused a program interruption.
    pub fn instruction_address(&self) -> u32 {
        let passed = if matches!(self.exception(), 0x10 | 0x11) { 0 } else { self.length() };
        (self.registers.psw.get() as u32).wrapping_sub(passed) & 0xFF_FFFF
    }

    /// The program-interruption code, without the bit for program events; 0 if there is none.
    pub fn exception(&self) -> u8 {
        match (self.checked, self.is_extended()) {
            (0, _) => 0,
            (_, true) => self.codes.program.get() as u8 & 0x7F,
            (_, false) => (self.registers.psw.get() >> 32) as u8 & 0x7F,
        }
    }
}
