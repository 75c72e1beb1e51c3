//! What the code table and the accounting chain cost at a large site.

use crate::client::{Client, beside_a_user};
use crate::server::serve;
use crate::table;
use anyhow::{Result, ensure};
use music::DataSets;
use music_abi::accounting::{Caller, Event, Record, SignOff};
use music_abi::code::CodeRecord;
use music_abi::time::Timestamp;
use music_abi::user::Userid;
use music_users::{AccountingLog, CodeTable};
use std::time::{Instant, SystemTime};
use system_tests::{Machine, Plan, TestSite};
use zerocopy::FromZeros;

const USERIDS: u32 = 50_000;

fn filled(fill: impl FnOnce(&mut DataSets) -> Result<()>) -> Result<TestSite> {
    let site: TestSite = Plan::new().program("TRIAL").make();
    fill(&mut site.disk_to_fill())?;
    Ok(site)
}

fn userid(number: u32) -> Result<Userid> {
    Ok(format!("U{number}").parse()?)
}

fn code_table(machine: Machine) -> Result<[f64; 3]> {
    let site: TestSite = filled(|disk| {
        let mut table: CodeTable = CodeTable::mount(disk)?;
        (0..USERIDS)
            .try_for_each(|n| Ok(table.add(disk, &CodeRecord::new(userid(n)?, userid(n)?))?))
    })?;
    serve(&site, machine, |address| {
        let every_userid: String = format!("trial userids {USERIDS} {USERIDS}");
        let reads: f64 = Client::sign_on(address)?.figure(&every_userid, "MOST", 0)?;
        let [seconds, answer] = beside_a_user(address, |client| {
            client.time("codupd ADD CL000-999 PW(SAMPLE)", "").map(drop)
        })?;
        Ok([reads, seconds, answer])
    })
}

/// The milliseconds that ACTDMP takes for each thousand sessions.
fn actdmp(machine: Machine, sessions: u32) -> Result<f64> {
    let site: TestSite = filled(|disk| {
        let (mut log, time): (AccountingLog, Timestamp) =
            (AccountingLog::mount(disk)?, music::timestamp(SystemTime::now()));
        for n in 0..sessions {
            let mut caller: Caller = Caller::new_zeroed();
            caller.userid = userid(n % 1000)?;
            let session: SignOff = SignOff { caller, signed_on: time, ..SignOff::new_zeroed() };
            for event in [Event::SignOn(caller), Event::SignOff(session)] {
                log.append(disk, &Record { time, tcb: 1, event })?;
            }
        }
        Ok(log.flush(disk)?)
    })?;
    serve(&site, machine, |address| {
        let mut client: Client = Client::sign_on(address)?;
        client.say("/vip on")?;
        let start: Instant = Instant::now();
        let answer: String = client.say("actdmp")?;
        let seconds: f64 = start.elapsed().as_secs_f64();
        ensure!(
            client.say(&format!("list $act:act.rcds {sessions}"))?.contains("RRRU"),
            "{answer}"
        );
        Ok(seconds * 1e6 / f64::from(sessions))
    })
}

pub fn measure() -> Result<()> {
    table::heading();
    let titles = [
        ("most disk reads to look up any of 50,000 userids", "at most 2"),
        ("seconds to ADD 1,000 more", "under 60"),
        ("a terminal's slowest answer meanwhile, ms", "at most 100"),
    ];
    table::rows(titles, code_table)?;
    let titles = [("ACTDMP, ms for each 1,000 of 10,000 sessions", ""), ("of 100,000", "linear")];
    table::rows(titles, |machine| Ok([actdmp(machine, 10_000)?, actdmp(machine, 100_000)?]))
}
