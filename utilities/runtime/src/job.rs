//! The job itself: who runs it, with what argument, and how it ends.

use crate::prelude::*;
use crate::svc;
use core::fmt::Display;
use core::sync::atomic::{AtomicBool, Ordering};
use core::time::Duration;
use music_abi::job::{Counter, DISCARD, FORGET_ARGUMENT, JobInfo, TerminalInfo};
use music_abi::svc::{DONE, Svc};
use music_abi::{Ebcdic, resource};
use zerocopy::FromZeros;

/// The return code of a program that could not do its work.
pub const FAILED: u32 = 8;

/// What a program's first function may return.
pub trait Outcome {
    /// The job's return code, after showing the error if there is one.
    fn return_code(self) -> u32;
}

impl Outcome for () {
    fn return_code(self) -> u32 {
        0
    }
}

impl Outcome for u32 {
    fn return_code(self) -> u32 {
        self
    }
}

impl<T: Outcome, E: Display> Outcome for Result<T, E> {
    fn return_code(self) -> u32 {
        self.map(T::return_code).unwrap_or_else(|error| {
            println!("*{error}");
            give_up(FAILED)
        })
    }
}

/// Ends the job.
pub fn exit(return_code: u32) -> ! {
    loop {
        svc::call(Svc::Exit, return_code, 0);
    }
}

/// Ends the job, and drops what it has written to files and tapes that it has not closed.
pub fn give_up(return_code: u32) -> ! {
    loop {
        svc::call(Svc::Exit, return_code, DISCARD);
    }
}

pub(crate) static MAY_FILL_REGION: AtomicBool = AtomicBool::new(false);

/// Says that the program's input can fill the region. If the heap runs out after this, the job gives
/// up and says so, and there is no abend and no backtrace.
pub fn may_fill_region() {
    MAY_FILL_REGION.store(true, Ordering::Relaxed);
}

/// Whether the heap has so many bytes free in one piece.
pub fn has_room(bytes: usize) -> bool {
    // Without this, the compiler takes it that storage which is never used can be had.
    core::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok()
}

/// As [`info`], for a program whose argument may hold a password: the nucleus wipes its copy.
pub fn take_info() -> JobInfo {
    let mut info = JobInfo::new_zeroed();
    svc::call_with_mut(Svc::JobInfo, FORGET_ARGUMENT, &mut info);
    info
}

/// Has a command obeyed, and gives its return code or one of [`music_abi::job::called`]. The
/// program's files are closed first. `None` if calls are nested too deeply.
pub fn call(command: &[Ebcdic]) -> Option<i32> {
    let answer = svc::call_with(Svc::Call, command.len() as u32, command);
    (answer.code == DONE).then_some(answer.value as i32)
}

/// The user, the terminal, the time and the argument.
pub fn info() -> JobInfo {
    let mut info = JobInfo::new_zeroed();
    svc::call_with_mut(Svc::JobInfo, 0, &mut info);
    info
}

/// What followed the command's name, as it was typed.
pub fn argument() -> String {
    info().argument.to_string()
}

/// Lets this much time pass without using the CPU.
#[inline]
pub fn delay(time: Duration) {
    // `as_millis` would work in 128 bits.
    let seconds: u32 = time.as_secs().try_into().unwrap_or(u32::MAX);
    svc::call(Svc::Delay, seconds.saturating_mul(1000).saturating_add(time.subsec_millis()), 0);
}

/// Has `command` obeyed when this job has ended with return code 0.
pub fn chain(command: &[Ebcdic]) {
    svc::call_with(Svc::Chain, command.len() as u32, command);
}

/// Takes exclusive control of `name` until the job ends. The error is ENQ's return code.
pub fn enqueue(name: resource::Name) -> Result<(), u32> {
    done(svc::call_with(Svc::Enqueue, resource::action::OWN, &name).code)
}

/// The terminal with this TCB number. The error is the return code of [`Svc::TerminalInfo`].
pub fn terminal_info(tcb: u16) -> Result<TerminalInfo, u32> {
    let mut info = TerminalInfo::new_zeroed();
    done(svc::call_with_mut(Svc::TerminalInfo, tcb.into(), &mut info).code).map(|()| info)
}

/// One of the nucleus's figures. The error is the return code of [`Svc::Counter`].
pub fn counter(which: Counter) -> Result<u32, u32> {
    let answer = svc::call(Svc::Counter, which.0, 0);
    done(answer.code).map(|()| answer.value)
}

fn done(code: u32) -> Result<(), u32> {
    if code == DONE { Ok(()) } else { Err(code) }
}
