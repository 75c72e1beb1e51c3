//! Loading a program: a member of the release's load library, one of the site's, or a user's file.
//!
//! The release's are read straight from their blocks. The others are read through the Save Library
//! and checked, and what must outlast their file goes to the top of the region: a function map, or
//! the whole of a relocatable module, which XMON is then loaded to run.

use super::process::Process;
use super::site;
use crate::arch::cpu::Context;
use crate::arch::dat::{PAGE_BYTES, Page};
use crate::files::Failure;
use crate::files::module::ModuleFile;
use crate::job::{Abend, Job, UserAddr, pager};
use crate::system::members::XMON;
use core::ops::Range;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk};
use music_abi::file::FileError;
use music_abi::job::{Member, PROGRAM_END};
use music_abi::module::library::{Entry, Label, MODULES};
use music_abi::module::{Header, IMAGE_OFFSET, ModuleError};
use music_volume::directory;
use zerocopy::{FromZeros, IntoBytes};

/// A program that has been loaded.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// Its first block, if it is in the release's library.
    pub(super) first: Option<Block>,
    /// Its function map: offsets from that block, or else addresses.
    pub(super) map: Range<u32>,
    /// It has the debugger in it.
    pub is_testable: bool,
    /// While it is rolled out: no debugger may open it.
    pub is_guarded: bool,
}

/// Reads a program into an empty program area, and sets the registers for its start.
pub fn load(
    job: &mut Job,
    process: &mut Process<'_>,
    member: Member,
    file: Option<ModuleFile>,
) -> Result<Loaded, Abend> {
    let (mut file, wanted) = match (file, job.system().members.released(member)) {
        (Some(file), _) => (file, None),
        (None, Some(entry)) => return load_released(job, entry),
        (None, None) => match site::open(job, &mut process.files, member) {
            Ok(Some(found)) => (found.0, Some(found.1)),
            Ok(None) => return load_member(job, member),
            Err(failure) => return Err(explained(member, failure)),
        },
    };
    let loaded = load_file(job, process, member, &mut file, wanted);
    let closed = loaded.and_then(|loaded| file.close(job, &mut process.files).map(|()| loaded));
    closed.map_err(|failure| explained(member, failure))
}

/// Why `member` cannot be loaded, given what went wrong with its file.
pub fn explained(member: Member, failure: Failure) -> Abend {
    match failure {
        Failure::Abend(abend) => abend,
        Failure::Code(FileError::END_OF_FILE | FileError::BEYOND_WRITTEN) => {
            Abend::BadModule(member, ModuleError::Truncated)
        }
        Failure::Code(error) => Abend::UnreadableFile(member, error),
    }
}

/// The header of one of the release's members.
pub fn header(job: &mut Job, entry: directory::Entry) -> Result<Header, Abend> {
    let mut block = [0; BLOCK_BYTES];
    let read = job.read(DataSet::LOAD_LIBRARY, entry.first, &mut block);
    read.map_err(|why| Abend::UnreadableModule(entry.name, why))?;
    Header::parse(&block).copied().map_err(|why| Abend::BadModule(entry.name, why))
}

/// Loads the release's member, whether or not the site has replaced it.
fn load_member(job: &mut Job, member: Member) -> Result<Loaded, Abend> {
    let (_, entry) = job.system().members.find(member).ok_or(Abend::NoSuchMember(member))?;
    job.system().members.count(member);
    load_released(job, entry)
}

#[inline(never)]
fn load_released(job: &mut Job, entry: directory::Entry) -> Result<Loaded, Abend> {
    let (member, header) = (entry.name, header(job, entry)?);
    if header.length() > entry.bytes {
        return Err(Abend::BadModule(member, ModuleError::Truncated));
    }
    prepare(job, member, &header, 0)?;
    let start = header.origin().max(share(job, entry.first));
    let first =
        Block(entry.first.0 + (IMAGE_OFFSET + start - header.origin()) / BLOCK_BYTES as u32);
    let end = header.image_end();
    pager::read_in(job, start..end, (DataSet::LOAD_LIBRARY, first))?
        .map_err(|why| Abend::UnreadableModule(member, why))?;
    // The image's last block ends with whatever follows it in the module.
    let tail = Page::holding(end - 1).address() + PAGE_BYTES as u32 - end;
    job.store_bytes(UserAddr::new(end), &[0; BLOCK_BYTES][..tail as usize % BLOCK_BYTES])?;
    let is_testable = job.system().members.debugger == Some(entry.first);
    Ok(Loaded { first: Some(entry.first), map: header.map(), is_testable, is_guarded: false })
}

/// Gives the job the read-only pages of the member at this block, if they are in a link pack area.
/// Returns the address after them, or else 0.
pub fn share(job: &mut Job, first: Block) -> u32 {
    let Some(resident) = job.system().lpa.iter_mut().find(|it| it.first == first) else { return 0 };
    resident.row.uses = resident.row.uses.get().wrapping_add(1).into();
    let (backing, start) = (resident.backing, resident.row.start.get());
    job.reentrant = start..start + resident.row.bytes.get();
    let shared = job.reentrant.clone();
    job.rcb().share(shared, backing);
    job.reentrant.end
}

