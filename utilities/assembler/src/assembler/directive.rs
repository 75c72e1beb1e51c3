//! Statements that instruct the assembler.

use alloc::string::String;
use core::mem;

use music_abi::Ebcdic;

use super::constant::Purpose;
use super::instruction::unknown;
use super::section::{Kind, MAX_LENGTH};
use super::{Assembler, Pass};
use crate::cursor::Cursor;
use crate::mnemonic::{Mnemonic, is_operation};
use crate::source::Columns;
use crate::value::Value;
use crate::{Cause, Entry, Field};

/// The longest chain of EQUs that each look ahead to the next.
const MAX_FORWARD_CHAIN: usize = 64;

/// An EQU that looks ahead, kept until the end of the first pass.
pub struct Equate {
    line: u32,
    name: String,
    operands: String,
    star: Value,
}

impl Assembler {
    /// Carries out one statement. `operation` is in upper case.
    pub fn directive(
        &mut self,
        name: &str,
        operation: &str,
        cursor: &mut Cursor,
    ) -> Result<(), Cause> {
        if let Some(mnemonic) = Mnemonic::find(operation) {
            return self.instruction(name, mnemonic, cursor);
        }
        match operation {
            "DC" => self.constants(name, cursor, Purpose::Define)?,
            "DS" => self.constants(name, cursor, Purpose::Reserve)?,
            // z390 allows this.
            "DROP" if !name.is_empty() => {
                self.label(name, 1)?;
                return self.directive("", operation, cursor);
            }
            "ENTRY" | "EXTRN" | "END" if !name.is_empty() => {
                return Err(Cause::UnwantedName(operation.into()));
            }
            "EQU" | "DXD" | "LOCTR" if name.is_empty() => {
                return Err(Cause::MissingName(operation.into()));
            }
            "EQU" => self.equate(name, cursor)?,
            "USING" | "DROP" | "PUSH" | "POP" if self.pass == Pass::Place => return Ok(()),
            "USING" => self.using(name, cursor)?,
            "DXD" => self.define_dummy(name, cursor)?,
            "CCW" | "CCW0" => self.channel_command(name, cursor)?,
            "CNOP" => self.conditional_no_operation(name, cursor)?,
            "ENTRY" => self.each_name(cursor, Self::export)?,
            "EXTRN" => self.each_name(cursor, Self::import)?,
            "WXTRN" => self.each_name(cursor, |this, name| {
                this.object.weak.push(name.into());
                this.import(name)
            })?,
            _ => return self.bare_directive(name, operation, cursor),
        }
        cursor.end()
    }

    /// One that may have no operands, so that all that follows it may be remarks.
    fn bare_directive(
        &mut self,
        name: &str,
        operation: &str,
        cursor: &mut Cursor,
    ) -> Result<(), Cause> {
        match operation {
            // START's operand only moves the addresses in a listing.
            "CSECT" | "RSECT" | "START" => self.enter_section(name, Kind::Control),
            "COM" => self.enter_section(name, Kind::Common),
            "DSECT" => self.enter_section(name, Kind::Dummy),
            "LOCTR" => self.enter_counter(name),
            "LTORG" => self.literal_pool(name),
            "CXD" => self.cumulative_length(name),
            "ORG" => self.origin(name, cursor),
            "DROP" => self.drop_usings(cursor),
            "PUSH" | "POP" => self.push_or_pop(operation == "PUSH", cursor),
            "END" => self.end(cursor),
            "ICTL" if Columns::of(cursor.rest()).is_none() => {
                Err(cursor.expected("the columns to begin, end and continue in, as 1,71,16"))
            }
            // The others concern the reader, the listing, or addressing that the System/370 lacks.
            _ if is_operation(operation) => Ok(()),
            _ => Err(unknown(operation, cursor.rest())),
        }
    }

    fn equate(&mut self, name: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        let start: Cursor = *cursor;
        let mut value: Option<Value> = self.expression(cursor)?;
        if cursor.eat(",") && cursor.peek() != Some(',') {
            let length: Option<Value> = self.expression(cursor)?;
            let length: Option<u32> =
                length.map(|it| it.absolute("the length", 0..=65535)).transpose()?;
            value = value.zip(length).map(|(value, length)| Value { length, ..value });
        }
        let letter: Option<u8> =
            cursor.eat(",").then(|| self.absolute(cursor, "the type", 0..=255)).transpose()?;
        if value.is_none() {
            let operands: String = cursor.since(start).into();
            self.waiting.push(Equate {
                line: self.line,
                name: name.into(),
                operands,
                star: self.star,
            });
        } else if self.pass == Pass::Write && self.symbol(name).is_none() {
            return Err(Cause::NotYetDefined(cursor.since(start).into()));
        }
        self.define(name, value)?;
        letter.inspect(|&letter| self.describe(name, Ebcdic(letter).latin1(), None));
        Ok(())
    }

