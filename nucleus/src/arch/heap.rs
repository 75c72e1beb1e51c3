//! The nucleus's heap, from which HELLO takes every table at IPL.
//!
//! Then it is sealed, and the storage above it becomes page pool 2. Since nothing is allocated
//! afterwards, no load that users put on the system can make the nucleus run out of storage.

use super::dat::{NUCLEUS, NUCLEUS_REAL, RealAddr};
use core::alloc::{GlobalAlloc, Layout};
use core::ops::Range;
use spin::Mutex;

static FREE: Mutex<Range<usize>> = Mutex::new(0..0);

/// The global allocator.
pub struct Heap;

// SAFETY: each allocation is an aligned part of `FREE` that is then no longer in it.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut free = FREE.lock();
        let start = free.start.next_multiple_of(layout.align());
        if start + layout.size() > free.end {
            return core::ptr::null_mut();
        }
        free.start = start + layout.size();
        core::ptr::with_exposed_provenance_mut(start)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        let mut free = FREE.lock();
        if pointer.addr() + layout.size() == free.start {
            free.start = pointer.addr();
        }
    }
}

/// Gives the heap all the storage above the nucleus's image, unless it has been opened before.
pub fn open(storage_size: u32) {
    let mut free = FREE.lock();
    if free.start == 0 {
        let end = NUCLEUS.end.min(NUCLEUS.start + storage_size - NUCLEUS_REAL.0);
        *free = s370_rt::zeroed_end() as usize..end as usize;
    }
}

/// The first virtual address that has not been allocated.
pub fn virtual_end() -> u32 {
    FREE.lock().start as u32
}

/// Its real address.
pub fn end() -> RealAddr {
    RealAddr(virtual_end() - NUCLEUS.start + NUCLEUS_REAL.0)
}

/// Refuses all further allocation.
pub fn seal() {
    FREE.lock().end = 0;
}
