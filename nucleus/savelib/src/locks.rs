//! The open files: each name has one writer, or any number of readers.

use crate::Result;
use crate::sector::Key;
use alloc::vec::Vec;
use music_abi::file::{FileError, FileName};
use zerocopy::{FromBytes, IntoBytes};

/// Whose open files these are: a job, in the nucleus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes)]
#[repr(transparent)]
pub struct Holder(pub u32);

/// What a file is open for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Reading,
    Changing,
    /// It has no name yet, and so keeps nobody out.
    Temporary,
}

/// Stands for a name in an eighth of the room. If two names should ever share one, one of the
/// files is reported as in use while the other is open.
type Digest = [u32; 2];

struct Lock {
    name: Digest,
    directory: Option<Digest>,
    holder: Holder,
    purpose: Purpose,
}

pub struct Locks {
    key: Key,
    held: Vec<Lock>,
}

impl Locks {
    pub fn new(key: Key, most: usize) -> Self {
        Self { key, held: Vec::with_capacity(most) }
    }

    fn digest(&self, name: &FileName) -> Digest {
        let text = &name.as_bytes()[..name.text().len().next_multiple_of(4)];
        [1, 2].map(|half| self.key.sum([half, 0], text))
    }

    pub fn take(&mut self, name: &FileName, holder: Holder, purpose: Purpose) -> Result<()> {
        let digest = self.digest(name);
        let clashes = |lock: &Lock| {
            lock.name == digest && [purpose, lock.purpose].contains(&Purpose::Changing)
        };
        if self.held.iter().any(clashes) {
            return Err(FileError::IN_USE);
        } else if self.held.len() == self.held.capacity() {
            return Err(FileError::TOO_MANY_OPEN);
        }
        let directory = name.parent().map(|parent| self.digest(&parent));
        self.held.push(Lock { name: digest, directory, holder, purpose });
        Ok(())
    }

    pub fn release(&mut self, name: &FileName, holder: Holder) {
        let digest = self.digest(name);
        let is_it = |lock: &Lock| lock.holder == holder && lock.name == digest;
        if let Some(at) = self.held.iter().position(is_it) {
            self.held.swap_remove(at);
        }
    }

    pub fn release_all(&mut self, holder: Holder) {
        self.held.retain(|lock| lock.holder != holder);
    }

    /// Error 33 if more than `most` have the file open.
    pub fn require_at_most(&self, most: usize, name: &FileName) -> Result<()> {
        let digest = self.digest(name);
        let holders = self.held.iter().filter(|lock| lock.name == digest).count();
        if holders > most { Err(FileError::IN_USE) } else { Ok(()) }
    }

    pub fn any_inside(&self, directory: &FileName) -> bool {
        let digest = Some(self.digest(directory));
        self.held.iter().any(|lock| lock.directory == digest)
    }

    /// Whether any file may have space that is reserved and not committed.
    pub fn any_writer(&self) -> bool {
        self.held.iter().any(|lock| lock.purpose != Purpose::Reading)
    }
}
