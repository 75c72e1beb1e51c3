//! /SAVE, /COPY and /RENAME.

use super::access;
use crate::program::Outcome;
use music_abi::disk::BLOCK_BYTES;
use music_abi::file::request::Close;
use music_abi::file::{AccessControl, Format, MAX_RECORD};
use music_rt::files::{self, Attributes, File, FileError};
use music_rt::prelude::*;
use music_rt::usage;
use music_rt::usage::Operands;

/// Adds a hint to error 32.
fn taken(error: files::Error) -> Box<dyn core::error::Error> {
    match error.code() {
        FileError::EXISTS => format!("{error}; add REPLACE to write over it").into(),
        _ => error.into(),
    }
}

/// Makes the file `name` from what `fill` writes. Until that has all worked, nothing changes.
fn make(
    typed: &Operands,
    name: &str,
    attributes: Attributes,
    fill: impl FnOnce(&mut File) -> Outcome,
) -> Outcome {
    let access = access::flags(typed)?;
    let attributes = attributes.with_access(access.unwrap_or(AccessControl::PRIVATE));
    if typed.has("REPLACE") {
        let mut file = File::replace(name, &attributes)?;
        fill(&mut file)?;
        Ok(file.close_as(name, Close::REPL | Close::RLSE, access)?)
    } else {
        let mut file = File::create(lasting(name)?, &attributes).map_err(taken)?;
        fill(&mut file)?;
        Ok(file.close()?)
    }
}

fn lasting(name: &str) -> Result<&str, &'static str> {
    if name.eq_ignore_ascii_case("&&TEMP") { Err("&&TEMP ends with its job") } else { Ok(name) }
}

/// The attributes of a copy: the original's, but for those that were typed.
fn layout(typed: &Operands, original: &Attributes) -> Outcome<Attributes> {
    let named = |name: &str| {
        let is_it = |format: &Format| format.name().is_some_and(|n| n.eq_ignore_ascii_case(name));
        let format = (Format::F.0..=Format::VC.0).map(Format).find(is_it);
        format.ok_or(format!("RECFM is F, FC, V or VC, not {name}"))
    };
    let length: Option<u16> = typed.number("LRECL")?;
    if length.is_some_and(|length| !(1..=MAX_RECORD).contains(&length.into())) {
        return Err(format!("LRECL is from 1 to {MAX_RECORD}").into());
    }
    let usual = if length.is_some() && original.format == Format::VC {
        Format::FC
    } else {
        original.format
    };
    let format = typed.get("RECFM").map_or(Ok(usual), named)?;
    if length.is_some() && !format.is_fixed() {
        return Err("LRECL goes with RECFM F or FC".into());
    }
    let inherited = original.record_size.get();
    let inherited = if original.format.is_fixed() { inherited } else { inherited.max(80) };
    Ok(Attributes::new(format, length.unwrap_or(inherited)))
}

fn copy_records(from: &mut File, to: &mut File) -> Outcome {
    let mut number: u32 = 0;
    while let Some(record) = from.read_record()? {
        number += 1;
        to.write_record(record).map_err(|error| match error.code() {
            FileError::LENGTH => format!("{error}: line {number} is too long for it"),
            _ => error.to_string(),
        })?;
    }
    Ok(())
}

fn copy_blocks(from: &mut File, blocks: u32, to: &mut File) -> Outcome {
    const AT_ONCE: u32 = 64;
    let mut buffer = vec![0; AT_ONCE as usize * BLOCK_BYTES];
    for first in (1..=blocks).step_by(AT_ONCE as usize) {
        let part = &mut buffer[..AT_ONCE.min(blocks + 1 - first) as usize * BLOCK_BYTES];
        from.read_blocks(first, part)?;
        to.write_blocks(first, part)?;
    }
    Ok(())
}

pub fn save() -> Outcome {
    let typed = usage!("save").operands()?;
    let mut input = super::open_input()?;
    let attributes = layout(&typed, input.attributes())?;
    // The input file is closed first, since it may be the very one that is replaced.
    make(&typed, typed.text("name"), attributes, move |file| copy_records(&mut input, file))
}

pub fn copy() -> Outcome {
    let typed = usage!("copy").operands()?;
    let (source, target) = (typed.text("from"), typed.text("to"));
    let mut from = File::open(source)?;
    let attributes = layout(&typed, from.attributes())?;
    if !typed.has("APPEND") {
        return make(&typed, target, attributes, move |to| {
            match attributes.format {
                Format::U => copy_blocks(&mut from, files::describe(source)?.end.block.get(), to)?,
                _ => copy_records(&mut from, to)?,
            }
            Ok(from.close()?)
        });
    }
    if ["REPLACE", "RECFM", "LRECL"].iter().any(|row| typed.has(row))
        || access::flags(&typed)?.is_some()
    {
        return Err("APPEND goes with no other option".into());
    }
    let mut to = File::append(lasting(target)?, &attributes)?;
    copy_records(&mut from, &mut to)?;
    Ok(to.close().and(from.close())?)
}

pub fn rename() -> Outcome {
    let typed = usage!("rename").operands()?;
    let rename = if typed.has("REPLACE") { files::rename_over } else { files::rename };
    rename(typed.text("old"), typed.text("new")).map_err(taken)
}
