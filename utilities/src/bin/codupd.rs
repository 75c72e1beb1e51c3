//! CODUPD: adds, changes, shows and deletes userids. It is also CODXXX, CODPRV and PROFILE.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::codupd::run);
