//! Threaded code: decoded instructions, each of whose handlers ends by calling the next.
//!
//! A handler takes the number of its slot and the *fuel*, the count of instructions that may
//! still be executed. The instruction address is not kept up to date: it follows from the slot
//! number when it is wanted. The compiler turns the calls into jumps; where it does not, the
//! limit on fuel bounds the stack.

use std::hint::cold_path;

use s370_isa::{Op, instruction_length};

use super::access::Core;
use super::decode::decode;
use super::exception::{Flow, Trap};
use super::instructions::{for_each_number, ordinary, uses_psw};
use super::psw::ADDRESS_MASK;
use super::state::State;
use crate::storage::code::{CodeCache, SHEET_SLOTS, SLOTS, Slot};
use crate::storage::{BLOCK, Memory, block_of};

/// The most fuel given at once, and so the greatest depth of calls.
pub(super) const MOST_FUEL: u32 = 1024;

/// The fuel left, and the trap that stopped threaded code if one did.
type Exit = (u32, Option<Trap>);
type Handler = fn(&mut State, &mut Memory, usize, u32) -> Exit;

/// Handler numbers. That of an operation is `FIRST_OPERATION` plus its place in [`Op::ALL`].
pub(super) const UNDECODED: u8 = 0;
/// For the careful path.
const UNSUITABLE: u8 = 1;
/// Decoded each time: it keeps changing, or it reaches the end of its block.
const FETCHED: u8 = 2;
/// Compiled code starts here.
pub(super) const DOOR: u8 = 3;
const FIRST_OPERATION: u8 = 4;

static HANDLERS: [[Handler; 16]; 16] = for_each_number!(handler);

/// The bit of the program mask that lets fixed-point overflow interrupt. Code whose tag has it looks
/// at the mask, and so serves whatever that is; other code serves only while it is off.
pub(super) const OVERFLOW_MASK: u8 = 8;

/// What the code of a sheet must have been compiled for, to run at `address` now. It is never 0.
///
/// A sheet keeps to code that looks at the mask, so that a program which often changes that does
/// not have two units take turns.
#[inline(always)]
pub(super) fn tag(cpu: &State, code: &CodeCache, sheet: usize, address: u32) -> u32 {
    let mask: u32 = (u32::from(cpu.program_mask) | code.tags[sheet]) & u32::from(OVERFLOW_MASK);
    (block_of(address) as u32 * BLOCK) | mask | 1
}

/// Whether compiled code is to take over at slot `at` of the current sheet.
#[inline(always)]
pub(super) fn is_at_door(cpu: &State, memory: &Memory, at: usize) -> bool {
    let (code, sheet): (&CodeCache, usize) = (&memory.code, at / SHEET_SLOTS);
    code.doors[at] != 0
        && cpu.takes_doors
        && code.tags[sheet] == tag(cpu, code, sheet, address_of(cpu, at))
}

/// The slot of the same sheet to which the branch in slot `at` last went, as far as is known.
pub(super) fn last_target(code: &CodeCache, at: usize) -> Option<usize> {
    let (handler, distance): (u8, usize) = (code.slots[at].handler, code.slots[at].extra.into());
    (handler >= FIRST_OPERATION && (1..SHEET_SLOTS).contains(&distance)).then_some(at ^ distance)
}

/// The slot for an instruction address, if the TLB has it. Its sheet becomes the current one.
#[inline(always)]
pub(super) fn enter(cpu: &mut State, address: u32) -> Option<usize> {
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

/// Executes from slot `at`. After a miss, the PSW points at the instruction that missed.
#[inline(always)]
pub(super) fn dispatch(cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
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
    cpu.stop_for(trap, address_of(cpu, at), length);
    std::hint::black_box((fuel - u32::from(trap != Trap::Miss), Some(trap)))
}

fn handler<const NUMBER: u8>(cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    let at = at % SLOTS;
    match const { ordinary(NUMBER.wrapping_sub(FIRST_OPERATION) as usize) } {
        Some(op) => perform(op, cpu, memory, at, fuel),
        None if NUMBER == UNDECODED => {
            fill_slot(memory, at);
            dispatch(cpu, memory, at, fuel)
        }
        None if NUMBER == DOOR && is_at_door(cpu, memory, at) => {
            leave(cpu, address_of(cpu, at), fuel)
        }
        None if NUMBER == DOOR || NUMBER == FETCHED => fetch_and_perform(cpu, memory, at, fuel),
        None => trapped(cpu, Trap::Miss, at, fuel, 0),
    }
}

#[inline(never)]
fn fetch_and_perform(cpu: &mut State, memory: &mut Memory, at: usize, fuel: u32) -> Exit {
    let address: u32 = address_of(cpu, at);
    let (target, is_branch): (u32, bool) = match (Core::<true> { cpu, memory }).execute_at(address)
    {
        Ok(Flow::Branch(target)) => (target, true),
        Ok(_) => (cpu.address, false),
        Err(trap) => return trapped(cpu, trap, at, fuel, cpu.length),
    };
    let Some(next) = enter(cpu, target) else {
        return leave(cpu, target, fuel.wrapping_sub(1));
    };
    memory.code.history[next].is_branched_to |= is_branch;
    proceed(cpu, memory, next, fuel)
}

#[inline(never)]
pub(super) fn fill_slot(memory: &mut Memory, at: usize) {
    let text = memory.read(memory.code.address_of(at));
    let code = &mut memory.code;
    // The slot after a sheet's last is no successor to it.
    let is_last: bool = at % SHEET_SLOTS + instruction_length(text[0]) / 2 >= SHEET_SLOTS;
    match decode(text) {
        _ if is_last || code.history[at].is_volatile() => code.slots[at].handler = FETCHED,
        Some((op, slot)) => {
            code.slots[at] = Slot { handler: FIRST_OPERATION + op as u8, ..slot };
            code.mark(at, op.length());
        }
        None => {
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
        if before != at && (address_of(cpu, before) ^ target) & ADDRESS_MASK == 0 {
            return proceed(cpu, memory, before, fuel);
        }
    }
    let Some(next) = enter(cpu, target) else {
        return leave(cpu, target, fuel.wrapping_sub(1));
    };
    if remembers {
        memory.code.slots[at].extra = (at ^ next) as u16;
    }
    memory.code.history[next].is_branched_to = true;
    proceed(cpu, memory, next, fuel)
}
