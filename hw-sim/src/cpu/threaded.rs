//! The quick path: decoded instructions, each of whose handlers ends by calling the next.
//!
//! A handler takes the number of its slot and the *fuel*, the count of instructions that may
//! still be executed. The instruction address is not kept up to date: it follows from the slot
//! number when it is wanted. The compiler turns the calls into jumps; where it does not, the
//! limit on fuel bounds the stack.
//!
//! Nothing here changes the PSW's modes, the control registers or a storage key, so no
//! interruption can become enabled and no TLB entry can go stale while threaded code runs.

use std::hint::cold_path;

use s370_isa::Op;

use super::access::{Careful, Core};
use super::decode::decode;
use super::exception::{Flow, Trap};
use super::instructions::{is_ordinary, uses_psw};
use super::psw::ADDRESS_MASK;
use super::state::State;
use crate::storage::code::{SHEET_SLOTS, SLOTS};
use crate::storage::{Access, BLOCK, Memory};

/// The most fuel given at once, and so the greatest depth of calls.
const MOST_FUEL: u32 = 1024;

/// The fuel left, and the trap that stopped threaded code if one did.
type Exit = (u32, Option<Trap>);
type Handler = fn(&mut State, &mut Memory, usize, u32) -> Exit;

/// Handler numbers. That of an operation is `FIRST_OPERATION` plus its place in [`Op::ALL`].
const UNDECODED: u8 = 0;
const UNSUITABLE: u8 = 1;
const FIRST_OPERATION: u8 = 2;

