//! ASM, LOADER, LKED and XMON; OSTRAP, which gives their programs the services of OS and of ASSIST;
//! and the debugger. They are one load module, so that all their users share one copy.

mod asm;
mod assemble;
mod build;
mod cards;
mod constants;
mod end;
mod explain;
mod jcl;
mod lked;
mod loader;
mod os;
mod search;
mod test;
mod xmon;

use crate::linkage::module::Module;
use crate::program::Outcome;
use cards::{Cards, typed};
use end::{End, Step};
use music_abi::batch::ABNORMAL;
use music_rt::prelude::*;
use music_rt::trap::{self, Pause};
use music_rt::{guard, job};
use os::Program;

/// What is said when a guarded program is asked to show itself, or to take in the user's code.
const GUARDED: &str = "This program is execute-only, or has rights that you lack";

/// A program that is ready to be loaded and run.
struct Go {
    module: Module,
    /// The cards that it reads. Without them, it reads the terminal.
    data: Option<Cards>,
    parameter: String,
    has_carriage_control: Option<bool>,
    /// What the job control language round its source has said.
    control: jcl::Control,
    /// It starts under the debugger.
    is_tested: bool,
}

impl Program {
    /// Runs on without the debugger.
    fn finish(&mut self) -> End {
        loop {
            let served: Step = match self.cpu.run_to_pause() {
                Ok(stop) => self.serve(stop),
                Err(Pause::Recorded(_)) => Ok(()),
                Err(Pause::Attention) => Err(End::Test),
                Err(Pause::Ending) => self.last_words(),
            };
            if let Err(end) = served {
                return end;
            }
        }
    }

    /// Runs it to its end, with the debugger whenever the user asks for that.
    fn see_out(&mut self, mut end: End) -> Outcome<u32> {
        loop {
            match end {
                End::Returned(code) => return Ok(self.close_all().map(|()| code & 0xFFF)?),
                End::Test => {}
                failure => {
                    self.explain(&failure);
                    if job::info().is_batch != 0 || guard::is_guarded() {
                        return Ok(ABNORMAL);
                    }
                    println!("*/TEST now opens the program where it failed");
                    guard::end_until_tested(ABNORMAL);
                }
            }
            // Whatever has stopped it is to be tried again.
            self.cpu.address = self.cpu.last;
            let left: Option<End> = match guard::open() {
                true => test::session(self),
                false => {
                    println!("*{GUARDED}, so it cannot be tested");
                    None
                }
            };
            end = left.unwrap_or_else(|| self.finish());
        }
    }
}

impl Go {
    fn run(self) -> Outcome<u32> {
        let mut program: Program = Program::new(self.data, self.has_carriage_control);
        program.adopt(self.control);
        let entry: u32 = program.loader.load(&mut program.cpu, self.module)?;
        let end: End = match program.start(entry, &self.parameter) {
            Ok(()) if self.is_tested || job::info().is_tested != 0 => {
                program.cpu.last = entry;
                End::Test
            }
            Ok(()) => program.finish(),
            Err(end) => end,
        };
        program.see_out(end)
    }
}

/// Runs the one that was called.
pub fn run() -> Outcome<u32> {
    job::may_fill_region();
    let go: Option<Go> = match (trap::given_module(), job::info().member.to_string().as_str()) {
        (Some(module), _) => Some(xmon::given(module)?),
        (_, "XMON") => Some(xmon::named()?),
        (_, "EXEC") => Some(xmon::first()?),
        (_, "LKED") => lked::run()?,
        (_, name) => asm::run(name != "LOADER")?,
    };
    go.map_or(Ok(0), Go::run)
}
