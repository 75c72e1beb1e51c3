//! QSAM: OPEN, CLOSE, GET and PUT.
//!
//! A ddname is looked for among the `/FILE` statements, and then among the DD statements that have
//! data, are DUMMY or name a temporary data set. Any other reads the program's data, or prints.

use super::lines::{ASA_CONTROL, MACHINE_CONTROL};
use super::temporary::Temporary;
use super::{ADDRESS, Answer, Card, Cards, DONE, Program, Services};
use crate::linkage::module::Scope;
use crate::ostrap::end::{Step, abend};
use crate::ostrap::jcl::Definition;
use core::fmt::Display;
use music_abi::Ebcdic;
use music_abi::ebcdic::trim_end;
use music_abi::file::request::Open as How;
use music_abi::file::{Attributes, FileError};
use music_rt::files::File;
use music_rt::prelude::*;
use zerocopy::IntoBytes;

/// Offsets in a DCB.
const DCBE: u32 = 0;
const EODAD: u32 = 32;
const RECFM: u32 = 36;
const DDNAME: u32 = 40;
/// A byte of flags; then before OPEN the kinds of macro, and after it the address of their routine.
const OFLGS: u32 = 48;
const SYNAD: u32 = 56;
const BLKSIZE: u32 = 62;
/// The area of a GET or a PUT that names none.
const RECORD: u32 = 76;
const LRECL: u32 = 82;
/// In its extension.
const DCBE_EODAD: u32 = 40;
const DCBE_SYNAD: u32 = 44;
/// In OFLGS.
const IS_OPEN: u32 = 0x12 << 24;
/// In the byte for GET's kind, or for PUT's.
const LOCATE: u8 = 0x08;
/// The lengths that records have if nothing says.
const CARD: u32 = 80;
const LINE: u32 = 133;
/// The length of a variable record's descriptor, which counts itself.
const DESCRIPTOR: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Fixed,
    Variable,
    /// Each record's length is in the DCB.
    Undefined,
}

enum Place {
    File(File),
    /// A DD statement's cards.
    Stream(Cards),
    Dummy,
    /// A temporary data set, and how many of its records have been read.
    Temporary(String, usize),
    /// The program's data, or its printed output.
    Usual,
}

/// A DCB that is open.
pub struct Open {
    place: Place,
    is_output: bool,
    format: Format,
    /// The bits of RECFM for carriage control.
    control: u8,
    /// That of a record, or of the longest.
    length: usize,
    /// Nothing has given that length.
    is_guessed: bool,
    /// In locate mode, the record's place, and whether one there has yet to be written.
    buffer: Option<u32>,
    is_pending: bool,
    /// The word at OFLGS before OPEN.
    closed: u32,
    /// R14 before the branch to EODAD, and after it.
    links: Option<[u32; 2]>,
}

impl Open {
    /// Writes a record that has no descriptor.
    fn write(&mut self, os: &mut Services, record: &[Ebcdic]) -> Result<(), String> {
        match &mut self.place {
            Place::File(file) => {
                let is_padded: bool =
                    self.format == Format::Fixed || file.attributes().format.is_fixed();
                let record: &[Ebcdic] = if is_padded { trim_end(record) } else { record };
                return file.write_record(record).map_err(|why| why.to_string());
            }
            Place::Usual => os.print_record(record.as_bytes(), self.control),
            Place::Temporary(name, _) => {
                let temporary: &mut Temporary = os.temporaries.entry(name.clone()).or_default();
                temporary.control = self.control;
                let is_padded: bool = self.format == Format::Fixed;
                return temporary.add(if is_padded { trim_end(record) } else { record });
            }
            Place::Stream(_) | Place::Dummy => {}
        }
        Ok(())
    }
}

impl Services {
    /// The temporary data set of a ddname, unless it is to be read and has not been written.
    fn temporary(&mut self, ddname: &str, is_output: bool, extends: bool) -> Option<Place> {
        let definition: &Definition = self.definitions.get(ddname)?;
        let name: String = definition.temporary.clone()?;
        if !is_output {
            self.temporaries.get_mut(&name)?.has_been_read = true;
        } else if !extends && !definition.extends || !self.temporaries.contains_key(&name) {
            self.temporaries.insert(name.clone(), Temporary::default());
        }
        Some(Place::Temporary(name, 0))
    }
}

