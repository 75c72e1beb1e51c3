//! Main storage: bytes, a key for each 2K block, and the instructions decoded from those bytes.
//!
//! Addresses here are absolute. Every store, whoever makes it, first forgets the decoded
//! instructions that it overwrites, so the CPU never runs stale code.

pub(crate) mod code;

use std::ops::Range;

use zerocopy::FromZeros;

use code::CodeCache;

/// The number of 24-bit addresses.
pub(crate) const ADDRESS_SPACE: usize = 1 << 24;
/// The bytes that one storage key protects.
pub(crate) const BLOCK: u32 = 2048;
/// The number of blocks that 24 bits address.
pub(crate) const BLOCKS: usize = ADDRESS_SPACE / BLOCK as usize;

/// Spare bytes after the last, so that an operand at any address needs no second bounds check.
const OVERHANG: usize = 2 * BLOCK as usize;

/// A storage key, laid out as ISK and SSK have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromZeros)]
pub(crate) struct Key(pub u8);

impl Key {
    pub const FETCH_PROTECTED: u8 = 8;
    pub const REFERENCED: u8 = 4;
    pub const CHANGED: u8 = 2;

    pub fn has(self, bit: u8) -> bool {
        self.0 & bit != 0
    }

    pub fn allows(self, access_key: u8, access: Access) -> bool {
        access_key == 0
            || access_key == self.0 >> 4
            || access == Access::Fetch && !self.has(Key::FETCH_PROTECTED)
    }
}

/// The two kinds of reference to storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Fetch,
    Store,
}

/// Why a channel's reference to storage stopped short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The address is beyond the end of storage.
    Addressing,
    /// The storage key does not allow the reference.
    Protection,
}

/// A transfer that stopped short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refused {
    /// What stopped it.
    pub cause: Cause,
    /// The bytes moved before that.
    pub done: usize,
}

/// All that [`Storage`] holds, in one allocation: the CPU reaches any part from one pointer.
///
/// It always has room for 16M. The host provides pages only as they are touched.
#[derive(FromZeros)]
#[repr(C, align(16))]
pub(crate) struct Memory {
    pub bytes: [u8; ADDRESS_SPACE + OVERHANG],
    pub code: CodeCache,
    keys: [Key; BLOCKS],
    size: u32,
}

impl Memory {
    /// The key of the block that holds `address`, if storage reaches that far.
    #[inline]
    pub fn key(&self, address: u32) -> Option<Key> {
        (address < self.size).then(|| self.keys[block_of(address)])
    }

    pub fn set_key(&mut self, address: u32, key: Key) {
        self.keys[block_of(address)] = key;
    }

    #[inline]
    pub fn note_fetch(&mut self, address: u32) {
        self.keys[block_of(address)].0 |= Key::REFERENCED;
    }

    /// Must precede a store of `length` bytes, all in one block.
    #[inline]
    pub fn note_store(&mut self, address: u32, length: u32) {
        self.keys[block_of(address)].0 |= Key::REFERENCED | Key::CHANGED;
        self.code.forget(address, length);
    }

    /// The bytes at `address`, with no check and no record.
    #[inline(always)]
    pub fn read<const N: usize>(&self, address: u32) -> [u8; N] {
        let mut value = [0; N];
        value.copy_from_slice(&self.bytes[address as usize..address as usize + N]);
        value
    }

    /// Stores within one block, whatever its key.
    #[inline]
    pub fn write(&mut self, address: u32, bytes: &[u8]) {
        self.note_store(address, bytes.len() as u32);
        self.bytes[address as usize..][..bytes.len()].copy_from_slice(bytes);
    }
}

/// The number of the block that holds a 24-bit address. Higher bits are ignored.
#[inline(always)]
pub(crate) fn block_of(address: u32) -> usize {
    (address / BLOCK) as usize % BLOCKS
}

/// The bytes from `address` to the end of its block.
#[inline(always)]
pub(crate) fn rest_of_block(address: u32) -> u32 {
    BLOCK - address % BLOCK
}

/// Main storage, as the channels and the operator see it.
pub struct Storage {
    pub(crate) memory: Box<Memory>,
}

impl Storage {
    /// Cleared storage of `size` bytes, brought to a multiple of 2K between 4K and 16M.
    pub fn new(size: u32) -> Storage {
        let mut memory = Memory::new_box_zeroed().expect("the host has no room for main storage");
        memory.size = size.clamp(2 * BLOCK, ADDRESS_SPACE as u32) / BLOCK * BLOCK;
        Storage { memory }
    }

    /// The size in bytes.
    pub fn size(&self) -> u32 {
        self.memory.size
    }

    /// Sets all bytes and keys to zero. The CPU must be reset before it runs again.
    pub fn clear(&mut self) {
        *self = Storage::new(self.size());
    }

    /// The key of the block that holds `address`, as ISK would give it in EC mode.
    pub fn key(&self, address: u32) -> Option<u8> {
        self.memory.key(address).map(|key| key.0)
    }

    /// The bytes at `address`, whatever their keys, or `None` if any is outside storage.
    pub fn peek(&self, address: u32, length: usize) -> Option<&[u8]> {
        let installed = &self.memory.bytes[..self.size() as usize];
        installed.get(address as usize..)?.get(..length)
    }

    /// Stores whatever the keys, or stores nothing if any byte would be outside storage.
    pub fn poke(&mut self, address: u32, bytes: &[u8]) -> Option<()> {
        self.peek(address, bytes.len())?;
        self.store(0, address, bytes).ok()
    }

    /// Fetches as a channel does, under a protection key of 0 to 15.
    pub fn fetch(&mut self, key: u8, address: u32, into: &mut [u8]) -> Result<(), Refused> {
        self.each_block(key, Access::Fetch, address, into.len(), |memory, at, part| {
            memory.note_fetch(at);
            into[part.clone()].copy_from_slice(&memory.bytes[at as usize..][..part.len()]);
        })
    }

    /// Stores as a channel does, under a protection key of 0 to 15.
    pub fn store(&mut self, key: u8, address: u32, from: &[u8]) -> Result<(), Refused> {
        self.each_block(key, Access::Store, address, from.len(), |memory, at, part| {
            memory.write(at, &from[part]);
        })
    }

    fn each_block(
        &mut self,
        key: u8,
        access: Access,
        address: u32,
        length: usize,
        mut transfer: impl FnMut(&mut Memory, u32, Range<usize>),
    ) -> Result<(), Refused> {
        let mut done = 0;
        while done < length {
            let at = address + done as u32;
            let refused = |cause: Cause| Refused { cause, done };
            let lock = self.memory.key(at).ok_or(refused(Cause::Addressing))?;
            if !lock.allows(key, access) {
                return Err(refused(Cause::Protection));
            }
            let end = length.min(done + rest_of_block(at) as usize);
            transfer(&mut self.memory, at, done..end);
            done = end;
        }
        Ok(())
    }
}
