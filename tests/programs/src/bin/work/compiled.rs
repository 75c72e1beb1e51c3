//! The load of compiled Rust. The benchmark runs this same file natively.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

/// Sorts random numbers, counts them in a map and hashes their bytes.
pub fn sort_and_hash(rounds: u32) -> u32 {
    let (mut seed, mut hash): (u32, u32) = (1, 0x811C_9DC5);
    for _ in 0..rounds {
        let random = || {
            seed = seed.wrapping_mul(1_103_515_245).wrapping_add(12_345);
            seed >> 8
        };
        let mut numbers: Vec<u32> = core::iter::repeat_with(random).take(4000).collect();
        let mut counts: BTreeMap<u32, u32> = BTreeMap::new();
        numbers.iter().for_each(|number| *counts.entry(number % 512).or_default() += 1);
        numbers.sort_unstable();
        for byte in numbers.iter().chain(counts.values()).flat_map(|number| number.to_be_bytes()) {
            hash = (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        }
    }
    hash
}
