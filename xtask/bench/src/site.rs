//! What a default site costs: time to start, CPU when idle, memory and disk.

use crate::process::peak_resident;
use crate::server::{Server, music};
use crate::table::median;
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, thread};
use system_tests::{Machine, cpu_time, installed};
use tempfile::TempDir;

const TURNS: usize = 5;
const SETTLE: Duration = Duration::from_millis(500);
const IDLE: Duration = Duration::from_secs(3);

/// Seconds to `MUSIC IS READY`, percent of a core when idle, and the most MiB resident.
type Costs = [f64; 3];

pub fn measure() -> Result<()> {
    let site: TempDir = TempDir::new()?;
    let start: Instant = Instant::now();
    music(site.path(), &[Path::new("init")])?;
    let (making, disk): (Duration, f64) = (start.elapsed(), on_disk(site.path())?);

    let with_hercules: bool = installed("hercules");
    let (mut ours, mut theirs): (Vec<Costs>, Vec<Costs>) = Default::default();
    for _ in 0..TURNS {
        ours.push(costs(site.path(), Machine::HwSim)?);
        theirs.extend(with_hercules.then(|| costs(site.path(), Machine::Hercules)).transpose()?);
    }
    println!("| median of {TURNS} | target | `music start` | Hercules |\n|---|---|---|---|");
    let rows = [
        ("start to ready", 1, " s", 3),
        ("idle, of one core", 1, "%", 2),
        ("most resident", 64, " MiB", 1),
    ];
    for (index, (title, target, unit, places)) in rows.into_iter().enumerate() {
        let [ours, theirs] = [&ours, &theirs].map(|turns| {
            if turns.is_empty() {
                return "not installed".into();
            }
            format!("{:.places$}{unit}", median(turns.iter().map(|costs| costs[index])))
        });
        println!("| {title} | under {target}{unit} | {ours} | {theirs} |");
    }
    println!("| a new site on disk | under 50 MiB | {disk:.1} MiB | the same volumes |");
    println!("\n`music init` took {:.2} s.", making.as_secs_f64());
    Ok(())
}

fn on_disk(folder: &Path) -> Result<f64> {
    let blocks = fs::read_dir(folder)?.map(|file| Ok(file?.metadata()?.blocks()));
    Ok(blocks.sum::<Result<u64>>()? as f64 / 2048.0)
}

fn costs(folder: &Path, machine: Machine) -> Result<Costs> {
    let started: Instant = Instant::now();
    let server: Server = Server::start(folder, machine)?;
    let ready: Duration = started.elapsed();
    thread::sleep(SETTLE);
    let (before, start): (Duration, Instant) = (cpu_time(server.id()), Instant::now());
    thread::sleep(IDLE);
    let share: f64 = cpu_time(server.id()).saturating_sub(before).div_duration_f64(start.elapsed());
    Ok([ready.as_secs_f64(), 100.0 * share, peak_resident(server.id())?])
}
