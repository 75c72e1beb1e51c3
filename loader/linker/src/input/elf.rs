//! Big-endian RV32E object files, and archives of them.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::read::elf::{ElfFile32, ElfSection32, ElfSymbol32};
use object::{
    Architecture, BigEndian, Object, ObjectSection, ObjectSymbol, RelocationFlags,
    RelocationTarget, SectionIndex, SectionKind, SymbolKind, elf,
};

use super::{Inputs, Strength, Target, assembly};
use crate::Error;
use crate::program::{Field, Kind, Location, Part, PartId, Reference};

type File<'a> = ElfFile32<'a, BigEndian>;
type Section<'a, 'b> = ElfSection32<'a, 'b, BigEndian>;
type Symbol<'a, 'b> = ElfSymbol32<'a, 'b, BigEndian>;

/// A fault in the file being read, or some other reason to stop.
enum Fault {
    File(String),
    Link(Error),
}

impl From<object::Error> for Fault {
    fn from(error: object::Error) -> Self {
        Self::File(error.to_string())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Link(error)
    }
}

impl Inputs {
    pub(super) fn add_file(&mut self, path: &Path) -> Result<(), Error> {
        let bytes = fs::read(path).map_err(|error| Fault::File(error.to_string()));
        bytes.and_then(|bytes| self.add_bytes(&bytes)).map_err(|fault| match fault {
            Fault::File(cause) => Error::Input { path: path.into(), cause },
            Fault::Link(error) => error,
        })
    }

    fn add_bytes(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let Ok(archive) = ArchiveFile::parse(bytes) else {
            return self.add_object(bytes, Strength::Firm);
        };
        for member in archive.members() {
            let member = member?;
            if member.name().ends_with(b".o") {
                self.add_object(member.data(bytes)?, Strength::Fallback)?;
            }
        }
        Ok(())
    }

    fn add_object(&mut self, bytes: &[u8], strength: Strength) -> Result<(), Fault> {
        let file: Option<File> =
            File::parse(bytes).ok().filter(|file| file.architecture() == Architecture::Riscv32);
        let file: File =
            file.ok_or_else(|| Fault::File("not a big-endian RV32 object file".into()))?;
        let mut ids: HashMap<SectionIndex, PartId> = HashMap::new();
        for section in file.sections() {
            if section.name()? == assembly::SECTION {
                self.add_sources(section.data()?)?;
            } else if let Some(part) = part(&section)? {
                ids.insert(section.index(), self.add(part));
            }
        }
        let locate = |symbol: &Symbol| -> Option<Location> {
            Some(Location {
                part: *ids.get(&symbol.section_index()?)?,
                offset: symbol.address() as u32,
            })
        };
        for symbol in file.symbols() {
            let Some(location) = locate(&symbol) else { continue };
            if location.offset == 0 && matches!(symbol.kind(), SymbolKind::Text | SymbolKind::Data)
            {
                self.parts[location.part.0].symbol = symbol.name()?.into();
            }
            if symbol.is_global() {
                self.define(
                    symbol.name()?,
                    location,
                    if symbol.is_weak() { Strength::Fallback } else { strength },
                )?;
            }
        }
        for section in file.sections() {
            let Some(id) = ids.get(&section.index()) else { continue };
            for (offset, relocation) in section.relocations() {
                let (RelocationTarget::Symbol(index), RelocationFlags::Elf { r_type }) =
                    (relocation.target(), relocation.flags())
                else {
                    return Err(Fault::File(format!(
                        "a relocation in {} has no symbol",
                        section.name()?
                    )));
                };
                let symbol: Symbol = file.symbol_by_index(index)?;
                let local: Option<Location> = locate(&symbol).filter(|_| symbol.is_local());
                let in_function: bool =
                    local.is_some_and(|at| self.parts[at.part.0].kind == Kind::Function);
                let field: Field = match r_type {
                    elf::R_RISCV_32 if in_function && symbol.kind() != SymbolKind::Text => {
                        Field::TableEntry
                    }
                    elf::R_RISCV_32 => Field::Word,
                    elf::R_RISCV_CALL | elf::R_RISCV_CALL_PLT => Field::Call,
                    elf::R_RISCV_HI20 => Field::High,
                    elf::R_RISCV_LO12_I | elf::R_RISCV_LO12_S => Field::Low,
                    other => Field::Unknown(other),
                };
                let target: Target = match local {
                    Some(location) => Target::Here(location),
                    None => Target::Named(symbol.name()?.into()),
                };
                self.unresolved[id.0].push(Reference {
                    offset: offset as u32,
                    field,
                    target,
                    addend: relocation.addend() as i32,
                });
            }
        }
        Ok(())
    }
}

/// The section as a part, if it takes up storage.
fn part(section: &Section) -> Result<Option<Part>, Fault> {
    let kind: Kind = match section.kind() {
        SectionKind::Text => Kind::Function,
        SectionKind::ReadOnlyData
        | SectionKind::ReadOnlyString
        | SectionKind::ReadOnlyDataWithRel => Kind::ReadOnly,
        SectionKind::Data => Kind::Writable,
        SectionKind::UninitializedData => Kind::Zeroed,
        _ => return Ok(None),
    };
    let part: Part =
        Part::new(section.name()?, kind, section.align().max(1) as u32, section.data()?.to_vec());
    Ok(Some(Part { size: section.size() as u32, ..part }))
}
