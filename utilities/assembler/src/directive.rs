//! Statements that instruct the assembler.

use alloc::string::String;
use core::mem;

use crate::assembler::{Assembler, Counter, MAX_LENGTH, Pass};
use crate::constant::Purpose;
use crate::cursor::Cursor;
use crate::expression::Value;
use crate::{Anchor, Cause, Entry, Section};

/// The longest chain of EQUs that each look ahead to the next.
const MAX_FORWARD_CHAIN: usize = 64;

/// The operations that are not instructions.
pub const DIRECTIVES: [&str; 28] = [
    "AMODE", "CCW", "CCW0", "CNOP", "COM", "CSECT", "DC", "DROP", "DS", "DSECT", "EJECT", "END",
    "ENTRY", "EQU", "EXTRN", "ISEQ", "LTORG", "ORG", "POP", "PRINT", "PUSH", "RMODE", "RSECT",
    "SPACE", "START", "TITLE", "USING", "WXTRN",
];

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
        match operation {
            "USING" | "DROP" | "ENTRY" | "EXTRN" | "END" if !name.is_empty() => {
                return Err(Cause::UnwantedName(operation.into()));
            }
            "EQU" | "DSECT" if name.is_empty() => return Err(Cause::MissingName(operation.into())),
            // These have no operands, so all that follows is remarks.
            "CSECT" | "RSECT" | "COM" | "DSECT" => {
                return self.enter_section(name, operation == "DSECT");
            }
            // START's operand only moves the addresses in a listing.
            "START" => return self.enter_section(name, false),
            "AMODE" | "RMODE" | "TITLE" | "EJECT" | "SPACE" | "PRINT" | "ISEQ" => return Ok(()),
            "PUSH" | "POP" => return self.push_or_pop(operation == "PUSH", cursor),
            "WXTRN" => self.each_name(cursor, |this, name| {
                this.object.weak.push(name.into());
                this.import(name)
            })?,
            "LTORG" => return self.literal_pool(name),
            "DC" => self.constants(name, cursor, Purpose::Define)?,
            "DS" => self.constants(name, cursor, Purpose::Reserve)?,
            "EQU" => self.equate(name, cursor)?,
            "CCW" | "CCW0" => self.channel_command(name, cursor)?,
            "CNOP" => self.conditional_no_operation(name, cursor)?,
            "USING" => self.using(cursor)?,
            "ENTRY" => self.each_name(cursor, Self::export)?,
            "EXTRN" => self.each_name(cursor, Self::import)?,
            // These may have no operands.
            "ORG" => return self.origin(name, cursor),
            "DROP" => return self.drop_registers(cursor),
            "END" => return self.end(cursor),
            _ => return self.instruction(name, operation, cursor),
        }
        cursor.end()
    }

    fn enter_section(&mut self, name: &str, dummy: bool) -> Result<(), Cause> {
        let mut known = self.object.sections.iter().zip(&self.counters);
        let same = |(section, counter): (&Section, &Counter)| {
            section.name.eq_ignore_ascii_case(name) && counter.dummy == dummy
        };
        self.section = match known.position(same) {
            Some(index) => index,
            None => {
                let index: usize = self.counters.len();
                self.define(
                    name,
                    Some(Value { anchor: Some(Anchor::Section(index)), ..Value::number(0) }),
                )?;
                self.object.sections.push(Section { name: name.into(), ..Section::default() });
                self.counters.push(Counter { dummy, ..Counter::default() });
                index
            }
        };
        Ok(())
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
        if cursor.eat(",") {
            self.absolute::<u8>(cursor, "the type", 0..=255)?;
        }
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
        self.define(name, value)
    }

    /// Gives values to the EQUs that looked ahead. The second pass reports any that are left.
    pub fn settle_equates(&mut self) {
        for _ in 0..MAX_FORWARD_CHAIN {
            for equate in mem::take(&mut self.waiting) {
                (self.line, self.star) = (equate.line, equate.star);
                let outcome: Result<(), Cause> =
                    self.equate(&equate.name, &mut Cursor::new(&equate.operands));
                self.report(equate.line, outcome);
            }
        }
    }

    fn origin(&mut self, name: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        self.label(name, 1)?;
        if cursor.is_omitted() {
            return self.move_to(self.counters[self.section].highest.into());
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
        let operands: &str = crate::source::operand_field(cursor.rest(), false);
        match operands.split(',').any(|word| word.eq_ignore_ascii_case("USING")) {
            true if pushes => self.pushed.push(self.usings),
            true => {
                self.usings = self.pushed.pop().ok_or_else(|| cursor.expected("an earlier PUSH"))?
            }
            false => {}
        }
        Ok(())
    }

    fn using(&mut self, cursor: &mut Cursor) -> Result<(), Cause> {
        let mut base: Option<Value> = self.expression(cursor)?.filter(|_| self.pass == Pass::Write);
        cursor.comma()?;
        loop {
            let register: usize = self.absolute(cursor, "the register", 0..=15)?;
            self.usings[register] = base;
            base = base.map(|base| Value { offset: base.offset.saturating_add(4096), ..base });
            if !cursor.eat(",") {
                return Ok(());
            }
        }
    }

    fn drop_registers(&mut self, cursor: &mut Cursor) -> Result<(), Cause> {
        if cursor.is_omitted() {
            self.usings = [None; 16];
            return Ok(());
        }
        loop {
            let register: usize = self.absolute(cursor, "the register", 0..=15)?;
            self.usings[register] = None;
            if !cursor.eat(",") {
                return cursor.end();
            }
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
        let value: Value = self.external(name);
        self.define(name, Some(value))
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
