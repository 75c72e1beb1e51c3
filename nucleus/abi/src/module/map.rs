//! The function map: which function holds an address, and who called it.
//!
//! The map is a fullword count, that many [`Span`]s in address order, and then a record for each
//! function: its entry address (4 bytes), the length of its name (1) and the name in ASCII.
//!
//! Map and stack are read through the caller's functions and neither is trusted: they may belong
//! to a program that has just failed.

use core::fmt;

use zerocopy::big_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

const ADDRESS_MASK: u32 = 0x00FF_FFFF;
/// A backtrace ends after this many frames.
const MAX_DEPTH: u32 = 64;

/// How to find the caller from some stretch of a function. The *top* of a frame is the value that
/// R13 had on entry. The default is right for a function that has touched neither stack nor R14.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    Unaligned,
)]
#[repr(C)]
pub struct FrameRule {
    /// Fullwords from R13 to the top, or [`FrameRule::TOP_IN_R11`].
    pub size: U16,
    /// The return address is this many fullwords below the top; 0 if it is in R14.
    pub return_slot: u8,
    /// The caller's R11 is this many fullwords below the top; 0 if it is in R11.
    pub r11_slot: u8,
}

impl FrameRule {
    /// The size of a frame that has been realigned, so that only R11 knows its top.
    pub const TOP_IN_R11: u16 = u16::MAX;
}

/// A stretch of code with one [`FrameRule`]. It ends where the next begins.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct Span {
    /// The address of its first byte.
    pub start: U32,
    /// The offset in the map of its function's record; 0 if it is not code.
    pub record: U32,
    /// How to find the caller.
    pub rule: FrameRule,
}
const _: () = assert!(size_of::<Span>() == 12);

/// A function found in the map.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Function {
    /// Its entry address.
    pub start: u32,
    /// Its demangled name, in printable ASCII.
    pub name: heapless::String<255>,
}

/// The registers from which a backtrace starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Registers {
    /// An address within the instruction that was being executed.
    pub address: u32,
    /// The top of the frame, in a function that realigns its stack.
    pub r11: u32,
    /// The stack pointer.
    pub r13: u32,
    /// The return address, in a function that has not saved it.
    pub r14: u32,
}

/// One line of a backtrace. It displays as `020A4C codupd::add+1C`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The failing address in the first frame, and the return address in the others.
    pub address: u32,
    /// The function there, if the map knows one.
    pub function: Option<Function>,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:06X}", self.address)?;
        match &self.function {
            Some(function) => {
                write!(f, " {}+{:X}", function.name, self.address.wrapping_sub(function.start))
            }
            None => Ok(()),
        }
    }
}

/// A function map, wherever it is kept.
#[derive(Clone, Debug)]
pub struct FunctionMap<R> {
    read: R,
}

impl FunctionMap<()> {
    /// The map held in `bytes`.
    pub fn in_storage(bytes: &[u8]) -> FunctionMap<impl FnMut(u32, &mut [u8]) -> Option<()>> {
        FunctionMap::new(move |offset: u32, into: &mut [u8]| {
            into.copy_from_slice(bytes.get(offset as usize..)?.get(..into.len())?);
            Some(())
        })
    }
}

impl<R: FnMut(u32, &mut [u8]) -> Option<()>> FunctionMap<R> {
    /// `read` fills a buffer from an offset in the map, or gives `None` if it cannot.
    pub fn new(read: R) -> Self {
        Self { read }
    }

    /// The function that holds `address`.
    pub fn function_at(&mut self, address: u32) -> Option<Function> {
        let span: Span = self.span_at(address & ADDRESS_MASK)?;
        self.function(span.record.get())
    }

    /// The function of each span, in order of address. One with several spans comes as often.
    pub fn functions(mut self) -> impl Iterator<Item = Function> {
        let count: u32 = self.fetch(0).map_or(0, U32::get);
        (0..count)
            .map_while(move |n| {
                let span: Span =
                    self.fetch(n.checked_mul(size_of::<Span>() as u32)?.checked_add(4)?)?;
                Some(self.function(span.record.get()))
            })
            .flatten()
    }

    /// The calls that led to `registers`, innermost first, at most 64.
    /// `stack_word` gives the fullword at an address, or `None` if that is not on the stack.
    pub fn backtrace<S: FnMut(u32) -> Option<u32>>(
        self,
        registers: Registers,
        stack_word: S,
    ) -> Backtrace<R, S> {
        Backtrace { map: self, stack_word, next: Some(registers), depth: 0 }
    }

    fn fetch<T: FromBytes + IntoBytes>(&mut self, offset: u32) -> Option<T> {
        let mut value: T = T::new_zeroed();
        (self.read)(offset, value.as_mut_bytes())?;
        Some(value)
    }

    fn span_at(&mut self, address: u32) -> Option<Span> {
        let (mut low, mut high): (u32, u32) = (0, self.fetch::<U32>(0)?.get().min(ADDRESS_MASK));
        let mut found: Option<Span> = None;
        while low < high {
            let middle: u32 = low.midpoint(high);
            let span: Span = self.fetch(4 + middle * size_of::<Span>() as u32)?;
            if span.start.get() <= address {
                (found, low) = (Some(span), middle + 1);
            } else {
                high = middle;
            }
        }
        found.filter(|span| span.record.get() != 0)
    }

