//! CTL, the execution start phase: obeys a job's statements as far as its `/LOAD`, and leaves
//! the rest as unit 5. Messages never quote an execute-only file.

use super::module::{self, ModuleFile};
pub use super::statement::Limits;
use super::statement::{self, Definition, Handle, Target, Verb};
use super::ulcb::Ulcb;
use super::units::{Source, Use};
use super::{Failure, OpenFiles, Outcome, localized, refuse, siocs};
use crate::job::{Abend, Job};
use music_abi::ebcdic::{Line, Show, trim};
use music_abi::file::request::Unit;
use music_abi::file::{FileError, FileName, Reference};
use music_abi::job::Member;
use music_abi::{Ebcdic, Text};
use savelib::Caller;

/// How many lines may come before `/LOAD`.
const MOST_STATEMENTS: usize = 1000;
const LONGEST_STATEMENT: usize = 256;

/// What a job is to run.
pub struct Program {
    /// The member of the load library, or the start of the name of the file.
    pub member: Member,
    /// The file, if that is itself the load module.
    pub file: Option<ModuleFile>,
    /// What `/SYS` asks for.
    pub asked: Limits,
}

impl Program {
    /// A member of the load library.
    pub fn member(member: Member, asked: Limits) -> Self {
        Self { member, file: None, asked }
    }
}

/// Whether the user has a file that this name would run.
#[inline(never)]
pub fn exists(job: &mut Job, name: &[Ebcdic]) -> bool {
    let caller = OpenFiles::new().caller(job, false);
    caller.resolve(name).is_ok_and(|name| {
        job.with_library(|job, library| library.describe(job, &caller, &name).is_ok())
    })
}

impl OpenFiles {
    /// Unless the program is guarded, leaves it with only its user's rights, and says so.
    pub fn open_to_user(&mut self, job: &Job) -> bool {
        if let Some((name, _)) = self.program.as_mut().filter(|_| !self.is_guarded) {
            // No file is permitted via a directory.
            *name = FileName::root(job.identity().owner);
        }
        !self.is_guarded
    }

    /// Whether what this unit gives was chosen by the owner of the program's file.
    pub fn is_the_authors(&self, job: &mut Job, unit: Unit) -> bool {
        let Some((program, _)) = self.program else { return false };
        let mut name = |ulcb: Ulcb| ulcb.with(job, |_, file| Ok(*file.header().name())).ok();
        match self.file(unit) {
            Ok(Some((ulcb, _))) => name(ulcb).is_some_and(|it| it.owner() == program.owner()),
            _ => unit == Unit::INPUT && self.input.iter().any(|it| name(it.ulcb) == Some(program)),
        }
    }
}

/// Whether a line can be a job's first, and so is no command.
pub fn starts_job(line: &[Ebcdic]) -> bool {
    statement::split(line).is_some() || statement::starts_procedure(line)
}

/// Starts the job in the file `name`, or in the `/INPUT` file if that is empty, or without one in
/// a batch job's deck.
pub fn prepare(
    job: &mut Job,
    files: &mut OpenFiles,
    name: Option<&[Ebcdic]>,
) -> Result<Program, Abend> {
    let first = match name {
        Some(name) => open_job(job, files, name),
        None => {
            files.input.extend([Source { ulcb: Ulcb::DECK, secret: false }]);
            siocs::source_name(job, files.input[0])
        }
    };
    match first.and_then(|first| Ctl::default().run(job, files, first)) {
        Ok(program) => Ok(program),
        Err(Failure::Abend(abend)) => Err(abend),
        Err(Failure::Code(error)) => job.say(format_args!("*{error}")).and(Err(Abend::Refused)),
    }
}

