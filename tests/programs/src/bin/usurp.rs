//! Makes each request that needs a privilege, and shows how it was answered. With an argument, it
//! makes only those that change nothing.
#![cfg_attr(target_os = "none", no_std, no_main)]

use music_abi::Text;
use music_abi::accounting::{LogOperation, LogRequest};
use music_abi::batch::{self, BatchRequest, JobNumber};
use music_abi::code::{CodeRecord, CodeRequest, Operation, Refusal, SignOnRequest};
use music_abi::disk::{DataSet, Transfer};
use music_abi::file::request::{Argument, Close, Open};
use music_abi::file::{Attributes, Limits};
use music_abi::monitor::{Peek, Query, Watch};
use music_abi::resource::{self, TapeRequest, tape};
use music_abi::svc::{NOT_PRIVILEGED, Svc};
use music_abi::user::{Privileges, Userid};
use music_rt::files::{self, File, index};
use music_rt::prelude::*;
use music_rt::{job, println, svc};
use zerocopy::FromZeros;

music_rt::main!(run);

fn tell(what: &str, is_refused: bool) {
    println!("{what}: {}", if is_refused { "refused" } else { "not turned down" });
}

fn ask<T>(what: &str, number: Svc, r0: u32, mut block: T) {
    tell(what, svc::call_with_mut(number, r0, &mut block).code == NOT_PRIVILEGED);
}

fn ask_of_users<T>(what: &str, number: Svc, mut block: T) {
    let answer = Refusal::check(svc::call_with_mut(number, 0, &mut block).code);
    tell(
        what,
        matches!(answer, Err(Refusal::NotPrivileged | Refusal::AccessDenied | Refusal::NotFound)),
    );
}

fn run() {
    let changes = job::argument().is_empty();
    let mut room = [0_u8; 4096];
    let buffer = svc::address_mut(&mut room).into();
    ask("terminal", Svc::TerminalInfo, 1, room);
    ask("counter", Svc::Counter, 0, ());
    tell("enqueue", job::enqueue(resource::Name::of("$SYSGEN")).is_err());
    ask("watch", Svc::Watch, 0, Watch { kinds: 2.into(), buffer, ..Watch::new_zeroed() });
    ask("tape", Svc::Tape, 0, TapeRequest { command: tape::REWIND, ..TapeRequest::new_zeroed() });
    for table in 1..=10 {
        ask(
            &format!("table {table}"),
            Svc::Query,
            0,
            Query { table, buffer, length: 4.into(), ..Query::new_zeroed() },
        );
    }
    for writes in 0..=u8::from(changes) {
        ask(
            "peek",
            Svc::Peek,
            0,
            Peek { address: 0.into(), buffer, length: 8.into(), alter: u32::from(writes).into() },
        );
        let transfer = Transfer {
            set: DataSet::CODE_TABLE.0,
            write: writes,
            blocks: 1.into(),
            buffer,
            ..Transfer::new_zeroed()
        };
        ask("data set", Svc::DataSet, 0, transfer);
    }
    let boss = Userid::ADMINISTRATOR;
    let reads = [Operation::GET, Operation::LOCATE];
    let others = [2, 3, 4, 5, 8, 9, 10, 11, 12, 13, 14].map(Operation);
    for operation in reads.into_iter().chain(others.into_iter().filter(|_| changes)) {
        let mut request = CodeRequest::new(operation, boss);
        request.record = CodeRecord::new(boss, boss);
        ask_of_users(&format!("code table {}", operation.0), Svc::CodeTable, request);
    }
    for operation in [batch::Operation::GET, batch::Operation::OPEN] {
        ask_of_users("job", Svc::Batch, BatchRequest::new(operation, JobNumber(1.into())));
    }
    ask_of_users("log", Svc::Accounting, LogRequest::new(LogOperation::SEAL, 0));
    tell("spaces", index::spaces().is_err());
    tell("spool", File::open("$SPL:OUTPUT.0").is_err());
    if changes {
        change(boss);
    }
}

fn change(boss: Userid) {
    for operation in [4, 7, 8, 9, 10, 11].map(batch::Operation) {
        ask_of_users(
            &format!("job {}", operation.0),
            Svc::Batch,
            BatchRequest::new(operation, JobNumber(1.into())),
        );
    }
    for operation in [LogOperation::READ, LogOperation::RELEASE] {
        ask_of_users("log", Svc::Accounting, LogRequest::new(operation, 0));
    }
    ask_of_users("sign on", Svc::SignOn, SignOnRequest::new_zeroed());
    let (own, new) = (job::info().identity.owner, Open::OKNEW | Open::WROK | Open::RDOK);
    let temporary = |how: Open| {
        File::with_options("&&TEMP", how, &Attributes::new(music_abi::file::Format::V, 0))
    };
    let deck = temporary(new).unwrap();
    let mut request = BatchRequest::new(batch::Operation::SUBMIT, JobNumber::default());
    (request.job, request.unit) = (batch::JobRecord::new(boss), deck.unit());
    ask_of_users("submit", Svc::Batch, request);
    let (privileges, name) =
        (music_abi::Be32::new(Privileges::FILES.bits()), Text::<64>::of("MINE"));
    for how in [Close::SETPRIV, Close::SETBFG] {
        let closed = temporary(new).unwrap().close_with(how | Close::REPL, |call| {
            call.with(Argument::XNAME, &name)
                .with(Argument::PRIVS, &privileges)
                .with(Argument::BUPNUM, &1_u8)
        });
        tell("close", closed.is_err());
    }
    tell("dates", temporary(new | Open::NODATE).is_err());
    tell(
        "quota",
        files::set_limits(own, Limits::NONE).is_err() && files::delete_ucr(boss).is_err(),
    );
    tell("maps", index::rebuild_maps().is_err());
    tell("index", index::remove_entry("$PGM:SYSDATE").is_err());
    tell("create", File::create("$000:MINE", &Attributes::TEXT).is_err());
    tell("purge", files::purge("$PGM:SYSDATE").is_err());
}
