//! /INPUT.

use crate::program::Outcome;
use music_abi::ebcdic::{spells, trim, trim_end};
use music_abi::job::{MAX_LINE, ReadOptions};
use music_abi::{Ebcdic, Text};
use music_rt::files::{Attributes, File};
use music_rt::prelude::*;
use music_rt::{job, terminal, usage};

pub fn input() -> Outcome {
    usage!("input").operands()?;
    // After a failure the lines are still taken, or they would be obeyed as commands.
    let mut file = File::replace(&super::input_file()?, &Attributes::TEXT);
    if let Err(error) = &file {
        println!("*{error}: type /END");
    }
    let mut buffer = [Ebcdic::BLANK; MAX_LINE];
    let then_run = loop {
        let length = terminal::read_into(&mut buffer, ReadOptions::NO_PROMPT);
        let line = &buffer[..length.min(MAX_LINE)];
        if spells(trim(line), "/END") || spells(trim(line), "/ENDRUN") {
            break spells(trim(line), "/ENDRUN");
        }
        if let Ok(Err(error)) = file.as_mut().map(|file| file.write_record(trim_end(line))) {
            println!("*{error}: type /END");
            file = Err(error);
        }
    };
    file?.close()?;
    if then_run {
        job::chain(&Text::<4>::of("/RUN").0);
    }
    Ok(())
}
