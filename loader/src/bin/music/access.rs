//! Getting at a site that other `music` commands may be using.

use crate::note;
use anyhow::{Result, bail};
use music::operator::Contact;
use music::{Running, Site, State, Stopped};
use std::net::{Ipv4Addr, SocketAddr};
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

impl Access {
    /// Gives `work` the address of the terminals. A stopped site runs for as long as that takes.
    pub fn at_terminal<T>(self, work: impl FnOnce(SocketAddr) -> Result<T>) -> Result<T> {
        match self {
            Self::Running(contact) => work(contact.terminals()),
            Self::Stopped(stopped) => while_running(stopped, |running| work(running.address())),
        }
    }
}

/// Runs a site for this process alone.
pub fn while_running<T>(stopped: Stopped, work: impl FnOnce(&Running) -> Result<T>) -> Result<T> {
    let (running, _) = Running::start(stopped, Some(Ipv4Addr::LOCALHOST.into()), Some(0))?;
    let outcome: Result<T> = work(&running);
    running.shut_down().and(outcome)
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
