//! Random programs, to check compiled code against the interpreter: long runs of instructions with
//! branches among them, that change themselves, are interrupted, and lie across a block's end.

use fastrand::Rng;
use hw_sim::Machine;
use s370_isa::{Format, Op};

use crate::values;

/// Register 12 addresses the code, and 13 the data. Programs leave both alone, unless they go wild.
const CODE_BASE: u8 = 12;
const DATA_BASE: u8 = 13;
const CODE: u32 = 0x2000;
/// The data reach across the end of a block, and then into a page that lies elsewhere.
const DATA: u32 = 0x4400;
/// `GO` in the supervisor, which `REGS` follows.
const START: u32 = 0x2F8;
/// The storage that a program can reach.
pub const EXTENT: usize = 0x8000;
const INSTRUCTIONS: usize = 60;

const BRANCHES: [Op; 12] = [
    Op::BC,
    Op::BC,
    Op::BC,
    Op::BC,
    Op::BC,
    Op::BC,
    Op::BC,
    Op::BCT,
    Op::BXH,
    Op::BXLE,
    Op::BAL,
    Op::BAS,
];

/// These change what code is good, or may be finished by the careful form in the midst of a run.
const LIABLE: [Op; 6] = [Op::SPM, Op::MVC, Op::CLC, Op::XC, Op::LM, Op::STM];

pub struct Program {
    supervisor: Vec<u8>,
    /// The address of each instruction.
    starts: Vec<u32>,
    code: Vec<u8>,
}

fn operation(rng: &mut Rng) -> Op {
    loop {
        let op: Op = Op::ALL[rng.usize(..Op::ALL.len())];
        let is_rare: bool =
            op.is_privileged() || matches!(op.opcode(), 0x20..0x40 | 0x60..0x80 | 0xF0..);
        match rng.u8(..12) {
            0 | 1 => return BRANCHES[rng.usize(..BRANCHES.len())],
            2 if rng.u8(..4) == 0 => return LIABLE[rng.usize(..LIABLE.len())],
            _ if is_rare && rng.u8(..4) != 0 => {}
            _ => return op,
        }
    }
}

fn address(base: u8, displacement: u32) -> [u8; 2] {
    (u16::from(base) << 12 | displacement as u16).to_be_bytes()
}

/// An operand in the data, usually near the end of a block.
fn data(rng: &mut Rng) -> [u8; 2] {
    let near: u32 = rng.choice([0x100, 0x100, 0x400, 0xC00]).unwrap();
    address(DATA_BASE, near - 40 + rng.u32(..80))
}

/// An instruction's bytes, given where the program's instructions are.
fn text(rng: &mut Rng, op: Op, starts: &[u32]) -> Vec<u8> {
    let code = |rng: &mut Rng, offset: u32| {
        address(CODE_BASE, starts[rng.usize(..starts.len())] + offset - CODE)
    };
    let is_paired: bool = rng.u8(..8) != 0;
    let (r1, r2): (u8, u8) = match op.opcode() {
        0x20..0x40 | 0x60..0x80 => (rng.u8(..4) * 2, rng.u8(..4) * 2),
        0x0E | 0x0F | 0x1C | 0x1D | 0x5C | 0x5D | 0x8C..=0x8F if is_paired => {
            (rng.u8(..4) * 2, rng.u8(..4) * 2)
        }
        _ => (rng.u8(..6), rng.u8(..6)),
    };
    let (second, first_operand): (u8, [u8; 2]) = match (op, op.format()) {
        (Op::BC, _) => (rng.u8(..16) << 4, code(rng, 0)),
        (Op::BAL | Op::BAS, _) => (0xE0, code(rng, 0)),
        (Op::BCT | Op::EX, _) => (r1 << 4, code(rng, 0)),
        (Op::BXH | Op::BXLE, _) => (r1 << 4 | r2, code(rng, 0)),
        (Op::BCR | Op::BCTR | Op::BALR | Op::BASR, _) => {
            (r1 << 4 | if rng.bool() { 14 } else { 0 }, [0; 2])
        }
        (Op::LM | Op::STM, _) => (r1.min(r2) << 4 | r1.max(r2), data(rng)),
        (Op::ICM | Op::CLM | Op::STCM, _) => (r1 << 4 | rng.u8(..16), data(rng)),
        // These change an instruction's registers, mask or length.
        (Op::XI, _) => (0x10 << rng.u8(..2), code(rng, 1)),
        (Op::MVI, _) if rng.bool() => (r1 << 4, code(rng, 1)),
        (_, Format::Shift) => (r1 << 4, address(if rng.bool() { r2 } else { 0 }, rng.u32(..40))),
        (Op::LA, _) => (r1 << 4 | r2, address(rng.u8(..6), rng.u32(..4096))),
        (_, Format::Rx) => (r1 << 4, data(rng)),
        (_, Format::Si | Format::Ss | Format::Ss2 | Format::Srp) => {
            (rng.u8(..) >> rng.u8(..7), data(rng))
        }
        _ => (r1 << 4 | r2, data(rng)),
    };
    let opening: [u8; 2] = match op.opcode().to_be_bytes() {
        [0, first] => [first, second],
        both => both,
    };
    [opening, first_operand, data(rng)].as_flattened()[..op.length()].to_vec()
}

impl Program {
    pub fn new(rng: &mut Rng) -> Program {
        let mut ops: Vec<Op> = (0..INSTRUCTIONS).map(|_| operation(rng)).collect();
        ops.push(Op::BAL);
        let origin: u32 = CODE + 0x800 - 2 * rng.u32(..4 * INSTRUCTIONS as u32);
        let starts: Vec<u32> = ops
            .iter()
            .scan(origin, |next, op| Some(std::mem::replace(next, *next + op.length() as u32)))
            .collect();
        let code: Vec<u8> = ops.iter().flat_map(|&op| text(rng, op, &starts)).collect();
        let supervisor: Vec<u8> =
            s370_asm::assemble(include_str!("supervisor.asm")).unwrap().flat(0).unwrap();
        Program { supervisor, starts, code }
    }

    /// Starts it at one of its instructions, with new registers and data and perhaps new code.
    pub fn start(&self, rng: &mut Rng, machine: &mut Machine, is_first: bool) {
        let anywhere = |rng: &mut Rng| self.starts[rng.usize(..self.starts.len())];
        let mut general: [u32; 16] = [0; 16].map(|_| values::word(rng));
        (general[usize::from(CODE_BASE)], general[usize::from(DATA_BASE)], general[14]) =
            (CODE, DATA, anywhere(rng));
        // DAT, external interruptions and problem state, with any condition code and one of two masks.
        let psw: [u32; 2] = [
            0x0509_0000 | rng.u32(..4) << 12 | if rng.u8(..4) == 0 { 0xF00 } else { 0 },
            anywhere(rng),
        ];
        let words: Vec<u8> = psw.into_iter().chain(general).flat_map(u32::to_be_bytes).collect();
        let data: Vec<u8> = (0..0xC00).flat_map(|_| values::word(rng).to_be_bytes()).collect();
        machine.write_storage(0, &self.supervisor).unwrap();
        machine.write_storage(START, &words).unwrap();
        machine.write_storage(0x4000, &data).unwrap();
        if is_first || rng.u8(..4) == 0 {
            machine.write_storage(self.starts[0], &self.code).unwrap();
        }
        machine.restart();
    }
}
