//! Supervisor calls, for the rest of the runtime and for requests that it does not wrap.
#![allow(unsafe_code)]

use music_abi::svc::Svc;

/// What the nucleus answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Answer {
    /// R15: the return code.
    pub code: u32,
    /// R0: a value, for the calls that give one.
    pub value: u32,
}

#[cfg(target_os = "none")]
unsafe extern "C" {
    /// In `start.asm`. As with a write to a file of its own memory, the worst that a wrong
    /// argument can do is spoil this one job.
    safe fn supervisor_call(number: u32, r0: u32, r1: u32) -> Answer;
}

/// Programs build on the host so that they can be checked and their logic tested there.
#[cfg(not(target_os = "none"))]
fn supervisor_call(number: u32, _r0: u32, _r1: u32) -> Answer {
    panic!("SVC {number} needs MUSIC: this program does not run on the host")
}

/// Issues `svc` with these values in R0 and R1.
pub fn call(svc: Svc, r0: u32, r1: u32) -> Answer {
    supervisor_call(svc as u32, r0, r1)
}

/// Issues `svc` with R1 addressing `block`, which the nucleus only reads.
pub fn call_with<T: ?Sized>(svc: Svc, r0: u32, block: &T) -> Answer {
    call(svc, r0, address(block))
}

/// Issues `svc` with R1 addressing `block`, which the nucleus may change.
pub fn call_with_mut<T: ?Sized>(svc: Svc, r0: u32, block: &mut T) -> Answer {
    call(svc, r0, address_mut(block))
}

/// The address of something that the nucleus is to read, for a parameter block.
pub fn address<T: ?Sized>(of: &T) -> u32 {
    core::ptr::from_ref(of).expose_provenance() as u32
}

/// The address of something that the nucleus is to change, for a parameter block.
pub fn address_mut<T: ?Sized>(of: &mut T) -> u32 {
    core::ptr::from_mut(of).expose_provenance() as u32
}
