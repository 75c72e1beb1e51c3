//! The choices that are made when a site is, and the two files that record them: `machine.cnf`
//! for the machine, and the configuration data set for the nucleus.

use crate::volume::{MUSIC1, MUSICX};
use anyhow::{Result, ensure};
use music_volume::{Card, Configuration};
use std::ops::RangeInclusive;
use std::time::SystemTime;

const FIRST_LINE: u16 = 0x300;
const FIRST_DISPLAY: u16 = 0x700;

/// The size and tuning of a new site.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Generation {
    /// How many line terminals it has.
    pub lines: u16,
    /// How many 3270 displays it has.
    pub displays: u16,
    /// Its main storage, in MiB.
    pub storage: u32,
    /// NUCGEN's options, each like `MAXRRS=272`.
    pub options: Vec<String>,
    /// For tests: a site made as if at this time is the same on every run.
    pub fixed_time: Option<SystemTime>,
}

impl Default for Generation {
    fn default() -> Self {
        Self { lines: 32, displays: 32, storage: 16, options: Vec::new(), fixed_time: None }
    }
}

fn addresses(first: u16, count: u16) -> Option<RangeInclusive<u16>> {
    Some(first..=first + count.checked_sub(1)?)
}

impl Generation {
    pub(crate) fn check(&self) -> Result<()> {
        let Self { lines, displays, storage, .. } = *self;
        ensure!((2..=16).contains(&storage), "storage is from 2 to 16 MiB, not {storage}");
        ensure!(lines > 0, "a site needs at least one line terminal");
        ensure!(
            usize::from(lines) + usize::from(displays) <= Configuration::MOST_TERMINALS,
            "a site has at most {} terminals, not {lines} lines and {displays} displays",
            Configuration::MOST_TERMINALS
        );
        Ok(())
    }

    /// The statements of `SYS1.MUSIC.CONFIG`.
    pub(crate) fn statements(&self) -> Result<Vec<Card>> {
        let mut lines: Vec<String> = self.options.iter().map(|o| format!(" {o}")).collect();
        for (kind, range) in [("TTY", self.line_addresses()), ("3270", self.display_addresses())] {
            lines
                .extend(range.map(|range| format!("{kind} {:X}-{:X}", range.start(), range.end())));
        }
        Ok(lines.iter().map(|line| line.parse()).collect::<Result<_, _>>()?)
    }

    /// The text of `machine.cnf`.
    pub(crate) fn machine(&self) -> String {
        let mut text: String = format!(
            "# The machine of this MUSIC/SP site. `music start` runs it, and so does Hercules:\n\
             # in this folder, `hercules -f machine.cnf` and then `ipl {system:X}`.\n\
             \n\
             ARCHMODE S/370\n\
             NUMCPU   1\n\
             MAINSIZE {storage}\n\
             CODEPAGE 819/037\n\
             CNSLPORT 127.0.0.1:3270\n\
             \n\
             # The operator's console.\n\
             001F 3215-C / noprompt\n\
             \n\
             # The volumes. A power cut may lose what was written to the first: pages and swap sets.\n\
             {system:04X} 3370 {system_file}\n\
             {site:04X} 3370 {site_file}\n\
             # hw-sim: nosync {system:04X}\n\
             \n\
             # The terminals. The nucleus serves those that the site was made with.\n",
            storage = self.storage,
            system = MUSICX.address,
            system_file = MUSICX.file,
            site = MUSIC1.address,
            site_file = MUSIC1.file,
        );
        for group in by_channel(self.line_addresses()) {
            text += &format!("{group} 3215 noprompt\n# hw-sim: keyboard-control {group}\n");
        }
        for group in by_channel(self.display_addresses()) {
            text += &format!("{group} 3270\n");
        }
        text
    }

    fn line_addresses(&self) -> Option<RangeInclusive<u16>> {
        addresses(FIRST_LINE, self.lines)
    }

    fn display_addresses(&self) -> Option<RangeInclusive<u16>> {
        addresses(FIRST_DISPLAY, self.displays)
    }
}

/// Hercules wants all the devices of a statement on one channel.
fn by_channel(addresses: Option<RangeInclusive<u16>>) -> impl Iterator<Item = String> {
    addresses.into_iter().flat_map(|range| {
        let last: u16 = *range.end();
        range.step_by(0x100).map(move |first| format!("{first:04X}-{:04X}", last.min(first | 0xFF)))
    })
}
