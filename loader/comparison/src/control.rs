//! Calls, jump tables, and functions and frames beyond the reach of one displacement.

use core::fmt::{Result, Write};
use core::hint::black_box;

use crate::{Digest, Random};

pub fn run(out: &mut dyn Write) -> Result {
    writeln!(out, "recursion {}", ackermann(black_box(2), black_box(9)))?;
    let many: fn(u8, i16, u32, u64, i8, u64, u32, i64, u16) -> i64 = black_box(many_arguments);
    writeln!(out, "arguments {}", many(200, -300, 1 << 31, 1 << 40, -7, 99, 5, -1 << 35, 60_000))?;
    writeln!(
        out,
        "frames {:08X} {:08X} {:08X}",
        frame::<700>(3),
        frame::<1100>(5),
        frame::<20_000>(7)
    )?;
    writeln!(out, "alignment {}", aligned(black_box(3), 1, 2, 3, 4, 5, 6))?;
    let (mut small, mut large): (Digest, Digest) = Default::default();
    for code in 0..12 {
        small.word(dispatch(black_box(code), black_box(|value| value ^ 0x5555), 77));
    }
    small.report(out, "dispatch", "or tail call")?;
    let mut random: Random = Random::new();
    (0..40).for_each(|_| long_function(random.next(), &mut large));
    large.report(out, "function", "of several segments")
}

fn ackermann(m: u32, n: u32) -> u32 {
    match (m, n) {
        (0, _) => n + 1,
        (_, 0) => ackermann(m - 1, 1),
        _ => ackermann(m - 1, ackermann(m, n - 1)),
    }
}

#[expect(clippy::too_many_arguments, reason = "some must go on the stack")]
fn many_arguments(a: u8, b: i16, c: u32, d: u64, e: i8, f: u64, g: u32, h: i64, i: u16) -> i64 {
    let first: i64 = i64::from(a) * 3 + i64::from(b) * 5 + i64::from(ackermann(1, g));
    first + i64::from(c) - d as i64
        + i64::from(e) * f as i64
        + h / i64::from(i)
        + i64::from(ackermann(1, (i % 97).into()))
}

#[inline(never)]
fn frame<const WORDS: usize>(step: usize) -> u32 {
    let mut words: [u32; WORDS] = [1; WORDS];
    for index in (step..WORDS).step_by(step) {
        words[index] = words[index - step].wrapping_mul(31).wrapping_add(index as u32);
    }
    black_box(&mut words)[WORDS - 1] ^= 9;
    words.iter().rev().fold(words[WORDS - 2], |sum, word| sum.rotate_left(1) ^ word)
}

#[inline(never)]
fn aligned(depth: u32, a: u32, b: u32, c: u32, d: u32, e: u32, f: u32) -> u32 {
    #[repr(align(256))]
    struct Line(u32);
    let line: Line = Line(a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f);
    let misplaced: u32 = black_box(&raw const line).addr() as u32 % 256;
    let deeper: u32 = if depth == 0 { 0 } else { aligned(depth - 1, b, c, d, e, f, a) };
    misplaced + black_box(&line).0 + deeper * f
}

/// A jump table and an indirect tail call, in a function with no frame.
#[inline(never)]
fn dispatch(mut code: u32, other: fn(u32) -> u32, mut value: u32) -> u32 {
    loop {
        value = match code {
            0 => return value,
            1 => value * 3,
            2 => value ^ 0xF0,
            3 => return other(value),
            4 => value >> 1,
            5 => value + 1000,
            6 => return other(value + 1),
            7 => value << 4,
            _ => value - 1,
        };
        code -= if value & 1 == 0 { 1 } else { code.min(2) };
    }
}

macro_rules! fourfold {
    ($($body:tt)*) => { $($body)* $($body)* $($body)* $($body)* };
}

/// Loops, calls and a jump table that all cross from one base to another.
#[inline(never)]
fn long_function(mut state: u32, digest: &mut Digest) {
    macro_rules! arm {
        ($salt:literal) => {{
            fourfold! { fourfold! {
                state = state.wrapping_mul($salt).rotate_left(5) ^ digest.0;
                if state & 0x70 == 0 { continue; }
                if state % 3 == 1 { digest.word(state) }
            } }
        }};
    }
    for _ in 0..black_box(9) {
        match state >> 29 {
            0 => arm!(0x0101_0101),
            1 => arm!(77),
            2 => arm!(0x7FFF_1235),
            3 => arm!(40_001),
            4 => arm!(0x9E37_79B1),
            5 => arm!(12_345),
            6 => arm!(0xFFFF_FF01),
            _ => state = !state.swap_bytes(),
        }
        digest.word(state);
    }
}
