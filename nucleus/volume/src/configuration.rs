//! The site's generation options and terminals, in NUCGEN's statements.
//!
//! ```text
//!  MAXRRS=272,BPOOL=300
//! TTY  300-31F
//! TTY  320 SIGNON
//! 3270 700-71F
//! BTRM 010-013
//! TAPE C80-C81
//! ```
//!
//! A line of options starts with a blank, and a device statement in column 1.

use crate::cards::{self, Card, Fault};
use crate::{Error, Extent, ReadBlock, Table};
use core::ops::RangeInclusive;
use music_abi::ebcdic::{spells, split_word, trim};
use music_abi::{Ebcdic, Text};

const MOST_STATEMENTS: usize = 64;
const MOST_TAPES: usize = 8;
const QUOTE: Ebcdic = Ebcdic::of(b'\'');
const HIGHEST_ADDRESS: u16 = 0xFFF;
const BUFFERS_PER_TERMINAL: u16 = 4;
const FEWEST_BUFFERS: u16 = 32;
const SURPLUS_BUFFERS: u16 = 128;
const DEFAULT_BUFFERS: u16 = 300;

/// A kind of terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TerminalKind {
    /// `TTY`: a line at a time.
    Line,
    /// `3270`: a screen at a time.
    Display,
    /// `BTRM`: no device at all. It signs on by itself, and runs a program.
    Background,
}

/// A device statement: terminals of one kind at consecutive addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terminals {
    /// What they are.
    pub kind: TerminalKind,
    /// Their device addresses.
    pub addresses: RangeInclusive<u16>,
    /// Whether they sign on by themselves.
    pub automatic: bool,
}

/// A checked configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Configuration {
    maxrrs: u16,
    bpool: Option<u16>,
    maxmpl: Option<u16>,
    mpllim: u16,
    maxtrc: u16,
    maxcor: u32,
    region: u16,
    xses: Option<u16>,
    park: u16,
    sign_on: Text<50>,
    tapes: heapless::Vec<u16, MOST_TAPES>,
    terminals: heapless::Vec<Terminals, MOST_STATEMENTS>,
}

impl Default for Configuration {
    fn default() -> Self {
        let (tapes, terminals) = Default::default();
        Self {
            maxrrs: 272,
            bpool: None,
            maxmpl: None,
            mpllim: 10,
            maxtrc: 16,
            maxcor: 16_384,
            region: 3072,
            xses: None,
            park: 10,
            sign_on: Text::of("MUSIC/SP,"),
            tapes,
            terminals,
        }
    }
}

impl Configuration {
    /// The most terminals that a site can have.
    pub const MOST_TERMINALS: usize = 999;

    /// Reads the configuration at `extent`.
    pub fn read(read: &mut impl ReadBlock, extent: Extent) -> Result<Self, Error> {
        let mut site = Self::default();
        cards::read(read, Table::Configuration, extent, |card| site.obey(card))?;
        Ok(site)
    }

    /// MPLLIM: the most that MAXMPL is when it follows from the storage.
    pub fn mpllim(&self) -> usize {
        self.mpllim.into()
    }

    /// MAXTRC: the size of the trace table, in K.
    pub fn maxtrc_k(&self) -> usize {
        self.maxtrc.into()
    }

    /// MAXCOR: the most main storage to use, in K.
    pub fn maxcor_k(&self) -> u32 {
        self.maxcor
    }

    /// REGION: the largest user region, in K.
    pub fn region_k(&self) -> u32 {
        self.region.into()
    }

    /// XSES: the TCBs for parked and extra sessions. By default half as many as there are terminals.
    pub fn xses(&self) -> usize {
        let terminals: usize = self.terminal_count();
        self.xses.map_or(terminals.div_ceil(2), usize::from).min(Self::MOST_TERMINALS - terminals)
    }

    /// PARK: the minutes for which a session outlives its line.
    pub fn park_minutes(&self) -> u16 {
        self.park
    }

    /// SIGNON: what comes before `SIGN ON.`
    pub fn sign_on(&self) -> Text<50> {
        self.sign_on
    }

    /// The addresses of the tape drives.
    pub fn tapes(&self) -> &[u16] {
        &self.tapes
    }

    /// MAXRRS: the most real storage that one job may have, in K. It is 8 short of a multiple of 40.
    pub fn maxrrs_k(&self) -> u32 {
        self.maxrrs.into()
    }

    /// BPOOL: how many buffers the terminals share. By default four for each TCB and 128 more, or 300.
    pub fn bpool(&self) -> usize {
        let enough: u16 = (self.terminal_count() + self.xses()) as u16 * BUFFERS_PER_TERMINAL;
        self.bpool.unwrap_or((enough + SURPLUS_BUFFERS).max(DEFAULT_BUFFERS)).into()
    }

    /// MAXMPL: the most jobs in storage at once, if the site sets a limit.
    pub fn maxmpl(&self) -> Option<usize> {
        self.maxmpl.map(usize::from)
    }

    /// The device statements. No two share an address.
    pub fn terminals(&self) -> &[Terminals] {
        &self.terminals
    }

