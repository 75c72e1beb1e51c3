//! Making a site, whole or not at all.
//!
//! The files are made in a subfolder, `.making`. Renaming that to `.made` is the commit; they are
//! then moved up. Whoever next holds the site discards a `.making` and finishes a `.made`.

use super::{Generation, MACHINE_FILE, Site, Stopped};
use crate::System;
use crate::clerk::TAPES_FOLDER;
use crate::volume::{music1, musicx};
use anyhow::{Context, Result, bail};
use music_users::password::Secret;
use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

const MAKING: &str = ".making";
pub(super) const MADE: &str = ".made";

fn make_private_folder(folder: &Path) -> Result<()> {
    let made: io::Result<()> = DirBuilder::new().recursive(true).mode(0o700).create(folder);
    made.with_context(|| format!("cannot make the folder {}", folder.display()))
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

impl Site {
    /// Makes the site, whose administrator has `password`. It never overwrites one.
    pub fn create(
        &self,
        system: &System,
        generation: &Generation,
        password: &str,
    ) -> Result<Stopped> {
        generation.check()?;
        Secret::parse(password).context("cannot use that password")?;
        let refuse = || format!("there is already a site in {}", self.folder.display());
        if self.exists() {
            bail!(refuse());
        }
        make_private_folder(&self.folder)?;
        let site: Stopped = self.hold()?.filter(|_| !self.exists()).with_context(refuse)?;
        let making: PathBuf = self.folder.join(MAKING);
        make_private_folder(&making)?;
        let made: Result<()> = write_files(&making, system, generation, password)
            .and_then(|()| Ok(fs::rename(&making, self.folder.join(MADE))?));
        let settled: io::Result<()> = self.settle();
        made.and(settled.map_err(Into::into)).context("cannot make the site")?;
        Ok(site)
    }

    /// Discards or finishes the making of a site.
    pub(super) fn settle(&self) -> io::Result<()> {
        let (making, made) = (self.folder.join(MAKING), self.folder.join(MADE));
        if making.exists() {
            fs::remove_dir_all(making)?;
        }
        if made.exists() {
            sync_folder(&self.folder)?;
            for file in fs::read_dir(&made)?.collect::<io::Result<Vec<_>>>()? {
                let place: PathBuf = self.folder.join(file.file_name());
                // Tapes may have been put there first, to restore from.
                if place.is_dir() && file.path().is_dir() {
                    fs::remove_dir(file.path())?
                } else {
                    fs::rename(file.path(), place)?
                }
            }
            sync_folder(&self.folder)?;
            fs::remove_dir(made)?;
        }
        Ok(())
    }
}

fn write_files(
    folder: &Path,
    system: &System,
    generation: &Generation,
    password: &str,
) -> Result<()> {
    musicx::create(folder, system, generation)?;
    music1::create(folder, system, generation, password)?;
    make_private_folder(&folder.join(TAPES_FOLDER))?;
    let mut machine: File =
        File::options().write(true).create_new(true).mode(0o600).open(folder.join(MACHINE_FILE))?;
    machine.write_all(generation.machine().as_bytes())?;
    machine.sync_all()?;
    Ok(sync_folder(folder)?)
}
