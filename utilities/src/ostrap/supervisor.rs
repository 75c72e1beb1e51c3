//! The SVCs of OS. The built-in macros show what each takes.

use super::{End, Program, Step, abend, build, typed};
use chrono::{Datelike, Timelike};
use core::time::Duration;
use music_abi::Ebcdic;
use music_abi::resource::{Name, action};
use music_abi::svc::Svc;
use music_rt::prelude::*;
use music_rt::{job, svc};
use zerocopy::IntoBytes;

const POSTED: u32 = 1 << 30;
const DEEPEST_LINK: usize = 100;

/// The exit that SPIE has set.
#[derive(Default)]
pub struct Spie {
    exit: u32,
    codes: u32,
    /// The program interruption element, and whether the exit is using it.
    element: Option<u32>,
    is_entered: bool,
}

fn packed(number: u32) -> u32 {
    u32::from_str_radix(&number.to_string(), 16).unwrap_or(0)
}

impl Program {
    pub(super) fn supervisor_call(&mut self, number: u8) -> Step {
        let [r0, r1, .., r15] = self.cpu.registers;
        let address = r1 & 0xFF_FFFF;
        match number {
            1 if self.number(r1, 4)? & POSTED == 0 => {
                return abend("S522", "WAIT would never end, since nothing else can post the ECB");
            }
            1 => {}
            2 => self.write(r1, &(POSTED | r0 & (POSTED - 1)).to_be_bytes())?,
            3 => return self.go_back(),
            // In SVC 10, a negative R1 asks for storage.
            4 | 10 if number == 4 || r1 >> 31 != 0 => {
                match self.allocate(r0 as usize & 0xFF_FFFF) {
                    Some(address) => self.cpu.registers[1] = address,
                    None if number == 4 && r15 == 1 => {
                        self.cpu.registers[15] = 4;
                        return Ok(());
                    }
                    None => {
                        return abend(
                            "S80A",
                            format_args!("the region has no room for {r0} more bytes"),
                        );
                    }
                }
            }
            5 | 10 if self.storage.remove(&address).is_some() => {}
            5 | 10 => return abend("SA0A", "FREEMAIN's address is not one that GETMAIN gave"),
            6..=8 => return self.fetch(number),
            // What has been loaded stays until the job ends.
            9 => {}
            11 => self.time(r1),
            13 => return abend(&format!("U{:04}", r1 & 0xFFF), "the program has issued ABEND"),
            14 => (self.spie.exit, self.spie.codes) = (r15, r0),
            19 => self.open(address, r0 != 0)?,
            20 => self.close(address)?,
            35 => self.write_to_operator(r1)?,
            47 if r0 == 0 => job::delay(Duration::from_millis(u64::from(self.number(r1, 4)?) * 10)),
            47 => {
                let Ok(time) = self.text(r1, 8)?.parse::<u64>() else {
                    return abend("S12F", "DINTVL is not HHMMSSth");
                };
                job::delay(Duration::from_millis(
                    ((time / 1_000_000 * 60 + time / 10_000 % 100) * 6000 + time % 10_000) * 10,
                ));
            }
            48 | 56 => self.enqueue(r1, number == 56)?,
            51 => crate::program::dump(
                address as usize,
                &self.read(r1, r0.saturating_sub(r1) as usize + 1)?,
            ),
            93 if r1 >> 31 == 0 => self.print(&self.read(r1, r0 as usize & 0xFFFF)?, false),
            93 => self.cpu.registers[1] = self.reply(r1, r0 as usize & 0xFFFF)?,
            124 => return self.get(address, r0),
            125 => return self.put(address, r0),
            _ => {
                return abend(
                    &format!("SF{number:02X}"),
                    format_args!("SVC {number} is not simulated"),
                );
            }
        }
        self.cpu.registers[15] = 0;
        Ok(())
    }

    fn enqueue(&self, name: u32, takes: bool) -> Step {
        let name = Name::pad(Ebcdic::slice(&self.read(name, 8)?)).unwrap_or_default();
        loop {
            match svc::call_with(
                Svc::Enqueue,
                if takes { action::OWN } else { action::RELEASE },
                &name,
            )
            .code
            {
                0 => return Ok(()),
                1 if takes => job::delay(Duration::from_millis(200)),
                _ => return abend("S138", format_args!("{name} cannot be taken, or is not held")),
            }
        }
    }

