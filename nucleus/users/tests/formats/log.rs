use crate::disk::{NOW, Pack};
use music_abi::accounting::{Event, Record};
use music_abi::disk::DataSet;
use music_abi::time::Timestamp;
use music_users::{AccountingLog, Error};

/// A record of 12 bytes, so that 42 fill a sector.
fn record(number: u64) -> Record {
    Record { time: Timestamp::from_micros(number), tcb: 0, event: Event::Ipl }
}

fn ring_of(sectors: u32) -> Pack {
    Pack::sized(40, 160, 8 + sectors)
}

/// The numbers of the records that an IPL would find unreleased.
fn unreleased(pack: &mut Pack) -> Vec<u64> {
    let log = AccountingLog::mount(pack).unwrap();
    let sectors = log.status().first.get()..log.status().end.get();
    let numbers = |n| Vec::from_iter(log.read(pack, n).unwrap().records().map(|r| r.time.micros()));
    sectors.flat_map(numbers).collect()
}

fn write_sectors(pack: &mut Pack, numbers: std::ops::Range<u64>) -> AccountingLog {
    let mut log = AccountingLog::mount(pack).unwrap();
    for number in numbers {
        log.append(pack, &record(number)).unwrap();
        log.seal(pack).unwrap();
    }
    log
}

#[test]
fn records_cost_a_write_only_when_a_sector_fills() {
    let mut pack = Pack::new();
    let mut log = AccountingLog::mount(&mut pack).unwrap();
    pack.writes = 0;
    (0..100).for_each(|number| log.append(&mut pack, &record(number)).unwrap());
    assert_eq!((pack.writes, unreleased(&mut pack).len()), (2, 84));
    log.flush(&mut pack).unwrap();
    log.flush(&mut pack).unwrap();
    assert_eq!((pack.writes, unreleased(&mut pack)), (3, Vec::from_iter(0..100)));
}

#[test]
fn the_ring_never_overwrites_what_is_not_released() {
    let mut pack = ring_of(8);
    let mut log = write_sectors(&mut pack, 0..8);
    assert_eq!(log.append(&mut pack, &record(8)), Err(Error::Full(DataSet::ACCOUNTING)));
    assert_eq!(log.release(&mut pack, 9), Err(Error::NotFound));
    log.release(&mut pack, 3).unwrap();
    let mut log = write_sectors(&mut pack, 8..11);
    assert_eq!(log.append(&mut pack, &record(11)), Err(Error::Full(DataSet::ACCOUNTING)));
    assert_eq!(unreleased(&mut pack), Vec::from_iter(3..11));
    assert_eq!(log.read(&mut pack, 2), Err(Error::NotFound));
}

#[test]
fn a_power_cut_at_any_write_keeps_all_that_was_flushed() {
    let mut pack = ring_of(8);
    write_sectors(&mut pack, 0..6).release(&mut pack, 2).unwrap();
    let work = |pack: &mut Pack| {
        let (mut log, mut flushed) = (AccountingLog::mount(pack).unwrap(), 6);
        let _ = log.release(pack, 5).and_then(|()| {
            (6..200).try_for_each(|number| {
                log.append(pack, &record(number))?;
                if number % 25 == 0 {
                    log.flush(pack)?;
                    flushed = number + 1;
                }
                Ok(())
            })
        });
        flushed
    };
    for (mut pack, flushed) in pack.after_every_cut(work) {
        let found = unreleased(&mut pack);
        let (first, end) = (found[0], found[found.len() - 1] + 1);
        assert!([2, 5].contains(&first) && end >= flushed);
        write_sectors(&mut pack, end..end + 1);
        assert_eq!(unreleased(&mut pack), Vec::from_iter(first..=end));
    }
}

#[test]
fn mounting_is_quick_and_looks_past_any_damaged_sector() {
    let mut pack = Pack::new();
    write_sectors(&mut pack, 0..70);
    for sector in 0..69 {
        let mut pack = pack.clone();
        pack.damage(DataSet::ACCOUNTING, 8 + sector);
        pack.reads = 0;
        let log = AccountingLog::mount(&mut pack).unwrap();
        assert!(log.status().end == 70 && pack.reads < 50);
        assert!(matches!(log.read(&mut pack, sector), Err(Error::Damaged(..))));
    }
}

#[test]
fn formatting_forgets_the_old_sectors() {
    let mut pack = ring_of(8);
    write_sectors(&mut pack, 0..5);
    music_users::format(&mut pack, Timestamp::from_micros(NOW.micros() + 1)).unwrap();
    assert_eq!(unreleased(&mut pack), []);
}
