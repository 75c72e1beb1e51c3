//! How the nucleus stops: a message on the console, then a disabled wait whose address is a code.

use crate::arch::cpu::{self, Mishap};
use crate::arch::dat::SERVICE_STACK;
use crate::arch::window;
use crate::io::car;
use crate::job::exception_name;
use crate::sched::trace;
use core::fmt;
use core::sync::atomic::{AtomicBool, Ordering};
use music_abi::module::{FunctionMap, Registers};

/// The address in the wait PSW.
#[derive(Clone, Copy, Debug)]
pub enum Code {
    /// The operator shut the system down.
    Shutdown = 0x00,
    /// The IPL could not be completed.
    Initialization = 0x10,
    /// One of the nucleus's own checks failed.
    Panic = 0x20,
    /// The nucleus had a program check, or issued an SVC.
    ProgramCheck = 0x30,
    /// The machine reported damage.
    MachineCheck = 0x40,
    /// The operator pressed restart.
    Restart = 0x50,
}

/// Ends an orderly shutdown.
pub fn shut_down() -> ! {
    log::info!("MUSIC IS SHUT DOWN");
    halt(Code::Shutdown)
}

/// Stops for a reason that needs no backtrace.
pub fn stop(code: Code, why: fmt::Arguments<'_>) -> ! {
    log::error!("MUSIC HAS STOPPED: {why}");
    halt(code)
}

/// Stops for a broken invariant, showing how the nucleus got there.
pub fn crash(code: Code, why: fmt::Arguments<'_>, at: Registers) -> ! {
    static CRASHING: AtomicBool = AtomicBool::new(false);
    if CRASHING.load(Ordering::Relaxed) {
        cpu::halt(code as u32);
    }
    CRASHING.store(true, Ordering::Relaxed);
    log::error!("MUSIC HAS STOPPED: {why}");
    for frame in
        FunctionMap::in_storage(s370_rt::function_map()).backtrace(at, window::peek).take(24)
    {
        log::error!("  {frame}");
    }
    log::error!("The last events:");
    trace::print();
    halt(code)
}

/// Stops for an interruption of the nucleus itself, whose old PSW is at `old_psw`.
pub fn interrupted(old_psw: u32) -> ! {
    let (mishap, psw, general) = Mishap::stored(old_psw);
    let at = |length: u8| psw.backtrace_start(length, &general);
    match mishap {
        Mishap::Restart => crash(Code::Restart, format_args!("restart key, PSW {psw}"), at(0)),
        Mishap::Svc(number) => {
            crash(Code::ProgramCheck, format_args!("SVC {number} in the nucleus"), at(2))
        }
        Mishap::Program(check) => {
            let (stack, name) = (general[13] & 0xFF_FFFF, exception_name(check.code));
            let overflowed = check.wanted.is_some() && window::peek(stack).is_none();
            let whose = if stack < SERVICE_STACK.end { "a job's" } else { "the dispatcher's" };
            if overflowed {
                crash(Code::ProgramCheck, format_args!("{whose} stack overflowed"), at(0));
            }
            crash(Code::ProgramCheck, format_args!("{name} exception, PSW {psw}"), at(check.length))
        }
    }
}

fn halt(code: Code) -> ! {
    car::drain();
    cpu::halt(code as u32)
}
