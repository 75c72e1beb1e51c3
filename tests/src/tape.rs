//! Tapes in a site's `tapes` folder, read and written without the system's help.

use music::Site;
use music_abi::Ebcdic;
use std::fs;
use std::path::PathBuf;

/// The blocks of a tape. An empty one is a tape mark.
pub type Blocks = Vec<Vec<u8>>;

/// Where a volume is.
pub fn path(site: &Site, volume: &str) -> PathBuf {
    site.folder().join(format!("tapes/{volume}.aws"))
}

/// Text in EBCDIC, filled with blanks to at least `width`.
pub fn ebcdic(text: &str, width: usize) -> Vec<u8> {
    format!("{text:width$}").chars().map(|c| Ebcdic::lossy(c).0).collect()
}

/// Writes a volume.
pub fn write(site: &Site, volume: &str, blocks: &[Vec<u8>]) {
    let (mut image, mut previous): (Vec<u8>, u16) = Default::default();
    for block in blocks {
        let (length, flags): (u16, u16) =
            (block.len() as u16, if block.is_empty() { 0x40 } else { 0xA0 });
        image.extend(
            [length, previous, flags].map(u16::to_le_bytes).as_flattened().iter().chain(block),
        );
        previous = length;
    }
    fs::write(path(site, volume), image).unwrap();
}

/// Reads a volume, none of whose blocks is in pieces.
pub fn read(site: &Site, volume: &str) -> Blocks {
    let (image, mut blocks): (Vec<u8>, Blocks) =
        (fs::read(path(site, volume)).unwrap(), Vec::new());
    let mut rest: &[u8] = &image;
    while let [low, high, _, _, _, _, after @ ..] = rest {
        let block: &[u8];
        (block, rest) = after.split_at(u16::from_le_bytes([*low, *high]).into());
        blocks.push(block.into());
    }
    blocks
}
