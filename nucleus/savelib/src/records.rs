//! Reading records and blocks, and moving about in a file.
//!
//! Format F packs records into blocks without spanning them, unless they are longer than one.
//! V, FC and VC are a stream that flows round the first two bytes of each block. A V record
//! starts with its length plus two; a compressed one is segments that end with X'FF'.

use crate::Result;
use crate::file::{File, State, UNCOUNTED};
use crate::header::BLOCK;
use music_abi::Ebcdic;
use music_abi::disk::Disk;
use music_abi::file::{FileError, Format, MAX_RECORD};

/// The bytes at the start of each block of a stream.
pub const BLOCK_PREFIX: u32 = 2;
/// A descriptor from here up repeats one character; a lower one is followed by text.
pub const REPEAT: u8 = 0x80;
pub const RECORD_END: u8 = 0xFF;

/// A record that was read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// Its whole length, which may be more than the reader's buffer took.
    pub length: usize,
    /// The relative byte address of its start. The first block of data is at 512.
    pub address: u32,
}

/// The part of `range` that `buffer` has.
fn clip(buffer: &mut [u8], range: core::ops::Range<usize>) -> &mut [u8] {
    let length = buffer.len();
    &mut buffer[range.start.min(length)..range.end.min(length)]
}

impl File {
    /// Where a record would start that followed the position. `size` matters in format F.
    pub(crate) fn record_start(&self, size: usize) -> u32 {
        let offset = self.position % BLOCK;
        if self.is_streamed() {
            self.position + BLOCK_PREFIX.saturating_sub(offset)
        } else if offset + size as u32 > BLOCK {
            self.position.next_multiple_of(BLOCK)
        } else {
            self.position
        }
    }

    pub(crate) fn record_size(&self) -> usize {
        self.header.attributes.record_size.get().into()
    }

    pub(crate) fn count_record(&mut self) {
        self.record = self.record.saturating_add(1);
    }

    /// Whether there is nothing more to read.
    pub fn is_at_end(&self) -> bool {
        self.record_start(0) >= self.end()
    }

    /// Goes back to the first record.
    pub fn rewind(&mut self) {
        (self.position, self.record) = (0, 0);
        self.state.remove(State::JUST_WROTE);
    }

    pub(crate) fn go_to_end(&mut self) {
        let records = self.header.records.get();
        self.position = self.end();
        self.record = if records == 0 && self.end() > 0 { UNCOUNTED } else { records };
    }

    /// Goes to a relative byte address, in order to read, or else to write. Writing may start
    /// no further on than the next record would: the write rule.
    pub fn seek(&mut self, address: u32, reading: bool) -> Result<()> {
        let wanted = address.checked_sub(BLOCK).ok_or(FileError::PARAMETER)?;
        if wanted < self.end() {
            (self.position, self.record) = (wanted, if wanted == 0 { 0 } else { UNCOUNTED });
        } else {
            let before = (self.position, self.record);
            self.go_to_end();
            if wanted > self.record_start(self.record_size()) {
                (self.position, self.record) = before;
                return Err(if reading {
                    FileError::BEYOND_WRITTEN
                } else {
                    FileError::WRITE_RULE
                });
            }
        }
        self.state.remove(State::JUST_WROTE);
        Ok(())
    }

    /// Reads the next record into `buffer`, as much as fits. Error 1 at the end of the file.
    pub fn read(&mut self, disk: &mut dyn Disk, buffer: &mut [u8]) -> Result<Record> {
        self.read_sized(disk, buffer, self.record_size())
    }

    /// The same, taking `size` for the record size of a file of format F.
    pub fn read_sized(
        &mut self,
        disk: &mut dyn Disk,
        buffer: &mut [u8],
        size: usize,
    ) -> Result<Record> {
        self.allow(State::MAY_READ)?;
        let (format, before, start) =
            (self.header.attributes.format, self.position, self.record_start(size));
        if format == Format::U {
            return Err(FileError::NO_FORMAT);
        } else if self.state.contains(State::JUST_WROTE) {
            return Err(FileError::WRITE_THEN_READ);
        } else if start >= self.end() {
            return Err(FileError::END_OF_FILE);
        }
        self.position = start;
        let length = match format {
            Format::F => self.get(disk, buffer, size).map(|()| size),
            Format::V => self.get_counted(disk, buffer),
            _ => self.get_compressed(disk, buffer),
        };
        let mut length = length.inspect_err(|_| self.position = before)?;
        if format == Format::FC {
            let full = length.max(self.record_size());
            clip(buffer, length..full).fill(Ebcdic::BLANK.0);
            length = full;
        }
        self.count_record();
        Ok(Record { length, address: start + BLOCK })
    }

    /// Fills `buffer` from the start of a block, whatever the format. The first block is 1.
    pub fn read_blocks(
        &mut self,
        disk: &mut dyn Disk,
        block: u32,
        buffer: &mut [u8],
    ) -> Result<()> {
        self.allow(State::MAY_READ)?;
        let first = block.checked_sub(1).ok_or(FileError::PARAMETER)?;
        let count = (buffer.len() as u32).div_ceil(BLOCK);
        if first.saturating_add(count) > self.end().div_ceil(BLOCK) {
            return Err(FileError::BEYOND_WRITTEN);
        }
        (self.position, self.record) = (first * BLOCK, UNCOUNTED);
        for part in buffer.chunks_mut(BLOCK as usize) {
            let data = self.ahead(disk)?;
            let (written, beyond) = part.split_at_mut(data.len().min(part.len()));
            written.copy_from_slice(&data[..written.len()]);
            beyond.fill(0);
            self.position = self.end().min(self.position + BLOCK);
        }
        Ok(())
    }

    /// Passes `count` bytes, and copies as many as fit to `buffer`.
    fn get(&mut self, disk: &mut dyn Disk, buffer: &mut [u8], count: usize) -> Result<()> {
        let mut done = 0;
        while done < count {
            self.position = self.record_start(0);
            let data = self.ahead(disk)?;
            let length = data.len().min(count - done);
            if length == 0 {
                return Err(FileError::NOT_SEQUENTIAL);
            }
            let place = clip(buffer, done..done + length);
            place.copy_from_slice(&data[..place.len()]);
            self.position += length as u32;
            done += length;
        }
        Ok(())
    }

    fn get_byte(&mut self, disk: &mut dyn Disk) -> Result<u8> {
        self.position = self.record_start(0);
        let byte = *self.ahead(disk)?.first().ok_or(FileError::NOT_SEQUENTIAL)?;
        self.position += 1;
        Ok(byte)
    }

    fn get_counted(&mut self, disk: &mut dyn Disk, buffer: &mut [u8]) -> Result<usize> {
        let count = u16::from_be_bytes([self.get_byte(disk)?, self.get_byte(disk)?]);
        let length = usize::from(count).checked_sub(2).filter(|&length| length <= MAX_RECORD);
        let length = length.ok_or(FileError::NOT_SEQUENTIAL)?;
        self.get(disk, buffer, length).map(|()| length)
    }

    fn get_compressed(&mut self, disk: &mut dyn Disk, buffer: &mut [u8]) -> Result<usize> {
        let mut length = 0;
        while length <= MAX_RECORD {
            let descriptor = self.get_byte(disk)?;
            let count = usize::from(descriptor & !REPEAT) + 1;
            let place = clip(buffer, length..length + count);
            match descriptor {
                RECORD_END => return Ok(length),
                REPEAT.. => place.fill(self.get_byte(disk)?),
                1.. => self.get(disk, place, count)?,
                0 => break,
            }
            length += count;
        }
        Err(FileError::NOT_SEQUENTIAL)
    }
}