    fn function(&mut self, record: u32) -> Option<Function> {
        let [start @ .., length]: [u8; 5] = self.fetch(record)?;
        let mut buffer: [u8; 255] = [0; 255];
        let bytes: &mut [u8] = &mut buffer[..usize::from(length)];
        (self.read)(record.checked_add(5)?, bytes)?;
        let printable = |byte: &u8| {
            if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '?' }
        };
        Some(Function {
            start: u32::from_be_bytes(start),
            name: bytes.iter().map(printable).collect(),
        })
    }
}

/// The iterator that [`FunctionMap::backtrace`] returns.
#[derive(Debug)]
pub struct Backtrace<R, S> {
    map: FunctionMap<R>,
    stack_word: S,
    next: Option<Registers>,
    depth: u32,
}

impl<R, S: FnMut(u32) -> Option<u32>> Backtrace<R, S> {
    fn caller(&mut self, of: Registers, rule: FrameRule) -> Option<Registers> {
        let top: u32 = match rule.size.get() {
            FrameRule::TOP_IN_R11 => of.r11,
            words => of.r13.checked_add(u32::from(words) * 4)?,
        };
        let mut saved = |slot: u8, in_register: u32| match slot {
            0 => Some(in_register),
            _ => (self.stack_word)(top.checked_sub(u32::from(slot) * 4)?),
        };
        let address: u32 = saved(rule.return_slot, of.r14)? & ADDRESS_MASK;
        let r11: u32 = saved(rule.r11_slot, of.r11)?;
        // A caller's own R14 was lost in the call, so one that did not save it ends the walk.
        (address != 0 && top >= of.r13).then_some(Registers { address, r11, r13: top, r14: 0 })
    }
}

impl<R, S> Iterator for Backtrace<R, S>
where
    R: FnMut(u32, &mut [u8]) -> Option<()>,
    S: FnMut(u32) -> Option<u32>,
{
    type Item = Frame;

    fn next(&mut self) -> Option<Frame> {
        let registers: Registers = self.next.take().filter(|_| self.depth < MAX_DEPTH)?;
        let address: u32 = registers.address & ADDRESS_MASK;
        // A return address may lie just past the end of the function that made the call.
        let span: Option<Span> = self.map.span_at(address.saturating_sub(self.depth.min(1)));
        // Outside all functions, the likeliest cause is a call through a wild pointer.
        self.next = self.caller(registers, span.map(|span| span.rule).unwrap_or_default());
        self.depth += 1;
        Some(Frame {
            address,
            function: span.and_then(|span| self.map.function(span.record.get())),
        })
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::string::{String, ToString};
    use std::vec::Vec;

    use super::*;

    /// `leaf` has no frame, `middle` has 16 bytes, and `outer` has realigned its stack.
    const MAP: &[u8] = b"\0\0\0\x04\
        \0\0\x10\0\0\0\0\x34\0\0\0\0\
        \0\0\x11\0\0\0\0\x3D\0\x04\x01\x02\
        \0\0\x12\0\0\0\0\x48\xFF\xFF\x01\x02\
        \0\0\x13\0\0\0\0\0\0\0\0\0\
        \0\0\x10\0\x04leaf\0\0\x11\0\x06middle\0\0\x12\0\x05outer";
    const START: Registers = Registers { address: 0x1004, r11: 0, r13: 0x800, r14: 0x4000_1200 };

    fn stack(address: u32) -> Option<u32> {
        match address {
            0x80C => Some(0x8000_1210),
            0x808 => Some(0x900),
            0x8FC => Some(0x5000),
            0x8F8 => Some(0),
            _ => None,
        }
    }

    #[test]
    fn a_backtrace_follows_each_kind_of_frame() {
        let frames = FunctionMap::in_storage(MAP).backtrace(START, stack);
        let lines: Vec<String> = frames.map(|frame| frame.to_string()).collect();
        assert_eq!(lines, ["001004 leaf+4", "001200 middle+100", "001210 outer+10", "005000"]);
    }

    #[test]
    fn addresses_outside_the_code_have_no_function() {
        assert_eq!(FunctionMap::in_storage(MAP).function_at(0xFFF), None);
        assert_eq!(FunctionMap::in_storage(MAP).function_at(0x1300), None);
    }

    #[test]
    fn a_damaged_map_and_an_endless_stack_still_give_a_short_printable_backtrace() {
        for at in 0..MAP.len() {
            for byte in [0, 0x1B, 0xFF] {
                let mut map: Vec<u8> = MAP.to_vec();
                map[at] = byte;
                let frames = FunctionMap::in_storage(&map).backtrace(START, |_| Some(0x1110));
                let lines: Vec<String> = frames.map(|frame| frame.to_string()).collect();
                assert!((1..=64).contains(&lines.len()));
                assert!(!lines.concat().contains(char::is_control));
            }
        }
    }
}
