//! Writes a plan as one function in Cranelift's language.
//!
//! The function takes the CPU's state, storage, the TLB's tables, the sheet's doors, the address
//! to start at and the fuel. It returns the fuel that is left, with an address above that and a
//! [`Way`] in the top byte.
//!
//! The code is in *runs*, each from a door to the next. A run starts only if there is fuel for all
//! of it, and pays when it is left. A register is stored whenever it changes and loaded at most
//! once in a run, so leaving has only the [`condition`] code to put in order.

mod branching;
mod characters;
mod condition;
mod detour;
mod fixed_point;
mod floating_point;
mod logical;
mod storage;

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, Function, InstBuilder, JumpTableData, MemFlagsData, SigRef,
    Signature, Type, Value,
};
use cranelift_codegen::isa::CallConv;
use s370_isa::Op;

use super::helpers::{self, Helper};
use super::plan::{Kind, Place, Plan, Step};
use crate::cpu::psw::ADDRESS_MASK;
use crate::cpu::state::State;
use crate::storage::BLOCK;
use crate::storage::code::Slot;
use condition::Code;

/// The ways out of a unit.
#[derive(Clone, Copy)]
pub(super) enum Way {
    /// By a branch to the address.
    Branched,
    /// By running on to the address.
    Left,
    /// For want of fuel, at the address.
    Spent,
    /// The instruction at the address needs the careful path.
    Missed,
    /// A helper said so.
    Helper,
}

/// No access can fault on the host, and any may be unaligned.
const ANYWHERE: MemFlagsData = MemFlagsData::new().with_notrap();

/// Writes one function.
struct Emitter<'a> {
    plan: &'a Plan,
    cursor: FuncCursor<'a>,
    cpu: Value,
    memory: Value,
    tables: Value,
    helper: SigRef,
    /// The start of each run. It takes the fuel.
    doors: BTreeMap<Place, Block>,
    /// Goes to any address. It takes that and the fuel.
    dispatch: Block,
    /// Returns what it takes.
    finish: Block,

    /// The fuel at the start of this run, and the instructions of the run before this one.
    fuel: Value,
    done: i64,
    /// This instruction.
    place: Place,
    /// The registers that the run has loaded or changed.
    general: [Option<Value>; 16],
    code: Code,
    /// Stores `code` and goes to `finish`, once that has been written.
    code_and_finish: Option<Block>,
    /// Gives this instruction to the careful path, once that has been written: by leaving, or by a
    /// [`detour`].
    miss: Option<Block>,
}

fn signature(convention: CallConv, arguments: &[Type], result: Type) -> Signature {
    let mut signature: Signature = Signature::new(convention);
    signature.params.extend(arguments.iter().copied().map(AbiParam::new));
    signature.returns.push(AbiParam::new(result));
    signature
}

fn new_block<const N: usize>(
    function: &mut Function,
    parameters: [Type; N],
) -> (Block, [Value; N]) {
    let block: Block = function.dfg.make_block();
    function.layout.append_block(block);
    (block, parameters.map(|kind| function.dfg.append_block_param(block, kind)))
}

/// Fills an empty function.
pub(super) fn unit(plan: &Plan, function: &mut Function, convention: CallConv) {
    const ARGUMENTS: [Type; 6] = [I64, I64, I64, I64, I32, I64];
    function.signature = signature(convention, &ARGUMENTS, I64);
    let (entry, [cpu, memory, tables, numbers, address, fuel]) = new_block(function, ARGUMENTS);
    let (dispatch, dispatched) = new_block(function, [I32, I64]);
    let (finish, [result]) = new_block(function, [I64]);
    let mut emitter: Emitter = Emitter {
        plan,
        cpu,
        memory,
        tables,
        helper: function.import_signature(signature(convention, &[I64, I64, I64, I32], I8)),
        doors: plan.doors().map(|place| (place, new_block(function, [I64]).0)).collect(),
        dispatch,
        finish,
        fuel,
        done: 0,
        place: 0,
        general: [None; 16],
        code: Code::Stored,
        code_and_finish: None,
        miss: None,
        cursor: FuncCursor::new(function).at_bottom(entry),
    };
    emitter.jump(dispatch, &[address, fuel]);
    emitter.cursor.goto_bottom(finish);
    emitter.ins().return_(&[result]);
    emitter.cursor.goto_bottom(dispatch);
    emitter.find_door(numbers, dispatched);
    plan.doors().for_each(|door| emitter.run(door));
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().copied().map(BlockArg::Value).collect()
}

