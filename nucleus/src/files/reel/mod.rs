//! FIOCS: a tape that `/FILE` defines, with its blocking, labels and file number.
//!
//! The tape is mounted when the job starts, and positioned at its first read or write. A job that
//! fails writes no closing tape marks, so that whoever reads its tape is told that it is incomplete.

mod labels;
mod records;
mod volumes;
mod wanted;

pub use wanted::Wanted;

use super::ulcb::Ulcb;
use super::{Failure, Outcome, refuse};
use crate::arch::channel::DeviceAddr;
use crate::files::{mounts, tape};
use crate::job::Job;
use music_abi::Text;
use music_abi::file::{Attributes, FileError, Format};
use music_abi::resource::TapeInfo;
use music_abi::resource::tape::{REWIND, UNLOAD, WRITE_MARK};
use wanted::Blocking;

/// The length of the word that starts each block, and each record, of format V.
const DESCRIPTOR: usize = 4;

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
    /// Which of the file's volumes is on the drive, from 0, and the file's blocks on it so far.
    part: usize,
    blocks: u32,
    /// The volume has no room for another block.
    is_past_reflector: bool,
}

impl Reel {
    /// Has the tape mounted. Its blocks are to pass through `ulcb`.
    pub fn mount(job: &mut Job, wanted: &Wanted, ulcb: Ulcb) -> Outcome<Self> {
        let volume = wanted.volumes[0];
        let Some(blocking) = wanted.blocking(None) else {
            return Err(refuse(job, format_args!("Tape {volume}: a record must fit in a block")));
        };
        Ok(Self {
            wanted: *wanted,
            blocking,
            drive: mounts::mount(job, volume, wanted.has_ring)?,
            ulcb,
            state: State::Rewound,
            at: 0,
            filled: 0,
            part: 0,
            blocks: 0,
            is_past_reflector: false,
        })
    }

    /// Finishes it, unless the job has failed, and unloads it. Returns false, having told the
    /// user, if it is incomplete.
    pub fn unload(mut self, job: &mut Job, failed: bool) -> bool {
        let finished = if failed { Ok(()) } else { self.finish(job) };
        if let Err(Failure::Code(error)) = finished {
            // The terminal may be gone.
            let _ = job.say(format_args!("*Tape {} is incomplete: {error}", self.volume()));
        }
        // The next request unloads the drive in any case.
        let _ = tape::command(job, self.drive, UNLOAD, &mut [0]);
        finished.is_ok()
    }

    pub fn info(&self) -> TapeInfo {
        let Wanted { volumes: [volume, ..], is_labelled, .. } = self.wanted;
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

    /// The volume that is on the drive.
    fn volume(&self) -> Text<6> {
        self.wanted.volumes[self.part]
    }

    /// Gives the drive a command. `None` at a tape mark or, if it has written, past the reflector.
    fn command(&mut self, job: &mut Job, command: u8, bytes: &mut [u8]) -> Outcome<Option<usize>> {
        let ending = tape::command(job, self.drive, command, bytes);
        let ending = ending.ok_or_else(|| self.fail(FileError::TAPE))?;
        Ok((!ending.exception).then(|| bytes.len().saturating_sub(ending.residual.into())))
    }

    fn fail(&mut self, error: FileError) -> Failure {
        self.state = State::Failed(error);
        error.into()
    }

    fn mark(&mut self, job: &mut Job) -> Outcome {
        self.command(job, WRITE_MARK, &mut [0]).map(drop)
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
        match self.part {
            0 => self.command(job, REWIND, &mut [0]).map(drop)?,
            _ => self.change_volume(job, 0)?,
        }
        (self.state, self.at, self.filled) = (State::Rewound, 0, 0);
        Ok(())
    }
}
