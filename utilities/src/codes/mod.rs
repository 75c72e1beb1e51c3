//! The utilities that look after userids and their charges, besides CODUPD and ACTDMP.

mod codump;
mod gencodes;
mod lookup;
mod trans;
mod ucrfix;

use crate::accounting::{mfacct, report};
use crate::program::{self, Outcome};

/// Runs the one that was called.
pub fn run() -> Outcome {
    program::dispatch(&[
        ("ACTRPT", report::run),
        ("CODUMP", codump::run),
        ("GENCODES", gencodes::run),
        ("LOOKUP", lookup::run),
        ("MFACCT", mfacct::run),
        ("TRANS$", trans::run),
        ("UCRFIX", ucrfix::run),
    ])
}
