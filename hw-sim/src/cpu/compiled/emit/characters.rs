//! Storage-to-storage instructions, in the widest pieces that their length allows.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use s370_isa::Op;

use super::Emitter;
use super::condition::Code;
use super::storage::{Operand, pieces};
use crate::storage::Access;
use crate::storage::code::Slot;

/// A longer CLC is better done by a loop that stops at the first difference.
const LONGEST_COMPARISON: u32 = 32;

impl Emitter<'_> {
    /// Writes the instruction if it is one of these, and says whether it is.
    pub(super) fn characters(&mut self, op: Op, slot: Slot) -> bool {
        let length: u32 = u32::from(slot.r1) + 1;
        // How far the target is ahead of the source, where that is known.
        let lead: Option<u32> = (slot.base == slot.r2)
            .then(|| u32::from(slot.displacement).wrapping_sub(slot.extra.into()));
        match (op, lead) {
            (Op::CLC, _) if length <= LONGEST_COMPARISON => {
                self.with_detour(op, slot, |this| this.compare_characters(slot, length))
            }
            (Op::XC, Some(0)) | (Op::MVC, Some(1)) => {
                self.with_detour(op, slot, |this| this.fill(op, slot, length))
            }
            (_, Some(lead)) if (1..length).contains(&lead) => return false,
            (Op::MVC | Op::NC | Op::OC | Op::XC, _) => {
                self.with_detour(op, slot, |this| this.transfer(op, slot, length))
            }
            _ => return false,
        }
        true
    }

    fn fields(&mut self, slot: Slot, length: u32, access: Access) -> [Operand; 2] {
        let (first, second): (Value, Value) = (self.based(slot), self.second(slot));
        [self.operand(first, length, access), self.operand(second, length, Access::Fetch)]
    }

    /// An XC of a field with itself, or an MVC that spreads the byte before the field.
    fn fill(&mut self, op: Op, slot: Slot, length: u32) {
        let address: Value = self.based(slot);
        let target: Operand = self.operand(address, length, Access::Store);
        let byte: Value = if op == Op::XC {
            self.set_code(Code::Fixed(0));
            self.constant(I8, 0)
        } else {
            let address: Value = self.second(slot);
            self.fetch(address, I8)
        };
        let (kind, offsets) = pieces(length);
        let piece: Value = match kind {
            I8 => byte,
            _ if kind.is_vector() => self.ins().splat(kind, byte),
            _ => {
                let wide: Value = self.ins().uextend(kind, byte);
                self.ins().imul_imm_u(wide, 0x0101_0101_0101_0101)
            }
        };
        offsets.for_each(|offset| self.write_piece(target, offset, piece));
    }

    /// MVC, NC, OC and XC. They miss if a byte would be fetched after it has been stored.
    fn transfer(&mut self, op: Op, slot: Slot, length: u32) {
        let [target, source] = self.fields(slot, length, Access::Store);
        if length > 1 {
            let lead: Value = self.ins().isub(target.0, source.0);
            let gap: Value = self.ins().iadd_imm_s(lead, -1);
            let overlaps: Value =
                self.ins().icmp_imm_u(IntCC::UnsignedLessThan, gap, i64::from(length - 1));
            self.miss_if(overlaps);
        }
        let (kind, offsets) = pieces(length);
        let result = |offset: u32| {
            let moved: Value = self.read_piece(source, offset, kind);
            if op == Op::MVC {
                return (offset, moved);
            }
            let kept: Value = self.read_piece(target, offset, kind);
            (offset, self.combined(op, kept, moved))
        };
        let results: Vec<(u32, Value)> = offsets.map(result).collect();
        results.iter().for_each(|&(offset, piece)| self.write_piece(target, offset, piece));
        if op != Op::MVC {
            let any: Value = self.any(results.into_iter().map(|(_, piece)| piece).collect());
            self.set_code(Code::Nonzero(any));
        }
    }

    /// Compares the first pieces that differ, or else the last.
    fn compare_characters(&mut self, slot: Slot, length: u32) {
        let fields: [Operand; 2] = self.fields(slot, length, Access::Fetch);
        let kind: Type = if length >= 8 { I64 } else { pieces(length).0 };
        let mut offset: u32 = length - kind.bytes();
        let [mut first, mut second] = fields.map(|field| self.read(field, offset, kind));
        while offset != 0 {
            offset = offset.saturating_sub(kind.bytes());
            let [a, b] = fields.map(|field| self.read(field, offset, kind));
            let differ: Value = self.ins().icmp(IntCC::NotEqual, a, b);
            (first, second) =
                (self.ins().select(differ, a, first), self.ins().select(differ, b, second));
        }
        self.set_code(Code::Unsigned(first, second));
    }
}
