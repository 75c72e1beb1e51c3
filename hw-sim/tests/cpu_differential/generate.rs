//! Random instructions, with registers and storage set so that their operands lie in the windows.

use fastrand::Rng;
use s370_isa::{Format, Instruction, Op, instruction_length};

use crate::record::{Case, EC_MODE, HALF, NOWHERE, STORAGE};
use crate::setting::{ADDRESS_MASK, CODE, DAT, PROBLEM_STATE, Setting};
use crate::values;

/// A case, and what is known of it.
pub struct Trial {
    pub case: Case,
    /// The operation under test: if it is executed by EX, the subject.
    pub op: Option<Op>,
    pub executed: bool,
    /// How many things may keep the operands, and the instructions, from being reached.
    pub operand_obstacles: u8,
    pub code_obstacles: u8,
    pub absent_blocks: Vec<u32>,
    /// The address and the length of the first storage operand.
    pub operand: (u32, u32),
    pub listing: String,
}

type Text = [u8; 6];

const FELL_THROUGH: [u8; 2] = [0x0A, 1];
const BRANCHED: [u8; 2] = [0x0A, 2];

/// First bytes that the table lacks but Hercules takes as optional facilities or assists:
/// dual address space, the vector facility, TPROT and the MVS and VM assists.
const OPTIONAL: [u8; 10] = [0xD9, 0xDA, 0xDB, 0xA4, 0xA5, 0xA6, 0xE4, 0xE5, 0xE6, 0xB2];

pub fn trial(rng: &mut Rng) -> Trial {
    let op = Op::ALL.get(rng.usize(..Op::ALL.len() + 2)).copied();
    let executed = op == Some(Op::EX) || rng.u8(..20) == 0;
    let op = if op == Some(Op::EX) { rng.choice(Op::ALL).copied() } else { op };
    // Hercules 3.13 fails to wrap the operands of these round at 16M, and may crash.
    let may_wrap = !matches!(op, Some(Op::PACK | Op::UNPK | Op::MVO | Op::LCTL | Op::STCTL));
    let mut maker = Maker { setting: Setting::new(rng, may_wrap), pinned: 1, operand: (0, 0) };
    let mut text = match op {
        Some(op) => maker.instruction(op),
        None => maker.unassigned(),
    };
    // Hercules 3.13 stops if the least dividend is divided by -1. No address is changed by this.
    if matches!(op, Some(Op::D | Op::DR)) {
        let even = text[1] >> 4 & !1;
        if [even, even + 1].map(|register| maker.get(register)) == [0x8000_0000, 0] {
            maker.pin(even, 0x8100_0000);
        }
    }
    let mut listing = source(text);

    // At most one of the instruction and EX's subject lies near the boundary.
    let boundary = maker.setting.boundaries[CODE];
    let near = boundary.wrapping_sub(2 * maker.setting.rng.u32(..5));
    let mut places = [boundary.wrapping_sub(200), boundary.wrapping_sub(150)];
    if maker.setting.one_in(4) {
        places[usize::from(executed && maker.setting.rng.bool())] = near;
    }
    if executed {
        text = maker.execute(text, places[1]);
        listing = format!("{}: {listing}", source(text));
    }
    let Maker { mut setting, operand, .. } = maker;
    setting.patch(places[0], &[&text[..instruction_length(text[0])], &FELL_THROUGH].concat());
    let state = if op == Some(Op::DIAG) { PROBLEM_STATE } else { 0 };
    setting.case.registers.psw |= state | u64::from(places[0] & ADDRESS_MASK);
    // Hercules loses the event for fetching an SVC, so the area ends before the one that follows.
    if op != Some(Op::SVC) && setting.one_in(3) {
        let control = &mut setting.case.registers.control;
        let start = places[0].wrapping_add_signed(setting.rng.i32(-2..=1));
        control[9] |= 0x4000_0000;
        (control[10], control[11]) = (start.into(), places[0].wrapping_add(1).into());
    }
    let (operands, code) = setting.obstacles.split_at(2 * CODE);
    let (operand_obstacles, code_obstacles) = (operands.iter().sum(), code.iter().sum());
    let (absent_blocks, case) = (setting.absent_blocks(), setting.case);
    Trial { case, op, executed, operand_obstacles, code_obstacles, absent_blocks, operand, listing }
}

