//! The rate of batch jobs, and how archiving and restoring grow with the files.

use crate::client::{Client, beside_a_user};
use crate::server::serve_attended;
use crate::{files, table};
use anyhow::{Result, ensure};
use music_abi::file::AccessControl;
use system_tests::{Machine, Plan};

const JOBS: usize = 1000;

fn jobs(machine: Machine) -> Result<[f64; 2]> {
    let deck: String = "/ID $000\nsysdate\n/END\n".repeat(JOBS);
    let [seconds, answer] = serve_attended(
        Plan::new().file("$000:DECK", AccessControl::PRIVATE, &deck).make(),
        machine,
        |address| {
            beside_a_user(address, |client| {
                client.say("submit deck quiet")?;
                client.say(&format!("output {JOBS} wait"))?;
                let passed: usize = client.say("jobs")?.matches("return code 0").count();
                ensure!(passed == JOBS, "only {passed} jobs passed");
                Ok(())
            })
        },
    )?;
    Ok([JOBS as f64 / seconds, answer])
}

/// The milliseconds for each file, to archive it and to restore it.
fn backup(machine: Machine, count: usize) -> Result<[f64; 2]> {
    const TAPE: &str = "/FILE 1 TAPE VOL(BENCH) BLK(16000) RECFM(U)";
    const STEPS: [(&str, &str); 2] = [
        ("KEEP", "/INCLUDE MFARC2\nCODES='ABCD',LIST=F"),
        ("BRING", "/INCLUDE MFREST\nNAME='ABCD:*',TO='$000:*',LIST=F"),
    ];
    let text: String = files::text(4000);
    let users = (0..count).map(|n| (format!("ABCD:F{n}"), text.clone()));
    let jobs = STEPS.map(|(name, job)| (format!("$000:{name}"), format!("{TAPE}\n{job}")));
    let add = |plan: Plan, (name, text): (String, String)| {
        plan.file(&name, AccessControl::PRIVATE, &text)
    };
    serve_attended(users.chain(jobs).fold(Plan::new(), add).make(), machine, |address| {
        let mut client: Client = Client::sign_on(address)?;
        let [archive, restore] =
            STEPS.map(|(name, _)| client.time(name, &format!("{count} FILES")));
        Ok([archive?, restore?].map(|seconds| seconds * 1000.0 / count as f64))
    })
}

pub fn measure() -> Result<()> {
    table::heading();
    table::rows(
        [
            ("1,000 jobs submitted, run and printed: jobs a second", "at least 20"),
            ("a terminal's slowest answer meanwhile, ms", "at most 100"),
        ],
        jobs,
    )?;
    let titles = [
        ("ms to archive each of 500 files of 4K", ""),
        ("each of 5,000", "linear"),
        ("ms to restore each of 500", ""),
        ("each of 5,000", "linear"),
    ];
    table::rows(titles, |machine| {
        let (few, many) = (backup(machine, 500)?, backup(machine, 5000)?);
        Ok([few[0], many[0], few[1], many[1]])
    })
}
