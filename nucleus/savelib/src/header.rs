//! The header: the first block of a file, which says all there is to know about it.

use crate::index::{Pointer, Value};
use crate::sector::{EMPTY, Key, Place, Sector};
use crate::space::{self, UNIT_BLOCKS};
use crate::{Library, Result};
use music_abi::disk::{BLOCK_BYTES, Disk};
use music_abi::file::{
    Attributes, Date, EndOfFile, Extents, ExtraUsage, FileError, FileName, Permits, Tag, Usage,
};
use music_abi::time::Timestamp;
use music_abi::user::{Privileges, Userid};
use music_abi::{Be16, Be32};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, transmute};

/// X'FEED', `HDR`, X'FACE', and the version.
const MARK: [u8; 8] = [0xFE, 0xED, 0xC8, 0xC4, 0xD9, 0xFA, 0xCE, 1];

pub const BLOCK: u32 = BLOCK_BYTES as u32;
/// The data blocks that share a checksum.
pub const GROUP_BLOCKS: u32 = 64;
pub const GROUP: u32 = GROUP_BLOCKS * BLOCK;

/// The units that a file of `end` bytes needs.
pub fn units_for(end: u32) -> u32 {
    (1 + end.div_ceil(BLOCK) + end / GROUP).div_ceil(UNIT_BLOCKS)
}

/// All that the library knows about a file.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Header {
    mark: [u8; 8],
    /// Ties the index entries and the data's checksums to this file.
    pub(crate) serial: Be32,
    pub(crate) name: FileName,
    /// With the space that was asked for at first.
    pub(crate) attributes: Attributes,
    /// How many bytes of data there are.
    pub(crate) end: Be32,
    pub(crate) records: Be32,
    /// The checksum of the data after the last whole group.
    pub(crate) tail_sum: Be32,
    pub(crate) uses: Be32,
    pub(crate) privileges: Be32,
    pub(crate) created: Timestamp,
    pub(crate) written: Timestamp,
    pub(crate) read: Date,
    pub(crate) backup: u8,
    reserved: u8,
    pub(crate) creator: Userid,
    pub(crate) writer: Userid,
    pub(crate) installation: [u8; 16],
    pub(crate) tag: Tag,
    pub(crate) permits: Permits,
    pub(crate) extents: Extents,
    spare: [u8; 34],
    seal: [u8; 4],
}

impl Header {
    pub(crate) fn new(
        name: FileName,
        attributes: Attributes,
        serial: u32,
        by: Userid,
        now: Timestamp,
    ) -> Self {
        let (creator, writer, serial) = (by, by, serial.into());
        let (created, written) = (now, now);
        let zeros = Self::new_zeroed();
        Self { mark: MARK, serial, name, attributes, created, written, creator, writer, ..zeros }
    }

    /// The header in `sector`, if that is one and belongs at `place`.
    pub(crate) fn parse(key: Key, place: Place, sector: &Sector) -> Option<Self> {
        let header: Self = transmute!(*sector);
        let sound = header.mark == MARK
            && key.is_sealed(place, sector)
            && header.place() == place
            && header.extents.as_slice().iter().all(|extent| extent.first > 0)
            && units_for(header.end.get()) <= header.extents.units();
        sound.then_some(header)
    }

    pub(crate) fn sector(&self) -> &Sector {
        zerocopy::transmute_ref!(self)
    }

    pub(crate) fn pointer(&self) -> Pointer {
        let first = self.extents.list[0];
        Pointer { space: first.space, unit: first.first, backup: self.backup, serial: self.serial }
    }

    pub(crate) fn place(&self) -> Place {
        self.pointer().place()
    }

    /// The file's space in K.
    pub(crate) fn size(&self) -> u32 {
        self.extents.units() * space::UNIT_K
    }

    /// The fully qualified name. That of a temporary file is only its owner's.
    pub fn name(&self) -> &FileName {
        &self.name
    }

    /// INFOUT.
    pub fn attributes(&self) -> Attributes {
        Attributes { space: self.size().into(), ..self.attributes }
    }

    /// HINFO.
    pub fn usage(&self) -> Usage {
        Usage {
            owner: self.name.owner(),
            count: self.uses,
            created: Date::of(self.created),
            read: self.read,
            written: Date::of(self.written),
            reserved: Be16::ZERO,
            creator: self.creator,
            writer: self.writer,
            installation: self.installation,
        }
    }

    /// XINFO.
    pub fn extra_usage(&self) -> ExtraUsage {
        let time = self.written.micros() % 86_400_000_000 * 3 / 10_000;
        ExtraUsage { time: (time as u32).into(), reserved: [0; 36] }
    }

    /// EOFPT.
    pub fn end_of_file(&self) -> EndOfFile {
        let (end, block_bytes) = (self.end.get(), BLOCK_BYTES as u32);
        let block = end.div_ceil(block_bytes);
        let displacement = (end - block.saturating_sub(1) * block_bytes) as u16;
        EndOfFile { records: self.records, block: block.into(), displacement: displacement.into() }
    }

    /// EXTNTS.
    pub fn extents(&self) -> &Extents {
        &self.extents
    }

    /// TAG.
    pub fn tag(&self) -> &Tag {
        &self.tag
    }

    /// The access list.
    pub fn permits(&self) -> &Permits {
        &self.permits
    }

    /// BUPNUM: 0 if the file has changed since its last backup.
    pub fn backup(&self) -> u8 {
        self.backup
    }

    /// The privileges of the program that the file starts.
    pub fn privileges(&self) -> Privileges {
        Privileges::from_bits_retain(self.privileges.get())
    }
}

impl Library {
    pub(crate) fn pointer(
        &mut self,
        disk: &mut dyn Disk,
        name: &FileName,
    ) -> Result<Option<Pointer>> {
        match self.index.get(disk, &self.journal, name)? {
            Some(Value::File(pointer)) => Ok(Some(pointer)),
            _ => Ok(None),
        }
    }

    /// The header of the file that the index has under `name`.
    pub(crate) fn look_up(
        &mut self,
        disk: &mut dyn Disk,
        name: &FileName,
    ) -> Result<Option<Header>> {
        self.pointer(disk, name)?.map(|pointer| self.follow(disk, name, &pointer)).transpose()
    }

    pub(crate) fn follow(
        &self,
        disk: &mut dyn Disk,
        name: &FileName,
        to: &Pointer,
    ) -> Result<Header> {
        self.spaces.get(to.space)?;
        let mut sector = [EMPTY];
        self.journal.read(disk, to.place(), &mut sector)?;
        let header = Header::parse(self.key, to.place(), &sector[0]).ok_or(FileError::HEADER)?;
        let named = if name.is_common() { header.name.common() } else { header.name };
        if named != *name || header.serial != to.serial {
            return Err(FileError::MISMATCH);
        }
        for extent in header.extents.as_slice() {
            if space::bits(extent).end > self.spaces.get(extent.space)?.units {
                return Err(FileError::HEADER);
            }
        }
        Ok(header)
    }
}
