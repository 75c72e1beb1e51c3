//! The options of an assembly.

use alloc::string::String;

/// What an assembly is told beside its source.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Whether to make a listing.
    pub lists: bool,
    /// The time for `&SYSDATE`, `&SYSDATC` and `&SYSTIME`: year, month, day, hour and minute.
    pub now: [u16; 5],
    /// `&SYSPARM`.
    pub parameter: String,
}
