//! Builds the guest, and embeds it with the files of a new site, so that `music` stands alone.

use anyhow::{Context, Result};
use s370_toolchain::Guest;
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<()> {
    let loader: PathBuf = env::var_os("CARGO_MANIFEST_DIR").context("no manifest folder")?.into();
    let root: &Path = loader.parent().context("no workspace")?;
    let code: String = modules(root)? + &files(&root.join("utilities/site"))?;
    let out: PathBuf = env::var_os("OUT_DIR").context("no output folder")?.into();
    Ok(fs::write(out.join("built_in.rs"), code)?)
}

/// Cargo holds back what a build script prints, so a long step is announced on the terminal.
fn announce(step: &str) {
    if let Ok(mut terminal) = fs::OpenOptions::new().write(true).open("/dev/tty") {
        // Progress is a courtesy: the build does not depend on it.
        let _ = writeln!(terminal, "\r\x1b[K{:>12} {step}", "Compiling");
    }
}

fn modules(root: &Path) -> Result<String> {
    announce("the nucleus and utilities for the System/370 (a minute or two the first time)");
    let mut built = Guest::new(root).packages(["nucleus", "utilities"]).build()?;
    for source in &built.sources {
        println!("cargo::rerun-if-changed={}", source.display());
    }
    let nucleus: PathBuf = built.modules.remove("nucleus").context("no nucleus was built")?;
    let mut code: String = format!("static NUCLEUS: &[u8] = include_bytes!({nucleus:?});\n");
    code += "static MEMBERS: &[(&str, &[u8])] = &[\n";
    for (name, module) in &built.modules {
        writeln!(code, "({name:?}, include_bytes!({module:?})),")?;
    }
    Ok(code + "];\n")
}

fn files(folder: &Path) -> Result<String> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut code: String = "static FILES: &[(&str, AccessControl, &str)] = &[\n".into();
    let list: String = fs::read_to_string(folder.join("files.list"))?;
    for line in list.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')) {
        let columns = || -> Option<(&str, &str, &str)> {
            let (name, rest) = line.split_once(' ')?;
            let (access, source) = rest.trim().split_once(' ')?;
            Some((name, access, source.trim()))
        };
        let (name, access, source) = columns().with_context(|| format!("files.list: {line}"))?;
        let access: String = access.to_ascii_uppercase();
        let text: String = if source.starts_with('/') {
            source.into()
        } else {
            fs::read_to_string(folder.join(source)).with_context(|| format!("reading {source}"))?
        };
        writeln!(code, "({name:?}, AccessControl::{access}, {text:?}),")?;
    }
    Ok(code + "];\n")
}
