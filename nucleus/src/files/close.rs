//! MFIO's CLOSE request, and JOBT, which closes what a job has left open.

use super::arguments::Arguments;
use super::ulcb::Ulcb;
use super::units::Use;
use super::{Failure, OpenFiles, Outcome};
use crate::job::Job;
use music_abi::Be32;
use music_abi::file::request::{Argument, Close, Open, Unit};
use music_abi::file::{Attributes, EndOfFile, FileError, FileName, Reference};
use music_abi::user::Privileges;
use savelib::{Caller, Closing};

/// Whether `how` asks for things that contradict each other.
fn is_muddled(how: Close) -> bool {
    let alone = |option: Close, or: Close| how.contains(option) && !(option | or).contains(how);
    alone(Close::TCLOSE, Close::RLSE)
        || alone(Close::GETEFP, Close::empty())
        || alone(Close::DISCARD, Close::empty())
        || alone(Close::DEL, Close::PGMP | Close::DIRNOK | Close::RLSE)
        || how.contains(Close::REPL | Close::RENAME)
        || how.contains(Close::RESET | Close::SETEFP)
}

#[inline(never)]
pub fn close(job: &mut Job, files: &mut OpenFiles, call: &mut Arguments) -> Outcome {
    let how: Close = call.options()?;
    let removes = how.intersects(Close::DEL | Close::REPL | Close::RENAME);
    if is_muddled(how) {
        return Err(FileError::PARAMETER.into());
    }
    let unit = match files.holding {
        Some(holding) if call.request.unit == Unit::HOLDING => holding.unit(),
        _ => call.request.unit,
    };
    match files.file(unit)? {
        Some((ulcb, _)) if how == Close::GETEFP => {
            let end = ulcb.with(job, |_, file| Ok(file.header().end_of_file()))?;
            return call.put(job, Argument::EOFPT, || end);
        }
        Some((ulcb, purpose)) => {
            let caller = files.caller(job, how.contains(Close::PGMP));
            let for_the_job = purpose.options().contains(Open::JOBOPN);
            if for_the_job && removes {
                return Err(FileError::NOT_ALLOWED.into());
            } else if how == Close::DISCARD && !for_the_job {
                files.discard(job, ulcb)?;
            } else if how.contains(Close::DEL) {
                files.delete(job, &caller, ulcb)?;
            } else if how != Close::DISCARD {
                let mut closing = changes(job, call, &caller, how)?;
                closing.keep_open = for_the_job || how.contains(Close::TCLOSE);
                move_end(job, call, &caller, ulcb, how)?;
                files.commit(job, &caller, ulcb, purpose, closing)?;
            }
        }
        None if removes => return Err(FileError::NOT_ALLOWED.into()),
        None if how == Close::DISCARD => {}
        None => {
            let reel = files.tape(unit).and_then(|at| files.tapes[at].as_mut());
            reel.map_or(Ok(()), |reel| reel.finish(job))?;
        }
    }
    if !how.contains(Close::TCLOSE) {
        call.request.unit = Unit::NONE;
    }
    Ok(())
}

fn changes(job: &mut Job, call: &Arguments, caller: &Caller, how: Close) -> Outcome<Closing> {
    let mut closing = Closing::default();
    let mut attributes: Option<Attributes> =
        call.when(job, how.contains(Close::SETACC), Argument::INFIN)?;
    if how.intersects(Close::REPL | Close::RENAME) {
        closing.name = Some(caller.resolve(&call.name(job)?.0)?.own().ok_or(FileError::NAME)?);
        attributes = call.get(job, Argument::INFIN)?;
    }
    let privileges: Option<Be32> = call.when(job, how.contains(Close::SETPRIV), Argument::PRIVS)?;
    closing.privileges = privileges.map(|bits| Privileges::from_bits_truncate(bits.get()));
    closing.access = attributes.map(|attributes| attributes.access);
    closing.tag = call.when(job, how.contains(Close::CTAG), Argument::TAG)?;
    closing.permits = call.when(job, how.contains(Close::SETPERM), Argument::PERMITS)?;
    closing.backup = call.when(job, how.contains(Close::SETBFG), Argument::BUPNUM)?;
    closing.replace = how.contains(Close::REPL);
    closing.release = how.contains(Close::RLSE);
    closing.any_directory = how.contains(Close::DIRNOK);
    Ok(closing)
}

