//! Lines in and out: the program's data and its printing, WTO and WTOR, TPUT and TGET.

use super::{Answer, Card, DONE, LAST, Program, Services};
use crate::ostrap::cards::typed;
use crate::ostrap::end::{End, Step, abend};
use music_abi::Ebcdic;
use music_abi::batch::{PRINT_WIDTH, Route};
use music_abi::ebcdic::{encode, spells, trim_end};
use music_rt::terminal;
use zerocopy::IntoBytes;

/// In RECFM.
pub const ASA_CONTROL: u8 = 0x04;
pub const MACHINE_CONTROL: u8 = 0x02;
/// In the printer's last column: `¬`.
const CONTINUED: Ebcdic = Ebcdic::of(0xAC);
/// In the same column, on a line that is not the program's.
const WARNING: Ebcdic = Ebcdic::of(b'!');

impl Services {
    /// Prints a line. Like a printer, it leaves a blank for a byte that is no character.
    pub(super) fn print(&self, line: &[u8], has_control: bool) {
        let visible = |&c: &Ebcdic| if c.is_graphic() { c } else { Ebcdic::BLANK };
        let line: Card = Ebcdic::slice(line).iter().map(visible).collect();
        let (mut route, mut text): (Route, &[Ebcdic]) = match trim_end(&line) {
            [control, text @ ..] if has_control => (Route::of_control(*control), text),
            text => (Route::LINE, text),
        };
        while self.is_folded && text.len() >= PRINT_WIDTH {
            let (part, rest) = text.split_at(PRINT_WIDTH - 1);
            terminal::print(route, &[part, &[CONTINUED]].concat());
            (route, text) = (Route::LINE, rest);
        }
        if route == Route::LINE || !terminal::print(route, text) {
            terminal::write_line(text);
        }
    }

    /// Prints a line whose first byte is a printer's command: to write it and then move, or only to move.
    fn print_by_command(&self, line: &[u8]) {
        const SKIP: u8 = 0x80;
        const ONLY_MOVE: u8 = 0x02;
        let Some((&command, text)) = line.split_first() else { return };
        let writes: bool = command & ONLY_MOVE == 0;
        if writes {
            self.print(text, false);
        }
        match command & SKIP {
            0 => (writes.into()..command >> 3 & 3).for_each(|_| self.print(&[], false)),
            _ => self.print(&[Route::PAGE.0], true),
        }
    }

    /// Prints a record of a data set whose RECFM has these bits for carriage control.
    pub(super) fn print_record(&self, record: &[u8], control: u8) {
        match control {
            MACHINE_CONTROL => self.print_by_command(record),
            _ => self.print(record, control != 0),
        }
    }

    /// Tells the user something while the program goes on.
    pub(super) fn warn(&self, text: &str) {
        let mut line: Card = encode(text);
        if self.is_folded {
            line.resize(PRINT_WIDTH - 1, Ebcdic::BLANK);
            line.push(WARNING);
        }
        terminal::write_line(&line);
    }
}

impl Program {
    /// The next line of the data, or else of the terminal, where `/*` is the end.
    pub(super) fn next_card(&mut self) -> Step<Option<Card>> {
        if let Some(data) = &mut self.os.data {
            return Ok(data.pop_front());
        }
        match typed() {
            Some(line) if spells(&line, "/TEST") => Err(End::Test),
            line => Ok(line.filter(|line| !spells(line, "/*"))),
        }
    }

    /// Reads a line into an area, with blanks after it, and gives the whole line's length.
    fn reply(&mut self, area: u32, room: usize) -> Step<usize> {
        let Some(mut line) = self.next_card()? else {
            return abend("S337", "the program asks for a line, and there are no more");
        };
        let length: usize = line.len();
        line.resize(room, Ebcdic::BLANK);
        self.write(area, line.as_bytes()).map(|()| length)
    }

    /// WTO's list has its length, a halfword of flags, and the text. WTOR's has before those the
    /// reply's length and address, and the address of an ECB.
    pub(super) fn write_to_operator(&mut self, list: u32) -> Step<Answer> {
        const HEAD: u32 = 4;
        let [room] = self.bytes(list)?;
        let message: u32 = if room == 0 { list } else { list + 8 };
        let Some(length) = self.number(message, 2)?.checked_sub(HEAD) else {
            return abend("SD23", "the length in WTO's list must count its own 4 bytes");
        };
        self.os.print(&self.read(message + HEAD, length as usize)?, false);
        if room != 0 {
            self.reply(self.pointer(list)?, room.into())?;
            self.post(self.pointer(list + 4)?, 0)?;
        }
        Ok(Answer::Nothing)
    }

    /// TPUT, or if R1 is negative TGET. R0 has the length, and R1 the address.
    pub(super) fn put_or_get_line(&mut self, r0: u32, r1: u32) -> Step<Answer> {
        const LINE_CUT: Answer = Answer::Code(12);
        let room: usize = r0 as usize & 0xFFFF;
        if r1 & LAST == 0 {
            self.os.print(&self.read(r1, room)?, false);
            return Ok(DONE);
        }
        let length: usize = self.reply(r1, room)?;
        self.cpu.registers[1] = length.min(room) as u32;
        Ok(if length > room { LINE_CUT } else { DONE })
    }
}
