//! HELP, and the other small commands that share its load module.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::help::run);
