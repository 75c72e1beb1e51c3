//! Who may do what: every privilege against every access mode and operation.

use crate::rig::{Outcome, Rig, ebcdic, full_name, lines, plain, root, user};
use music_abi::file::request::Open;
use music_abi::file::{
    Access, AccessControl, Attributes, FileError, General, Permit, Permits, Rights,
};
use music_abi::user::Privileges;
use savelib::{Caller, Holder};

const NAME: &str = "AB01:FILE";
const READ: Open = Open::OKOLD.union(Open::RDOK);

type Operation = fn(&mut Rig, &Caller) -> Outcome;

/// Each operation, with the letter that stands for it below.
const OPERATIONS: [(char, Operation); 10] = [
    ('r', |rig, by| rig.fetch(by, NAME).map(drop)),
    ('x', |rig, by| {
        let mut by = *by;
        by.executing = true;
        rig.open(&by, NAME, READ, &Attributes::TEXT).map(drop)
    }),
    ('w', |rig, by| rig.update(by, NAME, Open::empty(), &lines("new", 1))),
    ('a', |rig, by| rig.update(by, NAME, Open::APPOK, &lines("new", 1))),
    ('l', |rig, by| {
        let names = rig.library.names(&mut rig.disk, by, "AB01:*")?;
        assert_eq!(names, [full_name(NAME)]);
        Ok(())
    }),
    ('c', |rig, by| rig.store(by, "AB01:NEW", &Attributes::TEXT, &[])),
    ('s', |rig, by| rig.store(by, NAME, &Attributes::TEXT, &[])),
    ('n', |rig, by| rig.rename(by, NAME, &format!("{}:MINE", by.identity.owner), false)),
    ('p', |rig, by| rig.purge(by, NAME)),
    ('t', |rig, by| rig.alter(by, NAME, |how| how.tag = Some(music_abi::Text::of("TAG")))),
];
const ALL: &str = "rxwalcsnpt";

fn with_file(access: AccessControl, permits: Permits) -> Rig {
    let mut rig = Rig::sized(48, &[60]);
    rig.store(&root(), NAME, &Attributes::TEXT.with_access(access), &lines("old", 2)).unwrap();
    rig.alter(&root(), NAME, |how| how.permits = Some(permits)).unwrap();
    rig
}

/// The letters of the operations that work. Those that do not must change nothing.
fn allowed(rig: &Rig, by: &Caller) -> String {
    let works = |(_, operation): &&(char, Operation)| {
        let mut trial = Rig::mount(rig.disk.clone());
        let worked = operation(&mut trial, by).is_ok();
        assert!(worked || trial.disk.blocks == rig.disk.blocks);
        worked
    };
    OPERATIONS.iter().filter(works).map(|(letter, _)| letter).collect()
}

#[test]
fn every_privilege_against_every_mode_and_operation() {
    let others = |access: Access| AccessControl::new(General::empty(), access);
    let modes: [(AccessControl, &str); 8] = [
        (AccessControl::PRIVATE, ""),
        (AccessControl::COMMON, ""),
        (AccessControl::SHARED, "rx"),
        (AccessControl::PUBLIC, "rx"),
        (others(Access::NO_WRITE | Access::EXECUTE_ONLY), "x"),
        (others(Access::NO_READ | Access::APPEND_ONLY), "a"),
        (others(Access::APPEND_ONLY), "rxa"),
        (others(Access::empty()), "rxwa"),
    ];
    for (access, everybody) in modes {
        let rig = with_file(access, Permits::NONE);
        for privilege in Privileges::all().iter().chain([Privileges::empty()]) {
            for who in ["AB01", "AB02", "XY01"] {
                let granted = match (who, privilege) {
                    ("AB01", _) | ("AB02", Privileges::SUPV) | (_, Privileges::FILES) => ALL,
                    (_, Privileges::LSCAN) => "rxl",
                    _ => "",
                };
                let expected: String =
                    ALL.chars().filter(|&c| granted.contains(c) || everybody.contains(c)).collect();
                assert_eq!(
                    allowed(&rig, &user(who, privilege)),
                    expected,
                    "{who} {privilege:?} {access:?}"
                );
            }
        }
    }
}

