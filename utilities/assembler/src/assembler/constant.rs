//! The operands of DC and DS, and literals: duplication, type, length and nominal values.

use alloc::string::String;
use alloc::vec::Vec;
use core::iter;
use core::ops::RangeInclusive;

use music_abi::Ebcdic;

use super::Assembler;
use super::instruction::halfword;
use super::section::MAX_LENGTH;
use crate::cursor::Cursor;
use crate::error::within;
use crate::symbol::Digits;
use crate::value::Value;
use crate::{Cause, number};

/// What a constant is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// DC.
    Define,
    /// DS.
    Reserve,
    /// A literal, in which `*` is the instruction that uses it.
    Literal,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Character,
    Ascii,
    Hexadecimal,
    Binary,
    Fixed,
    Floating,
    Packed,
    Zoned,
    Address,
    External,
    Offset,
    BaseDisplacement,
}

/// Each type's letters, kind, implied length (0 if its value decides) and allowed lengths.
const TYPES: [(&str, Kind, usize, RangeInclusive<i64>); 21] = [
    ("FD", Kind::Fixed, 8, 1..=8),
    ("CA", Kind::Ascii, 0, 1..=65535),
    ("CE", Kind::Character, 0, 1..=65535),
    ("EH", Kind::Floating, 4, 2..=8),
    ("DH", Kind::Floating, 8, 2..=8),
    ("LH", Kind::Floating, 16, 2..=16),
    ("Q", Kind::Offset, 4, 1..=4),
    ("L", Kind::Floating, 16, 2..=16),
    ("C", Kind::Character, 0, 1..=65535),
    ("X", Kind::Hexadecimal, 0, 1..=65535),
    ("B", Kind::Binary, 0, 1..=256),
    ("F", Kind::Fixed, 4, 1..=8),
    ("H", Kind::Fixed, 2, 1..=8),
    ("E", Kind::Floating, 4, 2..=8),
    ("D", Kind::Floating, 8, 2..=8),
    ("P", Kind::Packed, 0, 1..=16),
    ("Z", Kind::Zoned, 0, 1..=16),
    ("A", Kind::Address, 4, 1..=4),
    ("Y", Kind::Address, 2, 1..=2),
    ("V", Kind::External, 4, 3..=4),
    ("S", Kind::BaseDisplacement, 2, 2..=2),
];

/// One nominal value.
enum Nominal<'a> {
    Bytes(Vec<u8>),
    /// Evaluated afresh for each copy, since it may mention `*`.
    Expression(Cursor<'a>),
}

/// One operand.
pub struct Constant<'a> {
    kind: Kind,
    /// The type attribute.
    pub letter: u8,
    pub digits: Digits,
    copies: u32,
    pub boundary: u32,
    /// The length of each value, unless it is [`Nominal::Bytes`].
    length: usize,
    /// The length in bits, if it was given so.
    bits: Option<u32>,
    values: Vec<Nominal<'a>>,
}

/// The last byte of fields whose lengths are in bits, while it is not full.
#[derive(Default)]
struct Partial {
    byte: u8,
    bits: u32,
}

impl Constant<'_> {
    fn length_of(&self, value: &Nominal) -> usize {
        match value {
            Nominal::Bytes(bytes) => bytes.len(),
            Nominal::Expression(_) => self.length,
        }
    }

    pub fn length_attribute(&self) -> u32 {
        self.values.first().map_or(self.length, |first| self.length_of(first)) as u32
    }

    /// The length of all copies of all values.
    pub fn size(&self) -> i64 {
        if let Some(bits) = self.size_in_bits() {
            return (bits + 7) / 8;
        }
        let others: i64 =
            self.values.iter().skip(1).map(|value| self.length_of(value) as i64).sum();
        i64::from(self.copies)
            .saturating_mul(i64::from(self.length_attribute()) + others)
            .min(1 << 48)
    }

    fn size_in_bits(&self) -> Option<i64> {
        Some(i64::from(self.bits?) * i64::from(self.copies) * self.values.len().max(1) as i64)
    }
}

impl Kind {
    fn is_text(self) -> bool {
        matches!(self, Self::Character | Self::Ascii)
    }

