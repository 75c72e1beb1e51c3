//! The record formats, byte for byte, and direct access.

use crate::rig::{Rig, lines, root};
use music_abi::file::request::{Io, Open};
use music_abi::file::{Attributes, FileError, Format, MAX_RECORD};

const UPDATE: Open = Open::OKOLD.union(Open::OKNEW).union(Open::RDOK).union(Open::WROK);

fn blocks<const BYTES: usize>(format: Format, size: u16, text: &[&str]) -> [u8; BYTES] {
    let (mut rig, new) = (Rig::new(), Attributes::new(format, size));
    let text: Vec<String> = text.iter().map(|&line| line.into()).collect();
    rig.store(&root(), "AB01:A", &new, &text).unwrap();
    let (mut file, mut bytes) = (rig.open(&root(), "AB01:A", UPDATE, &new).unwrap(), [0; BYTES]);
    file.read_blocks(&mut rig.disk, 1, &mut bytes).unwrap();
    bytes
}

#[test]
fn short_fixed_records_do_not_span_blocks_and_long_ones_start_them() {
    let short: [u8; 514] = blocks(Format::F, 200, &["A", "B", "C"]);
    assert_eq!([0, 1, 200, 399, 400, 512].map(|at| short[at]), [0xC1, 0x40, 0xC2, 0x40, 0, 0xC3]);
    let long: [u8; 1025] = blocks(Format::F, 600, &["A", "B"]);
    assert_eq!([0, 599, 600, 1024].map(|at| long[at]), [0xC1, 0x40, 0, 0xC2]);
}

#[test]
fn variable_records_flow_round_the_start_of_each_block() {
    let bytes: [u8; 1034] = blocks(Format::V, 0, &["AB", "", &"C".repeat(1014), "D"]);
    assert_eq!(bytes[..11], [0, 2, 0, 4, 0xC1, 0xC2, 0, 2, 0x03, 0xF8, 0xC3]);
    assert_eq!(bytes[512..515], [0, 0, 0xC3]);
    assert_eq!(bytes[1024..], [0, 4, 0xC3, 0xC3, 0, 3, 0xC4, 0, 0, 0]);
}

#[test]
fn compressed_records_are_segments() {
    let expected = [0, 2, 0x03, 0xC1, 0xC2, 0xC2, 0xC2, 0x83, 0xC3, 0x80, 0xC4, 0xFF, 0xFF, 0];
    assert_eq!(blocks(Format::FC, 80, &["ABBBCCCCD    ", ""]), expected);
    assert_eq!(blocks(Format::VC, 0, &[&" ".repeat(131)]), [0, 2, 0xFE, 0x40, 0x83, 0x40, 0xFF]);
}

#[test]
fn the_longest_record_fits_every_format() {
    let longest: String = "0123456789".repeat(MAX_RECORD / 10);
    for format in [Format::F, Format::FC, Format::V, Format::VC] {
        let (mut rig, new) = (Rig::new(), Attributes::new(format, MAX_RECORD as u16));
        let text = vec![longest.clone(); 3];
        rig.store(&root(), "AB01:A", &new, &text).unwrap();
        let longer = [format!("{longest}X")];
        assert_eq!(rig.store(&root(), "AB01:A", &new, &longer), Err(FileError::LENGTH));
        assert!(rig.fetch(&root(), "AB01:A") == Ok(text));
    }
}

#[test]
fn a_record_can_be_changed_where_it_is() {
    let (mut rig, new) = (Rig::new(), Attributes::new(Format::F, 4));
    let mut file = rig.open(&root(), "AB01:A", UPDATE, &new).unwrap();
    let written = ["ONE", "TWO", "SIX"].map(|line| rig.write(&mut file, line, Io::WR).unwrap());
    assert_eq!(written.map(|record| record.address), [512, 516, 520]);
    assert_eq!(file.read(&mut rig.disk, &mut [0; 4]), Err(FileError::WRITE_THEN_READ));
    rig.close(&root(), &mut file, |how| how.keep_open = true).unwrap();
    file.seek(516, false).unwrap();
    rig.write(&mut file, "TEN", Io::WR | Io::RBA).unwrap();
    assert_eq!(
        Rig::mount(rig.disk.clone()).fetch(&root(), "AB01:A").unwrap(),
        ["ONE ", "TWO ", "SIX "]
    );
    rig.close(&root(), &mut file, |_| ()).unwrap();
    assert_eq!(rig.fetch(&root(), "AB01:A").unwrap(), ["ONE ", "TEN ", "SIX "]);
}

#[test]
fn the_write_rule_keeps_freed_blocks_from_their_next_owner() {
    let mut rig = Rig::sized(48, &[100]);
    rig.save("AB01:SECRET", &lines("secret", 300)).unwrap();
    rig.purge(&root(), "AB01:SECRET").unwrap();
    let new = Attributes { space: 30.into(), ..Attributes::new(Format::U, 0) };
    let (mut file, mut bytes) = (rig.open(&root(), "XY01:A", UPDATE, &new).unwrap(), [9; 1024]);
    assert_eq!(file.read_blocks(&mut rig.disk, 1, &mut bytes), Err(FileError::BEYOND_WRITTEN));
    assert_eq!(file.seek(2048, false), Err(FileError::WRITE_RULE));
    let mut write = |block: u32| rig.library.write_blocks(&mut rig.disk, &mut file, block, &[1]);
    assert_eq!(
        [write(2), write(1), write(3), write(2)].map(|outcome| outcome.is_ok()),
        [false, true, false, true]
    );
    rig.close(&root(), &mut file, |_| ()).unwrap();
    let mut file = rig.open(&root(), "XY01:A", UPDATE, &new).unwrap();
    file.read_blocks(&mut rig.disk, 1, &mut bytes).unwrap();
    assert_eq!(bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>(), 2);
    assert_eq!(file.read_blocks(&mut rig.disk, 2, &mut bytes), Err(FileError::BEYOND_WRITTEN));
}

#[test]
fn the_end_can_be_held_where_it_is() {
    for (how, count, expected) in
        [(Open::NOEFPLO, 1, 3), (Open::NOEFPLO, 5, 5), (Open::NOEFPUP, 5, 3)]
    {
        let mut rig = Rig::new();
        rig.store(&root(), "AB01:A", &Attributes::new(Format::F, 80), &lines("old", 3)).unwrap();
        rig.update(&root(), "AB01:A", how, &lines("new", count)).unwrap();
        let found = rig.fetch(&root(), "AB01:A").unwrap();
        assert_eq!((found.len(), &found[0][..3]), (expected, "new"));
    }
}
