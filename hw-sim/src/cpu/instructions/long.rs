//! MOVE LONG and COMPARE LOGICAL LONG, which can be interrupted and resumed.
//!
//! A unit of operation reaches to the next block boundary of either operand. The registers always
//! describe what is left to do.

use super::comparison;
use crate::cpu::access::Careful;
use crate::cpu::exception::{Done, Trap};
use crate::cpu::psw::ADDRESS_MASK;
use crate::storage::{Access, BLOCK, rest_of_block};

/// After this many units the instruction gives interruptions their chance.
const UNITS_AT_ONCE: usize = 8;

/// What is left of an operand.
#[derive(Clone, Copy)]
struct Field {
    address: u32,
    length: u32,
}

impl Field {
    /// The most bytes that a unit can take. A spent operand gives any amount of padding.
    fn room(self) -> u32 {
        if self.length == 0 { BLOCK } else { self.length.min(rest_of_block(self.address)) }
    }

    fn advance(&mut self, bytes: u32) {
        let bytes = bytes.min(self.length);
        self.address = (self.address + bytes) & ADDRESS_MASK;
        self.length -= bytes;
    }
}

impl Careful<'_> {
    fn field(&self, even: u8) -> Done<Field> {
        let pair = self.pair(even)?;
        Ok(Field {
            address: (pair >> 32) as u32 & ADDRESS_MASK,
            length: pair as u32 & ADDRESS_MASK,
        })
    }

    fn set_field(&mut self, even: u8, field: Field) {
        self.set(even, field.address);
        self.set(even | 1, self.get(even | 1) & !ADDRESS_MASK | field.length);
    }

    /// Repeats `unit` until it gives a condition code, and leaves the registers up to date.
    #[inline(always)]
    fn in_units(
        &mut self,
        (r1, r2): (u8, u8),
        mut unit: impl FnMut(&mut Self, &mut Field, &mut Field, u8) -> Done<Option<u8>>,
    ) -> Done {
        let (mut first, mut second) = (self.field(r1)?, self.field(r2)?);
        let padding = (self.get(r2 | 1) >> 24) as u8;
        let mut result = Err(Trap::Unfinished);
        for count in 0..UNITS_AT_ONCE {
            match unit(self, &mut first, &mut second, padding) {
                Ok(None) => continue,
                Ok(Some(code)) => result = Ok(code),
                Err(trap) if count == 0 => return Err(trap),
                Err(trap) => result = Err(trap),
            }
            break;
        }
        self.set_field(r1, first);
        self.set_field(r2, second);
        result.map(|code| self.set_code(code))
    }

    #[inline(never)]
    pub(super) fn move_long(mut self, r1: u8, r2: u8) -> Done {
        let (target, source) = (self.field(r1)?, self.field(r2)?);
        let code = comparison(target.length, source.length);
        let lead = target.address.wrapping_sub(source.address) & ADDRESS_MASK;
        let destructive = lead != 0 && lead < target.length.min(source.length);
        self.in_units((r1, r2), |core, target, source, padding| {
            if destructive {
                return Ok(Some(3));
            }
            if target.length != 0 {
                core.move_unit(target, source, padding)?;
            }
            Ok((target.length == 0).then_some(code))
        })
    }

    #[inline(always)]
    fn move_unit(&mut self, target: &mut Field, source: &mut Field, padding: u8) -> Done {
        let length = target.room().min(source.room());
        let from = self.place(*source)?;
        let to = self.operand(target.address, length, Access::Store)?;
        self.alter(&to);
        match from {
            Some(from) => self.memory.bytes.copy_within(from..from + length as usize, to.at(0)),
            None => self.memory.bytes[to.at(0)..][..length as usize].fill(padding),
        }
        target.advance(length);
        source.advance(length);
        Ok(())
    }

    /// Where the next byte of an operand is to be fetched from, unless the operand is spent.
    #[inline(always)]
    fn place(&mut self, field: Field) -> Done<Option<usize>> {
        if field.length == 0 {
            return Ok(None);
        }
        Ok(Some(self.locate(field.address, Access::Fetch)? as usize))
    }

    #[inline(never)]
    pub(super) fn compare_long(mut self, r1: u8, r2: u8) -> Done {
        self.in_units((r1, r2), |core, first, second, padding| {
            let length = first.room().min(second.room()) as usize;
            let places = [core.place(*first)?, core.place(*second)?];
            let difference = match places
                .map(|place| place.map(|at| &core.memory.bytes[at..][..length]))
            {
                [None, None] => None,
                [Some(a), Some(b)] if a == b => None,
                [Some(a), Some(b)] => first_difference(a.iter().copied().zip(b.iter().copied())),
                [Some(a), None] => first_difference(a.iter().map(|&a| (a, padding))),
                [None, Some(b)] => first_difference(b.iter().map(|&b| (padding, b))),
            };
            let equal = difference.map_or(length, |(at, _)| at) as u32;
            first.advance(equal);
            second.advance(equal);
            let spent = first.length == 0 && second.length == 0;
            Ok(difference.map(|(_, code)| code).or(spent.then_some(0)))
        })
    }
}

/// The offset of the first unequal pair, and the condition code for it.
fn first_difference(pairs: impl Iterator<Item = (u8, u8)>) -> Option<(usize, u8)> {
    let (at, (a, b)) = pairs.enumerate().find(|(_, (a, b))| a != b)?;
    Some((at, comparison(a, b)))
}
