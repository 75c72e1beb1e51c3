//! Object decks from the first release, whose macros gave some SVCs their operands in registers
//! where OS has a list. Each such call is known by the instructions before it, or by what R1 addresses.

use super::dump::Sink;
use super::queues::Resource;
use super::{
    ADDRESS, Answer, CLOSE, DEQ, DONE, ENQ, FREEMAIN, GETMAIN, LINK, OPEN, Program, SNAP, SPIE,
    STIMER, XCTL, timer,
};
use crate::ostrap::end::{Step, abend};
use music_abi::Ebcdic;

impl Program {
    /// Whether there is a name at this address.
    fn is_name(&self, address: u32) -> bool {
        let starts_name = |c: char| c.is_ascii_alphabetic() || "$#@".contains(c);
        self.bytes(address).is_ok_and(|[first]| starts_name(Ebcdic(first).to_char()))
    }

    /// Serves an SVC if it is such a call.
    pub(super) fn former_call(&mut self, number: u8) -> Step<Option<Answer>> {
        if !matches!(number, GETMAIN..=XCTL | SPIE | OPEN | CLOSE | STIMER | DEQ | SNAP | ENQ) {
            return Ok(None);
        }
        let [r0, r1, .., r15] = self.cpu.registers;
        let address: u32 = r1 & ADDRESS;
        let before: [u8; 8] = self.bytes(self.cpu.last.wrapping_sub(8)).unwrap_or_default();
        match (number, before) {
            // After LA 15, which says whether it may fail.
            (GETMAIN, [.., 0x41, 0xF0, 0, may_fail]) => match self.obtain(r0 & ADDRESS, 0) {
                Some(area) => {
                    self.os.former_areas.insert(area, r0 & ADDRESS);
                    self.cpu.registers[1] = area;
                }
                None if may_fail == 1 => return Ok(Some(Answer::Code(4))),
                None => {
                    return abend(
                        "S80A",
                        format_args!("the region has no room for {r0} more bytes"),
                    );
                }
            },
            (FREEMAIN, _) => match self.os.former_areas.remove(&address) {
                Some(length) => self.release(address, length, 0)?,
                None => return Ok(None),
            },
            // R0 leads to the name, and R15 to no list.
            (LINK | XCTL, _) if !self.pointer(r15).is_ok_and(|name| self.is_name(name)) => {
                return if number == LINK { self.link(r0) } else { self.transfer_control(r0) }
                    .map(Some);
            }
            // After L 0, which has the codes.
            (SPIE, [.., 0x58, 0x00, _, _]) => {
                (self.os.exits.spie.exit, self.os.exits.spie.codes) = (r15, r0)
            }
            // R1 addresses the DCB, which starts with zeros.
            (OPEN, _) if self.word(address)? == 0 => self.open(address, r0 != 0, false)?,
            (CLOSE, _) if self.word(address)? == 0 => self.close(address)?,
            // After LA 0, which says whether the time is decimal.
            (STIMER, [.., 0x41, 0x00, 0, is_decimal]) => {
                timer::sleep(self.interval(1 + 2 * u32::from(is_decimal), address)?)
            }
            // After LA or LR of R0 with the last address, and of R1 with the first.
            (
                SNAP,
                [0x41, 0..16, _, _, 0x41, 16..32, _, _] | [_, _, 0x18, 0..16, 0x41, 16..32, _, _],
            )
            | (SNAP, [_, _, 0x41, 0..16, _, _, 0x18, 16..32] | [.., 0x18, 0..16, 0x18, 16..32]) => {
                self.dump_storage(Sink(0), address..(r0 & ADDRESS) + 1)?
            }
            // R1 addresses the queue's name.
            (ENQ | DEQ, _) if self.is_name(address) => {
                const RET_HAVE: u8 = 1;
                let resource = Resource { names: self.read(address, 8)?, is_system: true };
                let act = if number == ENQ { Self::enqueue } else { Self::dequeue };
                act(self, resource, RET_HAVE)?;
            }
            _ => return Ok(None),
        }
        Ok(Some(DONE))
    }
}