impl Program {
    /// OPEN. Each word of its list has options and a DCB's address.
    pub(super) fn open_list(&mut self, list: u32) -> Step<Answer> {
        const INPUT: u32 = 0x0;
        /// Our own: OUTPUT if the DCB is only for PUT.
        const BY_MACRF: u32 = 0x8;
        const EXTEND: u32 = 0xE;
        const OUTPUT: u32 = 0xF;
        for word in self.list(list)? {
            match word >> 24 & 0xF {
                way @ (INPUT | EXTEND | OUTPUT) => {
                    self.open(word & ADDRESS, way != INPUT, way == EXTEND)?
                }
                BY_MACRF => {
                    let [get, put] = self.bytes((word & ADDRESS) + OFLGS + 2)?;
                    self.open(word & ADDRESS, get == 0 && put != 0, false)?
                }
                _ => return abend("S013", "OPEN takes INPUT, OUTPUT or EXTEND"),
            }
        }
        Ok(DONE)
    }

    pub(super) fn close_list(&mut self, list: u32) -> Step<Answer> {
        self.list(list)?.into_iter().try_for_each(|word| self.close(word & ADDRESS)).map(|()| DONE)
    }

    fn find_place(&mut self, name: &str, is_output: bool, extends: bool) -> Step<Place> {
        let way: How = match (is_output, extends) {
            (false, _) => How::RDOK,
            (true, false) => How::WROK,
            (true, true) => How::WROK | How::POSEND,
        };
        match File::with_options(name, How::DDNAME | How::OKOLD | way, &Attributes::TEXT) {
            Ok(mut file) => {
                // `/FILE` keeps it open for the whole job, at the place where it was left.
                if !self.os.opened.insert(name.into()) && !extends {
                    // The terminal and the reader just go on.
                    file.rewind().unwrap_or_default();
                }
                Ok(Place::File(file))
            }
            Err(error) if error.code() == FileError::NO_DDNAME => {
                Ok(match self.os.streams.get(name) {
                    Some(Some(cards)) if !is_output => Place::Stream(cards.clone()),
                    Some(None) => Place::Dummy,
                    _ => self.os.temporary(name, is_output, extends).unwrap_or(Place::Usual),
                })
            }
            Err(error) => abend("S013", error),
        }
    }

    pub(super) fn open(&mut self, dcb: u32, is_output: bool, extends: bool) -> Step {
        if self.os.files.contains_key(&dcb) {
            return Ok(());
        }
        let (name, [recfm]) = (self.text(dcb + DDNAME, 8)?, self.bytes(dcb + RECFM)?);
        if name.is_empty() || name.contains(char::is_control) {
            return abend("S013", format_args!("there is no DCB with a DDNAME at {dcb:06X}"));
        }
        let said: Definition = self.os.definitions.get(&name).cloned().unwrap_or_default();
        let recfm: u8 = if recfm == 0 { said.recfm } else { recfm };
        self.write(dcb + RECFM, &[recfm])?;
        let format: Format = [Format::Fixed, Format::Variable, Format::Fixed, Format::Undefined]
            [usize::from(recfm >> 6)];
        let place: Place = self.find_place(&name, is_output, extends)?;
        let own: u32 = match &place {
            Place::File(file) => file.attributes().record_size.get().into(),
            _ => 0,
        };
        let own: u32 =
            if own != 0 && format == Format::Variable { own + DESCRIPTOR as u32 } else { own };
        let (lrecl, blksize) = (self.number(dcb + LRECL, 2)?, self.number(dcb + BLKSIZE, 2)?);
        // A DD statement's block may hold many records, and a printer's holds one line.
        let line: u32 =
            Some(said.blksize.into()).filter(|&it| is_output && it <= LINE).unwrap_or(0);
        let lengths: [u32; 5] = [lrecl, said.lrecl.into(), blksize, line, own];
        let given: Option<u32> = lengths.into_iter().find(|&it| it != 0);
        let length: u32 = given.unwrap_or(if is_output { LINE } else { CARD });
        let closed: u32 = self.word(dcb + OFLGS)?;
        self.write(dcb + LRECL, &(length as u16).to_be_bytes())?;
        self.write_words(dcb + OFLGS, &[IS_OPEN | (self.exit + if is_output { 8 } else { 4 })])?;
        let [.., get, put] = closed.to_be_bytes();
        let kind: u8 = if is_output && put != 0 || get == 0 { put } else { get };
        let blanks = || vec![Ebcdic::BLANK.0; length as usize];
        let buffer: Option<u32> =
            (kind & LOCATE != 0).then(|| self.place(&blanks())).transpose()?;
        let open = Open {
            place,
            is_output,
            format,
            control: recfm & (ASA_CONTROL | MACHINE_CONTROL),
            length: length as usize,
            is_guessed: given.is_none(),
            buffer,
            is_pending: false,
            closed,
            links: None,
        };
        self.os.files.insert(dcb, open);
        Ok(())
    }

