//! A library on a sparse disk that counts its transfers and can be cut off.

use music_abi::Ebcdic;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk, DiskError};
use music_abi::ebcdic::Show;
use music_abi::file::request::{Io, Open};
use music_abi::file::{Attributes, FileError, FileName, Limits, Reference};
use music_abi::time::Timestamp;
use music_abi::user::{Identity, Privileges};
use savelib::{Caller, Closing, File, Header, Library};
use std::collections::BTreeMap;
use std::rc::Rc;

pub type Outcome<T = ()> = Result<T, FileError>;
pub type Sector = [u8; BLOCK_BYTES];

pub const NOW: Timestamp = Timestamp::from_micros(4_000_000_000_000_000);
pub const OWNERS: [&str; 3] = ["AB01", "AB02", "XY01"];

/// What becomes of the writes from some write on.
#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    /// Of that write, the blocks in this mask land; it repeats every eight. Then the power is off.
    PowerCut(u8),
    /// That write fails, though the blocks in the mask land. Later ones work.
    OneError(u8),
    /// A block that has never been written cannot be.
    HostFull,
}

#[derive(Clone, Default)]
pub struct Pack {
    pub sizes: BTreeMap<DataSet, u32>,
    pub blocks: BTreeMap<(DataSet, u32), Rc<Sector>>,
    pub reads: usize,
    pub writes: usize,
    pub trouble: Option<(usize, Trouble)>,
}

impl Pack {
    fn check(&self, set: DataSet, first: Block, bytes: usize) -> Result<(), DiskError> {
        let size = self.sizes.get(&set).ok_or(DiskError::NoSuchDataSet)?;
        let inside = first.0 as usize + bytes / BLOCK_BYTES <= *size as usize;
        inside.then_some(()).ok_or(DiskError::OutsideExtent)
    }
}

impl Disk for Pack {
    fn blocks(&mut self, set: DataSet) -> Option<u32> {
        self.sizes.get(&set).copied()
    }

    fn read(&mut self, set: DataSet, first: Block, buffer: &mut [u8]) -> Result<(), DiskError> {
        self.check(set, first, buffer.len())?;
        self.reads += 1;
        for (block, part) in (first.0..).zip(buffer.as_chunks_mut().0) {
            *part = self.blocks.get(&(set, block)).map_or([0; BLOCK_BYTES], |stored| **stored);
        }
        Ok(())
    }

    fn write(&mut self, set: DataSet, first: Block, data: &[u8]) -> Result<(), DiskError> {
        self.check(set, first, data.len())?;
        let (number, mut outcome) = (self.writes, Ok(()));
        self.writes += 1;
        for (n, part) in data.as_chunks().0.iter().enumerate() {
            let place = (set, first.0 + n as u32);
            let (lands, fails) = match self.trouble {
                Some((at, Trouble::PowerCut(mask) | Trouble::OneError(mask))) if number == at => {
                    (mask >> (n % 8) & 1 != 0, true)
                }
                Some((at, Trouble::PowerCut(_))) if number > at => (false, true),
                Some((at, Trouble::HostFull))
                    if number >= at && !self.blocks.contains_key(&place) =>
                {
                    (false, true)
                }
                _ => (true, false),
            };
            if lands {
                self.blocks.insert(place, Rc::new(*part));
            }
            outcome = outcome.and(if fails { Err(DiskError::Device) } else { Ok(()) });
        }
        outcome
    }
}

pub fn user(userid: &str, privileges: Privileges) -> Caller {
    let userid = userid.parse().unwrap();
    Caller::new(Identity::new(userid, userid, privileges), NOW)
}

pub fn plain(userid: &str) -> Caller {
    user(userid, Privileges::empty())
}

pub fn root() -> Caller {
    Caller::system(NOW)
}

pub fn ebcdic(text: &str) -> Vec<Ebcdic> {
    text.chars().map(Ebcdic::lossy).collect()
}

pub fn reference(caller: &Caller, name: &str) -> Reference {
    caller.resolve(&ebcdic(name)).unwrap()
}

pub fn full_name(name: &str) -> FileName {
    reference(&root(), name).own().unwrap()
}

/// Lines that do not compress, and that differ from those of any other `mark`.
pub fn lines(mark: &str, count: usize) -> Vec<String> {
    (0..count).map(|n| format!("{mark} {n} {}", "abcdefghij".repeat(7))).collect()
}

pub struct Rig {
    pub disk: Pack,
    pub library: Library,
}

impl Rig {
    pub fn new() -> Self {
        Self::sized(96, &[2020, 1020])
    }

