//! The two passes, and what they share: symbols, sections and the location counter.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::mem;

use crate::cursor::{Cursor, is_symbol};
use crate::directive::Equate;
use crate::error::within;
use crate::expression::Value;
use crate::literal::Pools;
use crate::source::{Fields, Statements};
use crate::{Anchor, Cause, Entry, Error, Errors, Object, Relocation, Section, number};

/// The most bytes in all sections together: the whole address space.
pub const MAX_LENGTH: i64 = 1 << 24;

/// Assembles `source`, or gives all its faults.
pub fn assemble(source: &str) -> Result<Object, Errors> {
    let mut assembler: Assembler = Assembler::new();
    assembler.read(source);
    assembler.settle_equates();
    assembler.pass = Pass::Write;
    assembler.read(source);
    assembler.finish()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Gives symbols and literals their places.
    Place,
    /// Writes the text.
    Write,
}

struct Symbol {
    /// Unknown if the defining statement is faulty, or waits for a later one.
    value: Option<Value>,
    line: u32,
}

/// How far a section has been filled.
#[derive(Clone, Copy, Default)]
pub struct Counter {
    pub next: u32,
    pub highest: u32,
    pub dummy: bool,
}

pub struct Assembler {
    pub pass: Pass,
    pub line: u32,
    /// The value of `*`.
    pub star: Value,
    /// The index of the current section, in both `counters` and the object.
    pub section: usize,
    pub counters: Vec<Counter>,
    /// What each register is said to hold.
    pub usings: [Option<Value>; 16],
    pub pools: Pools,
    pub waiting: Vec<Equate>,
    pub object: Object,
    pub ended: bool,
    /// The sum of the sections' lengths.
    length: i64,
    symbols: BTreeMap<String, Symbol>,
    /// The first fault of each line.
    errors: BTreeMap<u32, Cause>,
}

impl Assembler {
    fn new() -> Self {
        Self {
            pass: Pass::Place,
            line: 0,
            star: Value::number(0),
            section: 0,
            counters: vec![Counter::default()],
            usings: [None; 16],
            pools: Pools::default(),
            waiting: Vec::new(),
            object: Object { sections: vec![Section::default()], ..Object::default() },
            ended: false,
            length: 0,
            symbols: BTreeMap::new(),
            errors: BTreeMap::new(),
        }
    }

    fn read(&mut self, source: &str) {
        self.counters.iter_mut().for_each(|counter| (counter.next, counter.highest) = (0, 0));
        (self.section, self.length, self.ended) = (0, 0, false);
        self.pools.rewind();
        for statement in Statements::new(source) {
            self.line = statement.line;
            if !self.errors.contains_key(&self.line) {
                self.star = self.here(1);
                let outcome: Result<(), Cause> = self.statement(&statement.fields());
                self.report(statement.line, outcome);
            }
            if self.ended {
                break;
            }
        }
        // Literals left at the end belong to the first control section.
        let used = |counter: &Counter| !counter.dummy && counter.highest > 0;
        self.section = self.counters.iter().position(used).unwrap_or(0);
        self.counters[self.section].next = self.counters[self.section].highest;
        let outcome: Result<(), Cause> = self.literal_pool("");
        self.report(self.line, outcome);
    }

    fn statement(&mut self, fields: &Fields) -> Result<(), Cause> {
        if !fields.name.is_empty() && !is_symbol(fields.name) {
            return Err(Cause::BadName(format!("{:?}", fields.name)));
        }
        let mut cursor: Cursor = Cursor::new(fields.rest);
        let outcome: Result<(), Cause> = match fields.operation {
            "" => Err(cursor.expected("an operation after the name in column 1")),
            operation => self.directive(fields.name, &operation.to_ascii_uppercase(), &mut cursor),
        };
        if outcome.is_err() {
            // One fault should not also be reported at every use of the name.
            let stand_in: Symbol = Symbol { value: Some(self.star), line: self.line };
            self.symbols.entry(fields.name.to_ascii_uppercase()).or_insert(stand_in);
        }
        outcome
    }

    pub fn report(&mut self, line: u32, outcome: Result<(), Cause>) {
        if let Err(cause) = outcome {
            self.errors.entry(line).or_insert(cause);
        }
    }

    fn finish(mut self) -> Result<Object, Errors> {
        if !self.errors.is_empty() {
            return Err(Errors(
                self.errors.into_iter().map(|(line, cause)| Error { line, cause }).collect(),
            ));
        }
        for (section, counter) in self.object.sections.iter_mut().zip(&self.counters) {
            section.text.resize(if counter.dummy { 0 } else { counter.highest as usize }, 0);
        }
        for (name, symbol) in mem::take(&mut self.symbols) {
            self.object.labels.extend(symbol.value.and_then(|value| self.entry(name, value)));
        }
        let mut seen: BTreeSet<String> = BTreeSet::new();
        self.object.entries.retain(|entry| seen.insert(entry.name.clone()));
        Ok(self.object)
    }

