//! FIOCS: a tape that `/FILE` defines, with its blocking, labels and file number.
//!
//! The tape is mounted when the job starts, and positioned at its first read or write. The block
//! being filled or emptied is in the ULCB. A job that fails writes no closing tape marks, so
//! that whoever reads its tape is told that it is incomplete.

use super::labels::{Blocking, Label};
use super::units::{Ulcb, Use};
use super::{Failure, OpenFiles, Outcome, siocs};
use crate::arch::channel::DeviceAddr;
use crate::io::{mounts, tape};
use crate::job::{Job, UserAddr};
use music_abi::file::request::Unit;
use music_abi::file::{Attributes, FileError, Format};
use music_abi::resource::TapeInfo;
use music_abi::resource::tape::{FORWARD_FILE, MAX_BLOCK, READ, REWIND, UNLOAD, WRITE, WRITE_MARK};
use music_abi::{Ebcdic, Text};
use zerocopy::IntoBytes;

/// The length of the word that starts each block, and each record, of format V.
const DESCRIPTOR: usize = 4;
const USUAL_BLOCK: u16 = 4000;

/// What `/FILE` says of a tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wanted {
    pub volume: Text<6>,
    pub name: Text<17>,
    pub file: u16,
    pub format: Option<Format>,
    pub record_size: Option<u16>,
    pub block_size: Option<u16>,
    pub is_labelled: bool,
    pub has_ring: bool,
}

impl Default for Wanted {
    fn default() -> Self {
        let (volume, name, format, record_size, block_size) = Default::default();
        Self {
            volume,
            name,
            file: 1,
            format,
            record_size,
            block_size,
            is_labelled: false,
            has_ring: true,
        }
    }
}

