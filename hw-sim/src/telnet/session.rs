//! One client's conversation, from negotiation to hang-up, with no socket in sight.
//!
//! The client is asked for its terminal type. A 3270 type leads on to TN3270 (RFC 1576); any other,
//! a refusal, plain text or silence gets a line terminal. A client that has sent no telnet command
//! is sent none after that first question.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::codec::{
    BREAK, DO, DONT, Decoder, END_OF_RECORD, ERASE_CHARACTER, ERASE_LINE, Event, GO_AHEAD, IAC,
    INTERRUPT_PROCESS, Keyboard, SUBNEGOTIATION, SUBNEGOTIATION_END, WILL, WONT,
};
use crate::codepage::CodePage;
use crate::terminal::{Caller, Class, Exchange, Input, Link, MAX_RECORD, Output, Request};

// Options.
const BINARY: u8 = 0;
const ECHO: u8 = 1;
const TIMING_MARK: u8 = 6;
const TERMINAL_TYPE: u8 = 24;
const RECORDS: u8 = 25;

const TYPE_IS: u8 = 0;
const SEND_TYPE: [u8; 6] = [IAC, SUBNEGOTIATION, TERMINAL_TYPE, 1, IAC, SUBNEGOTIATION_END];
/// What each side must agree to for TN3270, as the client says it.
const TN3270_TERMS: [(u8, u8); 4] = [(WILL, RECORDS), (DO, RECORDS), (WILL, BINARY), (DO, BINARY)];

const MAX_TYPES: usize = 8;
const MAX_NEGOTIATION_COMMANDS: usize = 200;
/// How much output may wait for the socket before more is taken from the device or the client.
const MAX_UNSENT: usize = 16 * 1024;
/// How long a question may go unanswered before the client is taken for a line terminal.
const LOCAL_PATIENCE: Duration = Duration::from_millis(300);
const REMOTE_PATIENCE: Duration = Duration::from_millis(1500);
const TN3270_PATIENCE: Duration = Duration::from_secs(10);
/// How long a client has to read its last output.
const LINGER: Duration = Duration::from_secs(5);

enum Phase {
    /// Finding out what the client is.
    Asking,
    /// Waiting for a 3270 to agree to each of [`TN3270_TERMS`].
    Agreeing([bool; 4]),
    Line(Arc<Link>),
    Display(Arc<Link>),
    /// Sending the last output. With `hold`, the connection then stays up so that it can be read.
    Closing {
        hold: bool,
    },
}

pub(super) type Notify = Arc<dyn Fn() + Send + Sync>;

pub(super) struct Session {
    exchange: Arc<Exchange>,
    notify: Notify,
    peer: IpAddr,
    phase: Phase,
    /// When the phase ends if nothing else ends it.
    deadline: Option<Instant>,
    /// Bytes for the socket.
    pub(super) unsent: Vec<u8>,
    decoder: Decoder,
    keyboard: Keyboard,
    record: Vec<u8>,
    types: Vec<String>,
    offered_type: bool,
    commands: usize,
    has_typed: bool,
    hiding: bool,
    mid_line: bool,
}

impl Session {
    pub(super) fn new(exchange: Arc<Exchange>, notify: Notify, peer: IpAddr, now: Instant) -> Self {
        let mut session = Self {
            exchange,
            notify,
            peer,
            phase: Phase::Asking,
            deadline: None,
            unsent: vec![IAC, DO, TERMINAL_TYPE],
            decoder: Decoder::default(),
            keyboard: Keyboard::default(),
            record: Vec::new(),
            types: Vec::new(),
            offered_type: false,
            commands: 0,
            has_typed: false,
            hiding: false,
            mid_line: false,
        };
        session.await_answer(now);
        session
    }

    fn link(&self) -> Option<&Arc<Link>> {
        match &self.phase {
            Phase::Line(link) | Phase::Display(link) => Some(link),
            _ => None,
        }
    }

