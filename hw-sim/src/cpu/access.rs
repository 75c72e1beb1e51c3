//! How an instruction reaches registers and storage.
//!
//! Each instruction is written once, as a method of [`Core`], and compiled twice. The *careful*
//! form does everything. The *quick* form handles only operands that are in the TLB, lie in one
//! piece and overwrite no decoded instruction; for any other it returns [`Trap::Miss`], and the
//! careful form starts again. So an instruction locates all its operands before it changes
//! anything, which is also what nullification and suppression require.
//!
//! MVCL, CLCL, MC, the subject of EX and whatever [`Core::execute_at`] fetches may turn from the quick
//! form to the careful one by themselves. Whoever calls them must expect new TLB entries, page faults and stores into code.

use super::dat::{self, Fault, Translation};
use super::exception::{Done, Exception, Trap, require};
use super::psw::ADDRESS_MASK;
use super::state::{State, prefixed};
use crate::storage::code::Slot;
use crate::storage::{ADDRESS_SPACE, Access, BLOCK, Key, Memory, rest_of_block};

/// In control register 0: logical addresses below [`LOW_ADDRESSES`] may not be stored into.
pub(super) const LOW_ADDRESS_PROTECTION: u32 = 0x1000_0000;
const LOW_ADDRESSES: u32 = 512;

/// The CPU at work on storage.
pub(super) struct Core<'a, const QUICK: bool> {
    pub cpu: &'a mut State,
    pub memory: &'a mut Memory,
}

/// The form of [`Core`] that never misses.
pub(super) type Careful<'a> = Core<'a, false>;

/// Where an operand of at most 2K lies in absolute storage, with access to it granted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    logical: u32,
    pub length: u32,
    start: u32,
    /// If it runs into a second block: the bytes in the first, and the address of the rest.
    split: Option<(u32, u32)>,
}

impl Operand {
    /// The place in [`Memory::bytes`] of the byte at `offset`.
    #[inline(always)]
    pub fn at(&self, offset: u32) -> usize {
        match self.split {
            Some((head, rest)) if offset >= head => (rest + offset - head) as usize,
            _ => self.start as usize + (offset % BLOCK) as usize,
        }
    }

    /// How many of the bytes from `offset` on lie together.
    #[inline(always)]
    pub fn run_from(&self, offset: u32) -> u32 {
        match self.split {
            Some((head, _)) if offset < head => head - offset,
            _ => self.length - offset,
        }
    }

    /// `length` bytes that lie together from `offset` on.
    #[inline(always)]
    pub fn piece(&self, offset: u32, length: u32) -> Operand {
        let logical: u32 = self.logical.wrapping_add(offset);
        Operand { logical, length, start: self.at(offset) as u32, split: None }
    }

    /// How many of `length` bytes from `offset` are in its first block, unless that is all or none.
    #[inline(always)]
    fn split_within(&self, offset: u32, length: usize) -> Option<usize> {
        let before: usize = self.split?.0.checked_sub(offset)? as usize;
        (1..length).contains(&before).then_some(before)
    }
}

