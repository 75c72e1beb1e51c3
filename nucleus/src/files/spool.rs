//! The spool's files. Each job has a deck and an output in `$SPL`'s part of the Save Library, named
//! after its slot, so one that a power cut leaves behind is replaced by the slot's next job.

use super::ulcb::Ulcb;
use super::units::{Use, holder};
use super::{Failure, OpenFiles, Outcome};
use crate::job::Job;
use music_abi::batch::{self, COLUMNS, MOST_CARDS, PRINT_WIDTH, Route, SPOOL_OWNER};
use music_abi::ebcdic::Line;
use music_abi::file::request::{Io, Open, Unit};
use music_abi::file::{AccessControl, Attributes, FileError, FileName, Format, Permits, Reference};
use music_abi::user::{Identity, Privileges};
use music_abi::{Ebcdic, Text};
use music_spool::Slot;
use savelib::{Caller, Closing, Record};
use zerocopy::{FromZeros, IntoBytes};

const READING: Open = Open::OKOLD.union(Open::RDOK).union(Open::NODATE);

/// One of a job's two files.
#[derive(Clone, Copy)]
pub enum Part {
    /// Its cards, packed.
    Deck,
    /// Its printed lines and punched cards, each after its [`Route`].
    Output,
}

fn name(part: Part, slot: Slot) -> FileName {
    let part = ["DECK", "OUTPUT"][part as usize];
    let name = Line::<32>::format(format_args!("{SPOOL_OWNER}:{part}.{}", slot.0));
    FileName(Text::pad(&name).unwrap_or_default())
}

fn keeper(job: &Job) -> Caller {
    let mut caller =
        Caller::new(Identity::new(SPOOL_OWNER, SPOOL_OWNER, Privileges::all()), job.now());
    caller.holder = holder(job);
    caller
}

fn closing_as(name: FileName) -> Closing {
    let mut closing = Closing::default();
    (closing.name, closing.replace, closing.release) = (Some(name), true, true);
    (closing.access, closing.permits) = (Some(AccessControl::PRIVATE), Some(Permits::new_zeroed()));
    closing
}

fn open(job: &mut Job, ulcb: Ulcb, name: &Reference, how: Open, most: Option<u32>) -> Outcome {
    let maximum = most.map_or(-1, |most| most.max(2) as i32).into();
    let new = Attributes { secondary: (-100).into(), maximum, ..Attributes::new(Format::V, 0) };
    let caller = keeper(job);
    ulcb.with_library(job, |job, library, file| library.open(job, &caller, name, how, &new, file))
}

/// The K that a file takes once it is closed, as near as a share needs.
fn size(job: &mut Job, ulcb: Ulcb) -> Outcome<u32> {
    ulcb.with(job, |_, file| {
        Ok((file.header().end_of_file().block.get() + 1).next_multiple_of(4) / 2)
    })
}

/// Closes whichever of the job's own two files are open, keeping nothing.
pub fn abandon(job: &mut Job) {
    for ulcb in [Ulcb::DECK, Ulcb::OUTPUT] {
        if ulcb
            .with_library(job, |_, library, file| {
                library.discard(file);
                Ok(())
            })
            .is_err()
        {
            log::warn!("A SPOOL FILE STAYS IN USE UNTIL THE NEXT IPL");
        }
    }
}

/// The K that the spool's files have and may have, if there is a limit.
pub fn space(job: &mut Job) -> Option<(u32, u32)> {
    let caller = keeper(job);
    let ucr = job.with_library(|job, library| library.ucr(job, &caller, SPOOL_OWNER)).ok()??;
    Some((ucr.used(), ucr.limits().total?))
}

/// The K that are free, if there is a limit.
pub fn room(job: &mut Job) -> Option<u32> {
    space(job).map(|(used, most)| most.saturating_sub(used))
}

/// Whether more than half of the spool's space is in use.
pub fn is_crowded(job: &mut Job) -> bool {
    space(job).is_some_and(|(used, most)| used > most / 2)
}

/// The number of cards in a file of the program's, if that can be a deck.
pub fn count_cards(job: &mut Job, files: &OpenFiles, unit: Unit) -> Outcome<u32> {
    let (ulcb, _) = files
        .file(unit)?
        .filter(|it| matches!(it.1, Use::Program(_)))
        .ok_or(FileError::PARAMETER)?;
    ulcb.with(job, |_, file| {
        let (header, cards) = (file.header(), file.header().end_of_file().records.get());
        let is_fit =
            file.is_new() && header.attributes().format == Format::V && cards <= MOST_CARDS;
        if is_fit { Ok(cards) } else { Err(FileError::PARAMETER) }
    })
}

