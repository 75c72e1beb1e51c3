//! An IBM System/370.

pub mod cpu;
pub mod storage;
