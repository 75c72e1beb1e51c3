//! The far ends of terminal devices: the operator, callers in this process, and network clients.

mod calls;
mod exchange;
mod link;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use calls::{Calls, HANG_UP};
pub(crate) use exchange::{Access, Class, Exchange, Jack, Request};
pub(crate) use link::{Caller, Input, Link, MAX_LINE, MAX_RECORD};

use crate::{DeviceAddress, Error};

/// What the guest has sent to a terminal. Text holds no control characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// Text, and the end of the line.
    Line(String),
    /// Text after which the line goes on.
    Text(String),
    /// The guest wants a line. Only a device with keyboard control says so.
    Prompt {
        /// What is typed should not be shown.
        hidden: bool,
    },
    /// The audible alarm.
    Bell,
    /// An outbound 3270 data stream, which starts with its command as TN3270 carries it.
    Record(Vec<u8>),
    /// The call is over, or the machine is gone. This comes once, and last.
    Closed,
}

/// A terminal in this process, connected without a socket.
///
/// It may be used from any thread, and its input wakes the machine. It hangs up when its last clone
/// is dropped.
#[derive(Clone)]
pub struct Terminal(Arc<Handset>);

struct Handset(Arc<Link>);

impl Drop for Handset {
    fn drop(&mut self) {
        self.0.hang_up(true);
    }
}

impl Terminal {
    pub(crate) fn new(link: Arc<Link>) -> Self {
        Self(Arc::new(Handset(link)))
    }

    fn link(&self) -> &Link {
        &self.0.0
    }

    fn send(&self, input: Input) -> Result<(), Error> {
        if !self.link().has_room_for_input() {
            return Err(Error::TypeAheadFull);
        }
        self.link().send(input)
    }

    /// The device that the guest knows this terminal as.
    pub fn device(&self) -> DeviceAddress {
        self.link().device
    }

    /// Types one line, given without its end. It is kept until the guest reads it.
    pub fn type_line(&self, line: &str) -> Result<(), Error> {
        self.send(Input::line(line.to_owned()))
    }

    /// Sends a display's inbound data stream: an attention identifier and what follows it.
    pub fn send_record(&self, record: &[u8]) -> Result<(), Error> {
        self.send(Input::Record(record.to_vec()))
    }

    /// Presses a line terminal's attention key, as Ctrl-C does.
    pub fn attention(&self) {
        // A key pressed on a terminal that has hung up does nothing.
        let _ = self.link().send(Input::Interrupt);
    }

    /// Hangs up. The guest can still read what was typed before. The console cannot hang up.
    pub fn hang_up(&self) {
        self.link().hang_up(true);
    }

    /// The next output, if there is some now.
    pub fn next(&self) -> Option<Output> {
        self.wait(Duration::ZERO)
    }

    /// The next output, waiting at most `limit` while another thread runs the machine.
    pub fn wait(&self, limit: Duration) -> Option<Output> {
        self.link().receive(limit)
    }
}

impl fmt::Debug for Terminal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Terminal({})", self.device())
    }
}
