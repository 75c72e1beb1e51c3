//! MFIO's IO, UIO and FSIO requests: records, blocks and screens, to and from files and the terminal.

use super::arguments::Arguments;
use super::reel::Reel;
use super::ulcb::Ulcb;
use super::units::with_record;
use super::{OpenFiles, Outcome, open, siocs};
use crate::job::area::RECORD_BYTES;
use crate::job::{Abend, Job, UserAddr};
use crate::terminal::tcb::Want;
use music_abi::Ebcdic;
use music_abi::batch::Route;
use music_abi::ebcdic::trim_end;
use music_abi::file::request::{Argument, Io, Unit};
use music_abi::file::{FileError, Format, MAX_RECORD, Physical, Transfer};
use music_abi::job::{MAX_LINE, ReadOptions};
use music_abi::screen::{Control, Fsarg, MAX_STREAM, Trouble};
use savelib::Record;

const ACTIONS: Io = Io::RD.union(Io::WR).union(Io::WEOF).union(Io::REW).union(Io::BSP);
/// The least that a program may ask for from unit 5 or 9.
const CARD: usize = 80;

/// The buffer that `arg` describes; error 2 if it is longer than `most`.
pub fn buffer(arg: &Transfer, most: usize) -> Result<(UserAddr, usize), FileError> {
    let length = Some(arg.length.get() as usize).filter(|&length| length <= most);
    Ok((UserAddr::new(arg.buffer.get()), length.ok_or(FileError::LENGTH)?))
}

/// The unit that the request is for, and its file if it has one.
fn target(
    job: &mut Job,
    files: &mut OpenFiles,
    call: &Arguments,
    how: Io,
) -> Outcome<(Unit, Option<Ulcb>)> {
    let mut unit = call.request.unit;
    if how.contains(Io::LU) {
        unit = *files.logical_unit(unit.0.into())?;
    }
    if unit == Unit::HOLDING {
        unit = open::holding_file(job, files)?;
    }
    Ok((unit, files.file(unit)?.map(|(ulcb, _)| ulcb)))
}

fn report(job: &mut Job, call: &Arguments, record: Record) -> Outcome {
    let (length, position) = ((record.length as u32).into(), record.address.into());
    call.put(job, Argument::PHYS, || Physical { length, position })
}

pub fn records(job: &mut Job, files: &mut OpenFiles, call: &Arguments) -> Outcome {
    let how: Io = call.options()?;
    let (unit, ulcb) = target(job, files, call, how)?;
    if let Some(reel) = files.tape(unit).and_then(|at| files.tapes[at].as_mut()) {
        return tape(job, reel, call, how);
    }
    match (how & ACTIONS, ulcb) {
        (Io::RD, _) => read(job, files, call, unit, ulcb, how),
        (Io::WR, _) => write(job, call, unit, ulcb, how),
        (Io::WEOF, None) if unit != Unit::INPUT => Ok(()),
        (Io::REW, None) if unit == Unit::DUMMY => Ok(()),
        (Io::WEOF | Io::REW, None) | (Io::BSP, _) => Err(FileError::NOT_ALLOWED.into()),
        (action, Some(ulcb)) if !action.is_empty() && (Io::WEOF | Io::REW).contains(action) => {
            let arg: Option<Transfer> = call.when(job, how.contains(Io::RBA), Argument::ARG)?;
            ulcb.with(job, |job, file| {
                arg.map_or(Ok(()), |arg| file.seek(arg.position.get(), false))?;
                if action.contains(Io::WEOF) {
                    file.write_end(job)?;
                }
                if action.contains(Io::REW) {
                    file.rewind();
                }
                Ok(())
            })
        }
        _ => Err(FileError::PARAMETER.into()),
    }
}

