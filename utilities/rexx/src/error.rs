//! Why a procedure has stopped.

use alloc::string::String;

/// A fault, with the number that REXX has for its kind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// REXX's error number.
    pub number: u8,
    /// What is wrong.
    pub text: String,
}

/// A fault, and where it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("Error {} in line {line}: {}", .fault.number, .fault.text)]
#[non_exhaustive]
pub struct Error {
    /// The line, from 1.
    pub line: u32,
    /// What went wrong there.
    pub fault: Fault,
}

pub(crate) type Outcome<T = ()> = Result<T, Fault>;

pub(crate) fn fault<T>(number: u8, text: impl Into<String>) -> Outcome<T> {
    Err(Fault { number, text: text.into() })
}

/// The fault for a part of REXX that is not here.
pub(crate) fn missing<T>(what: &str) -> Outcome<T> {
    fault(49, alloc::format!("{what} is not part of this REXX"))
}

/// The longest string.
pub(crate) const LONGEST: usize = 256 * 1024;

pub(crate) fn check_length(length: usize) -> Outcome<usize> {
    if length <= LONGEST {
        Ok(length)
    } else {
        fault(5, alloc::format!("a string has at most {LONGEST} characters"))
    }
}
