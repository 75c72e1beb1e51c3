//! Batch jobs.

use crate::files::File;
use crate::prelude::*;
use crate::{job, svc};
use core::time::Duration;
use music_abi::batch::{BatchRequest, JobNumber, JobRecord, Operation};
use music_abi::code::Refusal;
use music_abi::svc::Svc;

/// Makes a request of SPAM, which answers in it. A job that is being changed is waited for.
pub fn call(request: &mut BatchRequest) -> Result<(), Refusal> {
    const TRIES: u32 = 40;
    let mut once = || Refusal::check(svc::call_with_mut(Svc::Batch, 0, request).code);
    for _ in 1..TRIES {
        match once() {
            Err(Refusal::Changed) => job::delay(Duration::from_millis(25)),
            outcome => return outcome,
        }
    }
    once()
}

/// Makes a request about one job, and gives the record in the answer.
pub fn about(operation: Operation, number: JobNumber) -> Result<JobRecord, Refusal> {
    let mut request = BatchRequest::new(operation, number);
    call(&mut request).map(|()| request.job)
}

/// Opens a job's output. Each record starts with its [`Route`](music_abi::batch::Route).
pub fn output(number: JobNumber) -> Result<File, Refusal> {
    let mut request = BatchRequest::new(Operation::OPEN, number);
    call(&mut request).map(|()| File::of_unit(request.unit, format!("job {number}")))
}
