//! What the harness needs of a machine.

use hw_sim::Output;
use std::env;
use std::io::{self, Write};
use std::time::{Duration, SystemTime};

/// A System/370.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Machine {
    /// Ours, with a virtual clock.
    HwSim,
    /// The independent one.
    Hercules,
}

/// Whether a program is on the PATH. If not, it says that the test is skipped; in CI, it fails.
pub fn installed(program: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let found: bool = env::split_paths(&path).any(|folder| folder.join(program).is_file());
    if !found {
        assert!(env::var("CI").as_deref() != Ok("true"), "{program} is not installed");
        let test: String = std::thread::current().name().unwrap_or_default().into();
        // Unlike eprintln!, this is not held back when the test passes.
        writeln!(io::stderr(), "SKIPPED {test}: {program} is not installed").ok();
    }
    found
}

/// `short` in an ordinary run, and `full` in `cargo xtask soak`.
pub fn soak<T>(short: T, full: T) -> T {
    if env::var("SOAK").as_deref() == Ok("1") { full } else { short }
}

/// A terminal, by the order in which it called.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Caller(pub usize);

/// How long the harness waits for anything, in real time.
pub(crate) const PATIENCE: Duration = Duration::from_secs(45);

/// A machine that has been IPLed. Its methods that wait give `None` when nothing more will come.
pub(crate) trait Driver {
    fn connect(&mut self) -> Caller;
    fn type_line(&mut self, caller: Caller, line: &str);
    fn attention(&mut self, caller: Caller);
    fn hang_up(&mut self, caller: Caller);
    fn output(&mut self, caller: Caller) -> Option<Output>;
    /// Output that has already been sent.
    fn ready_output(&mut self, caller: Caller) -> Option<Output>;
    fn type_at_console(&mut self, line: &str);
    /// Puts a file on a device, given the arguments of a device statement.
    fn mount(&mut self, device: hw_sim::DeviceAddress, arguments: &[String]);
    fn console_line(&mut self) -> Option<String>;
    /// The console's lines that have not been read.
    fn console_backlog(&mut self) -> Vec<String>;
    fn pass(&mut self, time: Duration);
    /// Where terminals connect by TCP.
    fn address(&self) -> std::net::SocketAddr;
    /// Runs for about a millisecond of real time, for the sake of a client in another process.
    fn linger(&mut self);
    fn now(&self) -> SystemTime;
    /// Waits for a disabled wait, and gives its PSW as `000A0000 00000000`.
    fn disabled_wait(&mut self) -> Option<String>;
    fn simulator(&mut self) -> Option<&mut hw_sim::Machine>;
}
