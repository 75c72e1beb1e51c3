//! REXX, as docs/batch.md describes it.
//!
//! A procedure is compiled whole to a list of steps for a stack machine, so that a fault of syntax
//! is found before any command has run, and neither loops nor calls use the processor's stack.
//! Strings are Latin-1 here, and EBCDIC wherever a procedure can see their codes or their order.
#![no_std]

extern crate alloc;

mod calls;
mod code;
mod compiler;
mod digits;
mod error;
mod execio;
mod expression;
mod functions;
mod instructions;
mod lexer;
mod machine;
mod number;
mod operators;
mod parse;
mod steps;
mod streams;
mod template;
mod variables;

use alloc::string::String;
use alloc::vec::Vec;
use chrono::NaiveDateTime;

pub use error::{Error, Fault};

/// A string: the only kind of value.
pub type Text = Vec<u8>;

const NO_FILES: &str = "there are no files";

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
    /// The characters in a line that is shown.
    fn line_size(&mut self) -> u32 {
        80
    }
    /// A file's line with this number, from 1; `None` beyond its last.
    fn read(&mut self, _file: &[u8], _line: u32) -> Result<Option<Text>, String> {
        Err(NO_FILES.into())
    }
    /// Adds a line to a file or, `anew`, makes it the file's only one.
    fn write(&mut self, _file: &[u8], _line: &[u8], _anew: bool) -> Result<(), String> {
        Err(NO_FILES.into())
    }
    /// Keeps what has been written to a file, and lets go of it.
    fn close(&mut self, _file: &[u8]) -> Result<(), String> {
        Ok(())
    }
}

/// Runs a procedure, and gives its return code.
pub fn run(source: &[u8], argument: &[u8], host: &mut dyn Host) -> Result<i32, Error> {
    let arguments = alloc::vec![Some(argument.into()); usize::from(!argument.is_empty())];
    let mut machine = machine::Machine::new(source, arguments, host)?;
    let outcome = machine.run();
    let flushed = machine.streams.flush(machine.host).or_else(|why| error::fault(48, why));
    let value = outcome?.filter(|value| !value.is_empty());
    let code = flushed.and_then(|()| value.map_or(Ok(0), |value| number::whole(&value)));
    code.map_err(|fault| Error { line: machine.line, fault })
}

fn shown(text: &[u8]) -> String {
    text.iter().take(40).copied().map(char::from).collect()
}

fn text(value: impl core::fmt::Display) -> Text {
    alloc::format!("{value}").chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect()
}

/// Where `wanted`, which an empty string never is, first lies in `text`.
fn find(text: &[u8], wanted: &[u8]) -> Option<usize> {
    text.windows(wanted.len().max(1)).position(|window| window == wanted)
}
