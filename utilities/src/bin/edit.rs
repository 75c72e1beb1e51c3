//! EDIT and BROWSE.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::edit::run);
