//! Reads RV32EM instructions, which are little-endian even in a big-endian object.
//!
//! RV32E builds an address from an upper part and a signed lower part. Here the upper part is the
//! whole address of the symbol, so the lower part is nearly always zero and never negative.

use std::collections::BTreeSet;

use super::ir::{
    Callee, Comparison, Function, Inst, LINK, Label, Mask, Operator, Place, R0, Reg, Source,
    Tables, Test, Value, Width,
};
use crate::Error;
use crate::program::{Field, Kind, Part, PartId, Program, Reference};

/// The System/370 register for each of x0 to x15. `gp` and `tp` have none, and R0 stands for zero.
const REGISTERS: [Option<u8>; 16] = [
    Some(0),
    Some(14),
    Some(13),
    None,
    None,
    Some(8),
    Some(9),
    Some(10),
    Some(11),
    Some(12),
    Some(2),
    Some(3),
    Some(4),
    Some(5),
    Some(6),
    Some(7),
];
/// The part of an addend that LLVM may vary between the two halves of one address.
const LOW_BITS: i32 = 0x7FF;

const LOAD: u32 = 0x03;
const FENCE: u32 = 0x0F;
const OP_IMM: u32 = 0x13;
const AUIPC: u32 = 0x17;
const STORE: u32 = 0x23;
const OP: u32 = 0x33;
const LUI: u32 = 0x37;
const BRANCH: u32 = 0x63;
const JALR: u32 = 0x67;
const JAL: u32 = 0x6F;
const UNIMP: u32 = 0xC000_1073;
const EBREAK: u32 = 0x0010_0073;

#[derive(Clone, Copy)]
struct Word(u32);

impl Word {
    fn bits(self, low: u32, count: u32) -> u32 {
        self.0 >> low & ((1 << count) - 1)
    }

    fn opcode(self) -> u32 {
        self.bits(0, 7)
    }

    fn funct3(self) -> u32 {
        self.bits(12, 3)
    }

    fn register(self, low: u32) -> Option<Reg> {
        REGISTERS.get(self.bits(low, 5) as usize)?.map(Reg)
    }

    fn source(self, low: u32) -> Option<Source> {
        self.register(low).map(|reg| if reg == R0 { Source::of(0) } else { Source::Reg(reg) })
    }

    /// The sign bit, extended and moved to bit `to`.
    fn sign(self, to: u32) -> i32 {
        self.0 as i32 >> 31 << to
    }

    fn immediate(self) -> i32 {
        self.0 as i32 >> 20
    }

    fn store_offset(self) -> i32 {
        self.immediate() & !31 | self.bits(7, 5) as i32
    }

    fn upper(self) -> i32 {
        self.0 as i32 & !0xFFF
    }

    fn branch_offset(self) -> i32 {
        self.sign(12)
            | (self.bits(7, 1) << 11 | self.bits(25, 6) << 5 | self.bits(8, 4) << 1) as i32
    }

    fn jump_offset(self) -> i32 {
        self.sign(20)
            | (self.bits(12, 8) << 12 | self.bits(20, 1) << 11 | self.bits(21, 10) << 1) as i32
    }
}

struct Decoder<'a> {
    id: PartId,
    part: &'a Part,
    tables: &'a Tables,
    offset: u32,
}

pub fn function(program: &Program, id: PartId, tables: Tables) -> Result<Function, Error> {
    let part: &Part = &program[id];
    for reference in &part.references {
        if program[reference.target.part].kind == Kind::Function && reference.target.offset != 0 {
            return Err(part.unsupported(reference.offset, "an address inside a function"));
        }
    }
    let mut decoder: Decoder = Decoder { id, part, tables: &tables, offset: 0 };
    let mut decoded: Vec<(Label, Inst)> = Vec::new();
    while decoder.offset < part.size {
        let word: Word = decoder
            .word(0)
            .ok_or_else(|| part.unsupported(decoder.offset, "a partial instruction"))?;
        let inst = decoder.instruction(word).ok_or_else(|| {
            part.unsupported(decoder.offset, format!("the instruction {:08x}", word.0))
        })?;
        decoded.push((Label(decoder.offset), inst));
        decoder.offset += if word.opcode() == AUIPC { 8 } else { 4 };
    }
    // Control reaches the end only by a path that Rust has ruled out.
    decoded.push((Label(part.size), Inst::Trap));

    let branches = decoded.iter().flat_map(|(_, inst)| inst.targets());
    let mut labels: BTreeSet<Label> = branches.chain(tables.values()).copied().collect();
    let mut body: Vec<Inst> = Vec::new();
    for (label, inst) in decoded {
        body.extend(labels.take(&label).map(Inst::Label));
        body.push(inst);
    }
    match labels.first() {
        Some(stray) => Err(part.unsupported(stray.0, "a branch to no instruction")),
        None => Ok(Function { id, body, tables }),
    }
}

