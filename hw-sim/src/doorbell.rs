//! How other threads get the machine's attention.
//!
//! A device with news rings its own [`Bell`]. The running machine notices between two slices of
//! instructions, at the cost of one atomic load; a sleeping machine is woken.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug, Default)]
pub(crate) struct Doorbell {
    rung: AtomicBool,
    callers: Mutex<Callers>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct Callers {
    subchannels: Vec<usize>,
    woken: bool,
    asleep: bool,
}

impl Doorbell {
    /// The subchannels that have rung since the last call, in the order in which they rang.
    pub(crate) fn answer(&self) -> Vec<usize> {
        if !self.is_rung() {
            return Vec::new();
        }
        let mut callers = lock(&self.callers);
        self.rung.store(false, Ordering::Release);
        std::mem::take(&mut callers.subchannels)
    }

    pub(crate) fn is_rung(&self) -> bool {
        self.rung.load(Ordering::Acquire)
    }

    /// Waits at most `limit` for a bell or a waker, and says whether one came.
    pub(crate) fn wait(&self, limit: Duration) -> bool {
        let quiet = |callers: &mut Callers| !callers.woken && callers.subchannels.is_empty();
        let mut callers = lock(&self.callers);
        if !limit.is_zero() {
            callers.asleep = true;
            let waited = self.changed.wait_timeout_while(callers, limit, quiet);
            callers = waited.unwrap_or_else(PoisonError::into_inner).0;
            callers.asleep = false;
        }
        let called = !quiet(&mut callers);
        callers.woken = false;
        called
    }

    fn call(&self, note: impl FnOnce(&mut Callers)) {
        let mut callers = lock(&self.callers);
        note(&mut callers);
        if callers.asleep {
            self.changed.notify_one();
        }
    }
}

/// One subchannel's push on the doorbell.
#[derive(Clone, Debug)]
pub(crate) struct Bell {
    pub(crate) doorbell: Arc<Doorbell>,
    pub(crate) subchannel: usize,
}

impl Bell {
    pub(crate) fn ring(&self) {
        self.doorbell.call(|callers| {
            if !callers.subchannels.contains(&self.subchannel) {
                callers.subchannels.push(self.subchannel);
            }
            self.doorbell.rung.store(true, Ordering::Release);
        });
    }
}

/// Ends a [`Machine::sleep`](crate::Machine::sleep) from another thread.
#[derive(Clone, Debug)]
pub struct Waker(pub(crate) Arc<Doorbell>);

impl Waker {
    /// Ends the sleep in progress, or else the next one.
    pub fn wake(&self) {
        self.0.call(|callers| callers.woken = true);
    }
}
