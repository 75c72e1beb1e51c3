//! Channel programs, good and faulty, run here and on Hercules from the same files.
//!
//! Each is followed by a Sense. The condition codes, CSWs, data areas and sense bytes must agree,
//! and so must every file at the end.

mod disks;
mod tapes;
mod unit_record;

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use fastrand::Rng;
use hw_sim::{Config, Listen, Machine, Options, Stop};

use crate::support::program::{CC, CD, Ccw, IDA, SKIP, SLI, hex, lay_out};
use crate::support::{is_installed, seeds};

const TABLE: usize = 0x1000;
const ENTRY: usize = 16;
const PROGRAMS: usize = 0x4_0000;
const STORAGE: usize = 12 << 20;
const PATIENCE: Duration = Duration::from_secs(20);

struct Case {
    device: u16,
    key: u8,
    ccws: Vec<Ccw>,
}

/// A machine's devices, their files, and the programs to run on them.
pub struct Trial<'a> {
    pub rng: Rng,
    pub folder: &'a Path,
    statements: String,
    cases: Vec<Case>,
}

impl Trial<'_> {
    pub fn configure(&mut self, statement: &str) {
        self.statements += &format!("{statement}\n");
    }

    pub fn file(&self, name: &str, bytes: &[u8]) {
        fs::write(self.folder.join(name), bytes).unwrap();
    }

    pub fn run(&mut self, device: u16, ccws: Vec<Ccw>) {
        self.run_with_key(device, 0, ccws);
    }

    pub fn run_with_key(&mut self, device: u16, key: u8, ccws: Vec<Ccw>) {
        self.cases.push(Case { device, key, ccws });
        self.cases.push(Case { device, key: 0, ccws: vec![Ccw::input(0x04, 40).with(SLI)] });
    }

    /// Tries every command code but those given, alone and after `before`.
    pub fn sweep(&mut self, device: u16, before: &[Ccw], except: &[u8]) {
        for code in (0..=u8::MAX).filter(|code| code & 0x0F != 0x08 && !except.contains(code)) {
            let before = before.iter().map(|ccw| ccw.clone().with(CC));
            self.run(device, before.chain([Ccw::out(code, &[0; 100])]).collect());
        }
    }

    pub fn bytes(&mut self, length: usize) -> Vec<u8> {
        std::iter::repeat_with(|| self.rng.u8(..)).take(length).collect()
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    /// Mostly the right count, but sometimes a little more or less.
    pub fn about(&mut self, count: usize) -> usize {
        if self.one_in(4) { self.rng.usize(1..=2 * count + 1) } else { count.max(1) }
    }

    /// The CCW with some of the flags that change how its data moves.
    pub fn vary(&mut self, ccw: Ccw) -> Ccw {
        let flags = [(SLI, 2), (IDA, 5), (SKIP, 12)]
            .map(|(flag, times)| if self.one_in(times) { flag } else { 0 });
        ccw.with(flags.into_iter().sum())
    }

    /// The CCW, or sometimes two with data chained at a multiple of `unit` below `limit`.
    pub fn split(&mut self, ccw: Ccw, unit: usize, limit: usize) -> Vec<Ccw> {
        let places = (ccw.data.len().min(limit).max(1) - 1) / unit;
        if places == 0 || !self.one_in(3) {
            return vec![ccw];
        }
        let (first, second) = ccw.data.split_at(unit * self.rng.usize(1..=places));
        vec![
            Ccw::out(ccw.command, first).with(CD | ccw.flags & IDA),
            Ccw::out(ccw.command, second).with(ccw.flags),
        ]
    }

    /// The storage image, and where each case lies in it.
    fn image(&self) -> (Vec<u8>, Vec<Range<usize>>) {
        let mut image = s370_asm::assemble(include_str!("driver.asm")).unwrap().flat(0).unwrap();
        image.resize(PROGRAMS, 0);
        let mut places = Vec::new();
        for (index, case) in self.cases.iter().enumerate() {
            let origin = image.len();
            let words = [u32::from(case.device) << 16, u32::from(case.key) << 28 | origin as u32];
            image[TABLE + index * ENTRY..][..8]
                .copy_from_slice(words.map(u32::to_be_bytes).as_flattened());
            image.extend(lay_out(&case.ccws, origin as u32).0);
            places.push(origin..image.len());
        }
        assert!(TABLE + ENTRY * self.cases.len() < PROGRAMS && image.len() < STORAGE);
        (image, places)
    }
}