    /// The attributes of a constant of `length` bytes, whose first value is `text`.
    fn digits(self, length: u32, scale: i32, text: &str) -> Digits {
        let length: i32 = length as i32;
        let decimals = || text.split_once('.').map_or(0, |(_, after)| after.len() as i32);
        let (all, scale): (i32, i32) = match self {
            Self::Fixed => (8 * length - 1, scale),
            Self::Floating => (2 * (length - 1 - i32::from(length > 8)), scale),
            Self::Packed => (2 * length - 1, decimals()),
            Self::Zoned => (length, decimals()),
            _ => return None,
        };
        Some([(all - scale) as i16, scale as i16])
    }

    /// The type attribute, which for some kinds tells whether the length was given.
    fn letter(self, written: &str, has_length: bool) -> u8 {
        match self {
            Self::Fixed if has_length => b'G',
            Self::Floating if has_length => b'K',
            Self::Address | Self::External | Self::Offset | Self::BaseDisplacement
                if has_length =>
            {
                b'R'
            }
            _ => written.as_bytes()[0],
        }
    }
}

/// The bytes of a quoted value, padded or cut to `length` if there is one.
fn convert(
    kind: Kind,
    text: &str,
    length: Option<usize>,
    scale: i32,
    exponent: i32,
) -> Result<Vec<u8>, Cause> {
    let dense: String = if kind.is_text() { String::new() } else { text.replace(' ', "") };
    let text: &str = if kind.is_text() { text } else { &dense };
    let bytes: Option<Vec<u8>> = match kind {
        Kind::Character => Some(number::characters(text)?),
        Kind::Ascii => text.is_ascii().then(|| text.into()),
        Kind::Hexadecimal => number::digits(text, 4),
        Kind::Binary => number::digits(text, 1),
        Kind::Packed => number::packed(text),
        Kind::Zoned => number::zoned(text),
        Kind::Floating => length.and_then(|length| number::floating(text, length, scale, exponent)),
        _ => length.and_then(|length| number::fixed(text, length, scale, exponent)),
    };
    let mut bytes: Vec<u8> = bytes.ok_or_else(|| Cause::BadValue(text.into()))?;
    let length: usize = length.unwrap_or(bytes.len());
    if kind.is_text() {
        bytes.resize(length, if kind == Kind::Ascii { b' ' } else { Ebcdic::BLANK.0 });
    } else {
        let padding = iter::repeat_n(
            if kind == Kind::Zoned { 0xF0 } else { 0 },
            length.saturating_sub(bytes.len()),
        );
        bytes.splice(..bytes.len().saturating_sub(length), padding);
    }
    Ok(bytes)
}

impl Assembler {
    /// The operands of a DC or DS statement.
    pub fn constants(
        &mut self,
        mut name: &str,
        cursor: &mut Cursor,
        purpose: Purpose,
    ) -> Result<(), Cause> {
        let mut partial: Partial = Partial::default();
        loop {
            let constant: Constant = self.constant(cursor, purpose)?;
            if constant.bits.is_none() {
                self.end_bits(&mut partial, purpose)?;
            }
            self.align(constant.boundary)?;
            self.label(name, constant.length_attribute())?;
            self.describe(name, constant.letter, constant.digits);
            self.emit_values(&constant, purpose, &mut partial)?;
            if !cursor.eat(",") {
                return self.end_bits(&mut partial, purpose);
            }
            name = "";
        }
    }

    /// The length modifier, if there is one: the bytes, and the bits if it counts those.
    fn length_modifier(
        &self,
        cursor: &mut Cursor,
        lengths: &RangeInclusive<i64>,
    ) -> Result<(Option<usize>, Option<u32>), Cause> {
        if !cursor.eat("L") {
            return Ok((None, None));
        }
        let in_bits: bool = cursor.eat(".");
        let range =
            if in_bits { 8 * lengths.start() - 7..=8 * lengths.end() } else { lengths.clone() };
        let length: Option<u32> = self.modifier(cursor, "the length", range)?;
        let length: u32 = length.ok_or_else(|| cursor.expected("a length"))?;
        let bytes: u32 = if in_bits { length.div_ceil(8) } else { length };
        Ok((Some(bytes as usize), in_bits.then_some(length)))
    }

