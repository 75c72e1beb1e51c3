//! TCP clients at line terminals.

use anyhow::{Context, Result, bail, ensure};
use hw_sim::Output;
use music::dialogue::GO;
use music::telnet::{self, Keyboard, Printer};
use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};
use system_tests::{PASSWORD, is_prompt};

const PATIENCE: Duration = Duration::from_secs(300);

/// How the answer to a command that has succeeded ends.
pub const SUCCESS: &str = "*End\n*Go";

pub struct Client(pub Keyboard, Printer);

impl Client {
    pub fn sign_on(address: SocketAddr) -> Result<Self> {
        let (keyboard, printer) = telnet::connect(address)?;
        let mut client: Self = Self(keyboard, printer);
        client.answer()?;
        client.become_user("$000").map(|()| client)
    }

    pub fn become_user(&mut self, userid: &str) -> Result<()> {
        self.say(&format!("/id {userid}"))?;
        ensure!(self.say(PASSWORD)?.ends_with(GO), "the sign-on of {userid} was refused");
        Ok(())
    }

    /// The seconds that a command takes, which must succeed and print `wanted`.
    pub fn time(&mut self, command: &str, wanted: &str) -> Result<f64> {
        let start: Instant = Instant::now();
        let answer: String = self.say(command)?;
        ensure!(answer.contains(wanted) && answer.ends_with(SUCCESS), "{command}:{answer}");
        Ok(start.elapsed().as_secs_f64())
    }

    /// The number at `place` among those that follow `word` in a command's answer.
    pub fn figure(&mut self, command: &str, word: &str, place: usize) -> Result<f64> {
        let answer: String = self.say(command)?;
        let figures = answer.lines().find_map(|line| line.strip_prefix(word));
        let figure = figures.and_then(|all| all.split_whitespace().nth(place)?.parse().ok());
        figure.with_context(|| format!("{command}:{answer}"))
    }

    pub fn say(&mut self, line: &str) -> Result<String> {
        self.0.type_line(line)?;
        self.answer()
    }

    pub fn answer(&mut self) -> Result<String> {
        let mut text: String = String::new();
        loop {
            match self.1.wait(Some(PATIENCE)) {
                Some(Output::Line(line)) => {
                    let line: &str = line.trim_end();
                    text += &format!("\n{line}");
                    if is_prompt(line) {
                        return Ok(text);
                    }
                }
                None | Some(Output::Closed) => bail!("a client got no answer after:{text}"),
                Some(_) => {}
            }
        }
    }
}

/// The seconds that `work` takes at one terminal, and the milliseconds of the slowest answer at
/// another meanwhile.
pub fn beside_a_user(
    address: SocketAddr,
    work: impl FnOnce(&mut Client) -> Result<()> + Send,
) -> Result<[f64; 2]> {
    let (mut worker, mut user) = (Client::sign_on(address)?, Client::sign_on(address)?);
    thread::scope(|scope| {
        let start: Instant = Instant::now();
        let working =
            scope.spawn(move || work(&mut worker).map(|()| start.elapsed().as_secs_f64()));
        let mut slowest: f64 = 0.0;
        while slowest == 0.0 || !working.is_finished() {
            slowest = slowest.max(user.time("sysdate", "")?);
            thread::sleep(Duration::from_millis(50));
        }
        Ok([working.join().expect("a client does not panic")?, slowest * 1000.0])
    })
}
