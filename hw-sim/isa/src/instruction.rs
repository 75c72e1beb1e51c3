//! Instructions as values, and their bytes.

use core::ops::{Deref, RangeInclusive};

use crate::{Format, Op, instruction_length};

/// A storage operand, `D(B)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Address {
    /// 0 to 4095.
    pub displacement: u16,
    /// The base register, or 0 for none.
    pub base: u8,
}

impl Address {
    /// `displacement(base)`.
    #[inline(always)]
    pub const fn new(displacement: u16, base: u8) -> Address {
        Address { displacement, base }
    }

    const fn decode(high: u8, low: u8) -> Address {
        Address::new(u16::from_be_bytes([high & 15, low]), high >> 4)
    }

    fn encode(self) -> Result<[u8; 2], EncodeError> {
        let [high, low] = checked("displacement", self.displacement, 0..=4095)?.to_be_bytes();
        Ok([register(self.base)? << 4 | high, low])
    }
}

/// An instruction's operands: one variant for each [`Format`].
///
/// Lengths are as written in assembler, in bytes: one more than the field in the instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "names are those of `Format` and the architecture")]
pub enum Operands {
    Rr { r1: u8, r2: u8 },
    R { r1: u8 },
    I { i: u8 },
    Rx { r1: u8, x2: u8, a2: Address },
    Rs { r1: u8, r3: u8, a2: Address },
    Shift { r1: u8, a2: Address },
    Si { a1: Address, i2: u8 },
    S { a2: Address },
    None,
    Rre { r1: u8, r2: u8 },
    Ss { a1: Address, length: u16, a2: Address },
    Ss2 { a1: Address, length1: u8, a2: Address, length2: u8 },
    Srp { a1: Address, length1: u8, a2: Address, i3: u8 },
}

/// Why operands do not make an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The operands are of another format than the operation's.
    #[error("{} takes operands of format {:?}", .0.mnemonic(), .0.format())]
    WrongFormat(Op),
    /// A value does not fit its field.
    #[error("{field} {value} is not between {least} and {most}")]
    OutOfRange {
        /// The kind of field, such as "displacement".
        field: &'static str,
        /// The value given.
        value: u16,
        /// The least that fits.
        least: u16,
        /// The most that fits.
        most: u16,
    },
}

/// Why bytes are not an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes end before the instruction does.
    #[error("the instruction is cut short")]
    Truncated,
    /// No operation has this code.
    #[error("the operation code is not assigned")]
    UnknownOperation,
}

/// The 2, 4 or 6 bytes of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Encoded([u8; 6]);

impl Deref for Encoded {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[..instruction_length(self.0[0])]
    }
}

/// An operation with operands that fit it. It displays as assembler source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    op: Op,
    bytes: Encoded,
}

impl Instruction {
    /// Checks that the operands are of the operation's format and fit their fields.
    pub fn new(op: Op, operands: Operands) -> Result<Instruction, EncodeError> {
        let [first, extension] = op.first_bytes();
        let pair = |high: u8, low: u8| Ok(register(high)? << 4 | register(low)?);
        let short = |length: u8| Ok(checked("length", length.into(), 1..=16)? as u8 - 1);
        let none = Address::default();
        let (format, second, middle, last) = match operands {
            Operands::Rr { r1, r2 } => (Format::Rr, pair(r1, r2)?, none, none),
            Operands::R { r1 } => (Format::R, pair(r1, 0)?, none, none),
            Operands::I { i } => (Format::I, i, none, none),
            Operands::Rx { r1, x2, a2 } => (Format::Rx, pair(r1, x2)?, a2, none),
            Operands::Rs { r1, r3, a2 } => (Format::Rs, pair(r1, r3)?, a2, none),
            Operands::Shift { r1, a2 } => (Format::Shift, pair(r1, 0)?, a2, none),
            Operands::Si { a1, i2 } => (Format::Si, i2, a1, none),
            Operands::S { a2 } => (Format::S, extension, a2, none),
            Operands::None => (Format::None, extension, none, none),
            Operands::Rre { r1, r2 } => {
                (Format::Rre, extension, Address::decode(0, pair(r1, r2)?), none)
            }
            Operands::Ss { a1, length, a2 } => {
                (Format::Ss, (checked("length", length, 1..=256)? - 1) as u8, a1, a2)
            }
            Operands::Ss2 { a1, length1, a2, length2 } => {
                (Format::Ss2, pair(short(length1)?, short(length2)?)?, a1, a2)
            }
            Operands::Srp { a1, length1, a2, i3 } => {
                checked("rounding digit", i3.into(), 0..=15)?;
                (Format::Srp, pair(short(length1)?, i3)?, a1, a2)
            }
        };
        if format != op.format() {
            return Err(EncodeError::WrongFormat(op));
        }
        let ([b2, b3], [b4, b5]) = (middle.encode()?, last.encode()?);
        let bytes = Encoded([first, second, b2, b3, b4, b5]);
        Ok(Instruction { op, bytes })
    }

    /// Reads the instruction at the start of `bytes`.
    pub fn decode(bytes: &[u8]) -> Result<Instruction, DecodeError> {
        let first = *bytes.first().ok_or(DecodeError::Truncated)?;
        let length = instruction_length(first);
        let mut own = [0; 6];
        own[..length].copy_from_slice(bytes.get(..length).ok_or(DecodeError::Truncated)?);
        let op = Op::identify(first, own[1]).ok_or(DecodeError::UnknownOperation)?;
        Ok(Instruction { op, bytes: Encoded(own) })
    }

    /// The instruction's bytes.
    #[inline(always)]
    pub const fn encode(&self) -> Encoded {
        self.bytes
    }

    /// The operation.
    #[inline(always)]
    pub const fn op(&self) -> Op {
        self.op
    }

    /// The operands.
    #[inline(always)]
    pub const fn operands(&self) -> Operands {
        let [_, second, b2, b3, b4, b5] = self.bytes.0;
        let (high, low) = (second >> 4, second & 15);
        let (middle, last) = (Address::decode(b2, b3), Address::decode(b4, b5));
        match self.op.format() {
            Format::Rr => Operands::Rr { r1: high, r2: low },
            Format::R => Operands::R { r1: high },
            Format::I => Operands::I { i: second },
            Format::Rx => Operands::Rx { r1: high, x2: low, a2: middle },
            Format::Rs => Operands::Rs { r1: high, r3: low, a2: middle },
            Format::Shift => Operands::Shift { r1: high, a2: middle },
            Format::Si => Operands::Si { a1: middle, i2: second },
            Format::S => Operands::S { a2: middle },
            Format::None => Operands::None,
            Format::Rre => Operands::Rre { r1: b3 >> 4, r2: b3 & 15 },
            Format::Ss => Operands::Ss { a1: middle, length: second as u16 + 1, a2: last },
            Format::Ss2 => {
                Operands::Ss2 { a1: middle, length1: high + 1, a2: last, length2: low + 1 }
            }
            Format::Srp => Operands::Srp { a1: middle, length1: high + 1, a2: last, i3: low },
        }
    }
}

fn register(number: u8) -> Result<u8, EncodeError> {
    checked("register or mask", number.into(), 0..=15).map(|_| number)
}

fn checked(
    field: &'static str,
    value: u16,
    range: RangeInclusive<u16>,
) -> Result<u16, EncodeError> {
    let (least, most) = (*range.start(), *range.end());
    let error = EncodeError::OutOfRange { field, value, least, most };
    range.contains(&value).then_some(value).ok_or(error)
}
