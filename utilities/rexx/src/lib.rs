//! REXX, as docs/batch.md describes it.
//!
//! A procedure is compiled whole to a list of steps for a stack machine, so that a fault of syntax
//! is found before any command has run, and neither loops nor calls use the processor's stack.
//! Strings are Latin-1 here, and EBCDIC wherever a procedure can see their codes or their order.
#![no_std]

extern crate alloc;

mod code;
mod compiler;
mod error;
mod expression;
mod functions;
mod lexer;
mod machine;
mod number;
mod operators;
mod template;
mod variables;

use alloc::vec::Vec;
use chrono::NaiveDateTime;

pub use error::{Error, Fault};

/// A string: the only kind of value.
pub type Text = Vec<u8>;

/// What a procedure needs of the system.
pub trait Host {
    /// Shows a line.
    fn say(&mut self, line: &[u8]);
    /// The first stacked line, or else one that is typed.
    fn pull(&mut self) -> Text;
    /// Stacks a line `first`, or last. Says whether there was room.
    fn stack(&mut self, line: &[u8], first: bool) -> bool;
    /// How many lines are stacked.
    fn stacked(&mut self) -> u32;
    /// Has a command obeyed, and gives its return code. `None` if procedures are nested too deeply.
    fn command(&mut self, command: &[u8]) -> Option<i32>;
    /// The date and the time.
    fn now(&mut self) -> NaiveDateTime;
    /// Who is running it.
    fn userid(&mut self) -> Text;
}

/// Runs a procedure, and gives its return code.
pub fn run(source: &[u8], argument: &[u8], host: &mut dyn Host) -> Result<i32, Error> {
    machine::Machine::new(source, argument, host)?.run()
}

fn shown(text: &[u8]) -> alloc::string::String {
    text.iter().take(40).copied().map(char::from).collect()
}

fn text(value: impl core::fmt::Display) -> Text {
    alloc::format!("{value}").chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect()
}
