//! Dynamic address translation: the walk through segment and page tables.

use super::exception::Exception;
use super::psw::ADDRESS_MASK;

const SEGMENT_INVALID: u32 = 1;
const SEGMENT_PROTECTED: u32 = 4;
const SEGMENT_UNASSIGNED: u32 = 0x0F00_0000;
const PAGE_TABLE_ORIGIN: u32 = 0x00FF_FFF8;
const SEGMENT_TABLE_ORIGIN: u32 = 0x00FF_FFC0;

/// The sizes of pages and segments, as powers of two.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    page: u32,
    segment: u32,
}

/// A virtual address's place in real storage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Translation {
    pub real: u32,
    /// The segment may not be stored into.
    pub protected: bool,
}

/// Why an address has no translation. The first four hold the real address of the table entry.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    BeyondSegmentTable(u32),
    InvalidSegment(u32),
    BeyondPageTable(u32),
    InvalidPage(u32),
    Other(Exception),
}

impl Fault {
    pub fn exception(self) -> Exception {
        match self {
            Fault::BeyondSegmentTable(_) | Fault::InvalidSegment(_) => {
                Exception::SegmentTranslation
            }
            Fault::BeyondPageTable(_) | Fault::InvalidPage(_) => Exception::PageTranslation,
            Fault::Other(exception) => exception,
        }
    }
}

impl Format {
    /// The bits of control register 0 that select the format.
    pub const BITS: u32 = 0x00F8_0000;

    pub fn from_control(cr0: u32) -> Result<Format, Exception> {
        let (page, segment) = match (cr0 & Format::BITS) >> 19 {
            0b01000 => (11, 16),
            0b01010 => (11, 20),
            0b10000 => (12, 16),
            0b10010 => (12, 20),
            _ => return Err(Exception::TranslationSpecification),
        };
        Ok(Format { page, segment })
    }

    /// The invalid bit of a page-table entry, which follows the frame's address.
    pub fn page_invalid(self) -> u16 {
        1 << (self.page - 9)
    }

    /// The real address of the entry for `address` in the page table that `segment` designates.
    pub fn page_entry(self, segment: u32, address: u32) -> u32 {
        let index = (address % (1 << self.segment)) >> self.page;
        (segment & PAGE_TABLE_ORIGIN) + 2 * index
    }
}

/// Translates a 24-bit address. `word` fetches an aligned word of real storage, if it exists.
#[inline]
pub(super) fn translate(
    control: &[u32; 16],
    address: u32,
    mut word: impl FnMut(u32) -> Option<u32>,
) -> Result<Translation, Fault> {
    const MALFORMED: Fault = Fault::Other(Exception::TranslationSpecification);
    let mut word = |at: u32| word(at).ok_or(Fault::Other(Exception::Addressing));
    let format = Format::from_control(control[0]).map_err(Fault::Other)?;

    let index = address >> format.segment;
    let entry = (control[1] & SEGMENT_TABLE_ORIGIN) + 4 * index;
    if index / 16 > control[1] >> 24 {
        return Err(Fault::BeyondSegmentTable(entry & ADDRESS_MASK));
    }
    let segment = word(entry)?;
    if segment & SEGMENT_INVALID != 0 {
        return Err(Fault::InvalidSegment(entry));
    }
    if segment & SEGMENT_UNASSIGNED != 0 {
        return Err(MALFORMED);
    }

    let entry = format.page_entry(segment, address);
    if address >> (format.segment - 4) & 15 > segment >> 28 {
        return Err(Fault::BeyondPageTable(entry & ADDRESS_MASK));
    }
    let page = (word(entry & !3)? >> (16 - 8 * (entry & 2))) as u16;
    let invalid = format.page_invalid();
    if page & invalid != 0 {
        return Err(Fault::InvalidPage(entry));
    }
    // The last bit is the program's own; those between it and the invalid bit must be zero.
    if page & (invalid - 2) != 0 {
        return Err(MALFORMED);
    }
    Ok(Translation {
        real: (u32::from(page & !1) << 8) + address % (1 << format.page),
        protected: segment & SEGMENT_PROTECTED != 0,
    })
}
