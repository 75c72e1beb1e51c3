//! A test's site, stopped and running.

use crate::hercules::Hosted;
use crate::machine::Driver;
use crate::shared::Shared;
use crate::simulated::Simulated;
use crate::{Machine, PASSWORD, Reply, Terminal};
use music::clerk::{Clerk, Listing, READER};
use music::deck;
use music::dialogue::{self, SHUT_DOWN, SHUTDOWN, job_event};
use music::{DataSets, Site, State, Stopped};
use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::time::{Duration, SystemTime};
use tempfile::TempDir;

/// A stopped site. Dropping it removes it.
pub struct TestSite {
    site: Site,
    time: SystemTime,
    has_clerk: bool,
    _folder: TempDir,
}

impl TestSite {
    /// A new folder, with no site in it yet.
    pub(crate) fn empty(time: SystemTime) -> Self {
        let folder: TempDir = TempDir::with_prefix("music-test-").unwrap();
        Self { site: Site::at(folder.path()), time, has_clerk: true, _folder: folder }
    }

    /// A site that is unpacked from an archive of `tests/fixtures`, with the clock at `time`.
    pub fn unpacked(archive: &str, time: SystemTime) -> Self {
        let new: Self = Self::empty(time);
        let archive: String = format!("{}/fixtures/{archive}", env!("CARGO_MANIFEST_DIR"));
        let mut tar = std::process::Command::new("tar");
        assert!(
            tar.args(["-xzf", &archive, "-C"]).arg(new.site.folder()).status().unwrap().success()
        );
        new
    }

    /// IPLs it, and waits until sign-on opens.
    pub fn ipl(self, machine: Machine) -> System {
        let system: System = self.load(machine);
        system.await_console(music::dialogue::READY);
        system
    }

    /// IPLs it, and waits for nothing.
    pub fn load(self, machine: Machine) -> System {
        System::load(self, machine)
    }

    /// Leaves it switched off for a while, as far as `hw-sim`'s clock is concerned.
    pub fn after(mut self, time: Duration) -> Self {
        self.time += time;
        self
    }

    /// With nobody to answer mount requests or file the output, as on a bare Hercules.
    pub fn unattended(mut self) -> Self {
        self.has_clerk = false;
        self
    }

    /// The site as the `music` command has it.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// Changes part of `machine.cnf`.
    pub fn reconfigured(self, old: &str, new: &str) -> Self {
        let text: String = std::fs::read_to_string(self.site.machine_file()).unwrap();
        assert!(text.contains(old), "{text}");
        std::fs::write(self.site.machine_file(), text.replace(old, new)).unwrap();
        self
    }

    /// Its system data sets, for the format crates to read or change. Drop them before IPL.
    pub fn disk(&self) -> DataSets {
        self.stopped().update().unwrap()
    }

    /// The same, for a great many changes: none waits for the host's disk.
    pub fn disk_to_fill(&self) -> DataSets {
        self.stopped().fill().unwrap()
    }

    fn stopped(&self) -> Stopped {
        match self.site.state().unwrap() {
            State::Stopped(stopped) => stopped,
            State::Running(_) | State::Busy => panic!("the site is in use"),
        }
    }
}

/// Cuts the power when it is dropped, and shows what the console had still to say.
struct Power(Shared);

impl Drop for Power {
    fn drop(&mut self) {
        if let Some(mut driver) = self.0.0.take() {
            driver.console_backlog().iter().for_each(|line| transcribe!("console: {line}"));
        }
    }
}

/// A running system. Dropping it cuts the power.
pub struct System {
    power: Power,
    site: TestSite,
}

impl System {
    fn load(site: TestSite, machine: Machine) -> Self {
        transcribe!("IPL on {machine:?}");
        let clerk: Option<Clerk> = site.has_clerk.then(|| Clerk::arrive(&site.site).unwrap());
        let driver: Box<dyn Driver> = match machine {
            Machine::HwSim => Box::new(Simulated::ipl(&site.site, site.time, clerk)),
            Machine::Hercules => Box::new(Hosted::ipl(&site.site, clerk)),
        };
        Self { power: Power(Shared(Rc::new(RefCell::new(Some(driver))))), site }
    }

