//! The utilities for userids and their charges.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::codes::run);