#[inline(never)]
fn tape(job: &mut Job, reel: &mut Reel, call: &Arguments, how: Io) -> Outcome {
    let action = how & ACTIONS;
    if how.contains(Io::RBA) || action.contains(Io::BSP) {
        return Err(FileError::NOT_ALLOWED.into());
    } else if action != Io::RD && action != Io::WR {
        if action.is_empty() || !(Io::WEOF | Io::REW).contains(action) {
            return Err(FileError::PARAMETER.into());
        } else if action.contains(Io::WEOF) {
            reel.write_mark(job)?;
        }
        return if action.contains(Io::REW) { reel.rewind(job) } else { Ok(()) };
    }
    let (place, room) = buffer(&call.require(job, Argument::ARG)?, MAX_RECORD)?;
    let length = match action {
        Io::RD => reel.read(job, place, room, how.contains(Io::FILL))?,
        _ => reel.write(job, place, room).map(|()| room)?,
    };
    report(job, call, Record { length, address: 0 })?;
    Ok(if length > room { Err(FileError::LENGTH) } else { Ok(()) }?)
}

/// A record longer than the buffer is cut short, and gets error 2.
fn read(
    job: &mut Job,
    files: &mut OpenFiles,
    call: &Arguments,
    unit: Unit,
    ulcb: Option<Ulcb>,
    how: Io,
) -> Outcome {
    let arg: Transfer = call.require(job, Argument::ARG)?;
    let (place, length) = buffer(&arg, MAX_RECORD)?;
    with_record(job, length, |job, bytes| {
        let record = match (ulcb, unit) {
            (Some(ulcb), _) => ulcb.with(job, |job, file| {
                if how.contains(Io::RBA) {
                    file.seek(arg.position.get(), true)?;
                }
                match how.contains(Io::USERL) && file.header().attributes().format == Format::F {
                    true => file.read_sized(job, bytes, length.max(1)),
                    false => file.read(job, bytes),
                }
            })?,
            (None, Unit::DUMMY) => return Err(FileError::END_OF_FILE.into()),
            (None, Unit::OUTPUT | Unit::PUNCH) => return Err(FileError::NOT_ALLOWED.into()),
            _ if how.contains(Io::RBA) => return Err(FileError::NOT_ALLOWED.into()),
            _ if length < CARD => return Err(FileError::SHORT_BUFFER.into()),
            (None, Unit::INPUT) => Record { length: siocs::read(job, files, bytes)?, address: 0 },
            _ => {
                let line = Ebcdic::slice_mut(&mut bytes[..length.min(MAX_LINE)]);
                let length = siocs::read_typed(job, files, line, ReadOptions::empty())?;
                Record { length: length.ok_or(FileError::END_OF_FILE)?, address: 0 }
            }
        };
        let (data, rest) = bytes.split_at_mut(record.length.min(length));
        let stored = if how.contains(Io::FILL) { length } else { data.len() };
        rest[..stored - data.len()].fill(Ebcdic::BLANK.0);
        job.store_bytes(place, &bytes[..stored])?;
        report(job, call, record)?;
        Ok(if record.length > length { Err(FileError::LENGTH) } else { Ok(()) }?)
    })
}

fn write(job: &mut Job, call: &Arguments, unit: Unit, ulcb: Option<Ulcb>, how: Io) -> Outcome {
    let arg: Transfer = call.require(job, Argument::ARG)?;
    let (place, length) = buffer(&arg, MAX_RECORD)?;
    let record = with_record(job, length, |job, bytes| {
        job.fetch_bytes(place, bytes)?;
        match ulcb {
            Some(ulcb) => ulcb.with_library(job, |job, library, file| {
                if how.contains(Io::RBA) {
                    file.seek(arg.position.get(), false)?;
                }
                library.write(job, file, bytes, how)
            }),
            None if unit == Unit::INPUT || how.contains(Io::RBA) => {
                Err(FileError::NOT_ALLOWED.into())
            }
            None if unit == Unit::DUMMY => Ok(Record { length, address: 0 }),
            None => {
                let route = if unit == Unit::PUNCH { Route::PUNCH } else { Route::LINE };
                if route == Route::PUNCH && job.batch.is_some() && length > CARD {
                    return Err(FileError::LENGTH.into());
                }
                job.print(route, trim_end(Ebcdic::slice(bytes)))?;
                Ok(Record { length, address: 0 })
            }
        }
    })?;
    report(job, call, record)
}