fn source(text: Text) -> String {
    Instruction::decode(&text).map_or_else(|_| format!("{text:02X?}"), |known| known.to_string())
}

struct Maker<'a> {
    setting: Setting<'a>,
    /// Registers whose values matter already, one bit each. Register 0 is never a base.
    pinned: u16,
    operand: (u32, u32),
}

impl Maker<'_> {
    fn rng(&mut self) -> &mut Rng {
        self.setting.rng
    }

    fn get(&self, register: u8) -> u32 {
        self.setting.case.registers.general[usize::from(register)].get()
    }

    fn pin(&mut self, register: u8, value: u32) {
        self.setting.case.registers.general[usize::from(register)].set(value);
        self.pinned |= 1 << register;
    }

    /// Pins an address, with rubbish in the byte that does not count.
    fn pin_address(&mut self, register: u8, address: u32) {
        let rubbish = if self.rng().bool() { self.rng().u32(..) } else { 0 };
        self.pin(register, address & ADDRESS_MASK | rubbish & !ADDRESS_MASK);
    }

    fn free_register(&mut self) -> u8 {
        let free: Vec<u8> = (0..16).filter(|register| self.pinned >> register & 1 == 0).collect();
        free[self.rng().usize(..free.len())]
    }

    /// Fills in the base and displacement at `text[at..]` so that they give `address`.
    fn aim(&mut self, text: &mut Text, at: usize, mut address: u32) {
        if at == 2 && Op::identify(text[0], text[1]).is_some_and(|op| op.format() == Format::Rx) {
            let index = if self.rng().bool() { text[1] & 15 } else { 0 };
            text[1] = text[1] & 0xF0 | index;
            self.pinned |= 1 << index;
            address = address.wrapping_sub(if index == 0 { 0 } else { self.get(index) });
        }
        let (mut base, mut displacement) = (0, address & ADDRESS_MASK);
        if displacement > 4095 || self.rng().bool() {
            (base, displacement) = (self.free_register(), self.rng().u32(..4096));
            self.pin_address(base, address.wrapping_sub(displacement));
        }
        text[at..at + 2]
            .copy_from_slice(&(u16::from(base) << 12 | displacement as u16).to_be_bytes());
    }

    /// Aims the first or only storage operand at a window, mostly on a multiple of `alignment`.
    fn operand(&mut self, text: &mut Text, length: u32, alignment: u32) -> u32 {
        let mut address = self.setting.anywhere(0, length);
        if !self.setting.one_in(8) {
            address -= address % alignment;
        }
        self.aim(text, 2, address);
        self.operand = (address, length);
        address
    }

    fn operand_holding(&mut self, text: &mut Text, bytes: &[u8], alignment: u32) {
        let address = self.operand(text, bytes.len() as u32, alignment);
        self.setting.patch(address, bytes);
    }

    /// The address of a second operand. If `near` is given, it is sometimes close to that.
    fn second_address(&mut self, near: Option<u32>, length: u32) -> u32 {
        let reach = if self.rng().bool() { 2 } else { 20 };
        let close = near.map(|first| first.wrapping_add_signed(self.rng().i32(-reach..=reach)));
        match close {
            Some(close) if self.setting.one_in(3) && self.setting.contains(0, close, length) => {
                close & ADDRESS_MASK
            }
            _ => self.setting.anywhere(1, length),
        }
    }

    /// A branch address at which the case ends.
    fn landing(&mut self) -> u32 {
        let offset = if self.rng().bool() { 100 } else { -100 };
        let address = self.setting.boundaries[CODE].wrapping_add_signed(offset) & ADDRESS_MASK;
        self.setting.patch(address, &BRANCHED);
        address + u32::from(self.setting.one_in(30))
    }

    fn unassigned(&mut self) -> Text {
        loop {
            let text = [0; 6].map(|_| self.rng().u8(..));
            if Op::identify(text[0], text[1]).is_none() && !OPTIONAL.contains(&text[0]) {
                return text;
            }
        }
    }

    /// An EX of `subject`, some of whose second byte it supplies from a register.
    fn execute(&mut self, mut subject: Text, address: u32) -> Text {
        let mut text = [Op::EX.opcode() as u8, self.rng().u8(..16), 0, 0, 0, 0];
        if self.rng().bool() {
            let (register, value) = (self.free_register(), self.rng().u32(..));
            let moved = subject[1] & value as u8;
            self.pin(register, value & !0xFF | u32::from(moved));
            subject[1] &= !moved | self.rng().u8(..);
            text[1] |= register << 4;
        }
        self.setting.patch(address, &subject);
        let odd = u32::from(self.setting.one_in(40));
        self.aim(&mut text, 2, address.wrapping_add(odd));
        text
    }

    fn instruction(&mut self, op: Op) -> Text {
        let mut text = [0; 6].map(|_| self.rng().u8(..));
        match op.opcode().to_be_bytes() {
            [0, first] => text[0] = first,
            both => text[..2].copy_from_slice(&both),
        }
        // Most register numbers are valid ones.
        if !self.setting.one_in(12) {
            text[1] &= match op {
                Op::MXR | Op::AXR | Op::SXR => 0x44,
                Op::MXDR => 0x46,
                Op::MXD => 0x4F,
                Op::LRDR => 0x64,
                Op::MVCL | Op::CLCL | Op::CDS => 0xEE,
                Op::MR | Op::M | Op::DR | Op::D | Op::SLDL | Op::SRDL | Op::SLDA | Op::SRDA => 0xEF,
                Op::MC => 0x0F,
                _ if matches!(text[0], 0x20..0x40) => 0x66,
                _ if matches!(text[0], 0x60..0x80) => 0x6F,
                _ => 0xFF,
            };
        }
        match op.format() {
            _ if op.is_privileged() => self.privileged(op, &mut text),
            Format::Ss => self.characters(op, &mut text),
            Format::Ss2 | Format::Srp => self.decimal(op, &mut text),
            _ => self.general(op, &mut text),
        }
        text
    }

    fn general(&mut self, op: Op, text: &mut Text) {
        let (r1, r2) = (text[1] >> 4, text[1] & 15);
        if matches!(op, Op::D | Op::DR) && r1 % 2 == 0 && !self.setting.one_in(4) {
            let high =
                (self.get(r1 + 1) as i32 >> 31) ^ (self.rng().i32(0..) >> self.rng().u32(..32));
            self.pin(r1, high as u32);
        }
        match op {
            Op::BCR | Op::BCTR | Op::BALR | Op::BASR => {
                let target = self.landing();
                self.pin_address(r2, target);
            }
            Op::BC | Op::BCT | Op::BAL | Op::BAS | Op::BXH | Op::BXLE => {
                let target = self.landing();
                self.aim(text, 2, target);
            }
            Op::MVCL | Op::CLCL => self.long(op, r1, r2),
            Op::LM | Op::STM => drop(self.operand(text, 64, 1)),
            Op::CVB => {
                let digits = self.rng().u32(9..=15);
                let field = values::packed(self.rng(), 8, digits);
                self.operand_holding(text, &field, 1);
            }
            _ if op.length() == 2 || op.format() == Format::Shift || op == Op::LA => {}
            _ if matches!(text[0], 0x60..0x80) => {
                let like = self.setting.case.registers.floating[usize::from(r1 / 2 % 4)].get();
                let number = values::float(self.rng(), Some(like));
                self.operand_holding(text, &number.to_be_bytes(), 1);
            }
            _ => {
                let mut words = [0; 2].map(|_| values::word(self.rng()));
                if self.setting.one_in(3) {
                    words = [self.get(r1), self.get(r1 | 1)];
                }
                let alignment = if matches!(op, Op::CS | Op::CDS) { 8 } else { 1 };
                self.operand_holding(text, words.map(u32::to_be_bytes).as_flattened(), alignment);
            }
        }
    }

    /// Gives two fields the same bytes, as far as some random point.
    fn make_alike(&mut self, addresses: [u32; 2], lengths: [u32; 2], filler: u8) {
        let random = self.rng().usize(..40);
        let mut bytes: Vec<u8> = (0..random).map(|_| self.rng().u8(..)).collect();
        bytes.resize(2 * HALF as usize, filler);
        for (address, length) in addresses.into_iter().zip(lengths) {
            let length = if self.rng().bool() { length } else { self.rng().u32(..=length) };
            self.setting.patch(address, &bytes[..length as usize]);
        }
    }

    fn long(&mut self, op: Op, r1: u8, r2: u8) {
        let mut lengths = [0; 2].map(|_| self.rng().u32(..400) >> (3 * self.rng().u32(..4)));
        if self.setting.one_in(4) {
            lengths[1] = lengths[0];
        }
        let first = self.setting.anywhere(0, lengths[0].max(1));
        let second = self.second_address(Some(first), lengths[1].max(1));
        let padding = self.rng().u8(..);
        if op == Op::CLCL {
            self.make_alike([first, second], lengths, padding);
        }
        self.pin_address(r1 & !1, first);
        self.pin_address(r1 | 1, lengths[0]);
        self.pin_address(r2 & !1, second);
        self.pin(r2 | 1, u32::from(padding) << 24 | lengths[1]);
    }

    fn characters(&mut self, op: Op, text: &mut Text) {
        text[1] >>= self.rng().u32(..6);
        let length = u32::from(text[1]) + 1;
        let first = self.operand(text, length, 1);
        let may_overlap = !matches!(op, Op::ED | Op::EDMK | Op::MVCIN);
        let reach = if matches!(op, Op::TR | Op::TRT) { 256 } else { length };
        let mut second = self.second_address(may_overlap.then_some(first), reach);
        match op {
            Op::CLC | Op::XC => self.make_alike([first, second], [length; 2], 0),
            Op::MVCIN => second += length - 1,
            Op::TRT => {
                let odds = self.rng().u32(1..600);
                let table =
                    [0; 256].map(|_| if self.setting.one_in(odds) { self.rng().u8(..) } else { 0 });
                self.setting.patch(second, &table);
            }
            Op::ED | Op::EDMK => {
                let (pattern, digits) = values::pattern(self.rng(), length);
                self.setting.patch(first, &pattern);
                self.setting.patch(second, &digits);
            }
            _ => {}
        }
        self.aim(text, 4, second);
    }

    fn decimal(&mut self, op: Op, text: &mut Text) {
        if matches!(op, Op::MP | Op::DP) && !self.setting.one_in(10) {
            let long = self.rng().u8(1..16);
            text[1] = long << 4 | self.rng().u8(..long.min(8));
        }
        let lengths = [text[1] >> 4, text[1] & 15].map(|field| u32::from(field) + 1);
        let mut digits = lengths.map(|length| 2 * length - 1);
        if op == Op::MP && !self.setting.one_in(8) {
            digits[0] = digits[0].saturating_sub(2 * lengths[1]);
        }
        let first = self.operand(text, lengths[0], 1);
        let field = values::packed(self.rng(), lengths[0], digits[0]);
        self.setting.patch(first, &field);
        if op == Op::SRP {
            text[1] = text[1] & 0xF0 | self.rng().u8(..11);
            let amount = self.rng().i32(-32..32) >> self.rng().u32(..4);
            return self.aim(text, 4, amount as u32);
        }
        let any_overlap = matches!(op, Op::PACK | Op::UNPK | Op::MVO);
        let mut second = self.second_address(any_overlap.then_some(first), lengths[1]);
        let coinciding = (first + lengths[0]).wrapping_sub(lengths[1]) & ADDRESS_MASK;
        if self.setting.one_in(10) && self.setting.contains(0, coinciding, lengths[1]) {
            second = coinciding;
        }
        let other = values::packed(self.rng(), lengths[1], digits[1]);
        self.setting.patch(second, &other);
        self.aim(text, 4, second);
    }

    /// Privileged instructions get operands that leave the driver able to go on.
    fn privileged(&mut self, op: Op, text: &mut Text) {
        let (r1, r2) = (text[1] >> 4, text[1] & 15);
        let (psw, half) = (self.setting.psw(), self.rng().usize(..4));
        let real =
            if self.setting.one_in(10) { STORAGE + 0x800 } else { self.setting.halves[half] };
        // Translation stays as it is, so that the next instruction is found.
        let (dat, current) = ((DAT >> 56) as u8, (psw >> 56) as u8);
        let allowed = if psw & EC_MODE == 0 || self.setting.one_in(8) { 0xFF } else { 0x47 };
        let mask = self.rng().u8(..) & allowed & !dat | current & dat;
        match op {
            Op::SSK | Op::ISK => {
                let offset = self.rng().u32(..HALF) & if self.setting.one_in(8) { !0 } else { !15 };
                self.pin_address(r2, real + offset);
            }
            // Hercules resets and tests both keys of 4K at once, so one of them is left clear.
            Op::RRB => {
                let (block, key) =
                    (NOWHERE + 0x800 * self.rng().u32(..2), self.rng().u32(..128) << 25);
                let case = &mut self.setting.case;
                case.halves[..2].copy_from_slice(&[(key | block).into(), (block ^ 0x800).into()]);
                case.halves[2..4].fill((NOWHERE + 0x1000).into());
                case.passes.set(1);
                self.aim(text, 2, if real > STORAGE { real } else { block } + u32::from(text[5]));
            }
            Op::IPTE => {
                let (table, page) = (self.free_register(), self.rng().u32(..HALF / 2));
                self.pin_address(table, real);
                let within = self.rng().u32(..1 << 11) + (page << self.setting.page_bits);
                let address = self.free_register();
                self.pin_address(address, within);
                text[3] = table << 4 | address;
            }
            Op::LPSW => {
                let mut new = self.setting.random_psw(psw & EC_MODE != 0 && psw & DAT != 0);
                if self.setting.one_in(5) {
                    new |= 1 << self.rng().choice([63, 61, 60, 59, 46, 39, 33, 31, 24]).unwrap();
                }
                new |= u64::from(self.landing());
                self.operand_holding(text, &new.to_be_bytes(), 8);
            }
            Op::SSM => self.operand_holding(text, &[mask], 1),
            Op::STNSM | Op::STOSM => {
                text[1] = mask;
                self.operand(text, 1, 1);
            }
            Op::LCTL => {
                let loaded = |index: u8| match usize::from((r1 + index) % 16) {
                    kept @ (0 | 1 | 3..=7 | 9..=11) => {
                        self.setting.case.registers.control[kept].get()
                    }
                    _ => self.get(index),
                };
                let words: Vec<u8> = (0..16).map(loaded).flat_map(u32::to_be_bytes).collect();
                self.operand_holding(text, &words, 4);
            }
            // Hercules does not ignore bits 1-7.
            Op::SPX => {
                let prefix =
                    self.rng().u32(..) & 0x8000_0FFF | if real > STORAGE { real } else { 0 };
                self.operand_holding(text, &prefix.to_be_bytes(), 4);
            }
            // How many bits a timer has depends on the model; all have those down to a microsecond.
            Op::SCK | Op::SCKC | Op::SPT => {
                let value = self.rng().u64(..) << 12;
                self.operand_holding(text, &value.to_be_bytes(), 8);
            }
            Op::SIGP => {
                let other = self.rng().u32(1..0x1_0000);
                self.pin_address(r2, other);
                let order = self.rng().u32(1..=12);
                self.aim(text, 2, order);
            }
            // The machines have no channel in common, so the address is of none.
            Op::SIO | Op::SIOF | Op::TIO | Op::CLRIO | Op::HIO | Op::HDV | Op::TCH | Op::STIDC => {
                let device = self.rng().u32(0x100..0x1000);
                self.aim(text, 2, device);
            }
            _ => drop(self.operand(text, 64, if op == Op::LRA { 1 } else { 8 })),
        }
    }
}
