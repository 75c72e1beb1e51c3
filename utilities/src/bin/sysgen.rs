//! The utilities for the configuration and the catalog.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::generation::run);
