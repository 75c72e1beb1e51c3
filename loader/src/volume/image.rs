//! One volume's file: its blocks, one after another, and nothing else.

use super::Pack;
use anyhow::{Context, Result, bail, ensure};
use music_abi::disk::{BLOCK_BYTES, DiskError};
use music_volume::{Allocation, Extent, Name, ReadBlock, Volume, WriteBlock};
use std::cell::Cell;
use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// A 3370 model 2.
const VOLUME_BLOCKS: u32 = 712_752;

fn offset(block: u32) -> u64 {
    u64::from(block) * BLOCK_BYTES as u64
}

/// An open volume file.
pub(crate) struct Image {
    path: PathBuf,
    file: File,
    /// The host's reason for the last [`DiskError::Device`], which has no room for one.
    failure: Cell<Option<io::Error>>,
}

impl Image {
    /// Makes an empty, labelled volume that only its owner can read.
    pub fn create(folder: &Path, pack: &Pack, data_sets: &[Allocation]) -> Result<Self> {
        let path: PathBuf = folder.join(pack.file);
        let file: File = File::options()
            .read(true)
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(&path)
            .and_then(|file| file.set_len(offset(VOLUME_BLOCKS)).map(|()| file))
            .with_context(|| format!("cannot make {}", path.display()))?;
        let image: Self = Self { path, file, failure: Cell::default() };
        image.explain(Volume::initialize(
            &mut image.writer(),
            pack.serial,
            VOLUME_BLOCKS,
            data_sets,
        ))?;
        Ok(image)
    }

    /// Opens a volume, and checks it against its label.
    pub fn open(folder: &Path, pack: &Pack, writable: bool) -> Result<Self> {
        let path: PathBuf = folder.join(pack.file);
        let name: String = format!("volume {} ({})", pack.serial, path.display());
        let file: File = match File::options().read(true).write(writable).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!("{name} is missing"),
            opened => opened.with_context(|| format!("cannot open {name}"))?,
        };
        let length: u64 = file.metadata()?.len();
        ensure!(length >= offset(2), "{name} is truncated: it has only {length} bytes");
        let image: Self = Self { path, file, failure: Cell::default() };
        let volume: Volume = image.explain(Volume::open(&mut image.reader()))?;
        ensure!(volume.serial() == pack.serial, "{name} is labelled {}", volume.serial());
        let whole: u64 = offset(volume.blocks());
        ensure!(length >= whole, "{name} is truncated: it has {length} of its {whole} bytes");
        Ok(image)
    }

    /// Takes the lock that a machine takes on its disks.
    pub fn lock(&self) -> Result<()> {
        let path = self.path.display();
        self.file.try_lock().ok().with_context(|| format!("{path} is in use by another program"))
    }

    /// What the VTOC lists.
    pub fn data_sets(&self) -> Result<Vec<Allocation>> {
        let volume: Volume = self.explain(Volume::open(&mut self.reader()))?;
        let mut sets: Vec<Allocation> = Vec::new();
        self.explain(volume.data_sets(&mut self.reader(), |set| sets.push(set)))?;
        sets.sort_by_key(|set| set.extent.first);
        if let Some([a, b]) = sets.array_windows().find(|[a, b]| a.extent.end() > b.extent.first) {
            bail!("{}: {} overlaps {}", self.path.display(), a.name, b.name);
        }
        Ok(sets)
    }

    /// Where a data set that must exist is.
    pub fn find(&self, name: &Name) -> Result<Extent> {
        let set: Option<Allocation> = self.data_sets()?.into_iter().find(|set| set.name == *name);
        Ok(set.with_context(|| format!("{} has no {name}", self.path.display()))?.extent)
    }

    pub fn read(&self, first: u32, buffer: &mut [u8]) -> Result<(), DiskError> {
        self.note(self.file.read_exact_at(buffer, offset(first)))
    }

    pub fn write(&self, first: u32, data: &[u8]) -> Result<(), DiskError> {
        self.note(self.file.write_all_at(data, offset(first)))
    }

    /// Returns once the host has everything on its disk.
    pub fn sync(&self) -> Result<(), DiskError> {
        self.note(self.file.sync_data())
    }

    pub fn reader(&self) -> impl ReadBlock {
        |number: u32, block: &mut [u8; BLOCK_BYTES]| self.read(number, block)
    }

    pub fn writer(&self) -> impl WriteBlock {
        |number: u32, block: &[u8; BLOCK_BYTES]| self.write(number, block)
    }

    fn note(&self, outcome: io::Result<()>) -> Result<(), DiskError> {
        outcome.map_err(|error| {
            self.failure.set(Some(error));
            DiskError::Device
        })
    }

    /// The host's error behind the last failed transfer, if there was one.
    pub fn take_failure(&self) -> Option<anyhow::Error> {
        self.failure
            .take()
            .map(|error| anyhow::Error::new(error).context(self.path.display().to_string()))
    }

    /// Names the file in an error, and the host's reason if it has one.
    pub fn explain<T>(&self, outcome: Result<T, impl Into<anyhow::Error>>) -> Result<T> {
        outcome.map_err(|error| {
            let named = || error.into().context(self.path.display().to_string());
            self.take_failure().unwrap_or_else(named)
        })
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // Closing would leave the lock with a child that another thread is just starting.
        let _ = self.file.unlock();
    }
}
