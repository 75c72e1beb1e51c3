//! Dividing cards into jobs, and handing those to SPAM.

use super::statement::{self, operands};
use core::time::Duration;
use music_abi::batch::{BatchRequest, Card, Flags, JobRecord, MOST_CARDS, Operation, State, pack};
use music_abi::code::{Proof, Recipe, Refusal};
use music_abi::file::request::Open;
use music_abi::file::{Attributes, FileError, Format};
use music_abi::{Ebcdic, Text};
use music_rt::files::File;
use music_rt::prelude::*;
use music_rt::{batch, job};
use music_users::password::{Secret, wipe_stack};

/// What became of one job.
pub type Verdict = Result<JobRecord, String>;

/// A job whose `/END` has not come yet.
struct Started {
    job: JobRecord,
    secret: Option<Secret>,
    file: File,
    cards: u32,
}

/// The last proof that was made. Hashing is slow, and a deck's jobs are mostly one user's.
struct Latest(Option<(Secret, Recipe, Proof)>);

impl Latest {
    fn prove(&mut self, secret: &Secret, recipe: Recipe) -> Proof {
        self.0.take_if(|(known, used, _)| known != secret || *used != recipe);
        self.0.get_or_insert_with(|| (secret.clone(), recipe, secret.prove(&recipe))).2
    }
}

enum Progress {
    BetweenJobs,
    Reading(Box<Started>),
    /// Cards are dropped until `/END` or `/ID`.
    Flushing,
}

/// The cards so far.
pub struct Deck {
    /// The class and the flags of its jobs. Class 0 is the card reader's, whose jobs need passwords.
    pattern: JobRecord,
    progress: Progress,
    /// The cards that have been taken, and the number of the present job's `/ID`.
    count: u32,
    first: u32,
    /// The job is all the cards, and has no `/ID`.
    is_bare: bool,
    latest: Latest,
}

impl Started {
    fn begin(job: JobRecord) -> Result<Progress, String> {
        let file = File::with_options(
            "&&TEMP",
            Open::OKNEW | Open::WROK | Open::RDOK,
            &Attributes::new(Format::V, 0),
        );
        Ok(Progress::Reading(Box::new(Self {
            job,
            secret: None,
            file: file.map_err(|error| no_room(error.code()))?,
            cards: 0,
        })))
    }

    fn take(&mut self, card: &Card) -> Result<(), String> {
        if let Some(text) = operands(card, "/PASSWORD") {
            self.secret = Secret::new(music_abi::ebcdic::trim(
                text.strip_prefix(&[Ebcdic::of(b'=')]).unwrap_or(text),
            ))
            .ok();
            wipe_stack();
        } else if let Some(text) = operands(card, "/PAUSE").filter(|_| self.cards == 0) {
            (self.job.state, self.job.remark) =
                (State::PAUSED, Text::pad(text).unwrap_or_default());
        } else if self.cards == MOST_CARDS {
            return Err(format!("a job has at most {MOST_CARDS} cards"));
        } else {
            self.cards += 1;
            self.file
                .write_record(Ebcdic::slice(&pack(card)))
                .map_err(|error| no_room(error.code()))?;
        }
        Ok(())
    }

    /// With `latest`, the job needs its password.
    fn submit(self, latest: Option<&mut Latest>) -> Verdict {
        let mut request = BatchRequest::new(Operation::CHALLENGE, Default::default());
        request.job = self.job;
        let refused = |why: Refusal| why.to_string();
        if let Some(latest) = latest {
            batch::call(&mut request).map_err(refused)?;
            if let Some(secret) = &self.secret {
                request.proofs =
                    request.challenges.map(|challenge| latest.prove(secret, challenge.recipe));
            }
            job::delay(Duration::from_millis(request.challenges[0].wait_millis.into()));
        }
        (request.operation, request.unit) = (Operation::SUBMIT, self.file.unit());
        batch::call(&mut request).map(|()| request.job).map_err(refused)
    }
}

fn no_room(error: FileError) -> String {
    format!("its cards cannot be kept: {error}")
}

impl Deck {
    /// No cards yet.
    pub fn new(class: u8, flags: Flags) -> Self {
        let mut pattern = JobRecord::new(job::info().identity.userid);
        (pattern.class, pattern.flags) = (class, flags.bits());
        Self {
            pattern,
            progress: Progress::BetweenJobs,
            count: 0,
            first: 0,
            is_bare: false,
            latest: Latest(None),
        }
    }

    /// The name of a job that gives itself none.
    pub fn named(mut self, name: Text<8>) -> Self {
        self.pattern.name = name;
        self
    }

    /// How many cards it has taken.
    pub fn count(&self) -> u32 {
        self.count
    }

    fn is_from_reader(&self) -> bool {
        self.pattern.class == 0
    }

    fn refusal(&self, why: &str) -> String {
        format!("The job at card {} is refused: {why}", self.first)
    }

    /// Takes a card, and shows `judge` what has become of any job.
    pub fn take(&mut self, card: &Card, judge: &mut dyn FnMut(Verdict)) {
        self.count += 1;
        let (id, is_end) = (operands(card, "/ID"), operands(card, "/END").is_some());
        if id.is_some() {
            self.finish(judge);
        }
        let next = match (core::mem::replace(&mut self.progress, Progress::Flushing), id) {
            (_, Some(id)) => {
                (self.first, self.is_bare) = (self.count, false);
                statement::job(id, self.pattern.class).and_then(|job| {
                    let name = if job.name.is_blank() { self.pattern.name } else { job.name };
                    Started::begin(JobRecord { flags: self.pattern.flags, name, ..job })
                })
            }
            (Progress::Reading(started), _) if is_end => {
                let verdict = started.submit(self.is_from_reader().then_some(&mut self.latest));
                judge(verdict.map_err(|why| self.refusal(&why)));
                Ok(Progress::BetweenJobs)
            }
            (Progress::Reading(mut started), _) => {
                started.take(card).map(|()| Progress::Reading(started))
            }
            (Progress::Flushing, _) => {
                Ok(if is_end { Progress::BetweenJobs } else { Progress::Flushing })
            }
            (Progress::BetweenJobs, _) if card.is_blank() => Ok(Progress::BetweenJobs),
            (Progress::BetweenJobs, _) if self.first == 0 && !self.is_from_reader() => {
                (self.first, self.is_bare, self.count) = (self.count, true, self.count - 1);
                self.progress = Started::begin(self.pattern).unwrap_or_else(|why| {
                    judge(Err(self.refusal(&why)));
                    Progress::Flushing
                });
                return self.take(card, judge);
            }
            (Progress::BetweenJobs, _) => {
                self.first = self.count;
                Err("it does not start with /ID".into())
            }
        };
        match next {
            Ok(next) => self.progress = next,
            Err(why) => judge(Err(self.refusal(&why))),
        }
    }

    /// Deals with a job that has had no `/END`.
    pub fn finish(&mut self, judge: &mut dyn FnMut(Verdict)) {
        if let Progress::Reading(started) =
            core::mem::replace(&mut self.progress, Progress::BetweenJobs)
        {
            let verdict =
                if self.is_bare { started.submit(None) } else { Err("it has no /END".into()) };
            judge(verdict.map_err(|why| self.refusal(&why)));
        }
    }
}
