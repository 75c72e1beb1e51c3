//! The surroundings of a random instruction: PSW, control registers, tables and keys.
//!
//! Nothing here predicts an outcome. It only sees to it that whatever the instruction does stays
//! inside the windows, and that an interruption soon hands control back to the driver.

use std::collections::BTreeMap;

use fastrand::Rng;
use zerocopy::FromZeros;

use crate::record::{
    Case, EC_MODE, FRAMES, HALF, NOWHERE, PAGE_TABLES, POOL, POOL_BYTES, SEGMENT_TABLE, STORAGE,
};
use crate::values;

pub const ADDRESS_MASK: u32 = 0xFF_FFFF;
pub const PER: u64 = 1 << 62;
pub const DAT: u64 = 1 << 58;
pub const PROBLEM_STATE: u64 = 1 << 48;
/// The window that holds instructions. The two before it hold operands.
pub const CODE: usize = 2;

/// Boundaries of blocks and pages, and the end of storage.
const REAL_BOUNDARIES: [u32; 6] = [0x2_0800, 0x2_3000, 0x3_1800, 0x4_0000, 0x5_0000, STORAGE];
/// Boundaries of blocks, pages and both sizes of segment, and the wrap at 16M.
const VIRTUAL_BOUNDARIES: [u32; 6] = [0x12_0800, 0x23_1000, 0x45_0000, 0x70_0000, 0x9F_F000, 0];

pub struct Setting<'a> {
    pub rng: &'a mut Rng,
    pub case: Case,
    patched: usize,
    /// The logical address in the middle of each window.
    pub boundaries: [u32; 3],
    /// The real address of each half-window.
    pub halves: [u32; 6],
    /// Page and segment sizes, as powers of two.
    pub page_bits: u32,
    segment_bits: u32,
    /// For each half-window, how many things may keep it from being reached.
    pub obstacles: [u8; 6],
    /// For each table entry, by its address: whether it may fail to translate.
    invalid: BTreeMap<u32, bool>,
}

