//! Every write of every kind of change fails in turn, in every way.

use crate::rig::{Outcome, Rig, Trouble, lines, root};
use music_abi::file::request::Open;
use music_abi::file::{AccessControl, Attributes, FileError, Limits, Ucr};
use std::collections::BTreeMap;

type Change = fn(&mut Rig) -> Outcome;

const PUBLIC: Attributes = Attributes::TEXT.with_access(AccessControl::PUBLIC);
const MASKS: [u8; 7] = [0x00, 0xFF, 0x01, 0x03, 0xFE, 0x0F, 0xAA];
const CHANGES: [(&str, Change); 12] = [
    ("save", |rig| rig.save("AB01:NEW", &lines("new", 900))),
    ("save public", |rig| rig.store(&root(), "AB01:NEW", &PUBLIC, &lines("new", 3))),
    ("replace", |rig| rig.save("AB01:LARGE", &lines("new", 500))),
    ("append", |rig| rig.update(&root(), "AB01:SMALL", Open::APPOK, &lines("more", 2))),
    ("extend", |rig| rig.update(&root(), "AB01:LARGE", Open::APPOK, &lines("more", 900))),
    ("rewrite", |rig| rig.update(&root(), "AB01:LARGE", Open::empty(), &lines("new", 600))),
    ("rename", |rig| rig.rename(&root(), "AB01:SMALL", "AB01:OTHER", false)),
    ("give away", |rig| rig.rename(&root(), "AB01:SMALL", "AB02:COMMON", true)),
    ("purge", |rig| rig.purge(&root(), "AB01:LARGE")),
    ("purge public", |rig| rig.purge(&root(), "AB02:COMMON")),
    ("publish", |rig| rig.alter(&root(), "AB01:SMALL", |how| how.access = Some(PUBLIC.access))),
    ("quota", |rig| rig.limit("AB01", Limits { total: Some(500), per_file: Some(200) })),
];

fn stocked() -> Rig {
    let mut rig = Rig::new();
    rig.save("AB01:LARGE", &lines("large", 700)).unwrap();
    rig.save("AB01:SMALL", &lines("small", 4)).unwrap();
    rig.store(&root(), "AB02:COMMON", &PUBLIC, &lines("common", 30)).unwrap();
    rig
}

fn state(rig: &mut Rig) -> (BTreeMap<String, Vec<String>>, Option<Ucr>) {
    let ucr = rig.library.ucr(&mut rig.disk, &root(), "AB01".parse().unwrap());
    (rig.contents(), ucr.unwrap())
}

/// Has `check` judge what each trouble at each write leaves, given whether the change worked.
fn at_every_write(troubles: &[Trouble], check: impl Fn(Rig, Outcome) -> (Rig, bool)) {
    let before = stocked().disk;
    let old = state(&mut Rig::mount(before.clone()));
    for (title, change) in CHANGES {
        let mut undisturbed = Rig::mount(before.clone());
        change(&mut undisturbed).unwrap();
        let (writes, new) = (undisturbed.disk.writes, state(&mut undisturbed));
        assert!(writes > 1 && new != old, "{title}");
        for trouble in (0..writes).flat_map(|at| troubles.iter().map(move |&kind| (at, kind))) {
            let mut rig = Rig::mount(before.clone());
            rig.disk.trouble = Some(trouble);
            let outcome = change(&mut rig);
            let (mut rig, may_be_new) = check(rig, outcome);
            let found = state(&mut rig);
            let right = found == new && may_be_new || found == old && outcome.is_err();
            assert!(right, "{title}, {trouble:?}: {outcome:?}");
            rig.assert_sound();
            rig.save("XY01:LATER", &lines("later", 400)).unwrap();
            rig.purge(&root(), "XY01:LATER").unwrap();
            assert!(state(&mut Rig::mount(rig.disk)) == found, "{title}, {trouble:?}");
        }
    }
}

#[test]
fn a_power_cut_leaves_each_file_old_or_new_and_strands_nothing() {
    at_every_write(&MASKS.map(Trouble::PowerCut), |rig, _| (Rig::mount(rig.disk), true));
}

#[test]
fn a_second_cut_during_recovery_changes_nothing() {
    at_every_write(&[Trouble::PowerCut(0xFF)], |mut rig, _| {
        for at in 0..3 {
            rig = Rig::mount(rig.disk);
            rig.disk.trouble = Some((at, Trouble::PowerCut(0)));
            let recovered = rig.library.recover(&mut rig.disk);
            assert_eq!(recovered.is_ok(), rig.disk.writes <= at);
        }
        (Rig::mount(rig.disk), true)
    });
}

#[test]
fn after_a_write_error_or_a_full_host_the_answer_is_the_truth() {
    let troubles = [Trouble::OneError(0), Trouble::OneError(0xFF), Trouble::HostFull];
    at_every_write(&troubles, |mut rig, outcome| {
        assert!(matches!(outcome, Ok(()) | Err(FileError::WRITE | FileError::SYSTEM_WRITE)));
        rig.disk.trouble = None;
        (rig, outcome.is_ok())
    });
}
