//! The utilities that look after the Save Library.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::library::run);
