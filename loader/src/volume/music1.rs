//! Writes MUSIC1, the volume of all that a site owns.

use super::image::Image;
use super::{DataSets, Durability, MUSIC1, layout, musicx};
use crate::{Generation, System};
use anyhow::{Context, Result};
use music_abi::Ebcdic;
use music_abi::batch::SPOOL_OWNER;
use music_abi::file::{AccessControl, Attributes, Limits};
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_volume::{Card, Extent, SYSTEM_VOLUME, Table, catalog, write_cards};
use savelib::{Caller, Library};
use std::collections::BTreeSet;
use std::path::Path;
use std::time::SystemTime;

/// The space for decks and held output, until UCR changes it.
const SPOOL_K: u32 = 32_768;

/// Makes the volume in `folder`, which already has MUSICX.
pub(crate) fn create(
    folder: &Path,
    system: &System,
    generation: &Generation,
    password: &str,
) -> Result<()> {
    let image: Image = Image::create(folder, &MUSIC1, generation.shape())?;
    let statements: Vec<Card> = generation.statements()?;
    let place: Extent = image.find(&layout::name("CONFIG"))?;
    image.explain(write_cards(&mut image.writer(), Table::Configuration, place, &statements))?;

    let mut disk: DataSets = DataSets::open(folder, Durability::Deferred)?;
    let now: Timestamp = crate::timestamp(generation.fixed_time.unwrap_or_else(SystemTime::now));
    let key: u32 =
        if generation.fixed_time.is_some() { 0 } else { u32::from_be_bytes(crate::random()?) };
    let mut system: System = system.clone();
    let cards: String =
        musicx::statements(&system)?.iter().map(|card| format!("{card}\n")).collect();
    let catalog: String = format!("'CATALOG' '{SYSTEM_VOLUME}'\n{}\n{cards}", catalog::NAME);
    system.add_file("$GEN:SYSCAT", AccessControl::PRIVATE, &catalog);
    for name in ["$GEN:NUCGEN.JOB", "$GEN:NUCGEN.SAMPLE"] {
        system.add_file(name, AccessControl::PRIVATE, &generation.nucgen_job()?);
    }
    let filled: Result<()> = add_administrator(&mut disk, password, now)
        .and_then(|()| fill_library(&mut disk, &system, key, now));
    disk.explain(filled)?;
    disk.sync()
}

fn add_administrator(disk: &mut DataSets, password: &str, now: Timestamp) -> Result<()> {
    music_users::format(disk, now)?;
    Ok(music_users::set_administrator(disk, password, now)?)
}

fn fill_library(disk: &mut DataSets, system: &System, key: u32, now: Timestamp) -> Result<()> {
    savelib::format(disk, key)?;
    let mut library: Library = Library::mount(disk)?;
    let caller: Caller = Caller::system(now);
    let mut owners: BTreeSet<Userid> = [Userid::ADMINISTRATOR].into();
    for name in system.files.keys() {
        owners.insert(
            name.split_once(':').with_context(|| format!("{name} has no owner"))?.0.parse()?,
        );
    }
    for owner in owners {
        library.set_limits(disk, &caller, owner, Limits::NONE)?;
    }
    library.set_limits(
        disk,
        &caller,
        SPOOL_OWNER,
        Limits { total: Some(SPOOL_K), ..Limits::NONE },
    )?;
    for (name, (access, text)) in &system.files {
        let records = text.lines().map(|line| line.chars().map(Ebcdic::lossy).collect::<Vec<_>>());
        let attributes: Attributes = Attributes::TEXT.with_access(*access);
        library.store(disk, &caller, name, &attributes, records).with_context(|| name.clone())?;
    }
    Ok(())
}
