//! The nucleus's part of `/TEST`: who may be tested, attention, and program-event recording.
//!
//! The debugger itself is in the user region, as the exit of a program in trap mode.

use super::loader::Loaded;
use super::{kept, refuse};
use crate::arch::cpu::{self, Interruption};
use crate::files::{OpenFiles, ctl};
use crate::job::exit::{self, Recorder};
use crate::job::{Abend, Job, UserAddr};
use crate::terminal::tcb::Test;
use core::mem::offset_of;
use music_abi::debug::{Events, Recording, action};
use music_abi::ebcdic::{spells, split_word, trim};
use music_abi::file::request::Unit;
use music_abi::resource::trap;
use music_abi::svc::{DONE, INVALID, NOT_PRIVILEGED};
use music_abi::{Be32, Ebcdic};

/// If the line is the command `/TEST`, what follows that word. A user's own file called TEST comes
/// first, unless there is a slash and something to test.
pub fn subject<'a>(job: &mut Job, line: &'a [Ebcdic]) -> Option<&'a [Ebcdic]> {
    let (word, rest) = split_word(trim(line));
    let name = word.strip_prefix(&[Ebcdic::of(b'/')]).unwrap_or(word);
    if !spells(name, "TEST") {
        return None;
    }
    let has_subject = !rest.is_empty() || kept::exists(job);
    (name != word && has_subject || !ctl::exists(job, name)).then_some(rest)
}

/// Refuses a program that `/TEST` has started, unless it can and may be opened.
pub fn admit(job: &mut Job, files: &mut OpenFiles, program: &Loaded) -> Result<(), Abend> {
    let why = if !files.open_to_user(job) {
        "it is execute-only, or has rights that you lack"
    } else if !program.is_testable {
        "it is not one that ASM, LOADER, LKED or XMON runs"
    } else {
        return Ok(());
    };
    refuse(job, format_args!("*This program cannot be tested: {why}"))
}

/// Enters the program's exit if there is news for its debugger, and it is ready for that.
#[inline]
pub fn attend(job: &mut Job) -> Result<(), Abend> {
    let is_wanted = |job: &Job| job.tcb().is_some_and(|tcb| tcb.test == Test::Wanted);
    if job.exit.is_some() && (job.ending.is_some() || is_wanted(job)) {
        tell_news(job)
    } else {
        Ok(())
    }
}

#[cold]
fn tell_news(job: &mut Job) -> Result<(), Abend> {
    let Some(armed) = job.exit.filter(|it| it.codes & trap::ATTENTION != 0 && !it.entered) else {
        return Ok(());
    };
    if let Some(length) = job.ending {
        return exit::enter(job, armed, u32::from(length) << 16 | trap::ENDING);
    }
    let Some(tcb) = job.tcb_mut().filter(|tcb| tcb.test == Test::Wanted) else { return Ok(()) };
    tcb.test = Test::Possible;
    exit::enter(job, armed, trap::ATTENTION)
}

/// Says whether the program's debugger can tell where this has happened, and if so has it do that
/// as soon as the program runs.
pub fn announce(job: &mut Job, abend: Abend) -> bool {
    let exit = job.exit.filter(|it| it.codes & trap::ATTENTION != 0);
    job.ending = exit.and_then(|exit| match abend {
        Abend::Overtime(_) => Some(0),
        Abend::UnknownSvc(_) | Abend::WildAddress(_) if !exit.entered => Some(2),
        _ => None,
    });
    job.ending.is_some() && attend(job).is_ok()
}

/// Does what R0 says, but for KEEP.
#[inline(never)]
pub fn svc(job: &mut Job, files: &mut OpenFiles) -> Result<u32, Abend> {
    let is_allowed = match job.register(0) {
        action::ASK => !files.is_guarded,
        action::OPEN => files.open_to_user(job),
        action::ADMIT => {
            files.is_the_authors(job, Unit(job.register(1) as u8)) || files.open_to_user(job)
        }
        action::RECORD => {
            let block = UserAddr::new(job.register(1));
            let control = job.fetch::<[Be32; 3]>(block)?.map(Be32::get);
            job.recorder =
                (control[0] >> 28 != 0).then_some(Recorder { control, block, due: None });
            job.is_review_due = true;
            true
        }
        _ => return Ok(INVALID),
    };
    Ok(if is_allowed { DONE } else { NOT_PRIVILEGED })
}

/// Runs a program that has a recorder. Gives the next interruption, unless that was only an event.
#[inline(never)]
pub fn run_recording(job: &mut Job) -> Result<Option<Interruption>, Abend> {
    let (Some(recorder), Some(armed)) = (&mut job.recorder, job.exit.filter(|it| !it.entered))
    else {
        // Whatever has entered the exit has told the debugger as much as an event would.
        job.recorder.iter_mut().for_each(|recorder| recorder.due = None);
        return Ok(Some(cpu::run(&mut job.context)));
    };
    if let Some((events, cause)) = recorder.due.take() {
        let place = recorder.block.offset(offset_of!(Recording, cause) as u32);
        job.store(place, &Be32::new(cause))?;
        return exit::enter(job, armed, trap::EVENT | u32::from(events.bits())).map(|()| None);
    }
    let (interruption, event) = cpu::run_recording(&mut job.context, &recorder.control);
    let event = event.map(|(code, cause)| (Events::from_bits_truncate(code), cause));
    recorder.due = match interruption {
        // PER sees nothing of what the nucleus does for the program.
        Interruption::Svc(_) => {
            Some((Events::all() - Events::BRANCH, job.context.psw().address().wrapping_sub(2)))
        }
        // The instruction is to be fetched again, but a long one may have stored something.
        Interruption::Program(check) if check.wanted.is_some() => {
            event.filter(|it| it.0.contains(Events::STORE)).map(|it| (Events::STORE, it.1))
        }
        _ => event,
    };
    Ok(Some(interruption)
        .filter(|it| !matches!(it, Interruption::Program(check) if check.code == 0)))
}
