//! What the tests share.

pub mod program;
pub mod rig;

use std::io::Write;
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
        // Unlike eprintln!, this is not held back when the test passes.
        writeln!(std::io::stderr(), "SKIPPED: {program} is not installed").ok();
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

/// An IPL record, then records of 80 bytes that put `source` at X'400' and start it there.
pub fn deck(source: &str) -> Vec<Vec<u8>> {
    let source = format!("P CSECT\n USING P,0\n ORG P+1024\n{source}\n END\n");
    let mut text = s370_asm::assemble(&source).unwrap().flat(0).unwrap().split_off(0x400);
    text.resize(10 * 80, 0);
    let words = |words: Vec<u32>| words.into_iter().flat_map(u32::to_be_bytes).collect::<Vec<u8>>();
    let mut first = words(vec![0, 0x400, 0x0200_0300, 0x6000_0050, 0x0800_0300, 0]);
    first.resize(80, 0);
    let read =
        |card: u32| [0x0200_0400 + 80 * card, if card < 9 { 0x6000_0050 } else { 0x2000_0050 }];
    let reads = words((0..10).flat_map(read).collect());
    [first, reads].into_iter().chain(text.chunks(80).map(<[u8]>::to_vec)).collect()
}
