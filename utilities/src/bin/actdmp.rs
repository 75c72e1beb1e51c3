//! ACTDMP: writes a record for each session in the accounting log.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::accounting::actdmp::run);
