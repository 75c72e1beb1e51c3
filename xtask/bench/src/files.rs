//! What the Save Library costs: disk reads to open, bytes for each SIO, and copying in and out.

use crate::site::music;
use anyhow::{Result, ensure};
use music::{DataSets, Site, State};
use music_abi::Ebcdic;
use music_abi::file::{AccessControl, Attributes};
use music_abi::job::Counter;
use savelib::{Caller, Library};
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Instant, SystemTime};
use system_tests::{Counters, Machine, Plan, System, Terminal, TestSite, installed};
use tempfile::TempDir;

const FILES: u32 = 50_000;
const OPENS: u32 = 500;
const MIB: usize = 1 << 20;

pub fn measure() -> Result<()> {
    println!("| counted by the nucleus | target | hw-sim | Hercules |\n|---|---|---|---|");
    let (site, ours) = count(crowded_site()?, Machine::HwSim);
    let theirs = installed("hercules").then(|| count(site, Machine::Hercules).1);
    let rows = [
        (format!("most disk reads to open one of {FILES} files"), "at most 3"),
        ("K for each SIO, copying 10 MiB".into(), "at least 16"),
    ];
    for (index, (title, target)) in rows.iter().enumerate() {
        let theirs = theirs.map_or("not installed".into(), |theirs| theirs[index].to_string());
        println!("| {title} | {target} | {} | {theirs} |", ours[index]);
    }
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
    let site: TestSite = Plan::new()
        .program("TRIAL")
        .file("$000:BIG", AccessControl::PRIVATE, &text(10 * MIB))
        .make();
    let State::Stopped(stopped) = site.site().state()? else { unreachable!("it is new") };
    let mut disk: DataSets = stopped.fill()?;
    let mut library: Library = Library::mount(&mut disk)?;
    let caller: Caller = Caller::system(music::timestamp(SystemTime::now()));
    for n in 0..FILES {
        let records = [vec![Ebcdic::BLANK]].into_iter();
        library.store(&mut disk, &caller, &format!("F{n}"), &Attributes::TEXT, records)?;
    }
    Ok(site)
}

fn count(site: TestSite, machine: Machine) -> (TestSite, [u32; 2]) {
    let system: System = site.ipl(machine);
    let mut user: Terminal = system.administrator();
    let reply = user.say(&format!("trial open {FILES} {OPENS}")).succeeded();
    let reads: u32 = reply.line_with("MOST")[5..].parse().expect("a number");
    let before: u32 = Counters::read(&mut user)[Counter::DISK_IOS];
    user.say("copy big big.copy repl").succeeded();
    let starts: u32 = Counters::read(&mut user)[Counter::DISK_IOS] - before;
    (system.shut_down(), [reads, 2 * 10 * 1024 / starts])
}

fn copies() -> Result<()> {
    println!("\n| seconds | put, stopped | get, stopped | put, running | get, running |");
    println!("|---|---|---|---|---|");
    for size in [1, 10] {
        let (folder, original): (TempDir, String) = (TempDir::new()?, text(size * MIB));
        let site: Site = Site::at(folder.path().join("site"));
        let (source, copy) = (folder.path().join("source"), folder.path().join("copy"));
        fs::write(&source, &original)?;
        let time = |words: &[&Path]| -> Result<String> {
            let start: Instant = Instant::now();
            ensure!(
                music(site.folder())?.args(words).stdout(Stdio::null()).status()?.success(),
                "music {words:?} failed"
            );
            Ok(format!("{:.2}", start.elapsed().as_secs_f64()))
        };
        let both_ways = || -> Result<String> {
            let (put, get, name) = (Path::new("put"), Path::new("get"), Path::new("BIG"));
            let times = [time(&[put, &source, name])?, time(&[get, name, &copy])?];
            let same = |(one, other): (&str, &str)| one.trim_end() == other;
            let back: String = fs::read_to_string(&copy)?;
            let whole: bool = back.lines().count() == original.lines().count();
            ensure!(whole && original.lines().zip(back.lines()).all(same), "the copy differs");
            Ok(times.join(" | "))
        };
        time(&[Path::new("init")])?;
        let stopped: String = both_ways()?;
        let mut command = music(site.folder())?;
        command.args(["start", "--port", "0"]).stdin(Stdio::null()).stdout(Stdio::piped());
        let mut server: Child = command.spawn()?;
        let mut console = BufReader::new(server.stdout.take().expect("a pipe")).lines();
        console.any(|line| line.is_ok_and(|line| line == music::dialogue::READY));
        let running: Result<String> = both_ways();
        time(&[Path::new("stop")])?;
        server.wait()?;
        println!("| {size} MiB of text | {stopped} | {} |", running?);
    }
    Ok(())
}
