//! Addresses, and operands that lie in one block of the TLB.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::{ANYWHERE, Emitter};
use crate::cpu::state::NO_REGISTER;
use crate::cpu::tlb::Tables;
use crate::storage::code::{CodeCache, Slot};
use crate::storage::{Access, BLOCK, BLOCKS, Memory};

const BYTES: usize = offset_of!(Memory, bytes);
const MARKS: usize = offset_of!(Memory, code) + CodeCache::MARKS;

/// An operand to which access has been granted: [`Emitter::memory`] plus its absolute address.
#[derive(Clone, Copy)]
pub(super) struct Operand(pub Value);

/// The widest type that fits in `length` bytes, and offsets at which it covers them all. The last
/// piece may overlap the one before.
pub(super) fn pieces(length: u32) -> (Type, impl Iterator<Item = u32>) {
    let kind: Type =
        [I8X16, I64, I32, I16].into_iter().find(|kind| kind.bytes() <= length).unwrap_or(I8);
    (
        kind,
        (0..length)
            .step_by(kind.bytes() as usize)
            .map(move |offset| offset.min(length - kind.bytes())),
    )
}

impl Emitter<'_> {
    /// An address, with rubbish above its 24 bits.
    fn address(&mut self, registers: &[u8], displacement: u16) -> Value {
        let terms: Vec<Value> = registers
            .iter()
            .filter(|&&register| register != NO_REGISTER)
            .map(|&register| self.get(register))
            .collect();
        match terms.into_iter().reduce(|a, b| self.ins().iadd(a, b)) {
            None => self.constant(I32, displacement),
            Some(sum) if displacement == 0 => sum,
            Some(sum) => self.ins().iadd_imm_u(sum, i64::from(displacement)),
        }
    }

    /// The first or only `D(B)`.
    pub(super) fn based(&mut self, slot: Slot) -> Value {
        self.address(&[slot.base], slot.displacement)
    }

    /// `D2(X2,B2)`.
    pub(super) fn indexed(&mut self, slot: Slot) -> Value {
        self.address(&[slot.base, slot.r2], slot.displacement)
    }

    /// `D2(B2)` of a storage-to-storage instruction.
    pub(super) fn second(&mut self, slot: Slot) -> Value {
        self.address(&[slot.r2], slot.extra)
    }

    /// Locates `length` bytes. It misses unless they lie in one block that is in the TLB and, for
    /// a store, none of them is marked.
    pub(super) fn operand(&mut self, address: Value, length: u32, access: Access) -> Operand {
        // The block's number, times the size of an entry.
        let entry: Value = self.ins().ushr_imm_u(address, i64::from(BLOCK.ilog2() - 2));
        let entry: Value = self.ins().band_imm_u(entry, 4 * (BLOCKS as i64 - 1));
        let entry: Value = self.offset_by(self.tables, entry);
        let frame: Value = self.ins().load(I32, ANYWHERE, entry, Tables::offset(access) as i32);
        let offset: Value = self.ins().band_imm_u(address, i64::from(BLOCK - 1));
        // An absent entry is negative, and so is the room after an operand that leaves its block.
        let mut trouble: Value = frame;
        if length > 1 {
            let last: Value = self.constant(I32, BLOCK - length);
            let room: Value = self.ins().isub(last, offset);
            trouble = self.ins().bor(room, frame);
        }
        let is_troubled: Value = self.ins().icmp_imm_s(IntCC::SignedLessThan, trouble, 0);
        self.miss_if(is_troubled);
        let absolute: Value = self.ins().bor(frame, offset);
        let start: Value = self.offset_by(self.memory, absolute);
        if access == Access::Store {
            let (kind, offsets) = pieces(length);
            let marks: Vec<Value> = offsets
                .map(|offset| {
                    self.ins().load(kind, ANYWHERE, start, (MARKS as u32 + offset) as i32)
                })
                .collect();
            let is_marked: Value = self.any(marks);
            self.miss_if(is_marked);
        }
        Operand(start)
    }

    /// An integer that is zero only if all the pieces are.
    pub(super) fn any(&mut self, pieces: Vec<Value>) -> Value {
        let all: Value =
            pieces.into_iter().reduce(|a, b| self.ins().bor(a, b)).expect("an operand has a byte");
        if self.type_of(all).is_vector() { self.ins().vany_true(all) } else { all }
    }

    /// Bytes of an operand, in no particular order.
    pub(super) fn read_piece(&mut self, operand: Operand, offset: u32, kind: Type) -> Value {
        self.ins().load(kind, ANYWHERE, operand.0, (BYTES as u32 + offset) as i32)
    }

    pub(super) fn write_piece(&mut self, operand: Operand, offset: u32, piece: Value) {
        self.ins().store(ANYWHERE, piece, operand.0, (BYTES as u32 + offset) as i32);
    }

    /// From the guest's order of bytes to the host's, or back.
    fn swapped(&mut self, value: Value) -> Value {
        if self.type_of(value) == I8 { value } else { self.ins().bswap(value) }
    }

    /// A number in an operand. Any bytes beyond the operand's end are rubbish.
    pub(super) fn read(&mut self, operand: Operand, offset: u32, kind: Type) -> Value {
        let piece: Value = self.read_piece(operand, offset, kind);
        self.swapped(piece)
    }

    pub(super) fn write(&mut self, operand: Operand, offset: u32, number: Value) {
        let piece: Value = self.swapped(number);
        self.write_piece(operand, offset, piece);
    }

    pub(super) fn fetch(&mut self, address: Value, kind: Type) -> Value {
        let operand: Operand = self.operand(address, kind.bytes(), Access::Fetch);
        self.read(operand, 0, kind)
    }

    /// The operand of an RX instruction.
    pub(super) fn fetch_indexed(&mut self, slot: Slot, kind: Type) -> Value {
        let address: Value = self.indexed(slot);
        self.fetch(address, kind)
    }

    pub(super) fn store(&mut self, address: Value, number: Value) {
        let operand: Operand = self.operand(address, self.type_of(number).bytes(), Access::Store);
        self.write(operand, 0, number);
    }
}
