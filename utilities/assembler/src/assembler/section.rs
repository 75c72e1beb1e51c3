//! Sections, their location counters, and the text that is put in them.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::{Assembler, Pass};
use crate::error::within;
use crate::value::Value;
use crate::{Anchor, Cause, Entry, Relocation, Section, number};

/// The most bytes in all sections together: the whole address space.
pub const MAX_LENGTH: i64 = 1 << 24;
/// The name under which programs share a COM that has none.
const BLANK_COMMON: &str = "$BLANKCM";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Control,
    /// One that is shared with every program that has a COM of the same name.
    Common,
    /// One that describes storage and takes none.
    Dummy,
}

/// A location counter. Each section has one, and LOCTR adds more, whose text follows in turn.
#[derive(Clone, Default)]
pub struct Counter {
    name: String,
    pub section: usize,
    pub start: u32,
    pub next: u32,
    pub highest: u32,
}

impl Assembler {
    pub fn counter(&self) -> &Counter {
        &self.counters[self.current]
    }

    /// Starts or resumes a section.
    pub fn enter_section(&mut self, name: &str, kind: Kind) -> Result<(), Cause> {
        let name: &str = if name.is_empty() && kind == Kind::Common { BLANK_COMMON } else { name };
        let is_same = |counter: &Counter| {
            counter.name.eq_ignore_ascii_case(name) && self.kinds[counter.section] == kind
        };
        if let Some(known) = self.counters.iter().position(is_same) {
            self.current = known;
            return Ok(());
        }
        self.add_counter(name, self.kinds.len())?;
        self.describe(name, b'J', None);
        let is_common: bool = kind == Kind::Common;
        self.object.sections.push(Section { name: name.into(), is_common, ..Section::default() });
        self.kinds.push(kind);
        Ok(())
    }

    /// LOCTR.
    pub fn enter_counter(&mut self, name: &str) -> Result<(), Cause> {
        match self.counters.iter().position(|counter| counter.name.eq_ignore_ascii_case(name)) {
            Some(known) => self.current = known,
            None => self.add_counter(name, self.counter().section)?,
        }
        Ok(())
    }

    fn add_counter(&mut self, name: &str, section: usize) -> Result<(), Cause> {
        const MOST_COUNTERS: i64 = 1000;
        let index: usize = self.counters.len();
        within::<u32>("the number of sections", index as i64, 0..=MOST_COUNTERS)?;
        let start: u32 = self.foreseen.starts.get(index).copied().unwrap_or(0);
        let anchor: Option<Anchor> = Some(Anchor::Section(section));
        self.define(name, Some(Value { anchor, ..Value::number(start as i32) }))?;
        self.counters.push(Counter {
            name: name.into(),
            section,
            start,
            next: start,
            highest: start,
        });
        self.current = index;
        Ok(())
    }

    /// Where each counter must start, now that the lengths of those before it are known.
    pub fn starts(&self) -> Vec<u32> {
        let mut ends: Vec<u32> = alloc::vec![0; self.kinds.len()];
        let start = |counter: &Counter| {
            let start: u32 = ends[counter.section].next_multiple_of(8);
            ends[counter.section] = start + (counter.highest - counter.start);
            start
        };
        self.counters.iter().map(start).collect()
    }

    pub fn section_length(&self, section: usize) -> u32 {
        let last = self.counters.iter().rfind(|counter| counter.section == section);
        last.map_or(0, |counter| counter.highest)
    }

    /// Makes room for the text of the second pass, now that the first has measured it.
    pub fn allocate_text(&mut self) -> Result<(), Cause> {
        for section in (0..self.kinds.len()).filter(|&it| self.kinds[it] != Kind::Dummy) {
            let length: usize = self.section_length(section) as usize;
            let text: &mut Vec<u8> = &mut self.object.sections[section].text;
            text.try_reserve_exact(length).or(Err(Cause::NoRoom(length as u32)))?;
            text.resize(length, 0);
        }
        Ok(())
    }

    /// `value` as a named place, if it is in a control section.
    pub fn entry(&self, name: String, value: Value) -> Option<Entry> {
        let Some(Anchor::Section(section)) = value.anchor else { return None };
        let offset: u32 = value.offset.try_into().ok()?;
        (self.kinds[section] != Kind::Dummy)
            .then_some(Entry { length: value.length, ..Entry::new(name, section, offset) })
    }

    pub fn location(&self) -> u32 {
        self.counter().next
    }

    pub fn here(&self, length: u32) -> Value {
        let anchor: Option<Anchor> = Some(Anchor::Section(self.counter().section));
        Value { anchor, offset: self.location() as i32, length }
    }

    pub fn move_to(&mut self, location: i64) -> Result<(), Cause> {
        let counter: &mut Counter = &mut self.counters[self.current];
        let growth: i64 = (location - i64::from(counter.highest)).max(0);
        self.length = within("the program's length", self.length + growth, 0..=MAX_LENGTH)?;
        counter.next = within("the location", location, counter.start.into()..=MAX_LENGTH)?;
        counter.highest = counter.highest.max(counter.next);
        Ok(())
    }

    pub fn reserve(&mut self, length: i64) -> Result<(), Cause> {
        self.move_to(i64::from(self.location()) + length)
    }

    pub fn align(&mut self, boundary: u32) -> Result<(), Cause> {
        match self.location() & (boundary - 1) {
            0 => Ok(()),
            past => self.reserve((boundary - past).into()),
        }
    }

    /// Whether bytes that are emitted now are kept.
    pub fn is_writing(&self) -> bool {
        self.pass == Pass::Write && self.kinds[self.counter().section] != Kind::Dummy
    }

    pub fn emit(&mut self, bytes: &[u8]) -> Result<(), Cause> {
        let Counter { section, next: start, highest, .. } = *self.counter();
        self.reserve(bytes.len() as i64)?;
        let end: u32 = self.location();
        if !self.is_writing() {
            return Ok(());
        }
        if let Some(notes) = &mut self.for_listing {
            notes.place(self.line, start, bytes);
        }
        let Section { text, relocations, .. } = &mut self.object.sections[section];
        // Only a statement that the first pass has failed to measure can lie outside.
        if let Some(place) = text.get_mut(start as usize..end as usize) {
            place.copy_from_slice(bytes);
        }
        if start < highest {
            // After ORG, new text replaces an address constant.
            relocations
                .retain(|old| old.offset >= end || old.offset + u32::from(old.length) <= start);
        }
        Ok(())
    }

    /// Emits an address constant of 1 to 4 bytes.
    pub fn emit_address(&mut self, value: Value, length: usize) -> Result<(), Cause> {
        let anchor: Anchor = match value.anchor {
            None if number::fits(value.offset.into(), length) => {
                return self.emit(&value.offset.to_be_bytes()[4 - length..]);
            }
            None => return Err(Cause::BadValue(format!("{}", value.offset))),
            Some(_) if !self.is_writing() => return self.reserve(length as i64),
            Some(Anchor::Section(section)) => match self.kinds[section] {
                Kind::Control => Anchor::Section(section),
                // The linker gives every program the first section of this name.
                Kind::Common => self.external(&self.object.sections[section].name.clone()),
                Kind::Dummy => return Err(Cause::OutsideSection("an address in a dummy section")),
            },
            Some(external) => external,
        };
        let (offset, section): (u32, usize) = (self.location(), self.counter().section);
        self.emit(&[0; 4][..length])?;
        let relocation = Relocation { offset, length: length as u8, anchor, addend: value.offset };
        self.object.sections[section].relocations.push(relocation);
        Ok(())
    }
}
