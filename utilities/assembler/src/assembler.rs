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
use crate::listing::Placed;
use crate::literal::Pools;
use crate::macros::{self, Expansion, Library};
use crate::name::Name;
use crate::source::{Fields, Statement};
use crate::{Anchor, Cause, Entry, Error, Errors, Line, Object, Relocation, Section, number};
use core::cell::RefCell;

/// The most bytes in all sections together: the whole address space.
pub const MAX_LENGTH: i64 = 1 << 24;

/// Assembles `source`, with only the built-in macros, or gives all its faults.
pub fn assemble(source: &str) -> Result<Object, Errors> {
    assemble_with(source, &mut |_| None, false).outcome
}

/// What an assembly gives.
#[non_exhaustive]
pub struct Assembly {
    /// The program, or all its faults.
    pub outcome: Result<Object, Errors>,
    /// The MNOTEs that are no faults, each with its line.
    pub notes: Vec<(u32, String)>,
    /// The listing and its cross-reference, if they were asked for.
    pub listing: Vec<String>,
}

/// Assembles `source`. `library` gives the text of a macro or of a member for COPY.
pub fn assemble_with(source: &str, library: Library<'_>, lists: bool) -> Assembly {
    let Expansion { statements, faults, notes } = macros::expand(source, library);
    let mut assembler: Assembler = place(&statements, &faults);
    (assembler.pass, assembler.references) = (Pass::Write, lists.then(RefCell::default));
    assembler.read(&statements);
    let listing: Vec<String> =
        if lists { assembler.listing(source, &statements) } else { Vec::new() };
    Assembly { outcome: assembler.finish(&statements), notes, listing }
}

/// Makes the first pass. If a length depends on a later symbol, the pass is made again with the
/// numbers that it has found, until they no longer change.
fn place(statements: &[Statement], faults: &BTreeMap<u32, Cause>) -> Assembler {
    const MOST_ROUNDS: u32 = 5;
    let round = |foreseen: BTreeMap<Name, Value>| {
        let mut assembler: Assembler =
            Assembler { foreseen, errors: faults.clone(), ..Assembler::new() };
        assembler.read(statements);
        assembler.settle_equates();
        assembler
    };
    let mut assembler: Assembler = round(BTreeMap::new());
    let looks_ahead: bool =
        assembler.errors.values().any(|cause| matches!(cause, Cause::NotYetDefined(_)));
    for _ in (0..MOST_ROUNDS).filter(|_| looks_ahead) {
        let found = assembler
            .symbols
            .iter()
            .filter_map(|(name, symbol)| Some((name.clone(), symbol.value?)));
        let found: BTreeMap<Name, Value> = found.collect();
        if found == assembler.foreseen {
            return assembler;
        }
        drop(assembler);
        assembler = round(found);
    }
    if looks_ahead { round(BTreeMap::new()) } else { assembler }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Gives symbols and literals their places.
    Place,
    /// Writes the text.
    Write,
}

pub struct Symbol {
    /// Unknown if the defining statement is faulty, or waits for a later one.
    pub value: Option<Value>,
    pub line: u32,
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
    /// The statement's number, from 1, after macros have been expanded.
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
    pub symbols: BTreeMap<Name, Symbol>,
    /// What an earlier round of the first pass has found.
    foreseen: BTreeMap<Name, Value>,
    /// What PUSH USING has saved.
    pub pushed: Vec<[Option<Value>; 16]>,
    /// For a listing: the statements that mention each symbol, and the bytes of each statement.
    pub references: Option<RefCell<BTreeSet<(String, u32)>>>,
    pub placed: BTreeMap<u32, Placed>,
    /// The first fault of each statement.
    pub errors: BTreeMap<u32, Cause>,
}

impl Assembler {
    pub fn new() -> Self {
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
            foreseen: BTreeMap::new(),
            pushed: Vec::new(),
            references: None,
            placed: BTreeMap::new(),
            errors: BTreeMap::new(),
        }
    }

    fn read(&mut self, statements: &[Statement]) {
        self.counters.iter_mut().for_each(|counter| (counter.next, counter.highest) = (0, 0));
        (self.section, self.length, self.ended) = (0, 0, false);
        self.pools.rewind();
        for (statement, number) in statements.iter().zip(1..) {
            self.line = number;
            if !self.errors.contains_key(&self.line) {
                self.star = self.here(1);
                let outcome: Result<(), Cause> = self.statement(&statement.fields());
                self.report(number, outcome);
                let is_placed: bool = self.is_writing()
                    && self.star.anchor == self.here(1).anchor
                    && self.star.offset < self.location() as i32;
                if is_placed {
                    self.object.lines.push(Line {
                        section: self.section,
                        offset: self.star.offset as u32,
                        line: statement.line,
                    });
                }
                if self.references.is_some() {
                    self.placed
                        .entry(number)
                        .or_insert(Placed { offset: self.star.offset as u32, bytes: Vec::new() });
                }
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
            self.symbols.entry(Name::of(fields.name)).or_insert(stand_in);
        }
        outcome
    }

    pub fn report(&mut self, line: u32, outcome: Result<(), Cause>) {
        if let Err(cause) = outcome {
            self.errors.entry(line).or_insert(cause);
        }
    }

    fn finish(mut self, statements: &[Statement]) -> Result<Object, Errors> {
        if !self.errors.is_empty() {
            let statement = |number: u32| &statements[number as usize - 1];
            let error = |(number, cause): (u32, Cause)| {
                let Statement { line, text, is_generated } = statement(number);
                let cause: Cause = match cause {
                    Cause::Duplicate(name, first) => Cause::Duplicate(name, statement(first).line),
                    other => other,
                };
                Error { line: *line, cause, generated: is_generated.then(|| String::from(&**text)) }
            };
            return Err(Errors(self.errors.into_iter().map(error).collect()));
        }
        for (section, counter) in self.object.sections.iter_mut().zip(&self.counters) {
            section.text.resize(if counter.dummy { 0 } else { counter.highest as usize }, 0);
        }
        for (name, symbol) in mem::take(&mut self.symbols) {
            self.object
                .labels
                .extend(symbol.value.and_then(|value| self.entry(name.text(), value)));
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
        if let Some(references) = &self.references {
            references.borrow_mut().insert((name.to_ascii_uppercase(), self.line));
        }
        let name: Name = Name::of(name);
        self.symbols
            .get(&name)
            .and_then(|symbol| symbol.value)
            .or_else(|| self.foreseen.get(&name).copied())
    }

    /// Defines `name`, unless it is empty or this is the second pass.
    pub fn define(&mut self, name: &str, value: Option<Value>) -> Result<(), Cause> {
        if name.is_empty() || self.pass == Pass::Write {
            return Ok(());
        }
        let line: u32 = self.line;
        match self.symbols.entry(Name::of(name)).or_insert(Symbol { value: None, line }) {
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
            if self.references.is_some() {
                let placed = self
                    .placed
                    .entry(self.line)
                    .or_insert(Placed { offset: start, bytes: Vec::new() });
                placed.bytes.extend(bytes.iter().take(8_usize.saturating_sub(placed.bytes.len())));
            }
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