impl<const QUICK: bool> Core<'_, QUICK> {
    #[inline(always)]
    pub fn get(&self, register: u8) -> u32 {
        self.cpu.general[usize::from(register)]
    }

    #[inline(always)]
    pub fn set(&mut self, register: u8, value: u32) {
        self.cpu.general[usize::from(register)] = value;
        if !QUICK {
            self.cpu.events.note_register(register);
        }
    }

    #[inline(always)]
    pub fn set_code(&mut self, condition_code: u8) {
        self.cpu.condition_code = condition_code;
    }

    /// Recognises `exception` if the program mask enables it.
    #[inline(always)]
    pub fn signal(&self, exception: Exception) -> Done {
        require(!exception.is_enabled_by(self.cpu.program_mask), exception)
    }

    /// The first or only `D(B)`. Like the next two, it leaves rubbish above the 24 bits.
    #[inline(always)]
    pub fn based(&self, slot: Slot) -> u32 {
        self.get(slot.base).wrapping_add(slot.displacement.into())
    }

    /// `D2(X2,B2)`.
    #[inline(always)]
    pub fn indexed(&self, slot: Slot) -> u32 {
        self.based(slot).wrapping_add(self.get(slot.r2))
    }

    /// `D2(B2)` of a storage-to-storage instruction.
    #[inline(always)]
    pub fn second(&self, slot: Slot) -> u32 {
        self.get(slot.r2).wrapping_add(slot.extra.into())
    }

    #[inline(always)]
    pub fn careful(&mut self) -> Careful<'_> {
        Core { cpu: self.cpu, memory: self.memory }
    }

    #[inline(always)]
    pub fn quick(&mut self) -> Core<'_, true> {
        Core { cpu: self.cpu, memory: self.memory }
    }

    /// The absolute address of the byte at a logical address.
    #[inline(always)]
    pub fn locate(&mut self, address: u32, access: Access) -> Done<u32> {
        let absolute = self.cpu.tlb.frame(address, access) | (address % BLOCK);
        if (absolute as usize) < ADDRESS_SPACE {
            Ok(absolute)
        } else if QUICK {
            std::hint::cold_path();
            Err(Trap::Miss)
        } else {
            self.careful().resolve(address & ADDRESS_MASK, access)
        }
    }

    /// Locates `length` bytes, from 1 to 2K. To store into them, call [`Core::alter`] first.
    #[inline(always)]
    pub fn operand(&mut self, address: u32, length: u32, access: Access) -> Done<Operand> {
        let start = self.locate(address, access)?;
        let mut split = None;
        if address % BLOCK > BLOCK - length {
            std::hint::cold_path();
            let head = rest_of_block(address);
            let rest = self.locate(address.wrapping_add(head), access)?;
            if !QUICK {
                split = Some((head, rest));
            } else if rest != start + head {
                return Err(Trap::Miss);
            }
        }
        if QUICK && access == Access::Store && self.memory.code.depends_on(start, length) {
            std::hint::cold_path();
            return Err(Trap::Miss);
        }
        Ok(Operand { logical: address, length, start, split })
    }

    /// Records that an operand is about to be stored into. The quick form has nothing to record.
    #[inline(always)]
    pub fn alter(&mut self, operand: &Operand) {
        if QUICK {
            return;
        }
        self.cpu.events.note_store(operand.logical, operand.length);
        match operand.split {
            None => self.memory.note_store(operand.start, operand.length),
            Some((head, rest)) => {
                self.memory.note_store(operand.start, head);
                self.memory.note_store(rest, operand.length - head);
            }
        }
    }

    #[inline(always)]
    pub fn byte(&self, operand: &Operand, offset: u32) -> u8 {
        self.memory.bytes[operand.at(offset)]
    }

    #[inline(always)]
    pub fn set_byte(&mut self, operand: &Operand, offset: u32, value: u8) {
        self.memory.bytes[operand.at(offset)] = value;
    }

    /// `N` bytes from `offset` on. Any beyond the operand's end are rubbish.
    #[inline(always)]
    pub fn read<const N: usize>(&self, operand: &Operand, offset: u32) -> [u8; N] {
        let from = |offset: u32| -> [u8; N] { self.memory.read(operand.at(offset) as u32) };
        let Some(before) = operand.split_within(offset, N) else { return from(offset) };
        let mut both: [[u8; N]; 2] = [from(offset); 2];
        both.as_flattened_mut()[before..][..N].copy_from_slice(&from(offset + before as u32));
        both[0]
    }

    /// Stores from `offset` on, in an operand that [`Core::alter`] has seen.
    #[inline(always)]
    pub fn write(&mut self, operand: &Operand, offset: u32, bytes: &[u8]) {
        let storage: &mut [u8] = &mut self.memory.bytes;
        let Some(before) = operand.split_within(offset, bytes.len()) else {
            return storage[operand.at(offset)..][..bytes.len()].copy_from_slice(bytes);
        };
        let (head, rest): (&[u8], &[u8]) = bytes.split_at(before);
        storage[operand.at(offset)..][..before].copy_from_slice(head);
        storage[operand.at(offset + before as u32)..][..rest.len()].copy_from_slice(rest);
    }

    /// Stores up to eight bytes, as far as an operand in one piece goes, and gives those that it has
    /// stored. What lies beyond is written back unchanged, which spares the host a guess at the length.
    #[inline(always)]
    pub fn write_up_to_end(&mut self, operand: &Operand, offset: u32, bytes: [u8; 8]) -> u64 {
        let within: u64 = u64::MAX >> (8 * 8_u32.saturating_sub(operand.length - offset));
        let (old, new) =
            (u64::from_le_bytes(self.read(operand, offset)), u64::from_le_bytes(bytes));
        self.write(operand, offset, &(old & !within | new & within).to_le_bytes());
        new & within
    }

    #[inline(always)]
    pub fn fetch<const N: usize>(&mut self, address: u32) -> Done<[u8; N]> {
        let operand = self.operand(address, N as u32, Access::Fetch)?;
        Ok(self.read(&operand, 0))
    }

    #[inline(always)]
    pub fn store<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> Done {
        let operand = self.operand(address, N as u32, Access::Store)?;
        self.alter(&operand);
        self.write(&operand, 0, &bytes);
        Ok(())
    }

    #[inline(always)]
    pub fn fetch_byte(&mut self, address: u32) -> Done<u8> {
        self.fetch(address).map(u8::from_be_bytes)
    }

    #[inline(always)]
    pub fn fetch_word(&mut self, address: u32) -> Done<u32> {
        self.fetch(address).map(u32::from_be_bytes)
    }

    #[inline(always)]
    pub fn fetch_doubleword(&mut self, address: u32) -> Done<u64> {
        self.fetch(address).map(u64::from_be_bytes)
    }
}

