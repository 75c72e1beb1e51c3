//! Routines that OSTRAP enters and that come back by SVC 3: programs that are linked to, and the
//! exits of SPIE, STAE and STIMER. Each puts a frame on a stack, which says what its return means.

use super::{ADDRESS, Answer, DONE, LAST, Program};
use crate::ostrap::end::{End, Step, abend};
use music_rt::prelude::*;

const DEEPEST: usize = 100;
/// The length of SPIE's element and of STAE's work area.
const PIE_BYTES: usize = 32;
const WORK_BYTES: usize = 104;
/// In R0 for STAE, and in R15 when its exit returns.
const CANCEL: u32 = 4;
const OVERLAY: u32 = 8;
const RETRY: u32 = 4;

/// Why a routine was entered.
pub enum Frame {
    Link,
    Timer,
    /// With the address of the program interruption element.
    Spie(u32),
    /// With the address of the work area, and the end that has been put off.
    Stae(u32, End),
}

/// Where the program was.
struct Saved {
    registers: [u32; 16],
    address: u32,
    last: u32,
    condition: u8,
}

#[derive(Clone, Copy, Default)]
pub struct Spie {
    pub exit: u32,
    /// A bit for each code, `1 << code`.
    pub codes: u32,
    /// The address of the list that set it.
    pica: u32,
}

struct Stae {
    exit: u32,
    parameter: u32,
    /// How many frames there were when it was set.
    depth: usize,
    outlives_xctl: bool,
}

#[derive(Default)]
pub struct Exits {
    frames: Vec<(Frame, Saved)>,
    pub spie: Spie,
    staes: Vec<Stae>,
    save_area: u32,
}

impl Exits {
    /// Cancels the STAEs of a program that is ending.
    pub fn leave_program(&mut self, by_xctl: bool) {
        self.staes.retain(|it| it.depth < self.frames.len() || by_xctl && it.outlives_xctl);
    }

    /// Whether the program has an exit for this program check.
    pub fn catches(&self, code: u8) -> bool {
        self.spie.exit != 0 && self.spie.codes >> code & 1 != 0 || !self.staes.is_empty()
    }

    /// Whether an exit is running, which nothing may then interrupt.
    pub fn is_in_exit(&self) -> bool {
        self.frames.iter().any(|it| !matches!(it.0, Frame::Link))
    }
}

/// ABEND: R1 has a system's code or a user's, in 12 bits each, and says whether R15 has a reason.
pub fn requested<T>(r1: u32, r15: u32) -> Step<T> {
    const HAS_REASON: u32 = 0x04 << 24;
    let (system, user): (u32, u32) = (r1 >> 12 & 0xFFF, r1 & 0xFFF);
    let code: String = if system == 0 { format!("U{user:04}") } else { format!("S{system:03X}") };
    let reason: String =
        if r1 & HAS_REASON == 0 { String::new() } else { format!(", for reason X'{r15:X}'") };
    abend(&code, format_args!("the program has issued ABEND{reason}"))
}

/// The same 24 bits, for any abend.
fn completion_code(end: &End) -> Option<u32> {
    match end {
        End::Check(code) => Some((0xC0 | u32::from(*code)) << 12),
        End::Abend(code, _) => match code.split_at_checked(1)? {
            ("U", digits) => digits.parse().ok(),
            (_, digits) => u32::from_str_radix(digits, 16).ok().map(|system| system << 12),
        },
        End::Returned(_) | End::Test => None,
    }
}

/// The return code in R15. Many programs set none, and leave an address or other junk there.
fn return_code(r15: u32) -> u32 {
    if (r15 as i32).unsigned_abs() <= 0xFFF { r15 & 0xFFF } else { 0 }
}

impl Program {
    /// Enters a routine from which the program will go on where it is.
    pub(super) fn interrupt(&mut self, frame: Frame, routine: u32) -> Step {
        if self.os.exits.frames.len() >= DEEPEST && !matches!(frame, Frame::Stae(..)) {
            return abend("S106", format_args!("LINK nests at most {DEEPEST} deep"));
        }
        let cpu = &self.cpu;
        let saved = Saved {
            registers: cpu.registers,
            address: cpu.address,
            last: cpu.last,
            condition: cpu.condition,
        };
        self.os.exits.frames.push((frame, saved));
        self.enter(routine);
        Ok(())
    }

    fn restore(&mut self, Saved { registers, address, last, condition }: Saved) {
        (self.cpu.registers, self.cpu.address) = (registers, address);
        (self.cpu.last, self.cpu.condition) = (last, condition);
    }

