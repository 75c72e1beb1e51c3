//! GETMAIN and FREEMAIN. Storage comes from the region in chunks, and goes out in doublewords of
//! zeros. Each subpool is only a set of addresses, so any part of an area can be given back.

use super::ranges::Ranges;
use super::{ADDRESS, Answer, DONE, LAST, Program};
use crate::ostrap::end::{Step, abend};
use crate::ostrap::loader::reserve;
use core::ops::Range;
use music_rt::prelude::*;
use music_rt::trap::Pages;

const LEAST_CHUNK: u32 = 16 << 10;
/// The subpool of OSTRAP's own blocks, which no program can name.
const OWN: u16 = 256;
/// In the list's ninth byte.
const CONDITIONAL: u8 = 0x20;
const FORM: u8 = 0xC0;
const VARIABLE: u8 = 0xC0;
const SEVERAL: u8 = 0x80;
/// In R15's last byte, for SVC 120.
const FREES: u32 = 1;
const UNCONDITIONAL: u32 = 2;
const REFUSED: Answer = Answer::Code(4);

#[derive(Default)]
pub struct Storage {
    chunks: Vec<Pages>,
    free: Ranges,
    subpools: Vec<(u16, Ranges)>,
}

impl Storage {
    fn subpool(&mut self, number: u16) -> &mut Ranges {
        let at: usize = self.subpools.iter().position(|it| it.0 == number).unwrap_or_else(|| {
            self.subpools.push((number, Ranges::default()));
            self.subpools.len() - 1
        });
        &mut self.subpools[at].1
    }

    fn grow(&mut self, length: u32) -> Option<u32> {
        let length: u32 = length.max(LEAST_CHUNK);
        let (start, block) = reserve(length as usize).or_else(|| {
            self.chunks.retain(|chunk| !self.free.remove(chunk.addresses()));
            reserve(length as usize)
        })?;
        self.free.insert(block.addresses());
        self.chunks.push(block);
        Some(start)
    }

    fn take(&mut self, length: u32, subpool: u16) -> Option<u32> {
        let length: u32 = length.max(1).next_multiple_of(8);
        let hole: Option<Range<u32>> =
            self.free.iter().find(|hole| hole.end - hole.start >= length);
        let start: u32 = hole.map(|hole| hole.start).or_else(|| self.grow(length))?;
        self.free.remove(start..start + length);
        self.subpool(subpool).insert(start..start + length);
        Some(start)
    }

    fn give_back(&mut self, start: u32, length: u32, subpool: u16) -> bool {
        let area: Range<u32> = start..start + length.max(1).next_multiple_of(8);
        let is_held: bool = start.is_multiple_of(8) && self.subpool(subpool).remove(area.clone());
        if is_held {
            self.free.insert(area);
        }
        is_held
    }
}

fn no_room<T>(code: &str, length: u32) -> Step<T> {
    abend(code, format_args!("the region has no room for {length} more bytes"))
}

impl Program {
    pub(super) fn obtain(&mut self, length: u32, subpool: u16) -> Option<u32> {
        static ZEROS: [u8; 256] = [0; 256];
        let start: u32 =
            self.os.storage.take(Some(length).filter(|&it| it <= ADDRESS)?, subpool)?;
        let mut done: u32 = 0;
        while done < length {
            self.cpu.write(start + done, &ZEROS[..ZEROS.len().min((length - done) as usize)])?;
            done += ZEROS.len() as u32;
        }
        Some(start)
    }

    /// Puts a block of OSTRAP's where the program can reach it.
    pub fn place(&mut self, bytes: &[u8]) -> Step<u32> {
        let length: u32 = bytes.len() as u32;
        let address: u32 =
            self.os.storage.take(length, OWN).map_or_else(|| no_room("S80A", length), Ok)?;
        self.write(address, bytes).map(|()| address)
    }

    pub(super) fn remove(&mut self, address: u32, length: usize) {
        self.os.storage.give_back(address, length as u32, OWN);
    }

    /// Frees an area, or with neither length nor address a whole subpool.
    pub(super) fn release(&mut self, start: u32, length: u32, subpool: u16) -> Step {
        let storage: &mut Storage = &mut self.os.storage;
        if length == 0 && (start == 0 || subpool != 0) {
            core::mem::take(storage.subpool(subpool)).iter().for_each(|it| storage.free.insert(it));
        } else if !storage.give_back(start, length & ADDRESS, subpool) {
            let why = format_args!(
                "FREEMAIN's {length} bytes at {start:06X} are not all ones that GETMAIN gave in subpool {subpool}"
            );
            return abend("SA0A", why);
        }
        Ok(())
    }