    /// A library with an index and spaces of so many blocks, and a UCR for each of [`OWNERS`].
    pub fn sized(index: u32, spaces: &[u32]) -> Self {
        let sizes = (0..).map(DataSet).zip([index].into_iter().chain(spaces.iter().copied()));
        let mut disk = Pack { sizes: sizes.take(1 + spaces.len()).collect(), ..Pack::default() };
        savelib::format(&mut disk, 0x1234_5678).unwrap();
        let mut rig = Self::mount(disk);
        OWNERS.iter().for_each(|owner| rig.limit(owner, Limits::NONE).unwrap());
        rig
    }

    /// As after an IPL.
    pub fn mount(mut disk: Pack) -> Self {
        (disk.reads, disk.writes, disk.trouble) = (0, 0, None);
        Self { library: Library::mount(&mut disk).unwrap(), disk }
    }

    pub fn limit(&mut self, owner: &str, limits: Limits) -> Outcome {
        self.library.set_limits(&mut self.disk, &root(), owner.parse().unwrap(), limits)
    }

    pub fn store(&mut self, by: &Caller, name: &str, new: &Attributes, text: &[String]) -> Outcome {
        self.library.store(&mut self.disk, by, name, new, text.iter().map(|line| ebcdic(line)))
    }

    pub fn save(&mut self, name: &str, text: &[String]) -> Outcome {
        self.store(&root(), name, &Attributes::TEXT, text)
    }

    pub fn fetch(&mut self, by: &Caller, name: &str) -> Outcome<Vec<String>> {
        let mut text = Vec::new();
        self.library.fetch(&mut self.disk, by, name, |line| text.push(Show(line).to_string()))?;
        Ok(text)
    }

    pub fn describe(&mut self, name: &str) -> Outcome<Header> {
        self.library.describe(&mut self.disk, &root(), &reference(&root(), name))
    }

    pub fn open(
        &mut self,
        by: &Caller,
        name: &str,
        how: Open,
        new: &Attributes,
    ) -> Outcome<Box<File>> {
        let mut file = File::boxed();
        self.library.open(&mut self.disk, by, &reference(by, name), how, new, &mut file)?;
        Ok(file)
    }

    pub fn write(&mut self, file: &mut File, line: &str, how: Io) -> Outcome<savelib::Record> {
        let bytes: Vec<u8> = ebcdic(line).iter().map(|c| c.0).collect();
        self.library.write(&mut self.disk, file, &bytes, how)
    }

    pub fn close(
        &mut self,
        by: &Caller,
        file: &mut File,
        how: impl FnOnce(&mut Closing),
    ) -> Outcome {
        let mut closing = Closing::default();
        how(&mut closing);
        self.library
            .close(&mut self.disk, by, file, &closing)
            .inspect_err(|_| self.library.discard(file))
    }

    /// Opens an old file, writes lines from where that puts it, and closes it.
    pub fn update(&mut self, by: &Caller, name: &str, how: Open, text: &[String]) -> Outcome {
        let mut file = self.open(by, name, Open::OKOLD | Open::WROK | how, &Attributes::TEXT)?;
        let written =
            text.iter().try_for_each(|line| self.write(&mut file, line, Io::WR).map(drop));
        written.inspect_err(|_| self.library.discard(&mut file))?;
        self.close(by, &mut file, |_| ())
    }

    pub fn alter(&mut self, by: &Caller, name: &str, how: impl FnOnce(&mut Closing)) -> Outcome {
        let mut file = self.open(by, name, Open::OKOLD | Open::ENQEXCL, &Attributes::TEXT)?;
        self.close(by, &mut file, how)
    }

    pub fn rename(&mut self, by: &Caller, old: &str, new: &str, replace: bool) -> Outcome {
        self.alter(by, old, |how| (how.name, how.replace) = (reference(by, new).own(), replace))
    }

    pub fn purge(&mut self, by: &Caller, name: &str) -> Outcome {
        let mut file = self.open(by, name, Open::OKOLD | Open::ENQEXCL, &Attributes::TEXT)?;
        self.library
            .delete(&mut self.disk, by, &mut file)
            .inspect_err(|_| self.library.discard(&mut file))
    }

    /// Every file's lines, by its name and by any that it has in the common index.
    pub fn contents(&mut self) -> BTreeMap<String, Vec<String>> {
        let names =
            ["*:*", "*COM:*"].map(|all| self.library.names(&mut self.disk, &root(), all).unwrap());
        let names = names.into_iter().flatten().map(|name| name.to_string());
        names.map(|name| (name.clone(), self.fetch(&root(), &name).unwrap())).collect()
    }

    pub fn free(&self) -> u64 {
        self.library.spaces().map(|space| u64::from(space.free.get())).sum()
    }

    /// Checks the disk, and that no space is reserved beyond what its files take.
    #[track_caller]
    pub fn assert_sound(&mut self) {
        let audit = savelib::audit(&mut self.disk).unwrap();
        assert_eq!((audit.faults, audit.free), (vec![], self.free()));
    }
}
