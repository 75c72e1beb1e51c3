//! MFIO's OPEN and EXTRACT requests.

use super::arguments::{self, Arguments};
use super::ulcb::Ulcb;
use super::units::Use;
use super::{Failure, OpenFiles, Outcome, localized};
use crate::job::Job;
use music_abi::ebcdic::{Line, Show, trim};
use music_abi::file::request::{Argument, CREATED, Open, Unit};
use music_abi::file::{Attributes, ExtraUsage, FileError, ShortUsage, Tag, Usage};
use music_abi::{Be32, Text};
use savelib::{Caller, Header};
use zerocopy::FromZeros;

/// What a new file gets when nothing else is said: card images.
pub const DEFAULTS: Attributes = Attributes::fixed(80);

#[inline(never)]
pub fn open(job: &mut Job, files: &mut OpenFiles, call: &mut Arguments) -> Outcome {
    let (how, name): (Open, _) = (call.options()?, call.name(job)?);
    let caller = files.caller(job, how.contains(Open::PGMP));
    let at_end_of_job = how.intersects(Open::EOJDEL | Open::EOJREL);
    if at_end_of_job && !how.contains(Open::JOBOPN)
        || how.contains(Open::LU) && !how.contains(Open::DDNAME)
        || how.contains(Open::MEMBER) && how.intersects(Open::DDNAME | Open::DDORDS)
        || how.contains(Open::DIRLOC)
    {
        return Err(FileError::PARAMETER.into());
    }
    let defined = if how.contains(Open::LU) {
        Some(*files.logical_unit(arguments::unit_number(&name))?)
    } else if how.intersects(Open::DDNAME | Open::DDORDS) && name.trimmed().len() <= 8 {
        files.ddname(&arguments::ddname(&name))
    } else {
        None
    };
    let ulcb = match defined {
        Some(_) if !how.contains(Open::OKOLD) => return Err(FileError::EXISTS.into()),
        Some(unit) => {
            let file = files.file(unit)?;
            call.request.unit = unit;
            if let Some(reel) = files.tape(unit).and_then(|at| files.tapes[at].as_ref()) {
                call.put(job, Argument::TAPE, || reel.info())?;
                return call.put(job, Argument::INFOUT, || reel.attributes());
            }
            let Some((ulcb, _)) = file else {
                return call.put(job, Argument::INFOUT, || Attributes::TEXT);
            };
            ulcb
        }
        None if how.contains(Open::DDNAME) => return Err(FileError::NO_DDNAME.into()),
        None => {
            let new = call.get(job, Argument::INFIN)?.unwrap_or(DEFAULTS);
            let history = how.contains(Open::SETUI).then(|| history(job, call)).transpose()?;
            let ulcb = match how.contains(Open::MEMBER) {
                true => open_member(job, files, &caller, &name, &new, how)?,
                false => {
                    let name = caller.resolve(&localized(job, &caller, &name.0))?;
                    files.open(job, &caller, &name, &new, Use::Program(how))?
                }
            };
            call.request.unit = ulcb.unit();
            furnish(job, call, &caller, ulcb, history)?;
            ulcb
        }
    };
    let header = ulcb.with(job, |_, file| Ok(*file.header()))?;
    report(job, call, &caller, &header)
}

fn history(job: &mut Job, call: &Arguments) -> Outcome<Usage> {
    match (call.get(job, Argument::HINFO)?, call.get::<ShortUsage>(job, Argument::UINFO)?) {
        (Some(usage), None) => Ok(usage),
        (None, Some(short)) => Ok(short.into()),
        _ => Err(FileError::ARGUMENTS.into()),
    }
}

