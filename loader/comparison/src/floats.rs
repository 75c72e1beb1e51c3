//! Floating point, which the guest does in software.

use core::fmt::{Result, Write};
use core::hint::black_box;

use crate::Digest;

const SAMPLES: [f64; 14] = [
    0.0,
    -0.0,
    1.0,
    -1.5,
    0.1,
    370.168,
    1e-40,
    5e-324,
    1e30,
    -1.7e308,
    4_294_967_296.5,
    16_777_217.0,
    f64::INFINITY,
    f64::NAN,
];

macro_rules! operations {
    ($out:ident: $($type:ty),*) => {$(
        let values = black_box(SAMPLES).map(|value| value as $type);
        let mut digest: Digest = Digest::default();
        for a in values {
            for b in values {
                for result in [a + b, a - b, a * b, a / b, a % b] {
                    // Machines differ in the bits of a NaN.
                    digest.wide(if result.is_nan() { 1 } else { result.to_bits().into() });
                }
                digest.bytes(&[a < b, a <= b, a == b, a > b].map(u8::from));
            }
            write!(digest, "{a:e} {a:.3e} {} {} {} {} {}", a as i32, a as u32, a as i64, a as u128, a as i64 as $type)?;
        }
        digest.report($out, stringify!($type), "arithmetic")?;
    )*};
}

pub fn run(out: &mut dyn Write) -> Result {
    operations!(out: f32, f64);
    let x: f64 = black_box("2.5e-1").parse().unwrap_or_default();
    writeln!(
        out,
        "libm {} {} {} {} {}",
        libm::sin(x),
        libm::exp(x),
        libm::log(x),
        libm::sqrt(x + 1.0),
        libm::pow(x, 1.7)
    )
}
