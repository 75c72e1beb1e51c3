//! A program that must print the same natively and as System/370 code.
//!
//! It is the guard on LLVM's big-endian RISC-V and on our code generator. Each line is a result, or
//! a digest of many. Nothing here may depend on byte order or on the size of a pointer.
#![no_std]

extern crate alloc;

mod control;
mod crates;
mod data;
mod floats;
mod integers;
mod storage;

use core::fmt::{Result, Write};

/// Writes every result, in lines of ASCII no longer than 140 characters.
pub fn run(out: &mut dyn Write) -> Result {
    integers::run(out)?;
    floats::run(out)?;
    storage::run(out)?;
    control::run(out)?;
    data::run(out)?;
    crates::run(out)
}

/// A digest in which any one wrong word shows.
#[derive(Default)]
struct Digest(u32);

impl Digest {
    #[inline(never)]
    fn word(&mut self, word: u32) {
        self.0 = (self.0 ^ word).wrapping_mul(0x0100_0193).rotate_left(7).wrapping_add(1);
    }

    #[inline(never)]
    fn wide(&mut self, value: u128) {
        (0..4).for_each(|word| self.word((value >> (32 * word)) as u32));
    }

    fn bytes(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.word(byte.into()));
    }

    fn report(&self, out: &mut dyn Write, subject: &str, aspect: &str) -> Result {
        writeln!(out, "{subject} {aspect} {:08X}", self.0)
    }
}

impl Write for Digest {
    fn write_str(&mut self, text: &str) -> Result {
        self.bytes(text.as_bytes());
        Ok(())
    }
}

/// A xorshift generator.
struct Random(u32);

impl Random {
    fn new() -> Self {
        Self(core::hint::black_box(370))
    }

    fn next(&mut self) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        self.0
    }
}
