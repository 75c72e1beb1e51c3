//! `music run`.

use crate::access::{self, Access, IfBusy};
use crate::session::{self, Prompt, Session, Transcript};
use crate::{input, signals};
use anyhow::{Result, bail, ensure};
use music::text::{self, Repertoire};
use music::{Running, Site};
use music_abi::job::MAX_LINE;
use music_abi::user::Userid;
use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

const LARGEST_SCRIPT_MIB: u64 = 64;

/// CODUPD's keywords whose values are passwords.
const SECRET_KEYWORDS: [&str; 3] = ["PW(", "PASSW(", "PASSWORD("];

pub fn run(site: &Site, userid: Userid, file: Option<&Path>) -> Result<()> {
    site.must_exist()?;
    let script: Vec<String> = input::read(file, LARGEST_SCRIPT_MIB, |bytes| {
        text::lines(bytes, MAX_LINE, Repertoire::Graphics)
    })?;
    let password: String = session::password(userid)?;
    let access: Access = access::access(site, IfBusy::Wait)?;
    let signals: signals::Caught = signals::catch()?;
    let converse = |address: SocketAddr| -> Result<()> {
        type_script(Session::sign_on(address, userid, &password, signals, Stdout(Ok(())))?, &script)
    };
    match access {
        Access::Running(contact) => converse(contact.terminals()),
        Access::Stopped(stopped) => {
            let (running, _) = Running::start(stopped, Some(Ipv4Addr::LOCALHOST.into()), Some(0))?;
            let outcome: Result<()> = converse(running.address());
            running.shut_down().and(outcome)
        }
    }
}

fn type_script(mut session: Session<Stdout>, script: &[String]) -> Result<()> {
    for line in script {
        // A blank line asks nothing of the system unless a program is reading.
        if !(line.is_empty() && matches!(session.prompt(), Some(Prompt::Command | Prompt::SignOn)))
        {
            session.type_line(line)?;
        }
    }
    let unfinished: bool = matches!(session.prompt(), Some(Prompt::Input | Prompt::Secret));
    let failures: Vec<String> = std::mem::take(&mut session.failures);
    session.sign_off()?;
    ensure!(!unfinished, "the input ended while a program was reading, so it was cancelled");
    match (failures.as_slice(), &session.transcript.0) {
        ([only], _) => bail!("{}", only.trim_start_matches('*')),
        ([_, ..], _) => bail!("{} jobs failed", failures.len()),
        (_, Err(error)) if error.kind() != ErrorKind::BrokenPipe => {
            bail!("cannot write the transcript: {error}")
        }
        _ => Ok(()),
    }
}

/// The transcript. If it cannot be written the work still goes on, and is not left half done.
struct Stdout(io::Result<()>);

impl Transcript for Stdout {
    fn printed(&mut self, line: &str) {
        if self.0.is_ok() {
            self.0 = writeln!(io::stdout(), "{line}");
        }
    }

    fn typed(&mut self, line: &str) {
        self.printed(&without_passwords(line));
    }
}

fn without_passwords(line: &str) -> String {
    let mut shown: String = String::new();
    let mut rest: &str = line;
    while let Some((start, after)) = rest.find('(').map(|at| rest.split_at(at + 1)) {
        shown += start;
        rest = after;
        if SECRET_KEYWORDS.iter().any(|keyword| start.to_ascii_uppercase().ends_with(keyword)) {
            let length: usize = rest.find(')').unwrap_or(rest.len());
            shown += if length == 0 { "" } else { "********" };
            rest = &rest[length..];
        }
    }
    shown + rest
}
