//! How a program ends.

use core::fmt::Display;
use music_rt::prelude::*;

/// Why the program cannot go on.
pub enum End {
    /// It has returned this code.
    Returned(u32),
    /// It has had a program check.
    Check(u8),
    /// An abend's code, and its cause.
    Abend(String, String),
    /// Its user has typed /TEST in place of a line for it.
    Test,
}

pub type Step<T = ()> = Result<T, End>;

pub fn abend<T>(code: &str, why: impl Display) -> Step<T> {
    Err(End::Abend(code.into(), why.to_string()))
}
