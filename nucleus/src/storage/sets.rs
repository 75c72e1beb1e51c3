//! The space in the page or swap data sets, handed out in sets of 4K blocks.
//!
//! Set numbers run across the data sets in turn, and the lowest free one is always taken. That
//! spreads a region's sets over the channels, and keeps the used part of each volume small.

use crate::arch::dat::PAGE_BYTES;
use alloc::vec::Vec;
use music_abi::disk::{BLOCK_BYTES, Block, DataSet};

const BLOCKS_IN_PAGE: u32 = (PAGE_BYTES / BLOCK_BYTES) as u32;
/// As many as let each page of a page set have a 16-bit number.
const MOST_SETS: usize = 8191;

/// A set's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SetId(pub u16);

/// All the sets of one kind.
#[derive(Debug)]
pub struct Sets {
    areas: heapless::Vec<DataSet, 3>,
    pages_in_set: u32,
    /// For each set, how many of its pages are in use. One that does not exist is never free.
    in_use: Vec<u8>,
    /// For each set, a number of its holder's choosing.
    tags: Vec<u16>,
    /// No set below this one is free.
    lowest: usize,
    free: usize,
}

impl Sets {
    /// The sets of `pages_in_set` pages in at most three data sets, each with its size in blocks.
    pub fn new(areas: &[(DataSet, u32)], pages_in_set: u32) -> Self {
        let sets_in = |area: usize| (areas[area].1 / BLOCKS_IN_PAGE / pages_in_set) as usize;
        let longest = (0..areas.len()).map(sets_in).max().unwrap_or(0);
        let mut in_use: Vec<u8> = alloc::vec![0; (longest * areas.len()).min(MOST_SETS)];
        let mut free = in_use.len();
        for area in 0..areas.len() {
            for absent in (sets_in(area) * areas.len() + area..in_use.len()).step_by(areas.len()) {
                (in_use[absent], free) = (u8::MAX, free - 1);
            }
        }
        let (areas, tags) =
            (areas.iter().map(|area| area.0).collect(), alloc::vec![0; in_use.len()]);
        Self { areas, pages_in_set, in_use, tags, lowest: 0, free }
    }

    /// How many sets are free.
    pub fn free(&self) -> usize {
        self.free
    }

    /// How many data sets there are.
    pub fn areas(&self) -> usize {
        self.areas.len()
    }

    /// Takes a set, which is free again after `uses` calls of [`Sets::release`].
    pub fn take(&mut self, uses: u8, tag: u16) -> Option<SetId> {
        let at = self.lowest + self.in_use[self.lowest..].iter().position(|&uses| uses == 0)?;
        (self.in_use[at], self.tags[at]) = (uses, tag);
        (self.lowest, self.free) = (at + 1, self.free - 1);
        Some(SetId(at as u16))
    }

    /// Gives up one use of a set.
    pub fn release(&mut self, set: SetId) {
        let at = usize::from(set.0);
        self.in_use[at] = self.in_use[at].checked_sub(1).expect("a set that is in use");
        if self.in_use[at] == 0 {
            (self.lowest, self.free) = (self.lowest.min(at), self.free + 1);
        }
    }

    /// Frees every set that was taken with `tag`, which is not 0.
    pub fn release_tagged(&mut self, tag: u16) {
        for at in 0..self.in_use.len() {
            while self.tags[at] == tag && self.in_use[at] != 0 {
                self.release(SetId(at as u16));
            }
        }
    }

    /// The number that a set was taken with.
    pub fn tag(&self, set: SetId) -> u16 {
        self.tags[usize::from(set.0)]
    }

    /// Where a page of a set is.
    pub fn locate(&self, set: SetId, page: u32) -> (DataSet, Block) {
        let (within, area) = (usize::from(set.0) / self.areas(), usize::from(set.0) % self.areas());
        (self.areas[area], Block((within as u32 * self.pages_in_set + page) * BLOCKS_IN_PAGE))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: DataSet = DataSet::SWAP[0];
    const B: DataSet = DataSet::SWAP[1];

    #[test]
    fn sets_alternate_between_data_sets_until_the_smaller_is_full() {
        let mut sets = Sets::new(&[(A, 3 * 80 + 79), (B, 80)], 10);
        assert_eq!(sets.free(), 4);
        let taken: Vec<SetId> = core::iter::from_fn(|| sets.take(1, 1)).collect();
        let places: Vec<_> = taken.iter().map(|&set| sets.locate(set, 1)).collect();
        assert_eq!(places, [(A, Block(8)), (B, Block(8)), (A, Block(88)), (A, Block(168))]);
    }

    #[test]
    fn a_set_is_free_when_its_last_page_is() {
        let mut sets = Sets::new(&[(A, 128)], 8);
        let (first, second) = (sets.take(2, 7).unwrap(), sets.take(8, 9).unwrap());
        sets.release(first);
        assert_eq!(sets.take(1, 7), None);
        sets.release(first);
        assert_eq!(sets.take(1, 7), Some(first));
        sets.release_tagged(9);
        assert_eq!((sets.free(), sets.take(1, 7)), (1, Some(second)));
    }
}
