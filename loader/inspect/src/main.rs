//! `s370`: builds a guest package by hand, and shows what is in a load module.

use std::fs;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use music_abi::module::{FunctionMap, Module};
use s370_isa::Instruction;
use s370_toolchain::Guest;

/// Builds guest packages, and shows what is in a load module.
#[derive(Parser)]
enum Command {
    /// Builds packages of this workspace, and prints the path of each load module.
    Build {
        #[arg(required = true)]
        packages: Vec<String>,
    },
    /// Runs clippy on packages as they are compiled for the guest.
    Clippy {
        #[arg(required = true)]
        packages: Vec<String>,
    },
    /// Lists a module's layout, and the address, length and name of each function.
    Functions { module: PathBuf },
    /// Disassembles the functions that have a text in their names, or the one at 0xADDRESS.
    Disassemble {
        module: PathBuf,
        #[arg(default_value = "")]
        function: String,
    },
}

fn main() -> Result<()> {
    let guest = |packages: Vec<String>| {
        Guest::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../..")).packages(packages)
    };
    let out: &mut dyn Write = &mut io::stdout().lock();
    let outcome: Result<()> = match Command::parse() {
        Command::Build { packages } => {
            let built = guest(packages).progress(report).build()?;
            Ok(built.modules.values().try_for_each(|path| writeln!(out, "{}", path.display()))?)
        }
        Command::Clippy { packages } => Ok(guest(packages).progress(report).clippy()?),
        Command::Functions { module } => with_module(&module, |module| list(module, out)),
        Command::Disassemble { module, function } => {
            with_module(&module, |module| disassemble(module, &function, out))
        }
    };
    match outcome {
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            Ok(())
        }
        other => other,
    }
}

/// Shows the steps. The diagnostics come with the error.
fn report(line: &str) {
    if ["Compiling ", "Checking ", "Fetching ", "Waiting ", "warning"]
        .iter()
        .any(|step| line.trim_start().starts_with(step))
    {
        eprintln!("{line}");
    }
}

fn with_module(path: &Path, show: impl FnOnce(&Module) -> Result<()>) -> Result<()> {
    let file: Vec<u8> =
        fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    show(&Module::parse(&file).with_context(|| path.display().to_string())?)
}

/// The addresses and name of each function. A literal pool counts with the function before it.
fn functions(module: &Module) -> Vec<(Range<u32>, String)> {
    let mut map = FunctionMap::in_storage(module.map);
    let mut functions: Vec<(Range<u32>, String)> = Vec::new();
    for address in (module.header.origin()..module.header.image_end()).step_by(2) {
        let Some(function) = map.function_at(address) else { continue };
        match functions.last_mut() {
            Some((range, _)) if range.start == function.start => range.end = address + 2,
            _ => functions.push((address..address + 2, function.name.as_str().into())),
        }
    }
    functions
}

fn list(module: &Module, out: &mut dyn Write) -> Result<()> {
    let (header, functions) = (module.header, functions(module));
    writeln!(
        out,
        "origin {:06X}, entry {:06X}, writable from {:06X}, zeroed from {:06X} to {:06X}",
        header.origin(),
        header.entry(),
        header.writable_start(),
        header.image_end(),
        header.zeroed_end()
    )?;
    let code: usize = functions.iter().map(|(range, _)| range.len()).sum();
    writeln!(
        out,
        "{code} bytes of code in {} functions; {} bytes of map",
        functions.len(),
        module.map.len()
    )?;
    for (range, name) in functions {
        writeln!(out, "{:06X} {:6} {name}", range.start, range.len())?;
    }
    Ok(())
}

fn disassemble(module: &Module, wanted: &str, out: &mut dyn Write) -> Result<()> {
    let address: Option<u32> =
        wanted.strip_prefix("0x").and_then(|digits| u32::from_str_radix(digits, 16).ok());
    let mut functions: Vec<(Range<u32>, String)> = functions(module);
    functions.retain(|(range, name)| {
        address.map_or_else(|| name.contains(wanted), |address| range.contains(&address))
    });
    ensure!(!functions.is_empty(), "no function matches {wanted:?}");
    for (range, name) in functions {
        writeln!(out, "\n{name}:")?;
        let mut at: u32 = range.start;
        while at < range.end {
            let bytes: &[u8] = &module.image[(at - module.header.origin()) as usize..];
            let (length, text): (usize, String) = match Instruction::decode(bytes) {
                Ok(instruction) => (instruction.op().length(), instruction.to_string()),
                Err(_) => (2, String::new()),
            };
            let hex: String = bytes.iter().take(length).map(|byte| format!("{byte:02X}")).collect();
            writeln!(out, "{at:06X} {:5}  {hex:12}  {text}", at - range.start)?;
            at += length as u32;
        }
    }
    Ok(())
}
