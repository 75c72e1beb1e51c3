//! Writing records and blocks, and finding the space for them.

use crate::file::{File, State, UNCOUNTED};
use crate::header::{BLOCK, units_for};
use crate::open::ARCHIVISTS;
use crate::records::{BLOCK_PREFIX, RECORD_END, REPEAT, Record};
use crate::space::UNIT_K;
use crate::{Caller, Library, Result};
use music_abi::Ebcdic;
use music_abi::disk::Disk;
use music_abi::ebcdic::trim_end;
use music_abi::file::request::Io;
use music_abi::file::{EndOfFile, Extents, FileError, Format, MAX_RECORD};
use zerocopy::{FromZeros, IntoBytes};

const LEAST_REPEAT: usize = 4;
const MOST_REPEAT: usize = 127;
const MOST_TEXT: usize = 128;

/// The segments of a compressed record, each as its descriptor and what follows that.
fn segments(mut rest: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    core::iter::from_fn(move || {
        let first = rest.first()?;
        let text = text_before_repeat(rest);
        let same = rest.iter().take(MOST_REPEAT).take_while(|&byte| byte == first).count();
        let (descriptor, kept, passed) = match text {
            0 | 1 => (REPEAT + (same - 1) as u8, 1, same),
            _ => ((text - 1) as u8, text, text),
        };
        let segment = (descriptor, &rest[..kept]);
        rest = &rest[passed..];
        Some(segment)
    })
}

fn text_before_repeat(bytes: &[u8]) -> usize {
    let (mut at, most) = (0, bytes.len().min(MOST_TEXT));
    while at < most
        && let Some(&[a, b, c, d]) = bytes[at..].first_chunk::<LEAST_REPEAT>()
    {
        // Where the last two differ, no repeat starts at any of the first three.
        at += match c == d {
            false => 3,
            true if a == b && b == c => return at,
            true => 1,
        };
    }
    most
}

impl File {
    /// Writes at the position, flowing round the start of each block if `streamed`.
    fn put(&mut self, disk: &mut dyn Disk, mut bytes: &[u8], streamed: bool) -> Result<()> {
        while !bytes.is_empty() {
            let offset = (self.position % BLOCK) as usize;
            let skip = if streamed { (BLOCK_PREFIX as usize).saturating_sub(offset) } else { 0 };
            let room = &mut self.block_to_change(disk)?[offset + skip..];
            let (now, later) = bytes.split_at(room.len().min(bytes.len()));
            room[..now.len()].copy_from_slice(now);
            self.advance(skip + now.len());
            bytes = later;
        }
        Ok(())
    }

    /// Writes `count` copies of `byte`.
    fn pad(&mut self, disk: &mut dyn Disk, byte: u8, count: usize) -> Result<()> {
        let bytes = [byte; 128];
        let mut pieces = (0..count).step_by(bytes.len());
        pieces.try_for_each(|done| self.put(disk, &bytes[..bytes.len().min(count - done)], false))
    }

    fn put_record(&mut self, disk: &mut dyn Disk, data: &[u8], size: usize) -> Result<()> {
        let (format, start) = (self.header.attributes.format, self.record_start(size));
        if format == Format::F {
            self.pad(disk, 0, (start - self.position) as usize)?;
            self.put(disk, data, false)?;
            return self.pad(disk, Ebcdic::BLANK.0, size - data.len());
        }
        let block = self.block_to_change(disk)?;
        let (first, offset) = (u16::from_be_bytes([block[0], block[1]]), (start % BLOCK) as u16);
        if first == 0 || first > offset {
            block[..2].copy_from_slice(&offset.to_be_bytes());
        }
        self.advance((start - self.position) as usize);
        if format == Format::V {
            self.put(disk, &(data.len() as u16 + 2).to_be_bytes(), true)?;
            return self.put(disk, data, true);
        }
        for (descriptor, text) in segments(data) {
            self.put(disk, &[descriptor], true)?;
            self.put(disk, text, true)?;
        }
        self.put(disk, &[RECORD_END], true)
    }

