//! Every operation on every width, with operands in registers, in storage and as constants.

use alloc::vec::Vec;
use core::fmt::{Result, Write};
use core::hint::black_box;

use crate::{Digest, Random};

/// Values at and around each edge that a width, a displacement or an address has.
fn samples(bits: u32) -> Vec<u128> {
    let edges =
        [0, 1, 5, 7, 8, 12, 15, 16, 24, 31, 32, 63, 64, 127].into_iter().filter(|&bit| bit < bits);
    let mut values: Vec<u128> =
        edges.flat_map(|bit| [1 << bit, (1 << bit) - 1, u128::MAX << bit]).collect();
    let mut random: Random = Random::new();
    values.extend(
        (0..6).map(|_| (0..4).fold(0, |high: u128, _| high << 32 | u128::from(random.next()))),
    );
    black_box(values)
}

/// Reports one line for each named group of expressions, over all pairs of samples.
macro_rules! groups {
    ($out:ident, $type:ty, |$a:ident, $b:ident, $digest:ident| $($name:literal $body:block)*) => {
        let values: Vec<$type> = samples(<$type>::BITS).into_iter().map(|value| value as $type).collect();
        let groups: &[(&str, fn(&$type, &$type, &mut Digest))] = &[$(($name, |&$a, &$b, $digest| $body)),*];
        for (name, group) in groups {
            let mut digest: Digest = Digest::default();
            for a in &values {
                values.iter().for_each(|b| group(a, b, &mut digest));
            }
            digest.report($out, stringify!($type), name)?;
        }
    };
}

macro_rules! note {
    ($digest:ident: $($value:expr),* $(,)?) => {{ $(
        let value = $value;
        if size_of_val(&value) <= 4 { $digest.word(value as u32) } else { $digest.wide(value as u128) }
    )* }};
}

/// Each comparison, as a value and as a branch.
macro_rules! compare {
    ($digest:ident: $a:expr, $b:expr) => {
        compare!(@ $digest: $a == $b, $a != $b, $a < $b, $a <= $b, $a > $b, $a >= $b)
    };
    (@ $digest:ident: $($test:expr),*) => {{ $(
        $digest.word(u32::from($test));
        if $test { $digest.word(line!()) }
    )* }};
}

macro_rules! widths {
    ($out:ident: $($type:ty),*) => {$(
        groups!($out, $type, |a, b, d|
            "add" { note!(d: a.wrapping_add(b), a.wrapping_sub(b), b.wrapping_sub(a), a.wrapping_neg(), a.abs_diff(b)) }
            "overflow" { note!(d: a.overflowing_add(b).1, a.overflowing_sub(b).1, a.overflowing_mul(b).1) }
            "saturate" { note!(d: a.saturating_add(b), a.saturating_sub(b), a.saturating_mul(b), a.min(b), a.max(b)) }
            "multiply" { note!(d: a.wrapping_mul(b), a.wrapping_pow(b as u32 & 3)) }
            "divide" { note!(d: a.checked_div(b).unwrap_or(9), a.checked_rem(b).unwrap_or(9), b.checked_rem_euclid(a).unwrap_or(9)) }
            "logic" { note!(d: a & b, a | b, a ^ b, !a & b, a & b == 0) }
            "shift" { note!(d: a.wrapping_shl(b as u32), a.wrapping_shr(b as u32), a.rotate_left(b as u32), a << 1, a >> 7) }
            "bits" { note!(d: (a ^ b).count_ones(), (a & b).leading_zeros(), (a & b).trailing_zeros(), a.swap_bytes(), b.reverse_bits()) }
            "convert" { note!(d: (a ^ b) as i8, a as u8, a as i16, b as u16, a as i32 as i64, b as u32 as u64, a as i128) }
            "compare" { compare!(d: a, b) }
        );
    )*};
}

/// Operations with each constant, on a value that is loaded afresh for each.
macro_rules! constants {
    ($out:ident, $type:ty: $($constant:expr),*) => {
        let mut digest: Digest = Digest::default();
        let cases: &[($type, fn(&[$type; 2], &mut Digest))] = &[$(($constant as $type, |pair, d| {
            const C: $type = $constant as $type;
            let a = || black_box(pair)[1];
            note!(d: a().wrapping_add(C), C.wrapping_sub(a()), a().wrapping_mul(C), a() & C, a() | C, a() ^ C);
            note!(d: a().checked_div(C).unwrap_or(9), a().checked_rem(C).unwrap_or(9), C.checked_div(a()).unwrap_or(9));
            note!(d: C.wrapping_shr(a() as u32));
            compare!(d: a().cmp(&C), core::cmp::Ordering::Equal);
            compare!(@ d: (a() & C).count_ones() == 0, a() as u8 == C as u8);
        })),*];
        for (constant, case) in cases {
            let near = [constant.wrapping_sub(1), *constant, constant.wrapping_add(1)];
            for value in samples(<$type>::BITS).into_iter().map(|value| value as $type).chain(near) {
                case(&[0, value], &mut digest);
            }
        }
        digest.report($out, stringify!($type), "constants")?;
    };
}

pub fn run(out: &mut dyn Write) -> Result {
    widths!(out: u8, i8, u16, i16, u32, i32, u64, i64, u128, i128);
    groups!(out, u32, |a, b, d|
        "widening" { note!(d: u64::from(a) * u64::from(b), i64::from(a as i32) * i64::from(b as i32), i64::from(a as i32) * i64::from(b)) }
        "narrow" { note!(d: (a & 0xFFF) + (b & 0xFFF), (a >> 8) + 4095, (a >> 9) + (b >> 9), (a >> 1) / (b >> 1 | 1), a << (b & 7), a << 12 >> 12) }
    );
    constants!(out, u8: 1, 10, 128, 255);
    constants!(out, i8: 0, 7, -1, -65);
    constants!(out, u16: 3, 0x100, 0x8000, 0xFFFF);
    constants!(out, i16: 0, 1000, -2);
    constants!(out, u32: 0, 1, 10, 4095, 4096, 0x8000, 0xFF_0000, 0x8000_0000_u32, 0xFFFF_FFF9_u32);
    constants!(out, i32: 0, -1, 7, 2047, -2049, 32767, -32768, 0x100_0000, i32::MIN);
    constants!(out, u64: 10, 1_000_000_007, 1_u64 << 32);
    constants!(out, i64: -3, 86_400);
    Ok(())
}
