//! IOTIME and UCB: the disks and tapes.

use super::{begin, minutes};
use crate::calendar::clock_with_seconds;
use crate::program::{self, Outcome};
use alloc::collections::BTreeMap;
use music_abi::monitor::{IoError, IoTimes, Usage, WHOLE_DEVICE};
use music_abi::user::Privileges;
use music_rt::monitor::rows;
use music_rt::prelude::*;
use music_rt::usage;

fn show(number: &str, name: &str, volume: &str, it: &IoTimes) {
    let [busy, busy_waiting, queued, queued_waiting] =
        [it.busy, it.busy_waiting, it.queued, it.queued_waiting].map(|time| minutes(time.get()));
    let (count, queue_count) = (it.count.get(), it.queue_count.get());
    println!(
        "{number:>3} {name:9} {volume:6} {count:8} {busy:>9} {busy_waiting:>9} {queue_count:7} {queued:>9} {queued_waiting:>10}"
    );
}

pub fn iotime() -> Outcome {
    let page = usage!("iotime");
    page.operands()?;
    program::require(page, &[Privileges::INFO | Privileges::CREAD])?;
    let (units, sets): (Vec<Usage>, Vec<Usage>) =
        rows().partition(|it: &Usage| it.deb == WHOLE_DEVICE);
    println!(
        "NO. NAME      VOLUME    COUNT      BUSY BUSY+WAIT Q COUNT    QUEUED QUEUE+WAIT\n\nDATA SETS"
    );
    for set in sets {
        show(&set.deb.to_string(), &set.name.to_string(), &set.volume.to_string(), &set.times);
    }
    println!("\nDEVICES");
    let mut channels: BTreeMap<u16, IoTimes> = BTreeMap::new();
    for (Usage { device, model, volume, times, .. }, number) in units.iter().zip(1..) {
        show(
            &format!("{number}"),
            &format!("{device:03X} {model:04X}"),
            &volume.to_string(),
            times,
        );
        let sum = channels.entry(device.get() >> 8).or_default();
        sum.count = sum.count.get().wrapping_add(times.count.get()).into();
        sum.queue_count = sum.queue_count.get().wrapping_add(times.queue_count.get()).into();
        sum.busy += times.busy;
        sum.busy_waiting += times.busy_waiting;
        sum.queued += times.queued;
        sum.queued_waiting += times.queued_waiting;
    }
    println!("\nCHANNELS");
    channels.iter().for_each(|(number, sum)| show("", &format!("CHANNEL {number:X}"), "", sum));
    Ok(())
}

pub fn ucb() -> Outcome {
    begin(usage!("ucb"))?;
    show_units(rows(), rows());
    Ok(())
}

pub fn show_units(usage: impl Iterator<Item = Usage>, errors: impl Iterator<Item = IoError>) {
    println!("UCB     ADDR  TYPE  VOLUME  ERRORS");
    for Usage { ucb, device, model, volume, errors, .. } in
        usage.filter(|it| it.deb == WHOLE_DEVICE)
    {
        println!("{ucb:06X}   {device:03X}  {model:04X}  {volume:6}  {:6}", errors.get());
    }
    for IoError { time, device, block, attempt, cause } in errors {
        println!(
            "{} {device:03X} BLOCK {block}, ATTEMPT {attempt}: {cause}",
            clock_with_seconds(time)
        );
    }
}