    /// Where the record would end. Compression is worked out only if it matters.
    fn record_end(&self, data: &[u8], size: usize) -> u32 {
        let start = self.record_start(size);
        let streamed = |bytes: usize| {
            let before = start % BLOCK - BLOCK_PREFIX;
            let crossings = (before + bytes as u32 - 1) / (BLOCK - BLOCK_PREFIX);
            start + bytes as u32 + crossings * BLOCK_PREFIX
        };
        match self.header.attributes.format {
            Format::F => start + size as u32,
            Format::V => streamed(data.len() + 2),
            _ => match streamed(data.len() + data.len() / MOST_TEXT + 3) {
                most if units_for(most) <= self.header.extents.units() => most,
                _ => streamed(segments(data).map(|(_, text)| 1 + text.len()).sum::<usize>() + 1),
            },
        }
    }

    fn may_write_here(&self) -> Result<()> {
        self.allow(if self.position < self.end() { State::MAY_WRITE } else { State::MAY_APPEND })
    }

    fn note_records(&mut self) {
        self.header.records = if self.record == UNCOUNTED { 0 } else { self.record }.into();
    }

    /// Ends the file at the position.
    pub fn write_end(&mut self, disk: &mut dyn Disk) -> Result<()> {
        self.may_write_here()?;
        if self.position < self.end() {
            self.cut(disk, self.position)?;
            self.note_records();
        }
        Ok(())
    }

    /// Empties the file.
    pub fn reset(&mut self, disk: &mut dyn Disk) -> Result<()> {
        self.allow(State::MAY_WRITE)?;
        self.rewind();
        self.write_end(disk)
    }

    /// Says where the records of a file that was written by blocks end, and how long they are.
    /// Needs MAINT or FILES.
    pub fn set_end(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        end: &EndOfFile,
        size: u16,
    ) -> Result<()> {
        caller.require(ARCHIVISTS)?;
        self.allow(State::MAY_WRITE)?;
        let (block, used) = (end.block.get(), u32::from(end.displacement.get()));
        let fixed = self.header.attributes.format.is_fixed();
        if used > BLOCK || usize::from(size) > MAX_RECORD || fixed && size == 0 {
            return Err(FileError::PARAMETER);
        }
        let bytes =
            block.checked_sub(1).map_or(0, |b| b.saturating_mul(BLOCK).saturating_add(used));
        if bytes > self.end() {
            return Err(FileError::WRITE_RULE);
        }
        self.cut(disk, bytes)?;
        (self.header.records, self.header.attributes.record_size) = (end.records, size.into());
        self.state.insert(State::CHANGED);
        self.go_to_end();
        Ok(())
    }
}

impl Library {
    /// Writes a record at the file's position. Unless the file was opened with NOEFPLO, or `how`
    /// has RBA, the file then ends after it. `how` may also have TRUNC and USERL.
    ///
    /// A record that would lose more than blanks gets error 2. After that, or an error for want
    /// of space, the file is still good.
    pub fn write(
        &mut self,
        disk: &mut dyn Disk,
        file: &mut File,
        data: &[u8],
        how: Io,
    ) -> Result<Record> {
        file.may_write_here()?;
        let format = file.header.attributes.format;
        let size = match format {
            Format::U => return Err(FileError::NO_FORMAT),
            Format::F if how.contains(Io::USERL) => data.len().clamp(1, MAX_RECORD),
            Format::F | Format::FC => file.record_size(),
            _ => MAX_RECORD,
        };
        let trim = format.is_fixed() || how.contains(Io::TRUNC);
        let data = if trim { trim_end(Ebcdic::slice(data)).as_bytes() } else { data };
        if data.len() > size {
            return Err(FileError::LENGTH);
        }
        let direct = how.contains(Io::RBA) || file.state.contains(State::KEEP_END);
        if !direct {
            file.write_end(disk)?;
        }
        let (address, old_end) = (file.record_start(size) + BLOCK, file.end());
        let inside = file.position < old_end;
        self.make_room(disk, file, file.record_end(data, size))?;
        file.put_record(disk, data, size).inspect_err(|_| file.state.insert(State::BROKEN))?;
        file.state.set(State::JUST_WROTE, !direct);
        file.count_record();
        if how.contains(Io::USERL) || inside && format != Format::F {
            file.record = UNCOUNTED;
        }
        if file.end() > old_end || format != Format::F {
            file.note_records();
        }
        if !format.is_fixed() && data.len() > file.record_size() {
            file.header.attributes.record_size = (data.len() as u16).into();
        }
        Ok(Record { length: if format.is_fixed() { size } else { data.len() }, address })
    }

