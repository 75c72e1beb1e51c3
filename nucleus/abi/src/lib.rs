//! What the nucleus, its programs and the volume builder agree on.
#![no_std]
pub mod module;
