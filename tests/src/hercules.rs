//! Hercules, with commands on its standard input and telnet clients at its port.

use crate::machine::{Caller, Driver, PATIENCE};
use hw_sim::{DeviceAddress, Output};
use music::Site;
use music::clerk::Clerk;
use music::telnet::{self, Keyboard, Printer};
use std::collections::VecDeque;
use std::fs;
use std::io::{self, BufRead, BufReader, PipeWriter, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

/// A running Hercules. Dropping it cuts the power.
pub struct Hercules {
    process: Child,
    guard: Child,
    commands: PipeWriter,
    log: Receiver<String>,
    address: SocketAddr,
}

impl Hercules {
    /// Starts it in `folder` with `configuration`, but with terminals at a free loopback port and
    /// its CPU at the usual priority. It has not been IPLed.
    pub fn start(folder: &Path, configuration: &str) -> io::Result<Self> {
        let address: SocketAddr = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        let kept = configuration.lines().filter(|line| !line.starts_with("CNSLPORT"));
        let kept: String = kept.flat_map(|line| [line, "\n"]).collect();
        fs::write(folder.join("hercules.cnf"), format!("CNSLPORT {address}\nCPUPRIO 0\n{kept}"))?;

        let ((script, commands), (printed, printer)) = (io::pipe()?, io::pipe()?);
        // If this process is killed, the guard's input ends and it tells Hercules to quit.
        let guard: Child = Command::new("sh")
            .args(["-c", "read never; echo quit"])
            .stdin(Stdio::piped())
            .stdout(commands.try_clone()?)
            .spawn()?;
        let process: Child = Command::new("hercules")
            .args(["-d", "-f", "hercules.cnf"])
            .current_dir(folder)
            .env("HERCULES_RC", "/dev/stdin")
            .stdin(script)
            .stderr(printer.try_clone()?)
            .stdout(printer)
            .spawn()?;
        let (send, log) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(printed).split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| send.send(String::from_utf8_lossy(&line).trim_end().into()))
        });
        Ok(Self { process, guard, commands, log, address })
    }

    /// Gives a command of Hercules's own. One that starts with a slash is for the guest's console.
    pub fn command(&mut self, command: &str) -> io::Result<()> {
        self.commands.write_all(format!("{command}\n").as_bytes())
    }

    /// Puts a file on a device, given the arguments of a device statement.
    pub fn mount(&mut self, device: DeviceAddress, arguments: &[String]) -> io::Result<()> {
        self.command(&format!("devinit {:04X} {}", device.0, arguments.join(" ")))
    }

    /// The next line of its log, which includes the guest's console.
    pub fn next_line(&self, limit: Duration) -> Option<String> {
        self.log.recv_timeout(limit).ok()
    }

    /// Where its terminals connect.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// Whether any of its threads has work to do, with a core or without. This needs Linux.
    fn is_busy(&self) -> bool {
        let is_at_work = |about: String| {
            about.rsplit_once(") ").is_some_and(|(_, state)| state.starts_with(['R', 'D']))
        };
        of_threads(self.id(), "stat").any(is_at_work)
    }
}