macro_rules! handlers {
    ($($row:literal)*) => { [$(handlers!(@ $row 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    (@ $row:literal $($column:literal)*) => { [$(handler::<{ 16 * $row + $column }>),*] };
}

static HANDLERS: [[Handler; 16]; 16] = handlers!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

/// Executes up to `limit` instructions. After a miss, the PSW points at the one that missed.
#[inline]
pub(super) fn run(mut core: Careful<'_>, limit: u32) -> Option<Trap> {
    let address = core.cpu.address;
    let Some(at) = enter(core.cpu, address).or_else(|| core.open_sheet(address)) else {
        return Some(Trap::Miss);
    };
    let fuel = limit.min(MOST_FUEL);
    let (left, trap) = dispatch(core.cpu, core.memory, at, fuel);
    core.cpu.instructions += u64::from(fuel - left);
    trap
}

impl Careful<'_> {
    /// Gives the TLB the sheet for an instruction address, if instructions can be fetched there.
    #[cold]
    fn open_sheet(&mut self, address: u32) -> Option<usize> {
        let absolute = self.locate(address, Access::Fetch).ok()?;
        let Some(sheet) = self.memory.code.sheet(absolute) else {
            self.memory.code.free_all();
            self.cpu.tlb.purge_all();
            return None;
        };
        self.cpu.tlb.enter_sheet(address, sheet);
        enter(self.cpu, address)
    }
}

/// The slot for an instruction address, if the TLB has it. Its sheet becomes the current one.
#[inline(always)]
fn enter(cpu: &mut State, address: u32) -> Option<usize> {
    let at = cpu.tlb.sheet(address) + (address % BLOCK / 2) as usize;
    if at >= SLOTS || !address.is_multiple_of(2) {
        cold_path();
        return None;
    }
    cpu.slot_origin = address.wrapping_sub(2 * at as u32);
    Some(at)
}

/// The logical address of a slot in the current sheet, with rubbish above the 24 bits.
#[inline(always)]
fn address_of(cpu: &State, at: usize) -> u32 {
    cpu.slot_origin.wrapping_add(2 * at as u32)
}

#[inline(always)]
fn dispatch(cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    let number = memory.code.slots[at].handler;
    HANDLERS.as_flattened()[usize::from(number)](cpu, memory, at, fuel)
}

/// Pays for an instruction and goes on to the one in slot `at`.
#[inline(always)]
fn proceed(cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    match fuel.wrapping_sub(1) {
        0 => leave(cpu, address_of(cpu, at), 0),
        fuel => dispatch(cpu, memory, at, fuel),
    }
}

#[cold]
#[inline(never)]
fn leave(cpu: &mut State, address: u32, fuel: u32) -> Exit {
    cpu.address = address & ADDRESS_MASK;
    std::hint::black_box((fuel, None))
}

#[cold]
#[inline(never)]
fn trapped(cpu: &mut State, trap: Trap, at: usize, fuel: u32, length: u8) -> Exit {
    let passed = if let Trap::Program(_) = trap { length } else { 0 };
    cpu.pass(address_of(cpu, at), passed);
    std::hint::black_box((fuel - u32::from(trap != Trap::Miss), Some(trap)))
}

fn handler<const NUMBER: u8>(cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    let at = at % SLOTS;
    match const { operation(NUMBER) } {
        Some(op) => perform(op, cpu, memory, at, fuel),
        None if NUMBER == UNDECODED => {
            fill_slot(memory, at);
            dispatch(cpu, memory, at, fuel)
        }
        None => trapped(cpu, Trap::Miss, at, fuel, 0),
    }
}

const fn operation(number: u8) -> Option<Op> {
    let place = number.wrapping_sub(FIRST_OPERATION) as usize;
    if place < Op::ALL.len() && is_ordinary(Op::ALL[place]) { Some(Op::ALL[place]) } else { None }
}

#[inline(never)]
fn fill_slot(memory: &mut Memory, at: usize) {
    let text = memory.read(memory.code.address_of(at));
    let code = &mut memory.code;
    match decode(text) {
        // The slot after a sheet's last is no successor to it, so the last is never run here.
        Some((op, slot)) if at % SHEET_SLOTS + op.length() / 2 < SHEET_SLOTS => {
            code.slots[at] = slot;
            code.slots[at].handler = FIRST_OPERATION + op as u8;
            code.mark(at, op.length());
        }
        _ => {
            code.slots[at].handler = UNSUITABLE;
            code.mark(at, 2);
        }
    }
}

#[inline(always)]
fn perform(op: Op, cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    let slot = memory.code.slots[at];
    let length = op.length() as u8;
    if uses_psw(op) {
        cpu.pass(address_of(cpu, at), length);
    }
    if op == Op::BC {
        // The commonest instruction. Left to itself, the compiler would work out the target first.
        let core = Core::<true> { cpu, memory };
        return match core.is_selected(slot.r1) {
            true => branch(op, core.indexed(slot), cpu, memory, at, fuel),
            false => proceed(cpu, memory, at + 2, fuel),
        };
    }
    match (Core::<true> { cpu, memory }).execute(op, slot) {
        Ok(Flow::Branch(target)) => branch(op, target, cpu, memory, at, fuel),
        Ok(_) => proceed(cpu, memory, at + op.length() / 2, fuel),
        Err(trap) => trapped(cpu, trap, at, fuel, length),
    }
}

/// Goes on at `target` after the branch in slot `at`.
///
/// A branch with a displacement nearly always goes where it went before, and mostly stays in its
/// sheet. It keeps that slot's place, so that the host can run ahead while the address is checked.
#[inline(always)]
fn branch(op: Op, target: u32, cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    let remembers = op.length() == 4;
    if remembers {
        let before = at ^ (usize::from(memory.code.slots[at].extra) % SHEET_SLOTS);
        if (address_of(cpu, before) ^ target) & ADDRESS_MASK == 0 {
            return proceed(cpu, memory, before, fuel);
        }
    }
    let Some(next) = enter(cpu, target) else {
        return leave(cpu, target, fuel.wrapping_sub(1));
    };
    if remembers {
        memory.code.slots[at].extra = (at ^ next) as u16;
    }
    proceed(cpu, memory, next, fuel)
}
