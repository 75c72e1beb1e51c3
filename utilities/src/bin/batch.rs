//! The commands and utilities for batch jobs.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::batch::run);
