//! What a program has asked to be told of: its program checks, and the events that PER records.

use super::{Abend, Job, UserAddr};
use music_abi::Be32;
use music_abi::debug::Events;
use music_abi::resource::Exit;
use zerocopy::transmute;

/// A program-interrupt exit that has been set.
#[derive(Clone, Copy, Debug)]
pub struct Armed {
    /// The address of its [`Exit`].
    pub block: u32,
    /// R0 of the SVC that set it.
    pub codes: u32,
    /// Whether the program is in it.
    pub entered: bool,
}

/// What PER is to record.
#[derive(Clone, Copy, Debug)]
pub struct Recorder {
    /// Control registers 9 to 11.
    pub control: [u32; 3],
    /// The address of the program's [`Recording`](music_abi::debug::Recording).
    pub block: UserAddr,
    /// An event to report when the nucleus has served the interruption that came with it.
    pub due: Option<(Events, u32)>,
}

/// Gives the exit the state of the program, and goes on there.
#[inline(never)]
pub fn enter(job: &mut Job, armed: Armed, code: u32) -> Result<(), Abend> {
    let entry: Be32 = job.fetch(UserAddr::new(armed.block))?;
    // The machine's words are big-endian as they stand, so the registers move in one piece.
    let (psw, general) = (job.context.psw().words(), transmute!(job.context.general));
    let state = Exit { entry, code: code.into(), psw: transmute!(psw), general };
    job.store(UserAddr::new(armed.block), &state)?;
    job.exit = Some(Armed { entered: true, ..armed });
    job.context.resume_at([psw[0], entry.get()]);
    job.context.set_fenced(false);
    job.set_register(1, armed.block);
    job.set_register(15, entry.get());
    Ok(())
}
