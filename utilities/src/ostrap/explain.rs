//! Saying what went wrong, where, and with what.

use super::constants::packed;
use super::os::{ADDRESS, SPECIFICATION_EXCEPTION, STUBS};
use super::{End, GUARDED, Program};
use crate::linkage::module::Scope;
use crate::program::hexadecimal;
use music_rt::prelude::*;
use music_rt::{guard, job};
use s370_isa::{Address, Instruction, Operands};

/// The code of a data exception.
const DATA: u8 = 7;
/// The most bytes of an operand that are shown.
const LONGEST_SHOWN: u32 = 24;
/// In a save area: the offsets of the caller's area, and of the return address.
const BACK_CHAIN: u32 = 4;
const RETURN: u32 = 12;
/// The most save areas that are followed.
const DEEPEST: usize = 16;

/// The program checks, from code 1.
const CHECKS: [&str; 15] = [
    "operation exception: these bytes are no instruction; has the program run into its data?",
    "privileged operation: only the supervisor may use this instruction",
    "execute exception: the subject of EX is another EX",
    "protection exception: an address is outside the program's storage; check the base and index registers",
    "addressing exception: there is no such storage",
    "specification exception: an even register, an even address or a shorter operand is needed",
    "data exception: an operand is not a packed decimal number, or has too few leading zeros to be multiplied",
    "fixed-point overflow",
    "fixed-point divide: the divisor is zero, or the quotient does not fit; is the even register set?",
    "decimal overflow",
    "decimal divide: the divisor is zero, or the quotient does not fit",
    "exponent overflow",
    "exponent underflow",
    "significance exception",
    "floating-point divide: the divisor is zero",
];

/// What is wrong with an instruction that has had a specification exception, if that can be seen in it.
fn broken_rule(instruction: Instruction) -> Option<&'static str> {
    const PAIRED: [&str; 10] =
        ["M", "MR", "D", "DR", "SLDA", "SLDL", "SRDA", "SRDL", "MVCL", "CLCL"];
    let op = instruction.op();
    match op.mnemonic() {
        "MP" | "DP" => Some("Operand 2 must have at most 8 bytes, and be shorter than operand 1"),
        name if PAIRED.contains(&name) => {
            Some("It needs a pair of registers, named by the even one")
        }
        _ if matches!(op.opcode() >> 4, 2 | 3 | 6 | 7) => Some(
            "The floating-point registers are 0, 2, 4 and 6, and an extended number takes 0 or 4",
        ),
        _ => None,
    }
}

impl Program {
    pub(super) fn instruction(&self, address: u32) -> Option<Instruction> {
        Instruction::decode(&self.cpu.read(address, 6)?).ok()
    }

    /// Whether the bytes there are an instruction of the machine's or of ASSIST's.
    pub(super) fn has_instruction_at(&self, address: u32) -> bool {
        let is_assist = |code: Vec<u8>| [0x52, 0x53, 0x61, 0x62, 0xE0, 0xE1].contains(&code[0]);
        address.is_multiple_of(2)
            && (self.instruction(address).is_some()
                || self.cpu.read(address, 1).is_some_and(is_assist))
    }

    fn operand(&self, index: u8, Address { base, displacement }: Address) -> u32 {
        self.effective(index, (u16::from(base) << 12 | displacement).to_be_bytes())
    }

    /// If the instruction there is EX, the address of its subject.
    pub(super) fn subject(&self, address: u32) -> Option<u32> {
        let instruction: Instruction = self.instruction(address)?;
        let Operands::Rx { x2, a2, .. } = instruction.operands() else { return None };
        (instruction.op().mnemonic() == "EX").then(|| self.operand(x2, a2))
    }

    pub(super) fn show_registers(&self) {
        for (row, [a, b, c, d]) in self.cpu.registers.as_chunks().0.iter().enumerate() {
            println!("*R{:<2} {a:08X} {b:08X} {c:08X} {d:08X}", 4 * row);
        }
    }

    /// Shows the floating-point registers, unless they have never been used.
    pub(super) fn show_floating(&self) {
        let [a, b, c, d] = self.cpu.with_floating(|registers| *registers);
        if a | b | c | d != 0 {
            println!("*F0  {a:016X} {b:016X} {c:016X} {d:016X}");
        }
    }

