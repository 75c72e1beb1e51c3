//! LINK, XCTL, LOAD and DELETE. Each is given the address of a name.

use super::exits::Frame;
use super::{Answer, DONE, Program};
use crate::ostrap::end::{Step, abend};
use music_rt::prelude::*;

impl Program {
    fn entry_point(&mut self, name: &str, renews: bool) -> Step<u32> {
        self.loader.fetch(&mut self.cpu, name, renews).or_else(|why| abend("S806", why))
    }

    pub(super) fn link(&mut self, name: u32) -> Step<Answer> {
        let entry: u32 = self.entry_point(&self.text(name, 8)?, true)?;
        self.interrupt(Frame::Link, entry).map(|()| Answer::Kept)
    }

    /// The new program takes the place of this one, and returns to its caller.
    pub(super) fn transfer_control(&mut self, name: u32) -> Step<Answer> {
        let entry: u32 = self.entry_point(&self.text(name, 8)?, true)?;
        self.os.exits.leave_program(true);
        self.enter(entry);
        Ok(Answer::Kept)
    }

    pub(super) fn load(&mut self, name: u32) -> Step<Answer> {
        const MOST_LOADS: usize = 1000;
        let name: String = self.text(name, 8)?;
        self.cpu.registers[0] = self.entry_point(&name, false)?;
        if self.os.loaded.len() < MOST_LOADS {
            self.os.loaded.push(name);
        }
        Ok(DONE)
    }

    /// The program stays in storage until the job ends, ready for the next LOAD.
    pub(super) fn delete(&mut self, name: u32) -> Step<Answer> {
        let name: String = self.text(name, 8)?;
        let at: Option<usize> = self.os.loaded.iter().position(|it| *it == name);
        Ok(at.map(|at| self.os.loaded.swap_remove(at)).map_or(Answer::Code(4), |_| DONE))
    }
}