fn open_job(job: &mut Job, files: &mut OpenFiles, typed: &[Ebcdic]) -> Outcome<FileName> {
    let caller = files.caller(job, false);
    let mut shown = Line::<80>::default();
    shown.0.extend(typed.iter().take(80).map(|c| c.upper()));
    let name = Show(&shown);
    let reference = match typed {
        [] => Reference::Exact(caller.work_file("@INPUT")?),
        _ => Reference::parse(
            &localized(job, &caller, typed),
            caller.identity.owner,
            &caller.directory,
        )
        .map_err(|why| {
            refuse(job, format_args!("No command or file can be called {name}: {why}"))
        })?,
    };
    match siocs::include(job, files, &reference) {
        Ok(()) => siocs::source_name(job, files.input[0]),
        Err(Failure::Code(error)) => Err(match error {
            FileError::NOT_FOUND if typed.is_empty() => {
                refuse(job, format_args!("There is nothing to run: use /INPUT first"))
            }
            FileError::NOT_FOUND => refuse(job, format_args!("{name}: no such command or file")),
            FileError::NOT_ALLOWED => refuse(
                job,
                format_args!(
                    "{name}: you are not allowed to run this private file without the LSCAN privilege"
                ),
            ),
            _ => refuse(job, format_args!("{name}: {error}")),
        }),
        Err(abend) => Err(abend),
    }
}

#[derive(Default)]
struct Ctl {
    asked: Limits,
    /// A bit for each logical unit that `/FILE` has defined.
    defined: u16,
    /// The file whose `/FILE` statements have used rights that are given only via its program.
    trusted: Option<FileName>,
}

impl Ctl {
    fn run(mut self, job: &mut Job, files: &mut OpenFiles, first: FileName) -> Outcome<Program> {
        let mut buffer = [0; LONGEST_STATEMENT];
        for _ in 0..MOST_STATEMENTS {
            let length = match siocs::read(job, files, &mut buffer) {
                Err(Failure::Code(FileError::END_OF_FILE)) => break,
                read => read?,
            };
            let source = *files.input.last().ok_or(FileError::LOGIC)?;
            let from = siocs::source_name(job, source)?;
            let line = Ebcdic::slice(&buffer[..length.min(LONGEST_STATEMENT)]);
            let quote = |text| Show(if source.secret { &[] } else { text });
            let wrong = |job: &mut Job, verb: &str, operand| {
                refuse(
                    job,
                    format_args!(
                        "{from}: {verb} has a wrong or missing operand {}",
                        quote(operand)
                    ),
                )
            };
            match statement::split(line) {
                None if trim(line).is_empty() => {}
                None if module::starts_with(line) && source.ulcb != Ulcb::DECK => {
                    self.load_rest(job, files, source, from)?;
                    let name = from.leaf().iter().take_while(|c| c.latin1() != b'.').take(8);
                    let member = Text::pad(&from.leaf()[..name.count()]).unwrap_or_default();
                    let file = files.input.pop().map(|source| ModuleFile::new(source.ulcb));
                    return Ok(Program { member, file, asked: self.asked });
                }
                None if statement::starts_procedure(line) => {
                    self.load_rest(job, files, source, from)?;
                    return Ok(Program::member(Text::of("REXX"), self.asked));
                }
                // `/TEST` takes a bare source, as ASM does.
                None if job.is_tested => {
                    self.load_rest(job, files, source, from)?;
                    return Ok(Program::member(Text::of("ASM"), self.asked));
                }
                None => {
                    let line = quote(trim(&line[..line.len().min(40)]));
                    return Err(refuse(
                        job,
                        format_args!("{from}: /LOAD must come before the line {line}"),
                    ));
                }
                Some((Verb::Comment | Verb::Include, _)) => {}
                Some(_) if length > LONGEST_STATEMENT => {
                    let limit = format_args!(
                        "{from}: a statement has at most {LONGEST_STATEMENT} characters"
                    );
                    return Err(refuse(job, limit));
                }
                Some((Verb::Sys, operands)) => {
                    let asked =
                        statement::sys(operands).map_err(|text| wrong(job, "/SYS", text))?;
                    self.asked = Limits {
                        time: self.asked.time.or(asked.time),
                        region: self.asked.region.or(asked.region),
                    };
                }
                Some((Verb::File, operands)) => {
                    let file =
                        statement::file(operands).map_err(|text| wrong(job, "/FILE", text))?;
                    match self.define(job, files, &file, from) {
                        Err(Failure::Code(error)) => {
                            let operands = quote(operands);
                            return Err(refuse(
                                job,
                                format_args!("{from}: /FILE {operands}: {error}"),
                            ));
                        }
                        other => other?,
                    }
                }
                Some((Verb::Load, name)) => {
                    let member = Text::pad(name).ok().filter(|member| !member.is_blank());
                    let member = member.ok_or_else(|| wrong(job, "/LOAD", name))?.upper();
                    self.load(job, files, source, from)?;
                    return Ok(Program::member(member, self.asked));
                }
            }
        }
        Err(refuse(job, format_args!("{first} has no /LOAD statement to say what is to run")))
    }

