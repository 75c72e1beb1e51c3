//! LKED, the linkage editor: decks, sources and control statements in, a library of modules out.

use super::build::{self, Item};
use super::cards::{Cards, Input, code_file};
use super::jcl::Control;
use super::search::{Mode, Searcher};
use super::{GUARDED, Go};
use crate::linkage::link::Linker;
use crate::linkage::module::{Module, Part, Scope, Symbol};
use crate::linkage::{Draft, address, library, member};
use crate::program::Outcome;
use music_abi::ebcdic::{spells, split_word, trim};
use music_abi::file::Attributes;
use music_abi::job::Member;
use music_abi::module::library::{MODULES, MOST_NAMES};
use music_abi::{Ebcdic, Text};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::usage::Operands;
use music_rt::{guard, job, usage};

/// The name of a module that is given none.
const UNNAMED: Member = Text::of("MAIN");
/// The least that the directory of its output holds, so that LDLIBE can add to that.
const LEAST_CAPACITY: usize = 100;

/// The options of `/JOB`.
pub struct Linking(Operands);

impl Linking {
    pub fn parse(operands: &str) -> Outcome<Self> {
        let options: Operands = usage!("lked").parse(operands)?;
        match options.get("MODE") {
            Some(mode) if !mode.eq_ignore_ascii_case("OS") => Err("MODE can only be OS".into()),
            _ => Ok(Self(options)),
        }
    }

    /// The same, for ASM and LOADER, which write no module.
    pub fn parse_in_storage(operands: &str) -> Outcome<Self> {
        let Self(options) = Self::parse(operands)?;
        let named: Option<&str> = ["LMOD", "NAME"].into_iter().find(|it| options.has(it));
        match options.get("file").or(named) {
            Some(word) => Err(format!("/JOB does not take {word} here: see HELP LKED").into()),
            None => Ok(Self(options)),
        }
    }

    pub fn is_os(&self) -> bool {
        self.0.has("MODE")
    }

    /// The program, unless it is not to be run.
    pub fn go(&self, module: Module, data: Option<Cards>) -> Option<Go> {
        let is_wanted: bool = self.0.has("GO") || !self.0.has("NOGO") && !self.0.has("LMOD");
        is_wanted.then(|| Go {
            module,
            data,
            parameter: self.0.text("PARM").into(),
            has_carriage_control: self.0.has("CC").then_some(true),
            control: Control::default(),
            is_tested: self.0.has("TEST"),
        })
    }
}

fn show_map(module: &Module) {
    println!("SECTION   ENTRY     ADDRESS  LENGTH");
    for Part { symbols, .. } in &module.parts {
        let of = |scope: Scope| symbols.iter().filter(move |symbol| symbol.scope == scope);
        for Symbol { name, offset, length, .. } in of(Scope::Section) {
            println!("{name:19} {:06X}   {length:06X}", module.origin + offset);
            for entry in of(Scope::Entry).filter(|it| it.offset.wrapping_sub(*offset) < *length) {
                println!("{:9} {:9} {:06X}", "", entry.name, module.origin + entry.offset);
            }
        }
    }
    println!("Entry point {:06X}, length {:06X}", module.origin + module.entry, module.length);
}

