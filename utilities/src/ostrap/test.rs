//! The debugger. It stops the program by putting an SVC in place of an instruction for a while.

use super::{End, Program, Step, typed};
use crate::program::hexadecimal;
use music_rt::prelude::*;
use music_rt::trap::Stop;
use music_rt::usage;
use s370_isa::{Operands, instruction_length};

const BREAK: u8 = 123;

struct Session<'a> {
    program: &'a mut Program,
    breakpoints: Vec<u32>,
    /// An address, and what was last there.
    watch: Option<(u32, Vec<u8>)>,
}

impl Session<'_> {
    /// Runs to one of these addresses, or else to a request, which it serves.
    fn run_to(&mut self, mut addresses: Vec<u32>) -> Step {
        let cpu = &mut self.program.cpu;
        addresses.retain(|&address| address != cpu.address && address % 2 == 0);
        let plant = |&address: &u32| {
            Some((address, cpu.read(address, 2)?))
                .filter(|_| cpu.write(address, &[0x0A, BREAK]).is_some())
        };
        let planted: Vec<(u32, Vec<u8>)> = addresses.iter().filter_map(plant).collect();
        let stop = cpu.run();
        for (address, bytes) in planted.iter().rev() {
            cpu.write(*address, bytes);
        }
        if stop == Stop::Svc(BREAK) && addresses.contains(&cpu.last) {
            cpu.address = cpu.last;
            return Ok(());
        }
        self.program.serve(stop)
    }

    /// Carries out one instruction.
    fn step(&mut self) -> Step {
        let (program, here) = (&*self.program, self.program.cpu.address);
        let code = program.number(here, 1)? as u8;
        let target = match program.instruction(here).map(|instruction| instruction.operands()) {
            Some(Operands::Rr { r2: r2 @ 1.., .. }) if [0x05, 0x06, 0x07, 0x0D].contains(&code) => {
                Some(program.effective(r2, [0; 2]))
            }
            Some(Operands::Rx { x2, a2, .. }) if [0x45, 0x46, 0x47, 0x4D].contains(&code) => {
                Some(program.operand(x2, a2))
            }
            Some(Operands::Rs { a2, .. }) if [0x86, 0x87].contains(&code) => {
                Some(program.operand(0, a2))
            }
            _ => None,
        };
        let places = target.filter(|&target| program.loader.name(target).is_some());
        self.run_to(places.into_iter().chain([here + instruction_length(code) as u32]).collect())
    }

    fn go(&mut self) -> Step {
        loop {
            self.step()?;
            if let Some((address, old)) = &mut self.watch {
                let new = self.program.read(*address, old.len())?;
                if new != *old {
                    println!("*{} has become {}", hexadecimal(old), hexadecimal(&new));
                    *old = new;
                    return Ok(());
                }
            }
            if self.watch.is_none() && !self.breakpoints.contains(&self.program.cpu.address) {
                self.run_to(self.breakpoints.clone())?;
            }
            if self.breakpoints.contains(&self.program.cpu.address) {
                return Ok(());
            }
        }
    }

    /// A label or a line's number, perhaps with `+n`; or an address like `4A010X`.
    fn address(&self, word: &str) -> Result<u32, String> {
        let (name, offset) = word.split_once('+').unwrap_or((word, "0"));
        let plain = || u32::from_str_radix(name.strip_suffix('X')?, 16).ok();
        let found = self.program.loader.locate(name).or_else(plain).zip(offset.parse::<u16>().ok());
        found
            .map(|(address, offset)| address.wrapping_add(offset.into()))
            .ok_or(format!("{word} is no label, line or address"))
    }

    fn bytes(&self, place: &str, length: &[&str]) -> Result<(u32, Vec<u8>), String> {
        let (address, length) = (
            self.address(place)?,
            length.first().map_or(Ok(4), |it| it.parse::<u16>()).or(Err("a length is a number"))?,
        );
        Ok((
            address,
            self.program.cpu.read(address, length.into()).ok_or("that is outside the region")?,
        ))
    }

    /// Obeys a command that does not run the program.
    fn obey(&mut self, command: &str, operands: &[&str]) -> Result<(), String> {
        match (command, operands) {
            ("AT", [place]) => self.breakpoints.push(self.address(place)?),
            ("OFF", []) => (self.breakpoints, self.watch) = Default::default(),
            ("WATCH", [place, length @ ..]) => self.watch = Some(self.bytes(place, length)?),
            ("LIST", [place, length @ ..]) => self
                .bytes(place, length)
                .map(|(address, bytes)| crate::program::dump(address as usize, &bytes))?,
            ("REGS", []) => self.program.show_registers(),
            ("SET", [place, digits]) => {
                let pairs = digits.as_bytes().chunks(2).map(|pair| {
                    u8::from_str_radix(str::from_utf8(pair).ok().filter(|it| it.len() == 2)?, 16)
                        .ok()
                });
                match place
                    .strip_prefix('R')
                    .and_then(|number| number.parse::<usize>().ok())
                    .filter(|&number| number < 16)
                {
                    Some(number) => {
                        self.program.cpu.registers[number] =
                            u32::from_str_radix(digits, 16).or(Err("a value is hexadecimal"))?
                    }
                    None => {
                        let (address, bytes) = (
                            self.address(place)?,
                            pairs
                                .collect::<Option<Vec<u8>>>()
                                .ok_or("a value is pairs of hexadecimal digits")?,
                        );
                        self.program
                            .cpu
                            .write(address, &bytes)
                            .ok_or("that is outside the region")?;
                    }
                }
            }
            _ => return Err("HELP ASM lists the commands".into()),
        }
        Ok(())
    }
}

/// Runs the program under the user's control. After a failure it stays, at the failing instruction.
pub fn session(program: &mut Program) -> End {
    let mut it = Session { program, breakpoints: Vec::new(), watch: None };
    it.program.show_place(it.program.cpu.address);
    loop {
        let line: String =
            typed().map_or("END".into(), |line| line.iter().map(|c| c.upper().to_char()).collect());
        let words: Vec<&str> = line.split_ascii_whitespace().collect();
        let (word, operands) = words.split_first().unwrap_or((&"STEP", &[]));
        let ran = match usage!("asm").keyword("Commands", word).unwrap_or_default().as_str() {
            "GO" => it.go(),
            "STEP" => (0..operands.first().and_then(|count| count.parse().ok()).unwrap_or(1_u32))
                .try_for_each(|_| it.step()),
            "END" => return End::Returned(0),
            command => {
                it.obey(command, operands).unwrap_or_else(|why| println!("*{why}"));
                continue;
            }
        };
        match ran {
            Ok(()) => it.program.show_place(it.program.cpu.address),
            Err(end @ End::Returned(_)) => return end,
            Err(end) => {
                it.program.explain(&end);
                it.program.cpu.address = it.program.cpu.last;
            }
        }
    }
}