    /// As if a `/LOAD` came before the line that has just been read.
    fn load_rest(
        &self,
        job: &mut Job,
        files: &mut OpenFiles,
        source: Source,
        from: FileName,
    ) -> Outcome {
        let address = files.last_read;
        source.ulcb.with(job, |_, file| file.seek(address, true))?;
        self.load(job, files, source, from)
    }

    fn load(
        &self,
        job: &mut Job,
        files: &mut OpenFiles,
        source: Source,
        from: FileName,
    ) -> Outcome {
        if let Some(trusted) = self.trusted.filter(|&trusted| trusted != from) {
            return Err(refuse(
                job,
                format_args!("{trusted}: its files are only for its own /LOAD"),
            ));
        }
        // The rest of an execute-only file is only for a program that its owner chose.
        for &outer in files.input.iter().filter(|outer| outer.secret) {
            let name = siocs::source_name(job, outer)?;
            let is_the_systems = from.text().first() == Some(&Ebcdic::of(b'$'));
            if name.owner() != from.owner() && !is_the_systems {
                return Err(refuse(
                    job,
                    format_args!("{name}: its /LOAD is in another user's file"),
                ));
            }
        }
        let privileges = source.ulcb.with(job, |_, file| Ok(file.header().privileges()))?;
        files.program = Some((from, privileges));
        files.is_guarded |= !privileges.is_empty() || files.input.iter().any(|it| it.secret);
        // A command's file is not held while its program runs.
        while let Some(&last) = files.input.last()
            && last.ulcb.with(job, |_, file| Ok(file.is_at_end()))?
        {
            siocs::finish(job, files)?;
        }
        Ok(())
    }

    /// The first definition of a unit or ddname stands, so a job can override a file that it includes.
    fn define(
        &mut self,
        job: &mut Job,
        files: &mut OpenFiles,
        file: &Definition<'_>,
        from: FileName,
    ) -> Outcome {
        match file.handle {
            Handle::Logical(number) if self.defined & 1 << number != 0 => return Ok(()),
            Handle::Ddname(name) if files.ddname(&name).is_some() => return Ok(()),
            Handle::Ddname(name) if let Target::Library(roots) = file.target => {
                return Ok(files
                    .libraries
                    .push((name, roots))
                    .map_err(|_| FileError::NO_DDNAME)?);
            }
            _ => {}
        }
        let mut caller = files.caller(job, false);
        let unit = match connect(job, files, &caller, file) {
            Err(Failure::Code(FileError::NOT_ALLOWED))
                if self.trusted.is_none_or(|t| t == from) =>
            {
                (caller.program, self.trusted) = (Some(from), Some(from));
                connect(job, files, &caller, file)?
            }
            connected => connected?,
        };
        match file.handle {
            Handle::Logical(number) => {
                *files.logical_unit(number)? = unit;
                self.defined |= 1 << number;
                Ok(())
            }
            Handle::Ddname(name) => files.define(name, unit),
        }
    }
}

fn connect(
    job: &mut Job,
    files: &mut OpenFiles,
    caller: &Caller,
    file: &Definition<'_>,
) -> Outcome<Unit> {
    let name = match file.target {
        Target::Device(unit) => return Ok(unit),
        Target::Library(_) => return Err(FileError::PARAMETER.into()),
        Target::Tape(wanted) => return files.open_tape(job, &wanted),
        Target::File(name) => caller.resolve(&localized(job, caller, name))?,
    };
    let ulcb = match name.own().filter(|_| file.replace) {
        Some(name) => files.open_replacing(job, caller, name, &file.attributes, file.how)?,
        None => files.open(job, caller, &name, &file.attributes, Use::Program(file.how))?,
    };
    Ok(ulcb.unit())
}
