//! The operands of DC and DS, and literals: duplication, type, length and nominal values.

use alloc::string::String;
use alloc::vec::Vec;
use core::iter;
use core::ops::RangeInclusive;

use music_abi::Ebcdic;

use crate::assembler::{Assembler, MAX_LENGTH};
use crate::cursor::Cursor;
use crate::error::within;
use crate::expression::Value;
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
    Hexadecimal,
    Binary,
    Fixed,
    Floating,
    Packed,
    Zoned,
    Address,
    External,
    BaseDisplacement,
}

/// Each type's letter, kind, implied length (0 if its value decides) and allowed lengths.
const TYPES: [(&str, Kind, usize, RangeInclusive<i64>); 15] = [
    ("FD", Kind::Fixed, 8, 1..=8),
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
    copies: u32,
    boundary: u32,
    /// The length of each value, unless it is [`Nominal::Bytes`].
    length: usize,
    values: Vec<Nominal<'a>>,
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
        let others: i64 =
            self.values.iter().skip(1).map(|value| self.length_of(value) as i64).sum();
        i64::from(self.copies)
            .saturating_mul(i64::from(self.length_attribute()) + others)
            .min(1 << 48)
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
    let dense: String = if kind == Kind::Character { String::new() } else { text.replace(' ', "") };
    let text: &str = if kind == Kind::Character { text } else { &dense };
    let bytes: Option<Vec<u8>> = match kind {
        Kind::Character => Some(number::characters(text)?),
        Kind::Hexadecimal => number::digits(text, 4),
        Kind::Binary => number::digits(text, 1),
        Kind::Packed => number::packed(text),
        Kind::Zoned => number::zoned(text),
        Kind::Floating => length
            .and_then(|length| number::floating(text, length, exponent))
            .filter(|_| scale == 0),
        _ => length.and_then(|length| number::fixed(text, length, scale, exponent)),
    };
    let mut bytes: Vec<u8> = bytes.ok_or_else(|| Cause::BadValue(text.into()))?;
    let length: usize = length.unwrap_or(bytes.len());
    if kind == Kind::Character {
        bytes.resize(length, Ebcdic::BLANK.0);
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
        loop {
            let constant: Constant = self.constant(cursor, purpose)?;
            self.align(constant.boundary)?;
            self.label(name, constant.length_attribute())?;
            self.emit_constant(&constant, purpose)?;
            if !cursor.eat(",") {
                return Ok(());
            }
            name = "";
        }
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
        let found = TYPES.into_iter().find(|(letter, ..)| cursor.eat(letter));
        let (_, kind, implied, lengths) =
            found.ok_or_else(|| cursor.expected("a type of constant"))?;
        let explicit: Option<usize> = if cursor.eat("L") {
            let length: Option<u32> = self.modifier(cursor, "the length", lengths.clone())?;
            Some(length.ok_or_else(|| cursor.expected("a length"))? as usize)
        } else {
            None
        };
        let mut signed = |letter: &str, what: &'static str| -> Result<i32, Cause> {
            if !matches!(kind, Kind::Fixed | Kind::Floating) || !cursor.eat(letter) {
                return Ok(0);
            }
            let sign: i32 = if cursor.eat("-") { -1 } else { 1 };
            cursor.eat("+");
            Ok(sign
                * self.modifier(cursor, what, 0..=75)?.ok_or_else(|| cursor.expected(what))? as i32)
        };
        let (scale, exponent): (i32, i32) =
            (signed("S", "the scale")?, signed("E", "the exponent")?);
        let length: Option<usize> = explicit.or((implied != 0).then_some(implied));
        let mut values: Vec<Nominal> = Vec::new();
        let in_parentheses: bool =
            matches!(kind, Kind::Address | Kind::External | Kind::BaseDisplacement);
        if in_parentheses && cursor.eat("(") {
            while values.is_empty() || cursor.eat(",") {
                values.push(Nominal::Expression(*cursor));
                self.address_value(kind, cursor)?;
            }
            cursor.close()?;
        } else if !in_parentheses && cursor.eat("'") {
            let text: String = cursor.quoted()?;
            for part in text.split(|c| c == ',' && kind != Kind::Character) {
                let bytes: Vec<u8> = convert(kind, part, length, scale, exponent)?;
                within::<u32>("the length", bytes.len() as i64, lengths.clone())?;
                values.push(Nominal::Bytes(bytes));
            }
        } else if purpose != Purpose::Reserve && copies != 0 {
            return Err(cursor.expected(if in_parentheses {
                "a value in parentheses"
            } else {
                "a value in quotes"
            }));
        }
        let boundary: u32 = if explicit.is_some() { 1 } else { implied.clamp(1, 8) as u32 };
        Ok(Constant { kind, copies, boundary, length: length.unwrap_or(1), values })
    }

    /// A decimal number or an expression in parentheses, if one comes next.
    fn modifier(
        &self,
        cursor: &mut Cursor,
        what: &'static str,
        range: RangeInclusive<i64>,
    ) -> Result<Option<u32>, Cause> {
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
            Kind::External => {
                self.external(cursor.symbol().ok_or_else(|| cursor.expected("a symbol"))?)
            }
            Kind::BaseDisplacement if cursor.peek() == Some('=') => {
                return Err(cursor.expected("an address"));
            }
            Kind::BaseDisplacement => {
                let address = self.address(cursor)?;
                Value::number(i32::from(address.base) << 12 | i32::from(address.displacement))
            }
            _ => self.expression(cursor)?.unwrap_or(Value::number(0)),
        })
    }

    pub fn emit_constant(&mut self, constant: &Constant, purpose: Purpose) -> Result<(), Cause> {
        if purpose == Purpose::Reserve || !self.is_writing() {
            return self.reserve(constant.size());
        }
        for value in (0..constant.copies).flat_map(|_| &constant.values) {
            match value {
                Nominal::Bytes(bytes) => self.emit(bytes)?,
                Nominal::Expression(text) => {
                    if purpose == Purpose::Define {
                        self.star = self.here(constant.length as u32);
                    }
                    let value: Value = self.address_value(constant.kind, &mut { *text })?;
                    self.emit_address(value, constant.length)?;
                }
            }
        }
        Ok(())
    }
}
