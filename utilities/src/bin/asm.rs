//! Assembles, links and runs.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::ostrap::run);