impl Wanted {
    /// With the rest from a label, or else from the defaults. `None` if a record does not fit a block.
    fn blocking(&self, label: Option<Blocking>) -> Option<Blocking> {
        let format = self.format.or(label.map(|it| it.format)).unwrap_or(Format::F);
        let (overhead, usual) =
            if format == Format::V { (DESCRIPTOR as u16, 1028) } else { (0, 80) };
        let record_size = self.record_size.or(label.map(|it| it.record_size)).unwrap_or(usual);
        let usual = if format == Format::U { MAX_BLOCK as u16 } else { USUAL_BLOCK };
        let block_size = self.block_size.or(label.map(|it| it.block_size));
        let block_size = block_size.unwrap_or(usual.max(record_size.saturating_add(overhead)));
        let block_size = match format {
            Format::F => block_size - block_size.checked_rem(record_size)?,
            _ => block_size,
        };
        let fits = format == Format::U || record_size <= block_size.checked_sub(overhead)?;
        (fits && usize::from(block_size) <= MAX_BLOCK).then_some(Blocking {
            format,
            record_size,
            block_size,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// It has yet to be positioned.
    Rewound,
    Reading,
    /// `marked` if the last thing written was a tape mark.
    Writing {
        marked: bool,
    },
    /// A labelled data set has been read to its end, or any has been closed after writing.
    Ended,
    Failed(FileError),
}

/// A tape that is mounted for the job.
#[derive(Clone, Copy)]
pub struct Reel {
    wanted: Wanted,
    blocking: Blocking,
    drive: DeviceAddr,
    ulcb: Ulcb,
    state: State,
    /// The bytes of the block that have been read, and that it has.
    at: usize,
    filled: usize,
    blocks: u32,
}

/// Has the tape mounted, and gives its unit.
#[inline(never)]
pub fn open(job: &mut Job, files: &mut OpenFiles, wanted: &Wanted) -> Outcome<Unit> {
    let Some(blocking) = wanted.blocking(None) else {
        return Err(siocs::refuse(
            job,
            format_args!("Tape {}: a record must fit in a block", wanted.volume),
        ));
    };
    let at = files.tapes.iter().position(Option::is_none).ok_or(FileError::TOO_MANY_OPEN)?;
    let ulcb = files.vacant()?;
    let drive = mounts::mount(job, wanted.volume, wanted.has_ring)?;
    files.set_use(ulcb, Use::Tape);
    let (wanted, state) = (*wanted, State::Rewound);
    files.tapes[at] =
        Some(Reel { wanted, blocking, drive, ulcb, state, at: 0, filled: 0, blocks: 0 });
    Ok(Unit(at as u8 + 1))
}

/// Finishes and unloads the job's tapes. Returns false, having told the user, if one is incomplete.
pub fn close_all(job: &mut Job, files: &mut OpenFiles, failed: bool) -> bool {
    let mut all_kept = true;
    for mut reel in files.tapes.iter_mut().filter_map(Option::take) {
        if let Err(Failure::Code(error)) = if failed { Ok(()) } else { reel.finish(job) } {
            all_kept = false;
            // The terminal may be gone.
            let _ = job.say(format_args!("*Tape {} is incomplete: {error}", reel.wanted.volume));
        }
        // The next request unloads the drive in any case.
        let _ = tape::command(job, reel.drive, UNLOAD, &mut [0]);
    }
    all_kept
}

impl Reel {
    pub fn info(&self) -> TapeInfo {
        let Wanted { volume, is_labelled, .. } = self.wanted;
        let block_size = u32::from(self.blocking.block_size).into();
        TapeInfo { volume, block_size, is_labelled: is_labelled.into(), spare: [0; _] }
    }

    pub fn attributes(&self) -> Attributes {
        let Blocking { format, record_size, .. } = self.blocking;
        Attributes::new(
            format,
            if format == Format::V {
                record_size.saturating_sub(DESCRIPTOR as u16)
            } else {
                record_size
            },
        )
    }

    /// Gives the drive a command. `None` at a tape mark.
    fn command(&mut self, job: &mut Job, command: u8, bytes: &mut [u8]) -> Outcome<Option<usize>> {
        let error = match tape::command(job, self.drive, command, bytes) {
            Some(ending) if !ending.exception || command == WRITE_MARK => {
                return Ok(Some(bytes.len().saturating_sub(ending.residual.into())));
            }
            Some(_) if command != WRITE => return Ok(None),
            Some(_) => FileError::TAPE_FULL,
            None => FileError::TAPE,
        };
        Err(self.fail(error))
    }

    fn fail(&mut self, error: FileError) -> Failure {
        self.state = State::Failed(error);
        error.into()
    }

    fn mark(&mut self, job: &mut Job) -> Outcome {
        self.command(job, WRITE_MARK, &mut [0]).map(drop)
    }

    fn skip_files(&mut self, job: &mut Job, count: u16) -> Outcome {
        (0..count).try_for_each(|_| self.command(job, FORWARD_FILE, &mut [0]).map(drop))
    }

    fn read_label(&mut self, job: &mut Job) -> Outcome<Option<Label>> {
        let mut label = Label(Text::BLANK);
        Ok(self.command(job, READ, label.0.as_mut_bytes())?.map(|_| label))
    }

    fn expect(&mut self, job: &mut Job, is_right: impl Fn(&Label) -> bool) -> Outcome {
        let label = self.read_label(job)?;
        label.filter(is_right).map(drop).ok_or_else(|| self.fail(FileError::TAPE_LABEL))
    }

    fn write_labels(&mut self, job: &mut Job, kind: &str) -> Outcome {
        let Wanted { name, volume, file, .. } = self.wanted;
        let first = Label::first(kind, name, (volume, file), job.now(), self.blocks);
        for mut label in [first, Label::second(kind, self.blocking)] {
            self.command(job, WRITE, label.0.as_mut_bytes())?;
        }
        self.mark(job)
    }

    /// Moves from the load point to the start of the data.
    fn position(&mut self, job: &mut Job, writing: bool) -> Outcome {
        let Wanted { volume, name, file, is_labelled, .. } = self.wanted;
        self.blocks = 0;
        if !is_labelled {
            return self.skip_files(job, file - 1);
        } else if writing && file == 1 {
            self.command(job, WRITE, Label::volume(volume).0.as_mut_bytes())?;
        } else {
            self.expect(job, |label| label.is("VOL1") && label.name() == volume)?;
            self.skip_files(job, 3 * (file - 1))?;
        }
        if writing {
            return self.write_labels(job, "HDR");
        }
        self.expect(job, |label| label.is("HDR1") && (name.is_blank() || label.name() == name))?;
        if let Some(second) = self.read_label(job)? {
            let described = second.blocking().filter(|_| second.is("HDR2"));
            self.blocking =
                self.wanted.blocking(described).ok_or_else(|| self.fail(FileError::TAPE_BLOCK))?;
            self.skip_files(job, 1)?;
        }
        Ok(())
    }

    fn with_block<R>(
        &mut self,
        job: &mut Job,
        length: usize,
        act: impl FnOnce(&mut Self, &mut Job, &mut [u8]) -> Outcome<R>,
    ) -> Outcome<R> {
        job.with_service(self.ulcb.offset(), length, |job, block| act(self, job, block))?
    }

    /// Reads the next block that has a record. Error 1 at a tape mark.
    fn refill(&mut self, job: &mut Job) -> Outcome {
        // One byte more than the longest shows a block that is too long.
        let length = self.with_block(job, MAX_BLOCK + 1, |reel, job, block| {
            let Some(length) = reel.command(job, READ, block)? else { return Ok(None) };
            let is_whole = match reel.blocking.format {
                Format::F => length.is_multiple_of(reel.blocking.record_size.into()),
                Format::V => length >= DESCRIPTOR && descriptor(block) == Some(length),
                _ => true,
            };
            let is_sound = is_whole && length <= MAX_BLOCK;
            if is_sound { Ok(Some(length)) } else { Err(reel.fail(FileError::TAPE_BLOCK)) }
        })?;
        let Some(length) = length else {
            if self.wanted.is_labelled {
                let blocks = self.blocks;
                self.expect(job, |label| label.is("EOF1") && label.counts(blocks))?;
                self.state = State::Ended;
            }
            return Err(FileError::END_OF_FILE.into());
        };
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

    fn start_writing(&mut self, job: &mut Job) -> Outcome {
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

    fn flush(&mut self, job: &mut Job) -> Outcome {
        let length = core::mem::take(&mut self.filled);
        if length == 0 {
            return Ok(());
        }
        self.blocks += 1;
        self.with_block(job, length, |reel, job, block| {
            if reel.blocking.format == Format::V {
                set_descriptor(block);
            }
            reel.command(job, WRITE, block).map(drop)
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

    /// Ends a file. On an unlabelled tape the next may follow.
    pub fn write_mark(&mut self, job: &mut Job) -> Outcome {
        self.start_writing(job)?;
        self.flush(job)?;
        self.mark(job)?;
        if self.wanted.is_labelled {
            self.write_labels(job, "EOF")?;
        }
        self.state = State::Writing { marked: true };
        if self.wanted.is_labelled { self.finish(job) } else { Ok(()) }
    }

    /// Ends what has been written, with two tape marks. Without blocking or labels, marks are
    /// the program's business unless it has written one last.
    pub fn finish(&mut self, job: &mut Job) -> Outcome {
        let is_raw = self.blocking.format == Format::U && !self.wanted.is_labelled;
        if self.state == (State::Writing { marked: false }) && !is_raw {
            self.write_mark(job)?;
        }
        if self.state == (State::Writing { marked: true }) {
            self.mark(job)?;
            self.state = State::Ended;
        }
        Ok(())
    }

    /// Goes back to the file that `/FILE` named.
    pub fn rewind(&mut self, job: &mut Job) -> Outcome {
        self.finish(job)?;
        self.command(job, REWIND, &mut [0])?;
        (self.state, self.at, self.filled) = (State::Rewound, 0, 0);
        Ok(())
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
