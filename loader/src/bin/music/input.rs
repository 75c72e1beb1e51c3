//! A host file that is named on the command line.

use crate::note;
use anyhow::{Context, Result, ensure};
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

/// What `parse` makes of a file, or of standard input if there is none or it is `-`. An error
/// names the file.
pub fn read<T>(
    file: Option<&Path>,
    most_mib: u64,
    parse: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    let file: Option<&Path> = file.filter(|&file| file != "-");
    let name = || file.map_or("standard input".into(), |file| file.display().to_string());
    bytes(file, most_mib).and_then(|bytes| parse(&bytes)).with_context(name)
}

fn bytes(file: Option<&Path>, most_mib: u64) -> Result<Vec<u8>> {
    if file.is_none() && io::stdin().is_terminal() {
        note("Type the lines, then Ctrl-D.");
    }
    let source: Box<dyn Read> = match file {
        Some(file) => Box::new(File::open(file)?),
        None => Box::new(io::stdin()),
    };
    let mut bytes: Vec<u8> = Vec::new();
    let length: usize = source.take((most_mib << 20) + 1).read_to_end(&mut bytes)?;
    ensure!(length as u64 <= most_mib << 20, "it is larger than {most_mib} MiB");
    Ok(bytes)
}