    /// How many terminals there are, of all kinds.
    pub fn terminal_count(&self) -> usize {
        self.terminals.iter().map(|group| group.addresses.len()).sum()
    }

    /// Takes in one statement, or says what is wrong with it.
    pub fn obey(&mut self, card: &Card) -> Result<(), &'static str> {
        if card.0[0] == Ebcdic::BLANK {
            let mut quoted: bool = false;
            let options = card
                .0
                .split(|&c| {
                    quoted ^= c == QUOTE;
                    c.latin1() == b',' && !quoted
                })
                .map(trim);
            return options.filter(|option| !option.is_empty()).try_for_each(|o| self.option(o));
        }
        let (kind, rest) = split_word(&card.0);
        let (range, option) = split_word(rest);
        let (first, last) = split_at(range, b'-').unwrap_or((range, range));
        let (first, last): (u16, u16) = cards::number(first, 16)
            .zip(cards::number(last, 16))
            .filter(|&(first, last)| first <= last && last <= HIGHEST_ADDRESS)
            .ok_or("addresses are like 300 or 300-31F")?;
        let is_taken = |at: u16| {
            self.tapes.contains(&at)
                || self.terminals.iter().any(|group| group.addresses.contains(&at))
        };
        if (first..=last).any(is_taken) {
            return Err("an earlier statement has one of its addresses");
        }
        let automatic: bool = spells(option, "SIGNON");
        let kind: TerminalKind = match kind {
            _ if !automatic && !option.is_empty() => {
                return Err("a device's only option is SIGNON");
            }
            _ if spells(kind, "TTY") => TerminalKind::Line,
            _ if spells(kind, "3270") => TerminalKind::Display,
            _ if spells(kind, "BTRM") => TerminalKind::Background,
            _ if spells(kind, "TAPE") && !automatic => {
                return (first..=last)
                    .try_for_each(|at| self.tapes.push(at))
                    .or(Err("there are at most 8 tapes"));
            }
            _ => return Err("a device is TTY, 3270, BTRM or TAPE"),
        };
        if self.terminal_count() + (first..=last).len() > Self::MOST_TERMINALS {
            return Err("there are at most 999 terminals");
        }
        let automatic: bool = automatic || kind == TerminalKind::Background;
        let group: Terminals = Terminals { kind, addresses: first..=last, automatic };
        self.terminals.push(group).map_err(|_| "there are at most 64 device statements")
    }

    fn option(&mut self, option: &[Ebcdic]) -> Result<(), Fault> {
        let (keyword, value) = split_at(option, b'=').ok_or("an option is KEYWORD=number")?;
        let within = |range: RangeInclusive<u16>, fault: Fault| -> Result<u16, Fault> {
            cards::number(value, 10).filter(|value| range.contains(value)).ok_or(fault)
        };
        if spells(keyword, "MAXRRS") {
            // With the RCB's 8K, a region fills whole 40K swap sets.
            self.maxrrs = (within(72..=952, "MAXRRS is from 72 to 952")? + 8) / 40 * 40 - 8;
        } else if spells(keyword, "BPOOL") {
            self.bpool = Some(within(FEWEST_BUFFERS..=16_000, "BPOOL is from 32 to 16000")?);
        } else if spells(keyword, "MAXMPL") {
            self.maxmpl = Some(within(1..=999, "MAXMPL is from 1 to 999")?);
        } else if spells(keyword, "XSES") {
            self.xses = Some(within(0..=998, "XSES is from 0 to 998")?);
        } else if spells(keyword, "PARK") {
            self.park = within(0..=1440, "PARK is from 0 to 1440")?;
        } else if spells(keyword, "SIGNON") {
            let text = value.strip_prefix(&[QUOTE]).and_then(|rest| rest.strip_suffix(&[QUOTE]));
            let text = text
                .filter(|text| text.iter().all(|c| c.is_graphic()))
                .and_then(|text| Text::pad(text).ok());
            self.sign_on = text.ok_or("SIGNON is up to 50 characters in quotes")?;
        } else if spells(keyword, "MPLLIM") {
            self.mpllim = within(1..=32, "MPLLIM is from 1 to 32")?;
        } else if spells(keyword, "MAXTRC") {
            self.maxtrc = within(1..=256, "MAXTRC is from 1 to 256")?;
        } else if spells(keyword, "MAXCOR") {
            self.maxcor = within(2048..=u16::MAX, "MAXCOR is from 2048 to 65535")?.into();
        } else if spells(keyword, "REGION") {
            self.region = within(512..=3072, "REGION is from 512 to 3072")? / 4 * 4;
        } else {
            return Err(
                "an option is MAXRRS, BPOOL, MAXMPL, MPLLIM, MAXTRC, MAXCOR, REGION, XSES, PARK or SIGNON",
            );
        }
        Ok(())
    }
}

fn split_at(text: &[Ebcdic], mark: u8) -> Option<(&[Ebcdic], &[Ebcdic])> {
    let at: usize = text.iter().position(|c| c.latin1() == mark)?;
    Some((trim(&text[..at]), trim(&text[at + 1..])))
}
