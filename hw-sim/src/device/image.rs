//! The locked host file behind a disk or a tape.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::{Path, PathBuf};

use crate::Error;

/// The unit in which hosts give space to a sparse file.
const HOST_BLOCK: usize = 4096;

/// Takes a file for one writer, or for any number of readers.
pub(super) fn lock(file: &File, path: &Path, write: bool) -> Result<(), Error> {
    match if write { file.try_lock() } else { file.try_lock_shared() } {
        Ok(()) => Ok(()),
        Err(TryLockError::WouldBlock) => Err(Error::InUse { path: path.to_owned() }),
        Err(TryLockError::Error(cause)) => Err(Error::file(path, cause)),
    }
}

#[derive(Debug)]
pub(super) struct Image {
    file: File,
    path: PathBuf,
    writable: bool,
}

impl Image {
    /// Opens and locks a file: for writing if that is wanted and the host allows it.
    pub(super) fn open(path: &Path, write: bool) -> Result<Self, Error> {
        let failed = |cause| Error::file(path, cause);
        let kind = path.metadata().map_err(failed)?.file_type();
        if !kind.is_file() && !kind.is_block_device() {
            return Err(failed(io::Error::other("not an ordinary file")));
        }
        let file = match File::options().read(true).write(write).open(path) {
            Err(cause)
                if write
                    && matches!(
                        cause.kind(),
                        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
                    ) =>
            {
                return Self::open(path, false);
            }
            opened => opened.map_err(failed)?,
        };
        lock(&file, path, write)?;
        Ok(Self { file, path: path.to_owned(), writable: write })
    }

    pub(super) fn is_writable(&self) -> bool {
        self.writable
    }

    pub(super) fn length(&self) -> Result<u64, Error> {
        self.named((&self.file).seek(SeekFrom::End(0)))
    }

    pub(super) fn damaged(&self, offset: u64, problem: impl Into<String>) -> Error {
        Error::damaged(&self.path, offset, problem)
    }

    pub(super) fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        match self.file.read_exact_at(bytes, offset) {
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                Err(self.damaged(offset, "the file ends too soon"))
            }
            read => self.named(read),
        }
    }

    pub(super) fn write(&self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        self.named(self.file.write_all_at(bytes, offset))
    }

    pub(super) fn truncate(&self, length: u64) -> Result<(), Error> {
        self.named(self.file.set_len(length))
    }

    /// Writes all but the zeros that are there already, so that holes stay holes.
    pub(super) fn write_sparsely(&self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        let is_zero = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        let mut old = [0; HOST_BLOCK];
        let (mut unwritten, mut start) = (0, 0);
        while start < bytes.len() {
            let position = offset + start as u64;
            let end = bytes.len().min(start + HOST_BLOCK - (position % HOST_BLOCK as u64) as usize);
            if is_zero(&bytes[start..end]) {
                self.read(position, &mut old[..end - start])?;
                if is_zero(&old[..end - start]) {
                    self.write(offset + unwritten as u64, &bytes[unwritten..start])?;
                    unwritten = end;
                }
            }
            start = end;
        }
        self.write(offset + unwritten as u64, &bytes[unwritten..])
    }

    /// Waits until the host has all that was written on its disk.
    pub(super) fn sync(&self) -> Result<(), Error> {
        self.named(self.file.sync_data())
    }

    /// Gives an error the file's name.
    pub(super) fn named<T>(&self, result: io::Result<T>) -> Result<T, Error> {
        result.map_err(|cause| Error::file(&self.path, cause))
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // Closing is not enough: a child that another thread is starting shares the lock for a time.
        let _ = self.file.unlock();
    }
}
