//! The utilities that archive and restore files.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::backup::run);
