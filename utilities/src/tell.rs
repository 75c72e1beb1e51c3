//! TELL and XTELL.

use crate::program::Outcome;
use music_abi::job::Message;
use music_abi::svc::{BUSY, DONE, NOT_PRIVILEGED, Svc};
use music_rt::prelude::*;
use music_rt::{svc, usage};

/// Sends a line, which with `insist` reaches even a user whose messages are off.
pub fn tell(insist: bool) -> Outcome {
    let operands = if insist { usage!("xtell") } else { usage!("tell") }.operands()?;
    let name = operands.text("userid");
    let to = name.parse().map_err(|why| format!("{name}: {why}"))?;
    let text = operands.text("text").parse().map_err(|_| "A message has at most 120 characters")?;
    match svc::call_with(Svc::Tell, 0, &Message { to, text, insist: insist.into() }).code {
        DONE => Ok(()),
        NOT_PRIVILEGED => Err("XTELL needs the SYSCOM privilege".into()),
        BUSY => Err("You may send 20 messages in a minute".into()),
        _ => Err(format!("{to} is not signed on, or is not taking messages").into()),
    }
}