    /// Writes whole blocks, whatever the format, filling the last with zeros. The first block is
    /// 1, and `block` may be at most one more than the highest written: the write rule.
    pub fn write_blocks(
        &mut self,
        disk: &mut dyn Disk,
        file: &mut File,
        block: u32,
        data: &[u8],
    ) -> Result<()> {
        file.allow(State::MAY_WRITE)?;
        let first = block.checked_sub(1).ok_or(FileError::PARAMETER)?;
        if first > file.end().div_ceil(BLOCK) {
            return Err(FileError::WRITE_RULE);
        }
        let (start, length) = (first * BLOCK, data.len().next_multiple_of(BLOCK as usize));
        (file.position, file.record) = (start.min(file.end()), UNCOUNTED);
        self.make_room(disk, file, start.saturating_add(length as u32))?;
        file.note_records();
        file.pad(disk, 0, (start - file.position) as usize)
            .and_then(|()| file.put(disk, data, false))
            .and_then(|()| file.pad(disk, 0, length - data.len()))
            .inspect_err(|_| file.state.insert(State::BROKEN))
    }

    /// Makes it safe to write from the file's position up to `end`.
    fn make_room(&mut self, disk: &mut dyn Disk, file: &mut File, end: u32) -> Result<()> {
        let (had, needed) = (file.header.extents.units(), units_for(end.max(file.end())));
        let overwrites = file.position < file.stored_end && file.is_in_place();
        if needed > had || overwrites {
            self.recover(disk)?;
            let mut wanted = had;
            if needed > had {
                let most = self.most_units(disk, file, needed)?;
                wanted = had.saturating_add(secondary(file, had)).clamp(needed, most);
            }
            let extended = match overwrites {
                true => Err(FileError::CANNOT_EXTEND),
                false => self.spaces.reserve(&mut file.header.extents, needed, wanted),
            };
            match extended {
                Err(FileError::CANNOT_EXTEND) => self.relocate(disk, file, needed, wanted)?,
                other => other?,
            }
        }
        file.state.insert(State::CHANGED);
        Ok(())
    }

    /// Moves the file to fresh space. What is committed stays as it is until the next commit.
    fn relocate(
        &mut self,
        disk: &mut dyn Disk,
        file: &mut File,
        needed: u32,
        wanted: u32,
    ) -> Result<()> {
        let mut extents = Extents::new_zeroed();
        self.spaces.reserve(&mut extents, needed, wanted)?;
        let copied = file.copy_to(disk, &extents);
        if copied.is_ok() {
            core::mem::swap(&mut extents, &mut file.header.extents);
        }
        self.spaces.mark(extents.as_slice(), false);
        self.spaces.mark(file.stored.as_slice(), true);
        copied
    }
}

/// The units to add to a full file that has `had`.
fn secondary(file: &File, had: u32) -> u32 {
    match file.header.attributes.secondary.get() {
        0 => had / 2,
        k @ 1.. => k.unsigned_abs().div_ceil(UNIT_K),
        percent => had.saturating_mul(percent.unsigned_abs()) / 100,
    }
}
