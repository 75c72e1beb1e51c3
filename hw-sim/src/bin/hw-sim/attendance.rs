//! The loop that runs the machine and takes the operator's lines.

use std::io::{self, BufRead, IsTerminal, Read};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use hw_sim::{Stop, Waker};

use crate::controls::{self, Control};
use crate::panel::{Panel, print_notices};

const BUDGET: u64 = 1_000_000;
const LONGEST_SLEEP: Duration = Duration::from_secs(60);
/// How long a script's next line is held for a guest that does not come to a wait.
const SCRIPT_PATIENCE: Duration = Duration::from_millis(500);
/// Enough of a line to be sure that it is too long for the console.
const MAX_LINE_BYTES: u64 = 8192;

/// Runs the machine until it halts or the operator quits.
pub fn attend(mut panel: Panel) -> anyhow::Result<()> {
    let lines: Receiver<String> = read_lines(panel.machine.waker());
    // A person's lines are taken at once; a script's when the guest has done with the last.
    let patience = if io::stdin().is_terminal() { Duration::ZERO } else { SCRIPT_PATIENCE };
    let mut last_line = Instant::now();
    loop {
        let stop = if panel.tracing { panel.step()? } else { panel.machine.run(BUDGET) };
        panel.print_console()?;
        panel.report(stop)?;
        if matches!(stop, Stop::DisabledWait(_)) && !panel.stay {
            return Ok(());
        }
        let idle = stop != Stop::BudgetSpent;
        let pause = panel.paused_until.saturating_duration_since(Instant::now());
        let ready = pause.is_zero() && (idle || last_line.elapsed() >= patience);
        match ready.then(|| lines.try_recv()) {
            Some(Ok(line)) => {
                last_line = Instant::now();
                if obey(&mut panel, &line)? == Control::Quit {
                    return Ok(());
                }
            }
            // Nobody is left who could start the CPU again.
            Some(Err(TryRecvError::Disconnected)) if idle && stop != Stop::EnabledWait => {
                return Ok(());
            }
            _ if idle => panel.machine.sleep(if pause.is_zero() { LONGEST_SLEEP } else { pause }),
            _ => {}
        }
    }
}

fn obey(panel: &mut Panel, line: &str) -> io::Result<Control> {
    let done = match line.strip_prefix('!') {
        Some(control) if !control.starts_with('!') => controls::obey(panel, control),
        text => panel.type_line(text.unwrap_or(line)).map(|()| Control::Continue),
    };
    done.or_else(|error| match error.downcast::<io::Error>() {
        Ok(output_failed) => Err(output_failed),
        Err(error) => {
            print_notices(&mut panel.machine);
            eprintln!("hw-sim: {error:#}");
            Ok(Control::Continue)
        }
    })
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
