//! SPIN: says that it has started, and then computes for ever.
#![cfg_attr(target_os = "none", no_std, no_main)]

use core::hint::black_box;
use music_rt::println;

music_rt::main!(run);

fn run() {
    println!("SPINNING");
    let mut count: u32 = 0;
    loop {
        count = black_box(count.wrapping_add(1));
    }
}
