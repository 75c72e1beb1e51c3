//! Tables of 80-column statements, six to a block.
//!
//! The first half of the data set holds the table, and the second the one that it replaced. That
//! stands in while the first is damaged, as it is if the power fails during a replacement.

use crate::{Error, Extent, ReadBlock, Table, WriteBlock};
use music_abi::disk::BLOCK_BYTES;
use music_abi::{Ebcdic, Text};

/// One statement.
pub type Card = Text<80>;

/// The rule that a statement breaks.
pub(crate) type Fault = &'static str;

fn halves(Extent { first, blocks }: Extent) -> [Extent; 2] {
    [0, blocks / 2].map(|start| Extent { first: first + start, blocks: blocks / 2 })
}

fn check(read: &mut impl ReadBlock, table: Table, half: Extent) -> Result<(), Error> {
    table.read(read, half, |_: Card| Ok(()))
}

/// Whether the table that was replaced is standing in for a damaged one.
pub fn is_standing_in(read: &mut impl ReadBlock, table: Table, extent: Extent) -> bool {
    let [current, previous] = halves(extent);
    check(read, table, current) == Err(Error::Damaged(table))
        && check(read, table, previous).is_ok()
}

/// Writes the statements of a new catalog or configuration.
pub fn write_cards(
    write: &mut impl WriteBlock,
    table: Table,
    extent: Extent,
    cards: &[Card],
) -> Result<(), Error> {
    table.write(write, halves(extent)[0], cards.iter().copied())
}

/// Replaces them, and keeps the old ones.
pub fn replace_cards(
    read: &mut impl ReadBlock,
    write: &mut impl WriteBlock,
    table: Table,
    extent: Extent,
    cards: &[Card],
) -> Result<(), Error> {
    write_cards(&mut |_, _: &_| Ok(()), table, extent, cards)?;
    let [current, previous] = halves(extent);
    if check(read, table, current).is_ok() {
        let mut block: [u8; BLOCK_BYTES] = [0; _];
        for at in 0..current.blocks {
            read(current.first + at, &mut block)?;
            write(previous.first + at, &block)?;
        }
    }
    write_cards(write, table, extent, cards)
}

/// Gives `each` the statements that are in force or, with `previous`, those that they replaced.
pub fn read_cards(
    read: &mut impl ReadBlock,
    table: Table,
    extent: Extent,
    previous: bool,
    each: impl FnMut(Card) -> Result<(), Error>,
) -> Result<(), Error> {
    let half: usize = usize::from(previous || is_standing_in(read, table, extent));
    table.read(read, halves(extent)[half], each)
}

/// Whether a statement is blank or a comment.
pub fn is_comment(card: &Card) -> bool {
    card.is_blank() || card.0[0] == Ebcdic::of(b'*')
}

/// Gives `obey` each statement that is neither blank nor a comment.
pub(crate) fn read(
    read: &mut impl ReadBlock,
    table: Table,
    extent: Extent,
    mut obey: impl FnMut(&Card) -> Result<(), Fault>,
) -> Result<(), Error> {
    let mut number: u32 = 0;
    read_cards(read, table, extent, false, |card: Card| {
        number += 1;
        if is_comment(&card) {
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