pub fn compare(build: fn(&mut Trial<'_>)) {
    if !is_installed("hercules") {
        return;
    }
    for seed in seeds(1, 25) {
        let (ours, theirs) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let statements =
            format!("ARCHMODE S/370\nNUMCPU 1\nMAINSIZE {}\nCNSLPORT 127.0.0.1:0\n", STORAGE >> 20);
        let mut trial =
            Trial { rng: Rng::with_seed(seed), folder: ours.path(), statements, cases: Vec::new() };
        build(&mut trial);
        trial.file("machine.cnf", trial.statements.as_bytes());
        for name in names(ours.path()) {
            fs::copy(ours.path().join(&name), theirs.path().join(&name)).unwrap();
        }
        let (image, places) = trial.image();
        let hercules = Hercules::start(theirs.path(), &image);
        let storages = [run_here(ours.path(), &image), hercules.finish(image.len())];
        let mut report: BTreeMap<_, (usize, String)> = BTreeMap::new();
        for case in (0..places.len()).step_by(2) {
            let difference = [case, case + 1].into_iter().find_map(|index| {
                let place = &places[index];
                let [here, there] = storages
                    .each_ref()
                    .map(|it| outcome(it, index, place.clone(), &trial.cases[index].ccws));
                let statuses = [&here, &there].map(|(entry, _)| entry[12..14].to_vec());
                (here != there)
                    .then(|| (statuses, describe(&trial.cases, index, place.start, &here, &there)))
            });
            if let Some((statuses, text)) = difference {
                let Case { device, ccws, .. } = &trial.cases[case];
                report
                    .entry((*device, ccws[ccws.len() - 1].command, statuses))
                    .or_insert((0, text))
                    .0 += 1;
            }
        }
        let report: Vec<String> =
            report.values().map(|(count, first)| format!("{count} like {first}")).collect();
        assert!(report.is_empty(), "seed {seed}:\n{}", report.join("\n"));
        for name in names(ours.path()) {
            let [here, there] =
                [&ours, &theirs].map(|folder| fs::read(folder.path().join(&name)).unwrap());
            assert!(here == there, "seed {seed}: {name} {}", first_difference(&here, &there));
        }
        assert_eq!(names(ours.path()), names(theirs.path()));
    }
}

fn names(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names.filter(|name| !name.starts_with("hercules")).collect();
    names.sort();
    names
}

/// A case's entry in the table, and its CCWs and data, less what the two machines may differ in.
fn outcome(storage: &[u8], index: usize, place: Range<usize>, ccws: &[Ccw]) -> (Vec<u8>, Vec<u8>) {
    const PROGRAM_OR_PROTECTION_CHECK: u8 = 0x30;
    const INCORRECT_LENGTH: u8 = 0x40;
    const UNIT_CHECK: u8 = 0x02;
    const UNIT_EXCEPTION: u8 = 0x01;
    const READ_BACKWARD: u8 = 0x0C;
    let mut entry = storage[TABLE + index * ENTRY..][..ENTRY].to_vec();
    let mut areas = storage[place.clone()].to_vec();
    let (unit, channel) = (entry[12], entry[13]);
    let after = u32::from_be_bytes([0, entry[9], entry[10], entry[11]]) as usize;
    let last = (after.wrapping_sub(place.start) / 8).wrapping_sub(1);
    if channel & PROGRAM_OR_PROTECTION_CHECK != 0 {
        // The Principles of Operation leave the count unpredictable after either.
        entry[14..].fill(0);
    }
    let Some(ccw) = ccws.get(last) else { return (entry, areas) };
    let first = last - ccws[..last].iter().rev().take_while(|ccw| ccw.flags & CD != 0).count();
    let end = last + ccws[last..].iter().take_while(|ccw| ccw.flags & CD != 0).count();
    if unit & UNIT_CHECK != 0 && ccw.command & 1 == 1 && first != end {
        // A channel may fetch a write's chained CCWs before the device has refused the command.
        entry[8..12].copy_from_slice(&(first as u32).to_be_bytes());
        entry[14..].fill(0);
        entry[13] &= !INCORRECT_LENGTH;
    } else if unit & UNIT_EXCEPTION != 0 && ccw.command == READ_BACKWARD {
        // A tape mark has no data, but Hercules stores what its buffer last held.
        let offsets = lay_out(ccws, place.start as u32).1;
        (first..=end).for_each(|at| areas[offsets[at]..][..ccws[at].data.len()].fill(0));
    }
    (entry, areas)
}

fn describe(
    cases: &[Case],
    index: usize,
    origin: usize,
    here: &(Vec<u8>, Vec<u8>),
    there: &(Vec<u8>, Vec<u8>),
) -> String {
    let (case, what) = (&cases[index & !1], if index % 2 == 1 { "the Sense after " } else { "" });
    let [here_csw, there_csw] = [here, there].map(|(entry, _)| hex(&entry[8..]));
    let data = if here.1 == there.1 { String::new() } else { first_difference(&here.1, &there.1) };
    format!(
        "{what}case {} on {:03X} at {origin:X}: CSW {here_csw} here, {there_csw} there. {data} {:?}",
        index / 2,
        case.device,
        case.ccws
    )
}

fn first_difference(here: &[u8], there: &[u8]) -> String {
    let offset = here.iter().zip(there).take_while(|(one, other)| one == other).count();
    let start = offset.saturating_sub(8);
    let [here, there] = [here, there].map(|bytes| hex(&bytes[start..bytes.len().min(offset + 16)]));
    format!("differs at {offset}; from {start}: {here} here, {there} there")
}

fn run_here(folder: &Path, image: &[u8]) -> Vec<u8> {
    let options = Options::default().virtual_clock(SystemTime::UNIX_EPOCH).listen(Listen::Nowhere);
    let mut machine =
        Machine::new(&Config::load(&folder.join("machine.cnf")).unwrap(), options).unwrap();
    machine.write_storage(0, image).unwrap();
    machine.restart();
    let stop = machine.run(1_000_000_000);
    assert!(
        matches!(stop, Stop::DisabledWait(_)),
        "{stop:?} in case {}",
        (machine.general_registers()[1] - 4096) / 32
    );
    machine.read_storage(0, image.len()).unwrap().to_vec()
}

struct Hercules<'a>(Child, &'a Path);