impl Decoder<'_> {
    fn word(&self, ahead: u32) -> Option<Word> {
        let bytes: &[u8; 4] =
            self.part.bytes.get((self.offset + ahead) as usize..)?.first_chunk()?;
        Some(Word(u32::from_le_bytes(*bytes)))
    }

    fn label(&self, distance: i32) -> Label {
        Label(self.offset.wrapping_add_signed(distance))
    }

    fn instruction(&self, word: Word) -> Option<Inst> {
        let found =
            self.part.references.binary_search_by_key(&self.offset, |reference| reference.offset);
        let reference: Option<&Reference> = found.ok().map(|index| &self.part.references[index]);
        let symbol: Option<Value> = reference
            .map(|to| Value { part: Some(to.target.part), offset: to.target.offset as i32 });
        let addend: i32 = reference.map_or(0, |reference| reference.addend);
        let low: Option<i32> = reference.map(|_| addend & LOW_BITS);
        match (reference.map(|reference| reference.field), word.opcode(), word.funct3()) {
            (None, ..) | (Some(Field::High), LUI, _) | (Some(Field::Call), AUIPC, _) => {}
            (Some(Field::Low), LOAD | STORE, _) | (Some(Field::Low), OP_IMM, 0) => {}
            _ => return None,
        }
        let inst: Inst = match word.opcode() {
            LUI => {
                let from: Source = symbol.map_or(Source::of(word.upper()), |symbol| {
                    Source::Const(symbol.plus(addend & !LOW_BITS))
                });
                Inst::Move { to: word.register(7)?, from }
            }
            LOAD => {
                let widths = [
                    Some(Width::SignedByte),
                    Some(Width::SignedHalf),
                    Some(Width::Word),
                    None,
                    Some(Width::Byte),
                    Some(Width::Half),
                ];
                let place: Place = Place::new(word.register(15)?, low.unwrap_or(word.immediate()));
                let from: Source = Source::Mem((*widths.get(word.funct3() as usize)?)?, place);
                // A volatile load whose result is not wanted goes to x0, and so to scratch.
                return Some(Inst::Move { to: word.register(7)?, from });
            }
            STORE => Inst::Store {
                width: *[Width::Byte, Width::Half, Width::Word].get(word.funct3() as usize)?,
                place: Place::new(word.register(15)?, low.unwrap_or(word.store_offset())),
                from: word.source(20)?,
            },
            OP_IMM if matches!(word.funct3(), 1 | 5) => {
                arithmetic(word, word.bits(25, 7), Source::of(word.bits(20, 5) as i32))?
            }
            OP_IMM => arithmetic(word, 0, Source::of(low.unwrap_or(word.immediate())))?,
            OP => arithmetic(word, word.bits(25, 7), word.source(20)?)?,
            BRANCH => {
                let comparison: Comparison =
                    if word.funct3() >= 6 { Comparison::Unsigned } else { Comparison::Signed };
                let mask: Mask = match word.funct3() {
                    0 => Mask::EQUAL,
                    1 => Mask::UNEQUAL,
                    4 | 6 => Mask::LOW,
                    5 | 7 => Mask::NOT_LOW,
                    _ => return None,
                };
                let test: Test =
                    Test { comparison, mask, left: word.source(15)?, right: word.source(20)? };
                Inst::Branch { test, target: self.label(word.branch_offset()) }
            }
            JAL => self.within(word.register(7)?, word.jump_offset())?,
            AUIPC => {
                let jump: Word = self.word(4).filter(|next| {
                    next.opcode() == JALR && next.register(15) == word.register(7)
                })?;
                match symbol {
                    Some(symbol) if addend == 0 => {
                        transfer(jump.register(7)?, Callee::Direct(symbol))?
                    }
                    Some(_) => return None,
                    None => {
                        self.within(jump.register(7)?, word.upper().wrapping_add(jump.immediate()))?
                    }
                }
            }
            JALR if word.immediate() == 0 => match (word.register(7)?, word.register(15)?) {
                (R0, LINK) => Inst::Return,
                (R0, address) if !self.tables.is_empty() => Inst::Switch {
                    address,
                    targets: self.tables.values().copied().collect(),
                    certain: false,
                },
                (link, address) => transfer(link, Callee::Register(address))?,
            },
            FENCE => Inst::Fence,
            _ if matches!(word.0, UNIMP | EBREAK) => Inst::Trap,
            _ => return None,
        };
        Some(match inst {
            Inst::Move { to: R0, .. } | Inst::Binary { to: R0, .. } | Inst::Set { to: R0, .. } => {
                Inst::Fence
            }
            other => other,
        })
    }

    /// A jump within this function, or a call to its start.
    fn within(&self, link: Reg, distance: i32) -> Option<Inst> {
        match (link, self.label(distance)) {
            (R0, label) => Some(Inst::Jump(label)),
            (_, Label(0)) => {
                transfer(link, Callee::Direct(Value { part: Some(self.id), offset: 0 }))
            }
            _ => None,
        }
    }
}

fn transfer(link: Reg, callee: Callee) -> Option<Inst> {
    match link {
        R0 => Some(Inst::TailCall(callee)),
        LINK => Some(Inst::Call { callee, returns: true }),
        _ => None,
    }
}

fn arithmetic(word: Word, funct7: u32, right: Source) -> Option<Inst> {
    let (to, left): (Reg, Source) = (word.register(7)?, word.source(15)?);
    let less = |comparison: Comparison| {
        Some(Inst::Set { to, test: Test { comparison, mask: Mask::LOW, left, right } })
    };
    let operator: Operator = match (funct7, word.funct3()) {
        (0, 0) => Operator::Add,
        (0, 1) => Operator::ShiftLeft,
        (0, 2) => return less(Comparison::Signed),
        (0, 3) => return less(Comparison::Unsigned),
        (0, 4) => Operator::Xor,
        (0, 5) => Operator::ShiftRight,
        (0, 6) => Operator::Or,
        (0, 7) => Operator::And,
        (32, 0) => Operator::Subtract,
        (32, 5) => Operator::ShiftRightSigned,
        (1, 0) => Operator::Multiply,
        (1, kind @ 1..=3) => {
            Operator::MultiplyHigh { left_signed: kind != 3, right_signed: kind == 1 }
        }
        (1, kind) => Operator::Divide { signed: kind & 1 == 0, remainder: kind & 2 != 0 },
        _ => return None,
    };
    Some(Inst::Binary { operator, to, left, right })
}
