//! The utilities that watch the nucleus.

mod cdump;
mod gtrace;
mod io;
mod prdump;
mod rates;
mod rtm;
mod tables;
mod who;

use crate::program::{self, Outcome};
use music_abi::monitor::Status;
use music_abi::user::Privileges;
use music_rt::monitor::rows;
use music_rt::prelude::*;
use music_rt::usage::{Operands, Usage};

/// Runs the utility that was called.
pub fn run() -> Outcome {
    program::dispatch(&[
        ("BPOOL", tables::bpool),
        ("CDUMP", cdump::cdump),
        ("CONLOG", tables::conlog),
        ("COUNTS", tables::counts),
        ("ENQTAB", tables::enqtab),
        ("GTRACE", gtrace::gtrace),
        ("IOTIME", io::iotime),
        ("LPA", tables::lpa),
        ("MAPMEM", tables::mapmem),
        ("PRDUMP", prdump::prdump),
        ("RATE", rates::rate),
        ("RTM", rtm::rtm),
        ("SSTAT", rates::sstat),
        ("UCB", io::ucb),
        ("WAITS", tables::waits),
        ("WHOACT", who::whoact),
        ("WHOALL", who::whoall),
        ("WHOSON", who::whoson),
    ])
}

/// The operands of a utility that needs CREAD.
fn begin(page: Usage) -> Outcome<Operands> {
    let operands = page.operands()?;
    program::require(page, &[Privileges::CREAD])?;
    Ok(operands)
}

fn status() -> Outcome<Status> {
    Ok(rows().next().ok_or("The nucleus gave no status")?)
}

/// `part` divided by `whole`, to so many places; 0 if there is no whole.
fn ratio(part: u64, whole: u64, places: u32) -> String {
    let scale = 10_u64.pow(places);
    let scaled =
        (u128::from(part) * u128::from(scale) + u128::from(whole / 2)).checked_div(whole.into());
    let scaled = scaled.unwrap_or(0) as u64;
    format!("{}.{:02$}", scaled / scale, scaled % scale, places as usize)
}

/// Microseconds as minutes, seconds and milliseconds.
fn minutes(micros: u64) -> String {
    let millis = micros / 1000;
    format!("{}:{:02}.{:03}", millis / 60_000, millis / 1000 % 60, millis % 1000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_rounded_and_never_divide_by_zero() {
        assert_eq!(
            [ratio(2, 3, 2), ratio(2001, 1000, 3), ratio(5, 0, 1)],
            ["0.67", "2.001", "0.0"]
        );
        assert_eq!(minutes(3_723_004_999), "62:03.004");
    }
}
