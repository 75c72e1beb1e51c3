//! Linking objects in storage, with automatic search, and finding the way back to their source.

use super::{build, reserve};
use crate::program::Outcome;
use music_rt::prelude::*;
use music_rt::trap::Processor;
use s370_asm::Object;

/// What follows a program, so that one which runs off its end meets zeros and spoils nothing.
const SLACK: usize = 4096;

/// One assembly, or one object deck.
pub struct Unit {
    pub object: Object,
    pub source: String,
    /// The lines of the file before it.
    pub first_line: u32,
}

struct Placed {
    unit: Unit,
    origin: u32,
    block: Vec<u64>,
}

#[derive(Default)]
pub struct Loader(Vec<Placed>);

impl Placed {
    /// The address of each of its source's statements, with the line.
    fn lines(&self) -> impl Iterator<Item = (u32, u32)> {
        self.unit.object.lines.iter().map(|it| {
            (self.origin + self.unit.object.section_offset(it.section) + it.offset, it.line)
        })
    }
}

impl Loader {
    /// The address of a section or an entry point.
    pub fn find(&self, name: &str) -> Option<u32> {
        self.0.iter().find_map(|it| Some(it.origin + it.unit.object.export(name)?))
    }

    /// That of any label, or of the line with this number.
    pub fn locate(&self, name: &str) -> Option<u32> {
        let is_line = |it: &Placed, line: u32| name.parse() == Ok(it.unit.first_line + line);
        let line = |it: &Placed| {
            it.lines().find(|&(_, line)| is_line(it, line)).map(|(address, _)| address)
        };
        self.0.iter().find_map(|it| {
            it.unit.object.symbol_offset(name).map(|offset| it.origin + offset).or_else(|| line(it))
        })
    }

    fn holding(&self, address: u32) -> Option<&Placed> {
        self.0
            .iter()
            .find(|it| (address.wrapping_sub(it.origin) as usize) < it.block.len() * 8 - SLACK)
    }

    /// An address as the label before it and the distance from that.
    pub fn name(&self, address: u32) -> Option<String> {
        let Placed { unit: Unit { object, .. }, origin, .. } = self.holding(address)?;
        let labels = object
            .labels
            .iter()
            .chain(&object.entries)
            .map(|it| (object.section_offset(it.section) + it.offset, &it.name));
        let sections = object
            .sections
            .iter()
            .enumerate()
            .filter(|(_, it)| !it.text.is_empty())
            .map(|(at, it)| (object.section_offset(at), &it.name));
        let before =
            sections.chain(labels).filter(|it| origin + it.0 <= address && !it.1.starts_with('#'));
        before.max_by_key(|it| it.0).map(|(offset, name)| match address - origin - offset {
            0 => name.clone(),
            further => format!("{name}+{further}"),
        })
    }

    /// The number and the text of the line that has this address.
    pub fn line(&self, address: u32) -> Option<(u32, &str)> {
        let placed = self.holding(address)?;
        let (_, line) = placed.lines().filter(|it| it.0 <= address).max()?;
        Some((placed.unit.first_line + line, placed.unit.source.lines().nth(line as usize - 1)?))
    }

    fn add(&mut self, units: Vec<Unit>) -> Outcome {
        for unit in units {
            let length = unit.object.section_offset(unit.object.sections.len()) as usize;
            let (origin, block) =
                reserve(length + SLACK).ok_or("The program is too large for the region")?;
            self.0.push(Placed { unit, origin, block });
        }
        Ok(())
    }

    /// Loads these and whatever they need, and gives the entry point.
    pub fn load(&mut self, cpu: &mut Processor, units: Vec<Unit>) -> Outcome<u32> {
        let (first, given) = (self.0.len(), units.len());
        self.add(units)?;
        let (mut next, mut sought): (usize, Vec<String>) = (first, Vec::new());
        while let Some(Placed { unit: Unit { object, .. }, origin, .. }) = self.0.get(next) {
            let find =
                |name: &str| self.find(name).or_else(|| Some(origin + object.symbol_offset(name)?));
            let is_lacking = |name: &&String| {
                find(name).is_none() && !object.weak.contains(name) && !sought.contains(name)
            };
            if let Some(name) = object.externals.iter().find(is_lacking).cloned() {
                self.add(build::search(&name)?.unwrap_or_default())?;
                sought.push(name);
            } else {
                cpu.write(*origin, &object.linked(*origin, &find)?)
                    .ok_or("The program cannot be stored")?;
                next += 1;
            }
        }
        let start = |it: &Placed| {
            it.unit.object.start.as_ref().map(|start| {
                it.origin + it.unit.object.section_offset(start.section) + start.offset
            })
        };
        let own = &self.0[first..first + given];
        Ok(own
            .iter()
            .find_map(start)
            .or(own.first().map(|it| it.origin))
            .ok_or("There is no program")?)
    }
}
