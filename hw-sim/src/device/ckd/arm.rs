//! Where the selected head is: on which track, and after which field of which record.

use std::ops::Range;

use super::check::Check;
use super::volume::Volume;
use crate::device::power::Power;

pub(super) const HOME_ADDRESS: usize = 5;
pub(super) const COUNT: usize = 8;
pub(super) const END_OF_TRACK: [u8; COUNT] = [0xFF; COUNT];
/// The image marks a record that goes on to the next track by this bit of its count.
pub(super) const OVERFLOW: u8 = 0x80;

/// The last field to have passed the head.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Passed {
    HomeAddress,
    Count,
    Key,
    Data,
}

/// One record's place in the track.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    start: usize,
    pub(super) count: [u8; COUNT],
    pub(super) overflows: bool,
}

impl Record {
    pub(super) fn at(start: usize, mut count: [u8; COUNT]) -> Self {
        let overflows = count[0] & OVERFLOW != 0;
        count[0] &= !OVERFLOW;
        Self { start, count, overflows }
    }

    pub(super) fn number(&self) -> u8 {
        self.count[4]
    }

    pub(super) fn key(&self) -> Range<usize> {
        let start = self.start + COUNT;
        start..start + usize::from(self.count[5])
    }

    pub(super) fn data(&self) -> Range<usize> {
        let start = self.key().end;
        start..start + usize::from(u16::from_be_bytes([self.count[6], self.count[7]]))
    }

    pub(super) fn key_and_data(&self) -> Range<usize> {
        self.key().start..self.data().end
    }
}

pub(super) struct Arm {
    pub(super) volume: Volume,
    pub(super) cylinder: u16,
    pub(super) head: u16,
    /// The track under the head, or nothing if it has not been read.
    pub(super) track: Vec<u8>,
    pub(super) passed: Passed,
    /// The record that `passed` speaks of.
    pub(super) record: Record,
    /// Bytes read from the image since the channel was last charged for them.
    pub(super) effort: usize,
    /// The image has writes that the host may not yet have on disk.
    pub(super) has_written: bool,
}

impl Arm {
    pub(super) fn new(volume: Volume) -> Self {
        let (track, passed, record) = (Vec::new(), Passed::HomeAddress, Record::default());
        Self { volume, cylinder: 0, head: 0, track, passed, record, effort: 0, has_written: false }
    }

    pub(super) fn seek(&mut self, cylinder: u16, head: u16) -> Result<(), Check> {
        if (cylinder, head) != (self.cylinder, self.head) || self.track.is_empty() {
            self.track = self.volume.read_track(cylinder, head)?;
            (self.cylinder, self.head) = (cylinder, head);
            self.effort += self.track.len();
        }
        (self.passed, self.record) = (Passed::HomeAddress, Record::default());
        Ok(())
    }

    /// Waits for the index point and the home address.
    pub(super) fn index(&mut self) -> Result<(), Check> {
        self.seek(self.cylinder, self.head)
    }

    /// Where the next record starts.
    pub(super) fn next_start(&self) -> usize {
        if self.passed == Passed::HomeAddress { HOME_ADDRESS } else { self.record.data().end }
    }

    /// Passes the next count field, and says whether the track had one.
    pub(super) fn pass_count(&mut self) -> Result<bool, Check> {
        if self.track.is_empty() {
            self.index()?;
        }
        let start = self.next_start();
        let count = self.track.get(start..).and_then(|rest| rest.first_chunk());
        if count == Some(&END_OF_TRACK) {
            return Ok(false);
        }
        let record = count.map(|&count| Record::at(start, count));
        let Some(record) = record.filter(|record| self.has_room_after(record)) else {
            let offset = self.volume.offset(self.cylinder, self.head) + start as u64;
            return Err(self
                .volume
                .image
                .damaged(offset, "a record runs past the end of its track")
                .into());
        };
        (self.passed, self.record) = (Passed::Count, record);
        self.effort += COUNT;
        Ok(true)
    }

    /// Whether the end-of-track marker fits after a record.
    pub(super) fn has_room_after(&self, record: &Record) -> bool {
        record.data().end + COUNT < self.track.len()
    }

    /// Writes over part of the track, in the image too.
    pub(super) fn write(
        &mut self,
        start: usize,
        bytes: &[u8],
        power: &mut Power,
    ) -> Result<(), Check> {
        if !self.volume.image.is_writable() {
            return Err(Check::WriteInhibited);
        }
        let offset = self.volume.offset(self.cylinder, self.head) + start as u64;
        self.volume.image.write(offset, &bytes[..power.admit(bytes.len())])?;
        self.track[start..][..bytes.len()].copy_from_slice(bytes);
        self.effort += bytes.len();
        self.has_written = true;
        Ok(())
    }
}
