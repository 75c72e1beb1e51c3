//! The utilities that look after the Save Library.

mod check;
mod fixindex;
mod fprint;
mod gensav;
mod groups;
mod spaces;
mod summary;
mod ucr;

use crate::program::{self, Outcome};

/// Runs the utility that was called.
pub fn run() -> Outcome {
    program::dispatch(&[
        ("CHKFILES", check::chkfiles),
        ("FILECH", groups::filech),
        ("FILEDEL", groups::file_delete),
        ("FIXAUTO", fixindex::automatic),
        ("FIXINDEX", fixindex::by_hand),
        ("FPRINT", fprint::fprint),
        ("GENSAV", gensav::gensav),
        ("LIBINTEG", check::libinteg),
        ("LIBSPACE", spaces::libspace),
        ("MFHASH", summary::mfhash),
        ("MFINDEX", summary::mfindex),
        ("UCR", ucr::ucr),
        ("ULINIT", spaces::ulinit),
    ])
}
