//! The site's generation options and terminals, in NUCGEN's statements.
//!
//! ```text
//!  MAXRRS=272,BPOOL=300
//! TTY  300-31F
//! 3270 700-71F
//! ```
//!
//! A line of options starts with a blank, and a device statement in column 1.

use crate::cards::{self, Card, Fault};
use crate::{Error, Extent, ReadBlock, Table};
use core::ops::RangeInclusive;
use music_abi::Ebcdic;
use music_abi::ebcdic::{spells, split_word, trim};

const MOST_STATEMENTS: usize = 64;
const HIGHEST_ADDRESS: u16 = 0xFFF;
const BUFFERS_PER_TERMINAL: u16 = 4;
const FEWEST_BUFFERS: u16 = 32;
const DEFAULT_BUFFERS: u16 = 300;

/// A kind of terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TerminalKind {
    /// `TTY`: a line at a time.
    Line,
    /// `3270`: a screen at a time.
    Display,
}

/// A device statement: terminals of one kind at consecutive addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terminals {
    /// What they are.
    pub kind: TerminalKind,
    /// Their device addresses.
    pub addresses: RangeInclusive<u16>,
}

/// A checked configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Configuration {
    maxrrs: u16,
    bpool: Option<u16>,
    maxmpl: Option<u16>,
    terminals: heapless::Vec<Terminals, MOST_STATEMENTS>,
}

impl Configuration {
    /// The most terminals that a site can have.
    pub const MOST_TERMINALS: usize = 999;

    /// Reads the configuration at `extent`.
    pub fn read(read: &mut impl ReadBlock, extent: Extent) -> Result<Self, Error> {
        let mut site = Self { maxrrs: 272, bpool: None, maxmpl: None, terminals: [].into() };
        cards::read(read, Table::Configuration, extent, |card| site.obey(card))?;
        Ok(site)
    }

    /// MAXRRS: the most real storage that one job may have, in K. It is 8 short of a multiple of 40.
    pub fn maxrrs_k(&self) -> u32 {
        self.maxrrs.into()
    }

    /// BPOOL: how many buffers the terminals share. By default 300, or four each if that is more.
    pub fn bpool(&self) -> usize {
        let enough: u16 = self.terminal_count() as u16 * BUFFERS_PER_TERMINAL;
        self.bpool.unwrap_or(enough.max(DEFAULT_BUFFERS)).into()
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

    fn obey(&mut self, card: &Card) -> Result<(), Fault> {
        if card.0[0] == Ebcdic::BLANK {
            let options = card.0.split(|c| c.latin1() == b',').map(trim);
            return options.filter(|option| !option.is_empty()).try_for_each(|o| self.option(o));
        }
        match split_word(&card.0) {
            (kind, range) if spells(kind, "TTY") => self.devices(TerminalKind::Line, range),
            (kind, range) if spells(kind, "3270") => self.devices(TerminalKind::Display, range),
            _ => Err("a device is TTY or 3270"),
        }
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
        } else {
            return Err("an option is MAXRRS, BPOOL or MAXMPL");
        }
        Ok(())
    }

    fn devices(&mut self, kind: TerminalKind, range: &[Ebcdic]) -> Result<(), Fault> {
        let (first, last) = split_at(range, b'-').unwrap_or((range, range));
        let (first, last): (u16, u16) = cards::number(first, 16)
            .zip(cards::number(last, 16))
            .filter(|&(first, last)| first <= last && last <= HIGHEST_ADDRESS)
            .ok_or("addresses are like 300 or 300-31F")?;
        let overlaps = |t: &Terminals| *t.addresses.start() <= last && first <= *t.addresses.end();
        if self.terminals.iter().any(overlaps) {
            return Err("an earlier statement has one of its addresses");
        }
        if self.terminal_count() + (first..=last).len() > Self::MOST_TERMINALS {
            return Err("there are at most 999 terminals");
        }
        let group: Terminals = Terminals { kind, addresses: first..=last };
        self.terminals.push(group).map_err(|_| "there are at most 64 device statements")
    }
}

fn split_at(text: &[Ebcdic], mark: u8) -> Option<(&[Ebcdic], &[Ebcdic])> {
    let at: usize = text.iter().position(|c| c.latin1() == mark)?;
    Some((trim(&text[..at]), trim(&text[at + 1..])))
}
