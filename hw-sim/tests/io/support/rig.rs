//! A machine whose CPU gives one I/O instruction at a time, as a test tells it.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use hw_sim::{Config, Error, Listen, Machine, Options, Stop};
use tempfile::TempDir;

use super::program::{Ccw, SLI, lay_out};

pub const SIO: u16 = 0x9C00;
pub const SIOF: u16 = 0x9C01;
pub const TIO: u16 = 0x9D00;
pub const CLRIO: u16 = 0x9D01;
pub const HIO: u16 = 0x9E00;
pub const HDV: u16 = 0x9E01;
pub const TCH: u16 = 0x9F00;
pub const STIDC: u16 = 0xB203;

pub const ATTENTION: u8 = 0x80;
pub const BUSY: u8 = 0x10;
pub const CHANNEL_END: u8 = 0x08;
pub const DEVICE_END: u8 = 0x04;
pub const ENDED: u8 = CHANNEL_END | DEVICE_END;
pub const UNIT_CHECK: u8 = 0x02;
pub const UNIT_EXCEPTION: u8 = 0x01;

/// Where channel programs are put.
pub const ORIGIN: u32 = 0x1000;
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Csw {
    pub address: u32,
    pub unit: u8,
    pub channel: u8,
    pub residual: u16,
}

pub struct Rig {
    pub machine: Machine,
    pub folder: TempDir,
    /// Where each CCW of the last program has its data, and how much.
    areas: Vec<(u32, usize)>,
}

pub fn simulated() -> Options {
    Options::default().virtual_clock(SystemTime::UNIX_EPOCH).listen(Listen::Nowhere)
}

pub fn folder_with(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

pub fn build(folder: &Path, statements: &str, options: Options) -> Result<Machine, Error> {
    Machine::new(&Config::parse(statements, &folder.join("machine.cnf"))?, options)
}

impl Rig {
    pub fn new(statements: &str, files: &[(&str, &[u8])]) -> Self {
        Self::open(folder_with(files), statements, simulated()).unwrap()
    }

    pub fn open(folder: TempDir, statements: &str, options: Options) -> Result<Self, Error> {
        Ok(Self { machine: build(folder.path(), statements, options)?, folder, areas: Vec::new() })
    }

    pub fn store(&mut self, address: u32, words: &[u32]) {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        self.machine.write_storage(address, &bytes).unwrap();
    }

    pub fn word(&self, address: u32) -> u32 {
        u32::from_be_bytes(self.machine.read_storage(address, 4).unwrap().try_into().unwrap())
    }

    /// Returns the condition code, and leaves the CPU in a loop with interruptions off.
    pub fn give(&mut self, instruction: u16, device: u16) -> u32 {
        // LCTL 0,0,X'210' for block multiplexing; the instruction; BALR 3,0; BCR 15,3.
        self.store(0x200, &[0xB700_0210, u32::from(instruction) << 16 | 0x2000, 0x0530_07F3, 0]);
        self.store(0x210, &[0x8000_0000]);
        self.store(0, &[0, 0x200]);
        self.machine.set_general_register(2, device.into());
        self.machine.restart();
        // A wild channel program may overwrite these instructions, so the end may never come.
        let machine = &mut self.machine;
        (0..100_000)
            .find(|_| machine.psw().address() == 0x20A || machine.run(1) != Stop::BudgetSpent);
        self.machine.general_registers()[3] >> 28 & 3
    }

    pub fn prepare(&mut self, ccws: &[Ccw]) {
        let (image, offsets) = lay_out(ccws, ORIGIN);
        self.machine.write_storage(ORIGIN, &image).unwrap();
        self.store(72, &[ORIGIN]);
        let areas = offsets.iter().zip(ccws);
        self.areas = areas.map(|(&at, ccw)| (ORIGIN + at as u32, ccw.data.len())).collect();
    }

    pub fn start(&mut self, device: u16, ccws: &[Ccw]) -> u32 {
        self.prepare(ccws);
        self.give(SIO, device)
    }

    /// Lets the channels work while interruptions are off.
    pub fn spin(&mut self) {
        assert_eq!(self.machine.run(200_000), Stop::BudgetSpent);
    }

    pub fn csw(&self) -> Csw {
        let [unit, channel, high, low] = self.word(68).to_be_bytes();
        Csw { address: self.word(64), unit, channel, residual: u16::from_be_bytes([high, low]) }
    }

    /// Waits, enabled, for so long by the machine's clock.
    pub fn interruption_within(&mut self, time: Duration) -> Option<(u16, Csw)> {
        self.store(0, &[0xFE02_0000, 0]);
        self.store(120, &[0, 0x20A]);
        self.machine.set_general_register(3, 0x20A);
        self.store(0x208, &[0x0530_07F3]);
        self.machine.restart();
        let (start, real) = (self.machine.now(), Instant::now());
        while self.machine.psw().address() != 0x20A {
            let left = time.checked_sub(self.machine.now().duration_since(start).unwrap());
            let left = left.filter(|left| !left.is_zero() && real.elapsed() < PATIENCE)?;
            match self.machine.run(10_000) {
                Stop::EnabledWait => self.machine.sleep(left + Duration::from_micros(1)),
                Stop::BudgetSpent => {}
                _ => return None,
            }
        }
        Some((self.word(56) as u16, self.csw()))
    }

    pub fn interruption(&mut self) -> (u16, Csw) {
        self.interruption_within(PATIENCE).expect("an interruption")
    }

    /// Runs a program to its first interruption.
    pub fn run(&mut self, device: u16, ccws: &[Ccw]) -> Csw {
        assert_eq!(self.start(device, ccws), 0);
        let (source, csw) = self.interruption();
        assert_eq!(source, device);
        csw
    }

    /// The data area of a CCW of the last program.
    pub fn data(&self, index: usize) -> &[u8] {
        let (address, length) = self.areas[index];
        self.machine.read_storage(address, length).unwrap()
    }

    /// Runs one command that reads, and returns its status and what it read.
    pub fn read(&mut self, device: u16, command: u8) -> (u8, Vec<u8>) {
        const ROOM: usize = 8000;
        let csw = self.run(device, &[Ccw::input(command, ROOM).with(SLI)]);
        (csw.unit, self.data(0)[..ROOM - usize::from(csw.residual)].to_vec())
    }
}
