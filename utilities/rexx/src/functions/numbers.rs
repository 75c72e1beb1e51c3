//! The functions for numbers and for conversion.

use super::Arguments;
use crate::error::{LONGEST, Outcome, check_length, missing};
use crate::lexer::is_symbolic;
use crate::machine::Machine;
use crate::number::Number;
use crate::operators::{decimal, flag};
use crate::{Text, text};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::cmp::Ordering;
use music_abi::Ebcdic;

const HEXADECIMAL: &[u8; 16] = b"0123456789ABCDEF";

/// The values of digits with so many bits each, between which there may be blanks.
fn values(digits: &[u8], bits: usize) -> Option<Vec<u8>> {
    digits
        .iter()
        .filter(|&&c| c != b' ')
        .map(|&c| char::from(c).to_digit(1 << bits).map(|value| value as u8))
        .collect()
}

/// Joins small values into larger ones, with zeros on the left to make up the first.
fn regroup(values: &[u8], bits: usize, wanted: usize) -> impl Iterator<Item = u8> {
    values
        .rchunks(wanted / bits)
        .rev()
        .map(move |group| group.iter().fold(0, |sum, value| sum << bits | value))
}

/// The characters with these codes, in hexadecimal or binary.
pub fn from_digits(digits: &[u8], bits: usize) -> Option<Text> {
    Some(regroup(&values(digits, bits)?, bits, 8).map(|code| Ebcdic(code).latin1()).collect())
}

fn nibbles(text: &[u8]) -> Vec<u8> {
    text.iter().map(|&c| Ebcdic::of(c).0).flat_map(|code| [code >> 4, code & 15]).collect()
}

fn spell(nibbles: impl IntoIterator<Item = u8>) -> Text {
    nibbles.into_iter().map(|value| HEXADECIMAL[usize::from(value)]).collect()
}

/// The number in these digits; with `width`, that in the last so many, which has a sign.
fn to_decimal(
    it: &Arguments<'_>,
    nibbles: &[u8],
    width: Option<usize>,
    digits: usize,
) -> Outcome<Text> {
    let kept = &nibbles[nibbles.len().saturating_sub(width.unwrap_or(usize::MAX))..];
    let is_negative = width == Some(kept.len()) && kept.first() > Some(&7);
    let value = kept.iter().try_fold(-i64::from(is_negative), |sum, &value| {
        sum.checked_mul(16)?.checked_add(value.into())
    });
    let value = value.filter(|value| text(value.unsigned_abs()).len() <= digits);
    value.map_or_else(
        || it.wrong(0, "fit in NUMERIC DIGITS, and in 63 bits"),
        |value| Ok(text(value)),
    )
}

fn to_hexadecimal(it: &Arguments<'_>, width: Option<usize>) -> Outcome<Text> {
    let number =
        Number::read(it.text(0)?).filter(|number| number.is_whole() && number.magnitude() < 20);
    let value =
        number.and_then(|number| str::from_utf8(&number.fixed(0)).ok()?.parse::<i64>().ok());
    let Some(value) = value.filter(|&value| value >= 0 || width.is_some()) else {
        return it
            .wrong(0, "be a whole number of at most 63 bits, and not negative without a length");
    };
    let width = width.unwrap_or(format!("{value:X}").len());
    Ok(spell((0..width).rev().map(|at| (value >> (4 * at).min(63) & 15) as u8)))
}

fn is_of_type(text: &[u8], kind: u8, digits: usize) -> bool {
    let all = |test: fn(&u8) -> bool| !text.is_empty() && text.iter().all(test);
    match kind {
        b'A' => all(u8::is_ascii_alphanumeric),
        b'B' => values(text, 1).is_some(),
        b'L' => all(u8::is_ascii_lowercase),
        b'M' => all(u8::is_ascii_alphabetic),
        b'S' => all(|&c| is_symbolic(c)),
        b'U' => all(u8::is_ascii_uppercase),
        b'W' => Number::read(text)
            .is_some_and(|it| it.is_whole() && (it.is_zero() || it.magnitude() <= digits as i64)),
        b'X' => values(text, 4).is_some(),
        _ => Number::read(text).is_some(),
    }
}

pub fn call(machine: &mut Machine<'_>, it: &Arguments<'_>) -> Outcome<Option<Text>> {
    let digits = machine.frame.digits;
    let number = |at: usize| {
        Number::read(it.text(at)?)
            .map_or_else(|| it.wrong(at, "be a number"), |it| Ok(it.rounded(digits)))
    };
    let moderate = || {
        number(0).and_then(|it| {
            check_length(it.magnitude().clamp(0, 2 * LONGEST as i64) as usize).map(|_| it)
        })
    };
    let coded = |bits: usize| {
        values(it.text(0)?, bits).map_or_else(|| it.wrong(0, "have only digits of its base"), Ok)
    };
    let bytes = || Ok(it.length(1)?.map(|bytes| 2 * bytes));
    Ok(Some(match it.name {
        b"ABS" => {
            number(0).map(|it| if it.is_negative { it.negated() } else { it })?.text(digits)?
        }
        b"SIGN" => decimal(number(0)?.sign() as i32),
        b"MAX" | b"MIN" => {
            let better = if it.name == b"MAX" { Ordering::Greater } else { Ordering::Less };
            let choose = |best: Number, at| {
                number(at)
                    .map(|next| if next.compare(&best, digits) == better { next } else { best })
            };
            (1..it.values.len()).try_fold(number(0)?, choose)?.text(digits)?
        }
        b"TRUNC" => moderate()?.fixed(it.length(1)?.unwrap_or(0)),
        b"FORMAT" if it.values.len() > 3 => return missing("FORMAT with an exponent"),
        b"FORMAT" if it.values.len() == 1 => number(0)?.text(digits)?,
        b"FORMAT" => {
            let places = it.length(2)?.map_or_else(|| check_length(moderate()?.places()), Ok)?;
            let text = moderate()?.round_at(-(places as i64)).fixed(places);
            let before = text.iter().take_while(|&&c| c != b'.').count();
            let Some(blanks) = it.length(1)?.unwrap_or(before).checked_sub(before) else {
                return it.wrong(1, "leave room for the number");
            };
            [vec![b' '; blanks], text].concat()
        }
        b"DATATYPE" if it.get(1).is_some() => {
            flag(is_of_type(it.text(0)?, it.option(1, "ABLMNSUWX")?, digits))
        }
        b"DATATYPE" => text(if Number::read(it.text(0)?).is_some() { "NUM" } else { "CHAR" }),
        b"DIGITS" => text(digits),
        b"C2X" => spell(nibbles(it.text(0)?)),
        b"X2C" => from_digits(&spell(coded(4)?), 4).unwrap_or_default(),
        b"B2X" => spell(regroup(&coded(1)?, 1, 4)),
        b"X2B" => {
            spell(coded(4)?.into_iter().flat_map(|value| [3, 2, 1, 0].map(|bit| value >> bit & 1)))
        }
        b"C2D" => to_decimal(it, &nibbles(it.text(0)?), bytes()?, digits)?,
        b"X2D" => to_decimal(it, &coded(4)?, it.length(1)?, digits)?,
        b"D2X" => to_hexadecimal(it, it.length(1)?)?,
        b"D2C" => from_digits(&to_hexadecimal(it, bytes()?)?, 4).unwrap_or_default(),
        _ => return Ok(None),
    }))
}
