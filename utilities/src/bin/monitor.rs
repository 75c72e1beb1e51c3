//! The utilities that watch the nucleus.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::monitor::run);
