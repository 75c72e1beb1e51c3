//! ASSIST's instructions, which arrive as operation exceptions.

use super::{Program, Step};
use music_abi::Ebcdic;
use music_abi::batch::Route;
use music_rt::prelude::*;
use music_rt::terminal;
use zerocopy::IntoBytes;

fn ebcdic(text: &str) -> Vec<u8> {
    text.bytes().map(|c| Ebcdic::of(c).0).collect()
}

impl Program {
    /// Carries out the instruction that has just failed, and says whether it was one of these.
    pub(super) fn assist(&mut self) -> Step<bool> {
        let Some(&[code, fields, b, d, high, low]) = self.cpu.read(self.cpu.last, 6).as_deref()
        else {
            return Ok(false);
        };
        let (register, address, length) = (
            usize::from(fields >> 4),
            self.effective(fields, [b, d]),
            self.effective(0, [high, low]) as usize,
        );
        match (code, register) {
            (0x52, _) => self
                .write(address, &ebcdic(&format!("{:12}", self.cpu.registers[register] as i32)))?,
            (0x62, _) => {
                self.write(address, &ebcdic(&format!("{:08X}", self.cpu.registers[register])))?
            }
            (0x53, _) => self.scan(register, address, 10)?,
            (0x61, _) => self.scan(register, address, 16)?,
            (0xE0, 0) => {
                let card = self.next_card();
                self.cpu.condition = card.is_none().into();
                if let Some(mut card) = card {
                    card.resize(length.min(music_abi::file::MAX_RECORD), Ebcdic::BLANK);
                    self.write(address, card.as_bytes())?;
                }
            }
            (0xE0, 2) => self.print(&self.read(address, length)?, self.has_carriage_control),
            (0xE0, 4) => drop(terminal::print(
                Route::PUNCH,
                Ebcdic::slice(&self.read(address, length.min(80))?),
            )),
            (0xE0, 6) => crate::program::dump(address as usize, &self.read(address, length)?),
            (0xE1, 6) => self.show_registers(),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// XDECI and XHEXI. R1 is left after the number, and the condition code is 3 if there is none.
    fn scan(&mut self, register: usize, mut address: u32, radix: u32) -> Step {
        let at = |address: u32| Ok(Ebcdic(self.number(address, 1)? as u8).to_char());
        while at(address)? == ' ' {
            address += 1;
        }
        let sign = Some(at(address)?).filter(|sign| radix == 10 && "+-".contains(*sign));
        address += u32::from(sign.is_some());
        let (mut value, mut digits): (u32, u32) = (0, 0);
        while let Some(digit) = at(address)?.to_digit(radix).filter(|_| radix == 10 || digits < 8) {
            (value, digits, address) =
                (value.wrapping_mul(radix).wrapping_add(digit), digits + 1, address + 1);
        }
        let value = if sign == Some('-') { value.wrapping_neg() } else { value };
        self.cpu.registers[1] = address;
        self.cpu.condition = 3;
        if (1..=9).contains(&digits) {
            self.cpu.registers[register] = value;
            self.cpu.condition = [1, 0, 2][((value as i32).signum() + 1) as usize];
        }
        Ok(())
    }
}