/// Checks that a module fits below the `reserved` bytes at the top of the region, and sets the
/// registers. Gives the address of those bytes.
fn prepare(job: &mut Job, member: Member, header: &Header, reserved: u32) -> Result<u32, Abend> {
    if header.zeroed_end() > PROGRAM_END || !(header.origin() as usize).is_multiple_of(PAGE_BYTES) {
        return Err(Abend::Misplaced(member));
    }
    job.context = Context::program(header.entry());
    job.set_register(13, header.origin());
    job.set_register(15, header.entry());
    reserve(job, member, header.zeroed_end(), reserved)
}

fn reserve(job: &mut Job, member: Member, floor: u32, bytes: u32) -> Result<u32, Abend> {
    let needed = floor.saturating_add(bytes).saturating_add(7) & !7;
    if needed > job.region_end {
        return Err(Abend::RegionTooSmall(member, needed.div_ceil(1024)));
    }
    let top = (job.region_end - bytes) & !7;
    job.set_register(2, top);
    Ok(top)
}

/// Loads the member that `entry` locates, or else the file's first or only module.
#[inline(never)]
fn load_file(
    job: &mut Job,
    process: &mut Process<'_>,
    member: Member,
    file: &mut ModuleFile,
    entry: Option<Entry>,
) -> Result<Loaded, Failure> {
    let bad = |why| Abend::BadModule(member, why);
    let mut block = [0; BLOCK_BYTES];
    let (mut base, mut known) = (entry.map_or(0, |entry| entry.offset.get()), 0);
    if entry.is_none() {
        let mut label = Label::new_zeroed();
        file.fetch(job, 0, &mut label)?;
        if label.mark == MODULES {
            label.check().map_err(bad)?;
            let mut first = Entry::new_zeroed();
            file.fetch(job, size_of::<Label>() as u32, &mut first)?;
            base = first.offset.get();
        } else {
            known = size_of::<Label>();
            block[..known].copy_from_slice(label.as_bytes());
        }
    }
    file.fetch(job, base + known as u32, &mut block[known..])?;
    let header = Header::parse(&block).map_err(bad)?;
    if header.length() > 2 * PROGRAM_END {
        return Err(bad(ModuleError::Damaged).into());
    } else if header.is_relocatable() {
        let (_, xmon) = job.system().members.find(XMON).ok_or(Abend::NoSuchMember(XMON))?;
        let floor = self::header(job, xmon)?.zeroed_end();
        let loaded = load_member(job, XMON)?;
        process.module = reserve(job, member, floor, header.length())?;
        job.store(UserAddr::new(process.module), header)?;
        copy(job, member, (file, base), header, &[(0..header.length(), process.module)])?;
        return Ok(loaded);
    }
    let map = header.map();
    let top = prepare(job, member, header, map.len() as u32)?;
    let image = IMAGE_OFFSET..IMAGE_OFFSET + header.image_length();
    copy(job, member, (file, base), header, &[(image, header.origin()), (map.clone(), top)])?;
    Ok(Loaded {
        first: None,
        map: top..top + map.len() as u32,
        is_testable: false,
        is_guarded: false,
    })
}

/// Reads what follows the header of the module at `base`, copies each of these parts of the module
/// to its address, and verifies the whole.
pub fn copy(
    job: &mut Job,
    member: Member,
    (file, base): (&mut ModuleFile, u32),
    header: &Header,
    parts: &[(Range<u32>, u32)],
) -> Result<(), Failure> {
    let mut sum = header.first_sum();
    let end = base.checked_add(header.length()).ok_or(FileError::END_OF_FILE)?;
    file.read(job, base + IMAGE_OFFSET, end, &mut |job, at, bytes| {
        sum = sum.with(bytes);
        let at = at - base;
        for (part, address) in parts {
            let (from, to) = (part.start.max(at), part.end.min(at + bytes.len() as u32));
            if from < to {
                let place = UserAddr::new(*address).offset(from - part.start);
                job.store_bytes(place, &bytes[(from - at) as usize..(to - at) as usize])?;
            }
        }
        Ok(())
    })?;
    Ok(header.verify(sum).map_err(|why| Abend::BadModule(member, why))?)
}

impl Loaded {
    /// Whether it came from a file, and so may be somebody's secret.
    pub fn is_a_file(&self) -> bool {
        self.first.is_none()
    }

    /// Fills `into` from an offset in the function map.
    pub fn read_map(&self, job: &mut Job, offset: u32, into: &mut [u8]) -> Option<()> {
        let start = self.map.start.checked_add(offset)?;
        start.checked_add(into.len() as u32).filter(|&end| end <= self.map.end)?;
        let Some(first) = self.first else {
            return job.fetch_bytes(UserAddr::new(start), into).ok();
        };
        let (block, within) = (start / BLOCK_BYTES as u32, start as usize % BLOCK_BYTES);
        let mut blocks = [0; 2 * BLOCK_BYTES];
        let blocks = blocks.get_mut(..(within + into.len()).next_multiple_of(BLOCK_BYTES))?;
        job.read(DataSet::LOAD_LIBRARY, Block(first.0 + block), blocks).ok()?;
        into.copy_from_slice(&blocks[within..][..into.len()]);
        Some(())
    }
}
