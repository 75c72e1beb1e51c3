//! The names of open files: each has one writer, or any number of readers.

use crate::Result;
use alloc::vec::Vec;
use music_abi::file::{FileError, FileName};
use zerocopy::IntoBytes;

/// How many different files may be open in the whole system.
const MOST_OPEN: usize = 1024;

struct Lock {
    name: FileName,
    holders: u16,
    shared: bool,
}

pub struct Locks(Vec<Lock>);

impl Locks {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MOST_OPEN))
    }

    fn find(&self, name: &FileName) -> Option<usize> {
        self.0.iter().position(|lock| lock.name.as_bytes() == name.as_bytes())
    }

    pub fn take(&mut self, name: &FileName, shared: bool) -> Result<()> {
        match self.find(name) {
            Some(at) if shared && self.0[at].shared => self.0[at].holders += 1,
            Some(_) => return Err(FileError::IN_USE),
            None if self.0.len() == MOST_OPEN => return Err(FileError::TOO_MANY_OPEN),
            None => self.0.push(Lock { name: *name, holders: 1, shared }),
        }
        Ok(())
    }

    pub fn release(&mut self, name: &FileName) {
        if let Some(at) = self.find(name) {
            self.0[at].holders -= 1;
            if self.0[at].holders == 0 {
                self.0.swap_remove(at);
            }
        }
    }

    /// Error 33 if more than one has the file open.
    pub fn require_alone(&self, name: &FileName) -> Result<()> {
        let crowded = self.find(name).is_some_and(|at| self.0[at].holders > 1);
        if crowded { Err(FileError::IN_USE) } else { Ok(()) }
    }

    pub fn any_inside(&self, directory: &FileName) -> bool {
        let prefix = directory.text();
        self.0.iter().any(|lock| lock.name != *directory && lock.name.0.0.starts_with(prefix))
    }
}
