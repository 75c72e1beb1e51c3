//! What a job does: it obeys a command by loading programs, running them and serving their SVCs.
//!
//! | step | module |
//! |---|---|
//! | A line, and those that its programs chain to or call | [`command`], [`deck`], [`call`] |
//! | One program, from finding it to accounting for it | [`life`], [`loader`], [`library`], [`site`] |
//! | Running it until its next interruption | [`syssvc`] |
//! | Serving that | [`usrsvc`], [`pitrap`] |

mod call;
mod command;
mod debug;
mod deck;
mod enqrtn;
mod fence;
mod kept;
mod library;
mod life;
mod loader;
mod pitrap;
mod process;
mod requests;
mod site;
mod syssvc;
mod usrsvc;

use crate::arch::coroutine::{Shared, Yielder};
use crate::job::{Abend, Job};
use crate::system::{Pause, Phase, System};
use crate::terminal::tcb::Work;
use crate::users::{dicdoc, signon};
use crate::{files, spam};
use command::report;
use core::fmt;

impl Shared for System {
    fn coroutine(yielder: Yielder<Self>) -> ! {
        let mut job = Job::new(yielder);
        let work = job.tcb_mut().and_then(|tcb| tcb.running()).map(|running| running.work);
        if work != Some(Work::Command) {
            kept::discard(&mut job);
        }
        match work {
            Some(work @ (Work::Command | Work::Automatic | Work::Always)) => {
                command::at_terminal(&mut job, work)
            }
            Some(Work::Batch) => spam::initiate(&mut job, deck::steps),
            Some(Work::Reader) => deck::read_in(&mut job),
            Some(Work::Twin) => signon::twin(&mut job),
            Some(Work::SignOff) => signon::sign_off(&mut job),
            Some(Work::Salvage) => {
                files::abandon(&mut job);
                report(&mut job, Err(Abend::RegionLost));
            }
            None if job.system().phase == Phase::Starting => jobone(&mut job),
            None => dicdoc::shutdown(&mut job),
        }
        job.suspend(|system, _| system.pause = Pause::Ended);
        unreachable!("a job that has ended is not resumed")
    }
}

/// JOBONE: what has to be done once at IPL, by a job, before anyone signs on.
fn jobone(job: &mut Job) {
    files::jobone(job);
    library::jobone(job);
    dicdoc::ipl(job);
}

/// Tells the user why the job cannot go on.
fn refuse<T>(job: &mut Job, why: fmt::Arguments<'_>) -> Result<T, Abend> {
    job.say(why).and(Err(Abend::Refused))
}
