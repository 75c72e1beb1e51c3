//! How fast the two machines run the same programs under MUSIC, with DAT on.
//!
//! Each turn is a new process with a real clock, so hw-sim's times include its compiling.

#[path = "../../../tests/programs/src/bin/work/compiled.rs"]
mod compiled;

use crate::assembly;
use crate::client::{Client, SUCCESS};
use crate::server::serve;
use crate::table::median;
use anyhow::{Context, Result, bail, ensure};
use music_abi::file::AccessControl;
use std::fs;
use std::hint::black_box;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Instant;
use system_tests::{Machine, Plan, System, Terminal, TestSite, installed};

const TURNS: usize = 3;
const RUST_ROUNDS: u32 = 120;

struct Load<'a> {
    title: &'a str,
    command: &'a str,
    /// At how many terminals it is typed at once.
    terminals: usize,
}

const fn load<'a>(title: &'a str, command: &'a str, terminals: usize) -> Load<'a> {
    Load { title, command, terminals }
}

/// Each site's storage in MiB, and what is run on it.
const SITES: [(u32, &[Load]); 2] = [
    (
        16,
        &[
            load("integer, with calls", "work integer 1600", 1),
            load("storage-to-storage text", "work text 3000", 1),
            load("packed decimal", "work decimal 600", 1),
            load("floating point", "work floating 4000", 1),
            load("compiled Rust", "work rust 120", 1),
            load("assembling 10,000 lines", "asm large", 1),
        ],
    ),
    (
        3,
        &[load("paging", "trial churn 2000 1 60", 1), load("swapping", "trial doze 200 1 100", 16)],
    ),
];

fn make(storage: u32) -> TestSite {
    let plan: Plan = Plan::new().storage(storage).terminals(20, 0).program("WORK").program("TRIAL");
    plan.file("$000:LARGE", AccessControl::PRIVATE, &assembly::source(10_000)).make()
}

/// For each load, the seconds that it took and what it printed.
fn turn(loads: &[Load], address: SocketAddr) -> Result<Vec<(f64, String)>> {
    let most: usize = loads.iter().map(|load| load.terminals).max().context("no loads")?;
    let mut users: Vec<Client> =
        (0..most).map(|_| Client::sign_on(address)).collect::<Result<_>>()?;
    let time = |load: &Load| {
        let (start, users): (Instant, &mut [Client]) =
            (Instant::now(), &mut users[..load.terminals]);
        users.iter().try_for_each(|user| user.0.type_line(load.command))?;
        let answers: String = users.iter_mut().map(Client::answer).collect::<Result<_>>()?;
        Ok((start.elapsed().as_secs_f64(), answers))
    };
    loads.iter().map(time).collect()
}

/// The instructions in each load, which must succeed, under the virtual clock.
fn instructions(storage: u32, loads: &[Load]) -> Vec<u64> {
    let system: System = make(storage).ipl(Machine::HwSim);
    let count = || system.simulator(|machine| machine.instructions()).unwrap_or_default();
    let each = |load: &Load| {
        let mut users: Vec<Terminal> =
            (0..load.terminals).map(|_| system.administrator()).collect();
        let before: u64 = count();
        users.iter_mut().for_each(|user| user.type_line(load.command));
        users.iter_mut().for_each(|user| drop(user.prompt().succeeded()));
        count() - before
    };
    loads.iter().map(each).collect()
}

/// The seconds that the load of compiled Rust takes natively, given what the guest printed.
fn natively(printed: &str) -> Result<f64> {
    let start: Instant = Instant::now();
    let sum: u32 = compiled::sort_and_hash(black_box(RUST_ROUNDS));
    ensure!(printed.contains(&format!("\nSUM {sum}\n")), "the native answer differs");
    Ok(start.elapsed().as_secs_f64())
}

/// The median seconds of a load on each machine, and what it printed.
struct Race {
    ours: f64,
    theirs: f64,
    answer: String,
}

/// Runs the loads on the two machines in turns. All their answers must be the same.
fn race(site: &TestSite, loads: &[Load]) -> Result<Vec<Race>> {
    ensure!(installed("hercules"), "this benchmark is a comparison with Hercules");
    let mut turns: [Vec<Vec<(f64, String)>>; 2] = Default::default();
    for index in 0..2 * TURNS {
        let machine: Machine = [Machine::HwSim, Machine::Hercules][index % 2];
        turns[index % 2].push(serve(site, machine, |address| turn(loads, address))?);
    }
    let judge = |(index, load): (usize, &Load)| {
        let answer: String = turns[0][0][index].1.clone();
        ensure!(answer.ends_with(SUCCESS), "{} failed:{answer}", load.title);
        if let Some(other) = turns.iter().flatten().find(|turn| turn[index].1 != answer) {
            bail!("{}: the answers differ:{answer}\nand:{}", load.title, other[index].1);
        }
        let [ours, theirs] =
            turns.each_ref().map(|turns| median(turns.iter().map(|turn| turn[index].0)));
        Ok(Race { ours, theirs, answer })
    };
    loads.iter().enumerate().map(judge).collect()
}

pub fn measure() -> Result<()> {
    println!("| median of {TURNS} | hw-sim | million instructions a second | Hercules | ratio |");
    println!("|---|---|---|---|---|");
    let (mut ratios, mut rust): (Vec<f64>, f64) = (Vec::new(), 0.0);
    for (storage, loads) in SITES {
        let races: Vec<Race> = race(&make(storage), loads)?;
        for ((load, race), count) in loads.iter().zip(races).zip(instructions(storage, loads)) {
            let (title, Race { ours, theirs, answer }) = (load.title, race);
            let (rate, ratio): (f64, f64) = (count as f64 / ours / 1e6, theirs / ours);
            println!("| {title} | {ours:.3} s | {rate:.0} | {theirs:.3} s | {ratio:.1} |");
            ratios.push(ratio);
            if load.command == format!("work rust {RUST_ROUNDS}") {
                rust = ours / natively(&answer)?;
            }
        }
    }
    let mean: f64 = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
    println!("\nThe geometric mean of the ratios is {mean:.1}.");
    println!("Compiled Rust takes {rust:.0} times as long on hw-sim as natively.");
    Ok(())
}

/// `cargo xtask bench compare FILE...`: the same race, for ASM to assemble and run each source.
pub fn compare(files: &[PathBuf]) -> Result<()> {
    let (mut plan, mut named): (Plan, Vec<[String; 2]>) = (Plan::new(), Vec::new());
    for (number, file) in files.iter().enumerate() {
        let source: String =
            fs::read_to_string(file).with_context(|| file.display().to_string())?;
        plan = plan.file(&format!("$000:S{number}"), AccessControl::PRIVATE, &source);
        let title = file.file_stem().unwrap_or_default().to_string_lossy();
        named.push([title.into(), format!("asm s{number}")]);
    }
    let loads: Vec<Load> = named.iter().map(|[title, command]| load(title, command, 1)).collect();
    println!("| median of {TURNS} | hw-sim | Hercules | ratio |\n|---|---|---|---|");
    for (load, Race { ours, theirs, .. }) in loads.iter().zip(race(&plan.make(), &loads)?) {
        println!("| {} | {ours:.3} s | {theirs:.3} s | {:.1} |", load.title, theirs / ours);
    }
    Ok(())
}

/// The same for the sources in `xtask/bench/awkward`, which are written to hinder a compiler.
pub fn awkward() -> Result<()> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/awkward"))?;
    let mut files: Vec<PathBuf> = folder.map(|file| Ok(file?.path())).collect::<Result<_>>()?;
    files.sort();
    compare(&files)
}
