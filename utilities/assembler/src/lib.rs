//! An assembler for the System/370, in the language of Assembler XF.
//!
//! ```
//! let object = s370_asm::assemble("
//!          USING *,15
//! double   A     2,=F'2'     add two
//!          BR    14
//! ").unwrap();
//! assert_eq!(object.flat(0).unwrap(), [0x5A, 0x20, 0xF0, 8, 0x07, 0xFE, 0, 0, 0, 0, 0, 2]);
//! ```
//!
//! Macros are expanded first. What results is read twice by the same code. The first pass gives each symbol and literal its
//! place; the second, with every symbol known, writes the text.
#![no_std]

extern crate alloc;

mod assembler;
mod chunks;
mod cursor;
pub mod deck;
mod error;
mod hint;
mod lines;
mod listing;
mod macros;
mod mnemonic;
mod name;
mod number;
mod object;
mod operands;
mod passes;
mod report;
mod room;
mod settings;
mod source;
mod symbol;
mod value;

pub use error::{Cause, Error, Errors, Field};
pub use lines::Source;
pub use listing::Lister;
pub use macros::Library;
pub use object::{Anchor, Entry, FlatError, Line, Object, Relocation, Section};
pub use passes::{Assembly, assemble, assemble_as, assemble_source, assemble_with};
pub use room::has_room;
pub use settings::Settings;
