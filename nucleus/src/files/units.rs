//! A job's units: which files it has open, and the names by which it knows them.

use super::reel::{Reel, Wanted};
use super::ulcb::{FIRST_FILE_UNIT, Ulcb};
use super::{Failure, Outcome};
use crate::job::Job;
use crate::job::area::{self, ULCBS};
use music_abi::Text;
use music_abi::batch::SPOOL_OWNER;
use music_abi::code::Options;
use music_abi::file::request::{Open, Unit};
use music_abi::file::{Attributes, FileError, FileName, Reference};
use music_abi::user::{Identity, Privileges};
use savelib::{Caller, Holder};

/// The units that stand for tapes are 1 to this.
const TAPES: usize = 4;

/// How deeply `/INCLUDE` may nest, counting the file that the user named.
pub const INPUT_DEPTH: usize = 10;
const DDNAMES: usize = 32;

/// The library's name for the job.
pub fn holder(job: &Job) -> Holder {
    Holder(job.task().0.into())
}

/// Lends the first `length` bytes of the record area.
pub fn with_record<R>(
    job: &mut Job,
    length: usize,
    act: impl FnOnce(&mut Job, &mut [u8]) -> Outcome<R>,
) -> Outcome<R> {
    job.with_service(area::RECORD, length.max(1), |job, bytes| act(job, &mut bytes[..length]))?
}

/// What a ULCB is in use for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// The program's file, and the options that it was opened with.
    Program(Open),
    /// The same, but temporary until it is first committed and takes another's place.
    Replacing(Open),
    /// A file that unit 5 reads. The program cannot reach it otherwise.
    Input,
    /// No file, but a tape's block.
    Tape,
}

impl Use {
    pub fn options(self) -> Open {
        match self {
            Self::Program(how) | Self::Replacing(how) => how,
            Self::Input | Self::Tape => Open::OKOLD | Open::RDOK,
        }
    }
}

/// A file that unit 5 is reading.
#[derive(Clone, Copy)]
pub struct Source {
    pub ulcb: Ulcb,
    /// The user may run it but not read it.
    pub secret: bool,
}

/// All that the nucleus knows of one job's files.
pub struct OpenFiles {
    uses: [Option<Use>; ULCBS],
    /// The innermost `/INCLUDE` is last.
    pub(super) input: heapless::Vec<Source, INPUT_DEPTH>,
    pub(super) includes: u32,
    /// Where in its file the record is that unit 5 gave last.
    pub(super) last_read: u32,
    /// A batch job has been told that unit 9 has no more.
    pub(super) has_met_end: bool,
    pub(super) tapes: [Option<Reel>; TAPES],
    /// The unit that each logical unit stands for. The first is not used.
    pub(super) logical: [Unit; FIRST_FILE_UNIT as usize],
    ddnames: heapless::Vec<(Text<8>, Unit), DDNAMES>,
    /// The ddnames that stand for libraries of members, each with its root names.
    pub(super) libraries: heapless::Vec<(Text<8>, Text<64>), 4>,
    /// Unit 10, once it has been used.
    pub(super) holding: Option<Ulcb>,
    /// The file that has the job's `/LOAD`, and the privileges that it gives.
    pub(super) program: Option<(FileName, Privileges)>,
    /// The program has, or has seen, what its user may not: no debugger may open it.
    pub is_guarded: bool,
}

impl OpenFiles {
    /// No files, and the logical units at their defaults.
    pub fn new() -> Self {
        let mut logical = [Unit::NONE; _];
        for unit in [Unit::INPUT, Unit::OUTPUT, Unit::PUNCH, Unit::TERMINAL, Unit::HOLDING] {
            logical[usize::from(unit.0)] = unit;
        }
        Self {
            uses: [None; _],
            input: heapless::Vec::new(),
            includes: 0,
            last_read: 0,
            has_met_end: false,
            tapes: [None; _],
            logical,
            ddnames: heapless::Vec::new(),
            libraries: heapless::Vec::new(),
            holding: None,
            program: None,
            is_guarded: false,
        }
    }

    /// The user, with the program's privileges too if `merged`.
    pub(super) fn caller(&self, job: &mut Job, merged: bool) -> Caller {
        let spool = Identity::new(SPOOL_OWNER, SPOOL_OWNER, Privileges::empty());
        let user = if job.is_reader() { spool } else { job.identity() };
        let added = self.program.filter(|_| merged).map_or(Privileges::empty(), |(_, given)| given);
        let identity = Identity::new(user.userid, user.owner, user.privileges() | added);
        let mut caller = Caller::new(identity, job.now());
        caller.holder = holder(job);
        caller.program = self.program.map(|(name, _)| name);
        if let Some(session) = job.session() {
            caller.directory = session.directory;
            caller.private_only = session.options().contains(Options::PRIVONLY);
            caller.no_common = session.options().contains(Options::NOCOM);
        }
        caller
    }

