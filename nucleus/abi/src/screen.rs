//! The 3270 data stream, and MFIO's FSIO request, by which a program has the whole screen.

use crate::Be32;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The most bytes that one FSIO request writes or reads.
pub const MAX_STREAM: usize = 6000;

/// The orders.
pub mod order {
    /// Set Buffer Address.
    pub const SBA: u8 = 0x11;
    /// Erase Unprotected to Address.
    pub const EUA: u8 = 0x12;
    /// Insert Cursor.
    pub const IC: u8 = 0x13;
    /// Start Field.
    pub const SF: u8 = 0x1D;
    /// Set Attribute.
    pub const SA: u8 = 0x28;
    /// Start Field Extended.
    pub const SFE: u8 = 0x29;
    /// Modify Field.
    pub const MF: u8 = 0x2C;
    /// Repeat to Address.
    pub const RA: u8 = 0x3C;
}

/// The attention identifiers.
pub mod aid {
    /// Enter.
    pub const ENTER: u8 = 0x7D;
    /// Clear.
    pub const CLEAR: u8 = 0x6D;
    /// PA1.
    pub const PA1: u8 = 0x6C;
    /// TEST REQ, which sends no identifier but starts its record with this.
    pub const TEST_REQUEST: u8 = 0x01;

    /// The number of the function key, from 1 to 24, if it is one.
    pub const fn function_key(aid: u8) -> Option<u8> {
        match aid {
            0xF1..=0xF9 | 0x7A..=0x7C => Some(aid & 15),
            0xC1..=0xC9 | 0x4A..=0x4C => Some(12 + (aid & 15)),
            _ => None,
        }
    }
}

/// Six bits as the character that stands for them in a control, attribute or address byte.
pub const fn graphic(bits: u8) -> u8 {
    match bits & 0x3F {
        bits @ (0x01..=0x09 | 0x11..=0x19 | 0x22..=0x29 | 0x30..=0x39) => bits | 0xC0,
        bits => bits | 0x40,
    }
}

/// A place on a screen of at most 4096, as the data stream has it.
pub const fn address(position: u16) -> [u8; 2] {
    [graphic((position >> 6) as u8), graphic(position as u8)]
}

/// The place that a 12-bit or 14-bit address stands for.
pub const fn position([high, low]: [u8; 2]) -> u16 {
    if high < 0x40 {
        u16::from_be_bytes([high, low])
    } else {
        (high as u16 & 0x3F) << 6 | (low as u16 & 0x3F)
    }
}

/// The fields in what follows the identifier and the cursor of a Read Modified: each one's place
/// and contents.
pub fn fields(mut rest: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    core::iter::from_fn(move || {
        let (&[order::SBA, high, low], after) = rest.split_first_chunk()? else { return None };
        let text;
        (text, rest) = after.split_at(after.iter().take_while(|&&byte| byte != order::SBA).count());
        Some((position([high, low]), text))
    })
}

/// How a field looks and behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Look {
    /// Text.
    Plain,
    /// Text that stands out.
    Bright,
    /// A label or a rule.
    Frame,
    /// A warning.
    Alert,
    /// Text that can be typed over.
    Input,
    /// The same, but unseen.
    Hidden,
}

impl Look {
    /// The order that starts such a field, on a terminal that has colour or not.
    pub fn order(self, colour: bool) -> heapless::Vec<u8, 6> {
        const BASIC: u8 = 0xC0;
        const COLOUR: u8 = 0x42;
        let (bits, hue) = match self {
            Self::Plain => (0x30, 0xF5),
            Self::Bright => (0x38, 0xF7),
            Self::Frame => (0x30, 0xF1),
            Self::Alert => (0x38, 0xF6),
            Self::Input => (0x00, 0xF4),
            Self::Hidden => (0x0C, 0xF4),
        };
        if colour {
            [order::SFE, 2, BASIC, graphic(bits), COLOUR, hue].into()
        } else {
            [order::SF, graphic(bits)].into()
        }
    }
}

bitflags::bitflags! {
    /// The first two control bytes of an [`Fsarg`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Control: u16 {
        /// Erases the screen first. The first request, and the first after any line, must.
        const ERASE = 0x8000;
        /// Erases the unprotected fields after the read.
        const ERASE_INPUT = 0x4000;
        /// The data is structured fields.
        const STRUCTURED = 0x2000;
        /// There is no write. With `NO_READ` it means a Read Modified at once, or with `CONVERT`
        /// too a Read Buffer.
        const NO_WRITE = 0x0800;
        /// There is no read.
        const NO_READ = 0x0400;
        /// The data starts with its own write control character.
        const OWN_WCC = 0x0200;
        /// Addresses are a row and a column, from 1. What is read becomes the identifier, the
        /// cursor, and for each field its place, a halfword length and its contents.
        const CONVERT = 0x0100;
        /// Asks that data not be compressed, and it never is.
        const UNCOMPRESSED = 0x00C0;
        /// Asks for no APL conversion, and there never is any.
        const NO_APL = 0x0020;
        /// A model 5 has its 27 rows of 132, and not 24 of 80.
        const WIDE = 0x0008;
        /// It is no error that the screen has not been erased.
        const UNINITIALIZED = 0x0004;
    }

    /// Why FSIO gave error 2 or 11: the first two bytes of the request's status.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Trouble: u16 {
        /// The terminal is not a 3270.
        const NOT_3270 = 0x8000;
        /// The screen is no longer the program's, and must be erased.
        const BAD_SCREEN = 0x4000;
        /// The length to write is 0 or too big.
        const WRITE_LENGTH = 0x2000;
        /// The length to read is 0.
        const READ_LENGTH = 0x1000;
        /// A row or a column is off the screen.
        const ADDRESS = 0x0800;
        /// Nothing was read: the user pressed PA1 or TEST REQ, or the time ran out.
        const NO_DATA = 0x0100;
        /// The buffer did not take all that was read.
        const TRUNCATED = 0x0080;
        /// The terminal refused the request.
        const IO_ERROR = 0x0020;
    }
}

blocks! {
    /// The FSARG argument.
    pub struct Fsarg {
        /// The bits of [`Control`].
        pub control: crate::Be16,
        /// Zero.
        pub command: u8,
        /// The seconds to wait for a key, or 0 for no limit.
        pub seconds: u8,
        /// How much to write.
        pub write_length: Be32,
        /// From where.
        pub write_buffer: Be32,
        /// The room for what is read.
        pub read_length: Be32,
        /// Where that is.
        pub read_buffer: Be32,
    }

    /// A terminal's screen; all zeros if it has none.
    #[derive(Default, PartialEq, Eq)]
    pub struct Size {
        /// Its rows.
        pub rows: u8,
        /// Its columns.
        pub columns: u8,
        /// Not zero if it has colour.
        pub colour: u8,
    }
}