    fn time(&mut self, form: u32) {
        let now = job::info().now.civil();
        let (seconds, hundredths) =
            (now.num_seconds_from_midnight(), now.nanosecond() / 10_000_000);
        self.cpu.registers[0] = match form & 3 {
            0 => (seconds * 100 + hundredths) * 384,
            1 => seconds * 100 + hundredths,
            _ => {
                packed(((now.hour() * 100 + now.minute()) * 100 + now.second()) * 100 + hundredths)
            }
        };
        self.cpu.registers[1] =
            packed((now.year() as u32 - 1900) * 1000 + now.ordinal()) << 4 | 0xF;
    }

    /// Reads a line into an area, and gives its length.
    fn reply(&mut self, area: u32, room: usize) -> Step<u32> {
        let line = if self.data.is_some() { self.next_card() } else { typed() };
        let Some(mut line) = line else {
            return abend("S337", "the program asks for a line, and there are no more");
        };
        let length = line.len().min(room);
        line.resize(room, Ebcdic::BLANK);
        self.write(area, line.as_bytes()).map(|()| length as u32)
    }

    /// WTO, or WTOR, whose list starts with the reply's length.
    fn write_to_operator(&mut self, list: u32) -> Step {
        let room = self.number(list, 1)? as usize;
        let message = list + if room == 0 { 0 } else { 8 };
        self.print(
            &self.read(message + 4, (self.number(message, 2)? as usize).saturating_sub(4))?,
            false,
        );
        if room != 0 {
            self.reply(self.number(list, 4)?, room)?;
            self.write(self.number(list + 4, 4)?, &POSTED.to_be_bytes())?;
        }
        Ok(())
    }

    /// LINK, XCTL and LOAD.
    fn fetch(&mut self, number: u8) -> Step {
        let name = self.text(self.cpu.registers[0], 8)?;
        let entry = match self.loader.find(&name) {
            Some(entry) => Ok(entry),
            None => build::search(&name).and_then(|units| {
                self.loader.load(&mut self.cpu, units.ok_or(format!("there is no {name}.OBJ"))?)
            }),
        };
        let entry = entry.or_else(|why| abend("S806", why))?;
        match number {
            6 if self.links.len() == DEEPEST_LINK => {
                return abend("S106", format_args!("LINK nests at most {DEEPEST_LINK} deep"));
            }
            6 => {
                self.links.push((self.cpu.registers, self.cpu.address));
                self.cpu.registers[14] = self.exit;
            }
            7 => self.cpu.registers[14] = self.exit,
            _ => {
                (self.cpu.registers[0], self.cpu.registers[15]) = (entry, 0);
                return Ok(());
            }
        }
        (self.cpu.registers[15], self.cpu.address) = (entry, entry);
        Ok(())
    }

    /// The end of SPIE's exit, of a program that was linked to, or of the whole.
    fn go_back(&mut self) -> Step {
        if let Some(element) =
            self.spie.element.filter(|_| core::mem::take(&mut self.spie.is_entered))
        {
            self.cpu.address = self.number(element + 9, 3)?;
            for (register, at) in [14, 15, 0, 1, 2].into_iter().zip((12..).step_by(4)) {
                self.cpu.registers[register] = self.number(element + at, 4)?;
            }
            return Ok(());
        }
        let (registers, address) = self.links.pop().ok_or(End::Returned(self.cpu.registers[15]))?;
        self.cpu.registers[2..15].copy_from_slice(&registers[2..15]);
        self.cpu.address = address;
        Ok(())
    }

    pub(super) fn program_check(&mut self, code: u8) -> Step {
        if self.spie.exit == 0 || self.spie.codes >> code & 1 == 0 || self.spie.is_entered {
            return Err(End::Check(code));
        }
        let element = self.spie.element.map_or_else(|| self.place(&[0; 32]), Ok)?;
        let [r0, r1, r2, .., r14, r15] = self.cpu.registers;
        let psw = (self.cpu.address - self.cpu.last) << 29
            | u32::from(self.cpu.condition) << 28
            | self.cpu.address;
        self.write(
            element,
            [0, code.into(), psw, r14, r15, r0, r1, r2].map(u32::to_be_bytes).as_flattened(),
        )?;
        (self.spie.element, self.spie.is_entered, self.cpu.address) =
            (Some(element), true, self.spie.exit);
        (self.cpu.registers[1], self.cpu.registers[14], self.cpu.registers[15]) =
            (element, self.exit, self.spie.exit);
        Ok(())
    }
}
