//! The telnet byte stream (RFC 854), and the lines typed into it.
//!
//! Both parsers take one byte at a time, so it cannot matter how the stream was cut into packets.

use crate::terminal::{Input, MAX_LINE};

pub(super) const IAC: u8 = 255;
pub(super) const DONT: u8 = 254;
pub(super) const DO: u8 = 253;
pub(super) const WONT: u8 = 252;
pub(super) const WILL: u8 = 251;
pub(super) const SUBNEGOTIATION: u8 = 250;
pub(super) const GO_AHEAD: u8 = 249;
pub(super) const ERASE_LINE: u8 = 248;
pub(super) const ERASE_CHARACTER: u8 = 247;
pub(super) const INTERRUPT_PROCESS: u8 = 244;
pub(super) const BREAK: u8 = 243;
pub(super) const SUBNEGOTIATION_END: u8 = 240;
pub(super) const END_OF_RECORD: u8 = 239;
const FIRST_COMMAND: u8 = 236;

const MAX_SUBNEGOTIATION: usize = 1024;
/// A line of more bytes than this is too long in any encoding, even after a byte-order mark.
const MAX_LINE_BYTES: usize = 4 * MAX_LINE + 3;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Event {
    Data(u8),
    /// A byte 255 that starts no command, and the byte after it: raw ISO 8859-1 text.
    Unescaped(u8),
    Command(u8),
    Option {
        verb: u8,
        option: u8,
    },
    Subnegotiation(Vec<u8>),
    EndlessSubnegotiation,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Data,
    Escaped,
    Option(u8),
    Subnegotiation,
    SubnegotiationEscaped,
}

#[derive(Default)]
pub(super) struct Decoder {
    state: State,
    parameters: Vec<u8>,
}

impl Decoder {
    pub(super) fn push(&mut self, byte: u8) -> Option<Event> {
        let (state, event) = match (self.state, byte) {
            (State::Data, IAC) => (State::Escaped, None),
            (State::Data, _) | (State::Escaped, IAC) => (State::Data, Some(Event::Data(byte))),
            (State::Escaped, WILL..=DONT) => (State::Option(byte), None),
            (State::Escaped, SUBNEGOTIATION) => (State::Subnegotiation, None),
            (State::Escaped, FIRST_COMMAND..) => (State::Data, Some(Event::Command(byte))),
            (State::Escaped, _) => (State::Data, Some(Event::Unescaped(byte))),
            (State::Option(verb), option) => (State::Data, Some(Event::Option { verb, option })),
            (State::Subnegotiation, IAC) => (State::SubnegotiationEscaped, None),
            (State::SubnegotiationEscaped, SUBNEGOTIATION_END) => {
                (State::Data, Some(Event::Subnegotiation(std::mem::take(&mut self.parameters))))
            }
            _ if self.parameters.len() == MAX_SUBNEGOTIATION => {
                (State::Subnegotiation, Some(Event::EndlessSubnegotiation))
            }
            (State::Subnegotiation | State::SubnegotiationEscaped, _) => {
                self.parameters.push(byte);
                (State::Subnegotiation, None)
            }
        };
        self.state = state;
        event
    }
}

/// Gathers typed bytes into lines.
#[derive(Default)]
pub(super) struct Keyboard {
    line: Vec<u8>,
    overlong: bool,
    after_return: bool,
}

impl Keyboard {
    pub(super) fn push(&mut self, byte: u8) -> Option<Input> {
        const CONTROL_C: u8 = 0x03;
        const BACKSPACE: u8 = 0x08;
        const DELETE: u8 = 0x7F;
        if byte == 0 {
            return None;
        }
        let after_return = std::mem::replace(&mut self.after_return, byte == b'\r');
        match byte {
            b'\n' if after_return => {}
            b'\r' | b'\n' => return Some(self.end_line()),
            CONTROL_C => return Some(self.interrupt()),
            BACKSPACE | DELETE => self.erase_character(),
            _ if self.line.len() == MAX_LINE_BYTES => self.overlong = true,
            _ => self.line.push(byte),
        }
        None
    }

    pub(super) fn interrupt(&mut self) -> Input {
        self.erase_line();
        Input::Interrupt
    }

    pub(super) fn erase_character(&mut self) {
        let last = std::str::from_utf8(&self.line).ok().and_then(|text| text.chars().next_back());
        self.line.truncate(self.line.len().saturating_sub(last.map_or(1, char::len_utf8)));
    }

    pub(super) fn erase_line(&mut self) {
        self.line.clear();
        self.overlong = false;
    }

    /// The last line of a stream that did not end it.
    pub(super) fn unfinished(&mut self) -> Option<Input> {
        (!self.line.is_empty()).then(|| self.end_line())
    }

    fn end_line(&mut self) -> Input {
        let line = std::mem::take(&mut self.line);
        if std::mem::take(&mut self.overlong) {
            return Input::Overlong;
        }
        Input::line(match std::str::from_utf8(&line) {
            Ok(text) => text.trim_start_matches('\u{FEFF}').to_owned(),
            Err(_) => line.into_iter().map(char::from).collect(),
        })
    }
}
