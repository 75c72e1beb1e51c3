//! PITRAP: program interruptions. A page fault goes to PAGER. Anything else goes to the program's
//! exit, if it has one for that, or ends the job, and that job alone, with the place where it
//! happened and the calls that led there.

use super::debug;
use super::loader::Loaded;
use crate::arch::cpu::ProgramCheck;
use crate::arch::dat::Page;
use crate::job::exit::{self, Armed};
use crate::job::{Abend, Job, UserAddr, pager};
use core::cell::RefCell;
use music_abi::Be32;
use music_abi::module::FunctionMap;
use music_abi::resource::{Exit, trap};
use music_abi::svc::{DONE, INVALID};
use zerocopy::transmute;

const PROTECTION: u16 = 0x04;
/// The most calls that a backtrace shows.
const DEPTH: usize = 16;
/// A stack pointer at least this far up has come down through zero.
const WRAPPED: u32 = 0xF0_0000;

/// Lets the program go on, or says why it cannot.
pub fn program_check(job: &mut Job, check: ProgramCheck) -> Result<(), Abend> {
    let check = match check.wanted {
        Some(address) if address < job.region_end => {
            return pager::bring_in(job, Page::holding(address));
        }
        // Whether a page that is not the program's is in storage is none of its business.
        Some(_) => ProgramCheck { code: PROTECTION, ..check },
        None => check,
    };
    let overflowed = check.code == PROTECTION && job.register(13) & 0xFF_FFFF >= WRAPPED;
    match job
        .exit
        .filter(|exit| !exit.entered && check.code < 16 && exit.codes >> check.code & 1 != 0)
    {
        Some(armed) if armed.codes & trap::MODE != 0 => {
            exit::enter(job, armed, u32::from(check.length) << 16 | u32::from(check.code))
        }
        _ if overflowed => Err(Abend::StackOverflow),
        Some(armed) => exit::enter(job, armed, check.code.into()),
        None => Err(Abend::ProgramCheck(check)),
    }
}

/// Passes one of OS's SVCs to the program's exit, and says whether it is in trap mode.
pub fn reflect(job: &mut Job, number: u8) -> Result<bool, Abend> {
    let armed = job
        .exit
        .filter(|exit| !exit.entered && exit.codes & trap::MODE != 0 && number <= trap::LAST_SVC);
    armed.map_or(Ok(false), |armed| {
        exit::enter(job, armed, 2 << 16 | trap::SVC | u32::from(number)).map(|()| true)
    })
}

/// Sets the exit that R1 addresses for the codes in R0.
#[inline(never)]
pub fn set_exit(job: &mut Job) -> Result<u32, Abend> {
    let (codes, block) = (job.register(0), job.register(1));
    job.check_range(UserAddr::new(block), size_of::<Exit>())?;
    job.exit = Some(Armed { block, codes, entered: false });
    Ok(DONE)
}

/// Leaves the exit, and gives what R15 is to hold.
#[inline(never)]
pub fn resume(job: &mut Job) -> Result<u32, Abend> {
    let Some(armed) = job.exit.filter(|exit| exit.entered) else { return Ok(INVALID) };
    let state: Exit = job.fetch(UserAddr::new(armed.block))?;
    job.exit = Some(Armed { entered: false, ..armed });
    job.context.general = transmute!(state.general);
    job.context.resume_at(transmute!(state.psw));
    job.context.set_fenced(armed.codes & trap::FENCE != 0);
    debug::attend(job)?;
    Ok(job.register(15))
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
