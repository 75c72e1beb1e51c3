//! Branches, EXECUTE, and the other general instructions that concern the PSW.

use s370_isa::{Format, Op, instruction_length};

use super::{for_each_number, is_ordinary};
use crate::cpu::access::Core;
use crate::cpu::decode::{Text, fields};
use crate::cpu::exception::{Done, Exception, Flow, Trap, require};
use crate::cpu::interruption::assigned;
use crate::cpu::psw::ADDRESS_MASK;
use crate::storage::code::Slot;

#[inline(always)]
fn branch_if(taken: bool, target: Option<u32>) -> Flow {
    match target {
        Some(target) if taken => Flow::Branch(target),
        _ => Flow::Next,
    }
}

const EX: u8 = Op::EX.opcode() as u8;

type Undecoded = fn(Core<'_, true>, Text) -> Done<Flow>;

/// For an instruction that has just been fetched: its quick form or, if that misses, the careful one.
static BY_FIRST_BYTE: [[Undecoded; 16]; 16] = for_each_number!(undecoded);

fn undecoded<const FIRST: u8>(mut core: Core<'_, true>, text: Text) -> Done<Flow> {
    // No ordinary operation has a code of two bytes.
    let op: Op = match const { Op::from_opcode(FIRST as u16) } {
        Some(op) if is_ordinary(op) => op,
        _ => return Err(Trap::Miss),
    };
    let slot: Slot = fields(op.format(), text);
    match core.quick().execute(op, slot) {
        Err(Trap::Miss) => core.careful().execute_any(op, slot),
        outcome => outcome,
    }
}

impl<const QUICK: bool> Core<'_, QUICK> {
    /// The branch address in a register. Register 0 means that there is to be no branch.
    #[inline(always)]
    pub(super) fn register_target(&self, register: u8) -> Option<u32> {
        (register != 0).then(|| self.get(register))
    }

    #[inline(always)]
    pub(super) fn branch_on_condition(&self, mask: u8, target: Option<u32>) -> Flow {
        branch_if(self.is_selected(mask), target)
    }

    /// Whether a branch mask selects the condition code.
    #[inline(always)]
    pub fn is_selected(&self, mask: u8) -> bool {
        u32::from(mask).wrapping_shl(self.cpu.condition_code.into()) & 8 != 0
    }

    #[inline(always)]
    pub(super) fn branch_on_count(&mut self, r1: u8, target: Option<u32>) -> Flow {
        let count = self.get(r1).wrapping_sub(1);
        self.set(r1, count);
        branch_if(count != 0, target)
    }

    #[inline(always)]
    pub(super) fn branch_and_link(&mut self, r1: u8, target: Option<u32>) -> Flow {
        let cpu = &*self.cpu;
        let status = cpu.length << 5 | cpu.condition_code << 4 | cpu.program_mask;
        self.set(r1, u32::from(status) << 24 | cpu.address);
        branch_if(true, target)
    }

    #[inline(always)]
    pub(super) fn branch_and_save(&mut self, r1: u8, target: Option<u32>) -> Flow {
        self.set(r1, self.cpu.address);
        branch_if(true, target)
    }

    #[inline(always)]
    pub(super) fn branch_on_index(&mut self, slot: Slot, when_high: bool) -> Flow {
        let (target, limit) = (self.based(slot), self.get(slot.r2 | 1));
        let sum = self.get(slot.r1).wrapping_add(self.get(slot.r2));
        self.set(slot.r1, sum);
        branch_if((sum as i32 > limit as i32) == when_high, Some(target))
    }

    /// EX.
    #[inline(never)]
    pub(super) fn execute_subject(mut self, slot: Slot) -> Done<Flow> {
        let mut text = self.fetch_instruction(self.indexed(slot))?;
        if slot.r1 != 0 {
            text[1] |= self.get(slot.r1) as u8;
        }
        self.execute_text(text, true)
    }

    /// Fetches and executes the instruction at `address`, with the PSW pointing past it.
    #[inline(always)]
    pub fn execute_at(mut self, address: u32) -> Done<Flow> {
        let text: Text = self.fetch_instruction(address).map_err(|_| Trap::Miss)?;
        self.cpu.pass(address, instruction_length(text[0]) as u8);
        self.execute_text(text, false)
    }

    #[inline(always)]
    fn execute_text(mut self, text: Text, is_subject: bool) -> Done<Flow> {
        match text[0] {
            EX if is_subject => Err(Exception::Execute.into()),
            // Its subject might not be ordinary.
            EX => self.execute_subject(fields(Format::Rx, text)),
            _ if !QUICK => self.careful().interpret(text),
            first => BY_FIRST_BYTE.as_flattened()[usize::from(first)](self.quick(), text),
        }
    }

    #[inline(always)]
    pub(super) fn set_program_mask(&mut self, r1: u8) {
        let byte = (self.get(r1) >> 24) as u8;
        self.set_code(byte >> 4 & 3);
        self.cpu.program_mask = byte & 15;
    }

    #[inline(never)]
    pub(super) fn monitor_call(mut self, slot: Slot) -> Done {
        let class = slot.r1;
        require(class < 16, Exception::Specification)?;
        if self.cpu.control[8] & 0x8000 >> class == 0 {
            return Ok(());
        }
        let code = self.based(slot) & ADDRESS_MASK;
        self.careful().assign(assigned::MONITOR_CLASS, &[0, class]);
        self.careful().assign(assigned::MONITOR_CODE, &code.to_be_bytes());
        Err(Exception::MonitorEvent.into())
    }
}
