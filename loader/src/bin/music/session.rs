//! A session that this program types for a user, a line at each prompt.

use crate::keyboard;
use crate::signals::Caught;
use anyhow::{Context, Result, bail, ensure};
use hw_sim::Output;
use music::dialogue::{FAILED, GO, MESSAGE, REFUSED, invites_sign_on};
use music::telnet::{self, Keyboard, Printer};
use music_abi::user::Userid;
use std::mem;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// What the system is waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prompt {
    SignOn,
    Command,
    /// A line that is not to be shown.
    Secret,
    /// A line for a program.
    Input,
}

/// Is given each line of the dialogue.
pub trait Transcript {
    /// The system printed this.
    fn printed(&mut self, line: &str);
    /// This was typed, and is no secret.
    fn typed(&mut self, line: &str);
}

pub struct Session<T: Transcript> {
    keyboard: Keyboard,
    printer: Printer,
    interrupted: Arc<AtomicBool>,
    prompt: Option<Prompt>,
    pub transcript: T,
    /// The last lines of the jobs that failed.
    pub failures: Vec<String>,
}

impl<T: Transcript> Session<T> {
    /// Calls the site and signs on. A signal hangs up.
    pub fn sign_on(
        address: SocketAddr,
        userid: Userid,
        password: &str,
        signals: Caught,
        transcript: T,
    ) -> Result<Self> {
        let (keyboard, printer) = telnet::connect(address).context("cannot reach the site")?;
        let interrupted: Arc<AtomicBool> = Arc::default();
        let (line, flag): (Keyboard, Arc<AtomicBool>) = (keyboard.clone(), interrupted.clone());
        signals.listen(move |_| {
            flag.store(true, Ordering::Relaxed);
            line.hang_up();
        });
        let failures: Vec<String> = Vec::new();
        let mut session =
            Self { keyboard, printer, interrupted, prompt: None, transcript, failures };
        session.await_prompt()?;
        if session.type_line(&format!("/id {userid}"))? == Prompt::Secret {
            session.type_line(password)?;
        }
        ensure!(session.prompt != Some(Prompt::SignOn), "{userid} could not sign on");
        if session.prompt == Some(Prompt::Command) {
            // Nobody will come back for this session, so its job must not outlive the line.
            session.type_ahead(&["/park off".into()]);
            let mut answer = std::iter::from_fn(|| session.printer.wait(None));
            answer.find(|output| matches!(output, Output::Prompt { .. } | Output::Closed));
        }
        Ok(session)
    }

    pub fn prompt(&self) -> Option<Prompt> {
        self.prompt
    }

    /// Types a line, and follows the answer to the next prompt.
    pub fn type_line(&mut self, line: &str) -> Result<Prompt> {
        if self.prompt != Some(Prompt::Secret) {
            self.transcript.typed(line);
        }
        // If the line is down, the printer says so.
        let _ = self.keyboard.type_line(line);
        self.await_prompt()
    }

    /// Types lines that need not be in the transcript, and waits for nothing.
    pub fn type_ahead(&mut self, lines: &[String]) {
        // If the line is down, the printer says so.
        let _ = lines.iter().try_for_each(|line| self.keyboard.type_line(line));
    }

    /// Cancels any program that is reading, and signs off.
    pub fn sign_off(&mut self) -> Result<()> {
        if self.prompt == Some(Prompt::Input) {
            self.type_line("/cancel")?;
        }
        if self.prompt == Some(Prompt::Command) {
            self.type_line("/off")?;
        }
        Ok(())
    }

    /// Follows the output to the next prompt.
    pub fn await_prompt(&mut self) -> Result<Prompt> {
        let (mut last, mut before, mut refusal): (String, String, Option<String>) =
            Default::default();
        let hidden: bool = loop {
            match self.printer.wait(None) {
                Some(Output::Line(line) | Output::Text(line)) => {
                    self.transcript.printed(&line);
                    refusal = line.starts_with(REFUSED).then(|| line.clone()).or(refusal);
                    if !line.starts_with(MESSAGE) {
                        before = mem::replace(&mut last, line);
                    }
                }
                Some(Output::Prompt { hidden }) => break hidden,
                _ if self.interrupted.load(Ordering::Relaxed) => bail!("interrupted"),
                _ if self.prompt.is_none() => bail!("the site has no free line terminal"),
                _ => bail!("the site hung up before the work was done"),
            }
        };
        let prompt: Prompt = match last.as_str() {
            _ if hidden => Prompt::Secret,
            GO => Prompt::Command,
            line if invites_sign_on(line) => Prompt::SignOn,
            _ => Prompt::Input,
        };
        match (prompt, refusal) {
            (Prompt::SignOn, Some(refusal)) => bail!("{}", refusal.trim_start_matches('*')),
            (Prompt::Command, _) if before.starts_with(FAILED) => self.failures.push(before),
            _ => (),
        }
        Ok(*self.prompt.insert(prompt))
    }
}

impl<T: Transcript> Drop for Session<T> {
    fn drop(&mut self) {
        self.keyboard.hang_up();
    }
}

/// The user's password, from the environment or else the keyboard.
pub fn password(userid: Userid) -> Result<String> {
    let password: String =
        keyboard::given_password()?.map_or_else(|| keyboard::ask_password(userid), Ok)?;
    ensure!(!password.contains(char::is_control), "a password has no control characters");
    Ok(password)
}
