//! ASSIST's instructions, which the machine lacks, and so arrive as operation exceptions.
//!
//! Those that convert a number look like L: a register, then an address. The others have a code in
//! place of the register, and after the address a second one, which is a length.

use super::{Card, Program};
use crate::ostrap::end::{End, Step};
use music_abi::Ebcdic;
use music_abi::batch::{COLUMNS, Route};
use music_abi::ebcdic::encode;
use music_abi::file::MAX_RECORD;
use music_rt::prelude::*;
use music_rt::terminal;
use zerocopy::IntoBytes;

const XDECO: u8 = 0x52;
const XDECI: u8 = 0x53;
const XHEXI: u8 = 0x61;
const XHEXO: u8 = 0x62;
const XREAD: (u8, u8) = (0xE0, 0);
const XPRNT: (u8, u8) = (0xE0, 2);
const XPNCH: (u8, u8) = (0xE0, 4);
const XDUMP: (u8, u8) = (0xE0, 6);
const XDUMP_REGISTERS: (u8, u8) = (0xE1, 6);
/// The condition code when there is no number to read.
const NO_NUMBER: u8 = 3;

impl Program {
    /// Carries out the instruction that has just failed, if it is one of these.
    pub fn assist(&mut self) -> Step {
        let [code, fields, b1, d1, b2, d2] = self.bytes(self.cpu.last).or(Err(End::Check(1)))?;
        let (register, address) = (usize::from(fields >> 4), self.effective(fields, [b1, d1]));
        let (value, length) = (self.cpu.registers[register], self.effective(0, [b2, d2]));
        let line: usize = (length as usize).min(MAX_RECORD);
        match (code, fields >> 4) {
            (XDECO, _) => {
                self.write(address, encode::<Card>(&format!("{:12}", value as i32)).as_bytes())
            }
            (XHEXO, _) => self.write(address, encode::<Card>(&format!("{value:08X}")).as_bytes()),
            (XDECI, _) => self.scan(register, address, 10),
            (XHEXI, _) => self.scan(register, address, 16),
            XREAD => self.read_card(address, line),
            XPRNT => self
                .read(address, line)
                .map(|it| self.os.print(&it, self.os.has_control == Some(true))),
            XPNCH => {
                let card: Vec<u8> = self.read(address, line.min(COLUMNS))?;
                terminal::print(Route::PUNCH, Ebcdic::slice(&card));
                Ok(())
            }
            XDUMP => self.assist_dump(Some(address..address + length)),
            XDUMP_REGISTERS => self.assist_dump(None),
            _ => Err(End::Check(1)),
        }
    }

    /// XREAD. The condition code is 1 at the end.
    fn read_card(&mut self, area: u32, length: usize) -> Step {
        let card = self.next_card()?;
        self.cpu.condition = card.is_none().into();
        let Some(mut card) = card else { return Ok(()) };
        card.resize(length, Ebcdic::BLANK);
        self.write(area, card.as_bytes())
    }

    /// XDECI and XHEXI. They skip blanks, and leave R1 after the number. A decimal one may have a
    /// sign and nine digits; of a hexadecimal one, eight are taken.
    fn scan(&mut self, register: usize, mut address: u32, radix: u32) -> Step {
        let at = |address: u32| self.bytes(address).map(|[byte]| Ebcdic(byte).to_char());
        while at(address)? == ' ' {
            address += 1;
        }
        let sign: Option<char> =
            Some(at(address)?).filter(|sign| radix == 10 && "+-".contains(*sign));
        address += u32::from(sign.is_some());
        let (mut value, mut digits): (u32, u32) = (0, 0);
        while let Some(digit) = at(address)?.to_digit(radix).filter(|_| radix == 10 || digits < 8) {
            value = value.wrapping_mul(radix).wrapping_add(digit);
            (digits, address) = (digits + 1, address + 1);
        }
        let value: u32 = if sign == Some('-') { value.wrapping_neg() } else { value };
        (self.cpu.registers[1], self.cpu.condition) = (address, NO_NUMBER);
        if (1..=9).contains(&digits) {
            self.cpu.registers[register] = value;
            self.cpu.condition = match value as i32 {
                0 => 0,
                ..0 => 1,
                1.. => 2,
            };
        }
        Ok(())
    }
}
