//! The locked host file behind a disk or a tape.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::task::Poll;
use std::thread::JoinHandle;

use crate::Error;
use crate::doorbell::Bell;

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

    fn named<T>(&self, result: io::Result<T>) -> Result<T, Error> {
        result.map_err(|cause| Error::file(&self.path, cause))
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // Closing is not enough: a child that another thread is starting shares the lock for a time.
        let _ = self.file.unlock();
    }
}

/// A thread that makes writes durable, one at a time, while the CPU runs on.
pub(super) struct Scribe {
    orders: Option<Sender<(u64, Vec<u8>)>>,
    results: Receiver<Result<(), Error>>,
    thread: Option<JoinHandle<()>>,
    busy: bool,
}

impl Scribe {
    pub(super) fn new(image: &Arc<Image>, bell: Bell) -> Result<Self, Error> {
        let (orders, inbox) = mpsc::channel::<(u64, Vec<u8>)>();
        let (outbox, results) = mpsc::channel();
        let shared = Arc::clone(image);
        let thread = std::thread::Builder::new().name("hw-sim disk".into()).spawn(move || {
            for (offset, bytes) in inbox {
                let written = shared.write_sparsely(offset, &bytes);
                let _ = outbox.send(written.and_then(|()| shared.named(shared.file.sync_data())));
                bell.ring();
            }
        });
        Ok(Self { orders: Some(orders), results, thread: Some(image.named(thread)?), busy: false })
    }

    /// Starts a write. The bell rings when it is on the host's disk.
    pub(super) fn start(&mut self, offset: u64, bytes: Vec<u8>) {
        self.busy = self.orders.as_ref().is_some_and(|orders| orders.send((offset, bytes)).is_ok());
    }

    /// The result of the write in progress; success if there is none.
    pub(super) fn poll(&mut self) -> Poll<Result<(), Error>> {
        let result = match self.results.try_recv() {
            Err(TryRecvError::Empty) if self.busy => return Poll::Pending,
            result => result.unwrap_or(Ok(())),
        };
        self.busy = false;
        Poll::Ready(result)
    }

    /// Waits for the write in progress, whose result nobody wants any more.
    pub(super) fn settle(&mut self) {
        if std::mem::take(&mut self.busy) {
            let _ = self.results.recv();
        }
    }
}

impl Drop for Scribe {
    fn drop(&mut self) {
        self.orders = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
