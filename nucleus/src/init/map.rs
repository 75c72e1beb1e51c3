//! The map of main storage, which HELLO notes down as it builds the tables.

use crate::arch::dat::{LOW_POOL, NUCLEUS, NUCLEUS_REAL, PAGE_BYTES};
use crate::arch::heap;
use alloc::vec::Vec;
use core::ops::Range;
use music_abi::Text;
use music_abi::monitor::{Area, MAP_AREA};

/// The areas so far.
pub struct Map {
    areas: Vec<Area>,
    /// The virtual address at which the last one ends.
    end: u32,
}

impl Map {
    /// All that lies below the heap.
    pub fn new() -> Self {
        let mut map = Self { areas: Vec::with_capacity(18), end: NUCLEUS.start };
        map.add(Text::of("LOW CORE AND STACKS"), NUCLEUS.end, 0..LOW_POOL.start.0);
        map.add(Text::of("PAGE POOL 1"), 0, LOW_POOL.start.0..LOW_POOL.end.0);
        let names = s370_rt::function_map().as_ptr_range();
        map.note_until("NUCLEUS", names.start.addr() as u32);
        map.extend(MAP_AREA, names.end.addr() as u32);
        map.note_until("NUCLEUS DATA", s370_rt::zeroed_end());
        map
    }

    /// Names what has been allocated since the last area.
    pub fn note(&mut self, name: &str) {
        self.note_until(name, heap::virtual_end());
    }

    /// The same, as far as a virtual address.
    pub fn note_until(&mut self, name: &str, end: u32) {
        self.extend(Text::of(name), end);
    }

    /// Adds the rest of storage.
    pub fn finish(mut self, storage_size: u32) -> Vec<Area> {
        self.add(
            Text::of("PAGE POOL 2"),
            0,
            heap::end().0.next_multiple_of(PAGE_BYTES as u32)..storage_size,
        );
        self.areas
    }

    fn extend(&mut self, name: Text<24>, end: u32) {
        let real = |address: u32| address - NUCLEUS.start + NUCLEUS_REAL.0;
        self.add(name, self.end, real(self.end)..real(end));
        self.end = end;
    }

    fn add(&mut self, name: Text<24>, start: u32, real: Range<u32>) {
        let (real_start, bytes) = (real.start.into(), (real.end - real.start).into());
        self.areas.push(Area { name, virtual_start: start.into(), real_start, bytes });
    }
}
