//! ENQ and DEQ. A resource of the scope SYSTEM is taken from the nucleus, so that other jobs wait for
//! it. One of the scope STEP concerns only this program.

use super::{Answer, Program, timer};
use crate::ostrap::end::{Step, abend};
use music_abi::Ebcdic;
use music_abi::resource::{Name, action};
use music_abi::svc::Svc;
use music_rt::prelude::*;
use music_rt::svc;

const ENTRY_BYTES: u32 = 12;
const MOST_HELD: usize = 255;
/// In an entry's first byte.
const IS_LAST: u8 = 0x80;
/// In its third.
const SHARED: u8 = 0x80;
const SYSTEM: u8 = 0x48;
const RET: u8 = 0x07;
const RET_NONE: u8 = 0;
const RET_USE: u8 = 3;
const RET_TEST: u8 = 7;
/// In its fourth.
const BUSY: u8 = 4;
const HELD_OR_NOT: u8 = 8;

#[derive(PartialEq)]
pub struct Resource {
    /// The queue's name of 8 bytes, and then its own.
    pub names: Vec<u8>,
    pub is_system: bool,
}

impl Resource {
    /// Its name in the nucleus. Where that has no room, its end is a hash of the whole.
    fn name(&self) -> Name {
        let mut name: Name = Name::default();
        name.0.iter_mut().zip(&self.names).for_each(|(place, &byte)| *place = Ebcdic(byte));
        if self.names.len() > name.0.len() {
            let fnv = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
            let hash: String = format!("{:08X}", self.names.iter().fold(0x811C_9DC5, fnv));
            name.0.iter_mut().rev().zip(hash.bytes()).for_each(|(place, c)| *place = Ebcdic::of(c));
        }
        name
    }

    fn ask(&self, action: u32) -> u32 {
        if self.is_system { svc::call_with(Svc::Enqueue, action, &self.name()).code } else { 0 }
    }
}

impl Program {
    /// Does `act` for each entry of a list: flags, the length of a name, options, a return code, and
    /// the addresses of the queue's name and of the resource's. R15 leads to the list if a code is not 0.
    pub(super) fn each_resource(
        &mut self,
        list: u32,
        act: fn(&mut Self, Resource, u8) -> Step<u8>,
    ) -> Step<Answer> {
        let mut answer: u32 = 0;
        for entry in (list..).step_by(ENTRY_BYTES as usize).take(MOST_HELD) {
            let ([flags, length, options], own) = (self.bytes(entry)?, self.pointer(entry + 8)?);
            // Without a length, the name starts with its own.
            let own: Vec<u8> = match length {
                0 if own == 0 => Vec::new(),
                0 => self.read(own + 1, self.number(own, 1)? as usize)?,
                _ => self.read(own, length.into())?,
            };
            let names: Vec<u8> = [self.read(self.pointer(entry + 4)?, 8)?, own].concat();
            let code: u8 =
                act(self, Resource { names, is_system: options & SYSTEM != 0 }, options)?;
            self.write(entry + 3, &[code])?;
            answer = if code == 0 { answer } else { list };
            if flags & IS_LAST != 0 {
                break;
            }
        }
        Ok(Answer::Code(answer))
    }

    pub(super) fn enqueue(&mut self, resource: Resource, options: u8) -> Step<u8> {
        const RETRY_MICROS: u64 = 200_000;
        let (ret, is_shared): (u8, bool) = (options & RET, options & SHARED != 0);
        match self.os.held.contains(&resource) {
            true if ret == RET_NONE => {
                return abend("S138", "ENQ names a resource that the program holds");
            }
            true => return Ok(HELD_OR_NOT),
            false if ret == RET_TEST => {
                let is_free: bool = resource.ask(action::QUERY) <= is_shared.into();
                return Ok(if is_free { 0 } else { BUSY });
            }
            false => {}
        }
        loop {
            match resource.ask(if is_shared { action::SHARE } else { action::OWN }) {
                0 if self.os.held.len() < MOST_HELD => break,
                1 if ret == RET_USE => return Ok(BUSY),
                1 => timer::sleep(RETRY_MICROS),
                _ => {
                    return abend(
                        "S338",
                        "the program holds too many resources, or the queue's name does not start with a letter",
                    );
                }
            }
        }
        self.os.held.push(resource);
        Ok(0)
    }

    pub(super) fn dequeue(&mut self, resource: Resource, options: u8) -> Step<u8> {
        match self.os.held.iter().position(|it| *it == resource) {
            Some(at) => Ok(self.os.held.swap_remove(at).ask(action::RELEASE)).map(|_| 0),
            None if options & RET != RET_NONE => Ok(HELD_OR_NOT),
            None => abend("S130", "DEQ names a resource that the program does not hold"),
        }
    }
}
