//! What the system printed, and checks of it.

use music::dialogue::{self, FAILED, GO, invites_sign_on};
use std::fmt;

/// Some lines, without their trailing blanks. Each check hands them back, so checks chain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reply(Vec<String>);

impl Reply {
    pub(crate) fn new(lines: Vec<String>) -> Self {
        Self(lines)
    }

    /// All the lines, with the prompt that ended them.
    pub fn lines(&self) -> &[String] {
        &self.0
    }

    /// The last line.
    pub fn last(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    /// The lines that a program printed: all but `*In Progress`, `*End`, `*Go` and `?`.
    pub fn body(&self) -> Vec<&str> {
        let lines = self.0.iter().map(String::as_str);
        lines.filter(|line| !["*In Progress", "*End", GO, "?"].contains(line)).collect()
    }

    /// Whether it ends with a [prompt](is_prompt).
    pub fn is_prompting(&self) -> bool {
        is_prompt(self.last())
    }

    /// Whether a line contains `text`.
    pub fn contains(&self, text: &str) -> bool {
        self.0.iter().any(|line| line.contains(text))
    }

    /// The lines that start with `text`.
    pub fn starting(&self, text: &str) -> Vec<&str> {
        self.0.iter().map(String::as_str).filter(|line| line.starts_with(text)).collect()
    }

    /// The first line that contains `text`, which there must be.
    #[track_caller]
    pub fn line_with(&self, text: &str) -> &str {
        let Some(line) = self.0.iter().find(|line| line.contains(text)) else {
            panic!("{text:?} is not in:\n{self}");
        };
        line
    }

    /// Checks that a line contains `text`.
    #[track_caller]
    pub fn has(self, text: &str) -> Self {
        self.line_with(text);
        self
    }

    /// Checks that no line contains `text`.
    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.contains(text), "{text:?} is in:\n{self}");
        self
    }

    /// Checks that a job ran to its end without failing, and that a command is awaited.
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert!(self.0.ends_with(&["*End".into(), GO.into()]), "the job did not succeed:\n{self}");
        self
    }

    /// Checks that a job failed, and that a command is awaited.
    #[track_caller]
    pub fn failed(self) -> Self {
        let failed: bool =
            matches!(&self.0[..], [.., why, go] if why.starts_with(FAILED) && go == GO);
        assert!(failed, "the job did not fail:\n{self}");
        self
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|line| writeln!(f, "{line}"))
    }
}

/// Whether the line is `*Go`, `?`, `*Password?` or the sign-on line.
pub fn is_prompt(line: &str) -> bool {
    [GO, dialogue::PASSWORD, "?"].contains(&line) || invites_sign_on(line)
}
