//! From IPL to the first job.

pub mod dsinit;
pub mod hello;
mod map;