    /// SVC 3.
    pub(super) fn go_back(&mut self) -> Step {
        let [r0, r1, .., r15] = self.cpu.registers;
        self.os.exits.leave_program(false);
        let (frame, saved) = self.os.exits.frames.pop().ok_or(End::Returned(return_code(r15)))?;
        match frame {
            Frame::Link => {
                self.restore(saved);
                (self.cpu.registers[0], self.cpu.registers[1], self.cpu.registers[15]) =
                    (r0, r1, r15);
            }
            Frame::Timer => self.restore(saved),
            Frame::Spie(element) => {
                let psw: u32 = self.word(element + 8)?;
                (self.cpu.address, self.cpu.condition) = (psw & ADDRESS, (psw >> 28 & 3) as u8);
                for (register, at) in [14, 15, 0, 1, 2].into_iter().zip((12..).step_by(4)) {
                    self.cpu.registers[register] = self.word(element + at)?;
                }
                self.remove(element, PIE_BYTES);
            }
            Frame::Stae(area, _) if r15 == RETRY => {
                self.restore(saved);
                (self.cpu.registers[0], self.cpu.registers[1]) = (0, area);
                self.enter(r0 & ADDRESS);
            }
            Frame::Stae(_, end) => {
                self.restore(saved);
                return Err(end);
            }
        }
        Ok(())
    }

    /// The PSW as a System/360 has it, which is how OS shows it.
    pub(super) fn old_psw(&self) -> u32 {
        let halfwords: u32 = self.cpu.address.wrapping_sub(self.cpu.last) >> 1 & 3;
        halfwords << 30
            | u32::from(self.cpu.condition << 4 | self.cpu.mask) << 24
            | self.cpu.address
    }

    /// SPIE. Its list has the program mask, the exit, and a bit for each code from X'4000' down.
    pub(super) fn spie(&mut self, pica: u32) -> Step<Answer> {
        let (first, codes) =
            if pica == 0 { (0, 0) } else { (self.word(pica)?, self.number(pica + 4, 2)?) };
        let new = Spie { exit: first & ADDRESS, codes: (codes as u16).reverse_bits().into(), pica };
        self.cpu.mask = (first >> 24 & 15) as u8;
        self.cpu.registers[1] = core::mem::replace(&mut self.os.exits.spie, new).pica;
        Ok(Answer::Nothing)
    }

    /// STAE. Its list has the exit and a parameter for that.
    pub(super) fn stae(&mut self, request: u32, r1: u32) -> Step<Answer> {
        const NONE_TO_CANCEL: Answer = Answer::Code(8);
        if [CANCEL, OVERLAY].contains(&request) && self.os.exits.staes.pop().is_none() {
            return Ok(NONE_TO_CANCEL);
        } else if request != CANCEL {
            if self.os.exits.staes.len() == DEEPEST {
                return Ok(Answer::Code(4));
            }
            let (exit, parameter) = (self.pointer(r1)?, self.pointer((r1 & ADDRESS) + 4)?);
            let (depth, outlives_xctl) = (self.os.exits.frames.len(), r1 & LAST != 0);
            self.os.exits.staes.push(Stae { exit, parameter, depth, outlives_xctl });
        }
        Ok(DONE)
    }

    /// Gives a failure to the exit of SPIE or of STAE, if there is one for it.
    pub fn recover(&mut self, end: End) -> Step {
        let (Spie { exit, codes, pica }, psw) = (self.os.exits.spie, self.old_psw());
        let is_in_spie: bool = self.os.exits.frames.iter().any(|it| matches!(it.0, Frame::Spie(_)));
        let check: u32 = if let End::Check(code) = end { code.into() } else { 0 };
        if check != 0 && exit != 0 && codes.checked_shr(check).unwrap_or(0) & 1 != 0 && !is_in_spie
        {
            let ([r0, r1, r2, .., r14, r15], element) =
                (self.cpu.registers, self.place(&[0; PIE_BYTES])?);
            self.write_words(element, &[pica, check, psw, r14, r15, r0, r1, r2])?;
            self.interrupt(Frame::Spie(element), exit)?;
            self.cpu.registers[1] = element;
            return Ok(());
        }
        // An exit serves once.
        let Some((code, stae)) =
            completion_code(&end).and_then(|it| Some((it, self.os.exits.staes.pop()?)))
        else {
            return Err(end);
        };
        let Some(area) = self.obtain(WORK_BYTES as u32, 0) else { return Err(end) };
        let head: [u32; 6] = [stae.parameter, code, check, psw, check, psw];
        self.write_words(area, &[&head[..], &self.cpu.registers].concat())?;
        self.os.exits.frames.truncate(stae.depth);
        self.interrupt(Frame::Stae(area, end), stae.exit)?;
        (self.cpu.registers[0], self.cpu.registers[1]) = (0, area);
        self.cpu.registers[13] = self.exit_save_area()?;
        Ok(())
    }

    /// The save area of the exits of STAE and STIMER.
    pub(super) fn exit_save_area(&mut self) -> Step<u32> {
        if self.os.exits.save_area == 0 {
            self.os.exits.save_area = self.place(&[0; 72])?;
        }
        Ok(self.os.exits.save_area)
    }
}
