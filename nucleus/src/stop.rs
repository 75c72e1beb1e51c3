//! How the nucleus stops: a message on the console, then a disabled wait whose address is a code.

use crate::arch::cpu::{self, Mishap};
use crate::arch::dat::SERVICE_STACK;
use crate::arch::remains::Remains;
use crate::arch::window;
use crate::io::car;
use crate::job::exception_name;
use crate::monitor::dump;
use crate::sched::trace;
use crate::system::System;
use core::fmt;
use core::sync::atomic::{AtomicBool, Ordering};
use music_abi::Text;
use music_abi::module::{FunctionMap, Registers};
use music_abi::monitor::{Call, NO_TCB, Stoppage};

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
    car::drain();
    cpu::halt(Code::Shutdown as u32)
}

/// The system, once it is complete enough to be dumped.
pub static SYSTEM: Remains<System> = Remains::new();

/// How many calls, and how many events, the console is shown.
const SHOWN: usize = 24;

/// Stops for a reason that needs no backtrace.
pub fn stop(code: Code, why: fmt::Arguments<'_>) -> ! {
    log::error!("MUSIC HAS STOPPED: {why}");
    dump_and_halt(code, why, &[])
}

/// Stops for a broken invariant, showing how the nucleus got there.
pub fn crash(code: Code, why: fmt::Arguments<'_>, at: Registers) -> ! {
    static CRASHING: AtomicBool = AtomicBool::new(false);
    if CRASHING.load(Ordering::Relaxed) {
        cpu::halt(code as u32);
    }
    CRASHING.store(true, Ordering::Relaxed);
    log::error!("MUSIC HAS STOPPED: {why}");
    let mut calls: heapless::Vec<Call, SHOWN> = heapless::Vec::new();
    let map = FunctionMap::in_storage(s370_rt::function_map());
    for frame in map.backtrace(at, window::peek).take(SHOWN) {
        log::error!("  {frame}");
        calls.extend([Call { address: frame.address.into() }]);
    }
    log::error!("The last events:");
    (0..SHOWN).rev().filter_map(trace::latest).for_each(|event| match event.tcb.get() {
        NO_TCB => log::error!("  {event}"),
        tcb => log::error!("  {event} FOR TCB {tcb}"),
    });
    dump_and_halt(code, why, &calls)
}

fn dump_and_halt(code: Code, why: fmt::Arguments<'_>, calls: &[Call]) -> ! {
    // The reason goes out first, in case the dump fails too.
    car::drain();
    SYSTEM.examine(code as u32, |system| {
        let reason = Text::pad(&car::Message::format(why)).unwrap_or_default();
        let stoppage = Stoppage { code: (code as u32).into(), reason };
        match system.map(|system| dump::take(system, &stoppage, calls)) {
            Some(Some(())) => {
                log::error!("A dump has been taken. After the next IPL, PRDUMP prints it.")
            }
            Some(None) => log::error!("No dump could be taken."),
            None => {}
        }
        car::drain();
    })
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
