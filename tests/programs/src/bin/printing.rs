//! Prints with each kind of carriage control, and punches two cards.
#![cfg_attr(target_os = "none", no_std, no_main)]

use music_abi::batch::Route;
use music_abi::{Ebcdic, Text};
use music_rt::terminal;

music_rt::main!(run);

fn run() {
    let lines = [
        (Route::PAGE, "one"),
        (Route::DOUBLE, "two"),
        (Route::TRIPLE, "three"),
        (Route::OVER, "___"),
        (Route::PAGE, "four"),
    ];
    for (route, text) in lines {
        terminal::print(route, Text::<8>::of(text).trimmed());
    }
    for first in [0, 176] {
        terminal::print(
            Route::PUNCH,
            &core::array::from_fn::<_, 80, _>(|column| Ebcdic(first + column as u8)),
        );
    }
}
