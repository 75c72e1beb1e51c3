//! A file that holds a load module or a library of them, read as one run of bytes.

use super::ulcb::Ulcb;
use super::units::{Use, with_record};
use super::{Failure, OpenFiles, Outcome};
use crate::job::Job;
use crate::job::area::RECORD_BYTES;
use music_abi::disk::BLOCK_BYTES;
use music_abi::file::{Attributes, FileError, Format};
use music_abi::module::{MAGIC, library};
use music_abi::{Ebcdic, Text};
use savelib::{Caller, Closing};
use zerocopy::{FromBytes, IntoBytes};

/// Whether a record is the first of a load module or of a load library.
pub fn starts_with(record: &[Ebcdic]) -> bool {
    // After either mark comes a version, whose first byte is no character.
    let marks: [&[u8]; 2] = [&MAGIC, library::MODULES.as_bytes()];
    record.get(8) == Some(&Ebcdic(0)) && marks.contains(&record[..8].as_bytes())
}

/// An open file, which can only be read onwards.
pub struct ModuleFile {
    ulcb: Ulcb,
    /// Where in the file the record starts and ends that is in the record area.
    start: u32,
    end: u32,
}

impl ModuleFile {
    pub(super) fn new(ulcb: Ulcb) -> Self {
        Self { ulcb, start: 0, end: 0 }
    }

    /// The site's load library, if it has one. It is opened with the system's rights.
    #[inline(never)]
    pub fn of_site(job: &mut Job, files: &mut OpenFiles) -> Outcome<Option<Self>> {
        let mut caller = Caller::system(job.now());
        caller.holder = super::units::holder(job);
        let name = caller.resolve(&const { Text::<12>::of(library::SITE_FILE) }.0)?;
        match files.open(job, &caller, &name, &Attributes::TEXT, Use::Input) {
            Err(Failure::Code(FileError::NOT_FOUND)) => Ok(None),
            opened => Ok(Some(Self::new(opened?))),
        }
    }

    /// Gives `take` the file's bytes from one offset to another, piece by piece, each with its own
    /// offset. Error 1 if they are not all there, or have been passed.
    #[inline(never)]
    pub fn read(
        &mut self,
        job: &mut Job,
        mut next: u32,
        end: u32,
        take: &mut dyn FnMut(&mut Job, u32, &[u8]) -> Outcome,
    ) -> Outcome {
        const BLOCK: u32 = BLOCK_BYTES as u32;
        with_record(job, RECORD_BYTES, |job, record| {
            while next < end {
                if next < self.start {
                    return Err(FileError::END_OF_FILE.into());
                } else if next < self.end {
                    let last = end.min(self.end);
                    let piece = (next - self.start) as usize..(last - self.start) as usize;
                    take(job, next, &record[piece])?;
                    next = last;
                    continue;
                }
                job.take_turn();
                job.check_cancel()?;
                self.start = self.end;
                let length = self.ulcb.with(job, |job, file| {
                    let Attributes { format, record_size, .. } = file.header().attributes();
                    if (format, u32::from(record_size.get())) == (Format::F, BLOCK) {
                        let blocks = (next - self.start) / BLOCK;
                        let here = file.read(job, record)?;
                        if blocks == 0 {
                            return Ok(here.length);
                        }
                        self.start += blocks * BLOCK;
                        file.seek(here.address.saturating_add(blocks * BLOCK), true)?;
                    }
                    Ok(file.read(job, record)?.length)
                })?;
                self.end = self.start.saturating_add(length.min(RECORD_BYTES) as u32);
            }
            Ok(())
        })
    }

    /// Fills `into` from an offset.
    pub fn fetch<T: FromBytes + IntoBytes + ?Sized>(
        &mut self,
        job: &mut Job,
        offset: u32,
        into: &mut T,
    ) -> Outcome {
        let bytes = into.as_mut_bytes();
        self.read(job, offset, offset.saturating_add(bytes.len() as u32), &mut |_, at, piece| {
            bytes[(at - offset) as usize..][..piece.len()].copy_from_slice(piece);
            Ok(())
        })
    }

    /// Closes it, so that it is not held while its program runs.
    pub fn close(self, job: &mut Job, files: &mut OpenFiles) -> Outcome {
        let caller = files.caller(job, false);
        files.commit(job, &caller, self.ulcb, Use::Input, Closing::default())
    }
}

impl OpenFiles {
    /// What `PDS(...)` has on the `/FILE` statement of this ddname.
    pub fn roots(&self, ddname: Text<8>) -> Option<Text<64>> {
        self.libraries.iter().find(|(name, _)| *name == ddname).map(|&(_, roots)| roots)
    }
}