/// Tries the member's name with each root name of the ddname in turn.
#[inline(never)]
fn open_member(
    job: &mut Job,
    files: &mut OpenFiles,
    caller: &Caller,
    name: &Text<64>,
    new: &Attributes,
    how: Open,
) -> Outcome<Ulcb> {
    let library = files.libraries.iter().find(|(ddname, _)| *ddname == arguments::ddname(name));
    let (roots, member) = (library.ok_or(FileError::NO_DDNAME)?.1, trim(&name.0[8..16]));
    for root in roots.trimmed().split(|c| c.latin1() == b',') {
        let star = root.iter().rposition(|c| c.latin1() == b'*').ok_or(FileError::NAME)?;
        let [before, member, after] = [&root[..star], member, &root[star + 1..]].map(Show);
        let reference =
            caller.resolve(&Line::<72>::format(format_args!("{before}{member}{after}")))?;
        match files.open(job, caller, &reference, new, Use::Program(how)) {
            Err(Failure::Code(FileError::NOT_FOUND)) => {}
            opened => return opened,
        }
    }
    Err(FileError::NOT_FOUND.into())
}

/// Gives a file that has just been created its tag, and the history that SETUI supplies.
fn furnish(
    job: &mut Job,
    call: &mut Arguments,
    caller: &Caller,
    ulcb: Ulcb,
    history: Option<Usage>,
) -> Outcome {
    if ulcb.with(job, |_, file| Ok(file.is_new()))? {
        call.request.status[0] = CREATED;
        let tag = call.get(job, Argument::TAG)?.unwrap_or_else(Tag::new_zeroed);
        let extra = call.get(job, Argument::XINFO)?.unwrap_or_else(ExtraUsage::new_zeroed);
        ulcb.with(job, |_, file| {
            file.set_tag(&tag);
            history.map_or(Ok(()), |usage| file.restore_usage(caller, &usage, &extra))
        })?;
    }
    Ok(())
}

#[inline(never)]
pub fn extract(job: &mut Job, files: &mut OpenFiles, call: &Arguments) -> Outcome {
    let how: Open = call.options()?;
    if !(Open::PGMP | Open::DIRLOC).contains(how) {
        return Err(FileError::PARAMETER.into());
    }
    let caller = files.caller(job, how.contains(Open::PGMP));
    let name = call.name(job)?;
    let name = caller.resolve(&localized(job, &caller, &name.0))?;
    let given: Option<[u8; 4]> = call.when(job, how.contains(Open::DIRLOC), Argument::UINFO)?;
    let header = job.with_library(|job, library| match (given, name.own()) {
        (Some([_, space, unit @ ..]), Some(name)) => {
            library.describe_at(job, &caller, &name, (space, u16::from_be_bytes(unit)))
        }
        _ => library.describe(job, &caller, &name),
    })?;
    report(job, call, &caller, &header)
}

fn report(job: &mut Job, call: &Arguments, caller: &Caller, header: &Header) -> Outcome {
    call.put(job, Argument::RNAME, || *header.name())?;
    call.put(job, Argument::INFOUT, || header.attributes())?;
    call.put(job, Argument::HINFO, || header.usage())?;
    call.put(job, Argument::UINFO, || ShortUsage::from(header.usage()))?;
    call.put(job, Argument::XINFO, || header.extra_usage())?;
    call.put(job, Argument::EOFPT, || header.end_of_file())?;
    call.put(job, Argument::EXTNTS, || *header.extents())?;
    call.put(job, Argument::BUPNUM, || header.backup())?;
    call.put(job, Argument::PRIVS, || Be32::new(header.privileges().bits()))?;
    if caller.inspects(header.name().owner()) {
        call.put(job, Argument::TAG, || *header.tag())?;
        call.put(job, Argument::PERMITS, || *header.permits())?;
    }
    Ok(())
}

/// Unit 10: `@HOLD`, or with a subcode `@HOLD.sub`. A job's first write to it starts it afresh.
pub fn holding_file(job: &mut Job, files: &mut OpenFiles) -> Outcome<Unit> {
    if files.holding.is_none() {
        let caller = files.caller(job, false);
        let name = caller.work_file("@HOLD")?;
        let how = Open::RDOK | Open::WROK | Open::JOBOPN | Open::EOJREL;
        files.holding = Some(files.open_replacing(job, &caller, name, &DEFAULTS, how)?);
    }
    Ok(files.holding.map_or(Unit::NONE, Ulcb::unit))
}
