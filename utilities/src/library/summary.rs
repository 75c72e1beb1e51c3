//! MFHASH and MFINDEX, which tell how the index is used.

use crate::program::{self, Failures, Outcome, Statements};
use music_abi::Text;
use music_abi::file::request::Dirsrv;
use music_abi::file::{Directory, FileName, MAX_NAME, Reference};
use music_abi::user::{Privileges, Userid};
use music_rt::files::{self, index};
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::{job, usage};

/// The bytes of an index block that entries may take.
const ROOM: usize = 508;

pub fn mfhash() -> Outcome {
    let page = usage!("mfhash");
    let (mut statements, whole) = (Statements::open(page)?, index::locate("")?);
    println!("-- MFHASH --\nDEB NUMBER OF SAVE LIBRARY INDEX = {}", whole.deb);
    println!("NUMBER OF BLOCKS IN INDEX PRIMARY AREA = {}", whole.last + 1 - whole.first);
    println!("START BLOCK NUMBER = {}", whole.first);
    statements.prompt("ENTER: NAME='CODE:NAME' OR NAME='*COM:NAME' OR CODE='CODE'");
    let mut failures = Failures::default();
    loop {
        let (mut name, mut code) = (Text::<64>::BLANK, Userid::default());
        let mut list = Namelist::of(page).with("NAME", &mut name).with("CODE", &mut code);
        if !statements.parameters(&mut list)? {
            return failures.finish();
        }
        drop(list);
        failures.note(locate(name, code));
    }
}

fn locate(name: Text<64>, code: Userid) -> Outcome {
    let current = Directory::new(files::directory(Dirsrv::DIRQD, "")?);
    let key = match (name.is_blank(), code.0.is_blank()) {
        (true, false) => Some(FileName::root(code)),
        (false, true) => Reference::parse(&name.0, job::info().identity.owner, &current)?.own(),
        _ => None,
    };
    let key = key.ok_or("GIVE EITHER A NAME OR A CODE")?;
    match index::locate(&key.to_string())? {
        found if found.first == found.last => {
            println!("{key}   INDEX BLOCK NUMBER = {}", found.first)
        }
        bucket => println!(
            "{key}   NOT IN THE INDEX; HASHES TO BLOCKS {} TO {}",
            bucket.first, bucket.last
        ),
    }
    Ok(())
}

pub fn mfindex() -> Outcome {
    let page = usage!("mfindex");
    page.operands()?;
    program::require(page, &[Privileges::LSCAN])?;
    let (whole, mut failures) = (index::locate("")?, Failures::default());
    let [mut private, mut directories, mut common, mut ucrs, mut used_blocks, mut bytes] = [0; 6];
    let (mut lengths, mut fullness) = ([0u32; MAX_NAME + 1], [0u32; 10]);
    index::each_block(whole.first.get()..=whole.last.get(), |number, block| {
        let block = failures.note(block.map_err(|error| format!("BLOCK {number}: {error}")));
        let mut end = 0;
        for item in block.into_iter().flat_map(savelib::items) {
            end = item.bytes.end;
            match item.name {
                name if name.path().is_empty() => ucrs += 1,
                name if name.is_common() => common += 1,
                name if name.is_directory() => directories += 1,
                name => {
                    private += 1;
                    lengths[name.path().len()] += 1;
                }
            }
        }
        if end != 0 {
            (used_blocks, bytes) = (used_blocks + 1, bytes + end);
            fullness[(end - 1) * 10 / ROOM] += 1;
        }
    });
    let blocks = (whole.last + 1 - whole.first).get() as usize;
    println!("-- MFINDEX --");
    for (title, count) in [
        ("FILES", private),
        ("DIRECTORIES", directories),
        ("COMMON ENTRIES", common),
        ("UCR RECORDS", ucrs),
        ("INDEX BLOCKS", blocks),
        ("BLOCKS WITH ENTRIES", used_blocks),
        ("BYTES USED", bytes),
        ("PERCENT USED", (bytes * 100).div_ceil(blocks * ROOM)),
    ] {
        println!("{title:20} = {count}");
    }
    println!("\nPERCENT FULL   BLOCKS");
    for (tenth, count) in fullness.iter().enumerate().filter(|(_, count)| **count != 0) {
        println!("{:5} TO {:3} {count:8}", 10 * tenth + 1, 10 * tenth + 10);
    }
    println!("\nNAME LENGTH     FILES");
    for (length, count) in lengths.iter().enumerate().filter(|(_, count)| **count != 0) {
        println!("{length:11} {count:9}");
    }
    failures.finish()
}
