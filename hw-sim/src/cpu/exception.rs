//! The ways in which an instruction ends.

use s370_isa::Op;

/// A cause of program interruption, with its interruption code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Exception {
    Operation = 0x01,
    PrivilegedOperation = 0x02,
    Execute = 0x03,
    Protection = 0x04,
    Addressing = 0x05,
    Specification = 0x06,
    Data = 0x07,
    FixedPointOverflow = 0x08,
    FixedPointDivide = 0x09,
    DecimalOverflow = 0x0A,
    DecimalDivide = 0x0B,
    ExponentOverflow = 0x0C,
    ExponentUnderflow = 0x0D,
    Significance = 0x0E,
    FloatingPointDivide = 0x0F,
    SegmentTranslation = 0x10,
    PageTranslation = 0x11,
    TranslationSpecification = 0x12,
    SpecialOperation = 0x13,
    MonitorEvent = 0x40,
}

impl Exception {
    /// Whether the old PSW points at the instruction, so that it can be tried again.
    pub fn nullifies(self) -> bool {
        matches!(self, Exception::SegmentTranslation | Exception::PageTranslation)
    }

    /// Whether this program mask lets the exception interrupt.
    #[inline(always)]
    pub fn is_enabled_by(self, program_mask: u8) -> bool {
        match self {
            Exception::FixedPointOverflow => program_mask & 8 != 0,
            Exception::DecimalOverflow => program_mask & 4 != 0,
            Exception::ExponentUnderflow => program_mask & 2 != 0,
            Exception::Significance => program_mask & 1 != 0,
            _ => true,
        }
    }
}

/// Why an instruction did not end normally.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trap {
    /// The quick path cannot do it, and has changed nothing.
    Miss,
    /// An interruptible instruction has done part of its work, and is to be executed again.
    Unfinished,
    Program(Exception),
}

impl From<Exception> for Trap {
    fn from(exception: Exception) -> Trap {
        Trap::Program(exception)
    }
}

/// What follows an instruction that ends normally.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    Next,
    /// A branch to this address, of which only the last 24 bits count.
    Branch(u32),
    SupervisorCall(u8),
    /// An I/O instruction for this address.
    Io(Op, u16),
    Restart,
    Stop,
}

/// The result of all or part of an instruction.
pub(super) type Done<T = ()> = Result<T, Trap>;

/// Recognises `exception` unless `condition` holds.
#[inline(always)]
pub(super) fn require(condition: bool, exception: Exception) -> Done {
    if condition {
        Ok(())
    } else {
        std::hint::cold_path();
        Err(exception.into())
    }
}
