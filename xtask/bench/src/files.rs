//! What the Save Library costs: disk reads to open, bytes for each SIO, and copying in and out.

use crate::client::Client;
use crate::server::{Server, music, serve};
use crate::table;
use anyhow::{Result, ensure};
use music::DataSets;
use music_abi::Ebcdic;
use music_abi::file::{AccessControl, Attributes};
use music_abi::job::Counter;
use savelib::{Caller, Library};
use std::fs;
use std::path::Path;
use std::time::{Instant, SystemTime};
use system_tests::{Machine, Plan, TestSite};
use tempfile::TempDir;

const FILES: u32 = 50_000;
const MIB: usize = 1 << 20;
const BIG: usize = 10 * MIB;

pub fn measure() -> Result<()> {
    let titles = [
        ("most disk reads to open any of 50,000 files", "at most 3"),
        ("K for each SIO, copying 10 MiB", "at least 16"),
    ];
    let site: TestSite = crowded_site()?;
    table::heading();
    table::rows(titles, |machine| count(&site, machine))?;
    copies()
}

/// Lines that do not compress.
pub fn text(bytes: usize) -> String {
    let line = |n: usize| {
        format!("{n:08} {}\n", &"Pack my box with five dozen jugs. ".repeat(3)[n % 30..][..70])
    };
    (0..bytes / 80).map(line).collect()
}

fn crowded_site() -> Result<TestSite> {
    let site: TestSite =
        Plan::new().program("TRIAL").file("$000:BIG", AccessControl::PRIVATE, &text(BIG)).make();
    let mut disk: DataSets = site.disk_to_fill();
    let mut library: Library = Library::mount(&mut disk)?;
    let caller: Caller = Caller::system(music::timestamp(SystemTime::now()));
    for n in 0..FILES {
        let records = [vec![Ebcdic::BLANK]].into_iter();
        library.store(&mut disk, &caller, &format!("F{n}"), &Attributes::TEXT, records)?;
    }
    Ok(site)
}

fn count(site: &TestSite, machine: Machine) -> Result<[f64; 2]> {
    serve(site, machine, |address| {
        let mut user: Client = Client::sign_on(address)?;
        let reads: f64 = user.figure(&format!("trial open {FILES} {FILES}"), "MOST", 0)?;
        let starts = |user: &mut Client| {
            user.figure("trial counters", "COUNTERS", Counter::DISK_IOS.0 as usize)
        };
        let before: f64 = starts(&mut user)?;
        user.time("copy big big.copy repl", "")?;
        // Each byte is read, and then written.
        let moved: f64 = (2 * BIG / 1024) as f64;
        Ok([reads, (moved / (starts(&mut user)? - before)).floor()])
    })
}

/// The seconds to put `text` in a new file of the site, and to get it back.
fn both_ways(site: &Path, name: &str, text: &str) -> Result<String> {
    let folder: TempDir = TempDir::new()?;
    let (source, copy) = (folder.path().join("source"), folder.path().join("copy"));
    fs::write(&source, text)?;
    let time = |words: [&Path; 3]| -> Result<f64> {
        let start: Instant = Instant::now();
        music(site, &words).map(|()| start.elapsed().as_secs_f64())
    };
    let [put, get, name] = ["put", "get", name].map(Path::new);
    let (there, back): (f64, f64) = (time([put, &source, name])?, time([get, name, &copy])?);
    let copied: String = fs::read_to_string(&copy)?;
    ensure!(text.lines().map(str::trim_end).eq(copied.lines()), "the copy differs");
    Ok(format!("{there:.2} | {back:.2}"))
}

fn copies() -> Result<()> {
    println!("\n| seconds | put, stopped | get, stopped | put, running | get, running |");
    println!("|---|---|---|---|---|");
    for size in [1, 10] {
        let (site, original): (TempDir, String) = (TempDir::new()?, text(size * MIB));
        music(site.path(), &[Path::new("init")])?;
        let stopped: String = both_ways(site.path(), "FIRST", &original)?;
        let _server: Server = Server::start(site.path(), Machine::HwSim)?;
        let running: String = both_ways(site.path(), "SECOND", &original)?;
        println!("| {size} MiB of text | {stopped} | {running} |");
    }
    Ok(())
}
