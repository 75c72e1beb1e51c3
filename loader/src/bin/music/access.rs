//! Getting at a site that other `music` commands may be using.

use crate::note;
use anyhow::{Result, bail};
use music::operator::Contact;
use music::{Site, State, Stopped};
use std::thread;
use std::time::{Duration, Instant};

/// How long a wait may be before it is worth mentioning.
const MOMENT: Duration = Duration::from_secs(2);
const BETWEEN_TRIES: Duration = Duration::from_millis(20);

/// A site that can be used, one way or the other.
pub enum Access {
    Stopped(Stopped),
    Running(Contact),
}

/// Whether to outwait another command that has the site to itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfBusy {
    Wait,
    Refuse,
}

pub fn access(site: &Site, if_busy: IfBusy) -> Result<Access> {
    let (start, mut told): (Instant, bool) = (Instant::now(), false);
    loop {
        match site.state()? {
            State::Stopped(stopped) => return Ok(Access::Stopped(stopped)),
            State::Running(contact) => return Ok(Access::Running(contact)),
            State::Busy if told || start.elapsed() < MOMENT => (),
            State::Busy if if_busy == IfBusy::Refuse => {
                bail!("the site in {} is in use by another music command", site.folder().display())
            }
            State::Busy => {
                note("Waiting for another music command to finish with the site...");
                told = true;
            }
        }
        thread::sleep(BETWEEN_TRIES);
    }
}

/// Waits until the site is no longer the one that `contact` reaches; false if that takes too long.
pub fn await_stop(site: &Site, contact: &Contact, limit: Duration) -> bool {
    let start: Instant = Instant::now();
    while matches!(site.state(), Ok(State::Running(now)) if now == *contact) {
        if start.elapsed() > limit {
            return false;
        }
        thread::sleep(BETWEEN_TRIES);
    }
    true
}