    pub(super) fn vacant(&self) -> Result<Ulcb, FileError> {
        let free = self.uses.iter().position(Option::is_none);
        free.map(|at| Ulcb(at as u8)).ok_or(FileError::TOO_MANY_OPEN)
    }

    pub(super) fn open(
        &mut self,
        job: &mut Job,
        caller: &Caller,
        name: &Reference,
        new: &Attributes,
        purpose: Use,
    ) -> Outcome<Ulcb> {
        let (how, ulcb) = (purpose.options(), self.vacant()?);
        self.is_guarded |= ulcb.with_library(job, |job, library, file| {
            library.open(job, caller, name, how, new, file)?;
            let is_via = |via| caller.program.is_some_and(|program| program.text() == via);
            Ok(file.header().permits().iter().any(|permit| is_via(permit.via))
                && !caller.controls(file.header().name().owner()))
        })?;
        self.set_use(ulcb, purpose);
        Ok(ulcb)
    }

    pub(super) fn set_use(&mut self, ulcb: Ulcb, purpose: Use) {
        self.uses[usize::from(ulcb.0)] = Some(purpose);
    }

    pub(super) fn in_use(&self) -> impl Iterator<Item = (Ulcb, Use)> + use<> {
        (0..)
            .map(Ulcb)
            .zip(self.uses)
            .filter_map(|(ulcb, purpose)| Some((ulcb, purpose.filter(|&it| it != Use::Tape)?)))
    }

    /// Notes that the file is closed, so that no name leads to the next one in its ULCB.
    pub(super) fn forget(&mut self, ulcb: Ulcb) {
        self.uses[usize::from(ulcb.0)] = None;
        self.holding = self.holding.filter(|&holding| holding != ulcb);
        self.ddnames.retain(|&(_, unit)| unit != ulcb.unit());
        self.logical.iter_mut().filter(|unit| **unit == ulcb.unit()).for_each(|u| *u = Unit::NONE);
    }

    /// Closes a file without committing it.
    pub(super) fn discard(&mut self, job: &mut Job, ulcb: Ulcb) -> Outcome {
        ulcb.with_library(job, |_, library, file| {
            library.discard(file);
            Ok(())
        })?;
        self.forget(ulcb);
        Ok(())
    }

    /// The program's file that `unit` stands for; `None` for a unit that is always there.
    pub(super) fn file(&self, unit: Unit) -> Result<Option<(Ulcb, Use)>, FileError> {
        if matches!(
            unit,
            Unit::INPUT | Unit::OUTPUT | Unit::PUNCH | Unit::TERMINAL | Unit::HOLDING | Unit::DUMMY
        ) || self.tape(unit).is_some()
        {
            return Ok(None);
        }
        let at = unit.0.wrapping_sub(FIRST_FILE_UNIT);
        let purpose = self.uses.get(usize::from(at)).copied().flatten();
        let purpose = purpose.filter(|purpose| !matches!(purpose, Use::Input | Use::Tape));
        let purpose = purpose.ok_or(FileError::NO_UNIT)?;
        Ok(Some((Ulcb(at), purpose)))
    }

    /// Has a tape mounted, and gives its unit.
    #[inline(never)]
    pub(super) fn open_tape(&mut self, job: &mut Job, wanted: &Wanted) -> Outcome<Unit> {
        let at = self.tapes.iter().position(Option::is_none).ok_or(FileError::TOO_MANY_OPEN)?;
        let ulcb = self.vacant()?;
        self.tapes[at] = Some(Reel::mount(job, wanted, ulcb)?);
        self.set_use(ulcb, Use::Tape);
        Ok(Unit(at as u8 + 1))
    }

    /// Which of the job's tapes `unit` is, if it is one.
    pub(super) fn tape(&self, unit: Unit) -> Option<usize> {
        let at = usize::from(unit.0).wrapping_sub(1);
        self.tapes.get(at)?.as_ref().map(|_| at)
    }

    pub(super) fn logical_unit(&mut self, number: u32) -> Result<&mut Unit, FileError> {
        self.logical.get_mut(number as usize).filter(|_| number > 0).ok_or(FileError::NO_UNIT)
    }

    pub(super) fn ddname(&self, name: &Text<8>) -> Option<Unit> {
        self.ddnames.iter().find(|(defined, _)| defined == name).map(|&(_, unit)| unit)
    }

    pub(super) fn define(&mut self, name: Text<8>, unit: Unit) -> Outcome {
        self.ddnames.retain(|(defined, _)| *defined != name);
        self.ddnames.push((name, unit)).map_err(|_| Failure::Code(FileError::NO_DDNAME))
    }
}

impl Default for OpenFiles {
    fn default() -> Self {
        Self::new()
    }
}
