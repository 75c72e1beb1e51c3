//! Running out of things, and what a request costs.

use crate::rig::{Rig, lines, plain, root};
use music_abi::disk::DataSet;
use music_abi::file::request::Open;
use music_abi::file::{Attributes, FileError, Limits};

#[test]
fn a_full_disk_or_quota_gives_its_error_and_leaves_the_old_file() {
    let cases = [
        (Limits::NONE, FileError::DISK_FULL),
        (Limits { total: Some(20), per_file: None }, FileError::USER_QUOTA),
        (Limits { total: None, per_file: Some(20) }, FileError::FILE_QUOTA),
    ];
    for (limits, error) in cases {
        let (mut rig, user) = (Rig::sized(48, &[200, 100]), plain("AB01"));
        rig.limit("AB01", limits).unwrap();
        rig.save("AB01:A", &lines("old", 50)).unwrap();
        let large = lines("new", if error == FileError::DISK_FULL { 3000 } else { 300 });
        assert_eq!(rig.store(&user, "A", &Attributes::TEXT, &large), Err(error));
        assert_eq!(rig.update(&user, "A", Open::APPOK, &large), Err(error));
        assert_eq!(rig.update(&user, "A", Open::empty(), &large), Err(error));
        assert_eq!(rig.fetch(&user, "A"), Ok(lines("old", 50)));
        rig.assert_sound();
    }
}

#[test]
fn nobody_saves_under_an_owner_without_a_ucr() {
    assert_eq!(Rig::new().save("NOBODY:A", &[]), Err(FileError::USER_QUOTA));
}

#[test]
fn the_index_overflows_from_bucket_to_bucket_until_it_is_full() {
    let mut rig = Rig::sized(32 + 3 * 16, &[8000]);
    let name = |n: usize| format!("AB01:A.LONG.NAME.{n:04}");
    let (saved, error) =
        (0..).find_map(|n| Some((n, rig.save(&name(n), &lines("x", n % 2)).err()?))).unwrap();
    // An entry takes 32 bytes, so each of the 48 blocks holds 15.
    assert!(error == FileError::INDEX_FULL && (717..=720).contains(&saved), "{saved} {error}");
    rig.save(&name(0), &lines("replaced", 1)).unwrap();
    rig.purge(&root(), &name(1)).unwrap();
    rig.save(&name(saved), &[]).unwrap();
    assert_eq!(rig.contents().len(), saved);
    rig.assert_sound();
}

#[test]
fn a_file_grows_by_its_secondary_space_and_never_runs_out_of_extents() {
    let mut rig = Rig::sized(48, &[4000]);
    let new = Attributes { secondary: 2.into(), ..Attributes::TEXT };
    rig.store(&root(), "AB01:A", &new, &[]).unwrap();
    let mut most = 0;
    for n in 0..40 {
        rig.update(&root(), "AB01:A", Open::APPOK, &lines("more", 30)).unwrap();
        rig.save(&format!("AB01:WEDGE{n}"), &[]).unwrap();
        most = most.max(rig.describe("AB01:A").unwrap().extents().count.get());
    }
    assert_eq!((most, rig.fetch(&root(), "AB01:A").unwrap().len()), (16, 1200));
    rig.assert_sound();
}

#[test]
fn a_space_can_be_added_and_one_can_be_missing() {
    let mut rig = Rig::sized(48, &[60]);
    rig.save("AB01:NEAR", &lines("near", 200)).unwrap();
    assert_eq!(rig.save("AB01:FAR", &lines("far", 200)), Err(FileError::DISK_FULL));
    rig.disk.sizes.insert(DataSet(2), 200);
    savelib::format_space(&mut rig.disk, DataSet(2)).unwrap();
    assert_eq!(savelib::format_space(&mut rig.disk, DataSet(1)), Err(FileError::EXISTS));
    let mut rig = Rig::mount(rig.disk);
    rig.save("AB01:FAR", &lines("far", 200)).unwrap();
    rig.disk.sizes.remove(&DataSet(2));
    let mut rig = Rig::mount(rig.disk);
    assert_eq!(rig.fetch(&root(), "AB01:FAR"), Err(FileError::OFFLINE));
    assert_eq!(rig.fetch(&root(), "AB01:NEAR"), Ok(lines("near", 200)));
}

#[test]
fn opening_takes_two_reads_and_data_moves_32k_at_a_time() {
    let mut rig = Rig::sized(savelib::INDEX_BLOCKS, &[20_000]);
    (0..2000).for_each(|n| rig.save(&format!("AB01:F{n}"), &[]).unwrap());
    rig.save("AB01:LARGE", &lines("large", 12_000)).unwrap();
    let mut rig = Rig::mount(rig.disk);
    rig.disk.reads = 0;
    let groups = rig.describe("AB01:LARGE").unwrap().end_of_file().block.get().div_ceil(64);
    assert_eq!(std::mem::take(&mut rig.disk.reads), 2);
    rig.fetch(&root(), "AB01:LARGE").unwrap();
    assert_eq!(rig.disk.reads, 2 + groups as usize);
}