    /// The scale or exponent modifier that starts with `letter`, or else 0.
    fn power(&self, cursor: &mut Cursor, letter: &str, what: &'static str) -> Result<i32, Cause> {
        if !cursor.eat(letter) {
            return Ok(0);
        }
        let sign: i32 = if !cursor.eat("+") && cursor.eat("-") { -1 } else { 1 };
        let power: Option<i32> = self.modifier(cursor, what, -85..=75)?;
        Ok(sign * power.ok_or_else(|| cursor.expected(what))?)
    }

    /// Reads one operand.
    pub fn constant<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        purpose: Purpose,
    ) -> Result<Constant<'a>, Cause> {
        let least: i64 = (purpose == Purpose::Literal).into();
        let copies: u32 =
            self.modifier(cursor, "the duplication factor", least..=MAX_LENGTH)?.unwrap_or(1);
        let first: u8 = cursor.rest().bytes().next().unwrap_or(0).to_ascii_uppercase();
        let found = TYPES.iter().find(|it| it.0.as_bytes()[0] == first && cursor.eat(it.0));
        let &(letters, kind, implied, ref lengths) =
            found.ok_or_else(|| cursor.expected("a type of constant"))?;
        let (explicit, bits) = self.length_modifier(cursor, lengths)?;
        let (scale, exponent): (i32, i32) = if matches!(kind, Kind::Fixed | Kind::Floating) {
            (self.power(cursor, "S", "the scale")?, self.power(cursor, "E", "the exponent")?)
        } else {
            (0, 0)
        };
        let length: Option<usize> = explicit.or((implied != 0).then_some(implied));
        let (mut values, mut text): (Vec<Nominal>, String) = Default::default();
        let in_parentheses: bool =
            matches!(kind, Kind::Address | Kind::External | Kind::Offset | Kind::BaseDisplacement);
        if in_parentheses && cursor.eat("(") {
            while values.is_empty() || cursor.eat(",") {
                values.push(Nominal::Expression(*cursor));
                self.address_value(kind, cursor)?;
            }
            cursor.close()?;
        } else if !in_parentheses && cursor.eat("'") {
            text = cursor.quoted()?;
            for part in text.split(|c| c == ',' && !kind.is_text()) {
                let bytes: Vec<u8> = convert(kind, part, length, scale, exponent)?;
                within::<u32>("the length", bytes.len() as i64, lengths.clone())?;
                values.push(Nominal::Bytes(bytes));
            }
        } else if purpose != Purpose::Reserve && copies != 0 {
            let wanted =
                if in_parentheses { "a value in parentheses" } else { "a value in quotes" };
            return Err(cursor.expected(wanted));
        }
        let boundary: u32 = if explicit.is_some() { 1 } else { implied.clamp(1, 8) as u32 };
        let (letter, length) = (kind.letter(letters, explicit.is_some()), length.unwrap_or(1));
        let mut it =
            Constant { kind, letter, digits: None, copies, boundary, length, bits, values };
        it.digits = kind.digits(it.length_attribute(), scale, text.split(',').next().unwrap_or(""));
        Ok(it)
    }

    /// A decimal number or an expression in parentheses, if one comes next.
    fn modifier<T: TryFrom<i64>>(
        &self,
        cursor: &mut Cursor,
        what: &'static str,
        range: RangeInclusive<i64>,
    ) -> Result<Option<T>, Cause> {
        let value: Value = if let Some(digits) = cursor.digits() {
            self.known_expression(&mut Cursor::new(digits))?
        } else if cursor.eat("(") {
            let value: Value = self.known_expression(cursor)?;
            cursor.close()?;
            value
        } else {
            return Ok(None);
        };
        value.absolute(what, range).map(Some)
    }

    fn address_value(&mut self, kind: Kind, cursor: &mut Cursor) -> Result<Value, Cause> {
        Ok(match kind {
            Kind::External | Kind::Offset => {
                let name: &str = cursor.symbol().ok_or_else(|| cursor.expected("a symbol"))?;
                if kind == Kind::Offset {
                    self.dummy_offset(name)?
                } else {
                    Value::at(self.external(name))
                }
            }
            Kind::BaseDisplacement if cursor.peek() == Some('=') => {
                return Err(cursor.expected("an address"));
            }
            Kind::BaseDisplacement => Value::number(halfword(self.address(cursor)?).into()),
            _ => self.expression(cursor)?.unwrap_or(Value::number(0)),
        })
    }

    /// Emits one operand alone.
    pub fn emit_constant(&mut self, constant: &Constant, purpose: Purpose) -> Result<(), Cause> {
        let mut partial: Partial = Partial::default();
        self.emit_values(constant, purpose, &mut partial)?;
        self.end_bits(&mut partial, purpose)
    }

    fn emit_values(
        &mut self,
        constant: &Constant,
        purpose: Purpose,
        partial: &mut Partial,
    ) -> Result<(), Cause> {
        if purpose == Purpose::Reserve || !self.is_writing() {
            let Some(bits) = constant.size_in_bits() else { return self.reserve(constant.size()) };
            let bits: i64 = bits + i64::from(partial.bits);
            partial.bits = (bits % 8) as u32;
            return self.reserve(bits / 8);
        }
        // A large array is written many copies at a time.
        const BATCH: u32 = 256;
        let mut copies: u32 = constant.copies;
        if let ([Nominal::Bytes(bytes)], None, BATCH..) =
            (&constant.values[..], constant.bits, copies)
            && bytes.len() <= 16
        {
            let batch: Vec<u8> = bytes.repeat(BATCH as usize);
            (0..copies / BATCH).try_for_each(|_| self.emit(&batch))?;
            copies %= BATCH;
        }
        for value in (0..copies).flat_map(|_| &constant.values) {
            match (value, constant.bits) {
                (Nominal::Bytes(bytes), None) => self.emit(bytes)?,
                (Nominal::Bytes(bytes), Some(bits)) => {
                    self.emit_bits(constant.kind, bytes, bits, partial)?
                }
                (Nominal::Expression(text), bits) => {
                    if purpose == Purpose::Define {
                        self.star = self.here(constant.length as u32);
                    }
                    let value: Value = self.address_value(constant.kind, &mut { *text })?;
                    let Some(bits) = bits else {
                        self.emit_address(value, constant.length)?;
                        continue;
                    };
                    let range: RangeInclusive<i64> = -1 << (bits - 1)..=(1 << bits) - 1;
                    let number: i32 = value.absolute("a value in bits", range)?;
                    self.emit_bits(constant.kind, &number.to_be_bytes(), bits, partial)?;
                }
            }
        }
        Ok(())
    }

    /// Emits so many bits of a value: the first of text or a fraction, and else the last.
    fn emit_bits(
        &mut self,
        kind: Kind,
        bytes: &[u8],
        bits: u32,
        partial: &mut Partial,
    ) -> Result<(), Cause> {
        let bit = |at: u32| bytes[at as usize / 8] >> (7 - at % 8) & 1;
        let is_cut_right: bool = kind.is_text() || kind == Kind::Floating;
        let first: u32 = if is_cut_right { 0 } else { 8 * bytes.len() as u32 - bits };
        if kind == Kind::Fixed && (0..first).any(|at| bit(at) != bit(first)) {
            return Err(Cause::BadValue(alloc::format!("a number of more than {bits} bits")));
        }
        for at in first..first + bits {
            *partial = Partial { byte: partial.byte << 1 | bit(at), bits: partial.bits + 1 };
            if partial.bits == 8 {
                self.emit(&[core::mem::take(partial).byte])?;
            }
        }
        Ok(())
    }

    /// Fills the last byte of bit fields with zeros.
    fn end_bits(&mut self, partial: &mut Partial, purpose: Purpose) -> Result<(), Cause> {
        match core::mem::take(partial) {
            Partial { bits: 0, .. } => Ok(()),
            _ if purpose == Purpose::Reserve => self.reserve(1),
            Partial { byte, bits } => self.emit(&[byte << (8 - bits)]),
        }
    }
}
