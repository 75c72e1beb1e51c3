//! Other people's code.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::{Result, Write};
use core::hint::black_box;

use chrono::DateTime;
use num_bigint::BigUint;
use sha2::{Digest as _, Sha256, Sha512};

use crate::Digest;

const JSON: &str = r#"{"user": "ABCD", "limits": [180, -1, 2.5e3, null], "name": {"first": "J\u002E", "vip": false}}"#;

pub fn run(out: &mut dyn Write) -> Result {
    let text: Vec<u8> = black_box(JSON).repeat(40).into_bytes();
    writeln!(out, "sha256 {:x}", Sha256::digest(&text))?;
    writeln!(out, "sha512 {:x}", Sha512::digest(&text))?;

    let packed: Vec<u8> = miniz_oxide::deflate::compress_to_vec_zlib(&text, 6);
    let mut digest: Digest = Digest::default();
    digest.bytes(&packed);
    let restored: bool = miniz_oxide::inflate::decompress_to_vec_zlib(&packed)
        .is_ok_and(|unpacked| unpacked == text);
    digest.report(out, "deflate", if restored { "restored" } else { "spoilt" })?;

    for source in black_box([JSON, "[1, 2,"]) {
        match serde_json::from_str::<serde_json::Value>(source) {
            Ok(value) => writeln!(out, "json {value}")?,
            Err(error) => writeln!(out, "json {error}")?,
        }
    }

    let factorial: BigUint = (1..=black_box(60_u32)).product();
    writeln!(
        out,
        "bigint {factorial} {}",
        factorial.pow(3) % (BigUint::from(7_u32).pow(40) + 2_u32)
    )?;

    let moment = DateTime::from_timestamp(black_box(4_102_444_799), 0)
        .map(|moment| moment.format("%A %e %B %Y %T, day %j").to_string());
    writeln!(out, "chrono {moment:?}")?;

    let mut recent: heapless::Deque<u16, 5> = heapless::Deque::new();
    let refused: usize =
        (0..black_box(8)).filter(|&value| recent.push_front(value).is_err()).count();
    writeln!(out, "heapless {recent:?} {refused}")
}