impl<'a> Emitter<'a> {
    fn ins(&mut self) -> impl InstBuilder<'_> {
        self.cursor.ins()
    }

    fn constant(&mut self, kind: Type, value: impl Into<i64>) -> Value {
        self.ins().iconst(kind, value.into())
    }

    fn type_of(&self, value: Value) -> Type {
        self.cursor.func.dfg.value_type(value)
    }

    fn jump(&mut self, block: Block, values: &[Value]) {
        self.ins().jump(block, &arguments(values));
    }

    /// Writes a block apart from the present one.
    fn aside<const N: usize>(
        &mut self,
        parameters: [Type; N],
        write: impl FnOnce(&mut Self, [Value; N]),
    ) -> Block {
        let (here, (block, values)) =
            (self.cursor.position(), new_block(self.cursor.func, parameters));
        self.cursor.goto_bottom(block);
        write(self, values);
        self.cursor.set_position(here);
        block
    }

    /// The same, for a block that is seldom run.
    fn seldom<const N: usize>(
        &mut self,
        parameters: [Type; N],
        write: impl FnOnce(&mut Self, [Value; N]),
    ) -> Block {
        let block: Block = self.aside(parameters, write);
        self.cursor.func.layout.set_cold(block);
        block
    }

    /// Goes to `block` if `condition` is not zero, and otherwise on.
    fn divert(&mut self, condition: Value, block: Block) {
        let (next, []) = new_block(self.cursor.func, []);
        self.ins().brif(condition, block, &[], next, &[]);
        self.cursor.goto_bottom(next);
    }

    /// Goes to the door at `address`, whose number is among `numbers`, or leaves if there is none.
    fn find_door(&mut self, numbers: Value, [address, fuel]: [Value; 2]) {
        let away: Block = self.aside([], |this, []| {
            let address: Value = this.ins().band_imm_u(address, i64::from(ADDRESS_MASK));
            let address: Value = this.ins().uextend(I64, address);
            let address: Value = this.ins().ishl_imm_u(address, 32);
            let result: Value = this.ins().bor(address, fuel);
            const { assert!(Way::Branched as u8 == 0) };
            this.jump(this.finish, &[result]);
        });
        let origin: i64 = self.plan.address_of(0).into();
        let offset: Value = self.ins().bxor_imm_u(address, origin);
        let elsewhere: Value =
            self.ins().band_imm_u(offset, i64::from(ADDRESS_MASK & !(BLOCK - 2)));
        self.divert(elsewhere, away);
        let offset: Value = self.ins().band_imm_u(offset, i64::from(BLOCK - 2));
        let entry: Value = self.offset_by(numbers, offset);
        let number: Value = self.ins().uload16(I32, ANYWHERE, entry, 0);
        let graph = &mut self.cursor.func.dfg;
        let mut calls = vec![graph.block_call(away, &[])];
        calls.extend(self.doors.values().map(|&door| graph.block_call(door, &arguments(&[fuel]))));
        let table: JumpTableData = JumpTableData::new(graph.block_call(away, &[]), &calls);
        let table = self.cursor.func.create_jump_table(table);
        self.ins().br_table(number, table);
    }

    /// A host address, plus a word.
    fn offset_by(&mut self, pointer: Value, offset: Value) -> Value {
        let offset: Value = self.ins().uextend(I64, offset);
        self.ins().iadd(pointer, offset)
    }

    fn run(&mut self, door: Place) {
        let (block, plan): (Block, &'a Plan) = (self.doors[&door], self.plan);
        self.cursor.goto_bottom(block);
        self.fuel = self.cursor.func.dfg.block_params(block)[0];
        (self.done, self.place, self.general) = (0, door, [None; 16]);
        self.set_code(Code::Stored);
        let (fuel, length): (Value, usize) = (self.fuel, plan.run_from(door).count());
        let is_short: Value = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, fuel, length as i64);
        let spent: Block = self.seldom([], |this, []| this.leave(Way::Spent, 0));
        self.divert(is_short, spent);
        for (_, step) in plan.run_from(door) {
            self.miss = None;
            self.instruction(step);
            if !step.goes_on() {
                return;
            }
            (self.done, self.place) = (self.done + 1, self.place + step.length() / 2);
        }
        self.store_code(15);
        match self.doors.get(&self.place) {
            Some(&next) => {
                let fuel: Value = self.fuel_after(0);
                self.jump(next, &[fuel]);
            }
            None => {
                self.set_code(Code::Stored);
                self.leave(Way::Left, 0);
            }
        }
    }

    fn instruction(&mut self, step: &Step) {
        match step.kind {
            Kind::Compiled(op, slot) => {
                let is_written: bool = self.branching(op, slot, step.target)
                    || self.fixed_point(op, slot)
                    || self.logical(op, slot)
                    || self.characters(op, slot)
                    || self.floating_point(op, slot);
                if !is_written {
                    self.interpret(op, slot);
                }
            }
            Kind::Fetched => self.call(helpers::fetched, step.length() as u64),
            Kind::Careful => self.leave(Way::Missed, 0),
        }
    }

    fn interpret(&mut self, op: Op, slot: Slot) {
        self.call(helpers::for_op(op), helpers::packed(slot));
    }

    fn call(&mut self, helper: Helper, fields: u64) {
        self.store_code(15);
        self.set_code(Code::Stored);
        self.general = [None; 16];
        let (helper, fields): (Value, Value) =
            (self.constant(I64, helper as usize as i64), self.constant(I64, fields as i64));
        let address: Value = self.constant(I32, self.plan.address_of(self.place));
        let (signature, values): (SigRef, [Value; 4]) =
            (self.helper, [self.cpu, self.memory, fields, address]);
        let call = self.ins().call_indirect(signature, helper, &values);
        let must_leave: Value = self.cursor.func.dfg.first_result(call);
        let exit: Block = self.seldom([], |this, []| this.leave(Way::Helper, 1));
        self.divert(must_leave, exit);
    }

    /// The fuel once the run so far, and `more` instructions, are paid for.
    fn fuel_after(&mut self, more: i64) -> Value {
        let (fuel, cost): (Value, i64) = (self.fuel, self.done + more);
        self.ins().iadd_imm_s(fuel, -cost)
    }

    /// Returns with this instruction's address, having paid for the run so far and `more`.
    fn leave(&mut self, way: Way, more: i64) {
        let report: i64 = (way as i64) << 56 | i64::from(self.plan.address_of(self.place)) << 32;
        let result: Value = self.fuel_after(more - report);
        let finish: Block = match self.code_and_finish {
            _ if self.code == Code::Stored => self.finish,
            Some(block) => block,
            None => self.seldom([I64], |this, [result]| {
                this.store_code(15);
                this.jump(this.finish, &[result]);
            }),
        };
        self.code_and_finish = Some(finish);
        self.jump(finish, &[result]);
    }

    /// Leaves the instruction to the careful path if `condition` is not zero. It must have changed
    /// nothing yet.
    fn miss_if(&mut self, condition: Value) {
        let miss: Block =
            self.miss.unwrap_or_else(|| self.seldom([], |this, []| this.leave(Way::Missed, 0)));
        self.miss = Some(miss);
        self.divert(condition, miss);
    }

    fn load_state(&mut self, kind: Type, offset: usize) -> Value {
        let cpu: Value = self.cpu;
        self.ins().load(kind, ANYWHERE, cpu, offset as i32)
    }

    fn store_state(&mut self, offset: usize, value: Value) {
        let cpu: Value = self.cpu;
        self.ins().store(ANYWHERE, value, cpu, offset as i32);
    }

    fn get(&mut self, register: u8) -> Value {
        let number: usize = register.into();
        let value: Value = self.general[number]
            .unwrap_or_else(|| self.load_state(I32, offset_of!(State, general) + 4 * number));
        *self.general[number].insert(value)
    }

    fn set(&mut self, register: u8, value: Value) {
        self.store_state(offset_of!(State, general) + 4 * usize::from(register), value);
        self.general[usize::from(register)] = Some(value);
    }
}
