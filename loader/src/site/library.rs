//! Enlarging and mending the Save Library of a stopped site.

use super::Stopped;
use crate::DataSets;
use crate::volume::{ADDED, Image, Pack};
use anyhow::{Context, Result, ensure};
use music_abi::disk::DataSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

impl Stopped {
    /// Adds a volume with a data set for one more library space. It is not yet initialized.
    pub fn add_volume(&self) -> Result<DataSet> {
        let (folder, path): (&Path, PathBuf) = (self.site.folder(), self.site.machine_file());
        drop(self.read()?);
        let machine: String =
            fs::read_to_string(&path).with_context(|| path.display().to_string())?;
        let pack: Option<Pack> = ADDED.into_iter().find(|pack| !pack.is_in(&machine));
        let pack: Pack = pack.with_context(|| format!("a site can add {} spaces", ADDED.len()))?;
        let volume: PathBuf = pack.path(folder);
        ensure!(
            !volume.exists(),
            "{} exists, but machine.cnf does not mount it; put its statement back, or remove it",
            volume.display()
        );
        let image: Image = Image::create(folder, &pack, None)?;
        image.explain(image.sync())?;

        let mut new: NamedTempFile = NamedTempFile::new_in(folder)?;
        write!(
            new,
            "{}\n\n# Library space.\n{:04X} 3370 {}\n",
            machine.trim_end(),
            pack.address,
            pack.file(None)
        )?;
        new.as_file().sync_all()?;
        new.persist(&path)?;
        File::open(folder)?.sync_all()?;
        pack.first_set().context("the volume has no data set")
    }

    /// Makes a data set into an empty library space, as ULINIT does.
    pub fn initialize_space(&self, set: DataSet) -> Result<()> {
        let mut disk: DataSets = self.update()?;
        let formatted = savelib::format_space(&mut disk, set);
        disk.explain(formatted)
    }

    /// Makes the index, the space maps and the UCRs' counts afresh from the files' headers, and
    /// gives the number of files.
    pub fn rebuild_library(&self) -> Result<usize> {
        let mut disk: DataSets = self.update()?;
        let rebuilt = savelib::rebuild(&mut disk);
        disk.explain(rebuilt).context("cannot rebuild the Save Library")
    }
}
