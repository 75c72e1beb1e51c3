//! LIBSPACE and ULINIT.

use crate::program::{self, Outcome, Statements};
use music_abi::disk::{DataSet, Disk};
use music_abi::user::Privileges;
use music_rt::data_sets::DataSets;
use music_rt::files::{FileError, index};
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::usage;

pub fn libspace() -> Outcome {
    let page = usage!("libspace");
    page.operands()?;
    program::require(page, &[Privileges::LSCAN, Privileges::DREAD, Privileges::CREAD])?;
    println!("DATA SET   SIZE(K)   FREE(K)  FRAG   LARGEST FREE EXTENTS (K)");
    let spaces = index::spaces()?;
    for space in &spaces {
        let (number, size, free) = (space.number, space.size.get(), space.free.get());
        let largest = space.largest.map(|size| size.get());
        let hundredths = ((free - largest.iter().sum::<u32>()) * 100 / 8096).min(100);
        let sizes: String = largest.iter().filter(|&&k| k != 0).map(|k| format!(" {k}")).collect();
        println!(
            "UL{number:02}     {size:9} {free:9}  {}.{:02}  {sizes}",
            hundredths / 100,
            hundredths % 100
        );
        if space.error != 0 {
            println!("UL{number:02} TAKES NO FILES: {}", FileError(space.error));
        }
    }
    let usable = spaces.iter().filter(|space| space.error == 0);
    println!("TOTAL FREE SPACE = {}K", usable.map(|space| space.free.get()).sum::<u32>());
    Ok(())
}

pub fn ulinit() -> Outcome {
    let page = usage!("ulinit");
    let mut statements = Statements::open(page)?;
    program::require(page, &[Privileges::DREAD, Privileges::VIP])?;
    let mut number: u8 = 0;
    statements.prompt("ENTER SPACE=n, FOR THE DATA SET SYS1.MUSIC.ULn");
    statements.parameters(&mut Namelist::of(page).with("SPACE", &mut number))?;
    let set = DataSet(number);
    if !(1..=DataSet::LAST_LIBRARY_SPACE.0).contains(&number) {
        return Err("SPACE IS FROM 1 TO 180; music repair on the host makes a new index".into());
    }
    DataSets.blocks(set).ok_or(format!("THERE IS NO DATA SET UL{number:02}"))?;
    savelib::format_space(&mut DataSets, set).map_err(|error| match error {
        FileError::EXISTS => format!("UL{number:02} IS A LIBRARY SPACE ALREADY, AND IS UNCHANGED"),
        _ => format!("UL{number:02}: {error}"),
    })?;
    println!("UL{number:02} IS INITIALIZED, AND WILL BE USED FROM THE NEXT IPL");
    Ok(())
}
