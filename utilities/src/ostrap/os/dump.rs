//! SNAP, and ASSIST's XDUMP, in ASSIST's layout.

use super::{ADDRESS, Answer, Card, DONE, Program};
use crate::ostrap::end::{Step, abend};
use crate::program::hexadecimal;
use core::ops::Range;
use music_abi::Ebcdic;
use music_abi::ebcdic::encode;
use music_rt::prelude::*;
use zerocopy::IntoBytes;

const ROW: u32 = 32;
/// In the fourth byte of SNAP's list.
const SAVE_AREA: u8 = 0x80;
const REGISTERS: u8 = 0x20;
const PSW: u8 = 0x04;

/// The DCB that a dump goes to. Where that is not open, the dump is printed.
#[derive(Clone, Copy)]
pub struct Sink(pub u32);

impl Program {
    fn show(&mut self, Sink(dcb): Sink, line: &str) -> Step {
        if self.os.files.contains_key(&dcb) {
            return self.put_line(dcb, &encode::<Card>(line));
        }
        self.os.print(encode::<Card>(line).as_bytes(), false);
        Ok(())
    }

    fn dump_registers(&mut self, sink: Sink) -> Step {
        for (title, half) in [(" REGS 0-7  ", 0..8), (" REGS 8-15 ", 8..16)] {
            let words = self.cpu.registers[half].iter().map(|word| format!("    {word:08X}"));
            self.show(sink, &core::iter::once(title.into()).chain(words).collect::<String>())?;
        }
        Ok(())
    }

    /// Shows whole rows, but only the first and the last of several that are alike.
    pub(super) fn dump_storage(&mut self, sink: Sink, Range { start, end }: Range<u32>) -> Step {
        self.show(
            sink,
            &format!("{:29}CORE ADDRESSES SPECIFIED-     {start:06X} TO {end:06X}", ""),
        )?;
        let mut previous: Option<[u8; ROW as usize]> = None;
        for at in (start / ROW * ROW..end).step_by(ROW as usize) {
            let row: [u8; ROW as usize] = self.bytes(at)?;
            if previous.replace(row) == Some(row)
                && at + ROW < end
                && self.bytes(at + ROW).ok() == Some(row)
            {
                continue;
            }
            let half =
                |half: &[u8]| half.chunks(4).map(hexadecimal).collect::<Vec<String>>().join(" ");
            let visible = |c: &Ebcdic| {
                Some(c.to_char()).filter(|c| *c == ' ' || c.is_ascii_alphanumeric()).unwrap_or('.')
            };
            let text: String = Ebcdic::slice(&row).iter().map(visible).collect();
            self.show(
                sink,
                &format!("{at:06X}   {}    {}   *{text}*", half(&row[..16]), half(&row[16..])),
            )?;
        }
        Ok(())
    }

    /// XDUMP of an area, or without one of the registers.
    pub(super) fn assist_dump(&mut self, area: Option<Range<u32>>) -> Step {
        self.os.dumps += 1;
        let (sink, what) = (Sink(0), if area.is_some() { "STORAGE" } else { "REGISTERS" });
        self.show(
            sink,
            &format!(
                "BEGIN XSNAP - CALL {:5} AT {:08X} USER {what}",
                self.os.dumps,
                self.old_psw()
            ),
        )?;
        match area {
            Some(area) => self.dump_storage(sink, area),
            None => self.dump_registers(sink),
        }
    }

    /// SNAP. Its list has an id, flags, a DCB, a TCB, and the address of pairs of addresses. Its
    /// third byte is our own, and counts the addresses of headings that follow.
    pub(super) fn snap(&mut self, list: u32) -> Step<Answer> {
        let ([id, _, headings, wanted], sink) = (self.bytes(list)?, Sink(self.pointer(list + 4)?));
        self.show(sink, &format!("SNAP ID = {id:03}"))?;
        if wanted & PSW != 0 {
            self.show(sink, &format!(" PSW AT ENTRY TO SNAP    {:08X}", self.old_psw()))?;
        }
        if wanted & REGISTERS != 0 {
            self.dump_registers(sink)?;
        }
        if wanted & SAVE_AREA != 0 {
            let area: u32 = self.cpu.registers[13] & ADDRESS;
            self.dump_storage(sink, area..area + 72)?;
        }
        let pairs: u32 = self.pointer(list + 12)?;
        let pairs: Vec<u32> = if pairs == 0 { Vec::new() } else { self.list(pairs)? };
        // In a list of OS's own, that byte has flags, and its second has some too.
        let headings: u32 =
            if self.bytes(list + 1)? == [0] && usize::from(headings) <= pairs.len() / 2 {
                headings.into()
            } else {
                0
            };
        for (pair, at) in pairs.chunks(2).zip(0..) {
            if at < headings {
                let heading: u32 = self.pointer(list + 16 + 4 * at)?;
                self.show(sink, &self.text(heading + 1, self.number(heading, 1)? as usize)?)?;
            }
            match pair.iter().map(|word| word & ADDRESS).collect::<Vec<u32>>()[..] {
                [first, last] if first <= last => self.dump_storage(sink, first..last + 1)?,
                _ => {
                    return abend(
                        "S133",
                        "SNAP's STORAGE takes pairs of a first address and a last",
                    );
                }
            }
        }
        Ok(DONE)
    }
}
