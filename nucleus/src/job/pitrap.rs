//! PITRAP: program interruptions. A page fault goes to PAGER; anything else ends the job, and
//! that job alone, with the place where it happened and the calls that led there.

use super::loader::Loaded;
use super::{Abend, Job, UserAddr};
use crate::arch::cpu::ProgramCheck;
use crate::arch::dat::Page;
use crate::storage::pager;
use core::cell::RefCell;
use music_abi::Be32;
use music_abi::job::PROGRAM_END;
use music_abi::module::FunctionMap;

const PROTECTION: u16 = 0x04;
/// The most calls that a backtrace shows.
const DEPTH: usize = 16;
/// A stack pointer at least this far up has come down through zero.
const WRAPPED: u32 = 0xF0_0000;

/// Lets the program go on, or says why it cannot.
pub fn program_check(job: &mut Job, check: ProgramCheck) -> Result<(), Abend> {
    let check = match check.wanted {
        Some(address) if address < PROGRAM_END => {
            return pager::bring_in(job, Page::holding(address));
        }
        // Whether a page that is not the program's is in storage is none of its business.
        Some(_) => ProgramCheck { code: PROTECTION, ..check },
        None => check,
    };
    let overflowed = check.code == PROTECTION && job.register(13) & 0xFF_FFFF >= WRAPPED;
    Err(if overflowed { Abend::StackOverflow } else { Abend::ProgramCheck(check) })
}

/// Shows where the program was, if it was the program's own doing that ended it.
pub fn explain(job: &mut Job, program: &Loaded, abend: Abend) -> Result<(), Abend> {
    const SVC_LENGTH: u8 = 2;
    let length = match abend {
        Abend::ProgramCheck(check) => check.length,
        Abend::Requested | Abend::UnknownSvc(_) | Abend::WildAddress(_) => SVC_LENGTH,
        Abend::StackOverflow | Abend::Overtime(_) => 0,
        _ => return Ok(()),
    };
    let (psw, general) = (job.context.psw(), job.context.general);
    if matches!(abend, Abend::ProgramCheck(_)) {
        job.say(format_args!("*PSW {psw}"))?;
        for (row, &[a, b, c, d]) in general.as_chunks().0.iter().enumerate() {
            job.say(format_args!("*R{:<2} {a:08X} {b:08X} {c:08X} {d:08X}", 4 * row))?;
        }
    }
    let job = RefCell::new(job);
    let map = FunctionMap::new(|offset, into: &mut [u8]| {
        program.read_map(&mut job.borrow_mut(), offset, into)
    });
    let stack_word = |address| job.borrow_mut().fetch(UserAddr::new(address)).ok().map(Be32::get);
    let frames = map.backtrace(psw.backtrace_start(length, &general), stack_word);
    for (depth, frame) in frames.take(DEPTH).enumerate() {
        let relation = if depth == 0 { "At  " } else { "from" };
        job.borrow_mut().say(format_args!("*{relation} {frame}"))?;
    }
    Ok(())
}
