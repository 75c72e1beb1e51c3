//! A person at a 3270, played by s3270.

use crate::Reply;
use crate::machine::PATIENCE;
use crate::system::Shared;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

/// An s3270 that is connected. Dropping it drops the line.
pub struct Display {
    machine: Shared,
    client: Child,
    answers: Receiver<String>,
}

impl Display {
    #[track_caller]
    pub(crate) fn call(machine: Shared, model: &str) -> Self {
        let mut command: Command = Command::new("s3270");
        command
            .args(["-model", model, "-codepage", "cp037"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut client: Child = command.spawn().unwrap();
        let ((send, answers), output) = (mpsc::channel(), client.stdout.take().unwrap());
        std::thread::spawn(move || {
            BufReader::new(output)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| send.send(line))
        });
        let address = machine.driver().address();
        let mut display: Self = Self { machine, client, answers };
        display.act(&format!("Connect({address})"));
        display.act("Wait(InputField)");
        display
    }

    /// Has s3270 carry out an action, and gives its data. A key returns when the keyboard unlocks.
    #[track_caller]
    pub fn act(&mut self, action: &str) -> Reply {
        transcribe!("s3270> {action}");
        writeln!(self.client.stdin.as_ref().unwrap(), "{action}").unwrap();
        let (start, mut data): (Instant, Vec<String>) = (Instant::now(), Vec::new());
        loop {
            match self.answers.try_recv().as_deref() {
                Ok("ok") => return Reply::new(data),
                Ok("error") => panic!("s3270 refused {action}: {data:?}"),
                Ok(line) => {
                    data.extend(line.strip_prefix("data: ").map(|line| line.trim_end().into()))
                }
                Err(_) if start.elapsed() > PATIENCE => panic!("s3270 never finished {action}"),
                Err(_) => self.machine.driver().linger(),
            }
        }
    }

    /// The screen's rows.
    #[track_caller]
    pub fn screen(&mut self) -> Reply {
        self.act("Ascii")
    }

    /// Types at the cursor.
    #[track_caller]
    pub fn type_text(&mut self, text: &str) {
        self.act(&format!("String(\"{text}\")"));
    }

    /// Presses a key, and gives the screen once it is not `Working`.
    #[track_caller]
    pub fn press(&mut self, key: &str) -> Reply {
        self.act(key);
        self.until_not(|screen| screen.last().ends_with("Working"))
    }

    /// Types a line and presses Enter.
    #[track_caller]
    pub fn enter(&mut self, text: &str) -> Reply {
        self.type_text(text);
        self.press("Enter")
    }

    /// The screen, once it has `text`.
    #[track_caller]
    pub fn until(&mut self, text: &str) -> Reply {
        self.until_not(|screen| !screen.contains(text))
    }

    #[track_caller]
    fn until_not(&mut self, is_early: impl Fn(&Reply) -> bool) -> Reply {
        let start: Instant = Instant::now();
        loop {
            let screen: Reply = self.screen();
            if !is_early(&screen) {
                transcribe!("{screen}");
                return screen;
            }
            assert!(start.elapsed() < PATIENCE / 4, "the screen stayed as:\n{screen}");
            (0..20).for_each(|_| self.machine.driver().linger());
        }
    }

    /// Fills in the form.
    #[track_caller]
    pub fn sign_on(&mut self, userid: &str, password: &str) -> Reply {
        self.type_text(userid);
        self.act("Tab");
        self.enter(password)
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.client.kill().and_then(|()| self.client.wait());
    }
}