    /// Gives values to the EQUs that looked ahead. The second pass reports any that are left.
    pub fn settle_equates(&mut self) {
        let last: u32 = self.line;
        for _ in 0..MAX_FORWARD_CHAIN {
            for equate in mem::take(&mut self.waiting) {
                (self.line, self.star) = (equate.line, equate.star);
                let outcome: Result<(), Cause> =
                    self.equate(&equate.name, &mut Cursor::new(&equate.operands));
                self.report(equate.line, Field::Operands, outcome);
            }
        }
        self.line = last;
    }

    fn origin(&mut self, name: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        self.label(name, 1)?;
        if cursor.is_omitted() {
            return self.move_to(self.counter().highest.into());
        }
        let value: Value = self.known_expression(cursor)?;
        if value.anchor != self.star.anchor {
            return Err(Cause::OutsideSection("the operand of ORG"));
        }
        cursor.end()?;
        self.move_to(value.offset.into())
    }

    fn channel_command(&mut self, name: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        self.align(8)?;
        self.label(name, 8)?;
        self.describe(name, b'W', None);
        let command: u8 = self.absolute(cursor, "the command", 0..=255)?;
        cursor.comma()?;
        let data: Value = self.expression(cursor)?.unwrap_or(Value::number(0));
        cursor.comma()?;
        let flags: u8 = self.absolute(cursor, "the flags", 0..=255)?;
        cursor.comma()?;
        let [high, low] = self.absolute::<u16>(cursor, "the count", 0..=65535)?.to_be_bytes();
        self.emit(&[command])?;
        self.emit_address(data, 3)?;
        self.emit(&[flags, 0, high, low])
    }

    fn conditional_no_operation(&mut self, name: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        const NOPR: [u8; 2] = [0x07, 0x00];
        let start: Cursor = *cursor;
        let byte: u32 = self.known_expression(cursor)?.absolute("the byte", 0..=MAX_LENGTH)?;
        cursor.comma()?;
        let word: u32 = self.known_expression(cursor)?.absolute("the boundary", 0..=MAX_LENGTH)?;
        if !matches!((byte, word), (0 | 2, 4) | (0 | 2 | 4 | 6, 8)) {
            return Err(start.expected("an even byte within a boundary of 4 or 8"));
        }
        self.align(2)?;
        self.label(name, 1)?;
        while self.location() % word != byte {
            self.emit(&NOPR)?;
        }
        Ok(())
    }

    fn push_or_pop(&mut self, pushes: bool, cursor: &Cursor) -> Result<(), Cause> {
        match cursor.rest().split(',').any(|word| word.eq_ignore_ascii_case("USING")) {
            true if pushes => self.usings.push(),
            true => self.usings.pop().ok_or_else(|| cursor.expected("an earlier PUSH")),
            false => Ok(()),
        }
    }

    fn each_name(
        &mut self,
        cursor: &mut Cursor,
        act: fn(&mut Self, &str) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        loop {
            act(self, cursor.symbol().ok_or_else(|| cursor.expected("a symbol"))?)?;
            if !cursor.eat(",") {
                return Ok(());
            }
        }
    }

    fn export(&mut self, name: &str) -> Result<(), Cause> {
        let entry: Option<Entry> = self.place(&mut Cursor::new(name), "the operand of ENTRY")?;
        self.object.entries.extend(entry);
        Ok(())
    }

    fn import(&mut self, name: &str) -> Result<(), Cause> {
        let value: Value = Value::at(self.external(name));
        self.define(name, Some(value)).map(|()| self.describe(name, b'T', None))
    }

    fn end(&mut self, cursor: &mut Cursor) -> Result<(), Cause> {
        self.ended = true;
        if cursor.is_omitted() {
            return Ok(());
        }
        self.object.start = self.place(cursor, "the operand of END")?;
        cursor.end()
    }

    /// An address in one of the control sections, in the second pass.
    fn place(&self, cursor: &mut Cursor, what: &'static str) -> Result<Option<Entry>, Cause> {
        let start: Cursor = *cursor;
        let value: Option<Value> = self.expression(cursor)?.filter(|_| self.pass == Pass::Write);
        value
            .map(|value| {
                self.entry(cursor.since(start).into(), value).ok_or(Cause::OutsideSection(what))
            })
            .transpose()
    }
}
