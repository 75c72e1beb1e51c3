//! Cards against charges worked out from the manual's rate table.

use super::cards::charge;
use super::ledger::Ledger;
use chrono::NaiveDateTime;
use music_abi::Text;
use music_abi::accounting::{Caller, Cutoff, Event, JobEnd, Record, SignOff, Usage};
use music_abi::time::Timestamp;
use music_rt::prelude::*;

fn at(time: &str) -> Timestamp {
    Timestamp::from_civil(NaiveDateTime::parse_from_str(time, "%Y/%m/%d %H:%M").unwrap())
}

fn caller() -> Caller {
    let userid = "ABCDEFGHIJKLMNOP".parse().unwrap();
    Caller { userid, identification: Text::of("SMITH"), device: 0x120.into() }
}

fn usage(seconds: u64, characters: u64) -> Usage {
    Usage { cpu_micros: (seconds * 1_000_000).into(), characters: characters.into() }
}

fn job(seconds: u64, pages: u16) -> Event {
    Event::JobEnd(JobEnd { usage: usage(seconds, 0), pages: pages.into(), cutoff: Cutoff::NORMAL })
}

fn sign_off(since: &str, usage: Usage) -> Event {
    Event::SignOff(SignOff { caller: caller(), signed_on: at(since), usage })
}

fn dump(log: &[(&str, Event)]) -> Vec<String> {
    let (mut ledger, mut cards) = (Ledger::default(), Vec::new());
    for &(time, event) in log {
        ledger.take(Record { time: at(time), tcb: 0x1A, event }, &mut cards);
    }
    let records = cards.iter().map(|card| card.records(7));
    records.flat_map(|(record, in_full)| [Some(record), in_full]).flatten().collect()
}

/// Columns 61 to 65 and 40 to 44 of an idle session's record.
fn connect(from: &str, to: &str) -> (u32, u32) {
    let record = &dump(&[(from, Event::SignOn(caller())), (to, sign_off(from, usage(0, 0)))])[0];
    (record[60..65].parse().unwrap(), record[39..44].parse().unwrap())
}

#[test]
fn a_session_fills_the_manual_s_columns() {
    // Thursday. 30 units at $10 a minute are $5.00; 60 more at $12, with 148K, are $13.20.
    // Half an hour at $3 and an hour at $4 are $5.50. 4300 characters are 21.5 cents.
    let records = dump(&[
        ("2026/12/24 09:00", Event::SignOn(caller())),
        ("2026/12/24 09:29", job(30, 27)),
        ("2026/12/24 09:30", job(90, 37)),
        ("2026/12/24 10:30", sign_off("2026/12/24 09:00", usage(90, 4300))),
    ]);
    let columns = [
        "RRR",
        "ABCDEFGHIJKLM",
        "SMITH   ",
        "00150",
        "     ",
        "00022",
        "00150",
        "1A",
        "01",
        "20",
        "NOP",
        ">",
        "001820",
        "00550",
        "0900",
        "24DEC26",
        "0007",
    ];
    assert_eq!(records, [columns.concat()]);
    assert_eq!(records[0].len(), 80);
    assert_eq!(charge(&records[0]), Some((caller().userid, 1820 + 550)));
}

#[test]
fn connect_time_is_charged_at_each_moment_s_rate() {
    // A weekday has 4.75 hours at $3, 5 at $4 and 14.25 at $1: $48.50.
    assert_eq!(connect("2026/12/21 00:00", "2026/12/22 00:00"), (4850, 2400));
    assert_eq!(connect("2026/12/21 23:30", "2026/12/22 00:30"), (100, 100));
    assert_eq!(connect("2026/12/26 09:00", "2026/12/26 12:00"), (300, 300));
    // Friday 17:00 to Monday 8:45: an hour at $3, 62.25 at $1, and half an hour at $3.
    assert_eq!(connect("2026/12/25 17:00", "2026/12/28 08:45"), (6675, 6375));
    assert_eq!(connect("2028/02/28 18:00", "2028/03/01 08:00"), (600 + 4850 + 800, 3800));
    // The TOD clock wraps at 23:53 on this Wednesday.
    assert_eq!(connect("2042/09/17 23:00", "2042/09/18 01:00"), (200, 200));
    assert_eq!(connect("2026/12/21 12:00", "2026/12/21 11:00"), (0, 0));
}

#[test]
fn a_figure_too_big_is_flagged_and_given_in_full() {
    // 200 days from a Monday are 144 weekdays at $48.50 and 56 days at $24.
    let (from, to) = ("2026/12/21 00:00", "2027/07/09 00:00");
    let records = dump(&[(to, sign_off(from, usage(60, 0)))]);
    assert_eq!((&records[0][39..44], &records[0][54..65]), ("*****", "000800*****"));
    let figures = "00000000100 00000000000 00000480000 00000000800 00000832800".replace(' ', "");
    assert_eq!(records[1], format!("RRXABCDEFGHIJKLMNOP{figures}  0007"));
    let charges: Vec<u64> =
        records.iter().filter_map(|r| charge(r)).map(|(_, cents)| cents).collect();
    assert_eq!(charges, [833_600]);
}

#[test]
fn a_crash_ends_sessions_at_the_last_recorded_activity() {
    let records = dump(&[
        ("2026/12/26 08:00", Event::Ipl),
        ("2026/12/26 09:00", Event::SignOn(caller())),
        ("2026/12/26 11:00", job(6, 20)),
        ("2026/12/27 07:05", Event::Ipl),
        ("2026/12/27 07:06", Event::Shutdown),
        ("2026/12/28 07:07", Event::Ipl),
    ]);
    assert_eq!((&records[1][..3], &records[1][54..65]), ("RRR", "00008000200"));
    let system: Vec<&str> = records.iter().filter_map(|r| r.strip_prefix("MUSL00     ")).collect();
    assert_eq!(
        system,
        ["0800261226M1", "1100261226M5", "0705271226M1", "0706271226M2", "0707281226M1"]
    );
}

#[test]
fn a_session_is_charged_once_though_its_start_or_end_is_lost() {
    let records = dump(&[
        ("2026/12/26 09:00", Event::SignOn(caller())),
        ("2026/12/26 10:00", job(6, 20)),
        ("2026/12/26 15:00", sign_off("2026/12/26 12:00", usage(60, 0))),
    ]);
    let charges: Vec<&str> = records.iter().map(|record| &record[54..69]).collect();
    assert_eq!(charges, ["000080001000900", "000800003001200"]);
}
