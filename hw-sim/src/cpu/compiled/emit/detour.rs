//! Misses that do not leave the unit.
//!
//! A long operand often lies across two blocks, and some always do: a save area, a print line. The
//! instruction is then given to the careful form by a call, and the run goes on after it.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use s370_isa::{Format, Op};

use super::condition::Code;
use super::{Emitter, helpers, new_block};
use crate::cpu::state::NO_REGISTER;
use crate::storage::code::Slot;

impl Emitter<'_> {
    /// Has `write` write an instruction, which may set the code only as CLC or XC does.
    pub(super) fn with_detour(&mut self, op: Op, slot: Slot, write: impl FnOnce(&mut Self)) {
        // What is loaded before the ways part can still be used when they have met.
        let second: u8 = if op.format() == Format::Ss { slot.r2 } else { NO_REGISTER };
        for base in [slot.base, second].into_iter().filter(|&base| base != NO_REGISTER) {
            self.get(base);
        }
        let (loaded, before): ([Option<Value>; 16], Code) = (self.general, self.code);
        let detour: Block = self.seldom([], |_, []| ());
        self.miss = Some(detour);
        write(self);
        let kept =
            |number: usize| loaded[number].filter(|_| loaded[number] == self.general[number]);
        let general: [Option<Value>; 16] = std::array::from_fn(kept);

        let (join, []) = new_block(self.cursor.func, []);
        let (after, terms): (Code, Vec<Value>) = match self.code {
            same if same == before => (same, Vec::new()),
            Code::Nonzero(any) => (Code::Nonzero(self.parameter(join, any)), vec![any]),
            Code::Unsigned(a, b) => {
                (Code::Unsigned(self.parameter(join, a), self.parameter(join, b)), vec![a, b])
            }
            fixed => (fixed, Vec::new()),
        };
        self.jump(join, &terms);

        self.cursor.goto_bottom(detour);
        self.set_code(before);
        self.call(helpers::after_miss(op), helpers::packed(slot));
        let rest: Block = self.cursor.current_block().expect("the cursor is in a block");
        self.cursor.func.layout.set_cold(rest);
        // The last term is 1 for code 1, and the one before it for code 2.
        let codes = (1..=terms.len() as i64).rev();
        let alike: Vec<Value> =
            terms.iter().zip(codes).map(|(&term, code)| self.is_code(code, term)).collect();
        self.jump(join, &alike);

        self.cursor.goto_bottom(join);
        self.general = general;
        self.set_code(after);
    }

    /// A new parameter of a block, of the same type as `like`.
    fn parameter(&mut self, block: Block, like: Value) -> Value {
        let kind: Type = self.type_of(like);
        self.cursor.func.dfg.append_block_param(block, kind)
    }

    /// 1 if the condition code is `code` and else 0, in the same type as `like`.
    fn is_code(&mut self, code: i64, like: Value) -> Value {
        let (number, kind): (Value, Type) = (self.code_number(), self.type_of(like));
        let truth: Value = self.ins().icmp_imm_u(IntCC::Equal, number, code);
        if kind == I8 { truth } else { self.ins().uextend(kind, truth) }
    }
}