    /// An address by its name and its line, as far as they are known.
    pub(super) fn whereabouts(&self, address: u32) -> String {
        match (self.loader.name(address), self.loader.line(address)) {
            (Some(name), Some(line)) => format!("{name}, line {}", line.number),
            (Some(name), None) => name,
            _ => format!("{address:06X}"),
        }
    }

    fn show_as(&self, relation: &str, address: u32) {
        let is_inside: bool = self.loader.holding(address).is_some();
        let name: String = match self.loader.overrun(address) {
            _ if is_inside => self.whereabouts(address),
            Some(last) => format!(
                "just past the last statement ({}); is a return missing?",
                self.whereabouts(last)
            ),
            None if address < 4096 => "outside the program; was a branch's register zero?".into(),
            None => "outside the program".into(),
        };
        match self.loader.line(address) {
            Some(line) => println!("*{relation} {address:06X}, {name}: {}", line.text.trim_ascii()),
            None => println!("*{relation} {address:06X}, {name}"),
        }
    }

    /// Whether this is OSTRAP's own code, to which the program branches.
    pub(super) fn is_stub(&self, address: u32) -> bool {
        (address.wrapping_sub(self.exit) as usize) < STUBS.len()
    }

    /// The address itself or, in a stub, that of the call that led there.
    pub(super) fn cause(&self, address: u32) -> u32 {
        let call = || self.call_before(self.cpu.registers[14]).filter(|_| self.is_stub(address));
        call().unwrap_or(address)
    }

    pub(super) fn show_place(&self, address: u32) {
        self.show_as("At", self.cause(address));
    }

    /// The call that has this return address, if one in the program has.
    fn call_before(&self, back: u32) -> Option<u32> {
        let is_call = |&(length, ref names): &(u32, [&str; 2])| {
            let instruction = self.instruction((back & ADDRESS).wrapping_sub(length));
            instruction.is_some_and(|it| names.contains(&it.op().mnemonic()))
        };
        let (length, _) = [(2, ["BALR", "BASR"]), (4, ["BAL", "BAS"])].into_iter().find(is_call)?;
        Some((back & ADDRESS) - length).filter(|&call| self.loader.holding(call).is_some())
    }

    /// Shows the calls that led to this address, as the chain of save areas has them.
    pub(super) fn show_callers(&self, address: u32) {
        let word = |area: u32, offset: u32| self.word(area.wrapping_add(offset)).ok();
        let section = |address: u32| {
            let sections = self.loader.symbols().filter(|it| it.1.scope == Scope::Section);
            sections.map(|it| it.0).filter(|&start| start <= address).max()
        };
        let own: u32 = self.cpu.registers[13];
        let earlier = core::iter::successors(word(own, BACK_CHAIN), |&area| word(area, BACK_CHAIN));
        let mut calls: Vec<u32> = earlier
            .take(DEEPEST)
            .filter_map(|area| self.call_before(word(area, RETURN)?))
            .collect();
        // A routine with no save area of its own has its return address in R14, or in its caller's.
        let is_its_own: bool =
            self.loader.holding(address).is_some() && section(own & ADDRESS) == section(address);
        let leaves = [Some(self.cpu.registers[14]), word(own, RETURN)].into_iter().flatten();
        let leaf = leaves
            .filter_map(|back| self.call_before(back))
            .find(|&call| section(call) != section(address));
        calls.splice(..0, leaf.filter(|call| !is_its_own && calls.first() != Some(call)));
        calls.into_iter().for_each(|call| self.show_as("Called from", call));
    }

