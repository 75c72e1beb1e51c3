//! Putting modules in storage, and finding the way back from an address to its name and its line.

use super::search::{self, Found, Mode, Searcher};
use crate::linkage::link::{Linker, TOO_LARGE, too_short};
use crate::linkage::member;
use crate::linkage::module::{Fixup, Module, Part, Scope, Symbol};
use crate::program::Outcome;
use music_rt::prelude::*;
use music_rt::trap::{Pages, Processor};

/// What follows a program, so that one which runs off its end meets zeros and spoils nothing.
const SLACK: usize = 4096;

struct Placed {
    origin: u32,
    entry: u32,
    parts: Vec<Part>,
    /// The name by which it was fetched, if it was.
    name: String,
    /// A library's member that is not reentrant, as it was read.
    fresh: Option<Module>,
    _storage: Pages,
}

/// A line of source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line<'a> {
    /// Its number in its file.
    pub number: u32,
    pub text: &'a str,
    /// Where its code starts.
    pub address: u32,
}

/// The modules that are in storage.
#[derive(Default)]
pub struct Loader(Vec<Placed>);

/// Copies a module to its storage, and moves its address constants there.
fn store(cpu: &mut Processor, module: &Module, origin: u32) -> Outcome {
    const UNSTORED: &str = "The program cannot be stored";
    for (offset, piece) in &module.text {
        cpu.write(origin + offset, piece).ok_or(UNSTORED)?;
    }
    for &Fixup { offset, length } in &module.fixups {
        let old: Vec<u8> = cpu.read(origin + offset, length.into()).ok_or(UNSTORED)?;
        let value: u32 = old.iter().fold(0, |high, &low| high << 8 | u32::from(low));
        let new: [u8; 4] = value.wrapping_add(origin).wrapping_sub(module.origin).to_be_bytes();
        if length < 3 {
            return Err(too_short(offset).into());
        }
        cpu.write(origin + offset, &new[4 - old.len()..]).ok_or(UNSTORED)?;
    }
    Ok(())
}

impl Loader {
    /// Each assembly or deck, with the address of its module.
    pub fn parts(&self) -> impl Iterator<Item = (u32, &Part)> {
        self.0.iter().flat_map(|placed| placed.parts.iter().map(|part| (placed.origin, part)))
    }

    /// Every name, with its address.
    pub fn symbols(&self) -> impl Iterator<Item = (u32, &Symbol)> {
        self.parts()
            .flat_map(|(origin, part)| part.symbols.iter().map(move |it| (origin + it.offset, it)))
    }

    /// The address of a section or an entry point.
    pub fn find(&self, name: &str) -> Option<u32> {
        let is_it = |it: &Symbol| it.scope != Scope::Label && it.name.eq_ignore_ascii_case(name);
        self.symbols().find(|(_, symbol)| is_it(symbol)).map(|(address, _)| address)
    }

    /// The assembly or deck that has this address, with the address of its module.
    pub fn holding(&self, address: u32) -> Option<(u32, &Part)> {
        self.parts().find(|(origin, part)| part.extent.contains(&address.wrapping_sub(*origin)))
    }

    /// If this address is just past the end of an assembly or deck, the last one that is in it.
    pub fn overrun(&self, address: u32) -> Option<u32> {
        const NEAR: u32 = 8;
        let mut ends = self.parts().map(|(origin, part)| origin + part.extent.end);
        ends.find(|&end| address.wrapping_sub(end) < NEAR).map(|end| end - 1)
    }

    /// An address as the name before it and the distance from that. Without a source the distance
    /// is from the section and in hexadecimal, as in the listing.
    pub fn name(&self, address: u32) -> Option<String> {
        let (origin, part) = self.holding(address)?;
        let offset: u32 = address - origin;
        let serves = |it: &&Symbol| match it.scope {
            Scope::Entry if part.source.is_empty() => it.offset == offset,
            _ => it.offset <= offset,
        };
        let symbol: &Symbol = part.symbols.iter().filter(serves).max_by_key(|it| it.offset)?;
        let name: &str = if symbol.name.is_empty() { "$PRIVATE" } else { &symbol.name };
        Some(match offset - symbol.offset {
            0 => name.into(),
            further if part.source.is_empty() => format!("{name}+X'{further:X}'"),
            further => format!("{name}+{further}"),
        })
    }

