//! Requests to stop, turned from signals into calls.

use anyhow::Result;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::mem::MaybeUninit;
use std::{ptr, thread};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    /// SIGINT, as from Ctrl-C.
    Interrupt,
    /// SIGTERM or SIGHUP.
    Terminate,
}

/// Signals that no longer end the process, and are kept until someone listens.
pub struct Caught(Signals);

pub fn catch() -> Result<Caught> {
    let hang_up: Option<i32> = (!under_nohup()).then_some(SIGHUP);
    Ok(Caught(Signals::new([SIGINT, SIGTERM].into_iter().chain(hang_up))?))
}

impl Caught {
    /// Calls `heed` for each signal, in another thread.
    pub fn listen(mut self, mut heed: impl FnMut(Signal) + Send + 'static) {
        let signal = |number| if number == SIGINT { Signal::Interrupt } else { Signal::Terminate };
        thread::spawn(move || self.0.forever().map(signal).for_each(&mut heed));
    }
}

#[expect(unsafe_code, reason = "no safe call reads a signal's disposition")]
fn under_nohup() -> bool {
    let mut action: MaybeUninit<libc::sigaction> = MaybeUninit::zeroed();
    // SAFETY: with no new action, sigaction only fills `action`, and zeros are a valid one too.
    let action: libc::sigaction = unsafe {
        libc::sigaction(SIGHUP, ptr::null(), action.as_mut_ptr());
        action.assume_init()
    };
    action.sa_sigaction == libc::SIG_IGN
}
