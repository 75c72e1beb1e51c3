//! The host's side of the program TRIAL.

use crate::{Reply, Terminal};
use music_abi::job::Counter;
use std::ops::Index;

/// The nucleus's counters at one moment.
#[derive(Clone, Debug)]
pub struct Counters(Vec<u32>);

impl Counters {
    /// Reads them at a terminal whose user has INFO, on a site that has TRIAL.
    #[track_caller]
    pub fn read(terminal: &mut Terminal) -> Self {
        let reply: Reply = terminal.say("trial counters").succeeded();
        let words = reply.line_with("COUNTERS").split(' ').skip(1);
        Self(words.map(|word| word.parse().unwrap()).collect())
    }

    /// How many frames, RCBs, buffers, page sets and swap sets are free. The nucleus's audit of
    /// its chains must have found nothing.
    #[track_caller]
    pub fn free(&self) -> [u32; 5] {
        assert_eq!(self[Counter::INCONSISTENCIES], 0);
        let (frames, rcbs, buffers) =
            (Counter::FREE_FRAMES, Counter::FREE_RCBS, Counter::FREE_BUFFERS);
        [frames, rcbs, buffers, Counter::FREE_PAGE_SETS, Counter::FREE_SWAP_SETS].map(|it| self[it])
    }
}

impl Index<Counter> for Counters {
    type Output = u32;

    fn index(&self, counter: Counter) -> &u32 {
        &self.0[counter.0 as usize]
    }
}

/// The lines that TRIAL prints as it stirs so many K, round after round.
pub fn trial_sums(k: u32, seed: u32) -> impl Iterator<Item = String> {
    let (mut words, mut sum): (Vec<u32>, u32) = ((0..2 * k).map(|n| seed ^ n).collect(), 0);
    std::iter::repeat_with(move || {
        for word in &mut words {
            sum = sum.rotate_left(5).wrapping_add(*word);
            *word = sum;
        }
        format!("SUM {sum}")
    })
}