    /// The storage operands of an instruction: each one's number, address and length.
    fn storage_operands(&self, instruction: Instruction) -> Vec<(u8, u32, u32)> {
        let (name, register) =
            (instruction.op().mnemonic(), |r: u8| self.cpu.registers[usize::from(r & 15)]);
        let at = |address: Address| self.operand(0, address);
        match instruction.operands() {
            Operands::Rx { .. } if name.starts_with('B') => Vec::new(),
            Operands::Rx { x2, a2, .. } => {
                let length: u32 = match name {
                    "IC" | "STC" => 1,
                    "CVB" | "CVD" => 8,
                    "EX" => 6,
                    _ if name.ends_with('H') => 2,
                    _ if instruction.op().opcode() >> 4 == 6 => 8,
                    _ => 4,
                };
                vec![(2, self.operand(x2, a2), length)]
            }
            Operands::Rr { r1, r2 } if ["MVCL", "CLCL"].contains(&name) => [(1, r1), (2, r2)]
                .map(|(n, r)| (n, register(r) & ADDRESS, register(r + 1) & ADDRESS))
                .into(),
            Operands::Rs { a2, .. } | Operands::S { a2 } => vec![(2, at(a2), 4)],
            Operands::Si { a1, .. } => vec![(1, at(a1), 1)],
            Operands::Ss { a1, length, a2 } => {
                vec![(1, at(a1), length.into()), (2, at(a2), length.into())]
            }
            Operands::Ss2 { a1, length1, a2, length2 } => {
                vec![(1, at(a1), length1.into()), (2, at(a2), length2.into())]
            }
            Operands::Srp { a1, length1, .. } => vec![(1, at(a1), length1.into())],
            _ => Vec::new(),
        }
    }

    fn show_operands(&self, instruction: Instruction, code: u8) {
        let name: &str = instruction.op().mnemonic();
        for (number, address, length) in self.storage_operands(instruction) {
            let place: String =
                self.loader.name(address).map(|it| format!(", {it}")).unwrap_or_default();
            let Some(bytes) = self.cpu.read(address, length.min(LONGEST_SHOWN) as usize) else {
                println!("*Operand {number} at {address:06X}: outside the region");
                continue;
            };
            let is_source: bool = number == 2 || name != "ZAP";
            let is_wrong: bool =
                code == DATA && is_source && !name.starts_with("ED") && packed(&bytes).is_none();
            let remark: &str = match length {
                _ if is_wrong => ", which is not packed decimal",
                ..=LONGEST_SHOWN => "",
                _ => "...",
            };
            println!("*Operand {number} at {address:06X}{place}: {}{remark}", hexadecimal(&bytes));
        }
        if let ("D" | "DR", Operands::Rx { r1, .. } | Operands::Rr { r1, .. }) =
            (name, instruction.operands())
            && let Some(&[high, low]) =
                self.cpu.registers.get(usize::from(r1)..usize::from(r1) + 2).filter(|_| r1 % 2 == 0)
        {
            let dividend: i64 = i64::from(high.cast_signed()) << 32 | i64::from(low);
            println!("*The dividend, in R{r1} and R{}, is {dividend}", r1 + 1);
        }
    }

    pub(super) fn explain(&self, end: &End) {
        let check: Option<u8> = match end {
            End::Returned(_) | End::Test => return,
            End::Check(code) => {
                println!("*Abend S0C{code:X}, {}", CHECKS[usize::from(*code).clamp(1, 15) - 1]);
                Some(*code)
            }
            End::Abend(code, why) => {
                println!("*Abend {code}: {why}");
                None
            }
        };
        self.show_state(check);
    }

    /// Says where the program is when the nucleus ends it. The nucleus says why.
    pub(super) fn last_words(&self) -> ! {
        self.show_state(None);
        job::give_up(job::FAILED)
    }

    /// Shows where it has failed, and for a program check with what operands.
    fn show_state(&self, check: Option<u8>) {
        let last: u32 = self.cpu.last;
        if guard::is_guarded() {
            return println!("*{GUARDED}, so no more is shown");
        }
        self.show_place(last);
        if let Some((code, mut instruction)) = check.zip(self.instruction(last)) {
            println!("*The instruction is {instruction}");
            if let Some(subject) = self.executed(instruction, last) {
                println!("*It executes {subject}");
                instruction = subject;
            }
            self.show_operands(instruction, code);
            broken_rule(instruction)
                .filter(|_| code == SPECIFICATION_EXCEPTION)
                .inspect(|rule| println!("*{rule}"));
        }
        self.show_callers(self.cause(last));
        self.show_registers();
        self.show_floating();
    }

    /// If the instruction at that address is EX, its subject as it is carried out.
    fn executed(&self, instruction: Instruction, address: u32) -> Option<Instruction> {
        let mut bytes: Vec<u8> = self.cpu.read(self.subject(address)?, 6)?;
        if let Operands::Rx { r1: r1 @ 1.., .. } = instruction.operands() {
            bytes[1] |= self.cpu.registers[usize::from(r1)] as u8;
        }
        Instruction::decode(&bytes).ok()
    }
}