impl Drop for Hercules {
    fn drop(&mut self) {
        for child in [&mut self.process, &mut self.guard] {
            // Either may have ended already.
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

/// A file of Linux's /proc, for each thread of a process.
fn of_threads(process: u32, file: &str) -> impl Iterator<Item = String> {
    let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten();
    threads.filter_map(move |thread| fs::read_to_string(thread.ok()?.path().join(file)).ok())
}

/// The CPU time of all a process's threads. This needs Linux.
pub fn cpu_time(process: u32) -> Duration {
    let nanoseconds = |figures: String| figures.split(' ').next()?.parse::<u64>().ok();
    Duration::from_nanos(of_threads(process, "schedstat").filter_map(nanoseconds).sum())
}

/// A line that gets no answer is given this long to be read, after Hercules has taken it.
const PACE: Duration = Duration::from_millis(40);
/// How often a wait for a terminal looks whether the machine has stopped.
const GLANCE: Duration = Duration::from_millis(100);
/// How long the clerk's answer may go unacknowledged.
const REPEAT: Duration = Duration::from_secs(3);

struct Client {
    keyboard: Keyboard,
    printer: Printer,
    /// Nothing has been printed since the last line was typed.
    unanswered: bool,
    /// When it was last sent anything.
    heard: Instant,
}

/// MUSIC on Hercules.
pub(crate) struct Hosted {
    hercules: Hercules,
    clients: Vec<Client>,
    console: VecDeque<String>,
    clerk: Option<Clerk>,
    /// The clerk's answer and when it was typed, until the nucleus has acknowledged it.
    unheard: Option<(String, Instant)>,
    /// Whether the last `devinit` worked, once Hercules has said.
    mounted: Option<bool>,
    waiting: bool,
    wait_psw: Option<String>,
}

impl Hosted {
    pub fn ipl(site: &Site, clerk: Option<Clerk>) -> Self {
        let configuration: String = fs::read_to_string(site.machine_file()).unwrap();
        let mut hercules: Hercules = Hercules::start(site.folder(), &configuration).unwrap();
        let mut log: Vec<String> = Vec::new();
        while !log.last().is_some_and(|line| line.starts_with("HHCTE003I")) {
            let line: Option<String> = hercules.next_line(PATIENCE);
            log.push(line.unwrap_or_else(|| panic!("Hercules did not start:\n{}", log.join("\n"))));
        }
        hercules.command("ipl 160").unwrap();
        let (clients, console) = Default::default();
        Self {
            hercules,
            clients,
            console,
            clerk,
            unheard: None,
            mounted: None,
            waiting: false,
            wait_psw: None,
        }
    }

    /// Waits for a line of the log. Hercules drops what is typed while the console prints, so the
    /// clerk's answer is typed again until the nucleus has taken it.
    fn next_line(&mut self, limit: Duration) -> Option<String> {
        let end: Instant = Instant::now() + limit;
        while let Some((answer, typed)) = &mut self.unheard
            && *typed + REPEAT < end
        {
            let left: Duration = (*typed + REPEAT).saturating_duration_since(Instant::now());
            if let Some(line) = self.hercules.next_line(left) {
                return Some(line);
            }
            self.hercules.command(&format!("/{answer}")).ok()?;
            *typed = Instant::now();
        }
        self.hercules.next_line(end.saturating_duration_since(Instant::now()))
    }

    /// Takes one line from the log, if one comes within `limit`.
    fn read_log(&mut self, limit: Duration) -> Option<()> {
        let line: String = self.next_line(limit)?;
        self.unheard
            .take_if(|_| line.starts_with("Request ") || line.contains("request for a tape"));
        self.waiting |= line.starts_with("HHCCP011I");
        if let Some((_, psw)) = line.split_once("PSW=").filter(|_| self.waiting) {
            self.wait_psw = Some(psw.into());
        }
        if line.starts_with("HHCPN09") {
            self.mounted = Some(line.starts_with("HHCPN098I"));
        }
        if line.starts_with("HHC") || line.starts_with("devinit") || line.starts_with("/(001F)") {
            transcribe!("hercules: {line}");
        } else {
            let hercules: &mut Hercules = &mut self.hercules;
            let mount = |device, file: &[String]| Ok(hercules.mount(device, file)?);
            let answer = self.clerk.as_mut().and_then(|clerk| clerk.hear(&line, mount).answer);
            self.console.push_back(line);
            if let Some(answer) = answer {
                self.unheard = Some((answer.clone(), Instant::now()));
                self.type_at_console(&answer);
            }
        }
        Some(())
    }

    /// Whether Hercules has yet to take from its socket something that `caller` typed.
    fn unread(&self, caller: Caller) -> bool {
        let client: u16 = self.clients[caller.0].keyboard.address().unwrap().port();
        let ends: [String; 2] = [self.hercules.address.port(), client].map(|p| format!(":{p:04X}"));
        fs::read_to_string("/proc/net/tcp").unwrap_or_default().lines().any(|socket| {
            let fields: Vec<&str> = socket.split_whitespace().collect();
            fields[1].ends_with(&ends[0])
                && fields[2].ends_with(&ends[1])
                && !fields[4].ends_with(":00000000")
        })
    }

    /// Hercules keeps no type-ahead: a line that comes before the last was read spoils both.
    fn pace(&mut self, caller: Caller) {
        if self.clients[caller.0].unanswered {
            let start: Instant = Instant::now();
            while self.unread(caller) && start.elapsed() < PATIENCE {
                thread::sleep(PACE / 8);
            }
            // On a crowded host, time can pass without the guest's having had any of it.
            let had: Duration = cpu_time(self.hercules.id());
            thread::sleep(PACE);
            while self.hercules.is_busy()
                && cpu_time(self.hercules.id()) < had + PACE
                && start.elapsed() < PATIENCE
            {
                thread::sleep(PACE / 8);
            }
        }
    }

    fn receive(&mut self, caller: Caller, limit: Duration) -> Option<Output> {
        let client: &mut Client = &mut self.clients[caller.0];
        client
            .printer
            .wait(Some(limit))
            .inspect(|_| (client.unanswered, client.heard) = (false, Instant::now()))
    }
}

impl Driver for Hosted {
    fn connect(&mut self) -> Caller {
        let (keyboard, printer) = telnet::connect(self.hercules.address).unwrap();
        self.clients.push(Client { keyboard, printer, unanswered: false, heard: Instant::now() });
        Caller(self.clients.len() - 1)
    }

    fn type_line(&mut self, caller: Caller, line: &str) {
        self.pace(caller);
        // Hercules loses an empty line unless a read is waiting, and none is for a quick typist.
        let Client { unanswered, heard, .. } = self.clients[caller.0];
        let is_quick: bool = unanswered || heard.elapsed() < Duration::from_secs(2);
        let line: &str = if line.is_empty() && is_quick { " " } else { line };
        self.clients[caller.0].keyboard.type_line(line).unwrap();
        self.clients[caller.0].unanswered = true;
    }

    fn attention(&mut self, caller: Caller) {
        self.pace(caller);
        self.clients[caller.0].keyboard.attention().unwrap();
        self.clients[caller.0].unanswered = true;
    }

    fn hang_up(&mut self, caller: Caller) {
        self.clients[caller.0].keyboard.hang_up();
    }

    fn output(&mut self, caller: Caller) -> Option<Output> {
        let start: Instant = Instant::now();
        while !self.waiting && start.elapsed() < PATIENCE {
            if let Some(output) = self.receive(caller, GLANCE) {
                return Some(output);
            }
            while self.read_log(Duration::ZERO).is_some() {}
        }
        self.receive(caller, GLANCE)
    }

    fn ready_output(&mut self, caller: Caller) -> Option<Output> {
        self.receive(caller, Duration::from_millis(1))
    }

    fn type_at_console(&mut self, line: &str) {
        // A line typed while the console is printing raises no attention.
        while self.read_log(PACE).is_some() {}
        self.hercules.command(&format!("/{line}")).unwrap();
    }

    fn mount(&mut self, device: DeviceAddress, arguments: &[String]) {
        // Hercules refuses while the device is busy.
        let start: Instant = Instant::now();
        while start.elapsed() < PATIENCE {
            self.hercules.mount(device, arguments).unwrap();
            self.mounted = None;
            while self.mounted.is_none() && self.read_log(PATIENCE).is_some() {}
            if self.mounted == Some(true) {
                return;
            }
            thread::sleep(GLANCE);
        }
        panic!("Hercules does not mount {arguments:?}");
    }

    fn console_line(&mut self) -> Option<String> {
        while self.console.is_empty() {
            self.read_log(if self.waiting { GLANCE } else { PATIENCE })?;
        }
        self.console.pop_front()
    }

    fn console_backlog(&mut self) -> Vec<String> {
        while self.read_log(Duration::ZERO).is_some() {}
        self.console.drain(..).collect()
    }

    fn pass(&mut self, time: Duration) {
        thread::sleep(time);
    }

    fn address(&self) -> SocketAddr {
        self.hercules.address
    }

    fn linger(&mut self) {
        self.read_log(Duration::from_millis(1));
    }

    fn now(&self) -> SystemTime {
        SystemTime::now()
    }

    fn disabled_wait(&mut self) -> Option<String> {
        while self.wait_psw.is_none() {
            self.read_log(PATIENCE)?;
        }
        self.wait_psw.clone()
    }

    fn simulator(&mut self) -> Option<&mut hw_sim::Machine> {
        None
    }
}
