//! Damaged blocks give errors and never wrong data, and the library can be mended.

use crate::rig::{Pack, Rig, Sector, full_name, lines, plain, root};
use music_abi::disk::DataSet;
use music_abi::file::{AccessControl, Attributes, FileError, Limits};
use savelib::Library;
use std::rc::Rc;

const LIMITS: Limits = Limits { total: Some(900), per_file: None };

fn stocked() -> Rig {
    let (mut rig, public) = (Rig::new(), Attributes::TEXT.with_access(AccessControl::PUBLIC));
    rig.save("AB01:LARGE", &lines("large", 500)).unwrap();
    rig.store(&root(), "AB02:COMMON", &public, &lines("common", 10)).unwrap();
    rig.save("AB02:GONE", &lines("gone", 10)).unwrap();
    rig.purge(&root(), "AB02:GONE").unwrap();
    rig.limit("XY01", LIMITS).unwrap();
    rig
}

fn spoil(disk: &Pack, place: (DataSet, u32), how: impl FnOnce(&mut Sector)) -> Pack {
    let mut disk = disk.clone();
    how(Rc::make_mut(disk.blocks.get_mut(&place).unwrap()));
    disk
}

#[test]
fn no_damage_to_any_block_gives_wrong_data() {
    let mut rig = stocked();
    let (contents, mut seen) = (rig.contents(), Vec::new());
    let neighbour =
        |(set, block): (DataSet, u32)| rig.disk.blocks.get(&(set, block + 1)).map(|b| **b);
    for &place in rig.disk.blocks.keys() {
        let ways: [&dyn Fn(&mut Sector); 4] = [
            &|block| block[3] ^= 0x10,
            &|block| block[place.1 as usize * 37 % 512] ^= 0x80,
            &|block| block.fill(0),
            &|block| *block = neighbour(place).unwrap_or([0xFF; 512]),
        ];
        for how in ways {
            let mut disk = spoil(&rig.disk, place, how);
            let Ok(library) = Library::mount(&mut disk).inspect_err(|error| seen.push(error.0))
            else {
                continue;
            };
            let mut spoiled = Rig { disk, library };
            for (name, lines) in &contents {
                match spoiled.fetch(&root(), name) {
                    Ok(found) => assert!(found == *lines, "{place:?} {name}"),
                    Err(error) => {
                        assert_ne!(savelib::audit(&mut spoiled.disk).unwrap().faults, []);
                        seen.push(error.0);
                    }
                }
            }
        }
    }
    seen.sort_unstable();
    seen.dedup();
    // A space without its label is not on-line.
    assert_eq!(seen, [50, 60, 64, 65]);
}

#[test]
fn a_space_with_a_damaged_map_takes_no_files_until_that_is_rebuilt() {
    let mut rig = Rig::mount(spoil(&stocked().disk, (DataSet(1), 1), |map| map[0] = 0));
    let errors = |rig: &Rig| rig.library.spaces().map(|space| space.error).collect::<Vec<u8>>();
    assert_eq!(errors(&rig), [FileError::MAP.0, 0]);
    rig.save("AB01:NEW", &lines("new", 5)).unwrap();
    assert_eq!(rig.describe("AB01:NEW").unwrap().extents().list[0].space, 2);
    assert_eq!(
        rig.library.rebuild_maps(&mut rig.disk, &plain("AB01")),
        Err(FileError::NOT_ALLOWED)
    );
    rig.library.rebuild_maps(&mut rig.disk, &root()).unwrap();
    assert_eq!(errors(&rig), [0, 0]);
    rig.assert_sound();
}

#[test]
fn only_an_entry_that_leads_nowhere_can_be_dropped() {
    let mut rig = Rig::mount(spoil(&stocked().disk, (DataSet(1), 20), |header| header[40] ^= 1));
    assert_eq!(rig.purge(&root(), "AB01:LARGE"), Err(FileError::HEADER));
    assert_eq!(rig.library.rebuild_maps(&mut rig.disk, &root()), Err(FileError::HEADER));
    let mut drop_entry = |by, name| rig.library.drop_entry(&mut rig.disk, &by, &full_name(name));
    assert_eq!(drop_entry(root(), "AB02:COMMON"), Err(FileError::NOT_ALLOWED));
    assert_eq!(drop_entry(plain("AB01"), "AB01:LARGE"), Err(FileError::NOT_ALLOWED));
    assert_eq!(drop_entry(root(), "AB01:LARGE"), Ok(()));
    rig.library.rebuild_maps(&mut rig.disk, &root()).unwrap();
    let audit = savelib::audit(&mut rig.disk).unwrap();
    assert_eq!((audit.faults.len(), audit.miscounted), (1, vec![("AB01".parse().unwrap(), 0)]));
}

#[test]
fn a_destroyed_index_is_rebuilt_from_the_headers() {
    let mut rig = stocked();
    let contents = rig.contents();
    type Doomed = fn(&(DataSet, u32)) -> bool;
    let cases: [(Doomed, Option<Limits>); 4] = [
        (|(set, _)| set.0 == 0, None),
        (|&(set, block)| set.0 == 0 || (1..20).contains(&block), None),
        (|&(set, block)| set.0 == 0 && block < 32, Some(LIMITS)),
        (|&(set, block)| set.0 != 0 && block == 0, Some(LIMITS)),
    ];
    for (doomed, limits) in cases {
        let mut disk = rig.disk.clone();
        disk.blocks.retain(|place, _| !doomed(place));
        assert_eq!(savelib::rebuild(&mut disk), Ok(2));
        let mut rebuilt = Rig::mount(disk);
        assert!(rebuilt.contents() == contents);
        rebuilt.assert_sound();
        let ucr = rebuilt.library.ucr(&mut rebuilt.disk, &root(), "XY01".parse().unwrap());
        assert_eq!(ucr.unwrap().map(|ucr| ucr.limits()), limits);
    }
}
