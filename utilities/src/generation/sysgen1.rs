//! SYSGEN1: installs the generation that NUCGEN has made, or the one before the last.

use super::{card, configuration, install, installed};
use crate::program::{self, Outcome};
use music_abi::Text;
use music_abi::monitor::Area;
use music_abi::user::Privileges;
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::{job, monitor, usage};
use music_volume::{Configuration, Table, TerminalKind};

/// The first statement of a generation.
pub const HEADING: &str = "* MUSIC/SP GENERATION, FORMAT 1";
const FAILED: u32 = 1;

/// Refuses a generation that could not be used. Storage is looked at only with CREAD.
pub fn check(site: &Configuration) -> Outcome {
    let can_be_used = |group: &music_volume::Terminals| {
        group.kind != TerminalKind::Background && !group.automatic
    };
    if !site.terminals().iter().any(can_be_used) {
        return Err("THERE MUST BE A TERMINAL AT WHICH SOMEBODY CAN SIGN ON".into());
    }
    let areas: Vec<Area> = monitor::rows().collect();
    let Some(top) =
        areas.iter().map(|area| (area.real_start.get() + area.bytes.get()) / 1024).max()
    else {
        return Ok(());
    };
    let fixed = areas.iter().filter(|area| {
        ["NUCLEUS", "LOW CORE", "LIBRARY", "BATCH"]
            .iter()
            .any(|it| area.name.to_string().starts_with(it))
    });
    let needed = fixed.map(|area| area.bytes.get() / 1024).sum::<u32>() + site.least_storage_k();
    // A site that has limited its storage may have more than it uses now.
    let is_limited = configuration(&installed(Table::Configuration, false)?)?.maxcor_k() <= top;
    let available = if is_limited { site.maxcor_k() } else { site.maxcor_k().min(top) };
    if needed > available {
        return Err(format!(
            "THIS GENERATION NEEDS ABOUT {needed}K OF STORAGE, AND THERE IS {available}K"
        )
        .into());
    }
    Ok(())
}

pub fn run() -> Outcome {
    write().map_err(|error| {
        println!("*{error}\nTHE GENERATION HAS NOT BEEN INSTALLED");
        job::give_up(FAILED)
    })
}

fn write() -> Outcome {
    let page = usage!("sysgen1");
    let backs_out = page.operands()?.has("BACKOUT");
    program::require(
        page,
        &[
            Privileges::VIP,
            Privileges::LSCAN,
            Privileges::FILES,
            Privileges::DREAD,
            Privileges::CREAD,
        ],
    )?;
    let mut cards = if backs_out { installed(Table::Configuration, true)? } else { Vec::new() };
    if !backs_out {
        let mut input = File::logical(1).or_else(|_| File::open("$GEN:NUC"))?;
        while let Some(line) = input.read_line()? {
            cards.push(card(&line)?);
            if cards[0] != Text::of(HEADING) {
                break;
            }
        }
        if cards.first() != Some(&Text::of(HEADING)) {
            return Err(format!(
                "{} IS NOT THE OUTPUT OF NUCGEN",
                input.name().to_ascii_uppercase()
            )
            .into());
        }
    }
    check(&configuration(&cards)?)?;
    install(Table::Configuration, &cards)?;
    println!(
        "THE {} GENERATION TAKES EFFECT AT THE NEXT IPL",
        if backs_out { "EARLIER" } else { "NEW" }
    );
    println!("SYSGEN1 BACKOUT UNDOES THIS, AND SO DOES music back-out ON THE HOST");
    Ok(())
}