    fn speaks_telnet(&self) -> bool {
        self.commands > 0
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub(super) fn wants_input(&self) -> bool {
        self.unsent.len() < 8 * MAX_UNSENT
            && self.link().is_none_or(|link| link.has_room_for_input())
    }

    /// Whether all has been said that ever will be.
    pub(super) fn is_finished(&self) -> bool {
        matches!(self.phase, Phase::Closing { hold: false }) && self.unsent.is_empty()
    }

    /// Acts on the deadline, and says whether the connection is still wanted.
    pub(super) fn tick(&mut self, now: Instant) -> bool {
        if self.deadline.is_some_and(|deadline| deadline <= now) {
            match self.phase {
                Phase::Asking => self.connect_line(now),
                Phase::Agreeing(_) => self.refuse("TN3270 negotiation did not finish.", now),
                _ => return false,
            }
        }
        true
    }

    pub(super) fn receive(&mut self, bytes: &[u8], now: Instant) {
        for &byte in bytes {
            match self.decoder.push(byte) {
                _ if matches!(self.phase, Phase::Closing { .. }) => return,
                None => {}
                Some(Event::Data(byte)) => self.data(byte, now),
                Some(Event::Unescaped(byte)) => {
                    [IAC, byte].into_iter().for_each(|byte| self.data(byte, now))
                }
                Some(Event::EndlessSubnegotiation) => {
                    self.refuse("Telnet subnegotiation is too long.", now)
                }
                Some(_) if self.link().is_none() && self.commands == MAX_NEGOTIATION_COMMANDS => {
                    self.refuse("Telnet negotiation does not end.", now);
                }
                Some(command) => {
                    self.commands = self.commands.saturating_add(1);
                    self.command(command, now);
                }
            }
        }
    }

    /// The client will send no more, though it may still be reading.
    pub(super) fn end_of_input(&mut self, now: Instant) {
        if let Some(line) = self.keyboard.unfinished() {
            self.send(line);
        }
        match self.link() {
            Some(link) => link.hang_up(false),
            None => self.close(false, now),
        }
    }

    /// Moves the device's output towards the socket, as far as there is room.
    pub(super) fn collect_output(&mut self, now: Instant) {
        while self.unsent.len() < MAX_UNSENT
            && let Some(output) = self.link().and_then(|link| link.receive(Duration::ZERO))
        {
            match output {
                Output::Line(text) => self.say(&text),
                Output::Text(text) => {
                    self.unsent.extend(text.bytes());
                    self.mid_line = true;
                }
                Output::Bell => self.unsent.push(0x07),
                Output::Prompt { hidden } if self.speaks_telnet() => {
                    self.hide(hidden);
                    self.unsent.extend([IAC, GO_AHEAD]);
                }
                Output::Prompt { .. } => {}
                Output::Record(record) => self.write_record(&record),
                Output::Closed => self.close(false, now),
            }
        }
        // A client that has lost its device and does not read must not keep its socket for ever.
        if self.deadline.is_none() && self.link().is_some_and(|link| link.is_closed()) {
            self.deadline = Some(now + LINGER);
        }
    }

    /// UTF-8 never holds a byte 255, so text needs no escaping.
    fn say(&mut self, text: &str) {
        self.unsent.extend(text.bytes().chain(*b"\r\n"));
        self.mid_line = false;
    }

    fn write_record(&mut self, record: &[u8]) {
        let escaped =
            record.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == IAC)));
        self.unsent.extend(escaped.chain([IAC, END_OF_RECORD]));
    }

    /// Offering to echo, and then not echoing, is how a server hides what is typed.
    fn hide(&mut self, hidden: bool) {
        if std::mem::replace(&mut self.hiding, hidden) != hidden {
            self.unsent.extend([IAC, if hidden { WILL } else { WONT }, ECHO]);
        }
    }

    fn send(&mut self, input: Input) {
        if self.hiding && self.mid_line {
            self.say("");
        }
        self.hide(false);
        self.mid_line = false;
        // Input fails only after the device has let go, and then its last output ends the session.
        let _ = self.link().map(|link| link.send(input));
    }

    fn data(&mut self, byte: u8, now: Instant) {
        if matches!(self.phase, Phase::Asking) {
            self.connect_line(now);
        }
        match self.phase {
            Phase::Line(_) => {
                self.has_typed = true;
                self.keyboard.push(byte).into_iter().for_each(|input| self.send(input));
            }
            Phase::Display(_) if self.record.len() == MAX_RECORD => {
                self.refuse("A 3270 record is too long.", now)
            }
            Phase::Display(_) => self.record.push(byte),
            _ => {}
        }
    }

    fn command(&mut self, event: Event, now: Instant) {
        match (event, &self.phase) {
            (Event::Option { verb, option }, _) => self.option(verb, option, now),
            (Event::Subnegotiation(parameters), _) => {
                if let [TERMINAL_TYPE, TYPE_IS, name @ ..] = parameters.as_slice() {
                    self.terminal_type(String::from_utf8_lossy(name).to_ascii_uppercase(), now);
                }
            }
            (Event::Command(END_OF_RECORD), Phase::Display(_)) if !self.record.is_empty() => {
                let record = std::mem::take(&mut self.record);
                self.send(Input::Record(record));
            }
            (Event::Command(INTERRUPT_PROCESS | BREAK), Phase::Line(_)) => {
                let interrupt = self.keyboard.interrupt();
                self.send(interrupt);
            }
            (Event::Command(ERASE_CHARACTER), _) => self.keyboard.erase_character(),
            (Event::Command(ERASE_LINE), _) => self.keyboard.erase_line(),
            _ => {}
        }
    }

    /// Refusals are never answered, and nothing is offered twice, so no negotiation can loop.
    fn option(&mut self, verb: u8, option: u8, now: Instant) {
        let term = TN3270_TERMS.iter().position(|&term| term == (verb, option));
        match (verb, option, &mut self.phase, term) {
            (WILL, TERMINAL_TYPE, ..) if self.offered_type => {}
            (WILL, TERMINAL_TYPE, ..) => {
                self.offered_type = true;
                self.ask_type(now);
            }
            (WONT, TERMINAL_TYPE, Phase::Asking, _) => self.connect_line(now),
            (_, _, Phase::Agreeing(agreed), Some(term)) => {
                agreed[term] = true;
                if *agreed == [true; 4] {
                    self.connect_display(now);
                }
            }
            (WONT | DONT, BINARY | RECORDS, Phase::Agreeing(_), _) => {
                self.refuse("TN3270 needs the binary and end-of-record options.", now);
            }
            (_, _, Phase::Display(_), Some(_)) => {}
            // An agreement to hide may arrive after the hiding is over; that too needs no answer.
            (DO, ECHO, Phase::Line(_), _) => {}
            // After an interrupt, a client discards output until it sees this mark.
            (DO, TIMING_MARK, ..) => self.unsent.extend([IAC, WILL, option]),
            (DO, ..) => self.unsent.extend([IAC, WONT, option]),
            (WILL, ..) => self.unsent.extend([IAC, DONT, option]),
            _ => {}
        }
    }

    fn await_answer(&mut self, now: Instant) {
        if matches!(self.phase, Phase::Asking) {
            self.deadline =
                Some(now + if self.peer.is_loopback() { LOCAL_PATIENCE } else { REMOTE_PATIENCE });
        }
    }

    fn ask_type(&mut self, now: Instant) {
        self.unsent.extend(SEND_TYPE);
        self.await_answer(now);
    }

    /// A client goes through its types as it is asked again, and repeats the last.
    fn terminal_type(&mut self, name: String, now: Instant) {
        // A 3270 that was slow to answer has been given a line, and can still change over.
        let undecided = matches!(self.phase, Phase::Asking | Phase::Line(_)) && !self.has_typed;
        if !undecided || self.types.len() == MAX_TYPES {
            return;
        }
        let is_display = name.starts_with("IBM-327") || name.starts_with("IBM-DYNAMIC");
        let repeated = self.types.contains(&name);
        self.types.push(name);
        if is_display && self.exchange.has(Class::Display) {
            self.link().inspect(|link| link.hang_up(true));
            for (verb, option) in TN3270_TERMS {
                self.unsent.extend([IAC, if verb == WILL { DO } else { WILL }, option]);
            }
            (self.phase, self.deadline) =
                (Phase::Agreeing([false; 4]), Some(now + TN3270_PATIENCE));
        } else if !repeated && self.types.len() < MAX_TYPES {
            self.ask_type(now);
        } else if matches!(self.phase, Phase::Asking) {
            self.connect_line(now);
        }
    }

    fn connect(&mut self, class: Class) -> Option<Arc<Link>> {
        let name = self.types.last().map_or("", String::as_str);
        let (name, suffix) =
            name.split_once('@').map_or((name, None), |(name, suffix)| (name, Some(suffix)));
        let notify = Arc::clone(&self.notify);
        let extended = name.ends_with("-E") || name == "IBM-DYNAMIC";
        let caller = Caller::Remote { notify: Box::new(move || notify()), extended };
        self.deadline = None;
        self.exchange.connect(Request { class, suffix, peer: Some(self.peer) }, caller)
    }

    fn connect_line(&mut self, now: Instant) {
        if !self.speaks_telnet() {
            // The unanswered question gets a line to itself.
            self.say("");
        }
        match self.connect(Class::Line) {
            Some(link) => self.phase = Phase::Line(link),
            None if self.exchange.has(Class::Line) => {
                self.refuse("All lines are busy. Try again later.", now)
            }
            None => self.refuse("This machine has only 3270 terminals. Use a TN3270 client.", now),
        }
    }

    fn connect_display(&mut self, now: Instant) {
        if let Some(link) = self.connect(Class::Display) {
            self.phase = Phase::Display(link);
            return;
        }
        const ERASE_WRITE_AND_UNLOCK: [u8; 2] = [0xF5, 0xC2];
        let message = CodePage::default().typed("All 3270 terminals are busy. Try again later.");
        self.write_record(&[&ERASE_WRITE_AND_UNLOCK[..], &message].concat());
        self.close(true, now);
    }

    fn refuse(&mut self, why: &str, now: Instant) {
        if !matches!(self.phase, Phase::Display(_)) {
            self.say(why);
        }
        self.close(false, now);
    }

    fn close(&mut self, hold: bool, now: Instant) {
        self.link().inspect(|link| link.hang_up(true));
        (self.phase, self.deadline) = (Phase::Closing { hold }, Some(now + LINGER));
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.link().inspect(|link| link.hang_up(true));
    }
}
