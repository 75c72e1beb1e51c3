//! SIOCS, System I/O Control: unit 5, which is a job's file with each `/INCLUDE` replaced by the
//! file that it names.
//!
//! An execute-only file may be included before the `/LOAD`, where nothing is shown to any program.
//! After that only a file of the same owner may include it, if that is execute-only too: otherwise
//! a program that lists unit 5 would show it.

use super::statement::{self, Verb};
use super::ulcb::Ulcb;
use super::units::{INPUT_DEPTH, Source, Use};
use super::{Failure, OpenFiles, Outcome, localized, refuse, spool};
use crate::job::{Abend, Job, stack};
use music_abi::Ebcdic;
use music_abi::ebcdic::{Show, trim_end};
use music_abi::file::{Attributes, FileError, FileName, Reference};
use music_abi::job::ReadOptions;
use savelib::Closing;
use zerocopy::IntoBytes;

/// How many files one job may include, which stops a few that include each other many times over.
const MOST_INCLUDES: u32 = 10_000;

/// The name of the file that unit 5 is reading.
pub fn source_name(job: &mut Job, source: Source) -> Outcome<FileName> {
    source.ulcb.with(job, |_, file| Ok(*file.header().name()))
}

/// Has unit 5 read the file `name` next.
pub fn include(job: &mut Job, files: &mut OpenFiles, name: &Reference) -> Outcome {
    let mut caller = files.caller(job, false);
    // The statement may be the user's own, so the program's rights do not count.
    caller.program = None;
    let (ulcb, secret) = match files.open(job, &caller, name, &Attributes::TEXT, Use::Input) {
        Err(Failure::Code(FileError::NOT_ALLOWED)) => {
            caller.executing = true;
            (files.open(job, &caller, name, &Attributes::TEXT, Use::Input)?, true)
        }
        opened => (opened?, false),
    };
    let source = Source { ulcb, secret };
    if secret && files.program.is_some() {
        let includer = files.input.last().copied().filter(|includer| includer.secret);
        let owner = includer.map(|includer| source_name(job, includer)).transpose()?;
        if owner.map(|name| name.owner()) != Some(source_name(job, source)?.owner()) {
            return Err(FileError::NOT_ALLOWED.into());
        }
    }
    Ok(files.input.push(source).map_err(|_| FileError::TOO_MANY_OPEN)?)
}

/// Closes the innermost file.
pub fn finish(job: &mut Job, files: &mut OpenFiles) -> Outcome {
    let caller = files.caller(job, false);
    // A deck stays open for the job's next step.
    let Some(source) = files.input.pop().filter(|it| it.ulcb != Ulcb::DECK) else { return Ok(()) };
    files.commit(job, &caller, source.ulcb, Use::Input, Closing::default())
}

/// Reads the next record into `buffer` and returns its whole length; error 1 at the end.
/// Anything else that goes wrong ends the job, with a message that names the file.
pub fn read(job: &mut Job, files: &mut OpenFiles, buffer: &mut [u8]) -> Outcome<usize> {
    while let Some(&source) = files.input.last() {
        let record = match source.ulcb {
            Ulcb::DECK => spool::read_card(job, buffer),
            ulcb => ulcb.with(job, |job, file| file.read(job, buffer)),
        };
        let length = match record {
            Ok(record) => {
                files.last_read = record.address;
                record.length
            }
            Err(Failure::Code(FileError::END_OF_FILE)) => {
                finish(job, files)?;
                continue;
            }
            Err(Failure::Code(error)) => {
                let name = source_name(job, source)?;
                return Err(refuse(job, format_args!("{name}: {error}")));
            }
            Err(abend) => return Err(abend),
        };
        let line = trim_end(Ebcdic::slice(&buffer[..length.min(buffer.len())]));
        let Some((Verb::Include, name)) = statement::split(line) else { return Ok(length) };
        obey_include(job, files, source, name)?;
    }
    Err(FileError::END_OF_FILE.into())
}

#[inline(never)]
fn obey_include(job: &mut Job, files: &mut OpenFiles, from: Source, name: &[Ebcdic]) -> Outcome {
    let includer = source_name(job, from)?;
    files.includes += 1;
    if files.includes > MOST_INCLUDES {
        return Err(refuse(
            job,
            format_args!("{includer}: a job may include {MOST_INCLUDES} files"),
        ));
    } else if files.input.is_full() {
        return Err(refuse(
            job,
            format_args!("{includer}: /INCLUDE may nest {INPUT_DEPTH} files deep"),
        ));
    }
    let caller = files.caller(job, false);
    let reference = caller.resolve(&localized(job, &caller, name)).map_err(Failure::from);
    match reference.and_then(|reference| include(job, files, &reference)) {
        Err(Failure::Code(error)) => {
            let name = Show(if from.secret { &[] } else { name });
            Err(refuse(job, format_args!("{includer}: /INCLUDE {name}: {error}")))
        }
        other => other,
    }
}

/// Unit 9: a line from the stack or else the terminal, and its whole length. A batch job gets
/// its next card instead, then `None` once, and is then ended.
pub fn read_typed(
    job: &mut Job,
    files: &mut OpenFiles,
    buffer: &mut [Ebcdic],
    options: ReadOptions,
) -> Result<Option<usize>, Abend> {
    if let Some(length) = stack::take(job, buffer)? {
        return Ok(Some(length));
    } else if job.batch.is_none() {
        return job.read_line(buffer, options).map(Some);
    }
    let card = match files.input.first() {
        Some(source) if source.ulcb == Ulcb::DECK => read(job, files, buffer.as_mut_bytes()),
        _ => spool::read_card(job, buffer.as_mut_bytes()).map(|record| record.length),
    };
    match card {
        Ok(length) => Ok(Some(buffer.get(..length).map_or(length, |card| trim_end(card).len()))),
        Err(Failure::Abend(abend)) => Err(abend),
        Err(Failure::Code(_)) if core::mem::replace(&mut files.has_met_end, true) => {
            Err(Abend::NoMoreCards)
        }
        Err(Failure::Code(_)) => Ok(None),
    }
}
