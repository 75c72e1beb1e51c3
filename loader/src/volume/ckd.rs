//! Count-key-data volumes in Hercules's format: a header, then each track in a slot of one size.
//!
//! Track 0 has the two IPL records and the standard label. The next two tracks hold MFETCH, a
//! channel program that reads the nucleus. The rest hold the volume's blocks.

use super::ipl::{self, CHAIN_COMMAND, Doubleword, REAL_ORIGIN, TRANSFER_IN_CHANNEL, ccw};
use anyhow::{Result, ensure};
use music_abi::Text;
use music_abi::disk::BLOCK_BYTES;
use music_abi::module::{Header, IMAGE_OFFSET};
use music_volume::{Geometry, IPL_TRACKS, Serial};
use zerocopy::IntoBytes;

pub(super) const HEADER_BYTES: usize = 512;
const MAGIC: &[u8; 8] = b"CKD_P370";
/// The home address and record zero.
const TRACK_PREFIX: usize = 5 + 16;
const COUNT_BYTES: usize = 8;
/// The part of MFETCH on each of its tracks.
const PIECE: usize = 12 * 1024;

const READ_DATA: u8 = 0x06;
const SEEK: u8 = 0x07;
const SEARCH_ID_EQUAL: u8 = 0x31;

/// The bytes that the image keeps for each track.
pub(super) fn slot(shape: Geometry) -> usize {
    match shape.model {
        0x3330 => 13_312,
        0x3350 => 19_456,
        _ => 47_616,
    }
}

pub(super) fn header(shape: Geometry) -> Vec<u8> {
    let sizes = [shape.heads, slot(shape) as u32].map(u32::to_le_bytes);
    let mut header: Vec<u8> = [MAGIC, sizes.as_flattened(), &[shape.model as u8]].concat();
    header.resize(HEADER_BYTES, 0);
    header
}

/// The shape of the disk that an image with this header holds.
pub(super) fn shape_of(start: &[u8; HEADER_BYTES]) -> Option<Geometry> {
    Geometry::of(0x3300 | u16::from(start[16])).filter(|&shape| header(shape)[..18] == start[..18])
}

/// The tracks of the whole cylinders that hold so many blocks.
pub(super) fn tracks(shape: Geometry, blocks: u32) -> u32 {
    (IPL_TRACKS + blocks.div_ceil(shape.records)).next_multiple_of(shape.heads)
}

pub(super) fn track_offset(shape: Geometry, track: u32) -> u64 {
    HEADER_BYTES as u64 + u64::from(track) * slot(shape) as u64
}

/// Where a block's data is in the image.
pub(super) fn offset(shape: Geometry, block: u32) -> u64 {
    let (track, record) = shape.place(block);
    let within: usize =
        TRACK_PREFIX + usize::from(record) * (COUNT_BYTES + BLOCK_BYTES) - BLOCK_BYTES;
    track_offset(shape, track) + within as u64
}

/// A track with these keys and data.
fn track<'a>(
    shape: Geometry,
    number: u32,
    records: impl IntoIterator<Item = (&'a [u8], &'a [u8])>,
) -> Vec<u8> {
    let mut image: Vec<u8> = [&[0], &shape.id((number, 0))[..4]].concat();
    let record_zero: (&[u8], &[u8]) = (&[], &[0; 8]);
    for ((key, data), record) in [record_zero].into_iter().chain(records).zip(0..) {
        image.extend(shape.id((number, record)));
        image.push(key.len() as u8);
        image.extend((data.len() as u16).to_be_bytes());
        image.extend_from_slice(key);
        image.extend_from_slice(data);
    }
    image.extend([0xFF; COUNT_BYTES]);
    image.resize(slot(shape), 0);
    image
}

/// A track of blocks of zeros.
pub(super) fn blank_track(shape: Geometry, number: u32) -> Vec<u8> {
    track(shape, number, (0..shape.records).map(|_| (&[][..], &[0; BLOCK_BYTES][..])))
}

