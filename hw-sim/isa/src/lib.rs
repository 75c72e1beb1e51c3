//! The System/370 instruction set: one table, and the encoder, decoder and disassembler fed by it.
//!
//! ```
//! use s370_isa::{Address, Instruction, Op, Operands};
//!
//! let add = Instruction::new(Op::A, Operands::Rx { r1: 1, x2: 2, a2: Address::new(8, 3) })?;
//! assert_eq!(*add.encode(), [0x5A, 0x12, 0x30, 0x08]);
//! assert_eq!(Instruction::decode(&[0x5A, 0x12, 0x30, 0x08]), Ok(add));
//! assert_eq!(add.to_string(), "A     1,8(2,3)");
//! # Ok::<(), s370_isa::EncodeError>(())
//! ```
#![no_std]

mod disassemble;
mod instruction;
mod table;

pub use instruction::{Address, DecodeError, EncodeError, Encoded, Instruction, Operands};
pub use table::{EXTENDED_MNEMONICS, ExtendedMnemonic, Format, Op, instruction_length};
