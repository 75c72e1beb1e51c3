//! Loading a member of the load library into the program area.

use super::{Abend, Job};
use crate::arch::cpu::Context;
use crate::arch::dat::{PAGE_BYTES, Page};
use crate::storage::pager;
use core::ops::Range;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet, Disk};
use music_abi::job::{Member, PROGRAM_END};
use music_abi::module::{Header, IMAGE_OFFSET, ModuleError};

/// Where in the load library a loaded program's function map is.
#[derive(Clone, Debug)]
pub struct Loaded {
    first: Block,
    map: Range<u32>,
}

/// Reads `member` into an empty program area, and sets the registers for its start.
pub fn load(job: &mut Job, member: Member) -> Result<Loaded, Abend> {
    let members = &job.system().members;
    let entry =
        *members.iter().find(|entry| entry.name == member).ok_or(Abend::NoSuchMember(member))?;
    let unreadable = |why| Abend::UnreadableModule(member, why);
    let mut block = [0; BLOCK_BYTES];
    job.read(DataSet::LOAD_LIBRARY, entry.first, &mut block).map_err(unreadable)?;
    let header = Header::parse(&block).map_err(|why| Abend::BadModule(member, why))?;
    if IMAGE_OFFSET + header.image_length() > entry.bytes || header.map().end > entry.bytes {
        return Err(Abend::BadModule(member, ModuleError::Truncated));
    }
    if header.zeroed_end() > PROGRAM_END || !(header.origin() as usize).is_multiple_of(PAGE_BYTES) {
        return Err(Abend::Misplaced(member));
    }
    if header.zeroed_end() > job.region_end {
        return Err(Abend::RegionTooSmall(member, header.zeroed_end().div_ceil(1024)));
    }
    let mut image = header.origin()..header.image_end();
    if let Some(resident) = job.system().lpa.iter_mut().find(|it| it.first == entry.first) {
        resident.row.uses = resident.row.uses.get().wrapping_add(1).into();
        let (backing, shared) =
            (resident.backing, image.start..image.start + resident.row.bytes.get());
        job.rcb().share(shared.clone(), backing);
        (image.start, job.reentrant) = (shared.end, shared);
    }
    let first =
        Block(entry.first.0 + (IMAGE_OFFSET + image.start - header.origin()) / BLOCK_BYTES as u32);
    pager::read_in(job, image.clone(), (DataSet::LOAD_LIBRARY, first))?.map_err(unreadable)?;
    // The image's last block ends with whatever follows it in the module.
    let tail = Page::holding(image.end - 1).address() + PAGE_BYTES as u32 - image.end;
    job.store_bytes(
        super::UserAddr::new(image.end),
        &[0; BLOCK_BYTES][..tail as usize % BLOCK_BYTES],
    )?;

    job.context = Context::program(header.entry());
    job.set_register(2, job.region_end);
    job.set_register(13, header.origin());
    job.set_register(15, header.entry());
    Ok(Loaded { first: entry.first, map: header.map() })
}

impl Loaded {
    /// Fills `into` from an offset in the function map.
    pub fn read_map(&self, job: &mut Job, offset: u32, into: &mut [u8]) -> Option<()> {
        let start = self.map.start.checked_add(offset)?;
        start.checked_add(into.len() as u32).filter(|&end| end <= self.map.end)?;
        let (block, within) = (start / BLOCK_BYTES as u32, start as usize % BLOCK_BYTES);
        let mut blocks = [0; 2 * BLOCK_BYTES];
        let blocks = blocks.get_mut(..(within + into.len()).next_multiple_of(BLOCK_BYTES))?;
        job.read(DataSet::LOAD_LIBRARY, Block(self.first.0 + block), blocks).ok()?;
        into.copy_from_slice(&blocks[within..][..into.len()]);
        Some(())
    }
}
