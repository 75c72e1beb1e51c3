//! Sites for tests, each in a temporary folder.

use crate::{Machine, PASSWORD, System, TestSite};
use music::Generation;
use music_abi::file::AccessControl;
use music_abi::module::{Header, IMAGE_OFFSET, Layout};
use std::time::{Duration, SystemTime};
use zerocopy::IntoBytes;

static PROGRAMS: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/programs.rs"));

/// Where an assembled program is loaded.
const ORIGIN: u32 = 0x2_0000;
/// 09:15 on Wednesday 2025/01/15, after the start of 1970.
const START: Duration = Duration::from_secs(1_736_932_500);

/// A site to be made: by default 16 MiB, eight line terminals and two displays.
pub struct Plan {
    system: music::System,
    generation: Generation,
    time: SystemTime,
}

impl Default for Plan {
    fn default() -> Self {
        Self::new()
    }
}

impl Plan {
    /// The system as it is released.
    pub fn new() -> Self {
        let mut generation: Generation = Generation::default();
        (generation.lines, generation.displays) = (8, 2);
        Self { system: music::System::built_in(), generation, time: SystemTime::UNIX_EPOCH + START }
    }

    /// Main storage, in MiB.
    pub fn storage(mut self, mib: u32) -> Self {
        self.generation.storage = mib;
        self
    }

    /// The numbers of line terminals and of displays.
    pub fn terminals(mut self, lines: u16, displays: u16) -> Self {
        (self.generation.lines, self.generation.displays) = (lines, displays);
        self
    }

    /// The type of the disks, and how many have page and swap space.
    pub fn disks(mut self, device: u16, paging: usize) -> Self {
        (self.generation.device, self.generation.paging) = (device, paging);
        self
    }

    /// A generation option: `MAXRRS=72`, `BPOOL=40` or `MAXMPL=2`.
    pub fn option(mut self, option: &str) -> Self {
        self.generation.options.push(option.into());
        self
    }

    /// When the site is made, and `hw-sim`'s clock starts. By default 2025/01/15 09:15, a Wednesday.
    pub fn starting_at(mut self, time: SystemTime) -> Self {
        self.time = time;
        self
    }

    /// A text file, whose name starts with its owner's.
    pub fn file(mut self, name: &str, access: AccessControl, text: &str) -> Self {
        self.system.add_file(name, access, text);
        self
    }

    /// A load module, and a public command of the same name that runs it.
    pub fn module(mut self, name: &str, module: Vec<u8>) -> Self {
        self.system.add_member(name, module);
        let name: String = name.to_ascii_uppercase();
        self.file(&format!("$TST:{name}"), AccessControl::PUBLIC, &format!("/LOAD {name}"))
    }

    /// A program of `tests/programs`, as a command.
    pub fn program(self, name: &str) -> Self {
        let found = PROGRAMS.iter().find(|(program, _)| program.eq_ignore_ascii_case(name));
        self.module(name, found.unwrap_or_else(|| panic!("there is no program {name}")).1.into())
    }

    /// An assembler program, as a command. It is entered at its first byte, with that address in R15.
    pub fn assembler(self, name: &str, source: &str) -> Self {
        let object = s370_asm::assemble(source).unwrap_or_else(|errors| panic!("{name}: {errors}"));
        let image: Vec<u8> = object.flat(ORIGIN).unwrap();
        let length: u32 = image.len().try_into().unwrap();
        let layout: Layout = Layout {
            image: ORIGIN..ORIGIN + length,
            entry: ORIGIN,
            writable_start: ORIGIN,
            zeroed_end: ORIGIN + length,
            map: IMAGE_OFFSET + length..IMAGE_OFFSET + length,
        };
        self.module(name, [Header::new(&layout).unwrap().as_bytes(), &image].concat())
    }

    /// The modules and files that the site is to have.
    pub fn system(&self) -> &music::System {
        &self.system
    }

    /// Makes the site.
    pub fn make(mut self) -> TestSite {
        let made: TestSite = TestSite::empty(self.time);
        self.generation.fixed_time = Some(self.time);
        made.site().create(&self.system, &self.generation, PASSWORD).unwrap();
        made
    }

    /// Makes the site and IPLs it.
    pub fn ipl(self, machine: Machine) -> System {
        self.make().ipl(machine)
    }
}

/// A time like `2025-01-15 09:15`, by the machine's clock.
pub fn at(time: &str) -> SystemTime {
    let time: chrono::NaiveDateTime = format!("{}:00", time.replace(' ', "T")).parse().unwrap();
    SystemTime::UNIX_EPOCH + Duration::from_secs(time.and_utc().timestamp().cast_unsigned())
}
