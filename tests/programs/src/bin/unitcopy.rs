//! Copies records between the two logical units whose numbers are the first line of unit 5.
#![cfg_attr(target_os = "none", no_std, no_main)]

use music_abi::ebcdic::trim_end;
use music_rt::files::{Error, File};
use music_rt::prelude::*;

music_rt::main!(run);

fn run() -> Result<(), Error> {
    let mut input = File::input();
    let units: Vec<u8> =
        input.read_line()?.unwrap_or_default().split(' ').flat_map(str::parse).collect();
    let (mut from, mut to) = (File::logical(units[0])?, File::logical(units[1])?);
    while let Some(record) = from.read_record()? {
        to.write_record(trim_end(record))?;
    }
    to.close()
}
