//! From an instruction's bytes to a [`Slot`].
//!
//! | format | `r1` | `r2` | `base`, `displacement` | `extra` |
//! |---|---|---|---|---|
//! | RR, RRE | R1 | R2 | | |
//! | RX | R1 | X2 | B2, D2 | a branch's last target |
//! | RS | R1 | R3 | B2, D2 | a branch's last target |
//! | SI, S, SVC | the second byte | | B, D | |
//! | SS | the second byte | B2 | B1, D1 | D2 |

use s370_isa::{Format, Op, instruction_length};

use super::access::Core;
use super::exception::{Done, Exception, require};
use super::state::NO_REGISTER;
use crate::storage::code::Slot;
use crate::storage::{Access, rest_of_block};

/// An instruction's bytes. Any beyond its length are rubbish.
pub(super) type Text = [u8; 6];

/// The operation and its fields, if the operation code is assigned.
#[inline]
pub(super) fn decode(text: Text) -> Option<(Op, Slot)> {
    let op = Op::identify(text[0], text[1])?;
    Some((op, fields(op.format(), text)))
}

#[inline(always)]
pub(super) fn fields(format: Format, text: Text) -> Slot {
    let register = |number: u8| if number == 0 { NO_REGISTER } else { number };
    let displacement = |high: u8, low: u8| u16::from_be_bytes([high & 15, low]);
    let (r1, r2, extra) = match format {
        Format::Rr | Format::R | Format::Rs | Format::Shift => (text[1] >> 4, text[1] & 15, 0),
        Format::Rx => (text[1] >> 4, register(text[1] & 15), 0),
        Format::Rre => (text[3] >> 4, text[3] & 15, 0),
        Format::I | Format::Si | Format::S | Format::None => (text[1], 0, 0),
        Format::Ss | Format::Ss2 | Format::Srp => {
            (text[1], register(text[4] >> 4), displacement(text[4], text[5]))
        }
    };
    Slot {
        handler: 0,
        r1,
        r2,
        base: register(text[2] >> 4),
        displacement: displacement(text[2], text[3]),
        extra,
    }
}

impl<const QUICK: bool> Core<'_, QUICK> {
    /// Fetches the instruction at a logical address.
    #[inline(always)]
    pub fn fetch_instruction(&mut self, address: u32) -> Done<Text> {
        require(address.is_multiple_of(2), Exception::Specification)?;
        let start = self.locate(address, Access::Fetch)?;
        if !QUICK {
            self.cpu.events.note_instruction(address);
        }
        let text: Text = self.memory.read(start);
        let length = instruction_length(text[0]) as u32;
        if rest_of_block(address) >= size_of::<Text>() as u32 {
            return Ok(text);
        }
        std::hint::cold_path();
        let whole = self.operand(address, length, Access::Fetch)?;
        Ok(self.read(&whole, 0))
    }
}
