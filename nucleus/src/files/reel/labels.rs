//! IBM's standard tape labels. A labelled tape starts with VOL1, and each data set is three files:
//! HDR1 and HDR2, the data, and EOF1 and EOF2; or EOV1 and EOV2, if it goes on to another volume.

use super::wanted::{Blocking, Wanted};
use chrono::Datelike;
use music_abi::Text;
use music_abi::ebcdic::{Line, decimal, spells};
use music_abi::file::Format;
use music_abi::time::Timestamp;

/// A label.
#[derive(Clone, Copy)]
pub struct Label(pub Text<80>);

impl Label {
    fn new(text: core::fmt::Arguments<'_>) -> Self {
        Self(Text::pad(&Line::<80>::format(text)).unwrap_or_default())
    }

    pub fn volume(name: Text<6>) -> Self {
        Self::new(format_args!("VOL1{name:6}0"))
    }

    /// HDR1, EOF1 or EOV1, as `kind` starts, for the data set's `part`th volume.
    pub fn first(kind: &str, wanted: &Wanted, part: usize, now: Timestamp, blocks: u32) -> Self {
        let Wanted { name, volumes: [volume, ..], file, .. } = *wanted;
        let (day, blocks) = (now.civil(), blocks % 1_000_000);
        let (century, year, day) = (day.year() / 100 % 10, day.year() % 100, day.ordinal());
        Self::new(format_args!(
            "{kind}1{name:17}{volume:6}{part:04}{file:04}      {century}{year:02}{day:03} 000000{blocks:06}MUSIC/SP"
        ))
    }

    /// HDR2, EOF2 or EOV2.
    pub fn second(kind: &str, Blocking { format, record_size, block_size }: Blocking) -> Self {
        let is_blocked = format != Format::U && block_size > record_size;
        let (format, blocked) = (format.name().unwrap_or("U"), if is_blocked { 'B' } else { ' ' });
        Self::new(format_args!("{kind}2{format}{block_size:05}{record_size:05}40{blocked:>22}"))
    }

    /// Whether it starts with these four characters.
    pub fn is(&self, kind: &str) -> bool {
        spells(&self.0.0[..4], kind)
    }

    /// The name in VOL1, or in HDR1.
    pub fn name<const N: usize>(&self) -> Text<N> {
        Text::pad(&self.0.0[4..4 + N]).unwrap_or_default()
    }

    fn number(&self, columns: core::ops::Range<usize>) -> Option<u32> {
        decimal(&self.0.0[columns])
    }

    /// Which of its data set's volumes HDR1 is on, from 1.
    pub fn part(&self) -> Option<usize> {
        self.number(27..31).map(|part| part as usize)
    }

    /// Whether EOF1 or EOV1 agrees with a count of blocks.
    pub fn counts(&self, blocks: u32) -> bool {
        self.number(54..60) == Some(blocks % 1_000_000)
    }

    /// What HDR2 says.
    pub fn blocking(&self) -> Option<Blocking> {
        let known = [Format::F, Format::V, Format::U].into_iter();
        let mut named =
            known.filter(|it| it.name().is_some_and(|name| spells(&self.0.0[4..5], name)));
        let size = |columns| u16::try_from(self.number(columns)?).ok();
        Some(Blocking {
            format: named.next()?,
            record_size: size(10..15)?,
            block_size: size(5..10)?,
        })
    }
}
