//! The files of a running site, through HOSTCOPY at a terminal.

use super::{Files, Form, Record};
use crate::session::{Prompt, Session, Transcript};
use crate::signals;
use anyhow::{Result, bail, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use music_abi::file::FileName;
use music_abi::hostcopy::{BATCH, COMMAND, DATA, END, LINE_BYTES, MORE, split_record};
use music_abi::user::Userid;
use music_abi::{Ebcdic, Text};
use std::mem;
use std::net::SocketAddr;
use zerocopy::IntoBytes;

const GARBLED: &str = "the transfer was garbled";

/// What HOSTCOPY has printed.
#[derive(Default)]
struct Received {
    stream: Vec<u8>,
    length: Option<usize>,
    messages: Vec<String>,
    wants_more: bool,
}

impl Transcript for Received {
    fn printed(&mut self, line: &str) {
        match line.as_bytes() {
            [DATA, data @ ..] if BASE64.decode_vec(data, &mut self.stream).is_ok() => (),
            [END, ..] => self.length = line[1..].parse().ok(),
            _ if line == MORE => self.wants_more = true,
            _ if ["*In Progress", "*End", music::dialogue::GO].contains(&line) => (),
            _ => self.messages.push(line.trim_start_matches('*').into()),
        }
    }

    fn typed(&mut self, _: &str) {}
}

pub struct ByTerminal(Session<Received>);

impl ByTerminal {
    pub fn sign_on(address: SocketAddr, userid: Userid, password: &str) -> Result<Self> {
        let mut session =
            Session::sign_on(address, userid, password, signals::catch()?, Received::default())?;
        if session.prompt() == Some(Prompt::Input) {
            session.type_line("/cancel")?;
        }
        ensure!(session.prompt() == Some(Prompt::Command), "{userid} may not give commands");
        session.failures.clear();
        Ok(Self(session))
    }

    pub fn sign_off(mut self) -> Result<()> {
        self.0.sign_off()
    }

    /// Runs HOSTCOPY, and types all of `input` unless it ends first.
    fn run(
        &mut self,
        request: &str,
        name: &str,
        mut input: impl Iterator<Item = String>,
    ) -> Result<Received> {
        self.0.transcript = Received::default();
        let mut prompt: Prompt =
            self.0.type_line(&format!("/exec {COMMAND} {request} {}", name.trim()))?;
        while prompt == Prompt::Input {
            // A prompt in the middle of a batch says only that the job has caught up.
            if mem::take(&mut self.0.transcript.wants_more) {
                let batch: Vec<String> = input.by_ref().take(BATCH).collect();
                ensure!(!batch.is_empty(), GARBLED);
                self.0.type_ahead(&batch);
            }
            prompt = self.0.await_prompt()?;
        }
        let received: Received = mem::take(&mut self.0.transcript);
        if !self.0.failures.is_empty() || prompt != Prompt::Command || input.next().is_some() {
            bail!("{}", received.messages.first().map_or(GARBLED, String::as_str));
        }
        Ok(received)
    }

    fn receive(&mut self, request: &str, name: &str) -> Result<Vec<Record>> {
        let received: Received = self.run(request, name, std::iter::empty())?;
        let (mut records, mut rest): (Vec<Record>, &[u8]) = (Vec::new(), &received.stream);
        while let Some((record, after)) = split_record(rest) {
            records.push(Ebcdic::slice(record).into());
            rest = after;
        }
        ensure!(rest.is_empty() && received.length == Some(received.stream.len()), GARBLED);
        Ok(records)
    }
}

impl Files for ByTerminal {
    fn store(&mut self, name: &str, form: Form, records: &[Record]) -> Result<()> {
        let mut stream: Vec<u8> = Vec::new();
        for record in records {
            stream.extend(u16::try_from(record.len())?.to_be_bytes());
            stream.extend(record.as_bytes());
        }
        let data = stream
            .chunks(LINE_BYTES)
            .map(|bytes| format!("{}{}", char::from(DATA), BASE64.encode(bytes)));
        let end: String = format!("{}{}", char::from(END), stream.len());
        let request: &str = if form == Form::Binary { "PUTBINARY" } else { "PUT" };
        self.run(request, name, data.chain([end])).map(drop)
    }

    fn fetch(&mut self, name: &str) -> Result<Vec<Record>> {
        self.receive("GET", name)
    }

    fn names(&mut self, pattern: &str) -> Result<Vec<FileName>> {
        self.receive("NAMES", pattern)?.iter().map(|name| Ok(FileName(Text::pad(name)?))).collect()
    }
}
