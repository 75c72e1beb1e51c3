//! A site's folder, and who has it.
//!
//! One process at a time holds the folder's lock, and only it may open the volumes. If it runs the
//! site for others, it also leaves its [`Contact`] there, and they use the site's devices.

mod create;
mod generation;
mod library;

use crate::operator::Contact;
use crate::volume::{DataSets, Durability, MUSIC1, MUSICX};
use anyhow::{Context, Result, bail, ensure};
use music_volume::Table;
use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub use generation::Generation;

pub(crate) const MACHINE_FILE: &str = "machine.cnf";

/// A folder that holds a site, or is to.
#[derive(Clone, Debug)]
pub struct Site {
    folder: PathBuf,
}

/// What a site is doing.
pub enum State {
    /// Nothing, and now this process has it.
    Stopped(Stopped),
    /// Another process is running it, and takes calls.
    Running(Contact),
    /// Another process has it for the moment.
    Busy,
}

/// A site that this process alone may use, until this is dropped.
pub struct Stopped {
    site: Site,
    lock: File,
}

impl Site {
    /// The site in `folder`.
    pub fn at(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into() }
    }

    /// The site's folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The machine's configuration file.
    pub fn machine_file(&self) -> PathBuf {
        self.folder.join(MACHINE_FILE)
    }

    /// Whether any part of a site is there.
    pub fn exists(&self) -> bool {
        let volumes = [MUSICX, MUSIC1].map(|pack| pack.path(&self.folder));
        let others = [create::MADE, MACHINE_FILE].map(|name| self.folder.join(name));
        volumes.iter().chain(&others).any(|path| path.symlink_metadata().is_ok())
    }

    /// An error unless there is a site.
    pub fn must_exist(&self) -> Result<()> {
        let folder = self.folder.display();
        ensure!(self.exists(), "there is no site in {folder}; `music init` makes one");
        Ok(())
    }

    /// Finds what the site is doing, and takes it if it is stopped.
    pub fn state(&self) -> Result<State> {
        self.must_exist()?;
        let Some(stopped) = self.hold()? else {
            return Ok(Contact::find(self).map_or(State::Busy, State::Running));
        };
        if let Some(process) = self.hercules() {
            bail!("Hercules (process {process}) is running the site in {}", self.folder.display());
        }
        Ok(State::Stopped(stopped))
    }

    /// Takes the site, unless another process has it.
    fn hold(&self) -> Result<Option<Stopped>> {
        let failed = || format!("cannot use the folder {}", self.folder.display());
        let lock: File = File::open(&self.folder).with_context(failed)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            locked => locked.with_context(failed)?,
        }
        let stopped: Stopped = Stopped { site: self.clone(), lock };
        Contact::withdraw(self);
        self.settle().with_context(failed)?;
        Ok(Some(stopped))
    }

    /// A Hercules that has MUSIC1 open. It takes no lock, so it is looked for, on hosts with /proc.
    fn hercules(&self) -> Option<u32> {
        let identity = |path: PathBuf| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        let volume: (u64, u64) = identity(MUSIC1.path(&self.folder))?;
        fs::read_dir("/proc").ok()?.flatten().find_map(|process| {
            let number: u32 = process.file_name().to_str()?.parse().ok()?;
            fs::read_to_string(process.path().join("comm"))
                .ok()
                .filter(|c| c.contains("hercules"))?;
            let mut files = fs::read_dir(process.path().join("fd")).ok()?.flatten();
            files.any(|file| identity(file.path()) == Some(volume)).then_some(number)
        })
    }
}

impl Stopped {
    /// Which site it is.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// The system data sets, to be read.
    pub fn read(&self) -> Result<DataSets> {
        DataSets::open(&self.site.folder, Durability::ReadOnly)
    }

    /// The system data sets, for many changes that need not outlive a crash of the host.
    pub fn fill(&self) -> Result<DataSets> {
        DataSets::open(&self.site.folder, Durability::Deferred)
    }

    /// Undoes the last SYSGEN1 or, for [`Table::Catalog`], the last EDTCAT.
    pub fn back_out(&self, table: Table) -> Result<()> {
        DataSets::back_out(&self.site.folder, table)
    }

    /// Lets `$000` sign on with this password and every privilege.
    pub fn reset_password(&self, password: &str) -> Result<()> {
        let mut disk: DataSets = self.update()?;
        let set = music_users::set_administrator(
            &mut disk,
            password,
            crate::timestamp(SystemTime::now()),
        );
        disk.explain(set).context("cannot set the password")
    }

    /// The system data sets, to be changed.
    pub fn update(&self) -> Result<DataSets> {
        DataSets::open(&self.site.folder, Durability::Immediate)
    }
}

impl Drop for Stopped {
    fn drop(&mut self) {
        Contact::withdraw(&self.site);
        // Closing would leave the lock with a child that another thread is just starting.
        let _ = self.lock.unlock();
    }
}
