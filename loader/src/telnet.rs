//! A line terminal at the far end of a telnet connection, to either machine.

use hw_sim::Output;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::mem;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

const IAC: u8 = 255;
const DONT: u8 = 254;
const DO: u8 = 253;
const WONT: u8 = 252;
const WILL: u8 = 251;
const SUBNEGOTIATION: u8 = 250;
const GO_AHEAD: u8 = 249;
const INTERRUPT: u8 = 244;
const END_OF_SUBNEGOTIATION: u8 = 240;
const ECHO: u8 = 1;
const TERMINAL_TYPE: u8 = 24;
const TYPE_IS_DUMB: &[u8] = b"\xFF\xFA\x18\0DUMB\xFF\xF0";

/// A longer line is passed on in pieces.
const LONGEST_LINE: usize = 1 << 16;

/// The terminal's keys.
#[derive(Clone)]
pub struct Keyboard(Arc<TcpStream>);

/// The terminal's paper.
pub struct Printer {
    keyboard: Keyboard,
    decoder: Decoder,
}

/// Calls the machine at `address`.
pub fn connect(address: SocketAddr) -> io::Result<(Keyboard, Printer)> {
    let stream: TcpStream = TcpStream::connect(address)?;
    stream.set_nodelay(true)?;
    let keyboard: Keyboard = Keyboard(Arc::new(stream));
    Ok((keyboard.clone(), Printer { keyboard, decoder: Decoder::default() }))
}

impl Keyboard {
    /// Types a line. UTF-8 has no byte that telnet takes for a command.
    pub fn type_line(&self, line: &str) -> io::Result<()> {
        self.send(format!("{line}\r\n").as_bytes())
    }

    /// Presses the attention key.
    pub fn attention(&self) -> io::Result<()> {
        self.send(&[IAC, INTERRUPT])
    }

    /// Ends the call. The printer then gives [`Output::Closed`].
    pub fn hang_up(&self) {
        // It fails only if the call is already over.
        let _ = self.0.shutdown(Shutdown::Both);
    }

    /// The address of this end of the connection.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }

    fn send(&self, bytes: &[u8]) -> io::Result<()> {
        (&*self.0).write_all(bytes)
    }
}

impl Printer {
    /// The next thing that the machine sends; `None` if it sends nothing for `limit`.
    pub fn wait(&mut self, limit: Option<Duration>) -> Option<Output> {
        while self.decoder.output.is_empty() {
            match self.receive(limit).map_err(|error| error.kind()) {
                Ok(1..) | Err(ErrorKind::Interrupted) => (),
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => return None,
                Ok(0) | Err(_) => self.decoder.end_text(Output::Closed),
            }
        }
        self.decoder.output.pop_front()
    }

    fn receive(&mut self, limit: Option<Duration>) -> io::Result<usize> {
        let mut stream: &TcpStream = &self.keyboard.0;
        let mut bytes: [u8; 4096] = [0; 4096];
        stream.set_read_timeout(limit)?;
        let length: usize = stream.read(&mut bytes)?;
        bytes[..length].iter().for_each(|&byte| self.decoder.take(byte));
        // If the call is over, the next read says so, after what has come has been shown.
        let _ = self.keyboard.send(&mem::take(&mut self.decoder.replies));
        Ok(length)
    }
}

#[derive(Clone, Copy, Default)]
enum Expecting {
    #[default]
    Text,
    Command,
    Option(u8),
    Parameter,
    ParameterCommand,
}

#[derive(Default)]
struct Decoder {
    expecting: Expecting,
    line: Vec<u8>,
    /// The machine has offered to echo, which is how it hides what is typed.
    hidden: bool,
    output: VecDeque<Output>,
    replies: Vec<u8>,
}

impl Decoder {
    fn take(&mut self, byte: u8) {
        match (mem::take(&mut self.expecting), byte) {
            (Expecting::Text, IAC) => self.expecting = Expecting::Command,
            (Expecting::Text, b'\r' | 0) => (),
            (Expecting::Text, b'\n') => self.end_line(),
            (Expecting::Text, _) | (Expecting::Command, IAC) => self.line.push(byte),
            (Expecting::Command, WILL..=DONT) => self.expecting = Expecting::Option(byte),
            (Expecting::Command, GO_AHEAD) => self.end_text(Output::Prompt { hidden: self.hidden }),
            (Expecting::Command, SUBNEGOTIATION) => self.expecting = Expecting::Parameter,
            (Expecting::Command, _) => (),
            (Expecting::Option(verb), option) => self.negotiate(verb, option),
            (Expecting::Parameter, IAC) => self.expecting = Expecting::ParameterCommand,
            // The terminal's type is the only option with parameters that it agrees to.
            (Expecting::ParameterCommand, END_OF_SUBNEGOTIATION) => {
                self.replies.extend(TYPE_IS_DUMB)
            }
            (Expecting::Parameter | Expecting::ParameterCommand, _) => {
                self.expecting = Expecting::Parameter;
            }
        }
        if self.line.len() >= LONGEST_LINE {
            self.end_line();
        }
    }

    fn negotiate(&mut self, verb: u8, option: u8) {
        let reply: u8 = match (verb, option) {
            (DO, TERMINAL_TYPE) => WILL,
            (DO, _) => WONT,
            (WILL, ECHO) if mem::replace(&mut self.hidden, true) => return,
            (WILL, ECHO) => DO,
            (WILL, _) => DONT,
            (WONT, ECHO) if mem::take(&mut self.hidden) => DONT,
            _ => return,
        };
        self.replies.extend([IAC, reply, option]);
    }

    fn text(&mut self) -> String {
        String::from_utf8_lossy(&mem::take(&mut self.line)).replace(char::is_control, " ")
    }

    fn end_line(&mut self) {
        let line: String = self.text();
        self.output.push_back(Output::Line(line));
    }

    fn end_text(&mut self, then: Output) {
        let text: String = self.text();
        self.output.extend((!text.is_empty()).then_some(Output::Text(text)));
        self.output.push_back(then);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Decoder {
        let mut decoder: Decoder = Decoder::default();
        bytes.iter().for_each(|&byte| decoder.take(byte));
        decoder
    }

    #[test]
    fn an_offer_to_echo_hides_the_next_prompt() {
        let decoder: Decoder =
            decode(b"*Password?\r\n\xFF\xFB\x01\xFF\xF9\xFF\xFC\x01a\x1b\xFF\xF9");
        let expected: [Output; 4] = [
            Output::Line("*Password?".into()),
            Output::Prompt { hidden: true },
            Output::Text("a ".into()),
            Output::Prompt { hidden: false },
        ];
        assert_eq!(decoder.output, expected);
        assert_eq!(decoder.replies, [IAC, DO, ECHO, IAC, DONT, ECHO]);
    }

    #[test]
    fn it_gives_its_type_and_refuses_other_options() {
        let decoder: Decoder =
            decode(b"\xFF\xFD\x18\xFF\xFA\x18\x01\xFF\xF0\xFF\xFD\x19\xFF\xFC\x01");
        assert_eq!(decoder.replies, b"\xFF\xFB\x18\xFF\xFA\x18\0DUMB\xFF\xF0\xFF\xFC\x19");
        assert!(decoder.output.is_empty());
    }
}