impl<'a> Setting<'a> {
    pub fn new(rng: &'a mut Rng, may_wrap: bool) -> Setting<'a> {
        let translating = rng.bool();
        let mut choices = if translating { VIRTUAL_BOUNDARIES } else { REAL_BOUNDARIES };
        rng.shuffle(&mut choices);
        if let Some(window) = choices[..CODE].iter().position(|&at| at == 0 && !may_wrap) {
            choices.swap(window, CODE + 1);
        }
        if choices[CODE] == STORAGE && rng.u8(..8) != 0 {
            choices.swap(CODE, CODE + 1);
        }
        let mut setting = Setting {
            case: Case::new_zeroed(),
            patched: 0,
            boundaries: [choices[0], choices[1], choices[2]],
            halves: [0; 6],
            page_bits: rng.u32(11..=12),
            segment_bits: if rng.bool() { 16 } else { 20 },
            obstacles: [0; 6],
            invalid: BTreeMap::new(),
            rng,
        };
        setting.choose_registers(translating);
        setting.map_windows(translating);
        setting.case.filling.set(POOL + setting.rng.u32(..POOL_BYTES - 4 * HALF));
        setting.case.passes.set(if setting.rng.bool() { 1 } else { 3 });
        setting
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    /// `bits` one time in `times`, and otherwise zero.
    fn rarely(&mut self, times: u32, bits: u32) -> u32 {
        if self.one_in(times) { bits } else { 0 }
    }

    pub fn psw(&self) -> u64 {
        self.case.registers.psw.get()
    }

    /// A valid PSW with no address, which translates or does not.
    pub fn random_psw(&mut self, translating: bool) -> u64 {
        let key = if self.one_in(3) { 0 } else { self.rng.u64(..16) << 52 };
        let state = if self.one_in(6) { PROBLEM_STATE } else { 0 };
        let code_and_mask = self.rng.u64(..64);
        if !translating && self.rng.bool() {
            return self.rng.u64(..256) << 56 | key | state | code_and_mask << 24;
        }
        let modes = if translating { DAT } else { 0 } | if self.one_in(12) { PER } else { 0 };
        self.rng.u64(..4) << 56 | modes | key | EC_MODE | state | code_and_mask << 40
    }

    fn choose_registers(&mut self, translating: bool) {
        let psw = self.random_psw(translating);
        let mut control = [0; 16].map(|_| self.rng.u32(..));
        let format = (self.page_bits - 10) << 22 | (self.segment_bits / 20) << 20;
        let (no_ssm, low_addresses) = (self.rarely(8, 0x4000_0000), self.rarely(16, 0x1000_0000));
        control[0] = format | no_ssm | low_addresses | self.rarely(200, 0x0008_0000);
        let length = if self.one_in(30) { self.rng.u32(..16) } else { 15 };
        control[1] = length << 24 | SEGMENT_TABLE;
        // No facility of later models is let in.
        control[3..8].fill(0);
        // Hercules does not record register alteration. Instruction fetching is added later.
        control[9] &= 0xA000_FFFF;
        for end in [10, 11] {
            let window = self.rng.usize(..3);
            control[end] = self.anywhere(window, 1);
        }
        let registers = &mut self.case.registers;
        registers.psw.set(psw);
        registers.control = control.map(Into::into);
        registers.general = [0; 16].map(|_| values::word(self.rng).into());
        let like = values::float(self.rng, None);
        registers.floating = [0; 4].map(|_| values::float(self.rng, Some(like)).into());
    }

    fn map_windows(&mut self, translating: bool) {
        let page = 1 << self.page_bits;
        let mut frames: Vec<u32> = (0..8).map(|number| FRAMES + number * page).collect();
        self.rng.shuffle(&mut frames);
        for half in 0..6 {
            let logical = self.half_address(half);
            let shares_page = half % 2 == 1 && !logical.is_multiple_of(page);
            // Instructions are spared most mishaps, so that they get as far as their operands.
            let odds = if half / 2 == CODE { 400 } else { 60 };
            let frame = frames[half - usize::from(shares_page)];
            let flaws = self.map(logical, frame, odds);
            let real = if translating { frame + logical % page } else { logical };
            self.halves[half] = if real < STORAGE { real } else { NOWHERE };
            let own = (self.psw() >> 48) as u32 & 0xF0;
            let lock = if self.one_in(odds / 4) { self.rng.u32(..16) << 4 } else { own };
            let others = [real >= STORAGE, lock != own, logical < 512, self.segments_are_few()];
            self.obstacles[half] = flaws + others.map(u8::from).iter().sum::<u8>();
            self.case.halves[half].set((lock | self.rng.u32(..8) << 1) << 24 | self.halves[half]);
        }
    }

    fn segments_are_few(&self) -> bool {
        self.case.registers.control[1].get() >> 24 < 15
    }

    /// Makes the table entries for a page, and counts their flaws, of which each kind comes about
    /// one time in `odds`.
    fn map(&mut self, logical: u32, frame: u32, odds: u32) -> u8 {
        let [segment_entry, page_entry] = self.entries(logical);
        let table = page_entry & !1023;
        // Hercules takes any page-table length but the least to be the greatest.
        let short = self.rarely(odds, 15 << 28);
        let segment_flaws =
            short | self.rarely(odds, 1) | self.rarely(odds, 4) | self.rarely(4 * odds, 1 << 25);
        self.patch_real(segment_entry, &((15 << 28 | table) ^ segment_flaws).to_be_bytes());

        let flaws = self.rarely(odds / 2, 1 << (self.page_bits - 9))
            | self.rarely(2 * odds, STORAGE >> 8)
            | self.rarely(2 * odds, if self.page_bits == 11 { 2 } else { 0 });
        let entry = (frame >> 8 | flaws | self.rng.u32(..2)) as u16;
        self.patch_real(page_entry, &entry.to_be_bytes());
        self.invalid.insert(segment_entry, segment_flaws & (15 << 28 | 1) != 0);
        self.invalid.insert(page_entry, flaws & 1 << (self.page_bits - 9) != 0);
        (segment_flaws & !(7 << 28) | (flaws & !0x7000) << 8).count_ones() as u8
    }

    /// Where the segment-table and page-table entries of a logical address are.
    fn entries(&self, logical: u32) -> [u32; 2] {
        let segment = logical >> self.segment_bits;
        let page = (logical % (1 << self.segment_bits)) >> self.page_bits;
        [SEGMENT_TABLE + 4 * segment, PAGE_TABLES + 1024 * segment + 2 * page]
    }

    /// The logical addresses of the operands' 2K blocks that may have no translation.
    pub fn absent_blocks(&self) -> Vec<u32> {
        let blocks = (0..2 * CODE).map(|half| self.half_address(half) & !2047);
        let is_invalid = |block: u32| self.entries(block).iter().any(|entry| self.invalid[entry]);
        blocks.filter(|&block| self.segments_are_few() || is_invalid(block)).collect()
    }

    fn half_address(&self, half: usize) -> u32 {
        (self.boundaries[half / 2] + HALF * (half as u32 % 2)).wrapping_sub(HALF) & ADDRESS_MASK
    }

    /// The logical address of `length` bytes in a window, often across its boundary.
    pub fn anywhere(&mut self, window: usize, length: u32) -> u32 {
        let offset = if length <= HALF && self.one_in(4) {
            HALF - self.rng.u32(..=length)
        } else {
            self.rng.u32(..=2 * HALF - length)
        };
        (self.half_address(2 * window) + offset) & ADDRESS_MASK
    }

    /// Whether `length` bytes at a logical address lie inside a window.
    pub fn contains(&self, window: usize, address: u32, length: u32) -> bool {
        (address.wrapping_sub(self.half_address(2 * window)) & ADDRESS_MASK) + length <= 2 * HALF
    }

    /// Has the driver put bytes at a logical address in a window.
    pub fn patch(&mut self, address: u32, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        let offset = |half: usize| address.wrapping_sub(self.half_address(half)) & ADDRESS_MASK;
        let half = (0..6).find(|&half| offset(half) < HALF).expect("a patch lies in a window");
        let (head, rest) = bytes.split_at(bytes.len().min((HALF - offset(half)) as usize));
        self.patch_real(self.halves[half] + offset(half), head);
        self.patch(address.wrapping_add(head.len() as u32), rest);
    }

    fn patch_real(&mut self, address: u32, bytes: &[u8]) {
        let header = (bytes.len() as u32 - 1) << 24 | address;
        for part in [&header.to_be_bytes(), bytes] {
            self.case.patches[self.patched..][..part.len()].copy_from_slice(part);
            self.patched += part.len();
        }
    }
}
