//! `cargo xtask bench [NAME...]`: each benchmark prints a table, with Hercules's figures beside ours.

extern crate alloc;

mod administration;
mod assembly;
mod batch;
mod client;
mod code;
mod files;
mod load;
mod paths;
mod process;
mod profile;
mod rv32;
mod server;
mod site;
mod speed;
mod table;

use anyhow::{Result, bail};
use std::{env, fs, thread};

type Measure = fn() -> Result<()>;

const BENCHMARKS: &[(&str, Measure)] = &[
    ("site", site::measure),
    ("files", files::measure),
    ("load", load::measure),
    ("administration", administration::measure),
    ("batch", batch::measure),
    ("assembly", assembly::measure),
    ("paths", paths::measure),
    ("code", code::measure),
    ("speed", speed::measure),
    ("awkward", speed::awkward),
];

fn main() -> Result<()> {
    system_tests::QUIET.store(true, std::sync::atomic::Ordering::Relaxed);
    let wanted: Vec<String> = env::args().skip(1).collect();
    match &wanted[..] {
        [first, member, lines @ ..] if first == "profile" => {
            return profile::profile(member, lines);
        }
        [first, files @ ..] if first == "compare" && !files.is_empty() => {
            return speed::compare(&files.iter().map(Into::into).collect::<Vec<_>>());
        }
        _ => {}
    }
    let names: Vec<&str> = BENCHMARKS.iter().map(|&(name, _)| name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        let others: &str = "`compare FILE...` and `profile MEMBER LINE...`";
        bail!("there is no benchmark {unknown}; there are {}, {others}", names.join(", "));
    }
    let processors: String = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model =
        processors.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cores: usize = thread::available_parallelism()?.get();
    println!("Host: {cores} cores, {}", model.map_or(env::consts::ARCH, |(_, model)| model));
    for &(name, measure) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            measure()?;
        }
    }
    Ok(())
}
