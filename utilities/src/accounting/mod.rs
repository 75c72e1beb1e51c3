//! The programs that turn the accounting log into charges.

pub mod actdmp;
mod cards;
mod ledger;
pub mod mfacct;
pub mod nowdol;
mod rates;
pub mod report;
pub mod scan;
mod table;
#[cfg(test)]
mod tests;

use music_abi::Text;
use music_abi::accounting::{LogOperation, LogRequest, LogStatus, Sector};
use music_abi::code::Refusal;
use music_abi::svc::Svc;
use music_rt::prelude::*;
use music_rt::{files, job, svc};
use zerocopy::FromZeros;

/// The return code of a run that finished but has something to report.
const WARNING: u32 = 4;

/// Why a program could not do its work.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Failure(String);

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self(message)
    }
}

impl From<&str> for Failure {
    fn from(message: &str) -> Self {
        Self(message.into())
    }
}

impl From<files::Error> for Failure {
    fn from(error: files::Error) -> Self {
        Self(error.to_string())
    }
}

impl From<Refusal> for Failure {
    fn from(why: Refusal) -> Self {
        match why {
            Refusal::NotPrivileged => {
                "THE ACCOUNTING LOG NEEDS THE FILES AND VIP PRIVILEGES, AND /VIP ON".into()
            }
            _ => Self(why.to_string().to_ascii_uppercase()),
        }
    }
}

fn call(mut request: LogRequest) -> Result<LogStatus, Refusal> {
    Refusal::check(svc::call_with_mut(Svc::Accounting, 0, &mut request).code)?;
    Ok(request.status)
}

fn read_sector(number: u32) -> Result<Sector, Refusal> {
    let (mut sector, mut request) =
        (Sector::new_zeroed(), LogRequest::new(LogOperation::READ, number));
    request.buffer = svc::address_mut(&mut sector).into();
    call(request).map(|_| sector)
}

/// Keeps other runs of ACTDMP and NOWDOL away from the files until the job ends.
fn take_turn() -> Result<(), Failure> {
    job::enqueue(Text::of("$ACTDMP")).or(Err("ACTDMP OR NOWDOL IS ALREADY RUNNING".into()))
}