pub fn blocks(job: &mut Job, files: &mut OpenFiles, call: &Arguments) -> Outcome {
    let how: Io = call.options()?;
    let ulcb = target(job, files, call, how)?.1.ok_or(FileError::NOT_ALLOWED)?;
    let arg: Transfer = call.require(job, Argument::ARG)?;
    let ((place, length), block) = (buffer(&arg, RECORD_BYTES)?, arg.position.get());
    with_record(job, length, |job, bytes| match how - Io::LU {
        Io::RD => {
            ulcb.with(job, |job, file| file.read_blocks(job, block, bytes))?;
            Ok(job.store_bytes(place, bytes)?)
        }
        Io::WR => {
            job.fetch_bytes(place, bytes)?;
            ulcb.with_library(job, |job, library, file| {
                library.write_blocks(job, file, block, bytes)
            })
        }
        _ => Err(FileError::PARAMETER.into()),
    })
}

#[inline(never)]
pub fn screen(job: &mut Job, call: &mut Arguments) -> Outcome {
    let arg: Fsarg = call.require(job, Argument::FSARG)?;
    let is_plain =
        arg.command == 0 && call.request.unit == Unit::TERMINAL && call.request.options() == 0;
    let control =
        Control::from_bits(arg.control.get()).filter(|_| is_plain).ok_or(FileError::PARAMETER)?;
    let (writes, reads) = (
        !control.contains(Control::NO_WRITE),
        control.contains(Control::NO_WRITE) || !control.contains(Control::NO_READ),
    );
    let (length, room) =
        (if writes { arg.write_length.get() as usize } else { 0 }, arg.read_length.get() as usize);
    let outcome = match (writes && !(1..=MAX_STREAM).contains(&length), reads && room == 0) {
        (true, _) => Err(Trouble::WRITE_LENGTH),
        (_, true) => Err(Trouble::READ_LENGTH),
        _ => with_record(job, 2 * MAX_STREAM, |job, bytes| {
            job.fetch_bytes(UserAddr::new(arg.write_buffer.get()), &mut bytes[..length])?;
            let outcome = exchange(job, control, arg.seconds, bytes, length)?;
            let moved = outcome.unwrap_or(0).min(room).min(bytes.len());
            job.store_bytes(UserAddr::new(arg.read_buffer.get()), &bytes[..moved])?;
            report(job, call, Record { length: moved, address: 0 })?;
            Ok(outcome
                .and_then(|whole| if whole > moved { Err(Trouble::TRUNCATED) } else { Ok(()) }))
        })?,
    };
    outcome.map_err(|trouble| {
        call.request.status[..2].copy_from_slice(&trouble.bits().to_be_bytes());
        if trouble == Trouble::TRUNCATED { FileError::LENGTH } else { FileError::PARAMETER }.into()
    })
}

/// Writes the first `length` bytes of `buffer`, and waits for the answer. Gives the answer's whole
/// length; as much of it as fits is then in `buffer`.
fn exchange(
    job: &mut Job,
    control: Control,
    seconds: u8,
    buffer: &mut [u8],
    length: usize,
) -> Result<Result<usize, Trouble>, Abend> {
    let (task, mut begun) = (job.task(), false);
    loop {
        let Some(mut terminal) = job.system().terminal(task) else {
            return Ok(Err(Trouble::NOT_3270));
        };
        if !begun {
            match terminal.begin_exchange(control, seconds, &buffer[..length]) {
                Ok(started) => begun = started,
                Err(trouble) => return Ok(Err(trouble)),
            }
        } else if let Some(outcome) = terminal.end_exchange(control, buffer) {
            return Ok(outcome);
        }
        job.await_terminal(Want::Screen)?;
    }
}
