//! ENQRTN: shared and exclusive control of named resources. Nobody waits: a request is granted or
//! refused at once, so there can be no deadlock.

use super::{Abend, Job, UserAddr};
use crate::sched::TaskId;
use alloc::vec::Vec;
use music_abi::monitor::Hold;
use music_abi::resource::{MOST_HELD, Name, action};
use music_abi::user::Privileges;

const SYSTEM_NAMES: Privileges =
    Privileges::CODES.union(Privileges::MAINT).union(Privileges::SYSMNT).union(Privileges::VIP);

/// Why a resource is not granted, as the manual numbers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// Another job has it.
    Unavailable = 1,
    /// The job holds as many as it may, or may not use the name.
    Error = 2,
}

/// The enqueue table.
#[derive(Debug)]
pub struct Enqueues(pub Vec<Hold>);

impl Enqueues {
    /// With room for two names for each of so many jobs, and a few more.
    pub fn new(tasks: usize) -> Self {
        Self(Vec::with_capacity(2 * tasks + MOST_HELD))
    }

    /// Gives a job control, or changes the kind that it has.
    pub fn take(&mut self, name: Name, task: TaskId, shared: bool) -> Result<(), Refusal> {
        let clashes =
            |hold: &Hold| hold.name == name && hold.tcb != task.0 && !(shared && hold.shared != 0);
        if self.0.iter().any(clashes) {
            return Err(Refusal::Unavailable);
        }
        self.give_up(name, task);
        if self.0.iter().filter(|hold| hold.tcb == task.0).count() == MOST_HELD
            || self.0.len() == self.0.capacity()
        {
            return Err(Refusal::Error);
        }
        self.0.push(Hold { name, tcb: task.0.into(), shared: shared.into() });
        Ok(())
    }

    /// Says whether the job had control.
    fn give_up(&mut self, name: Name, task: TaskId) -> bool {
        let found = self.0.iter().position(|hold| hold.tcb == task.0 && hold.name == name);
        found.map(|at| self.0.remove(at)).is_some()
    }

    /// A job that holds a name.
    pub fn holder(&self, name: Name) -> Option<TaskId> {
        self.0.iter().find(|hold| hold.name == name).map(|hold| TaskId(hold.tcb.get()))
    }

    /// Whether a job holds any.
    pub fn has_any(&self, task: TaskId) -> bool {
        self.0.iter().any(|hold| hold.tcb == task.0)
    }

    /// Frees all that a job holds.
    pub fn release(&mut self, task: TaskId) {
        self.0.retain(|hold| hold.tcb != task.0);
    }
}

/// Does what R0 says with the name that R1 addresses.
#[inline(never)]
pub fn svc(job: &mut Job) -> Result<u32, Abend> {
    let (what, task) = (job.register(0), job.task());
    let name: Name = job.fetch(UserAddr::new(job.register(1)))?;
    let allowed = name.0[0].latin1().is_ascii_uppercase()
        || job.identity().privileges().intersects(SYSTEM_NAMES);
    let table = &mut job.system().enqueues;
    Ok(match what {
        action::SHARE | action::OWN if allowed => {
            table.take(name, task, what == action::SHARE).map_or_else(|why| why as u32, |()| 0)
        }
        action::RELEASE if allowed => u32::from(!table.give_up(name, task)),
        action::QUERY if allowed => table
            .0
            .iter()
            .find(|hold| hold.name == name)
            .map_or(0, |hold| 2 - u32::from(hold.shared)),
        action::QUERY => 3,
        _ => Refusal::Error as u32,
    })
}