fn move_end(job: &mut Job, call: &Arguments, caller: &Caller, ulcb: Ulcb, how: Close) -> Outcome {
    if how.contains(Close::RESET) {
        ulcb.with(job, |job, file| file.reset(job))?;
    } else if how.contains(Close::SETEFP) {
        let end: EndOfFile = call.require(job, Argument::EOFPT)?;
        let size = call.require::<Attributes>(job, Argument::INFIN)?.record_size.get();
        ulcb.with(job, |job, file| file.set_end(job, caller, &end, size))?;
    }
    Ok(())
}

impl OpenFiles {
    /// Opens a temporary file that becomes `name` when it is committed.
    pub(super) fn open_replacing(
        &mut self,
        job: &mut Job,
        caller: &Caller,
        name: FileName,
        new: &Attributes,
        how: Open,
    ) -> Outcome<Ulcb> {
        job.with_library(|job, library| library.check_new_name(job, caller, &name, false))?;
        self.vacant()?.with_new_name(job, |new_name| *new_name = name)?;
        self.open(job, caller, &Reference::Temporary, new, Use::Replacing(how | Open::OKNEW))
    }

    pub(super) fn commit(
        &mut self,
        job: &mut Job,
        caller: &Caller,
        ulcb: Ulcb,
        purpose: Use,
        mut how: Closing,
    ) -> Outcome {
        if let Use::Replacing(_) = purpose {
            (how.name, how.replace) = (Some(ulcb.with_new_name(job, |name| *name)?), true);
        }
        ulcb.with_library(job, |job, library, file| library.close(job, caller, file, &how))?;
        if how.keep_open {
            self.set_use(ulcb, Use::Program(purpose.options()));
        } else {
            self.forget(ulcb);
        }
        Ok(())
    }

    fn delete(&mut self, job: &mut Job, caller: &Caller, ulcb: Ulcb) -> Outcome {
        ulcb.with_library(job, |job, library, file| library.delete(job, caller, file))?;
        self.forget(ulcb);
        Ok(())
    }

    /// JOBT. What a job that `failed` has not committed is discarded. Returns false, having told
    /// the user, if a file could not be committed.
    pub fn close_all(&mut self, job: &mut Job, failed: bool) -> bool {
        let mut all_kept = true;
        for reel in self.tapes.iter_mut().filter_map(Option::take) {
            all_kept &= reel.unload(job, failed);
        }
        for (ulcb, purpose) in self.in_use() {
            let (options, mut closing) = (purpose.options(), Closing::default());
            let caller = self.caller(job, options.contains(Open::PGMP));
            closing.release = options.contains(Open::EOJREL);
            let closed = match failed && options.contains(Open::WROK) {
                true => Ok(()),
                false if options.contains(Open::EOJDEL) && !failed => {
                    self.delete(job, &caller, ulcb)
                }
                false => self.commit(job, &caller, ulcb, purpose, closing),
            };
            if let Err(Failure::Code(error)) = closed {
                all_kept = false;
                let name = match purpose {
                    Use::Replacing(_) => ulcb.with_new_name(job, |name| *name),
                    _ => ulcb.with(job, |_, file| Ok(*file.header().name())),
                };
                // The terminal may be gone; the file is as it was, either way.
                let _ =
                    job.say(format_args!("*{} is unchanged: {error}", name.unwrap_or_default()));
            }
        }
        for (ulcb, _) in self.in_use() {
            if self.discard(job, ulcb).is_err() {
                log::warn!("A FILE OF {} STAYS IN USE UNTIL THE NEXT IPL", job.identity().userid);
            }
        }
        self.input.clear();
        all_kept
    }
}
