//! The loop that runs the machine, prints its console and takes the operator's lines.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use anyhow::bail;
use hw_sim::{Machine, Output, Stop, Terminal, Waker};

use crate::controls::{self, Control};

const BUDGET: u64 = 1_000_000;
const LONGEST_SLEEP: Duration = Duration::from_secs(60);
/// How long a script's next line is held for a guest that does not come to a wait.
const SCRIPT_PATIENCE: Duration = Duration::from_millis(500);
/// Enough of a line to be sure that it is too long for the console.
const MAX_LINE_BYTES: u64 = 8192;

pub struct Panel {
    pub machine: Machine,
    consoles: Vec<(String, Terminal)>,
    lines: Receiver<String>,
    stay: bool,
    pub tracing: bool,
    pub breakpoint: Option<u32>,
    /// No line is taken before this time.
    pub paused_until: Instant,
    /// The console has printed part of a line.
    mid_line: bool,
}

impl Panel {
    pub fn new(machine: Machine, stay: bool) -> Self {
        Self {
            consoles: machine
                .consoles()
                .map(|(prefix, console)| (prefix.to_owned(), console))
                .collect(),
            lines: read_lines(machine.waker()),
            machine,
            stay,
            tracing: false,
            breakpoint: None,
            paused_until: Instant::now(),
            mid_line: false,
        }
    }

    /// Runs the machine until it halts or the operator quits.
    pub fn attend(mut self) -> anyhow::Result<()> {
        // A person's lines are taken at once; a script's when the guest has done with the last.
        let patience = if io::stdin().is_terminal() { Duration::ZERO } else { SCRIPT_PATIENCE };
        let mut last_line = Instant::now();
        loop {
            let stop = if self.tracing { self.step()? } else { self.machine.run(BUDGET) };
            self.print_console()?;
            self.report(stop)?;
            if matches!(stop, Stop::DisabledWait(_)) && !self.stay {
                return Ok(());
            }
            let idle = stop != Stop::BudgetSpent;
            let pause = self.paused_until.saturating_duration_since(Instant::now());
            let ready = pause.is_zero() && (idle || last_line.elapsed() >= patience);
            match ready.then(|| self.lines.try_recv()) {
                Some(Ok(line)) => {
                    last_line = Instant::now();
                    if self.obey(&line)? == Control::Quit {
                        return Ok(());
                    }
                }
                // Nobody is left who could start the CPU again.
                Some(Err(TryRecvError::Disconnected)) if idle && stop != Stop::EnabledWait => {
                    return Ok(());
                }
                _ if idle => {
                    self.machine.sleep(if pause.is_zero() { LONGEST_SLEEP } else { pause })
                }
                _ => {}
            }
        }
    }

    /// Executes one instruction, or takes one interruption, and prints which.
    pub fn step(&mut self) -> io::Result<Stop> {
        let machine = &mut self.machine;
        let (address, before) = (machine.psw().address(), machine.instructions());
        let bytes = machine.next_instruction().unwrap_or_default();
        // A breakpoint is reached only if no interruption comes first.
        machine.set_breakpoint(None);
        machine.set_breakpoint(Some(address));
        let mut stop = machine.run(1);
        let executes = stop == Stop::Breakpoint(address);
        while machine.instructions() == before
            && executes
            && matches!(stop, Stop::Breakpoint(_) | Stop::BudgetSpent)
        {
            stop = machine.run(1);
        }
        machine.set_breakpoint(self.breakpoint);
        let psw = machine.psw();
        if machine.instructions() == before {
            return Ok(stop);
        } else if executes {
            self.say(&controls::describe_instruction(address, &bytes))?;
        } else {
            self.say(&format!("Interruption, PSW={psw}"))?;
        }
        let reached = stop == Stop::BudgetSpent && self.breakpoint == Some(psw.address());
        Ok(if reached { Stop::Breakpoint(psw.address()) } else { stop })
    }

    fn report(&mut self, stop: Stop) -> anyhow::Result<()> {
        match stop {
            Stop::DisabledWait(psw) => self.say(&format!("PSW={psw}"))?,
            Stop::Breakpoint(address) => self.say(&format!("Breakpoint at {address:06X}"))?,
            Stop::InterruptionLoop(psw) if self.stay => {
                self.say(&format!("Interruption loop, PSW={psw}"))?
            }
            Stop::InterruptionLoop(psw) => {
                bail!("the CPU is in a loop of program interruptions, PSW={psw}")
            }
            _ => return Ok(()),
        }
        self.machine.stop();
        Ok(())
    }

    fn obey(&mut self, line: &str) -> io::Result<Control> {
        let done = match line.strip_prefix('!') {
            Some(control) if !control.starts_with('!') => controls::obey(self, control),
            text => self.type_line(text.unwrap_or(line)).map(|()| Control::Continue),
        };
        done.or_else(|error| match error.downcast::<io::Error>() {
            Ok(output_failed) => Err(output_failed),
            Err(error) => {
                print_notices(&mut self.machine);
                eprintln!("hw-sim: {error:#}");
                Ok(Control::Continue)
            }
        })
    }

    /// A line goes to the first console, unless it starts with the prefix of another.
    fn type_line(&self, line: &str) -> anyhow::Result<()> {
        let Some(((_, first), others)) = self.consoles.split_first() else {
            bail!(
                "this machine has no 3215-C or 1052-C console; controls start with !, as in !help"
            );
        };
        let addressed =
            others.iter().find_map(|(prefix, console)| Some((console, line.strip_prefix(prefix)?)));
        let (console, text) = addressed.unwrap_or((first, line));
        Ok(console.type_line(text)?)
    }

    fn print_console(&mut self) -> io::Result<()> {
        let mut out = io::stdout().lock();
        for (_, console) in &self.consoles {
            while let Some(output) = console.next() {
                match &output {
                    Output::Line(text) => writeln!(out, "{text}")?,
                    Output::Text(text) => write!(out, "{text}")?,
                    Output::Bell if out.is_terminal() => write!(out, "\x07")?,
                    _ => continue,
                }
                if output != Output::Bell {
                    self.mid_line = matches!(output, Output::Text(_));
                }
            }
        }
        out.flush()?;
        print_notices(&mut self.machine);
        Ok(())
    }

    /// Prints the machine's own words, on a line of their own.
    pub fn say(&mut self, text: &str) -> io::Result<()> {
        let before = if std::mem::take(&mut self.mid_line) { "\n" } else { "" };
        writeln!(io::stdout(), "{before}{text}")
    }
}

pub fn print_notices(machine: &mut Machine) {
    while let Some(notice) = machine.notice() {
        eprintln!("hw-sim: {notice}");
    }
}

/// Reads standard input on a thread of its own, which wakes the machine for each line.
fn read_lines(waker: Waker) -> Receiver<String> {
    let (sender, lines) = mpsc::sync_channel(64);
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        let mut line = Vec::new();
        while let Ok(1..) = input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line) {
            let is_cut = line.len() as u64 == MAX_LINE_BYTES && !line.ends_with(b"\n");
            if is_cut && input.skip_until(b'\n').is_err() {
                break;
            }
            let text = String::from_utf8(std::mem::take(&mut line))
                .unwrap_or_else(|latin1| latin1.into_bytes().into_iter().map(char::from).collect());
            let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\r', '\n']);
            if sender.send(text.to_owned()).is_err() {
                break;
            }
            waker.wake();
        }
        drop(sender);
        waker.wake();
    });
    lines
}
