//! What the two passes know, and how each takes a statement. Each part of the language has a module.

mod constant;
mod directive;
mod dummy;
mod expression;
mod instruction;
mod literal;
mod section;
mod using;

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::mem;

use crate::chunks::Chunks;
use crate::cursor::{Cursor, is_symbol};
use crate::listing::Notes;
use crate::name::Name;
use crate::report::{self, Faults};
use crate::room::has_room;
use crate::source::{Fields, Statement};
use crate::symbol::{Digits, Symbol, Symbols};
use crate::value::Value;
use crate::{Anchor, Cause, Entry, Error, Errors, Field, Line, Object, Section};
pub use constant::Purpose;
use directive::Equate;
use dummy::Dummies;
use literal::Pools;
use section::{Counter, Kind};
use using::Usings;

/// Makes the first pass. If a length depends on a later symbol, or a location counter on the length
/// of another, the pass is made again with the numbers that it has found, until they no longer change.
pub fn place(statements: &Chunks<Statement>, faults: &Faults) -> Assembler {
    const MOST_ROUNDS: u32 = 8;
    let round = |foreseen: Foreseen| {
        let mut assembler: Assembler =
            Assembler { foreseen, errors: faults.clone(), ..Assembler::new() };
        assembler.read(statements);
        assembler.name_registers();
        assembler.settle_equates();
        assembler
    };
    let mut assembler: Assembler = round(Foreseen::default());
    let looks_ahead: bool =
        assembler.errors.values().any(|fault| matches!(fault.1, Cause::NotYetDefined(_)));
    if !looks_ahead && assembler.counters.len() == assembler.kinds.len() {
        return assembler;
    }
    for _ in 0..MOST_ROUNDS {
        let known = assembler.symbols.iter().filter(|_| looks_ahead);
        let values = known.filter_map(|(name, symbol)| Some((name.clone(), symbol.value?)));
        let found = Foreseen { values: values.collect(), starts: assembler.starts() };
        if found == assembler.foreseen {
            assembler.foreseen.values.clear();
            return assembler;
        }
        drop(assembler);
        assembler = round(found);
    }
    drop(assembler);
    let mut assembler: Assembler = round(Foreseen::default());
    if !looks_ahead {
        assembler.report(assembler.line, Field::Statement, Err(Cause::Unsettled));
    }
    assembler
}

/// The statements from one look at the free storage to the next.
const BETWEEN_CHECKS: u32 = 64;

/// What an earlier round of the first pass has found.
#[derive(Default, PartialEq)]
pub struct Foreseen {
    values: BTreeMap<Name, Value>,
    /// Of each location counter.
    pub starts: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Gives symbols and literals their places.
    Place,
    /// Writes the text.
    Write,
}

pub struct Assembler {
    pub pass: Pass,
    /// The statement's number, from 1, after macros have been expanded.
    pub line: u32,
    /// The value of `*`.
    pub star: Value,
    /// Of each of the object's sections.
    pub kinds: Vec<Kind>,
    pub counters: Vec<Counter>,
    /// The index of the counter in use.
    pub current: usize,
    /// The sum of the sections' lengths.
    pub length: i64,
    /// The most that one statement has added to that, and its number.
    longest: (i64, u32),
    pub usings: Usings,
    pub pools: Pools,
    pub dummies: Dummies,
    pub waiting: Vec<Equate>,
    pub object: Object,
    pub ended: bool,
    pub symbols: Symbols,
    pub foreseen: Foreseen,
    pub for_listing: Option<Notes>,
    pub errors: Faults,
}

impl Assembler {
    pub fn new() -> Self {
        Self {
            pass: Pass::Place,
            line: 0,
            star: Value::number(0),
            kinds: vec![Kind::Control],
            counters: vec![Counter::default()],
            current: 0,
            length: 0,
            longest: (0, 1),
            usings: Usings::default(),
            pools: Pools::default(),
            dummies: Dummies::default(),
            waiting: Vec::new(),
            object: Object { sections: vec![Section::default()], ..Object::default() },
            ended: false,
            symbols: Symbols::default(),
            foreseen: Foreseen::default(),
            for_listing: None,
            errors: Faults::new(),
        }
    }