/// Searches the libraries of this mode and ddname for what is lacking, and links the whole.
pub fn complete(
    mut linker: Linker,
    entry: Option<&str>,
    Linking(options): &Linking,
    (mode, ddname): (Mode, &'static str),
) -> Outcome<Module> {
    if !options.has("NOSEARCH") {
        let mut searcher: Searcher = Searcher::new(mode, ddname);
        linker.search(&mut |name| searcher.find(name))?;
    }
    for name in &linker.duplicates {
        println!("*{name} is defined more than once; the first is used");
    }
    let lacking: Vec<String> = linker.lacking();
    let fault: String = match &lacking[..] {
        [] => String::new(),
        [name] => format!("The external name {name} is not defined"),
        names => format!("The external names {} are not defined", names.join(", ")),
    };
    match (fault.is_empty(), options.has("LET")) {
        (true, _) => {}
        (_, true) => println!("*{fault}; LET takes that for 0"),
        _ => return Err(fault.into()),
    }
    let mut module: Module = linker.finish(entry)?;
    if options.has("STRIP") {
        module.parts.iter_mut().for_each(Part::strip);
    }
    if options.has("MAP") {
        show_map(&module);
    }
    if options.has("STATS") {
        let (objects, constants) = (module.parts.len(), module.fixups.len());
        println!("Objects: {objects}. Address constants: {constants}. Bytes: {}", module.length);
    }
    Ok(module)
}

fn is_statement(card: &[Ebcdic]) -> bool {
    let (verb, operands) = split_word(trim(card));
    let is = |verbs: &[&str]| verbs.iter().any(|it| spells(verb, it));
    // A label may have the name of one of these, but is followed by an operation and its operands.
    let is_alone: bool = !operands.is_empty() && split_word(operands).1.is_empty();
    is(&[".ORG", ".ADD"])
        || is(&["ENTRY", "NAME", "ALIAS", "INCLUDE", "OVERLAY"])
            && is_alone
            && !["CSECT", "START"].iter().any(|it| spells(operands, it))
}

/// The module that is being made, and those that have been.
struct Editor {
    linking: Linking,
    linker: Linker,
    entry: Option<String>,
    aliases: Vec<Member>,
    made: Vec<(Vec<Member>, Module)>,
}

impl Editor {
    fn finish_module(&mut self, name: Member) -> Outcome {
        let libraries: (Mode, &str) =
            if self.linking.is_os() { (Mode::Os, "SUBLIBOS") } else { (Mode::Plain, "SUBLIB") };
        let (linker, entry) = (core::mem::take(&mut self.linker), self.entry.take());
        let module: Module = complete(linker, entry.as_deref(), &self.linking, libraries)
            .map_err(|why| format!("{name}: {why}"))?;
        let names: Vec<Member> = core::iter::once(name).chain(self.aliases.drain(..)).collect();
        let mut earlier = self.made.iter().flat_map(|(names, _)| names);
        if let Some(twice) = earlier.find(|it| names.contains(it)) {
            return Err(format!("Two modules are called {twice}").into());
        }
        self.made.push((names, module));
        Ok(())
    }

    fn include(&mut self, file: &str) -> Outcome {
        let units = build::programs(&mut code_file(file)?, None);
        let units = units.map_err(|why| format!("{}: {why}", file.to_ascii_uppercase()))?;
        units.into_iter().try_for_each(|unit| self.linker.add(unit))
    }

    fn obey(&mut self, statement: &str) -> Outcome {
        if self.linking.0.has("PRINT") {
            println!("{statement}");
        }
        let statement: String = statement.to_ascii_uppercase();
        match statement.split_ascii_whitespace().collect::<Vec<&str>>()[..] {
            [".ORG", origin, ..] if address(origin)?.is_multiple_of(8) => {
                self.linker.origin = address(origin)?
            }
            [".ADD", value, name, ..] => self.linker.define(name, address(value)?),
            ["ENTRY", name] => self.entry = Some(name.into()),
            ["ALIAS", names] => {
                self.aliases.extend(names.split(',').map(member).collect::<Result<Vec<_>, _>>()?)
            }
            ["NAME", name] => self.finish_module(member(name.trim_end_matches("(R)"))?)?,
            ["INCLUDE", files] => files.split(',').try_for_each(|file| self.include(file))?,
            ["OVERLAY", _] => println!("OVERLAY has no effect: the segments are laid end to end"),
            _ => return Err(".ORG takes a multiple of 8, and .ADD an address and a name".into()),
        }
        Ok(())
    }

    fn write(&mut self) -> Outcome {
        let file: File = match self.linking.0.get("LMOD") {
            Some(name) => File::replace(name, &Attributes::BINARY)?,
            None if let Some(mut file) = library::defined("LMOD")? => {
                file.rewind().map(|()| file)?
            }
            None => return Ok(()),
        };
        let count: usize = self.made.iter().map(|(names, _)| names.len()).sum();
        let mut draft: Draft =
            Draft::new(MODULES, count.clamp(LEAST_CAPACITY, MOST_NAMES as usize) as u16);
        for (names, module) in &mut self.made {
            const SPARE: usize = 64 << 10;
            if !job::has_room(module.stored_length() + SPARE) {
                module.parts.iter_mut().for_each(Part::strip);
                println!(
                    "*The region has no room to write {}'s source too, so it is as with STRIP",
                    names[0]
                );
            }
            names.iter().try_for_each(|&name| draft.put_plain(name, module.to_bytes()?))?;
        }
        draft.write(file)?;
        self.made.iter().for_each(|(names, _)| println!("{} has been written", names[0]));
        Ok(())
    }
}

pub fn run() -> Outcome<Option<Go>> {
    usage!("lked").operands()?;
    if !guard::open() {
        return Err(format!("{GUARDED}, so it cannot use LKED").into());
    }
    let mut input: Input = Input::open()?;
    let options: String = input.statement("/JOB")?.unwrap_or_default();
    let mut cards: Cards = input.rest(false)?;
    let linking: Linking = Linking::parse(&format!("{} {options}", job::argument()))?;
    let files: Vec<String> = linking.0.all("file").map(String::from).collect();
    let (linker, entry, aliases, made) = Default::default();
    let mut editor: Editor = Editor { linking, linker, entry, aliases, made };
    files.iter().try_for_each(|file| editor.include(file))?;
    for item in build::items(&mut cards, None, is_statement)? {
        match item {
            Item::Program(unit) => editor.linker.add(*unit)?,
            Item::Statement(text, line) => {
                editor.obey(&text).map_err(|why| format!("Card {line}: {why}"))?
            }
        }
    }
    if !editor.linker.is_empty() {
        let Linking(options) = &editor.linking;
        let after_file =
            || member(options.get("LMOD")?.rsplit([':', '\\']).next()?.split('.').next()?).ok();
        let name: Option<Member> = options.get("NAME").map(member).transpose()?;
        editor.finish_module(name.or_else(after_file).unwrap_or(UNNAMED))?;
    } else if editor.made.is_empty() {
        return Err("There is nothing to link: see HELP LKED".into());
    } else if editor.entry.is_some() || !editor.aliases.is_empty() {
        return Err("ENTRY and ALIAS must come before their module's NAME".into());
    }
    editor.write()?;
    Ok(editor.linking.go(editor.made.swap_remove(0).1, Some(cards).filter(|it| !it.is_empty())))
}
