//! BPOOL, the pool of 512-byte buffers that carry lines between terminals and jobs.
//!
//! Every chain can always have two buffers, so no terminal ever waits for another. Beyond that it
//! draws on the surplus, up to a limit that falls as the surplus does.

use alloc::vec::Vec;
use zerocopy::FromZeros;

/// The bytes of data in a buffer.
pub const BUFFER_BYTES: usize = 512;
/// The buffers set aside for each chain.
pub const RESERVED: usize = 2;
/// The most buffers in one chain.
const MOST: usize = 32;

/// A buffer of the pool. It is all zeros when added to a chain.
#[derive(Debug, FromZeros)]
#[repr(C)]
pub struct Buffer {
    next: u16,
    /// How much of `data` is in use, or whatever else the chain's owner wants to note.
    pub used: u16,
    /// The data.
    pub data: [u8; BUFFER_BYTES],
}

/// Buffers in order.
#[derive(Debug, Default)]
pub struct Chain {
    first: u16,
    last: u16,
    length: u16,
}

impl Chain {
    /// How many buffers it has.
    pub fn length(&self) -> usize {
        self.length.into()
    }
}

/// The pool.
#[derive(Debug)]
pub struct Bpool {
    buffers: Vec<Buffer>,
    free: Vec<u16>,
    /// The free buffers that are not set aside for any chain.
    surplus: usize,
    /// The most that have been in use at once.
    pub most_used: usize,
    /// How often a chain's limit has held up output.
    pub refusals: u32,
}

impl Bpool {
    /// A pool of `buffers`, or of as many more as `chains` chains need.
    pub fn new(buffers: usize, chains: usize) -> Self {
        let count = buffers.max(chains * RESERVED).min(u16::MAX.into());
        Self {
            buffers: Buffer::new_vec_zeroed(count).expect("storage for the buffer pool"),
            free: (0..count as u16).rev().collect(),
            surplus: count - chains * RESERVED,
            most_used: 0,
            refusals: 0,
        }
    }

    /// How many buffers there are.
    pub fn size(&self) -> usize {
        self.buffers.len()
    }

    /// Where they are.
    pub fn addresses(&self) -> core::ops::Range<u32> {
        let pointers = self.buffers.as_ptr_range();
        pointers.start.addr() as u32..pointers.end.addr() as u32
    }

    /// Clears every buffer, for a dump.
    pub fn wipe(&mut self) {
        self.buffers.iter_mut().for_each(|buffer| buffer.data.zero());
    }

    /// How many buffers are in no chain.
    pub fn free(&self) -> usize {
        self.free.len()
    }

    /// Whether `chain` may have `more` buffers.
    pub fn allows(&self, chain: &Chain, more: usize) -> bool {
        chain.length() + more <= MOST.min(RESERVED + self.surplus / 4)
    }

    /// Adds a buffer to the end of `chain`, which [`Bpool::allows`] it.
    pub fn push(&mut self, chain: &mut Chain) -> &mut Buffer {
        let id = self.free.pop().expect("an allowed buffer");
        self.most_used = self.most_used.max(self.buffers.len() - self.free.len());
        match chain.length {
            0 => chain.first = id,
            _ => self.buffers[usize::from(chain.last)].next = id,
        }
        (chain.last, chain.length) = (id, chain.length + 1);
        self.surplus -= usize::from(chain.length() > RESERVED);
        &mut self.buffers[usize::from(id)]
    }

    /// Frees the first buffer of `chain`, if it has any. Passwords pass through, so it is wiped.
    pub fn pop(&mut self, chain: &mut Chain) {
        let Some(length) = chain.length.checked_sub(1) else { return };
        let buffer = &mut self.buffers[usize::from(chain.first)];
        self.surplus += usize::from(chain.length() > RESERVED);
        self.free.push(chain.first);
        (chain.first, chain.length) = (buffer.next, length);
        buffer.zero();
    }

    /// The `n`th buffer of `chain`, from 0.
    pub fn nth(&mut self, chain: &Chain, n: usize) -> Option<&mut Buffer> {
        let id = match chain.length().checked_sub(n + 1)? {
            0 => chain.last,
            _ => (0..n).fold(chain.first, |id, _| self.buffers[usize::from(id)].next),
        };
        Some(&mut self.buffers[usize::from(id)])
    }

    /// The last buffer of `chain`.
    pub fn last(&mut self, chain: &Chain) -> Option<&mut Buffer> {
        self.nth(chain, chain.length().checked_sub(1)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(pool: &mut Bpool, chain: &mut Chain) -> usize {
        while pool.allows(chain, 1) {
            let n = chain.length() as u16;
            pool.push(chain).used = n;
        }
        chain.length()
    }

    #[test]
    fn floods_get_less_and_less_but_never_nothing() {
        let mut pool = Bpool::new(200, 20);
        let mut chains: [Chain; 20] = Default::default();
        let lengths: Vec<usize> = chains.iter_mut().map(|chain| fill(&mut pool, chain)).collect();
        assert_eq!((lengths[0], lengths[1]), (32, 28));
        assert!(lengths.is_sorted_by(|a, b| a >= b) && lengths[19] == RESERVED, "{lengths:?}");
        for chain in &mut chains {
            for n in 0..chain.length {
                assert_eq!(pool.nth(chain, 0).unwrap().used, n);
                pool.pop(chain);
            }
        }
        assert_eq!((pool.free(), pool.surplus), (200, 160));
    }
}
