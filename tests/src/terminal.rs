//! A person at a line terminal.

use crate::Reply;
use crate::machine::Caller;
use crate::reply::is_prompt;
use crate::shared::Shared;
use hw_sim::Output;
use music::dialogue;
use std::mem;

/// The password of `$000`, and of every user that the harness adds.
pub const PASSWORD: &str = "TESTPW";

/// A reply longer than this is taken for a runaway.
const MOST_LINES: usize = 1_000_000;

/// A line terminal. It stays connected until [`Terminal::hang_up`] or the power is cut.
pub struct Terminal {
    machine: Shared,
    caller: Caller,
    unfinished: String,
    is_invited: bool,
}

impl Terminal {
    pub(crate) fn call(machine: Shared) -> Self {
        let caller: Caller = machine.driver().connect();
        Self { machine, caller, unfinished: String::new(), is_invited: false }
    }

    /// Types a line, and waits for nothing. On Hercules it has at most 148 characters.
    pub fn type_line(&mut self, line: &str) {
        transcribe!("{:7}> {line}", self.caller.0);
        self.machine.driver().type_line(self.caller, line);
        self.is_invited = false;
    }

    /// Whether what has been read since the last line was typed has unlocked the keyboard. Only
    /// `hw-sim` says so.
    pub fn is_invited(&self) -> bool {
        self.is_invited
    }

    /// Presses the attention key, and waits for nothing.
    pub fn attention(&mut self) {
        transcribe!("{:7}> (attention)", self.caller.0);
        self.machine.driver().attention(self.caller);
    }

    /// Drops the line. Hercules tells the nucleus only when that next writes or someone calls.
    pub fn hang_up(self) {
        transcribe!("{:7}> (hangs up)", self.caller.0);
        self.machine.driver().hang_up(self.caller);
    }

    /// The line that `output` completes, if it does.
    fn take(&mut self, output: Output) -> Option<String> {
        match output {
            Output::Line(text) => {
                let line: String = mem::take(&mut self.unfinished) + &text;
                transcribe!("{:7}: {line}", self.caller.0);
                return Some(line.trim_end().into());
            }
            Output::Text(text) => self.unfinished += &text,
            Output::Prompt { .. } => self.is_invited = true,
            _ => (),
        }
        None
    }

    #[track_caller]
    fn read(&mut self, awaited: &str, is_last: impl Fn(&str) -> bool) -> Reply {
        let mut lines: Vec<String> = Vec::new();
        while !lines.last().is_some_and(|line| is_last(line)) {
            let output: Option<Output> = self.machine.driver().output(self.caller);
            let instead: &str = match output {
                None => "fell silent",
                Some(Output::Closed) => "was hung up on",
                Some(_) if lines.len() >= MOST_LINES => "printed without end",
                Some(output) => {
                    lines.extend(self.take(output));
                    continue;
                }
            };
            panic!("terminal {} {instead}, and never printed {awaited}", self.caller.0);
        }
        Reply::new(lines)
    }

    /// The unread lines, up to the first that contains `text`.
    #[track_caller]
    pub fn until(&mut self, text: &str) -> Reply {
        self.read(&format!("{text:?}"), |line| line.contains(text))
    }

    /// The unread lines, up to the next prompt: `*Go`, `?`, `*Password?` or the sign-on line.
    #[track_caller]
    pub fn prompt(&mut self) -> Reply {
        self.read("a prompt", is_prompt)
    }

    /// The lines that have been printed and not read, without waiting for more.
    pub fn printed(&mut self) -> Reply {
        let machine: Shared = self.machine.clone();
        let output = std::iter::from_fn(|| machine.driver().ready_output(self.caller));
        let output: Vec<Output> = output.take_while(|output| *output != Output::Closed).collect();
        Reply::new(output.into_iter().filter_map(|output| self.take(output)).collect())
    }

    /// Types a line, and reads to the next prompt.
    #[track_caller]
    pub fn say(&mut self, line: &str) -> Reply {
        self.type_line(line);
        self.prompt()
    }

    /// Says each line in turn, and gives all the answers.
    #[track_caller]
    pub fn say_all(&mut self, lines: &[&str]) -> Reply {
        let mut answers: Vec<String> = Vec::new();
        for line in lines {
            answers.extend_from_slice(self.say(line).lines());
        }
        Reply::new(answers)
    }

    /// Signs on, and gives the answer, which may be a refusal.
    #[track_caller]
    pub fn sign_on(&mut self, userid: &str, password: &str) -> Reply {
        let reply: Reply = self.say(&format!("/id {userid}"));
        if reply.last() == dialogue::PASSWORD { self.say(password) } else { reply }
    }

    /// Signs off, and gives the report.
    #[track_caller]
    pub fn sign_off(&mut self) -> Reply {
        self.say("/off").has("SIGN ON.")
    }

    /// Cancels the job that is running.
    #[track_caller]
    pub fn cancel(&mut self) -> Reply {
        self.say("/cancel")
    }

    /// Runs CODUPD to add a userid with [`PASSWORD`] and these further keywords.
    #[track_caller]
    pub fn add_user(&mut self, userid: &str, keywords: &str) -> Reply {
        let add: String = format!("ADD {userid} PW({PASSWORD}) {keywords}");
        self.codupd(&[add.trim_end()]).succeeded()
    }

    /// Runs CODUPD with these commands.
    #[track_caller]
    pub fn codupd(&mut self, commands: &[&str]) -> Reply {
        self.say_all(&[&["codupd"], commands, &["end"]].concat())
    }

    /// Makes a file with `/INPUT` and `/SAVE`, and gives the answer to `/SAVE`.
    #[track_caller]
    pub fn save(&mut self, name: &str, lines: &[&str]) -> Reply {
        self.input(lines);
        self.say("/end").succeeded();
        self.say(&format!("/save {name}"))
    }

    /// Runs these lines as a job, with `/INPUT` and `/ENDRUN`.
    #[track_caller]
    pub fn job(&mut self, lines: &[&str]) -> Reply {
        self.input(lines);
        self.say("/endrun")
    }

    #[track_caller]
    fn input(&mut self, lines: &[&str]) {
        self.type_line("/input");
        self.until("*In Progress");
        lines.iter().for_each(|line| self.type_line(line));
    }
}
