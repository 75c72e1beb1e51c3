//! What a process costs the host, from Linux's /proc.

use anyhow::{Context, Result};
use std::fs;

/// The most that it has had resident, in MiB.
pub fn peak_resident(process: u32) -> Result<f64> {
    let status: String = fs::read_to_string(format!("/proc/{process}/status"))?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.context("no VmHWM in /proc")?.trim().parse::<f64>()? / 1024.0)
}
