//! Reads the inputs, resolves names, and finds what the entry point can reach.

mod assembly;
mod elf;

use std::collections::HashMap;
use std::mem;
use std::path::PathBuf;

use crate::Error;
use crate::program::{Field, Kind, Location, MARKERS, Part, PartId, Program, Reference, demangle};

const ENTRY: &str = "_start";

/// Of two definitions of a name, the stronger is used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    /// A weak symbol, the name of a control section, or anything in an archive.
    Fallback,
    Firm,
}

#[derive(Clone)]
enum Target {
    Here(Location),
    Named(String),
}

#[derive(Default)]
struct Inputs {
    parts: Vec<Part>,
    /// Each part's references.
    unresolved: Vec<Vec<Reference<Target>>>,
    names: HashMap<String, (Location, Strength)>,
}

pub fn read(paths: &[PathBuf]) -> Result<Program, Error> {
    let mut inputs: Inputs = Inputs::default();
    for (name, marker) in MARKERS {
        let part: PartId = inputs.add(Part::new(name, Kind::Marker(marker), 1, Vec::new()));
        inputs.define(name, Location { part, offset: 0 }, Strength::Firm)?;
    }
    for path in paths {
        inputs.add_file(path)?;
    }
    inputs.resolve()
}

impl Inputs {
    fn add(&mut self, part: Part) -> PartId {
        self.parts.push(part);
        self.unresolved.push(Vec::new());
        PartId(self.parts.len() - 1)
    }

    fn define(&mut self, name: &str, location: Location, strength: Strength) -> Result<(), Error> {
        match self.names.get(name) {
            Some((_, Strength::Firm)) if strength == Strength::Firm => {
                return Err(Error::Duplicate(demangle(name)));
            }
            Some(&(_, known)) if known >= strength => {}
            _ => drop(self.names.insert(name.into(), (location, strength))),
        }
        Ok(())
    }

    fn find(&self, name: &str, user: impl FnOnce() -> String) -> Result<Location, Error> {
        let found: Option<Location> = self.names.get(name).map(|&(location, _)| location);
        found.ok_or_else(|| Error::Undefined { name: demangle(name), user: user() })
    }

    fn resolve(mut self) -> Result<Program, Error> {
        let entry: Location = self.find(ENTRY, || "every program".into())?;
        let mut seen: Vec<bool> = vec![false; self.parts.len()];
        let (mut reachable, mut pending): (Vec<PartId>, Vec<PartId>) =
            (Vec::new(), vec![entry.part]);
        while let Some(id) = pending.pop() {
            if mem::replace(&mut seen[id.0], true) {
                continue;
            }
            reachable.push(id);
            let mut references: Vec<Reference> = Vec::new();
            for Reference { offset, field, target, addend } in mem::take(&mut self.unresolved[id.0])
            {
                let part: &Part = &self.parts[id.0];
                if let Field::Unknown(kind) = field {
                    return Err(part.unsupported(offset, format!("relocation type {kind}")));
                }
                let target: Location = match target {
                    Target::Here(location) => location,
                    Target::Named(name) => self.find(&name, || part.name())?,
                };
                references.push(Reference { offset, field, target, addend });
            }
            references.sort_by_key(|reference| reference.offset);
            pending.extend(references.iter().rev().map(|reference| reference.target.part));
            self.parts[id.0].references = references;
        }
        Ok(Program { parts: self.parts, reachable, entry })
    }
}