impl Careful<'_> {
    /// Walks the tables for a 24-bit virtual address.
    pub fn translate(&mut self, address: u32) -> Result<Translation, Fault> {
        dat::translate(&self.cpu.control, address, |real| {
            let absolute = self.cpu.absolute(real);
            self.memory.key(absolute)?;
            self.memory.note_fetch(absolute);
            Some(u32::from_be_bytes(self.memory.read(absolute)))
        })
    }

    /// Leaves in the TLB only what the segment and page tables now say.
    #[inline(never)]
    pub fn purge_translations(&mut self) {
        let (State { tlb, control, prefix, instructions, .. }, memory) =
            (&mut *self.cpu, &*self.memory);
        let word = |real: u32| {
            let absolute: u32 = prefixed(real, *prefix);
            memory.key(absolute).map(|_| u32::from_be_bytes(memory.read(absolute)))
        };
        tlb.purge_translations(*instructions, |entry| {
            dat::translate(control, entry.address, word).is_ok_and(
                |Translation { real, protected }| {
                    prefixed(real, *prefix) == entry.frame && !(protected && entry.may_store)
                },
            )
        });
    }

    /// Whether low-address protection forbids a store at this address.
    pub fn is_guarded(&self, address: u32) -> bool {
        address < LOW_ADDRESSES && self.cpu.control[0] & LOW_ADDRESS_PROTECTION != 0
    }

    /// Does all that a TLB entry stands for, and makes the entry.
    #[inline(never)]
    fn resolve(mut self, address: u32, access: Access) -> Done<u32> {
        let Translation { real, protected } = if self.cpu.modes.translates() {
            self.translate(address).map_err(|fault| {
                self.cpu.untranslated = address;
                fault.exception()
            })?
        } else {
            Translation { real: address, protected: false }
        };
        let absolute = self.cpu.absolute(real);
        let lock = self.memory.key(absolute).ok_or(Exception::Addressing)?;
        let key = self.cpu.modes.key();
        let may_store = lock.allows(key, Access::Store) && !protected;
        let allowed = match access {
            Access::Fetch => lock.allows(key, access),
            Access::Store => may_store && !self.is_guarded(address),
        };
        require(allowed, Exception::Protection)?;

        // The change bit waits for the store itself, which a later exception may yet prevent.
        self.memory.note_fetch(absolute);
        let stores_freely =
            may_store && lock.has(Key::CHANGED) && !self.is_guarded(address / BLOCK * BLOCK);
        self.cpu.tlb.enter(address, absolute / BLOCK * BLOCK, stores_freely);
        Ok(absolute)
    }
}
