//! The host's keyboard: lines from standard input, and passwords.

use anyhow::{Context, Result, anyhow};
use music::text::{self, Repertoire};
use music_abi::job::MAX_LINE;
use music_abi::user::Userid;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::termios::{self, LocalModes, OptionalActions, Termios};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::thread;
use std::time::Duration;

/// More bytes than a line of [`MAX_LINE`] characters can have.
const LONGEST_BYTES: u64 = 8 * MAX_LINE as u64;

/// Keeps a terminal from showing what is typed, until it is dropped.
pub struct Hidden<T: AsFd> {
    terminal: T,
    before: Termios,
}

impl<T: AsFd> Hidden<T> {
    /// `None` if it is not a terminal.
    pub fn new(terminal: T) -> Option<Self> {
        let before: Termios = termios::tcgetattr(&terminal).ok()?;
        let mut quiet: Termios = before.clone();
        quiet.local_modes.remove(LocalModes::ECHO);
        termios::tcsetattr(&terminal, OptionalActions::Now, &quiet).ok()?;
        Some(Self { terminal, before })
    }
}

impl<T: AsFd> Drop for Hidden<T> {
    fn drop(&mut self) {
        // It fails only if the terminal has gone.
        let _ = termios::tcsetattr(&self.terminal, OptionalActions::Now, &self.before);
    }
}

/// The password in the environment.
pub fn given_password() -> Result<Option<String>> {
    let text = crate::variable("MUSIC_PASSWORD").map(|password| password.into_string());
    let text: Option<String> =
        text.transpose().map_err(|_| anyhow!("MUSIC_PASSWORD is not UTF-8"))?;
    Ok(text.map(|password| password.trim_end_matches(['\r', '\n']).into()))
}

/// Asks at the controlling terminal, whatever standard input is.
pub fn ask_password(userid: Userid) -> Result<String> {
    let missing = || format!("{userid} needs a password: set MUSIC_PASSWORD");
    let terminal: File =
        File::options().read(true).write(true).open("/dev/tty").ok().with_context(missing)?;
    let _hidden: Hidden<&File> = Hidden::new(&terminal).with_context(missing)?;
    write!(&terminal, "Password for {userid}: ")?;
    let mut password: String = String::new();
    BufReader::new(&terminal).read_line(&mut password)?;
    writeln!(&terminal)?;
    Ok(password.trim_end_matches(['\r', '\n']).into())
}

/// The lines of standard input as they come, each fit to be typed or else refused.
pub fn lines() -> impl Iterator<Item = Result<String>> {
    let mut input: BufReader<Foreground> = BufReader::new(Foreground);
    std::iter::from_fn(move || {
        let mut line: Vec<u8> = Vec::new();
        let length: usize = (&mut input).take(LONGEST_BYTES).read_until(b'\n', &mut line).ok()?;
        if length as u64 == LONGEST_BYTES && !line.ends_with(b"\n") {
            input.skip_until(b'\n').ok()?;
        }
        (length > 0).then(|| clean(&line))
    })
}

/// A line as it can be typed at a terminal, or why it cannot.
pub fn clean(line: &[u8]) -> Result<String> {
    text::lines(line, MAX_LINE, Repertoire::Graphics).map(|lines| lines.join(" "))
}

/// Standard input, left alone while this process is a background job: a read would suspend it,
/// and the whole site with it.
struct Foreground;

impl Read for Foreground {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let input: io::Stdin = io::stdin();
        loop {
            poll(&mut [PollFd::new(&input, PollFlags::IN)], None)?;
            match termios::tcgetpgrp(&input) {
                Ok(group) if group != rustix::process::getpgrp() => {
                    thread::sleep(Duration::from_millis(200));
                }
                _ => return Ok(rustix::io::read(&input, buffer)?),
            }
        }
    }
}