/// The first three tracks: those of the IPL volume if a nucleus and its first block are given.
pub(super) fn first_tracks(
    shape: Geometry,
    serial: Serial,
    nucleus: Option<(&Header, u32)>,
) -> Result<Vec<u8>> {
    const MFETCH: u32 = REAL_ORIGIN - 2 * PIECE as u32;
    const BOOTSTRAP: u32 = MFETCH - 144;
    const DISABLED_WAIT: Doubleword = [0x000A_0000, 0x10];
    let (mut first, mut second, mut mfetch) =
        (ipl::bytes([DISABLED_WAIT, ccw(0x03, 0, 0x20, 1), [0; 2]]), Vec::new(), Vec::new());
    if let Some((nucleus, module_block)) = nucleus {
        let read = ccw(READ_DATA, BOOTSTRAP, CHAIN_COMMAND, 144);
        first = ipl::bytes([ipl::psw(nucleus)?, read, ccw(TRANSFER_IN_CHANNEL, BOOTSTRAP, 0, 1)]);
        second = reading(
            shape,
            BOOTSTRAP,
            &[(1, 1), (2, 1)],
            (MFETCH, PIECE),
            ccw(TRANSFER_IN_CHANNEL, MFETCH, 0, 1),
        );
        let start: u32 = module_block + IMAGE_OFFSET / BLOCK_BYTES as u32;
        let blocks = start..start + nucleus.image_length().div_ceil(BLOCK_BYTES as u32);
        let places: Vec<(u32, u8)> = blocks.map(|block| shape.place(block)).collect();
        mfetch = reading(shape, MFETCH, &places, (REAL_ORIGIN, BLOCK_BYTES), ccw(0x03, 0, 0x20, 1));
        ensure!(mfetch.len() <= 2 * PIECE, "the nucleus is too large for MFETCH to load");
    }
    second.resize(144, 0);
    mfetch.resize(2 * PIECE, 0);
    // Its pointer to an OS VTOC is zero: the volume's own is in its blocks.
    let mut label: Text<80> = Text::of(&format!("VOL1{serial}"));
    label.0[11..16].as_mut_bytes().fill(0);
    let keys = ["IPL1", "IPL2", "VOL1"].map(Text::<4>::of);
    let records = keys.iter().map(Text::as_bytes).zip([&first[..], &second, label.as_bytes()]);
    let pieces = mfetch
        .chunks(PIECE)
        .zip(1..)
        .map(|(piece, number)| track(shape, number, [(&[][..], piece)]));
    Ok([track(shape, 0, records)].into_iter().chain(pieces).flatten().collect())
}

/// A channel program at `origin` that reads records of one length to consecutive addresses.
fn reading(
    shape: Geometry,
    origin: u32,
    places: &[(u32, u8)],
    (mut to, length): (u32, usize),
    last: Doubleword,
) -> Vec<u8> {
    let runs: Vec<&[(u32, u8)]> = places.chunk_by(|one, other| one.0 == other.0).collect();
    let arguments: u32 = origin + 8 * (3 * runs.len() + places.len() + 1) as u32;
    let (mut program, mut addresses): (Vec<Doubleword>, Vec<u8>) = Default::default();
    for run in runs {
        let (address, search) =
            (arguments + addresses.len() as u32, origin + 8 * (program.len() as u32 + 1));
        addresses.extend([0, 0].into_iter().chain(shape.id(run[0])));
        program.push(ccw(SEEK, address, CHAIN_COMMAND, 6));
        program.push(ccw(SEARCH_ID_EQUAL, address + 2, CHAIN_COMMAND, 5));
        program.push(ccw(TRANSFER_IN_CHANNEL, search, 0, 1));
        for _ in run {
            program.push(ccw(READ_DATA, to, CHAIN_COMMAND, length as u32));
            to += length as u32;
        }
    }
    [ipl::bytes(program.into_iter().chain([last])), addresses].concat()
}