    /// `value` as a named place, if it is in a control section.
    pub fn entry(&self, name: String, value: Value) -> Option<Entry> {
        let Some(Anchor::Section(section)) = value.anchor else { return None };
        let offset: u32 = value.offset.try_into().ok()?;
        (!self.counters[section].dummy).then_some(Entry { name, section, offset })
    }

    pub fn symbol(&self, name: &str) -> Option<Value> {
        self.symbols.get(&name.to_ascii_uppercase())?.value
    }

    /// Defines `name`, unless it is empty or this is the second pass.
    pub fn define(&mut self, name: &str, value: Option<Value>) -> Result<(), Cause> {
        if name.is_empty() || self.pass == Pass::Write {
            return Ok(());
        }
        let line: u32 = self.line;
        match self.symbols.entry(name.to_ascii_uppercase()).or_insert(Symbol { value: None, line })
        {
            symbol if symbol.line == line => symbol.value = value,
            symbol => return Err(Cause::Duplicate(name.into(), symbol.line)),
        }
        Ok(())
    }

    /// Names the current location, which also becomes the value of `*`.
    pub fn label(&mut self, name: &str, length: u32) -> Result<(), Cause> {
        self.star = self.here(length);
        self.define(name, Some(self.star))
    }

    pub fn external(&mut self, name: &str) -> Value {
        let externals: &mut Vec<String> = &mut self.object.externals;
        let index: usize = externals.iter().position(|known| known == name).unwrap_or_else(|| {
            externals.push(name.into());
            externals.len() - 1
        });
        Value { anchor: Some(Anchor::External(index)), ..Value::number(0) }
    }

    pub fn location(&self) -> u32 {
        self.counters[self.section].next
    }

    pub fn here(&self, length: u32) -> Value {
        Value {
            anchor: Some(Anchor::Section(self.section)),
            offset: self.location() as i32,
            length,
        }
    }

    pub fn move_to(&mut self, location: i64) -> Result<(), Cause> {
        let counter: &mut Counter = &mut self.counters[self.section];
        let growth: i64 = (location - i64::from(counter.highest)).max(0);
        self.length = within("the program's length", self.length + growth, 0..=MAX_LENGTH)?;
        counter.next = within("the location", location, 0..=MAX_LENGTH)?;
        counter.highest = counter.highest.max(counter.next);
        Ok(())
    }

    pub fn reserve(&mut self, length: i64) -> Result<(), Cause> {
        self.move_to(i64::from(self.location()) + length)
    }

    pub fn align(&mut self, boundary: u32) -> Result<(), Cause> {
        self.move_to(self.location().next_multiple_of(boundary).into())
    }

    /// Whether bytes that are emitted now are kept.
    pub fn is_writing(&self) -> bool {
        self.pass == Pass::Write && !self.counters[self.section].dummy
    }

    pub fn emit(&mut self, bytes: &[u8]) -> Result<(), Cause> {
        let (start, highest): (u32, u32) = (self.location(), self.counters[self.section].highest);
        self.reserve(bytes.len() as i64)?;
        let end: u32 = self.location();
        if self.is_writing() {
            let section: &mut Section = &mut self.object.sections[self.section];
            section.text.resize(section.text.len().max(end as usize), 0);
            section.text[start as usize..end as usize].copy_from_slice(bytes);
            if start < highest {
                // After ORG, new text replaces an address constant.
                section
                    .relocations
                    .retain(|old| old.offset >= end || old.offset + u32::from(old.length) <= start);
            }
        }
        Ok(())
    }

    /// Emits an address constant of 1 to 4 bytes.
    pub fn emit_address(&mut self, value: Value, length: usize) -> Result<(), Cause> {
        let offset: u32 = self.location();
        let Some(anchor) = value.anchor else {
            if !number::fits(value.offset.into(), length) {
                return Err(Cause::BadValue(format!("{}", value.offset)));
            }
            return self.emit(&value.offset.to_be_bytes()[4 - length..]);
        };
        if matches!(anchor, Anchor::Section(section) if self.counters[section].dummy)
            && self.is_writing()
        {
            return Err(Cause::OutsideSection("an address in a dummy section"));
        }
        self.emit(&[0; 4][..length])?;
        if self.is_writing() {
            let relocation: Relocation =
                Relocation { offset, length: length as u8, anchor, addend: value.offset };
            self.object.sections[self.section].relocations.push(relocation);
        }
        Ok(())
    }
}
