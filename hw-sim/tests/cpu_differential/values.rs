//! Random operands, drawn mostly from where arithmetic has its edges.

use fastrand::Rng;

pub fn word(rng: &mut Rng) -> u32 {
    let value = match rng.u8(..8) {
        0 => 0,
        1 => rng.u32(..4),
        2 => 0x7FFF_FFFF + rng.u32(..3),
        3 => 1 << rng.u32(..32),
        4 | 5 => rng.u32(..) >> rng.u32(..32),
        _ => rng.u32(..),
    };
    if rng.u8(..3) == 0 { value.wrapping_neg() } else { value }
}

/// A long floating-point number, often close to `like`.
pub fn float(rng: &mut Rng, like: Option<u64>) -> u64 {
    const FRACTION: u64 = (1 << 56) - 1;
    let characteristic = match (rng.u8(..8), like) {
        (0..4, Some(like)) => (like >> 56) + rng.u64(..3) * rng.u64(..16),
        (4, _) => rng.u64(124..132),
        (5, _) => rng.u64(..128),
        _ => rng.u64(60..70),
    };
    let fraction = match (rng.u8(..10), like) {
        (0, _) => 0,
        (1, _) => FRACTION >> rng.u32(..3) << rng.u32(..40),
        (2, _) => 1 << rng.u32(..56),
        (3 | 4, _) => rng.u64(..=FRACTION) >> rng.u32(..56),
        (5 | 6, Some(like)) => like ^ rng.u64(..) >> rng.u32(8..64) >> 1,
        _ => rng.u64(..),
    };
    rng.u64(..2) << 63 | (characteristic % 128) << 56 | fraction & FRACTION
}

/// A packed decimal field with at most `digits` significant digits. A few are not valid.
pub fn packed(rng: &mut Rng, length: u32, digits: u32) -> Vec<u8> {
    let digits = if rng.bool() { digits } else { rng.u32(..=digits) };
    let style = rng.u8(..8);
    let mut field = (0..digits).fold(0, |field: u128, _| {
        let digit = match style {
            0 => 9,
            1 => 9 * rng.u128(..2),
            2 => rng.u128(..8) / 7,
            _ => rng.u128(..10),
        };
        field << 4 | digit
    });
    field = field << 4 | rng.u128(10..16);
    if rng.u8(..30) == 0 {
        field ^= rng.u128(..16) << (4 * rng.u32(..2 * length));
    }
    field.to_be_bytes()[16 - length as usize..].to_vec()
}

/// A pattern for ED, and digits for it.
pub fn pattern(rng: &mut Rng, length: u32) -> (Vec<u8>, Vec<u8>) {
    let characters = [0x20, 0x20, 0x20, 0x20, 0x20, 0x21, 0x22, 0x40, 0x4B, 0x6B];
    let pattern = (0..length).map(|_| characters[rng.usize(..characters.len())]).collect();
    let mut source = Vec::new();
    while source.len() < length as usize {
        let bytes = rng.u32(1..6);
        source.extend(packed(rng, bytes, 2 * bytes - 1));
    }
    source.truncate(length as usize);
    (pattern, source)
}