    /// Defines those of R0 to R15 that the source has not, as if on line 0.
    fn name_registers(&mut self) {
        for number in 0..16 {
            let register = Symbol::new(Some(Value::number(number)), 0);
            self.symbols.get_or_add(Name::of(&format!("R{number}")), register);
        }
    }

    pub fn is_full(&self) -> bool {
        self.errors.values().any(|fault| fault.1 == Cause::Full)
    }

    /// Gives up for want of storage, which is no one statement's fault, and so is laid to the last.
    fn give_up(&mut self, statements: &Chunks<Statement>) {
        (self.symbols, self.object) = Default::default();
        // Not all have been read, so the other faults may be none.
        self.errors = Faults::from([(statements.len() as u32, (Field::Statement, Cause::Full))]);
    }

    /// Makes the second pass.
    pub fn write(&mut self, statements: &Chunks<Statement>, lists: bool) {
        self.pass = Pass::Write;
        self.for_listing = lists.then(|| Notes::new(statements.len())).flatten();
        let lines: usize = statements.len().min(statements.last().map_or(0, |it| it.line as usize));
        let is_short: bool = self.object.lines.try_reserve_exact(lines).is_err() || !has_room();
        if is_short || lists && self.for_listing.is_none() {
            return self.give_up(statements);
        }
        match self.allocate_text() {
            Ok(()) if !has_room() => self.give_up(statements),
            Ok(()) => {
                self.lay_out_dummies();
                self.read(statements);
            }
            no_room => self.report(self.longest.1, Field::Operands, no_room),
        }
    }

    /// Makes one pass.
    fn read(&mut self, statements: &Chunks<Statement>) {
        self.counters.iter_mut().for_each(|it| (it.next, it.highest) = (it.start, it.start));
        (self.current, self.length, self.ended, self.line) = (0, 0, false, 0);
        self.pools.rewind();
        for statement in statements.iter() {
            self.take(statement);
            if self.line.is_multiple_of(BETWEEN_CHECKS)
                && !(self.symbols.make_room(BETWEEN_CHECKS as usize) && has_room())
            {
                return self.give_up(statements);
            } else if self.ended {
                break;
            }
        }
        // Literals left at the end belong to the first control section.
        let used = |it: &Counter| self.kinds[it.section] == Kind::Control && it.highest > 0;
        self.current = self.counters.iter().position(used).unwrap_or(0);
        self.counters[self.current].next = self.counter().highest;
        let outcome: Result<(), Cause> = self.literal_pool("");
        self.report(self.line, Field::Statement, outcome);
    }

    /// Deals with the next statement.
    pub fn take(&mut self, statement: &Statement) {
        self.line += 1;
        if self.errors.contains_key(&self.line) {
            return;
        }
        let (fields, before, section) = (statement.fields(), self.length, self.counter().section);
        let mut cursor: Cursor = Cursor::new(fields.rest);
        self.star = self.here(1);
        if let Err(cause) = self.statement(fields, &mut cursor) {
            // One fault should not also be reported at every use of the name.
            let stand_in = Symbol::new(Some(self.star), self.line);
            self.symbols.get_or_add(Name::of(fields.name), stand_in);
            self.report(self.line, Field::of(&cause, fields, cursor), Err(cause));
        }
        self.longest = self.longest.max((self.length - before, self.line));
        let offset: u32 = self.star.offset as u32;
        let is_noted =
            |it: &Line| (it.section, it.line) == (section, statement.line) && it.offset <= offset;
        let takes_storage: bool = section == self.counter().section && offset < self.location();
        if self.is_writing() && takes_storage && !self.object.lines.last().is_some_and(is_noted) {
            self.object.lines.push(Line { section, offset, line: statement.line });
        }
        if let Some(notes) = &mut self.for_listing {
            notes.place(self.line, offset, &[]);
        }
    }