#[test]
fn an_owner_can_be_kept_from_a_file_too() {
    for (owner, expected) in [(Access::NO_WRITE, "rxlcsnpt"), (Access::EXECUTE_ONLY, "xwalcsnp")] {
        let rig = with_file(AccessControl { owner, ..AccessControl::PRIVATE }, Permits::NONE);
        assert_eq!(allowed(&rig, &plain("AB01")), expected);
    }
}

#[test]
fn an_access_list_gives_rights_to_some_and_through_a_program() {
    let (users, via) = (ebcdic("?B*"), ebcdic("AB01:HANDIN"));
    for (rights, expected) in [(Rights::READ, "rx"), (Rights::WRITE, "wa"), (Rights::APPEND, "a")] {
        for via in [&via[..], &[]] {
            let list = Permits::NONE.with(Permit { users: &users, rights, via }).unwrap();
            let rig = with_file(AccessControl::PRIVATE, list);
            for program in [None, Some("AB02:HANDIN"), Some("AB01:HANDIN")] {
                let [mut named, mut other] = ["AB02", "XY01"].map(plain);
                (named.program, other.program) = (program.map(full_name), program.map(full_name));
                let applies = via.is_empty() || program == Some("AB01:HANDIN");
                assert_eq!(allowed(&rig, &named), if applies { expected } else { "" });
                assert_eq!(allowed(&rig, &other), "");
            }
        }
    }
}

#[test]
fn a_file_has_one_writer_or_any_number_of_readers() {
    let (mut rig, text) = (with_file(AccessControl::SHARED, Permits::NONE), &Attributes::TEXT);
    let mut readers = [(); 2].map(|()| rig.open(&plain("XY01"), NAME, READ, text).unwrap());
    assert_eq!(rig.purge(&root(), NAME), Err(FileError::IN_USE));
    assert_eq!(rig.save(NAME, &[]), Err(FileError::IN_USE));
    readers.iter_mut().for_each(|file| rig.library.discard(file));
    let _writer = rig.open(&root(), NAME, Open::OKOLD | Open::WROK, text).unwrap();
    assert_eq!(rig.fetch(&root(), NAME), Err(FileError::IN_USE));
}

#[test]
fn an_abandoned_holder_leaves_no_lock_and_no_space() {
    let (mut rig, mut lost) = (Rig::new(), plain("AB01"));
    lost.holder = Holder(7);
    let large = Attributes { space: 100.into(), ..Attributes::TEXT };
    for name in ["FILE", "&&TEMP"] {
        rig.open(&lost, name, Open::OKNEW | Open::WROK, &large).unwrap();
    }
    let mut other = rig.open(&plain("AB02"), "KEPT", Open::OKNEW | Open::WROK, &large).unwrap();
    rig.library.abandon(Holder(7));
    rig.save(NAME, &lines("new", 3)).unwrap();
    rig.close(&plain("AB02"), &mut other, |_| ()).unwrap();
    rig.library.recover(&mut rig.disk).unwrap();
    rig.assert_sound();
}

#[test]
fn the_common_library_is_searched_second_and_its_names_are_unique() {
    let (mut rig, public) = (Rig::new(), Attributes::TEXT.with_access(AccessControl::PUBLIC));
    let (first, second) = (plain("AB01"), plain("XY01"));
    rig.store(&first, "GAME", &public, &lines("first", 1)).unwrap();
    assert_eq!(rig.fetch(&second, "GAME"), Ok(lines("first", 1)));
    assert_eq!(rig.fetch(&second, "*USR:GAME"), Err(FileError::NOT_FOUND));
    assert_eq!(rig.store(&second, "GAME", &public, &[]), Err(FileError::COMMON_NAME_TAKEN));
    rig.store(&second, "GAME", &Attributes::TEXT, &lines("second", 1)).unwrap();
    assert_eq!(rig.fetch(&second, "GAME"), Ok(lines("second", 1)));
    assert_eq!(rig.fetch(&second, "*COM:GAME"), Ok(lines("first", 1)));
}
