//! A program as parts that refer to each other, with every name resolved.

use std::ops::Index;

use crate::Error;

/// The index of a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PartId(pub usize);

/// A place in a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub part: PartId,
    pub offset: u32,
}

/// An address that the linker makes known to the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    ImageStart,
    MapStart,
    MapEnd,
    WritableStart,
    ImageEnd,
    ZeroedEnd,
}

pub const MARKERS: [(&str, Marker); 6] = [
    ("__image_start", Marker::ImageStart),
    ("__map_start", Marker::MapStart),
    ("__map_end", Marker::MapEnd),
    ("__writable_start", Marker::WritableStart),
    ("__image_end", Marker::ImageEnd),
    ("__zeroed_end", Marker::ZeroedEnd),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One RV32E function.
    Function,
    /// System/370 code from the assembler.
    Assembled,
    ReadOnly,
    Writable,
    Zeroed,
    Marker(Marker),
}

/// What a reference fills in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// An address in a fullword.
    Word,
    /// A fullword of a jump table: the address of a label inside a function.
    TableEntry,
    /// An address constant from the assembler.
    Constant(s370_asm::Relocation),
    /// The `auipc` and `jalr` of a call.
    Call,
    /// The upper bits of an address, in `lui`.
    High,
    /// The lower bits of an address, in an immediate or a displacement.
    Low,
    /// A relocation of this ELF type, which is refused if the program can reach it.
    Unknown(u32),
}

/// A field that depends on the address of `target`: a name, until it is resolved.
#[derive(Clone, Debug)]
pub struct Reference<T = Location> {
    pub offset: u32,
    pub field: Field,
    pub target: T,
    pub addend: i32,
}

/// A function, a data item or a control section: the unit that is kept or dropped.
#[derive(Debug)]
pub struct Part {
    /// The symbol at its start, still mangled; or else the name of its section.
    pub symbol: String,
    pub kind: Kind,
    pub alignment: u32,
    pub size: u32,
    pub bytes: Vec<u8>,
    /// In order of offset.
    pub references: Vec<Reference>,
    /// The offsets and names of a control section's entries.
    pub entries: Vec<(u32, String)>,
}

impl Part {
    pub fn new(symbol: &str, kind: Kind, alignment: u32, bytes: Vec<u8>) -> Self {
        let size: u32 = bytes.len() as u32;
        Self {
            symbol: symbol.into(),
            kind,
            alignment,
            size,
            bytes,
            references: Vec::new(),
            entries: Vec::new(),
        }
    }

    /// The name as a Rust programmer knows it.
    pub fn name(&self) -> String {
        demangle(&self.symbol)
    }

    pub fn unsupported(&self, offset: u32, cause: impl Into<String>) -> Error {
        Error::Unsupported { name: self.name(), offset, cause: cause.into() }
    }
}

pub fn demangle(symbol: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(symbol))
}

pub struct Program {
    pub parts: Vec<Part>,
    /// The parts that the entry can reach, each soon after the first that refers to it.
    pub reachable: Vec<PartId>,
    pub entry: Location,
}

impl Program {
    pub fn reachable(&self) -> impl Iterator<Item = (PartId, &Part)> {
        self.reachable.iter().map(|&id| (id, &self[id]))
    }
}

impl Index<PartId> for Program {
    type Output = Part;

    fn index(&self, id: PartId) -> &Part {
        &self.parts[id.0]
    }
}
