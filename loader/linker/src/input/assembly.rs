//! Assembler source that `s370_rt::assembler!` has left in an object file.

use s370_asm::{Anchor, Object};

use super::{Inputs, Strength, Target};
use crate::Error;
use crate::program::{Field, Kind, Location, Part, PartId, Reference};

/// The ELF section that holds the sources: each is a name, a newline, the text and a zero byte.
pub const SECTION: &str = ".s370.asm";
/// A control section whose name starts thus goes on the writable pages.
const WRITABLE_PREFIX: &str = "DATA";

impl Inputs {
    pub(super) fn add_sources(&mut self, sources: &[u8]) -> Result<(), Error> {
        for (file, source) in
            String::from_utf8_lossy(sources).split('\0').filter_map(|one| one.split_once('\n'))
        {
            let object = s370_asm::assemble(source)
                .map_err(|errors| Error::Assembly { file: file.into(), errors })?;
            self.add_assembled(file, &object)?;
        }
        Ok(())
    }

    fn add_assembled(&mut self, file: &str, object: &Object) -> Result<(), Error> {
        let first: usize = self.parts.len();
        let location =
            |section: usize, offset: u32| Location { part: PartId(first + section), offset };
        for (index, section) in object.sections.iter().enumerate() {
            let writable: bool = section.name.to_ascii_uppercase().starts_with(WRITABLE_PREFIX);
            let kind: Kind = if writable { Kind::Writable } else { Kind::Assembled };
            let name: &str = if section.name.is_empty() { file } else { &section.name };
            let id: PartId = self.add(Part::new(name, kind, 8, section.text.clone()));
            if !section.text.is_empty() {
                self.define(name, location(index, 0), Strength::Fallback)?;
            }
            self.unresolved[id.0].extend(section.relocations.iter().map(|&relocation| Reference {
                offset: relocation.offset,
                field: Field::Constant(relocation),
                target: match relocation.anchor {
                    Anchor::Section(section) => Target::Here(location(section, 0)),
                    Anchor::External(name) => Target::Named(object.externals[name].clone()),
                },
                addend: 0,
            }));
        }
        for entry in &object.entries {
            self.define(&entry.name, location(entry.section, entry.offset), Strength::Firm)?;
            self.parts[first + entry.section].entries.push((entry.offset, entry.name.clone()));
        }
        Ok(())
    }
}
