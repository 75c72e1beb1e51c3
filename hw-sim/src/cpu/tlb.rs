//! The translation-lookaside buffer.
//!
//! An entry promises that a reference to a 2K block of logical addresses needs nothing more:
//! translation and prefixing lead to that frame, protection allows it, and the reference bit
//! (for a store, the change bit too) is already on. Whatever breaks a promise purges.
//!
//! Each combination of PSW key and DAT bit has its own tables, with an entry for every block. So
//! a look-up compares no tag, an interruption purges nothing, and a purge costs only as much as
//! the entries made since the last.

use crate::storage::{Access, BLOCKS, block_of};

/// An entry that promises nothing. It is beyond both storage and the code cache.
const ABSENT: u32 = 1 << 31;
const KEYS: usize = 16;

struct Tables {
    fetch: [u32; BLOCKS],
    store: [u32; BLOCKS],
    /// The first slot of the block's decoded instructions.
    code: [u32; BLOCKS],
    /// The blocks that have any entry.
    filled: Vec<u16>,
}

impl Tables {
    #[cold]
    fn new() -> Box<Tables> {
        let absent = [ABSENT; BLOCKS];
        Box::new(Tables { fetch: absent, store: absent, code: absent, filled: Vec::new() })
    }

    fn purge(&mut self) {
        for block in self.filled.drain(..).map(usize::from) {
            (self.fetch[block], self.store[block], self.code[block]) = (ABSENT, ABSENT, ABSENT);
        }
    }
}

pub(super) struct Tlb {
    current: Box<Tables>,
    context: usize,
    /// The other contexts' tables: by key with DAT off, then by key with DAT on.
    parked: [Option<Box<Tables>>; 2 * KEYS],
}

impl Tlb {
    pub fn new() -> Tlb {
        Tlb { current: Tables::new(), context: 0, parked: Default::default() }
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
        tables.fetch[block] = frame;
        tables.store[block] = if may_store { frame } else { ABSENT };
        tables.code[block] = ABSENT;
    }

    /// Adds to the entry that the block already has.
    pub fn enter_sheet(&mut self, address: u32, first_slot: usize) {
        self.current.code[block_of(address)] = first_slot as u32;
    }

    pub fn purge_all(&mut self) {
        self.purge_from(0);
    }

    /// Purges what came from segment and page tables.
    pub fn purge_translations(&mut self) {
        self.purge_from(KEYS);
    }

    fn purge_from(&mut self, context: usize) {
        self.parked[context..].iter_mut().flatten().for_each(|tables| tables.purge());
        if self.context >= context {
            self.current.purge();
        }
    }
}