impl<'a> Hercules<'a> {
    fn start(folder: &'a Path, image: &[u8]) -> Self {
        let save = format!("savecore hercules.after 0 {:X}", image.len() - 1);
        let commands = [
            "ostailor quiet",
            "hao tgt Disabled wait|rejected",
            &format!("hao cmd {save}"),
            "loadcore hercules.before 0",
            "restart",
            // The automatic operator can miss the wait. A CPU that is running rejects these.
            &format!("pause 1\n{save}\n").repeat(60),
        ];
        fs::write(folder.join("hercules.rc"), commands.join("\n")).unwrap();
        fs::write(folder.join("hercules.before"), image).unwrap();
        let log = fs::File::create(folder.join("hercules.log")).unwrap();
        let mut command = Command::new("hercules");
        command
            .args(["-d", "-f", "machine.cnf"])
            .env("HERCULES_RC", "hercules.rc")
            .current_dir(folder);
        Self(
            command
                .stdin(Stdio::null())
                .stderr(log.try_clone().unwrap())
                .stdout(log)
                .spawn()
                .unwrap(),
            folder,
        )
    }

    fn finish(mut self, length: usize) -> Vec<u8> {
        let (start, after) = (Instant::now(), self.1.join("hercules.after"));
        while !after.metadata().is_ok_and(|file| file.len() == length as u64) {
            if start.elapsed() > PATIENCE || self.0.try_wait().unwrap().is_some() {
                panic!(
                    "Hercules did not finish:\n{}",
                    String::from_utf8_lossy(&fs::read(self.1.join("hercules.log")).unwrap())
                );
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        fs::read(after).unwrap()
    }
}

impl Drop for Hercules<'_> {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