    /// Lends out a DCB's state, if it is open in this direction.
    fn with(
        &mut self,
        dcb: u32,
        is_output: bool,
        act: impl FnOnce(&mut Self, &mut Open) -> Step,
    ) -> Step<Answer> {
        let is_open: bool = self.os.files.get(&dcb).is_some_and(|it| it.is_output == is_output);
        let Some(mut open) = is_open.then(|| self.os.files.remove(&dcb)).flatten() else {
            let way: &str = if is_output { "OUTPUT" } else { "INPUT" };
            return abend("S001", format_args!("the DCB is not open for {way}"));
        };
        let outcome: Step = act(self, &mut open);
        self.os.files.insert(dcb, open);
        outcome.map(|()| Answer::Nothing)
    }

    /// Branches to the routine that a DCB names at this offset, with R14 after the macro. If it
    /// names none, the program ends.
    fn branch(&mut self, dcb: u32, offset: u32, code: &str, why: impl Display) -> Step {
        let routine: u32 = match (self.pointer(dcb + offset)?, self.pointer(dcb + DCBE)?) {
            (0 | 1, extension @ 1..) => {
                self.pointer(extension + if offset == EODAD { DCBE_EODAD } else { DCBE_SYNAD })?
            }
            (routine, _) => routine,
        };
        match routine {
            0 | 1 => abend(code, why),
            routine => {
                (self.cpu.registers[14], self.cpu.address) = (self.cpu.address, routine);
                Ok(())
            }
        }
    }

    pub(super) fn get(&mut self, dcb: u32, area: u32) -> Step<Answer> {
        self.with(dcb, false, |this, open| {
            let record: Option<Card> = match &mut open.place {
                Place::File(file) => {
                    let is_padded: bool =
                        open.format == Format::Fixed || file.attributes().format.is_fixed();
                    match file.read_record() {
                        Ok(record) => {
                            record.map(|it| if is_padded { trim_end(it) } else { it }.into())
                        }
                        Err(why) => return this.branch(dcb, SYNAD, "S001", why),
                    }
                }
                Place::Stream(cards) => cards.pop_front(),
                Place::Dummy => None,
                Place::Temporary(name, read) => {
                    *read += 1;
                    this.os.temporaries.get(name).and_then(|it| it.records.get(*read - 1).cloned())
                }
                Place::Usual => this.next_card()?,
            };
            match record {
                Some(record) => this.deliver(dcb, open, record, open.buffer.unwrap_or(area)),
                None => {
                    open.links = Some([this.cpu.registers[14], this.cpu.address]);
                    this.branch(
                        dcb,
                        EODAD,
                        "S337",
                        "GET has reached the end, and the DCB has no EODAD",
                    )
                }
            }
        })
    }

    /// Stores a record in the DCB's format, and makes R1 lead to it.
    fn deliver(&mut self, dcb: u32, open: &Open, mut record: Card, area: u32) -> Step {
        if open.format == Format::Variable {
            let descriptor: u32 = ((record.len() + DESCRIPTOR) as u32) << 16;
            record.splice(..0, descriptor.to_be_bytes().map(Ebcdic));
        }
        if record.len() > open.length {
            let (length, most) = (record.len(), open.length);
            return self.branch(
                dcb,
                SYNAD,
                "S002",
                format_args!("a record of {length} bytes is longer than LRECL, {most}"),
            );
        }
        match open.format {
            Format::Fixed => record.resize(open.length, Ebcdic::BLANK),
            _ => self.write(dcb + LRECL, &(record.len() as u16).to_be_bytes())?,
        }
        self.write(area, record.as_bytes()).map(|()| self.cpu.registers[1] = area)
    }

