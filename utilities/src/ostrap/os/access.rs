//! Reading and changing the program's storage. An address that is not its own is a program check.

use super::{ADDRESS, LAST, Program};
use crate::ostrap::end::{End, Step, abend};
use music_abi::Ebcdic;
use music_abi::ebcdic::{Show, trim_end};
use music_rt::prelude::*;
use zerocopy::IntoBytes;

const PROTECTION_EXCEPTION: u8 = 4;

impl Program {
    pub fn read(&self, address: u32, length: usize) -> Step<Vec<u8>> {
        self.cpu.read(address, length).ok_or(End::Check(PROTECTION_EXCEPTION))
    }

    pub fn bytes<const N: usize>(&self, address: u32) -> Step<[u8; N]> {
        let mut bytes: [u8; N] = [0; N];
        self.cpu.read_into(address, &mut bytes).ok_or(End::Check(PROTECTION_EXCEPTION))?;
        Ok(bytes)
    }

    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Step {
        self.cpu.write(address, bytes).ok_or(End::Check(PROTECTION_EXCEPTION))
    }

    pub fn write_words(&mut self, address: u32, words: &[u32]) -> Step {
        self.write(address, words.as_bytes())
    }

    /// The unsigned number in 1 to 4 bytes.
    pub fn number(&self, address: u32, length: usize) -> Step<u32> {
        Ok(self.read(address, length)?.iter().fold(0, |high, &low| high << 8 | u32::from(low)))
    }

    pub fn word(&self, address: u32) -> Step<u32> {
        self.bytes(address).map(u32::from_be_bytes)
    }

    /// The address in a word.
    pub fn pointer(&self, address: u32) -> Step<u32> {
        Ok(self.word(address)? & ADDRESS)
    }

    /// The words of a list, up to the one that is marked as the last.
    pub fn list(&self, address: u32) -> Step<Vec<u32>> {
        const LONGEST: u32 = 256;
        let mut words: Vec<u32> = Vec::new();
        for at in 0..LONGEST {
            words.push(self.word(address + 4 * at)?);
            if words[at as usize] & LAST != 0 {
                return Ok(words);
            }
        }
        abend("S0C4", "a parameter list has no entry that X'80' marks as its last")
    }

    pub fn text(&self, address: u32, length: usize) -> Step<String> {
        Ok(Show(trim_end(Ebcdic::slice(&self.read(address, length)?))).to_string())
    }

    /// The address that a base and a displacement, with an index register, give.
    pub fn effective(&self, index: u8, [high, low]: [u8; 2]) -> u32 {
        let register =
            |number: u8| if number == 0 { 0 } else { self.cpu.registers[usize::from(number)] };
        let displacement: u32 = u32::from(high & 15) << 8 | u32::from(low);
        register(index & 15).wrapping_add(register(high >> 4)).wrapping_add(displacement) & ADDRESS
    }
}
