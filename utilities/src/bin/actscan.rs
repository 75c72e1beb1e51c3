//! ACCTDS.SCAN: shows the records of the accounting log.
#![cfg_attr(target_os = "none", no_std, no_main)]

music_rt::main!(utilities::accounting::scan::run);
