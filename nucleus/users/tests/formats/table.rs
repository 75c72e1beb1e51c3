use crate::disk::Pack;
use music_abi::code::CodeRecord;
use music_abi::disk::{Block, DataSet};
use music_abi::user::Userid;
use music_users::{CodeTable, Error, audit};
use std::collections::BTreeSet;

const LEAF: u32 = 227;

fn record(number: u32) -> CodeRecord {
    let userid = format!("U{number:06}").parse().unwrap();
    CodeRecord::new(userid, userid)
}

fn filled(numbers: impl IntoIterator<Item = u32>) -> (Pack, CodeTable) {
    let mut pack = Pack::new();
    let mut table = CodeTable::mount(&mut pack).unwrap();
    numbers.into_iter().for_each(|number| table.add(&mut pack, &record(number)).unwrap());
    (pack, table)
}

fn userids(pack: &mut Pack, table: &mut CodeTable) -> Vec<Userid> {
    let after = |userid: &Userid| table.next(pack, *userid).unwrap();
    std::iter::successors(Some(Userid::default()), after).skip(1).collect()
}

/// Cuts the power at every write of adding or deleting one userid. Each time, the table must have
/// that userid whole or not at all, and take more: both after an IPL and, as if the disk had only
/// reported an error, without one.
fn cut_everywhere(pack: &Pack, number: u32, adding: bool) {
    let (changed, other) = (record(number), record(999_999));
    let outcomes = pack.after_every_cut(|pack| {
        let mut table = CodeTable::mount(pack).unwrap();
        let _ = if adding { table.add(pack, &changed) } else { table.delete(pack, changed.userid) };
        table
    });
    let mut seen = BTreeSet::new();
    let mut others = userids(&mut pack.clone(), &mut CodeTable::mount(&mut pack.clone()).unwrap());
    others.retain(|&userid| userid != changed.userid);
    for (mut pack, mut survivor) in outcomes {
        let found = CodeTable::mount(&mut pack).unwrap().get(&mut pack, changed.userid);
        assert!([Ok(changed), Err(Error::NotFound)].contains(&found));
        assert_eq!(survivor.get(&mut pack, changed.userid), found);
        survivor.add(&mut pack, &other).unwrap();
        audit(&mut pack).unwrap();
        let mut table = CodeTable::mount(&mut pack).unwrap();
        // Every leaf has more than 50 userids, or is the only one.
        let sample = others.iter().step_by(50).chain(others.last()).chain([&other.userid]);
        sample.for_each(|&userid| assert_eq!(table.get(&mut pack, userid).unwrap().userid, userid));
        seen.insert(found.is_ok());
    }
    assert_eq!(seen.len(), 2);
}

#[test]
fn adding_and_splitting_survive_a_power_cut_at_every_write() {
    cut_everywhere(&filled([]).0, 1, true);
    cut_everywhere(&filled([0, 2]).0, 1, true);
    cut_everywhere(&filled((0..LEAF).map(|n| n * 2)).0, 101, true);
}

#[test]
fn deleting_and_merging_survive_a_power_cut_at_every_write() {
    cut_everywhere(&filled([1]).0, 1, false);
    let (mut pack, mut table) = filled(0..=LEAF);
    cut_everywhere(&pack, 200, false);
    // The first leaf is left with 56 of its 114, the fewest that it keeps to itself.
    (0..58).for_each(|number| table.delete(&mut pack, record(number).userid).unwrap());
    cut_everywhere(&pack, 60, false);
}

#[test]
fn a_master_of_several_blocks_survives_a_power_cut_at_every_write() {
    // Rising userids leave 114 in each leaf, so the last of these 25 is full.
    let count = 24 * 114 + LEAF;
    cut_everywhere(&filled(0..count).0, count, true);
}

#[test]
fn a_change_is_old_or_new_after_a_power_cut() {
    let mut changed = record(1);
    changed.category = 30;
    let change = |pack: &mut Pack| CodeTable::mount(pack).unwrap().change(pack, &changed);
    for (mut pack, _) in filled(0..3).0.after_every_cut(change) {
        let found = CodeTable::mount(&mut pack).unwrap().get(&mut pack, changed.userid);
        assert!([record(1), changed].contains(&found.unwrap()));
    }
}

#[test]
fn a_look_up_takes_two_reads_in_a_full_table() {
    let count = if std::env::var_os("SOAK").is_some() { 52_000 } else { 5_000 };
    let scattered = |n: u32| n * 7919 % count;
    let (mut pack, _) = filled((0..count).map(scattered));
    pack.reads = 0;
    let mut table = CodeTable::mount(&mut pack).unwrap();
    assert!(pack.reads <= 6);
    for number in (0..count + 500).step_by(7) {
        pack.reads = 0;
        let wanted = if number < count { Ok(record(number)) } else { Err(Error::NotFound) };
        assert_eq!((table.get(&mut pack, record(number).userid), pack.reads), (wanted, 2));
    }
}

#[test]
fn the_table_agrees_with_a_set_as_it_grows_and_shrinks() {
    let (mut pack, mut table) = filled([]);
    let (mut model, mut seed) = (BTreeSet::new(), 1u32);
    for percent_adds in [90, 5, 70, 0] {
        for _ in 0..2000 {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let record = record((seed >> 8) % 800);
            if (seed >> 20) % 100 < percent_adds {
                let wanted = if model.insert(record.userid) { Ok(()) } else { Err(Error::Exists) };
                assert_eq!(table.add(&mut pack, &record), wanted);
            } else {
                let wanted =
                    if model.remove(&record.userid) { Ok(()) } else { Err(Error::NotFound) };
                assert_eq!(table.delete(&mut pack, record.userid), wanted);
            }
        }
        assert_eq!(userids(&mut pack, &mut table), Vec::from_iter(model.iter().copied()));
        audit(&mut pack).unwrap();
    }
}

#[test]
fn a_full_table_or_index_refuses_and_recovers() {
    let small_index = 80 + 3 * 8;
    for (mut pack, most, set) in [
        (Pack::sized(43, 8272, 16), 43, DataSet::CODE_TABLE),
        (Pack::sized(1000, small_index, 16), LEAF, DataSet::CODE_INDEX),
    ] {
        let mut table = CodeTable::mount(&mut pack).unwrap();
        (0..most).for_each(|number| table.add(&mut pack, &record(number)).unwrap());
        assert_eq!(table.add(&mut pack, &record(most)), Err(Error::Full(set)));
        table.delete(&mut pack, record(3).userid).unwrap();
        table.add(&mut pack, &record(most)).unwrap();
        audit(&mut pack).unwrap();
    }
}

#[test]
fn damage_is_reported_and_a_damaged_userid_can_be_deleted() {
    let (mut pack, mut table) = filled(0..3);
    pack.damage(DataSet::CODE_TABLE, 1);
    assert_eq!(
        audit(&mut pack).unwrap_err().to_string(),
        "SYS1.MUSIC.CODTABL is damaged at block 1"
    );
    assert_eq!(table.get(&mut pack, record(2).userid), Ok(record(2)));
    table.delete(&mut pack, record(1).userid).unwrap();
    audit(&mut pack).unwrap();

    [0, 40].into_iter().for_each(|master| pack.damage(DataSet::CODE_INDEX, master));
    assert_eq!(audit(&mut pack), Err(Error::Damaged(DataSet::CODE_INDEX, Block(0))));
}

#[test]
fn formatting_writes_three_blocks() {
    assert_eq!(Pack::new().blocks.len(), 3);
}