    /// The line that has this address.
    pub fn line(&self, address: u32) -> Option<Line<'_>> {
        let (origin, part) = self.holding(address)?;
        let &(_, line) = part.lines.iter().filter(|it| it.0 <= address - origin).max()?;
        let &(first, _) = part.lines.iter().find(|it| it.1 == line)?;
        let text: &str = part.source.lines().nth(line.checked_sub(1)? as usize)?;
        Some(Line { number: part.first_line + line, text, address: origin + first })
    }

    /// Loads a module, and gives its entry point.
    pub fn load(&mut self, cpu: &mut Processor, module: Module) -> Outcome<u32> {
        self.place(cpu, Found { module, is_reentrant: true }, "")
    }

    fn place(&mut self, cpu: &mut Processor, found: Found, name: &str) -> Outcome<u32> {
        let Found { mut module, is_reentrant } = found;
        let (origin, _storage) = reserve(module.length as usize + SLACK).ok_or(TOO_LARGE)?;
        store(cpu, &module, origin)?;
        let (entry, parts) = (origin + module.entry, core::mem::take(&mut module.parts));
        let fresh: Option<Module> = (!is_reentrant).then_some(module);
        self.0.push(Placed { origin, entry, parts, name: name.into(), fresh, _storage });
        Ok(entry)
    }

    /// The entry point of a module that has been fetched before by this name.
    fn fetched(&self, cpu: &mut Processor, name: &str, renews: bool) -> Outcome<Option<u32>> {
        let Some(placed) = self.0.iter().find(|it| it.name == name) else { return Ok(None) };
        let is_running: bool = self.holding(cpu.last).is_some_and(|it| it.0 == placed.origin);
        let fresh: Option<&Module> = placed.fresh.as_ref().filter(|_| renews && !is_running);
        fresh.map_or(Ok(()), |module| store(cpu, module, placed.origin))?;
        Ok(Some(placed.entry))
    }

    /// Links the objects that automatic search finds for a name, with what is in storage.
    fn link(&self, name: &str) -> Outcome<Found> {
        let (mut searcher, mut linker) = (Searcher::new(Mode::Os, "SUBLIB"), Linker::default());
        searcher.find(name)?.into_iter().try_for_each(|unit| linker.add(unit))?;
        if linker.is_empty() {
            return Err(format!("there is no {name}.OBJ, and no library has {name}").into());
        }
        let exports = self.symbols().filter(|(_, symbol)| symbol.scope != Scope::Label);
        exports.for_each(|(address, symbol)| linker.define(&symbol.name, address));
        linker.search(&mut |name| searcher.find(name))?;
        if let Some(lacking) = linker.lacking().first() {
            return Err(format!("the external name {lacking} is not defined").into());
        }
        Ok(Found { module: linker.finish(None)?, is_reentrant: true })
    }

    /// The entry point of the module that LINK, XCTL or LOAD names. With `renews`, as for the first
    /// two, a library's member that is not reentrant is as it was before it ran.
    pub fn fetch(&mut self, cpu: &mut Processor, name: &str, renews: bool) -> Outcome<u32> {
        if name.is_empty() {
            return Err("the module's name is blank".into());
        } else if let Some(entry) = self.fetched(cpu, name, renews)?.or(self.find(name)) {
            return Ok(entry);
        }
        let member: Option<Found> = member(name).ok().map(search::module).transpose()?.flatten();
        self.place(cpu, member.map_or_else(|| self.link(name), Ok)?, name)
    }
}

/// Storage of zeros for the program, and its address, unless the region has no room.
pub fn reserve(length: usize) -> Option<(u32, Pages)> {
    // OSTRAP itself must still have room afterwards.
    const SPARE: usize = 32 << 10;
    Pages::lend(length, SPARE).map(|pages| (pages.addresses().start, pages))
}
