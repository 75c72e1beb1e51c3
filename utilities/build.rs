//! Lists the help pages, so that HELP has every one.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=help");
    let files = fs::read_dir("help")?.map(|entry| entry?.path().canonicalize());
    let mut pages: Vec<PathBuf> = files.collect::<io::Result<_>>()?;
    pages.retain(|page| page.extension().is_some_and(|ending| ending == "txt"));
    pages.sort();
    let list: String =
        pages.iter().map(|page| format!("Usage::new(include_str!({page:?})),\n")).collect();
    fs::write(
        PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("pages.rs"),
        format!("&[{list}]"),
    )
}
