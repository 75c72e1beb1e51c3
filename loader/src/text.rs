//! Text files as people save them, turned into lines that EBCDIC can hold.

use anyhow::{Context, Result, bail, ensure};
use music_abi::Ebcdic;

const TAB_WIDTH: usize = 8;
const BYTE_ORDER_MARK: char = '\u{FEFF}';
const SUBSTITUTE: char = '\x1A';
const DOS_END_OF_FILE: char = '\x1A';

/// What Windows-1252 has at X'80' to X'9F'. The rest of it is Latin-1.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";

/// Which characters a line may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repertoire {
    /// Those that can be typed.
    Graphics,
    /// Controls too, such as form feeds, but not NUL, which marks a file that is not text.
    Any,
    /// The same, with SUB in place of each character that EBCDIC lacks.
    Substituted,
}

/// The lines of a file in UTF-8, UTF-16 or Windows-1252, with tabs expanded and without line ends
/// or trailing blanks. An error gives the line and column of what cannot be taken.
pub fn lines(file: &[u8], longest: usize, repertoire: Repertoire) -> Result<Vec<String>> {
    let text: String = decode(file)?.replace("\r\n", "\n").replace('\r', "\n");
    let text: &str = text.strip_suffix(DOS_END_OF_FILE).unwrap_or(&text);
    let clean = |(line, number): (&str, usize)| -> Result<String> {
        // Files that were joined together have a mark at the start of each.
        let line: &str = line.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches([' ', '\t']);
        let (mut clean, mut width): (String, usize) = (String::with_capacity(line.len()), 0);
        for (c, column) in line.chars().zip(1_usize..) {
            let (c, count) = if c == '\t' { (' ', TAB_WIDTH - width % TAB_WIDTH) } else { (c, 1) };
            let is_lacking: bool =
                repertoire == Repertoire::Substituted && Ebcdic::from_char(c).is_none();
            let c: char = if is_lacking { SUBSTITUTE } else { c };
            check(c, repertoire).with_context(|| format!("line {number}, column {column}"))?;
            clean.extend(std::iter::repeat_n(c, count));
            width += count;
            ensure!(width <= longest, "line {number} is longer than {longest} characters");
        }
        Ok(clean)
    };
    text.trim_start_matches(BYTE_ORDER_MARK).lines().zip(1..).map(clean).collect()
}

fn check(c: char, repertoire: Repertoire) -> Result<()> {
    let code: u32 = c.into();
    match Ebcdic::from_char(c) {
        None => bail!("{c:?} (U+{code:04X}) has no EBCDIC form"),
        Some(_) if c == '\0' => bail!("there is a NUL character, so this is not text"),
        Some(c) if repertoire == Repertoire::Graphics && !c.is_graphic() => {
            bail!("the control character U+{code:04X} cannot be typed")
        }
        Some(_) => Ok(()),
    }
}

fn decode(file: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| -> Result<String> {
        let (pairs, odd) = file.as_chunks::<2>();
        let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
        text.ok().filter(|_| odd.is_empty()).context("it starts as UTF-16 does, but is not UTF-16")
    };
    match file {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => utf16(u16::from_be_bytes),
        _ => match str::from_utf8(file) {
            Ok(text) => Ok(text.into()),
            // Taking the whole as Windows-1252 would garble the part that is UTF-8.
            Err(error) if !file[..error.valid_up_to()].is_ascii() => {
                let ends: usize = file[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                bail!("line {ends} is not UTF-8, though what comes before it is")
            }
            Err(_) => Ok(file.iter().copied().map(from_windows_1252).collect()),
        },
    }
}

fn from_windows_1252(byte: u8) -> char {
    let special = byte.checked_sub(0x80).and_then(|index| WINDOWS_1252.chars().nth(index.into()));
    special.unwrap_or(byte.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(file: &[u8]) -> Result<Vec<String>, String> {
        lines(file, 12, Repertoire::Graphics).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let text: &str = "café\n\nA       B\n";
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let files: [Vec<u8>; 9] = [
            text.into(),
            "\u{FEFF}café\r\n\r\nA\tB".into(),
            "café \t\r  \rA  \tB\r".into(),
            "café\n\u{FEFF}\nA\tB\r\n\x1A".into(),
            b"caf\xE9\n\nA\tB\n".into(),
            utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
            utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
        ];
        for file in files {
            assert_eq!(typed(&file).unwrap(), ["café", "", "A       B"], "{file:?}");
        }
        assert_eq!(typed("\u{FEFF}".as_bytes()), Ok(vec![]));
    }

    #[test]
    fn what_cannot_be_taken_is_placed_and_named() {
        let cases: [(&[u8], &str); 7] = [
            ("a\nb€".as_bytes(), "line 2, column 2: '€' (U+20AC) has no EBCDIC form"),
            (b"\x93a\x94", "line 1, column 1: '“' (U+201C) has no EBCDIC form"),
            (b"a\x03", "line 1, column 2: the control character U+0003 cannot be typed"),
            (b"abc\0", "line 1, column 4: there is a NUL character, so this is not text"),
            (b"\n\t12345", "line 2 is longer than 12 characters"),
            (b"\xC3\xA9\n\xE9", "line 2 is not UTF-8, though what comes before it is"),
            (b"\xFF\xFEa", "it starts as UTF-16 does, but is not UTF-16"),
        ];
        for (file, message) in cases {
            assert_eq!(typed(file).unwrap_err(), message);
        }
        assert_eq!(lines(b"\x0Ca", 2, Repertoire::Any).unwrap(), ["\x0Ca"]);
    }
}
