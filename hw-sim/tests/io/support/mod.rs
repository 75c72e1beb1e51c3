//! What the tests share.

pub mod program;

use std::path::Path;
use std::process::Command;

/// Says so if it is not. In CI that is a failure.
pub fn is_installed(program: &str) -> bool {
    let found = Command::new("sh")
        .args(["-c", "command -v \"$0\"", program])
        .output()
        .unwrap()
        .status
        .success();
    assert!(found || std::env::var("CI").as_deref() != Ok("true"), "{program} is not installed");
    if !found {
        eprintln!("skipped: {program} is not installed");
    }
    found
}

/// How many seeds a random test runs: more with SOAK=1.
pub fn seeds(short: u64, long: u64) -> std::ops::Range<u64> {
    0..if std::env::var("SOAK").as_deref() == Ok("1") { long } else { short }
}

/// Runs one of Hercules's utilities in a folder, and returns what it printed.
pub fn utility(folder: &Path, line: &str) -> String {
    let (program, arguments) = line.split_once(' ').unwrap();
    let output =
        Command::new(program).args(arguments.split(' ')).current_dir(folder).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{line}: {text}");
    text
}

/// Letters, digits and blanks in EBCDIC.
pub fn ebcdic(text: &str) -> Vec<u8> {
    let code = |byte: u8| match byte.to_ascii_uppercase() {
        b' ' => 0x40,
        digit @ b'0'..=b'9' => digit + 0xC0,
        letter => {
            let row = [(b'S', 0xE2), (b'J', 0xD1), (b'A', 0xC1)]
                .into_iter()
                .find(|&(first, _)| letter >= first)
                .unwrap();
            row.1 + (letter - row.0) - if byte.is_ascii_lowercase() { 0x40 } else { 0 }
        }
    };
    text.bytes().map(code).collect()
}

/// An AWS image of these blocks. An empty one is a tape mark.
pub fn aws(blocks: &[Vec<u8>]) -> Vec<u8> {
    let mut image = Vec::new();
    let mut previous = 0u16;
    for block in blocks {
        image.extend((block.len() as u16).to_le_bytes());
        image.extend(previous.to_le_bytes());
        image.extend([if block.is_empty() { 0x40 } else { 0xA0 }, 0]);
        image.extend(block);
        previous = block.len() as u16;
    }
    image
}
