//! `music asm`: a batch job for ASM.

use crate::{input, submit};
use anyhow::Result;
use clap::Args;
use music::Site;
use music::text::{self, Repertoire};
use music_abi::batch::COLUMNS;
use music_abi::user::Userid;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const LARGEST_MIB: u64 = 2;
const LONGEST_LINE: usize = 1000;

#[derive(Args)]
pub struct Options {
    /// The source; - is standard input
    file: PathBuf,
    /// The lines that the program reads; - is standard input
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// Print a listing first
    #[arg(long)]
    list: bool,
    /// Take the first character of XPRNT's lines as carriage control
    #[arg(long)]
    cc: bool,
    /// The most CPU time, in minutes
    #[arg(long, value_name = "N", default_value_t = 1)]
    time: u16,
}

/// A line as cards with a mark before its parts, so that none is too long or is a statement.
fn fold(line: &str) -> Vec<String> {
    let characters: Vec<char> = line.chars().collect();
    let parts = characters.chunks(COLUMNS - 1).chain(line.is_empty().then_some(&[][..]));
    parts
        .enumerate()
        .map(|(at, part)| [if at == 0 { '|' } else { '+' }].iter().chain(part).collect())
        .collect()
}

pub fn asm(site: &Site, userid: Userid, options: &Options) -> Result<ExitCode> {
    site.must_exist()?;
    let read = |file: &Path, repertoire: Repertoire| {
        input::read(Some(file), LARGEST_MIB, |bytes| text::lines(bytes, LONGEST_LINE, repertoire))
    };
    // Remarks may have any characters. The assembler refuses a substitute anywhere else.
    let mut lines: Vec<String> = read(&options.file, Repertoire::Substituted)?;
    if let Some(data) = &options.data {
        lines.extend(["/DATA".into()].into_iter().chain(read(data, Repertoire::Any)?));
    }
    let chosen: String = [(options.list, ",LIST"), (options.cc, ",CC")]
        .iter()
        .filter(|it| it.0)
        .map(|it| it.1)
        .collect();
    let head: [String; 3] = [
        format!("/ID ASM {userid} TIME={}", options.time),
        "/LOAD ASM".into(),
        format!("/OPT FOLDED{chosen}"),
    ];
    submit::run(
        site,
        userid,
        head.into_iter()
            .chain(lines.iter().flat_map(|line| fold(line)))
            .chain(["/END".into()])
            .collect(),
    )
}
