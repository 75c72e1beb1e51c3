//! The interpreter's instructions, as functions that compiled code calls.
//!
//! A helper takes the instruction's fields and its address. It returns `false` if the unit may go
//! on to its next instruction. Otherwise it has set the PSW, and any trap in [`State::trap`].

use s370_isa::Op;

use crate::cpu::access::Core;
use crate::cpu::exception::{Done, Flow, Trap};
use crate::cpu::instructions::{for_each_number, ordinary};
use crate::cpu::psw::ADDRESS_MASK;
use crate::cpu::state::State;
use crate::cpu::threaded::OVERFLOW_MASK;
use crate::storage::Memory;
use crate::storage::code::{SHEET_SLOTS, Slot};

pub(super) type Helper = extern "C" fn(&mut State, &mut Memory, u64, u32) -> bool;

/// The helper for an ordinary instruction that is not a branch.
pub(super) fn for_op(op: Op) -> Helper {
    static HELPERS: [[Helper; 16]; 16] = for_each_number!(helper);
    HELPERS.as_flattened()[op as usize]
}

/// The helper for such an instruction, other than EX, when it has missed.
pub(super) fn after_miss(op: Op) -> Helper {
    static HELPERS: [[Helper; 16]; 16] = for_each_number!(carefully);
    HELPERS.as_flattened()[op as usize]
}

/// A slot's fields, as a helper takes them.
pub(super) fn packed(slot: Slot) -> u64 {
    let bytes: u32 = u32::from_le_bytes([0, slot.r1, slot.r2, slot.base]);
    u64::from(bytes) | u64::from(slot.displacement) << 32 | u64::from(slot.extra) << 48
}

#[inline(always)]
fn unpacked(fields: u64) -> Slot {
    let [handler, r1, r2, base, ..] = fields.to_le_bytes();
    Slot {
        handler,
        r1,
        r2,
        base,
        displacement: (fields >> 32) as u16,
        extra: (fields >> 48) as u16,
    }
}

extern "C" fn helper<const NUMBER: u8>(
    cpu: &mut State,
    memory: &mut Memory,
    fields: u64,
    address: u32,
) -> bool {
    let op: Op = match const { ordinary(NUMBER as usize) } {
        Some(op) => op,
        None => return trapped(cpu, Trap::Miss, address, 0),
    };
    let (slot, length): (Slot, u8) = (unpacked(fields), op.length() as u8);
    // These may store with the careful path's powers, branch, or change the program mask.
    if matches!(op, Op::EX | Op::MVCL | Op::MC | Op::SPM) {
        return warily(
            cpu,
            memory,
            address,
            length,
            #[inline(always)]
            |core| {
                core.cpu.pass(address, length);
                core.execute(op, slot)
            },
        );
    }
    match (Core::<true> { cpu, memory }).execute(op, slot) {
        Ok(_) => false,
        Err(Trap::Miss) => carefully::<NUMBER>(cpu, memory, fields, address),
        Err(trap) => trapped(cpu, trap, address, length),
    }
}

#[inline(never)]
extern "C" fn carefully<const NUMBER: u8>(
    cpu: &mut State,
    memory: &mut Memory,
    fields: u64,
    address: u32,
) -> bool {
    let op: Op = match const { ordinary(NUMBER as usize) } {
        Some(op) => op,
        None => return trapped(cpu, Trap::Miss, address, 0),
    };
    let sheet: usize = cpu.tlb.sheet(address);
    let must_leave: bool = warily(cpu, memory, address, op.length() as u8, |mut core| {
        core.cpu.pass(address, op.length() as u8);
        core.careful().execute_any(op, unpacked(fields))
    });
    // The unit's own page may have been translated afresh, and to another frame.
    must_leave || cpu.tlb.sheet(address) != sheet
}

/// The helper for whatever instruction is at `address`, which is expected to have `length` bytes.
pub(super) extern "C" fn fetched(
    cpu: &mut State,
    memory: &mut Memory,
    length: u64,
    address: u32,
) -> bool {
    warily(cpu, memory, address, length as u8, |core| core.execute_at(address))
}

/// Executes what may make the unit wrong. `execute` points the PSW past the instruction.
#[inline(always)]
fn warily(
    cpu: &mut State,
    memory: &mut Memory,
    address: u32,
    length: u8,
    execute: impl FnOnce(Core<'_, true>) -> Done<Flow>,
) -> bool {
    let was_off: bool = cpu.program_mask & OVERFLOW_MASK == 0;
    memory.code.has_closed = false;
    match execute(Core { cpu, memory }) {
        Ok(Flow::Branch(target)) => {
            cpu.address = target & ADDRESS_MASK;
            true
        }
        Ok(_) => {
            memory.code.has_closed
                || was_off
                    && cpu.program_mask & OVERFLOW_MASK != 0
                    && !heeds_mask(cpu, memory, address)
                || cpu.length != length
        }
        Err(trap) => trapped(cpu, trap, address, cpu.length),
    }
}

/// Whether the unit that is running at `address` looks at the overflow mask.
fn heeds_mask(cpu: &State, memory: &Memory, address: u32) -> bool {
    let tag: Option<&u32> = memory.code.tags.get(cpu.tlb.sheet(address) / SHEET_SLOTS);
    tag.is_some_and(|tag| tag & u32::from(OVERFLOW_MASK) != 0)
}

#[cold]
#[inline(never)]
fn trapped(cpu: &mut State, trap: Trap, address: u32, length: u8) -> bool {
    cpu.stop_for(trap, address, length);
    cpu.trap = Some(trap);
    true
}