    fn statement(&mut self, fields: Fields, cursor: &mut Cursor) -> Result<(), Cause> {
        if !fields.name.is_empty() && !is_symbol(fields.name) {
            return Err(Cause::BadName(format!("{:?}", fields.name)));
        }
        match fields.operation {
            "" => Err(cursor.expected("an operation after the name in column 1")),
            operation if operation.bytes().any(|c| c.is_ascii_lowercase()) => {
                self.directive(fields.name, &operation.to_ascii_uppercase(), cursor)
            }
            operation => self.directive(fields.name, operation, cursor),
        }
    }

    pub fn report(&mut self, line: u32, field: Field, outcome: Result<(), Cause>) {
        if let Err(cause) = outcome {
            self.errors.entry(line).or_insert((field, cause));
        }
    }

    pub fn finish(
        mut self,
        statements: Chunks<Statement>,
        lost: &[String],
    ) -> Result<Object, Errors> {
        drop((mem::take(&mut self.pools), self.for_listing.take()));
        if !self.errors.is_empty() {
            drop((self.symbols, self.object));
            return Err(report::errors(self.errors, &statements, lost));
        }
        let line: u32 = statements.last().map_or(1, |it| it.line);
        drop(statements);
        if self.object.labels.try_reserve_exact(self.symbols.len()).is_err() {
            drop(self);
            let (field, cause) = (Field::Statement, Cause::Full);
            return Err(Errors(vec![Error { line, field, cause, generated: None, hint: None }]));
        }
        for (name, symbol) in mem::take(&mut self.symbols).drain() {
            let label: Option<Entry> = symbol.value.and_then(|it| self.entry(name.text(), it));
            self.object.labels.extend(label.map(|it| Entry { kind: symbol.letter, ..it }));
        }
        let mut seen: BTreeSet<String> = BTreeSet::new();
        self.object.entries.retain(|entry| seen.insert(entry.name.clone()));
        Ok(self.object)
    }

    pub fn symbol(&self, name: &str) -> Option<Value> {
        if let Some(notes) = &self.for_listing {
            notes.refer(name, self.line);
        }
        let name: Name = Name::of(name);
        let value: Option<Value> = self.symbols.get(&name).and_then(|symbol| symbol.value);
        value.or_else(|| self.foreseen.values.get(&name).copied())
    }

    /// Defines `name`, unless it is empty or this is the second pass.
    pub fn define(&mut self, name: &str, value: Option<Value>) -> Result<(), Cause> {
        if name.is_empty() || self.pass == Pass::Write {
            return Ok(());
        }
        let (line, is_number) = (self.line, value.is_some_and(|value| value.anchor.is_none()));
        match self.symbols.get_or_add(Name::of(name), Symbol::new(value, line)) {
            symbol if symbol.line == line => symbol.value = value,
            // Sources that name their registers often call a macro that does so too.
            symbol if is_number && symbol.value == value => {}
            symbol => return Err(Cause::Duplicate(name.into(), symbol.line)),
        }
        Ok(())
    }

    /// Gives a symbol that has just been defined its type attribute, and those of a number.
    pub fn describe(&mut self, name: &str, letter: u8, digits: Digits) {
        if !name.is_empty()
            && self.pass == Pass::Place
            && let Some(symbol) = self.symbols.get_mut(&Name::of(name))
        {
            (symbol.letter, symbol.digits) = (letter, digits);
        }
    }

    /// Names the current location, which also becomes the value of `*`.
    pub fn label(&mut self, name: &str, length: u32) -> Result<(), Cause> {
        self.star = self.here(length);
        self.define(name, Some(self.star))
    }

    pub fn external(&mut self, name: &str) -> Anchor {
        let externals: &mut Vec<String> = &mut self.object.externals;
        Anchor::External(externals.iter().position(|known| known == name).unwrap_or_else(|| {
            externals.push(name.into());
            externals.len() - 1
        }))
    }
}
