//! A site that runs in real time, in a process of its own.

use anyhow::{Context, Result, ensure};
use music::dialogue::READY;
use std::io::{BufRead, BufReader};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;
use std::{env, fs, iter, thread};
use system_tests::{Hercules, Machine, PASSWORD, System, TestSite};

const PATIENCE: Duration = Duration::from_secs(60);

/// The `music` that was built beside this program, for the site in `folder`.
fn command(folder: &Path) -> Result<Command> {
    let mut command: Command = Command::new(env::current_exe()?.with_file_name("music"));
    command.env("MUSIC_DIR", folder).env("MUSIC_PASSWORD", PASSWORD).stdin(Stdio::null());
    Ok(command)
}

/// Runs `music` to its end, which must be a success.
pub fn music(folder: &Path, words: &[&Path]) -> Result<()> {
    let Output { status, stderr, .. } = command(folder)?.args(words).output()?;
    ensure!(status.success(), "music {words:?} failed: {}", String::from_utf8_lossy(&stderr));
    Ok(())
}

fn await_ready(mut console: impl Iterator<Item = String>) -> Result<()> {
    ensure!(console.any(|line| line == READY), "the console never printed {READY}");
    Ok(())
}

/// `music start`, or a Hercules with nobody at its console. Dropping it cuts the power.
pub enum Server {
    Music(Child, SocketAddr),
    Hercules(Hercules),
}

impl Server {
    /// Starts the site in `folder`, and waits until sign-on opens.
    pub fn start(folder: &Path, machine: Machine) -> Result<Self> {
        if machine == Machine::Hercules {
            let configuration: String = fs::read_to_string(folder.join("machine.cnf"))?;
            let mut hercules: Hercules = Hercules::start(folder, &configuration)?;
            hercules.command("ipl 160")?;
            await_ready(iter::from_fn(|| hercules.next_line(PATIENCE)))?;
            return Ok(Self::Hercules(hercules));
        }
        let address: SocketAddr = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let mut start: Command = command(folder)?;
        start.args(["start", "--port", &address.port().to_string()]);
        let mut process: Child = start.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let printed = process.stdout.take();
        let server: Self = Self::Music(process, address);
        let mut console =
            BufReader::new(printed.context("no console")?).lines().map_while(Result::ok);
        await_ready(&mut console)?;
        thread::spawn(move || console.count());
        Ok(server)
    }

    /// Where its terminals connect.
    pub fn address(&self) -> SocketAddr {
        match self {
            Self::Music(_, address) => *address,
            Self::Hercules(hercules) => hercules.address(),
        }
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        match self {
            Self::Music(process, _) => process.id(),
            Self::Hercules(hercules) => hercules.id(),
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Self::Music(process, _) = self {
            // It may have ended already.
            let _ = process.kill().and_then(|()| process.wait());
        }
    }
}

/// Runs the site for as long as `work` uses the address of its terminals.
pub fn serve<T>(
    site: &TestSite,
    machine: Machine,
    work: impl FnOnce(SocketAddr) -> Result<T>,
) -> Result<T> {
    let server: Server = Server::start(site.site().folder(), machine)?;
    work(server.address())
}

/// The same, with a clerk who mounts tapes and files listings on either machine.
pub fn serve_attended<T: Send>(
    site: TestSite,
    machine: Machine,
    work: impl FnOnce(SocketAddr) -> Result<T> + Send,
) -> Result<T> {
    if machine == Machine::HwSim {
        return serve(&site, machine, work);
    }
    let system: System = site.ipl(machine);
    let address: SocketAddr = system.address();
    thread::scope(|scope| {
        let working = scope.spawn(move || work(address));
        while !working.is_finished() {
            system.linger();
        }
        working.join().expect("a client does not panic")
    })
}
