//! Blocking and deblocking. The block being filled or emptied is in the ULCB.

use super::wanted::Blocking;
use super::{DESCRIPTOR, Reel, State};
use crate::files::Outcome;
use crate::job::{Job, UserAddr};
use music_abi::file::{FileError, Format};
use music_abi::resource::tape::{MAX_BLOCK, READ, WRITE};
use music_abi::{Ebcdic, Text};

/// OS fills a shorter block of format V to this length, lest it be taken for noise.
const SHORTEST_BLOCK: usize = 18;

impl Reel {
    fn with_block<R>(
        &mut self,
        job: &mut Job,
        length: usize,
        act: impl FnOnce(&mut Self, &mut Job, &mut [u8]) -> Outcome<R>,
    ) -> Outcome<R> {
        job.with_service(self.ulcb.offset(), length, |job, block| act(self, job, block))?
    }

    /// Reads the next block, or goes on to the next volume. Error 1 at the end of the file.
    fn refill(&mut self, job: &mut Job) -> Outcome {
        // One byte more than the longest shows a block that is too long.
        let length = self.with_block(job, MAX_BLOCK + 1, |reel, job, block| {
            let Some(length) = reel.command(job, READ, block)? else { return Ok(None) };
            let used = match reel.blocking.format {
                Format::F => {
                    Some(length).filter(|it| it.is_multiple_of(reel.blocking.record_size.into()))
                }
                Format::V => descriptor(&block[..length]).filter(|&used| {
                    used == length
                        || length == SHORTEST_BLOCK && (DESCRIPTOR..length).contains(&used)
                }),
                _ => Some(length),
            };
            used.filter(|&used| used <= MAX_BLOCK)
                .map(Some)
                .ok_or_else(|| reel.fail(FileError::TAPE_BLOCK))
        })?;
        let Some(length) = length else { return self.pass_mark(job) };
        self.blocks += 1;
        (self.at, self.filled) =
            (if self.blocking.format == Format::V { DESCRIPTOR } else { 0 }, length);
        Ok(())
    }

    /// Gives the program as much of the next record as it has `room` for, and returns the record's
    /// length. After the tape mark of an unlabelled file comes the next file.
    pub fn read(&mut self, job: &mut Job, to: UserAddr, room: usize, fill: bool) -> Outcome<usize> {
        match self.state {
            State::Rewound => self.position(job, false)?,
            State::Reading => {}
            State::Writing { .. } => return Err(FileError::WRITE_THEN_READ.into()),
            State::Ended => return Err(FileError::END_OF_FILE.into()),
            State::Failed(error) => return Err(error.into()),
        }
        self.state = State::Reading;
        while self.at == self.filled {
            self.refill(job)?;
        }
        let length = self.with_block(job, self.filled, |reel, job, block| {
            let rest = &block[reel.at..];
            let span = match reel.blocking.format {
                Format::F => Some(0..reel.blocking.record_size.into()),
                Format::V => descriptor(rest).map(|length| DESCRIPTOR..length),
                _ => Some(0..rest.len()),
            };
            let found = span.and_then(|span| Some((span.end, rest.get(span)?)));
            let (taken, record) = found.ok_or_else(|| reel.fail(FileError::TAPE_BLOCK))?;
            reel.at += taken;
            job.store_bytes(to, &record[..record.len().min(room)])?;
            Ok(record.len())
        })?;
        for at in (length..room).step_by(80).filter(|_| fill) {
            job.store(to.offset(at as u32), &Text::<80>::BLANK.0[..80.min(room - at)])?;
        }
        Ok(length)
    }

    pub(super) fn start_writing(&mut self, job: &mut Job) -> Outcome {
        match self.state {
            _ if !self.wanted.has_ring => return Err(FileError::NOT_ALLOWED.into()),
            State::Failed(error) => return Err(error.into()),
            State::Writing { .. } => {}
            State::Rewound => self.position(job, true)?,
            State::Reading if !self.wanted.is_labelled && self.at == self.filled => self.filled = 0,
            State::Reading | State::Ended => return Err(FileError::WRITE_RULE.into()),
        }
        (self.state, self.at) = (State::Writing { marked: false }, 0);
        Ok(())
    }

    pub(super) fn flush(&mut self, job: &mut Job) -> Outcome {
        let length = core::mem::take(&mut self.filled);
        if length == 0 {
            return Ok(());
        } else if self.is_past_reflector {
            self.write_on_next_volume(job)?;
        }
        self.blocks += 1;
        self.with_block(job, length, |reel, job, block| {
            if reel.blocking.format == Format::V {
                set_descriptor(block);
            }
            reel.is_past_reflector = reel.command(job, WRITE, block)?.is_none();
            Ok(())
        })
    }

    /// Adds a record. One of format F is filled with blanks.
    pub fn write(&mut self, job: &mut Job, from: UserAddr, length: usize) -> Outcome {
        let Blocking { format, record_size, block_size } = self.blocking;
        let (prefix, least, most) = match format {
            Format::F => (0, record_size.into(), record_size.into()),
            Format::V => (DESCRIPTOR, 0, usize::from(record_size)),
            _ => (0, 0, usize::from(block_size)),
        };
        let size = least.max(prefix + length);
        if !(1..=most).contains(&size) {
            return Err(FileError::LENGTH.into());
        }
        self.start_writing(job)?;
        if self.filled + size > block_size.into() {
            self.flush(job)?;
        }
        let start = self.filled.max(prefix);
        self.with_block(job, start + size, |_, job, block| {
            let record = &mut block[start..];
            record[prefix + length..].fill(Ebcdic::BLANK.0);
            if format == Format::V {
                set_descriptor(record);
            }
            Ok(job.fetch_bytes(from, &mut record[prefix..][..length])?)
        })?;
        self.filled = start + size;
        if format == Format::U { self.flush(job) } else { Ok(()) }
    }
}

/// The length that a block or record of format V gives itself, unless it is a segment of one.
fn descriptor(bytes: &[u8]) -> Option<usize> {
    let &[high, low, 0, _] = bytes.first_chunk()? else { return None };
    Some(u16::from_be_bytes([high, low]).into())
}

fn set_descriptor(bytes: &mut [u8]) {
    let word = (bytes.len() as u32) << 16;
    bytes[..DESCRIPTOR].copy_from_slice(&word.to_be_bytes());
}
