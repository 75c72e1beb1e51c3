//! The operator's controls, typed after a `!`.

use std::fmt::Write;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use hw_sim::{Machine, Stop};

use crate::panel::{Panel, digits};

/// Each control's name, operands and purpose.
const CONTROLS: &[(&str, &str, &str)] = &[
    ("ipl", "CUU", "reset, load from a device and start"),
    ("clear", "", "reset, and zero storage and the registers"),
    ("stop", "", "stop the CPU"),
    ("start", "", "start the CPU"),
    ("restart", "", "cause a restart interruption"),
    ("external", "", "press the interrupt key"),
    ("attention", "[CUU]", "press a device's request key; the console's by default"),
    ("mount", "CUU FILE [OPTION...]", "change a tape, deck or output file; * unloads"),
    ("psw", "", "show the PSW"),
    ("registers", "", "show the PSW and all registers"),
    ("storage", "ADDRESS [LENGTH]", "show real storage"),
    ("virtual", "ADDRESS [LENGTH]", "show storage as the program addresses it"),
    ("alter", "ADDRESS BYTES", "change real storage"),
    ("status", "", "store status in low storage"),
    ("break", "[ADDRESS]", "stop before the instruction at an address; with none, do not"),
    ("step", "[COUNT]", "execute and show instructions, then stop"),
    ("trace", "on|off", "show each instruction as it is executed"),
    ("pause", "SECONDS", "let the machine run before the next line is taken"),
    ("help", "", "list the controls"),
    ("quit", "", "end the command"),
];

const ADDRESS_SPACE: u32 = 1 << 24;

#[derive(PartialEq, Eq)]
pub enum Control {
    Continue,
    Quit,
}

pub fn obey(panel: &mut Panel, line: &str) -> anyhow::Result<Control> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let (typed, operands) = words.split_first().unwrap_or((&"help", &[]));
    let typed = typed.to_ascii_lowercase();
    let mut matches = CONTROLS.iter().filter(|(name, ..)| name.starts_with(&typed));
    let (Some(&(name, usage, _)), None) = (matches.next(), matches.next()) else {
        bail!("{typed:?} is not the start of just one control; !help lists them");
    };
    let machine = &mut panel.machine;
    match (name, operands) {
        ("ipl", [device]) => machine.ipl(device.parse()?)?,
        ("clear", []) => machine.clear(),
        ("stop", []) => machine.stop(),
        ("start", []) => machine.start(),
        ("restart", []) => machine.restart(),
        ("external", []) => machine.interrupt(),
        ("attention", [device]) => machine.attention(device.parse()?)?,
        ("attention", []) => {
            let console = machine.console().context("there is no console; name a device")?;
            machine.attention(console.device())?;
        }
        ("mount", [device, _, ..]) => machine.mount(device.parse()?, &unquoted(&operands[1..]))?,
        ("psw", []) => panel.say(&format!("PSW={}", panel.machine.psw()))?,
        ("registers", []) => panel.say(&registers(&panel.machine))?,
        ("storage" | "virtual", [address, length @ ..]) if length.len() <= 1 => {
            let length = hexadecimal(length.first().unwrap_or(&"40"))?;
            dump(panel, hexadecimal(address)?, length, name == "virtual")?;
        }
        ("alter", [address, digits @ ..]) if !digits.is_empty() => {
            machine.write_storage(hexadecimal(address)?, &bytes(&digits.concat())?)?;
        }
        ("status", []) => machine.store_status(),
        ("break", [] | [_]) => {
            panel.breakpoint = operands.first().map(|address| hexadecimal(address)).transpose()?;
            machine.set_breakpoint(panel.breakpoint);
        }
        ("step", []) => step(panel, 1)?,
        ("step", [count]) => {
            step(panel, count.parse().map_err(|_| anyhow!("{count:?} is not a count"))?)?
        }
        ("trace", [switch]) if switch.eq_ignore_ascii_case("on") => panel.tracing = true,
        ("trace", [switch]) if switch.eq_ignore_ascii_case("off") => panel.tracing = false,
        ("pause", [seconds]) => {
            let time =
                seconds.parse().ok().and_then(|seconds| Duration::try_from_secs_f32(seconds).ok());
            let until = time.and_then(|time| Instant::now().checked_add(time));
            panel.paused_until =
                until.with_context(|| format!("{seconds:?} is not a number of seconds"))?;
        }
        ("help", []) => {
            for (name, usage, purpose) in CONTROLS {
                panel.say(&format!("{:28} {purpose}", format!("!{name} {usage}")))?;
            }
        }
        ("quit", []) => return Ok(Control::Quit),
        _ => bail!("usage: !{name} {usage}"),
    }
    Ok(Control::Continue)
}

/// Joins the words between double quotes, so that a file's name can hold blanks.
fn unquoted(words: &[&str]) -> Vec<String> {
    let line = words.join(" ");
    let parts = line.split('"').zip([false, true].into_iter().cycle());
    let words =
        parts.flat_map(|(part, quoted)| part.split(move |character| character == ' ' && !quoted));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn hexadecimal(text: &str) -> anyhow::Result<u32> {
    let number = u32::from_str_radix(text, 16).ok().filter(|&number| number < ADDRESS_SPACE);
    number.with_context(|| format!("{text:?} is not a hexadecimal number below 1000000"))
}

fn bytes(digits: &str) -> anyhow::Result<Vec<u8>> {
    let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let bytes: Option<Vec<u8>> = (0..digits.len()).step_by(2).map(byte).collect();
    bytes.with_context(|| format!("{digits:?} is not pairs of hexadecimal digits"))
}

fn step(panel: &mut Panel, count: u32) -> anyhow::Result<()> {
    panel.machine.start();
    let end = panel.machine.instructions() + u64::from(count);
    while panel.machine.instructions() < end {
        if !matches!(panel.step()?, Stop::BudgetSpent | Stop::Breakpoint(_)) {
            panel.say(&format!("Waiting, PSW={}", panel.machine.psw()))?;
            break;
        }
    }
    panel.machine.stop();
    Ok(())
}

fn registers(machine: &Machine) -> String {
    let mut text = format!("PSW={}", machine.psw());
    for (kind, values) in [("GR", machine.general_registers()), ("CR", machine.control_registers())]
    {
        for (number, value) in values.iter().enumerate() {
            let before = if number % 4 == 0 { "\n" } else { "  " };
            let _ = write!(text, "{before}{kind}{number:02}={value:08X}");
        }
    }
    for (index, value) in machine.floating_registers().iter().enumerate() {
        let before = if index % 2 == 0 { "\n" } else { "  " };
        let _ = write!(text, "{before}FR{:02}={value:016X}", 2 * index);
    }
    text
}

fn dump(panel: &mut Panel, start: u32, length: u32, translated: bool) -> anyhow::Result<()> {
    let end = (start + length).min(ADDRESS_SPACE);
    for row in (start..end).step_by(16) {
        let mut bytes = Vec::new();
        for address in row..end.min(row + 16) {
            let real = if translated { panel.machine.translate(address) } else { Some(address) };
            let real = real.with_context(|| format!("address {address:06X} has no translation"))?;
            bytes.extend_from_slice(panel.machine.read_storage(real, 1)?);
        }
        let words: Vec<String> = bytes.chunks(4).map(digits).collect();
        panel.say(&format!("{row:06X}  {:35}  {}", words.join(" "), panel.machine.text(&bytes)))?;
    }
    Ok(())
}
