//! A person's keyboard, with line editing and history.

use anyhow::Result;
use rustix::termios::{self, OptionalActions, Termios};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::MemHistory;
use rustyline::{ColorMode, Completer, Config, Editor, ExternalPrinter, Helper, Hinter, Validator};
use std::borrow::Cow;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, thread};

/// What the person did.
pub enum Stroke {
    Line(String),
    Interrupt,
    End,
}

/// Shows stars for a line while it is secret.
#[derive(Completer, Helper, Hinter, Validator)]
struct Mask(Arc<AtomicBool>);

impl Highlighter for Mask {
    fn highlight<'line>(&self, line: &'line str, _: usize) -> Cow<'line, str> {
        if self.0.load(Ordering::Relaxed) {
            "*".repeat(line.chars().count()).into()
        } else {
            line.into()
        }
    }

    fn highlight_char(&self, _: &str, _: usize, _: CmdKind) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The terminal, until this is dropped.
pub struct LineEditor {
    printer: Box<dyn ExternalPrinter>,
    secret: Arc<AtomicBool>,
    before: Termios,
}

impl LineEditor {
    /// Starts to give `take` each stroke, if this process has a capable terminal to itself.
    pub fn start(mut take: impl FnMut(Stroke) -> bool + Send + 'static) -> Option<Self> {
        let is_capable = env::var("TERM")
            .is_ok_and(|name| !["", "dumb", "emacs", "cons25"].contains(&name.as_str()));
        let is_ours = termios::tcgetpgrp(io::stdin()).ok()? == rustix::process::getpgrp();
        let before: Termios = termios::tcgetattr(io::stdin())
            .ok()
            .filter(|_| is_capable && is_ours && io::stdout().is_terminal())?;
        let config: Config =
            Config::builder().color_mode(ColorMode::Forced).bracketed_paste(false).build();
        let mut editor: Editor<Mask, MemHistory> =
            Editor::with_history(config, MemHistory::new()).ok()?;
        let secret: Arc<AtomicBool> = Arc::default();
        editor.set_helper(Some(Mask(secret.clone())));
        let (printer, is_secret) =
            (Box::new(editor.create_external_printer().ok()?), secret.clone());
        thread::spawn(move || {
            loop {
                let stroke: Stroke = match editor.readline("") {
                    Ok(line) if is_secret.load(Ordering::Relaxed) => Stroke::Line(line),
                    Ok(line) => {
                        // History in memory cannot fail.
                        let _ = editor.add_history_entry(&line);
                        Stroke::Line(line)
                    }
                    Err(ReadlineError::Interrupted) => Stroke::Interrupt,
                    Err(_) => Stroke::End,
                };
                let is_last: bool = matches!(stroke, Stroke::End);
                if !take(stroke) || is_last {
                    return;
                }
            }
        });
        Some(Self { printer, secret, before })
    }

    /// Shows a line above the one that is being typed.
    pub fn print(&mut self, line: &str) -> Result<()> {
        Ok(self.printer.print(format!("{line}\n"))?)
    }

    /// Says whether what is typed now is secret.
    pub fn hide(&self, secret: bool) {
        self.secret.store(secret, Ordering::Relaxed);
    }
}

impl Drop for LineEditor {
    fn drop(&mut self) {
        // It fails only if the terminal has gone.
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.before);
    }
}