    fn driver(&self) -> RefMut<'_, Box<dyn Driver>> {
        self.power.0.driver()
    }

    /// A new caller, who has been invited to sign on.
    #[track_caller]
    pub fn terminal(&self) -> Terminal {
        let mut terminal: Terminal = Terminal::call(self.power.0.clone());
        terminal.prompt().has("SIGN ON.");
        terminal
    }

    /// A new caller at an s3270 of a model such as `3279-2`, who has the sign-on form.
    #[track_caller]
    pub fn display(&self, model: &str) -> crate::Display {
        crate::Display::s3270(self.power.0.clone(), model)
    }

    /// The same at an x3270, on an X server of its own.
    #[track_caller]
    pub fn x3270(&self, model: &str) -> crate::Display {
        crate::Display::x3270(self.power.0.clone(), model)
    }

    /// Runs a client's command, in which `HOST` and `PORT` stand for the site's.
    #[track_caller]
    pub fn window(&self, command: &str) -> crate::Window {
        crate::Window::open(self.power.0.clone(), command)
    }

    /// Lets about a millisecond of real time pass.
    pub fn linger(&self) {
        self.driver().linger();
    }

    /// Where terminals connect by TCP.
    pub fn address(&self) -> std::net::SocketAddr {
        self.driver().address()
    }

    /// A new caller, who waits for nothing.
    pub fn caller(&self) -> Terminal {
        Terminal::call(self.power.0.clone())
    }

    /// A new caller, signed on.
    #[track_caller]
    pub fn sign_on(&self, userid: &str, password: &str) -> Terminal {
        let mut terminal: Terminal = self.terminal();
        terminal.sign_on(userid, password).has(music::dialogue::GO);
        terminal
    }

    /// A new caller, signed on as `$000`.
    #[track_caller]
    pub fn administrator(&self) -> Terminal {
        self.sign_on("$000", PASSWORD)
    }

    /// The same, after `/VIP ON`.
    #[track_caller]
    pub fn vip(&self) -> Terminal {
        let mut terminal: Terminal = self.administrator();
        terminal.say("/vip on");
        terminal
    }

    /// Has `$000` add a userid with no privileges, and signs it on at the same terminal.
    #[track_caller]
    pub fn new_user(&self, userid: &str) -> Terminal {
        let mut terminal: Terminal = self.administrator();
        terminal.add_user(userid, "");
        terminal.sign_off();
        terminal.sign_on(userid, PASSWORD).has(music::dialogue::GO);
        terminal
    }

    /// Types an operator command.
    pub fn operator(&self, command: &str) {
        transcribe!("console> {command}");
        self.driver().type_at_console(command);
    }

    /// The site as the `music` command has it.
    pub fn site(&self) -> &Site {
        self.site.site()
    }

    /// Puts a file on a device, given the arguments of a device statement.
    pub fn mount(&self, device: u16, arguments: &[String]) {
        self.driver().mount(hw_sim::DeviceAddress(device), arguments);
    }

    /// Puts these lines in the card reader, and gives the console's lines until it is empty.
    #[track_caller]
    pub fn read_in(&self, deck: &str) -> Reply {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(
            file.path(),
            deck::punch(&deck.lines().map(String::from).collect::<Vec<_>>()),
        )
        .unwrap();
        self.mount(READER.0, &deck::arguments(file.path()));
        self.await_console(dialogue::READER_EMPTY)
    }

    /// Waits for the job to be printed, unless it has been, and gives its listing.
    #[track_caller]
    pub fn listing(&self, job: u32) -> Listing {
        Listing::of(self.site(), job).unwrap_or_else(|_| {
            self.await_console(&format!("JOB {job} PRINTED"));
            Listing::of(self.site(), job).unwrap()
        })
    }

    /// Runs these cards as a job of `$000`. The reply is what it printed, and `RC=n` with any remark.
    #[track_caller]
    pub fn batch(&self, cards: &str) -> Reply {
        let read: Reply = self.read_in(&format!("/ID $000\n/PASSWORD {PASSWORD}\n{cards}\n/END"));
        let verdict: &str = &read.line_with("IS QUEUED")[dialogue::READER.len()..];
        let Listing { body, return_code, remark, .. } = self.listing(job_event(verdict).unwrap().0);
        let ending: String = format!("RC={return_code}.{}", remark.unwrap_or_default());
        transcribe!("{body}{ending}");
        Reply::new(body.lines().map(String::from).chain([ending]).collect())
    }

    /// The console's unread lines, up to the first that contains `text`.
    #[track_caller]
    pub fn await_console(&self, text: &str) -> Reply {
        let mut lines: Vec<String> = Vec::new();
        while !lines.last().is_some_and(|line| line.contains(text)) {
            let Some(line) = self.driver().console_line() else {
                panic!("the console never printed {text:?}");
            };
            transcribe!("console: {line}");
            lines.push(line);
        }
        Reply::new(lines)
    }

    /// Lets the system run. An idle time costs nothing on `hw-sim`; on Hercules it is real.
    pub fn pass(&self, time: Duration) {
        self.driver().pass(time);
    }

    /// The time by the machine's clock.
    pub fn now(&self) -> SystemTime {
        self.driver().now()
    }

    /// Reaches into `hw-sim`, to count instructions or inject faults. `None` on Hercules.
    pub fn simulator<T>(&self, with: impl FnOnce(&mut hw_sim::Machine) -> T) -> Option<T> {
        self.driver().simulator().map(with)
    }

    /// Waits for the machine to stop, and gives its PSW as `000A0000 00000000`.
    #[track_caller]
    pub fn disabled_wait(&self) -> String {
        self.driver().disabled_wait().expect("the machine never stopped")
    }

    /// Runs `hw-sim` until a power cut that has been injected, which must come within `limit`.
    #[track_caller]
    pub fn await_power_cut(&self, limit: Duration) {
        assert!(self.power_is_cut_within(limit), "the power was not cut");
    }

    /// The same, but says whether it came.
    pub fn power_is_cut_within(&self, limit: Duration) -> bool {
        let reached = self.simulator(|machine| {
            let end: SystemTime = machine.now() + limit;
            while machine.now() < end {
                match machine.run(1_000_000) {
                    hw_sim::Stop::BudgetSpent => (),
                    hw_sim::Stop::EnabledWait => machine.sleep(limit),
                    stop => return Some(stop),
                }
            }
            None
        });
        reached.flatten().inspect(|stop| assert_eq!(*stop, hw_sim::Stop::PowerCut)).is_some()
    }

    /// Shuts down cleanly.
    #[track_caller]
    pub fn shut_down(self) -> TestSite {
        self.operator(SHUTDOWN);
        self.await_console(SHUT_DOWN);
        let psw: String = self.disabled_wait();
        assert!(psw.ends_with("000000"), "the system stopped with PSW={psw}");
        self.cut_power()
    }

    /// Stops the machine where it is.
    pub fn cut_power(mut self) -> TestSite {
        self.site.time = self.now();
        self.site
    }
}