    /// SVC 10: R0 has the subpool and the length, and R1 an area to free, or is negative.
    pub(super) fn main_storage_r(&mut self, r0: u32, r1: u32) -> Step<Answer> {
        let (subpool, length): (u16, u32) = ((r0 >> 24) as u16, r0 & ADDRESS);
        if r1 & LAST == 0 {
            self.release(r1 & ADDRESS, length, subpool)?;
        } else {
            self.cpu.registers[1] =
                self.obtain(length, subpool).map_or_else(|| no_room("S80A", length), Ok)?;
        }
        Ok(Answer::Nothing)
    }

    /// SVC 120: R0 has the length, R1 an area to free, and R15 the subpool and the options.
    pub(super) fn main_storage_rc(&mut self, length: u32, area: u32, r15: u32) -> Step<Answer> {
        let subpool: u16 = (r15 >> 8 & 0xFF) as u16;
        let outcome: Step = if r15 & FREES != 0 {
            self.release(area, length, subpool)
        } else {
            let area: Option<u32> = self.obtain(length, subpool);
            area.map(|area| self.cpu.registers[1] = area)
                .map_or_else(|| no_room("S878", length), Ok)
        };
        if outcome.is_err() && r15 & UNCONDITIONAL == 0 {
            Ok(REFUSED)
        } else {
            outcome.map(|()| DONE)
        }
    }

    /// The list of SVCs 4 and 5: a length, or the address of several, or of the least and the most; where
    /// the areas' addresses are kept; the mode; the subpool.
    fn storage_list(&self, list: u32) -> Step<(u32, u32, u8, u16)> {
        let [mode, subpool] = self.bytes(list + 8)?;
        Ok((self.pointer(list)?, self.pointer(list + 4)?, mode, subpool.into()))
    }

    pub(super) fn get_by_list(&mut self, list: u32) -> Step<Answer> {
        let (first, answer, mode, subpool) = self.storage_list(list)?;
        if mode & FORM == SEVERAL {
            return self.get_several(first, answer, mode, subpool);
        }
        let is_variable: bool = mode & FORM == VARIABLE;
        let (least, mut length): (u32, u32) = match is_variable {
            true => (self.word(first)?, self.word(first + 4)?.min(ADDRESS) & !7),
            false => (first, first),
        };
        loop {
            length = length.max(least);
            match self.obtain(length, subpool) {
                Some(area) => {
                    self.write_words(answer, &[area, length][..1 + usize::from(is_variable)])?;
                    return Ok(DONE);
                }
                None if length > least => length = (length - length.div_ceil(8)) & !7,
                None if mode & CONDITIONAL != 0 => return Ok(REFUSED),
                None => return no_room("S804", length),
            }
        }
    }

    /// Obtains an area for each of a list of lengths, or else none.
    fn get_several(&mut self, lengths: u32, answer: u32, mode: u8, subpool: u16) -> Step<Answer> {
        let lengths: Vec<u32> = self.list(lengths)?.into_iter().map(|it| it & ADDRESS).collect();
        let areas: Vec<u32> = lengths.iter().map_while(|&it| self.obtain(it, subpool)).collect();
        let Some(&refused) = lengths.get(areas.len()) else {
            return self.write_words(answer, &areas).map(|()| DONE);
        };
        for (area, length) in areas.into_iter().zip(lengths) {
            self.os.storage.give_back(area, length, subpool);
        }
        if mode & CONDITIONAL != 0 { Ok(REFUSED) } else { no_room("S804", refused) }
    }

    pub(super) fn free_by_list(&mut self, list: u32) -> Step<Answer> {
        let (first, kept, mode, subpool) = self.storage_list(list)?;
        let lengths: Vec<u32> = match mode & FORM {
            SEVERAL => self.list(first)?,
            VARIABLE => vec![self.word(kept + 4)?],
            _ => vec![first],
        };
        let mut areas = lengths.into_iter().zip((kept..).step_by(4));
        match areas.try_for_each(|(length, at)| self.release(self.pointer(at)?, length, subpool)) {
            Err(_) if mode & CONDITIONAL != 0 => Ok(REFUSED),
            outcome => outcome.map(|()| DONE),
        }
    }
}
