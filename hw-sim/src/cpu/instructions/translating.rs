//! TR and TRT.
//!
//! Only those entries of a table that are used, and the bytes that TRT reaches, need be accessible.
//! Programs rely on that: a table of hexadecimal digits is addressed from 240 bytes before it.

use super::characters::length;
use crate::cpu::access::{Core, Operand};
use crate::cpu::exception::Done;
use crate::cpu::psw::ADDRESS_MASK;
use crate::storage::code::Slot;
use crate::storage::{Access, rest_of_block};

const ENTRIES: u32 = 256;

impl<const QUICK: bool> Core<'_, QUICK> {
    /// All of a table, if the TLB has it in one piece. No program can tell that this was asked.
    #[inline(always)]
    fn whole_table(&mut self, address: u32) -> Option<Operand> {
        self.quick().operand(address, ENTRIES, Access::Fetch).ok()
    }

    /// The entries of a whole table for the eight bytes at `offset` in a field.
    #[inline(always)]
    fn entries(&self, field: &Operand, offset: u32, table: &Operand) -> [u8; 8] {
        let table: &[u8] = &self.memory.bytes[table.at(0)..][..ENTRIES as usize];
        let arguments: u64 = u64::from_le_bytes(self.read(field, offset));
        let mut entries: u64 = 0;
        // The compiler unrolls this, where it would call `map`.
        for shift in [0, 8, 16, 24, 32, 40, 48, 56] {
            entries |= u64::from(table[usize::from((arguments >> shift) as u8)]) << shift;
        }
        entries.to_le_bytes()
    }

    #[inline(never)]
    pub(super) fn translate_characters(mut self, slot: Slot) -> Done {
        let field: Operand = self.operand(self.based(slot), length(slot), Access::Store)?;
        let Some(table) = self.whole_table(self.second(slot)) else {
            return self.translate_sparingly(&field, self.second(slot));
        };
        self.alter(&field);
        // Eight at a time, unless the field is part of its own table.
        let (start, entries): (usize, usize) = (field.at(0), table.at(0));
        if QUICK
            && (start + field.length as usize <= entries || entries + ENTRIES as usize <= start)
        {
            for at in (0..field.length).step_by(8) {
                self.write_up_to_end(&field, at, self.entries(&field, at, &table));
            }
        } else {
            for at in 0..field.length {
                self.set_byte(&field, at, self.byte(&table, self.byte(&field, at).into()));
            }
        }
        Ok(())
    }

    /// Refers to the table only from the least entry that is used to the greatest.
    #[inline(always)]
    fn translate_sparingly(&mut self, field: &Operand, table: u32) -> Done {
        let arguments = (0..field.length).map(|at| self.byte(field, at));
        let (least, most): (u8, u8) =
            arguments.fold((u8::MAX, 0), |(low, high), byte| (low.min(byte), high.max(byte)));
        let origin: u32 = table.wrapping_add(least.into());
        let used: Operand = self.operand(origin, u32::from(most - least) + 1, Access::Fetch)?;
        self.alter(field);
        for at in 0..field.length {
            let entry: u8 = self.byte(field, at).wrapping_sub(least);
            self.set_byte(field, at, self.byte(&used, entry.into()));
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn translate_and_test(mut self, slot: Slot) -> Done {
        let (field, table, length) = (self.based(slot), self.second(slot), length(slot));
        let Some((at, function)) = self.scan(field, length, table)? else {
            self.set_code(0);
            return Ok(());
        };
        self.set(1, self.get(1) & !ADDRESS_MASK | field.wrapping_add(at) & ADDRESS_MASK);
        self.set(2, self.get(2) & !0xFF | u32::from(function));
        self.set_code(if at + 1 == length { 2 } else { 1 });
        Ok(())
    }

    /// The offset of the first byte whose table entry is not zero, and that entry.
    #[inline(always)]
    fn scan(&mut self, field: u32, length: u32, table: u32) -> Done<Option<(u32, u8)>> {
        let (whole, mut done): (Option<Operand>, u32) = (self.whole_table(table), 0);
        while done < length {
            let address: u32 = field.wrapping_add(done);
            let part: u32 = rest_of_block(address).min(length - done);
            let piece: Operand = self.operand(address, part, Access::Fetch)?.piece(0, part);
            let mut clear: u32 = 0;
            while let Some(whole) = &whole
                && clear + 8 <= part
                && self.entries(&piece, clear, whole) == [0; 8]
            {
                clear += 8;
            }
            for at in clear..part {
                let argument: u32 = self.byte(&piece, at).into();
                let function: u8 = match &whole {
                    Some(whole) => self.byte(whole, argument),
                    None => self.fetch_byte(table.wrapping_add(argument))?,
                };
                if function != 0 {
                    return Ok(Some((done + at, function)));
                }
            }
            done += part;
        }
        Ok(None)
    }
}
