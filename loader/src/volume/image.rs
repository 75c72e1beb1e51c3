//! One volume's file, as numbered blocks. An FBA image is those blocks and nothing else.

use super::{Pack, ckd, ipl};
use anyhow::{Context, Result, bail, ensure};
use music_abi::disk::{BLOCK_BYTES, DiskError};
use music_abi::module::Header;
use music_volume::{
    Allocation, Extent, Geometry, IPL_TRACKS, Name, ReadBlock, Serial, Volume, WriteBlock,
};
use std::cell::Cell;
use std::fs::File;
use std::io;
use std::io::Write;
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
    serial: Serial,
    /// The shape of a count-key-data disk.
    shape: Option<Geometry>,
    /// The host's reason for the last [`DiskError::Device`], which has no room for one.
    failure: Cell<Option<io::Error>>,
}

impl Image {
    /// Makes an empty, labelled volume that only its owner can read.
    pub fn create(folder: &Path, pack: &Pack, shape: Option<Geometry>) -> Result<Self> {
        let (path, data_sets) = (folder.join(pack.file(shape)), pack.allocations(shape));
        let failed = || format!("cannot make {}", path.display());
        let mut options = File::options();
        let file: File = options
            .read(true)
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(&path)
            .with_context(failed)?;
        let mut blocks: u32 = VOLUME_BLOCKS;
        if let Some(shape) = shape {
            // Every track must be formatted, so the disk has only the cylinders that are used.
            blocks = data_sets.last().map_or(0, |last| last.extent.end());
            let start = [ckd::header(shape), ckd::first_tracks(shape, pack.serial, None)?];
            let rest = (IPL_TRACKS..ckd::tracks(shape, blocks))
                .map(|track| ckd::blank_track(shape, track));
            start
                .into_iter()
                .chain(rest)
                .try_for_each(|bytes| (&file).write_all(&bytes))
                .with_context(failed)?;
        } else {
            file.set_len(offset(blocks)).with_context(failed)?;
        }
        let image: Self = Self { path, file, serial: pack.serial, shape, failure: Cell::default() };
        image.explain(Volume::initialize(&mut image.writer(), pack.serial, blocks, &data_sets))?;
        Ok(image)
    }

    /// Opens a volume, and checks it against its label.
    pub fn open(folder: &Path, pack: &Pack, writable: bool) -> Result<Self> {
        let path: PathBuf = pack.path(folder);
        let name: String = format!("volume {} ({})", pack.serial, path.display());
        let file: File = match File::options().read(true).write(writable).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!("{name} is missing"),
            opened => opened.with_context(|| format!("cannot open {name}"))?,
        };
        let length: u64 = file.metadata()?.len();
        ensure!(length >= offset(2), "{name} is truncated: it has only {length} bytes");
        let mut shape: Option<Geometry> = None;
        if path.extension().is_some_and(|kind| kind == "ckd") {
            let mut header = [0; ckd::HEADER_BYTES];
            file.read_exact_at(&mut header, 0)?;
            shape = Some(
                ckd::shape_of(&header)
                    .with_context(|| format!("{name} is not a 3330, 3350 or 3380"))?,
            );
        }
        let image: Self = Self { path, file, serial: pack.serial, shape, failure: Cell::default() };
        let volume: Volume = image.explain(Volume::open(&mut image.reader()))?;
        ensure!(volume.serial() == pack.serial, "{name} is labelled {}", volume.serial());
        let tracks = |shape| ckd::track_offset(shape, ckd::tracks(shape, volume.blocks()));
        let whole: u64 = shape.map_or(offset(volume.blocks()), tracks);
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
        let mut runs = buffer.chunks_mut(self.run()).zip(first..);
        self.note(
            runs.try_for_each(|(run, block)| self.file.read_exact_at(run, self.offset(block))),
        )
    }

    pub fn write(&self, first: u32, data: &[u8]) -> Result<(), DiskError> {
        let mut runs = data.chunks(self.run()).zip(first..);
        self.note(runs.try_for_each(|(run, block)| self.file.write_all_at(run, self.offset(block))))
    }

    /// The most bytes of blocks that lie together in the file.
    fn run(&self) -> usize {
        self.shape.map_or(usize::MAX, |_| BLOCK_BYTES)
    }

    fn offset(&self, block: u32) -> u64 {
        self.shape.map_or(offset(block), |shape| ckd::offset(shape, block))
    }

    /// The text that loads a nucleus from a block of this volume, and its place in the file.
    fn ipl_text(&self, nucleus: &Header, block: u32) -> Result<(Vec<u8>, u64)> {
        Ok(match self.shape {
            Some(shape) => (
                ckd::first_tracks(shape, self.serial, Some((nucleus, block)))?,
                ckd::track_offset(shape, 0),
            ),
            None => (ipl::text(nucleus, block)?, 0),
        })
    }

    /// Makes the volume load the nucleus that starts at `block`.
    pub fn write_ipl_text(&self, nucleus: &Header, block: u32) -> Result<()> {
        let (text, place) = self.ipl_text(nucleus, block)?;
        self.explain(self.note(self.file.write_all_at(&text, place)))
    }

    /// Checks that it does.
    pub fn check_ipl_text(&self, nucleus: &Header, block: u32) -> Result<()> {
        let (text, place) = self.ipl_text(nucleus, block)?;
        let mut stored: Vec<u8> = vec![0; text.len()];
        self.explain(self.note(self.file.read_exact_at(&mut stored, place)))?;
        ensure!(stored == text, "the IPL text is damaged");
        Ok(())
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
