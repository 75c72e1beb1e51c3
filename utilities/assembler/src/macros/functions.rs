//! The built-in functions of conditional assembly, which are High Level Assembler's.

use super::symbols::{LONGEST, Value};
use super::{fault, mfio};
use crate::cursor::is_symbol;
use crate::error::within;
use crate::{Cause, number};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use music_abi::Ebcdic;

/// The bytes of a value of type A (a number), B (bits), C (characters), D (decimal) or X.
fn bytes(kind: u8, value: &Value) -> Result<Vec<u8>, Cause> {
    let text: String = value.clone().text();
    let digits: Option<Vec<u8>> = match kind {
        b'A' | b'D' => return Ok(value.number()?.to_be_bytes().into()),
        b'C' => return number::characters(&text),
        _ if text.is_empty() => Some(Vec::new()),
        _ => number::digits(&text, if kind == b'B' { 1 } else { 4 }),
    };
    digits.ok_or(Cause::BadValue(text))
}

/// The functions like `C2X`, from one of those types to another.
fn convert(from: u8, to: u8, value: &Value) -> Result<Value, Cause> {
    let bytes: Vec<u8> = bytes(from, value)?;
    let number = || {
        within::<u8>("the number of bytes", bytes.len() as i64, 0..=4)?;
        Ok::<i32, Cause>(bytes.iter().fold(0, |high, &low| high << 8 | i32::from(low)))
    };
    let digits = |all: String, each: usize| {
        // Bits and hexadecimal digits keep their number, without the padding to a byte.
        let bits: usize = match from {
            b'B' => value.clone().text().len(),
            b'X' => 4 * value.clone().text().len(),
            _ => 8 * bytes.len(),
        };
        all[all.len() - bits.div_ceil(each)..].into()
    };
    Ok(Value::Text(match to {
        b'A' => return number().map(Value::Number),
        b'B' => digits(bytes.iter().map(|byte| format!("{byte:08b}")).collect(), 1),
        b'X' => digits(bytes.iter().map(|byte| format!("{byte:02X}")).collect(), 4),
        b'C' => bytes.iter().map(|&byte| Ebcdic(byte).to_char()).collect(),
        _ => format!("{:+}", number()?),
    }))
}

fn of_one(name: &str, value: &Value) -> Result<Option<Value>, Cause> {
    let text: String = value.clone().text();
    let single = || text.replace("''", "'").replace("&&", "&");
    let has_digits = |radix: u32, most: usize| {
        let is_so: bool =
            (1..=most).contains(&text.len()) && text.chars().all(|c| c.is_digit(radix));
        Value::Number((is_so && u32::from_str_radix(&text, radix).is_ok()).into())
    };
    Ok(Some(match (name, name.as_bytes()) {
        ("UPPER", _) => Value::Text(text.to_ascii_uppercase()),
        ("LOWER", _) => Value::Text(text.to_ascii_lowercase()),
        ("DOUBLE", _) => Value::Text(text.replace('\'', "''").replace('&', "&&")),
        ("DCVAL", _) => Value::Text(single()),
        ("DCLEN", _) => Value::Number(single().chars().count() as i32),
        ("DEQUOTE", _) => {
            let rest: &str = text.strip_prefix('\'').unwrap_or(&text);
            Value::Text(rest.strip_suffix('\'').unwrap_or(rest).into())
        }
        ("SIGNED", _) => Value::Text(value.number()?.to_string()),
        ("BYTE", _) => {
            Value::Text(Ebcdic(within("the byte", value.number()?, 0..=255)?).to_char().into())
        }
        ("ISBIN", _) => has_digits(2, 32),
        ("ISDEC", _) => has_digits(10, 10),
        ("ISHEX", _) => has_digits(16, 8),
        ("ISSYM", _) => Value::Number(is_symbol(&text).into()),
        (_, &[from, b'2', to]) if [from, to].iter().all(|kind| b"ABCDX".contains(kind)) => {
            convert(from, to, value)?
        }
        _ => return Ok(None),
    }))
}

fn of_two(name: &str, left: &Value, right: &Value) -> Result<Option<Value>, Cause> {
    let (text, other): (String, String) = (left.clone().text(), right.clone().text());
    let place = |at: Option<usize>| at.map_or(0, |at| text[..at].chars().count() as i32 + 1);
    let count = || within::<u32>("the shift", right.number()?, 0..=63);
    Ok(Some(Value::Number(match name {
        "INDEX" => place(text.find(&other).filter(|_| !other.is_empty())),
        "FIND" => place(text.find(|c| other.contains(c))),
        "SLL" => left.number()?.checked_shl(count()?).unwrap_or(0),
        "SRL" => (left.number()? as u32).checked_shr(count()?).unwrap_or(0) as i32,
        "SRA" => left.number()? >> count()?.min(31),
        "SLA" => {
            let shifted: i64 = i64::from(left.number()?) << count()?.min(32);
            within("the value", shifted, i32::MIN.into()..=i32::MAX.into())?
        }
        "#MFIO" => mfio::code(&text, &other)?,
        _ => return Ok(None),
    })))
}

/// The value of the function with this name, which is in upper case.
pub fn apply(name: &str, arguments: &[Value]) -> Result<Value, Cause> {
    let value: Option<Value> = match arguments {
        [only] => of_one(name, only)?,
        [left, right] => of_two(name, left, right)?,
        _ => None,
    };
    match value {
        Some(Value::Text(text)) if text.len() as i64 > LONGEST => {
            fault(format!("a string has at most {LONGEST} characters"))
        }
        Some(value) => Ok(value),
        None => fault(format!("there is no function {name} with {} arguments", arguments.len())),
    }
}
