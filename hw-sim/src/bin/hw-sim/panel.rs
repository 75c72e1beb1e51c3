//! The machine with its consoles, and what is printed of them.

use std::io::{self, IsTerminal, Write};
use std::time::Instant;

use anyhow::bail;
use hw_sim::{Machine, Output, Stop, Terminal};
use s370_isa::Instruction;

pub struct Panel {
    pub machine: Machine,
    consoles: Vec<(String, Terminal)>,
    pub stay: bool,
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
            machine,
            stay,
            tracing: false,
            breakpoint: None,
            paused_until: Instant::now(),
            mid_line: false,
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
            self.say(&describe_instruction(address, &bytes))?;
        } else {
            self.say(&format!("Interruption, PSW={psw}"))?;
        }
        let reached = stop == Stop::BudgetSpent && self.breakpoint == Some(psw.address());
        Ok(if reached { Stop::Breakpoint(psw.address()) } else { stop })
    }

    pub fn report(&mut self, stop: Stop) -> anyhow::Result<()> {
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

    /// A line goes to the first console, unless it starts with the prefix of another.
    pub fn type_line(&self, line: &str) -> anyhow::Result<()> {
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

    pub fn print_console(&mut self) -> io::Result<()> {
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

/// Two hexadecimal digits for each byte.
pub fn digits(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

fn describe_instruction(address: u32, bytes: &[u8]) -> String {
    let text = Instruction::decode(bytes).map(|known| known.to_string());
    format!(
        "{address:06X}  {:12}  {}",
        digits(bytes),
        text.as_deref().unwrap_or("(no instruction)")
    )
}
