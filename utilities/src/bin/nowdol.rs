//! NOWDOL: adds the charges that ACTDMP worked out to each userid's funds used.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::accounting::nowdol::run);