    /// The length of the field at this address, if that could be a whole line; or else a line's.
    fn declared_line(&self, area: u32) -> u32 {
        let here = self.loader.symbols().filter(|it| it.0 == area && it.1.scope == Scope::Label);
        here.map(|it| it.1.length).filter(|it| (CARD..=LINE).contains(it)).max().unwrap_or(LINE)
    }

    /// The area of a GET or a PUT: that in R0, unless a `NOPR 1` follows and the DCB has one.
    pub(super) fn record_area(&self, dcb: u32, r0: u32) -> Step<u32> {
        let is_omitted: bool = self.bytes(self.cpu.address).is_ok_and(|next| next == [0x07, 0x01]);
        let own: u32 = if is_omitted { self.pointer(dcb + RECORD)? } else { 0 };
        Ok(if own != 0 { own } else { r0 & ADDRESS })
    }

    fn emit(&mut self, dcb: u32, open: &mut Open, area: u32) -> Step {
        let (start, end): (usize, usize) = match open.format {
            Format::Fixed if open.is_guessed => (0, self.declared_line(area) as usize),
            Format::Fixed => (0, open.length),
            Format::Variable => (DESCRIPTOR, self.number(area, 2)? as usize),
            Format::Undefined => (0, self.number(dcb + LRECL, 2)? as usize),
        };
        if !(start..=open.length).contains(&end) {
            return abend(
                "S002",
                format_args!(
                    "a record's length, {end}, is not between {start} and {}",
                    open.length
                ),
            );
        }
        let record: Vec<u8> = self.read(area + start as u32, end - start)?;
        open.write(&mut self.os, Ebcdic::slice(&record))
            .or_else(|why| self.branch(dcb, SYNAD, "S001", why))
    }

    /// In locate mode, PUT writes the record that it last gave room for, and gives room for another.
    pub(super) fn put(&mut self, dcb: u32, area: u32) -> Step<Answer> {
        self.with(dcb, true, |this, open| {
            let Some(buffer) = open.buffer else { return this.emit(dcb, open, area) };
            this.cpu.registers[1] = buffer;
            if core::mem::replace(&mut open.is_pending, true) {
                this.emit(dcb, open, buffer)
            } else {
                Ok(())
            }
        })
    }

    /// Writes a line of OSTRAP's own.
    pub(super) fn put_line(&mut self, dcb: u32, line: &[Ebcdic]) -> Step {
        let write = |this: &mut Self, open: &mut Open| {
            let control: &[Ebcdic] = match open.control {
                0 => &[],
                MACHINE_CONTROL => &[Ebcdic(0x09)],
                _ => &[Ebcdic::BLANK],
            };
            open.write(&mut this.os, &[control, line].concat()).or_else(|why| abend("S001", why))
        };
        self.with(dcb, true, write).map(drop)
    }

    pub(super) fn close(&mut self, dcb: u32) -> Step {
        let Some(mut open) = self.os.files.remove(&dcb) else { return Ok(()) };
        if let Some(buffer) = open.buffer {
            if open.is_pending {
                self.emit(dcb, &mut open, buffer)?;
            }
            self.remove(buffer, open.length);
        }
        // An EODAD routine that closes its file cannot mean to go back to GET.
        if let Some([before, _]) = open.links.filter(|it| it[1] == self.cpu.registers[14]) {
            self.cpu.registers[14] = before;
        }
        if let Place::File(file) = open.place {
            file.close().or_else(|why| abend("S214", why))?;
        }
        self.write(dcb + LRECL, &(open.length as u16).to_be_bytes())?;
        self.write_words(dcb + OFLGS, &[open.closed])
    }

    /// Closes what the program has left open.
    pub fn close_all(&mut self) -> Result<(), &'static str> {
        while let Some(&dcb) = self.os.files.keys().next() {
            self.close(dcb)
                .inspect_err(|end| self.explain(end))
                .or(Err("A file could not be closed"))?;
        }
        self.os.print_temporaries();
        Ok(())
    }
}
