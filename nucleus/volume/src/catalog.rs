//! The system catalog: which data set, on which volume, stands behind each DEB number.
//!
//! | columns | hold |
//! |---|---|
//! | 1-8 | a label for the statement |
//! | 10-13 | the id: `U000` to `U180`, or `F181` to `F255` |
//! | 18 | `R` required, `M` warn if it is missing, `I` ignore if it is missing |
//! | 26-31 | the volume; blank to search them all |
//! | 33-76 | the data set's name |
//!
//! `RESPGxxx member FLPA` or `RESPGxxx member PLPA` puts a member in a link pack area.

use crate::cards::{self, Card, Fault};
use crate::{Error, Extent, Name, ReadBlock, Serial, Table};
use core::ops::RangeInclusive;
use music_abi::disk::DataSet;
use music_abi::ebcdic::{Line, spells, split_word};
use music_abi::{Ebcdic, Text};

/// The catalog's own name. It is on the IPL volume.
pub const NAME: Name = Text::of("SYS1.MUSIC.CATALOG");

/// What to do if a data set is not found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfMissing {
    /// The system cannot run.
    Stop,
    /// Tell the operator and carry on.
    Warn,
    /// Carry on.
    Ignore,
}

/// A system data set statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The data set's DEB number.
    pub set: DataSet,
    /// Its name in the VTOC.
    pub name: Name,
    /// Its volume; blank if it may be on any.
    pub volume: Serial,
    /// What to do if it is not there.
    pub if_missing: IfMissing,
}

impl Entry {
    /// A statement to be written.
    pub const fn new(set: DataSet, name: Name, volume: Serial, if_missing: IfMissing) -> Self {
        Self { set, name, volume, if_missing }
    }

    /// Whether it says to look on this volume. `?` stands for any character, and `$` for that of
    /// the IPL volume.
    pub fn may_be_on(&self, volume: Serial) -> bool {
        let fits = |at: usize| match self.volume.0[at].latin1() {
            b'?' => true,
            b'$' => volume.0[at] == crate::SYSTEM_VOLUME.0[at],
            _ => volume.0[at] == self.volume.0[at],
        };
        self.volume.is_blank() || (0..volume.0.len()).all(fits)
    }

    /// The last part of the data set's name.
    pub fn label(&self) -> Text<8> {
        let last: &[Ebcdic] =
            self.name.trimmed().rsplit(|c| c.latin1() == b'.').next().unwrap_or(&[]);
        Text::pad(&last[..last.len().min(8)]).unwrap_or_default()
    }

    /// The statement.
    pub fn card(&self) -> Card {
        let Self { set, name, volume, if_missing } = self;
        let label: Text<8> = self.label();
        let need: char = match if_missing {
            IfMissing::Stop => 'R',
            IfMissing::Warn => 'M',
            IfMissing::Ignore => 'I',
        };
        let line =
            Line::<80>::format(format_args!("{label:8} {set} 00 {need}NN 000 {volume:6} {name}"));
        Text::pad(&line).unwrap_or_default()
    }

    fn parse(card: &Card) -> Result<Self, Fault> {
        let columns = |span: RangeInclusive<usize>| &card.0[span.start() - 1..*span.end()];
        let number: Option<u16> = cards::number(columns(11..=13), 10);
        let set: Option<DataSet> = number.and_then(|n| u8::try_from(n).ok()).map(DataSet);
        let kind = |set: DataSet| if set <= DataSet::LAST_LIBRARY_SPACE { b'U' } else { b'F' };
        let set: DataSet = set
            .filter(|&set| kind(set) == columns(10..=10)[0].latin1())
            .ok_or("columns 10-13 hold U000 to U180 or F181 to F255")?;
        let if_missing: IfMissing = match columns(18..=18)[0].latin1() {
            b'R' => IfMissing::Stop,
            b'M' => IfMissing::Warn,
            b'I' => IfMissing::Ignore,
            _ => return Err("column 18 holds R, M or I"),
        };
        let volume: Serial = Text::pad(columns(26..=31)).unwrap_or_default();
        let name: Name = Text::pad(columns(33..=76)).unwrap_or_default();
        if name.0[0] == Ebcdic::BLANK {
            return Err("the data set's name starts in column 33");
        }
        Ok(Self { set, name, volume, if_missing })
    }
}

/// A RESPGM statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resident {
    /// The member of the load library.
    pub member: Text<8>,
    /// Whether it is for the fixed link pack area, and not the pageable one.
    pub fixed: bool,
}

/// One of the catalog's statements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statement {
    /// A system data set.
    DataSet(Entry),
    /// A member of a link pack area.
    Resident(Resident),
}

impl Statement {
    /// Reads a card that is no comment, or says what is wrong with it.
    pub fn parse(card: &Card) -> Result<Self, &'static str> {
        if !spells(&card.0[..5], "RESPG") {
            return Entry::parse(card).map(Self::DataSet);
        }
        let (member, rest) = split_word(split_word(&card.0).1);
        let (area, _origin) = split_word(rest);
        let fixed: bool = area.is_empty() || spells(area, "FLPA");
        let member = Text::pad(member).ok().filter(|member: &Text<8>| !member.is_blank());
        let member = member.filter(|_| fixed || spells(area, "PLPA"));
        let member: Text<8> = member.ok_or("RESPGM takes a member, and FLPA or PLPA")?;
        Ok(Self::Resident(Resident { member, fixed }))
    }
}

/// Gives `each` and `resident` the statements of the catalog at `extent`. No two have the same DEB number.
pub fn read(
    read: &mut impl ReadBlock,
    extent: Extent,
    mut each: impl FnMut(Entry),
    mut resident: impl FnMut(Resident),
) -> Result<(), Error> {
    let mut seen: [bool; 256] = [false; 256];
    cards::read(read, Table::Catalog, extent, |card| {
        match Statement::parse(card)? {
            Statement::Resident(member) => resident(member),
            Statement::DataSet(entry) if seen[usize::from(entry.set.0)] => {
                return Err("an earlier statement has the same id");
            }
            Statement::DataSet(entry) => {
                seen[usize::from(entry.set.0)] = true;
                each(entry);
            }
        }
        Ok(())
    })
}
