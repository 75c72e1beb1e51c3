//! An open file's ULCB, its User Library Control Block.
//!
//! It is in the job's service area, paged like the rest of the region, and pinned only during a request.

use super::Outcome;
use crate::job::Job;
use crate::job::area::{self, ULCB_BYTES, ULCBS};
use music_abi::file::request::Unit;
use music_abi::file::{FileError, FileName};
use savelib::{File, Library};
use zerocopy::FromBytes;

pub const FIRST_FILE_UNIT: u8 = 16;
const _: () = assert!(size_of::<File>() + size_of::<FileName>() <= ULCB_BYTES);

/// One of a job's ULCBs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ulcb(pub(super) u8);

impl Ulcb {
    /// A batch job's deck.
    pub const DECK: Self = Self(ULCBS as u8);
    /// Its output.
    pub const OUTPUT: Self = Self(ULCBS as u8 + 1);

    pub fn unit(self) -> Unit {
        Unit(FIRST_FILE_UNIT + self.0)
    }

    pub fn offset(self) -> usize {
        area::FILES + usize::from(self.0) * ULCB_BYTES
    }

    pub fn with<R>(
        self,
        job: &mut Job,
        act: impl FnOnce(&mut Job, &mut File) -> Result<R, FileError>,
    ) -> Outcome<R> {
        Ok(job.with_service(self.offset(), size_of::<File>(), |job, bytes| {
            act(job, File::mut_from_bytes(bytes).map_err(|_| FileError::LOGIC)?)
        })??)
    }

    pub fn with_library<R>(
        self,
        job: &mut Job,
        act: impl FnOnce(&mut Job, &mut Library, &mut File) -> Result<R, FileError>,
    ) -> Outcome<R> {
        job.with_library(|job, library| self.with(job, |job, file| act(job, library, file)))
    }

    /// Lends the name that a file which replaces another is to get.
    pub fn with_new_name<R>(
        self,
        job: &mut Job,
        act: impl FnOnce(&mut FileName) -> R,
    ) -> Outcome<R> {
        let offset = self.offset() + size_of::<File>();
        Ok(job.with_service(offset, size_of::<FileName>(), |_, bytes| {
            FileName::mut_from_bytes(bytes).map(act).map_err(|_| FileError::LOGIC)
        })??)
    }
}
