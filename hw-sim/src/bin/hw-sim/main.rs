//! The `hw-sim` command: a System/370 with its console on standard input and output.

mod attendance;
mod controls;
mod panel;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use hw_sim::{Compilation, Config, DeviceAddress, Machine, Options};

/// Runs System/370 software on the machine that a Hercules configuration file describes.
///
/// Lines of standard input are typed at the operator's console. Those that start with ! work the
/// machine's controls instead; !help lists them. At a disabled wait the PSW is printed and the
/// command ends.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The configuration file
    config: PathBuf,
    /// The device to load from, in hexadecimal; without it the CPU starts stopped
    #[arg(long, value_name = "CUU")]
    ipl: Option<DeviceAddress>,
    /// Stop the CPU after the IPL, before its first instruction
    #[arg(long)]
    stopped: bool,
    /// Do not end at a disabled wait, but go on taking controls until the input ends
    #[arg(long)]
    stay: bool,
    /// Compile nothing to host code: interpret every instruction
    #[arg(long)]
    interpret: bool,
}

fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let config = Config::load(&arguments.config)?;
    for warning in config.warnings() {
        eprintln!("hw-sim: warning: {warning}");
    }
    let compilation = if arguments.interpret { Compilation::Never } else { Compilation::WhenHot };
    let mut machine = Machine::new(&config, Options::default().compilation(compilation))?;
    if let Some(address) = machine.address() {
        eprintln!("hw-sim: terminals connect to {address}");
    }
    if let Some(device) = arguments.ipl {
        let loaded = machine.ipl(device);
        panel::print_notices(&mut machine);
        loaded?;
    }
    if arguments.stopped {
        machine.stop();
    }
    attendance::attend(panel::Panel::new(machine, arguments.stay))
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("hw-sim: {error:#}");
            ExitCode::FAILURE
        }
    }
}
