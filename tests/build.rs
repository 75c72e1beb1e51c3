//! Builds the test programs for the System/370, and lists their load modules.

use anyhow::{Context, Result};
use s370_toolchain::Guest;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<()> {
    let tests: PathBuf = env::var_os("CARGO_MANIFEST_DIR").context("no manifest folder")?.into();
    let root = tests.parent().context("no workspace")?;
    let built = Guest::new(root).packages(["test-programs"]).build()?;
    for source in built.sources.iter().chain([&tests.join("programs")]) {
        println!("cargo::rerun-if-changed={}", source.display());
    }
    let rows =
        built.modules.iter().map(|(name, file)| format!("({name:?}, include_bytes!({file:?})),"));
    let out: PathBuf = env::var_os("OUT_DIR").context("no output folder")?.into();
    Ok(fs::write(out.join("programs.rs"), format!("&[{}]", rows.collect::<String>()))?)
}
