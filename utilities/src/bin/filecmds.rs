//! The commands that work on one's files.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::files::run);
