//! Writes MUSICX, the IPL volume.

use super::image::Image;
use super::{MUSICX, layout};
use crate::{Generation, System};
use anyhow::{Context, Result, ensure};
use music_abi::disk::{BLOCK_BYTES, Block};
use music_abi::module::Module;
use music_volume::{Card, Extent, Table, catalog, directory, write_cards};
use std::path::Path;

/// Makes the volume in `folder`, and any further ones for paging.
pub(crate) fn create(folder: &Path, system: &System, generation: &Generation) -> Result<()> {
    for pack in generation.paging_packs() {
        let image: Image = Image::create(folder, pack, generation.shape())?;
        image.explain(image.sync())?;
    }
    let image: Image = Image::create(folder, &MUSICX, generation.shape())?;
    let place: Extent = image.find(&catalog::NAME)?;
    image.explain(write_cards(&mut image.writer(), Table::Catalog, place, &statements(system)?))?;
    write_nucleus(&image, system.nucleus)?;
    write_load_library(&image, system)?;
    image.explain(image.sync())
}

/// The statements of a new site's catalog.
pub(crate) fn statements(system: &System) -> Result<Vec<Card>> {
    layout::catalog()
        .into_iter()
        .map(Ok)
        .chain(system.resident().map(|line| Ok(line.parse()?)))
        .collect()
}

fn write_nucleus(image: &Image, nucleus: &[u8]) -> Result<()> {
    let place: Extent = image.find(&layout::name("NUCLEUS"))?;
    ensure!(nucleus.len() <= place.blocks as usize * BLOCK_BYTES, "the nucleus is too large");
    image.explain(image.write(place.first, nucleus))?;
    image.write_ipl_text(Module::parse(nucleus)?.header, place.first)
}

fn write_load_library(image: &Image, system: &System) -> Result<()> {
    let library: Extent = image.find(&layout::name("LOADLIB"))?;
    let mut entries: Vec<directory::Entry> = Vec::new();
    let mut next: Block = Block(directory::BLOCKS);
    for (name, module) in &system.members {
        let member = name.parse().with_context(|| format!("{name} cannot name a member"))?;
        let entry = directory::Entry::new(member, next, module.len().try_into()?);
        let first: u32 =
            library.locate(next, entry.blocks()).context("the load library is full")?;
        image.explain(image.write(first, module))?;
        next.0 += entry.blocks();
        entries.push(entry);
        for alias in system.aliases(name) {
            entries.push(directory::Entry::new(alias.parse()?, entry.first, entry.bytes));
        }
    }
    image.explain(directory::write(&mut image.writer(), library, &entries))
}
