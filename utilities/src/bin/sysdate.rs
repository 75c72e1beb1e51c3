//! SYSDATE: shows the time, when the system was loaded, and its level.
#![cfg_attr(target_os = "none", no_std, no_main)]

use music_rt::prelude::*;
use music_rt::println;
use utilities::calendar::{clock_with_seconds, long_date};

music_rt::main!(run);

fn run() {
    let info = music_rt::job::info();
    for (title, time) in
        [("CURRENT DATE AND TIME:", info.now), ("MUSIC WAS LOADED (IPL):", info.ipl)]
    {
        println!("{title:23} {} {}", long_date(time), clock_with_seconds(time));
    }
    // The nucleus and the load library are built and replaced together.
    let level = format!("{} {}", env!("CARGO_PKG_VERSION"), info.level);
    println!("{:23} {}", "NUCLEUS LEVEL:", level.trim_ascii_end());
}
