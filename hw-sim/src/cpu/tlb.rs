//! The translation-lookaside buffer.
//!
//! An entry promises that a reference to a 2K block of logical addresses needs nothing more:
//! translation and prefixing lead to that frame, protection allows it, and the reference bit
//! (for a store, the change bit too) is already on. Whatever breaks a promise purges.
//!
//! Each combination of PSW key and DAT bit has its own tables, with an entry for every block. So
//! a look-up compares no tag, an interruption purges nothing, and a purge costs only as much as
//! the entries there are. Checking an entry is much cheaper than missing it, so a purge of a small
//! table keeps the entries whose promises still hold.

use std::mem::offset_of;

use crate::storage::{Access, BLOCK, BLOCKS, block_of};

/// An entry that promises nothing. It is beyond both storage and the code cache.
const ABSENT: u32 = 1 << 31;
const KEYS: usize = 16;
/// A table with more entries than this is purged without a look at them.
const MOST_CHECKED: usize = 192;
/// Checking an entry is paid for by so many of the guest's instructions, so that a program which
/// does little but purge does not have the same unused entries checked each time.
const PRICE: u64 = 2;
/// So many checks in each purge need not be paid for.
const FREE: u64 = 8;
/// The most instructions that can be saved up for that.
const MOST_SAVED: u64 = 16_384;

pub(super) struct Tables {
    fetch: [u32; BLOCKS],
    store: [u32; BLOCKS],
    /// The first slot of the block's decoded instructions.
    code: [u32; BLOCKS],
    /// The blocks that have any entry.
    filled: Vec<u16>,
}

impl Tables {
    /// Where compiled code finds the entries for an access.
    pub const fn offset(access: Access) -> usize {
        match access {
            Access::Fetch => offset_of!(Tables, fetch),
            Access::Store => offset_of!(Tables, store),
        }
    }

    #[cold]
    fn new() -> Box<Tables> {
        let absent = [ABSENT; BLOCKS];
        Box::new(Tables { fetch: absent, store: absent, code: absent, filled: Vec::new() })
    }

    fn purge(&mut self, holds: &mut impl FnMut(Entry) -> bool) {
        let is_checked: bool = self.filled.len() <= MOST_CHECKED;
        self.filled.retain(|&block| {
            let block: usize = block.into();
            let (frame, may_store): (u32, bool) = (self.fetch[block], self.store[block] != ABSENT);
            let is_kept: bool =
                is_checked && holds(Entry { address: block as u32 * BLOCK, frame, may_store });
            if !is_kept {
                (self.fetch[block], self.store[block], self.code[block]) = (ABSENT, ABSENT, ABSENT);
            }
            is_kept
        });
    }
}

/// The promise for one block.
pub(super) struct Entry {
    pub address: u32,
    pub frame: u32,
    pub may_store: bool,
}

pub(super) struct Tlb {
    current: Box<Tables>,
    context: usize,
    /// The other contexts' tables: by key with DAT off, then by key with DAT on.
    parked: [Option<Box<Tables>>; 2 * KEYS],
    /// The count of instructions that pays for all the checks so far.
    paid_by: u64,
}

impl Tlb {
    pub fn new() -> Tlb {
        Tlb { current: Tables::new(), context: 0, parked: Default::default(), paid_by: 0 }
    }

    /// Turns to the tables for this PSW key and DAT bit.
    pub fn select(&mut self, key: u8, translating: bool) {
        let context = usize::from(key) + KEYS * usize::from(translating);
        if context != self.context {
            let tables = self.parked[context].take().unwrap_or_else(Tables::new);
            self.parked[self.context] = Some(std::mem::replace(&mut self.current, tables));
            self.context = context;
        }
    }

    /// The current tables, for compiled code.
    #[inline(always)]
    pub fn tables(&self) -> *const Tables {
        &raw const *self.current
    }

    /// The absolute address of the block that holds `address`; with no entry, 16M or more.
    #[inline(always)]
    pub fn frame(&self, address: u32, access: Access) -> u32 {
        match access {
            Access::Fetch => self.current.fetch[block_of(address)],
            Access::Store => self.current.store[block_of(address)],
        }
    }

    /// The first slot for the block that holds `address`; with no entry, beyond the last slot.
    #[inline(always)]
    pub fn sheet(&self, address: u32) -> usize {
        self.current.code[block_of(address)] as usize
    }

    pub fn enter(&mut self, address: u32, frame: u32, may_store: bool) {
        let (tables, block) = (&mut *self.current, block_of(address));
        if tables.fetch[block] == ABSENT {
            tables.filled.push(block as u16);
        }
        if std::mem::replace(&mut tables.fetch[block], frame) != frame {
            tables.code[block] = ABSENT;
        }
        tables.store[block] = if may_store { frame } else { ABSENT };
    }

    /// Adds to the entry that the block already has.
    pub fn enter_sheet(&mut self, address: u32, first_slot: usize) {
        self.current.code[block_of(address)] = first_slot as u32;
    }

    pub fn purge_all(&mut self) {
        self.purge_from(0, |_| false);
    }

    /// Purges what leads to the block at an absolute address.
    pub fn purge_frame(&mut self, address: u32) {
        self.purge_from(0, |entry| block_of(entry.frame) != block_of(address));
    }

    /// Purges what came from segment and page tables, unless it `holds` under the present ones.
    /// `now` is the count of instructions.
    pub fn purge_translations(&mut self, now: u64, holds: impl Fn(Entry) -> bool) {
        let mut paid_by: u64 = self.paid_by.clamp(now.saturating_sub(MOST_SAVED), now);
        self.purge_from(KEYS, |entry| {
            paid_by += PRICE;
            paid_by <= now + FREE * PRICE && holds(entry)
        });
        self.paid_by = paid_by;
    }

    fn purge_from(&mut self, context: usize, mut holds: impl FnMut(Entry) -> bool) {
        self.parked[context..].iter_mut().flatten().for_each(|tables| tables.purge(&mut holds));
        if self.context >= context {
            self.current.purge(&mut holds);
        }
    }
}
