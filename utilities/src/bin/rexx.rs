//! Runs the procedure on unit 5.
#![cfg_attr(target_os = "none", no_std, no_main)]

use chrono::NaiveDateTime;
use music_abi::Ebcdic;
use music_abi::ebcdic::trim_end;
use music_abi::job::MAX_LINE;
use music_rexx::{Host, Text};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::{job, terminal};
use utilities::program::Outcome;

music_rt::main!(run);

/// With REXX's error number, the return code of a procedure that has a fault.
const FAULTS: u32 = 20_000;

struct Music;

fn ebcdic(text: &[u8]) -> Vec<Ebcdic> {
    text.iter().copied().map(Ebcdic::of).collect()
}

fn latin1(text: &[Ebcdic]) -> impl Iterator<Item = u8> {
    trim_end(text).iter().map(|c| c.latin1())
}

impl Host for Music {
    fn say(&mut self, line: &[u8]) {
        let line: Vec<Ebcdic> = ebcdic(line);
        line.chunks(MAX_LINE)
            .chain(line.is_empty().then_some(&[][..]))
            .for_each(terminal::write_line);
    }

    fn pull(&mut self) -> Text {
        terminal::read_line().chars().map(|c| Ebcdic::lossy(c).latin1()).collect()
    }

    fn stack(&mut self, line: &[u8], first: bool) -> bool {
        terminal::stack(&ebcdic(line), first)
    }

    fn stacked(&mut self) -> u32 {
        terminal::stacked()
    }

    fn command(&mut self, command: &[u8]) -> Option<i32> {
        job::call(&ebcdic(command))
    }

    fn now(&mut self) -> NaiveDateTime {
        job::info().now.civil()
    }

    fn userid(&mut self) -> Text {
        latin1(&job::info().identity.userid.0.0).collect()
    }
}

fn run() -> Outcome<u32> {
    let (mut file, mut source): (File, Text) = (File::input(), Text::new());
    while let Some(line) = file.read_record()? {
        source.extend(latin1(line).chain([b'\n']));
    }
    let argument: Text = latin1(&job::info().argument.0).collect();
    Ok(music_rexx::run(&source, &argument, &mut Music).map_or_else(
        |error| {
            music_rt::println!("*{error}");
            FAULTS + u32::from(error.fault.number)
        },
        i32::cast_unsigned,
    ))
}
