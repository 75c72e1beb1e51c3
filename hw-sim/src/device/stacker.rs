//! The host file that takes a printer's or a punch's output.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use super::image::lock;
use crate::Error;

#[derive(Clone, Debug, Default)]
pub(crate) struct Destination {
    pub(crate) path: PathBuf,
    /// Output is added to what the file holds.
    pub(crate) keep: bool,
    /// Lines end with a carriage return too.
    pub(crate) crlf: bool,
}

/// The file is not touched until the guest first uses the device, and nothing is held back.
pub(super) struct Stacker {
    destination: Destination,
    file: Option<File>,
}

impl Stacker {
    pub(super) fn new(destination: &Destination) -> Result<Self, Error> {
        let path = &destination.path;
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        folder.metadata().map_err(|cause| Error::file(folder, cause))?;
        // A named pipe with no reader would stop the whole machine.
        let kind = path.symlink_metadata().map(|metadata| metadata.file_type());
        if kind.is_ok_and(|kind| kind.is_dir() || kind.is_fifo()) {
            return Err(Error::file(path, io::Error::other("not an ordinary file")));
        }
        Ok(Self { destination: destination.clone(), file: None })
    }

    /// Opens the file if that has not been done.
    pub(super) fn ready(&mut self) -> Result<&mut File, Error> {
        let Destination { path, keep, .. } = &self.destination;
        let failed = |cause| Error::file(path, cause);
        if let Some(file) = self.file.take() {
            return Ok(self.file.insert(file));
        }
        let file = File::options().create(true).append(true).open(path).map_err(failed)?;
        // A name such as /dev/stdout may lead to a file that is not this device's to empty.
        if !path.is_symlink() && path.is_file() || !path.starts_with("/dev") {
            // The lock keeps a mistyped name from emptying a volume that is in use.
            lock(&file, path, true)?;
            if !keep {
                file.set_len(0).map_err(failed)?;
            }
        }
        Ok(self.file.insert(file))
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.ready()?.write_all(bytes).map_err(|cause| Error::file(&self.destination.path, cause))
    }

    /// Adds a line's text to `output`, without trailing blanks and before any line feed.
    pub(super) fn add_text(&self, output: &mut Vec<u8>, text: &[u8]) {
        output.extend(
            &text[..text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)],
        );
        if self.destination.crlf {
            output.push(b'\r');
        }
    }
}
