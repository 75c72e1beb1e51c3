//! The services of OS and of ASSIST. Each SVC takes the registers and the list that it does in OS,
//! as the built-in macros in `assembler/macros` show.

mod access;
mod assist;
mod decimal;
mod dump;
mod exits;
mod former;
mod lines;
mod programs;
mod qsam;
mod queues;
mod ranges;
mod running;
mod storage;
mod temporary;
mod timer;

use super::cards::{Card, Cards};
use super::end::{Step, abend};
use super::jcl::{Control, Definition};
use super::loader::Loader;
use alloc::collections::{BTreeMap, BTreeSet};
pub use decimal::SPECIFICATION_EXCEPTION;
use music_rt::prelude::*;
use music_rt::trap::Processor;

/// The bits of a register that hold an address.
pub const ADDRESS: u32 = 0xFF_FFFF;
/// The first bit of a word, which marks the last of a list.
pub const LAST: u32 = 1 << 31;

const WAIT: u8 = 1;
const POST: u8 = 2;
const EXIT: u8 = 3;
const GETMAIN: u8 = 4;
const FREEMAIN: u8 = 5;
const LINK: u8 = 6;
const XCTL: u8 = 7;
const LOAD: u8 = 8;
const DELETE: u8 = 9;
/// GETMAIN and FREEMAIN of type R.
const MAIN_R: u8 = 10;
const TIME: u8 = 11;
const ABEND: u8 = 13;
const SPIE: u8 = 14;
const OPEN: u8 = 19;
const CLOSE: u8 = 20;
const WTO: u8 = 35;
const TTIMER: u8 = 46;
const STIMER: u8 = 47;
const DEQ: u8 = 48;
const SNAP: u8 = 51;
const ENQ: u8 = 56;
const STAE: u8 = 60;
/// TPUT and TGET.
const TERMINAL: u8 = 93;
/// GETMAIN and FREEMAIN of types RC and RU.
const MAIN_RC: u8 = 120;
/// In OS these two are routines, whose address OPEN leaves in the DCB. Here those make these SVCs.
const GET: u8 = 124;
const PUT: u8 = 125;

/// The code at [`Program::exit`]: the end of a program or an exit, then the routines for GET and PUT.
pub const STUBS: [u8; 12] = [0x0A, EXIT, 0, 0, 0x0A, GET, 0x07, 0xFE, 0x0A, PUT, 0x07, 0xFE];

/// A program that is running.
pub struct Program {
    pub cpu: Processor,
    pub loader: Loader,
    /// Where R14 points at entry: an SVC 3.
    pub exit: u32,
    pub os: Services,
}

/// What the services remember between calls.
#[derive(Default)]
pub struct Services {
    /// The PARM of the job control language.
    pub parameter: String,
    /// What follows the source. Without it, the terminal is read.
    data: Option<Cards>,
    /// The data that DD statements have named.
    streams: BTreeMap<String, Option<Cards>>,
    definitions: BTreeMap<String, Definition>,
    /// The temporary data sets that have been written.
    temporaries: BTreeMap<String, temporary::Temporary>,
    /// Whether XPRNT's lines start with carriage control, if that has been said.
    has_control: Option<bool>,
    /// Whether a line that is too wide for the printer is to show where it is continued.
    is_folded: bool,
    storage: storage::Storage,
    exits: exits::Exits,
    timer: Option<timer::Timer>,
    /// The open DCBs, by address.
    files: BTreeMap<u32, qsam::Open>,
    /// The ddnames of `/FILE` statements that have been opened.
    opened: BTreeSet<String>,
    /// The names that LOAD has been given, once for each time.
    loaded: Vec<String>,
    held: Vec<queues::Resource>,
    /// How many XDUMPs there have been.
    dumps: u32,
    has_warned_of_mp: bool,
    /// The lengths of the areas that [`former`] has given out, by address.
    former_areas: BTreeMap<u32, u32>,
}

impl Services {
    pub fn new(data: Option<Cards>, has_control: Option<bool>) -> Self {
        Self { data, has_control, ..Self::default() }
    }

    pub fn adopt(
        &mut self,
        Control { parameter, streams, definitions, is_assist, is_folded, .. }: Control,
    ) {
        (self.parameter, self.streams, self.is_folded) = (parameter, streams, is_folded);
        self.definitions = definitions;
        self.has_control = self.has_control.or(is_assist.then_some(true));
    }
}

/// What a service leaves in R15.
enum Answer {
    Code(u32),
    /// OS promises nothing. Zero, then, unless the program is using R15 as its base.
    Nothing,
    /// The service has set the registers itself, or must keep them.
    Kept,
}

const DONE: Answer = Answer::Code(0);

impl Program {
    pub fn supervisor_call(&mut self, number: u8) -> Step {
        let answer: Answer = match self.former_call(number)? {
            Some(answer) => answer,
            None => self.service(number)?,
        };
        match answer {
            Answer::Code(code) => self.cpu.registers[15] = code,
            Answer::Nothing if !self.is_near(self.cpu.registers[15]) => self.cpu.registers[15] = 0,
            Answer::Nothing | Answer::Kept => {}
        }
        Ok(())
    }

    /// Whether a register that holds this could be the base of the code that is running.
    fn is_near(&self, base: u32) -> bool {
        self.cpu.last.wrapping_sub(base & ADDRESS) < 4096
    }

    fn service(&mut self, number: u8) -> Step<Answer> {
        let [r0, r1, .., r15] = self.cpu.registers;
        let list: u32 = r1 & ADDRESS;
        match number {
            WAIT => self.wait(r0, r1),
            POST => self.post(list, r0).map(|()| Answer::Nothing),
            EXIT => self.go_back().map(|()| Answer::Kept),
            GETMAIN => self.get_by_list(list),
            FREEMAIN => self.free_by_list(list),
            MAIN_R => self.main_storage_r(r0, r1),
            MAIN_RC => self.main_storage_rc(r0, list, r15),
            LINK => self.link(self.pointer(r15)?),
            XCTL => self.transfer_control(self.pointer(r15)?),
            LOAD => self.load(r0),
            DELETE => self.delete(r0),
            TIME => self.time(r1, r0),
            ABEND => exits::requested(r1, r15),
            SPIE => self.spie(list),
            STAE => self.stae(r0, r1),
            OPEN => self.open_list(list),
            CLOSE => self.close_list(list),
            GET => self.get(list, self.record_area(list, r0)?),
            PUT => self.put(list, self.record_area(list, r0)?),
            WTO => self.write_to_operator(list),
            TERMINAL => self.put_or_get_line(r0, r1),
            STIMER => self.set_timer(r0, list),
            TTIMER => self.test_timer(r1, r0),
            ENQ => self.each_resource(list, Self::enqueue),
            DEQ => self.each_resource(list, Self::dequeue),
            SNAP => self.snap(list),
            _ => abend(&format!("SF{number:02X}"), format_args!("SVC {number} is not simulated")),
        }
    }
}
