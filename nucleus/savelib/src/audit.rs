//! Checking that a library agrees with itself, block by block. This allocates storage.

use crate::file::{File, State};
use crate::header::GROUP;
use crate::index::{Pointer, Value};
use crate::space::{FIRST_UNIT, Spaces, UNIT_K};
use crate::{Header, Holder, Library, Result, format};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::string::{String, ToString};
use alloc::{format, vec::Vec};
use core::fmt;
use music_abi::disk::{DataSet, Disk};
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
    /// The owners whose UCRs count the wrong amount, and the K that their files do take.
    pub miscounted: Vec<(Userid, u32)>,
    /// The numbers of the spaces that have yet to be formatted, which is no fault.
    pub blank: Vec<u8>,
}

impl Audit {
    fn note(&mut self, subject: impl fmt::Display, result: Result<()>) {
        self.faults.extend(result.err().map(|error| Fault { subject: subject.to_string(), error }));
    }
}

/// How much of each file an audit reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Only its header.
    Headers,
    /// Every block.
    Data,
}

/// Reads every index block, header and file, and compares them with the bitmaps and the UCRs.
/// It writes nothing, and sees a library that lost power as the next IPL will.
pub fn audit(disk: &mut dyn Disk) -> Result<Audit> {
    survey(disk, Depth::Data, &mut |_, _| ())
}

/// An [`audit`] that shows `visit` each index entry of a file whose header is sound.
pub fn survey(
    disk: &mut dyn Disk,
    depth: Depth,
    visit: &mut dyn FnMut(&FileName, &Header),
) -> Result<Audit> {
    const BATCH: usize = 500;
    let library = Library::mount(disk)?;
    let (owned, mut audit) = (library.spaces.emptied(), Audit::default());
    let mut tally = Tally { library, owned, sizes: BTreeMap::new(), file: File::boxed(), depth };
    let (mut from, mut index_fault) = (0, None);
    loop {
        let mut entries: Vec<(FileName, Result<Value>)> = Vec::new();
        let progress = tally.library.scan(disk, from, &mut |entry| {
            entries.push((entry.file_name(), entry.value()));
            entries.len() < BATCH
        });
        for (name, value) in entries {
            let checked = value.and_then(|value| tally.check(disk, &name, value, visit));
            audit.note(name, checked);
        }
        (from, index_fault) = (progress.next, index_fault.or(progress.fault));
        if from == 0 {
            break;
        }
    }
    audit.faults.sort_unstable_by(|a, b| a.subject.cmp(&b.subject));
    audit.note("the index", index_fault.map_or(Ok(()), Err));
    for (owner, Holdings { charged, held, files }) in tally.sizes {
        (audit.files, audit.used) = (audit.files + files as usize, audit.used + u64::from(held));
        if charged != held {
            let subject =
                format!("the UCR of {owner} counts {charged}K, and the files take {held}K");
            audit.note(subject, Err(FileError::MISMATCH));
            audit.miscounted.push((owner, held));
        }
    }
    compare_maps(disk, &tally.library.spaces, &tally.owned, &mut audit);
    Ok(audit)
}

#[derive(Default)]
struct Holdings {
    charged: u32,
    held: u32,
    files: u32,
}

/// What the entries seen so far add up to.
struct Tally {
    library: Library,
    owned: Spaces,
    sizes: BTreeMap<Userid, Holdings>,
    file: Box<File>,
    depth: Depth,
}

impl Tally {
    fn check(
        &mut self,
        disk: &mut dyn Disk,
        name: &FileName,
        value: Value,
        visit: &mut dyn FnMut(&FileName, &Header),
    ) -> Result<()> {
        let Self { library, owned, sizes, file, depth } = self;
        if library.index.get(disk, &library.journal, name)? != Some(value) {
            return Err(FileError::INDEX);
        }
        let header = match value {
            Value::File(pointer) => library.check_entry(disk, name, &pointer)?,
            Value::Ucr(ucr) | Value::Retired(ucr) => {
                if ucr.used() != 0 {
                    sizes.entry(name.owner()).or_default().charged = ucr.used();
                }
                return Ok(());
            }
        };
        visit(name, &header);
        if name.is_common() {
            return Ok(());
        }
        let holdings = sizes.entry(name.owner()).or_default();
        (holdings.files, holdings.held) = (holdings.files + 1, holdings.held + header.size());
        let alone = owned.are_free(header.extents.as_slice());
        owned.mark(header.extents.as_slice(), true);
        if *depth == Depth::Data {
            file.start(library.key, Holder::default(), &header, State::empty());
            (0..file.end().div_ceil(GROUP)).try_for_each(|group| file.load(disk, group))?;
        }
        if alone { Ok(()) } else { Err(FileError::MAP) }
    }
}

fn compare_maps(disk: &mut dyn Disk, recorded: &Spaces, owned: &Spaces, audit: &mut Audit) {
    // A space that has lost its start is known by the faults of its files, and must not be formatted.
    let has_every_file: bool = audit.faults.is_empty();
    for (space, truth) in recorded.iter().zip(owned.iter()) {
        if has_every_file
            && space.fault.is_some()
            && format::is_blank(disk, DataSet(space.number), FIRST_UNIT)
        {
            audit.blank.push(space.number);
            continue;
        }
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
