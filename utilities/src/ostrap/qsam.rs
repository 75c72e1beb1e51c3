//! QSAM. A DCB whose ddname has no `/FILE` reads the program's data, or prints.

use super::{Program, Step, abend};
use music_abi::Ebcdic;
use music_abi::ebcdic::trim_end;
use music_abi::file::request::Open as How;
use music_abi::file::{Attributes, FileError};
use music_rt::files::{self, File};
use music_rt::prelude::*;
use zerocopy::IntoBytes;

/// Offsets in a DCB.
const EODAD: u32 = 33;
const RECFM: u32 = 36;
const DDNAME: u32 = 40;
const OFLGS: u32 = 48;
const MACRF: u32 = 50;
const BLKSIZE: u32 = 62;
const LRECL: u32 = 82;
const LOCATE: u32 = 0x48;
/// The length of a variable record's descriptor.
const DESCRIPTOR: usize = 4;

/// A DCB that is open.
pub struct Open {
    file: Option<File>,
    is_output: bool,
    is_variable: bool,
    has_control: bool,
    length: usize,
    /// In locate mode, the record's place, and whether one there has yet to be written.
    buffer: Option<u32>,
    is_pending: bool,
}

impl Program {
    pub(super) fn open(&mut self, dcb: u32, is_output: bool) -> Step {
        let (name, format) = (self.text(dcb + DDNAME, 8)?, self.number(dcb + RECFM, 1)?);
        let how = How::DDNAME | How::OKOLD | if is_output { How::WROK } else { How::RDOK };
        let file = match File::with_options(&name, how, &Attributes::TEXT) {
            Err(error) if error.code() == FileError::NO_DDNAME => None,
            opened => Some(opened.or_else(|why| abend("S013", why))?),
        };
        let own = file.as_ref().map_or(0, |file| file.attributes().record_size.get().into());
        let lengths = [self.number(dcb + LRECL, 2)?, self.number(dcb + BLKSIZE, 2)?, own];
        let length = lengths.into_iter().find(|&length| length != 0).unwrap_or(if is_output {
            133
        } else {
            80
        });
        self.write(dcb + LRECL, &(length as u16).to_be_bytes())?;
        self.write(dcb + OFLGS, &[0x12])?;
        let buffer = (self.number(dcb + MACRF, 1)? == LOCATE)
            .then(|| self.place(&vec![Ebcdic::BLANK.0; length as usize]))
            .transpose()?;
        let (is_variable, has_control) = (format & 0xC0 == 0x40, format & 4 != 0);
        self.files.insert(
            dcb,
            Open {
                file,
                is_output,
                is_variable,
                has_control,
                length: length as usize,
                buffer,
                is_pending: false,
            },
        );
        Ok(())
    }

    /// Lends out a DCB's state, if it is open in this direction.
    fn with(
        &mut self,
        dcb: u32,
        is_output: bool,
        act: impl FnOnce(&mut Self, &mut Open) -> Step,
    ) -> Step {
        let Some(mut open) = self.files.remove(&dcb).filter(|open| open.is_output == is_output)
        else {
            return abend(
                "S001",
                format_args!(
                    "the DCB is not open for {}",
                    if is_output { "OUTPUT" } else { "INPUT" }
                ),
            );
        };
        let outcome = act(self, &mut open);
        self.files.insert(dcb, open);
        outcome
    }

    pub(super) fn get(&mut self, dcb: u32, area: u32) -> Step {
        self.with(dcb, false, |this, open| {
            let record = match &mut open.file {
                Some(file) => file
                    .read_record()
                    .or_else(|why| abend("S001", why))?
                    .map(|record| trim_end(record).to_vec()),
                None => this.next_card(),
            };
            let Some(mut record) = record else {
                let routine = this.number(dcb + EODAD, 3)?;
                (this.cpu.registers[14], this.cpu.address) = (this.cpu.address, routine);
                return if routine == 0 {
                    abend("S337", "GET has reached the end, and the DCB has no EODAD")
                } else {
                    Ok(())
                };
            };
            if open.is_variable {
                let descriptor = (((record.len() + DESCRIPTOR) as u32) << 16).to_be_bytes();
                record.splice(..0, descriptor.map(Ebcdic));
            }
            if record.len() > open.length {
                return abend(
                    "S002",
                    format_args!("a record of {} bytes is longer than LRECL", record.len()),
                );
            } else if !open.is_variable {
                record.resize(open.length, Ebcdic::BLANK);
            }
            this.cpu.registers[1] = open.buffer.unwrap_or(area);
            this.write(this.cpu.registers[1], record.as_bytes())
        })
    }

    fn emit(&self, open: &mut Open, area: u32) -> Step {
        let (start, end) = if open.is_variable {
            (DESCRIPTOR, self.number(area, 2)? as usize)
        } else {
            (0, open.length)
        };
        let Some(length) = end.checked_sub(start).filter(|_| end <= open.length) else {
            return abend("S002", "a record's length is wrong");
        };
        let record = self.read(area + start as u32, length)?;
        match &mut open.file {
            Some(file) => file
                .write_record(trim_end(Ebcdic::slice(&record)))
                .or_else(|why| abend("S001", why))?,
            None => self.print(&record, open.has_control),
        }
        Ok(())
    }

    pub(super) fn put(&mut self, dcb: u32, area: u32) -> Step {
        self.with(dcb, true, |this, open| {
            let Some(buffer) = open.buffer else { return this.emit(open, area) };
            this.cpu.registers[1] = buffer;
            if core::mem::replace(&mut open.is_pending, true) {
                this.emit(open, buffer)
            } else {
                Ok(())
            }
        })
    }

    pub(super) fn close(&mut self, dcb: u32) -> Step {
        let Some(mut open) = self.files.remove(&dcb) else { return Ok(()) };
        open.buffer
            .filter(|_| open.is_pending)
            .map_or(Ok(()), |buffer| self.emit(&mut open, buffer))?;
        open.buffer.and_then(|buffer| self.storage.remove(&buffer));
        open.file.map_or(Ok(()), File::close).or_else(|why: files::Error| abend("S214", why))?;
        self.write(dcb + OFLGS, &[0x02])
    }

    pub(super) fn close_all(&mut self) -> Result<(), &'static str> {
        while let Some(&dcb) = self.files.keys().next() {
            self.close(dcb)
                .inspect_err(|end| self.explain(end))
                .or(Err("A file could not be closed"))?;
        }
        Ok(())
    }
}
