//! The wait state, and how much time is spent in each kind.

use crate::arch::clock;
use crate::arch::cpu::{self, Interruption};
use music_abi::monitor::{Wait, wait};

/// Why the CPU waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// There is no work.
    Idle,
    /// Every active job waits for I/O.
    AllRegions,
    /// The nucleus waits for I/O of its own.
    System,
}

/// The statistics, by reason.
#[derive(Debug)]
pub struct Waits(pub [Wait; 3]);

impl Default for Waits {
    fn default() -> Self {
        let none = |address: u32| Wait { address: address.into(), count: 0.into(), time: 0.into() };
        Self([wait::IDLE, wait::ALL_REGIONS, wait::SYSTEM].map(none))
    }
}

impl Waits {
    /// Waits for an interruption, and adds the microseconds to `total` too.
    pub fn wait(&mut self, reason: Reason, total: &mut u32) -> Interruption {
        let (kind, start) = (&mut self.0[reason as usize], clock::now());
        let interruption = cpu::wait(kind.address.get());
        let micros = clock::now().micros().saturating_sub(start.micros());
        kind.count = kind.count.get().wrapping_add(1).into();
        kind.time += micros;
        *total = total.wrapping_add(micros as u32);
        interruption
    }
}
