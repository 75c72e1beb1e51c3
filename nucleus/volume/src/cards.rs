//! Tables of 80-column statements, six to a block.

use crate::{Error, Extent, ReadBlock, Table, WriteBlock};
use music_abi::{Ebcdic, Text};

/// One statement.
pub type Card = Text<80>;

/// The rule that a statement breaks.
pub(crate) type Fault = &'static str;

/// Writes the statements of a new catalog or configuration.
pub fn write_cards(
    write: &mut impl WriteBlock,
    table: Table,
    extent: Extent,
    cards: &[Card],
) -> Result<(), Error> {
    table.write(write, extent, cards.iter().copied())
}

/// Gives `obey` each statement that is neither blank nor a comment.
pub(crate) fn read(
    read: &mut impl ReadBlock,
    table: Table,
    extent: Extent,
    mut obey: impl FnMut(&Card) -> Result<(), Fault>,
) -> Result<(), Error> {
    let mut number: u32 = 0;
    table.read(read, extent, |card: Card| {
        number += 1;
        if card.is_blank() || card.0[0] == Ebcdic::of(b'*') {
            return Ok(());
        }
        obey(&card).map_err(|why| Error::Statement { table, number, why })
    })
}

/// The value of one or more digits.
pub(crate) fn number(digits: &[Ebcdic], radix: u32) -> Option<u16> {
    let value: u16 = digits.iter().try_fold(0, |value: u16, digit| {
        value.checked_mul(radix as u16)?.checked_add(digit.to_char().to_digit(radix)? as u16)
    })?;
    (!digits.is_empty()).then_some(value)
}
