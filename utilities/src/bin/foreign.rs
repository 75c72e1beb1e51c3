//! The utilities that read other systems' tapes.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::foreign::run);
