//! What the commands and utilities share, and the parts of them that are tested on the host.
#![no_std]

extern crate alloc;

pub mod accounting;
pub mod calendar;
pub mod codupd;
pub mod files;
pub mod library;
pub mod monitor;
pub mod program;
pub mod users;
