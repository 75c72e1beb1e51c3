//! The IPL text. On an FBA volume it does MFETCH's job with nothing but a channel program.
//!
//! IPL reads the first 24 bytes of block 0 into location 0 and chains to the CCW at 8. That reads
//! the whole block into storage just below the nucleus, where the program goes on: a Locate and a
//! Read for each piece of the nucleus. When it ends, the machine stores the device's address at
//! X'BA' and loads the PSW: EC mode, DAT off, disabled, key 0, at the nucleus's entry.

use anyhow::{Result, ensure};
use music_abi::disk::BLOCK_BYTES;
use music_abi::module::{Header, IMAGE_OFFSET};

const VIRTUAL_ORIGIN: u32 = 0x80_0000;
pub(super) const REAL_ORIGIN: u32 = 0x3_0000;
const TEXT_ADDRESS: u32 = REAL_ORIGIN - BLOCK;
const BLOCK: u32 = BLOCK_BYTES as u32;
const EC_MODE: u32 = 0x0008_0000;

const READ_IPL: u8 = 0x02;
pub(super) const TRANSFER_IN_CHANNEL: u8 = 0x08;
const READ: u8 = 0x42;
const LOCATE: u8 = 0x43;
const LOCATE_FOR_READ: u32 = 0x06;
pub(super) const CHAIN_COMMAND: u8 = 0x40;

/// The PSW and the two CCWs that IPL itself reads.
const PREFIX_BYTES: u32 = 24;
/// A piece takes two CCWs and the Locate's parameters.
const MOST_PIECES: u32 = (BLOCK - PREFIX_BYTES) / 24;
/// As many blocks as a CCW's count can cover.
const PIECE_BLOCKS: u32 = u16::MAX as u32 / BLOCK;

/// A PSW, a CCW or a Locate's parameters.
pub(super) type Doubleword = [u32; 2];

pub(super) fn ccw(command: u8, address: u32, flags: u8, count: u32) -> Doubleword {
    [u32::from(command) << 24 | address, u32::from(flags) << 24 | count]
}

pub(super) fn bytes(doublewords: impl IntoIterator<Item = Doubleword>) -> Vec<u8> {
    doublewords.into_iter().flatten().flat_map(u32::to_be_bytes).collect()
}

/// The PSW with which the nucleus starts.
pub(super) fn psw(nucleus: &Header) -> Result<Doubleword> {
    ensure!(nucleus.origin() == VIRTUAL_ORIGIN, "the nucleus is not linked at X'800000'");
    Ok([EC_MODE, nucleus.entry() - VIRTUAL_ORIGIN + REAL_ORIGIN])
}

/// The start of block 0, for a nucleus whose load module starts at block `module_block`.
pub(super) fn text(nucleus: &Header, module_block: u32) -> Result<Vec<u8>> {
    let blocks: u32 = nucleus.image_length().div_ceil(BLOCK);
    let pieces: u32 = blocks.div_ceil(PIECE_BLOCKS);
    ensure!(pieces <= MOST_PIECES, "the nucleus is too large for the IPL text to load");

    let mut program: Vec<Doubleword> = vec![
        psw(nucleus)?,
        ccw(READ_IPL, TEXT_ADDRESS, CHAIN_COMMAND, BLOCK),
        ccw(TRANSFER_IN_CHANNEL, TEXT_ADDRESS + PREFIX_BYTES, 0, 1),
    ];
    let mut parameters: Vec<Doubleword> = Vec::new();
    let parameters_address: u32 = TEXT_ADDRESS + PREFIX_BYTES + 16 * pieces;
    for piece in 0..pieces {
        let done: u32 = piece * PIECE_BLOCKS;
        let count: u32 = PIECE_BLOCKS.min(blocks - done);
        let chain: u8 = if piece + 1 < pieces { CHAIN_COMMAND } else { 0 };
        program.push(ccw(LOCATE, parameters_address + 8 * piece, CHAIN_COMMAND, 8));
        program.push(ccw(READ, REAL_ORIGIN + done * BLOCK, chain, count * BLOCK));
        parameters
            .push([LOCATE_FOR_READ << 24 | count, module_block + IMAGE_OFFSET / BLOCK + done]);
    }
    Ok(bytes(program.into_iter().chain(parameters)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use music_abi::module::Layout;

    fn nucleus(length: u32) -> Header {
        let end: u32 = VIRTUAL_ORIGIN + length;
        let (image, entry) = (VIRTUAL_ORIGIN..end, VIRTUAL_ORIGIN + 8);
        Header::new(&Layout { image, entry, writable_start: end, zeroed_end: end, map: 0..0 })
            .unwrap()
    }

    #[test]
    fn a_nucleus_of_128_blocks_is_read_in_two_pieces() {
        let expected: [u64; 9] = [
            0x00080000_00030008,
            0x0202FE00_40000200,
            0x0802FE18_00000001,
            0x4302FE38_40000008,
            0x42030000_4000FE00,
            0x4302FE40_40000008,
            0x4203FE00_00000200,
            0x0600007F_00000101,
            0x06000001_00000180,
        ];
        assert_eq!(text(&nucleus(0xFE01), 0x100).unwrap(), expected.map(u64::to_be_bytes).concat());
    }

    #[test]
    fn the_text_never_outgrows_its_block() {
        assert_eq!(text(&nucleus(20 * 0xFE00), 0x100).unwrap().len(), 504);
        assert!(text(&nucleus(20 * 0xFE00 + 1), 0x100).is_err());
    }
}
