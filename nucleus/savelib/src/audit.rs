//! Checking that a library agrees with itself, block by block. For the host.

use crate::file::{File, GROUP, State};
use crate::index::{Pointer, Value};
use crate::space::{Spaces, UNIT_K};
use crate::{Header, Library, Result};
use alloc::collections::BTreeMap;
use alloc::string::{String, ToString};
use alloc::{format, vec::Vec};
use core::fmt;
use music_abi::disk::Disk;
use music_abi::file::{FileError, FileName};
use music_abi::user::Userid;

/// Something wrong with a library.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The file or the part of the library, and what is wrong with it.
    pub subject: String,
    /// The kind of fault.
    pub error: FileError,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.subject, self.error)
    }
}

/// What an audit found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Audit {
    /// How many files and directories there are.
    pub files: usize,
    /// The K that they take.
    pub used: u64,
    /// The K that are free.
    pub free: u64,
    /// What is wrong; nothing, in a sound library.
    pub faults: Vec<Fault>,
}

impl Audit {
    fn note(&mut self, subject: impl fmt::Display, result: Result<()>) {
        self.faults.extend(result.err().map(|error| Fault { subject: subject.to_string(), error }));
    }
}

/// Reads every index block, header and file, and compares them with the bitmaps and the UCRs.
/// It writes nothing, and sees a library that lost power as the next IPL will.
pub fn audit(disk: &mut dyn Disk) -> Result<Audit> {
    let (mut library, mut audit) = (Library::mount(disk)?, Audit::default());
    let mut entries: Vec<(FileName, Result<Value>)> = Vec::new();
    let scanned = library.scan_all(disk, &mut |e| entries.push((e.file_name(), e.value())));
    audit.note("the index", scanned);
    entries.sort_by_key(|entry| entry.0);
    let (mut owned, mut file) = (library.spaces.emptied(), File::boxed());
    let mut sizes: BTreeMap<Userid, (u32, u32)> = BTreeMap::new();
    for (name, value) in entries {
        let found = library.index.get(disk, &library.journal, &name);
        let result = value.and_then(|value| match value {
            _ if found? != Some(value) => Err(FileError::INDEX),
            Value::Ucr(ucr) | Value::Retired(ucr) => {
                sizes.entry(name.owner()).or_default().0 = ucr.used();
                Ok(())
            }
            Value::File(pointer) => {
                let header = library.check_entry(disk, &name, &pointer)?;
                if name.is_common() {
                    return Ok(());
                }
                audit.files += 1;
                audit.used += u64::from(header.size());
                sizes.entry(name.owner()).or_default().1 += header.size();
                let alone = owned.are_free(header.extents.as_slice());
                owned.mark(header.extents.as_slice(), true);
                file.start(library.key, &header, State::empty());
                (0..file.end().div_ceil(GROUP)).try_for_each(|group| file.load(disk, group))?;
                if alone { Ok(()) } else { Err(FileError::MAP) }
            }
        });
        audit.note(name, result);
    }
    for (owner, (charged, held)) in sizes.into_iter().filter(|(_, sizes)| sizes.0 != sizes.1) {
        let subject = format!("the UCR of {owner} counts {charged}K, and the files take {held}K");
        audit.note(subject, Err(FileError::MISMATCH));
    }
    compare_maps(&library.spaces, &owned, &mut audit);
    Ok(audit)
}

fn compare_maps(recorded: &Spaces, owned: &Spaces, audit: &mut Audit) {
    for (space, truth) in recorded.iter().zip(owned.iter()) {
        let name = format!("library space {}", space.number);
        audit.free += u64::from(space.status().free.get());
        audit.note(&name, space.fault.map_or(Ok(()), Err));
        for (marked, what) in [(true, "in use that no file has"), (false, "free that files have")] {
            let wrong = |&bit: &u32| space.is_used(bit) == marked && truth.is_used(bit) != marked;
            let k = (0..space.units).filter(wrong).count() as u32 * UNIT_K;
            if k > 0 && space.fault.is_none() {
                audit.note(format_args!("{name} has {k}K marked {what}"), Err(FileError::MAP));
            }
        }
    }
}

impl Library {
    /// The header that an entry leads to, if the file's other entry is as it should be.
    fn check_entry(
        &mut self,
        disk: &mut dyn Disk,
        name: &FileName,
        to: &Pointer,
    ) -> Result<Header> {
        let header = self.follow(disk, name, to)?;
        let other = if name.is_common() { header.name } else { header.name.common() };
        let paired = match header.attributes.access.is_common() {
            true => self.pointer(disk, &other)? == Some(*to),
            false => !name.is_common(),
        };
        if paired && header.pointer() == *to { Ok(header) } else { Err(FileError::MISMATCH) }
    }
}
