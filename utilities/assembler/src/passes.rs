//! An assembly from start to end: the macros, the two passes and the listing.

use alloc::string::String;
use alloc::vec::Vec;

use crate::assembler::{Assembler, place};
use crate::lines::Lines;
use crate::macros::{self, Expansion};
use crate::{Errors, Library, Lister, Object, Settings, Source};

/// Assembles `source`, with only the built-in macros, or gives all its faults.
pub fn assemble(source: &str) -> Result<Object, Errors> {
    assemble_with(source, &mut |_| None, false).outcome
}

/// What an assembly gives.
#[non_exhaustive]
pub struct Assembly {
    /// The program, or all its faults.
    pub outcome: Result<Object, Errors>,
    /// The MNOTEs that are warnings, each with its line; with a listing, the comments too.
    pub notes: Vec<(u32, String)>,
    /// The listing and its cross-reference, if they were asked for.
    pub listing: Vec<String>,
    /// The cards of PUNCH and REPRO.
    pub punched: Vec<String>,
}

/// Assembles `source`. `library` gives the text of a macro or of a member for COPY.
pub fn assemble_with(source: &str, library: Library<'_>, lists: bool) -> Assembly {
    assemble_as(source, library, &Settings { lists, ..Settings::default() })
}

/// As [`assemble_with`], with all the settings.
pub fn assemble_as(source: &str, library: Library<'_>, settings: &Settings) -> Assembly {
    let mut listing: Vec<String> = Vec::new();
    let assembly: Assembly = run(source.into(), library, settings, &mut |row| listing.push(row));
    Assembly { listing, ..assembly }
}

/// As [`assemble_as`], in the least storage: each row of the listing goes to `list`, and is not kept.
pub fn assemble_source(
    source: &Source,
    library: Library<'_>,
    settings: &Settings,
    list: Lister<'_>,
) -> Assembly {
    run(source.into(), library, settings, list)
}

fn run(source: Lines, library: Library<'_>, settings: &Settings, list: Lister<'_>) -> Assembly {
    let Expansion { statements, faults, lost, notes, punched } =
        macros::expand(source.clone(), library, settings);
    let mut assembler: Assembler = place(&statements, &faults);
    if !assembler.is_full() {
        assembler.write(&statements, settings.lists);
    }
    if let Some(notes) = assembler.for_listing.as_ref().filter(|_| !assembler.is_full()) {
        notes.list(source, &statements, list);
        notes.cross_refer(&assembler.symbols, &statements, list);
    }
    Assembly { outcome: assembler.finish(statements, &lost), notes, listing: Vec::new(), punched }
}