/// Closes that file as the deck of a slot, and gives its K.
pub fn adopt(job: &mut Job, files: &mut OpenFiles, unit: Unit, slot: Slot) -> Outcome<u32> {
    let (ulcb, purpose) = files.file(unit)?.ok_or(FileError::PARAMETER)?;
    let size = size(job, ulcb)?;
    files
        .commit(job, &keeper(job), ulcb, purpose, closing_as(name(Part::Deck, slot)))
        .map(|()| size)
}

/// Opens a slot's output for the program to read.
pub fn lend(job: &mut Job, files: &mut OpenFiles, slot: Slot) -> Outcome<Unit> {
    let name = Reference::Exact(name(Part::Output, slot));
    Ok(files.open(job, &keeper(job), &name, &Attributes::TEXT, Use::Program(READING))?.unit())
}

/// Closes what [`lend`] has opened.
pub fn take_back(job: &mut Job, files: &mut OpenFiles, unit: Unit) {
    if let Ok(Some((ulcb, _))) = files.file(unit) {
        // If its ULCB cannot be reached, the program cannot read it either.
        let _ = files.discard(job, ulcb);
    }
}

/// Deletes one of a slot's files, if it is there.
pub fn purge(job: &mut Job, files: &OpenFiles, part: Part, slot: Slot) -> Outcome {
    let (ulcb, caller) = (files.vacant()?, keeper(job));
    match open(job, ulcb, &Reference::Exact(name(part, slot)), Open::OKOLD | Open::ENQEXCL, None) {
        Err(Failure::Code(FileError::NOT_FOUND)) => return Ok(()),
        opened => opened?,
    }
    ulcb.with_library(job, |job, library, file| {
        library.delete(job, &caller, file).inspect_err(|_| library.discard(file))
    })
}

/// Opens the deck of the job that is to run, and starts its output, which stops growing at `most` K.
pub fn begin(job: &mut Job, slot: Slot, most: Option<u32>) -> Outcome {
    open(job, Ulcb::DECK, &Reference::Exact(name(Part::Deck, slot)), READING, None)?;
    open(job, Ulcb::OUTPUT, &Reference::Temporary, Open::OKNEW | Open::WROK, most)
}

/// Reads the next card into `buffer`, as much as fits. Error 1 after the last.
pub fn read_card(job: &mut Job, buffer: &mut [u8]) -> Outcome<Record> {
    let mut packed = [0; COLUMNS + 4];
    let record = Ulcb::DECK.with(job, |job, file| file.read(job, &mut packed))?;
    let card = packed.get(..record.length).and_then(batch::unpack).ok_or(FileError::LENGTH)?;
    buffer.iter_mut().zip(card.as_bytes()).for_each(|(place, &c)| *place = c);
    Ok(Record { length: COLUMNS, address: record.address })
}

/// Has that card read again.
pub fn unread(job: &mut Job, card: Record) -> Outcome {
    Ulcb::DECK.with(job, |_, file| file.seek(card.address, true))
}

/// Adds a line of at most [`PRINT_WIDTH`] characters to the output.
pub fn write(job: &mut Job, route: Route, text: &[Ebcdic]) -> Outcome {
    let mut record = [route.0; 1 + PRINT_WIDTH];
    record[1..][..text.len()].copy_from_slice(text.as_bytes());
    Ulcb::OUTPUT.with_library(job, |job, library, file| {
        library.write(job, file, &record[..1 + text.len()], Io::WR).map(drop)
    })
}

/// Keeps the output, and gives its K.
pub fn keep(job: &mut Job, slot: Slot) -> Outcome<u32> {
    let size = size(job, Ulcb::OUTPUT)?;
    let (caller, closing) = (keeper(job), closing_as(name(Part::Output, slot)));
    Ulcb::OUTPUT
        .with_library(job, |job, library, file| library.close(job, &caller, file, &closing))?;
    Ok(size)
}

/// Opens a slot's output for [`read_output`], until [`abandon`].
pub fn reopen(job: &mut Job, slot: Slot) -> Outcome {
    open(job, Ulcb::OUTPUT, &Reference::Exact(name(Part::Output, slot)), READING, None)
}

/// The next line or card of that; `None` after the last, and it then starts again.
pub fn read_output(job: &mut Job) -> Outcome<Option<(Route, Text<PRINT_WIDTH>)>> {
    let mut record = [Ebcdic::BLANK; 1 + PRINT_WIDTH];
    Ulcb::OUTPUT.with(job, |job, file| match file.read(job, record.as_mut_bytes()) {
        Err(FileError::END_OF_FILE) => {
            file.rewind();
            Ok(None)
        }
        read => {
            read.map(|_| Some((Route(record[0].0), Text::pad(&record[1..]).unwrap_or_default())))
        }
    })
}
