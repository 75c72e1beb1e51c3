//! Starting a program, and serving it when it stops.

use super::{LAST, Program, SPECIFICATION_EXCEPTION, STUBS, Services};
use crate::ostrap::cards::{Card, Cards};
use crate::ostrap::end::{End, Step};
use crate::ostrap::jcl::Control;
use crate::ostrap::loader::Loader;
use music_abi::Ebcdic;
use music_abi::ebcdic::encode;
use music_rt::prelude::*;
use music_rt::trap::{Processor, Stop};
use zerocopy::IntoBytes;

const OPERATION_EXCEPTION: u8 = 1;

impl Program {
    /// Enters trap mode, with nothing loaded. Without `data`, the program reads the terminal.
    /// `control` says whether XPRNT's lines start with carriage control, if that has been said.
    pub fn new(data: Option<Cards>, control: Option<bool>) -> Self {
        let os: Services = Services::new(data, control);
        Self { cpu: Processor::start_fenced(), loader: Loader::default(), exit: 0, os }
    }

    /// Takes on what the job control language round the source has said.
    pub fn adopt(&mut self, control: Control) {
        self.os.adopt(control);
    }

    /// Sets the registers as OS does for a program, whose parameter this is.
    pub fn start(&mut self, entry: u32, parameter: &str) -> Step {
        /// Programs move more of the parameter than there is.
        const ROOM: usize = 256;
        let given: String = core::mem::take(&mut self.os.parameter);
        let mut text: Card = encode(if parameter.is_empty() { &given } else { parameter });
        let length: [u8; 2] = (text.len() as u16).to_be_bytes();
        text.resize(text.len().max(ROOM), Ebcdic::BLANK);
        let field: u32 = self.place(&[&length, text.as_bytes()].concat())?;
        self.exit = self.place(&STUBS)?;
        self.cpu.registers[1] = self.place(&(field | LAST).to_be_bytes())?;
        self.cpu.registers[13] = self.place(&[0; 72])?;
        self.enter(entry);
        Ok(())
    }

    /// Branches to a routine, which ends by branching to R14.
    pub fn enter(&mut self, routine: u32) {
        (self.cpu.registers[14], self.cpu.registers[15]) = (self.exit, routine);
        self.cpu.address = routine;
    }

    /// Does what the program has stopped for, so that it can go on; or says why it cannot.
    pub fn serve(&mut self, stop: Stop) -> Step {
        let outcome: Step = match stop {
            Stop::Svc(number) => self.supervisor_call(number),
            Stop::Check(OPERATION_EXCEPTION) => self.assist(),
            Stop::Check(SPECIFICATION_EXCEPTION) => self.multiply_long(),
            Stop::Check(code) => Err(End::Check(code)),
        };
        match outcome {
            Ok(()) => self.check_timer(),
            Err(end) => self.recover(end),
        }
    }
}
