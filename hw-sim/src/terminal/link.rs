//! One call: the queues between a terminal device and whoever is at the other end.
//!
//! Both queues are bounded. A caller who types too far ahead is made to wait, and a caller who does
//! not read holds up only the writes to that one device.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::Output;
use crate::doorbell::{Bell, lock};
use crate::{DeviceAddress, Error};

/// The most characters in a typed line.
pub(crate) const MAX_LINE: usize = 1024;
/// The most bytes in a 3270 record.
pub(crate) const MAX_RECORD: usize = 65_535;
const MAX_INPUTS: usize = 4096;
const MAX_INPUT_BYTES: usize = 256 * 1024;
const MAX_OUTPUT_BYTES: usize = 64 * 1024;
/// What the operator's console keeps when nobody reads it.
const MAX_CONSOLE_BYTES: usize = 4 << 20;
/// What an entry of a queue costs apart from its text.
const ENTRY_BYTES: usize = 32;

/// What a caller sends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Line(String),
    /// A line of more than [`MAX_LINE`] characters.
    Overlong,
    /// The attention key.
    Interrupt,
    /// An inbound 3270 data stream.
    Record(Vec<u8>),
}

impl Input {
    pub(crate) fn line(text: String) -> Self {
        if text.chars().count() > MAX_LINE { Self::Overlong } else { Self::Line(text) }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Line(text) => text.len(),
            Self::Record(bytes) => bytes.len(),
            Self::Overlong | Self::Interrupt => 0,
        }
    }
}

fn output_bytes(output: &Output) -> usize {
    ENTRY_BYTES
        + match output {
            Output::Line(text) | Output::Text(text) => text.len(),
            Output::Record(bytes) => bytes.len(),
            _ => 0,
        }
}

/// Who is at the far end.
pub(crate) enum Caller {
    /// The operator, who never hangs up and never holds up the guest.
    Operator,
    InProcess,
    /// A network client, with the means to tell its thread that a queue has changed.
    Remote {
        notify: Box<dyn Fn() + Send + Sync>,
        extended: bool,
    },
}

/// What a device needs to know of the input, as of one moment.
#[derive(Clone, Copy)]
pub(crate) struct Waiting {
    /// Something other than an interrupt is first.
    pub(crate) data: bool,
    /// There is an interrupt, first or not.
    pub(crate) interrupt: bool,
    pub(crate) hung_up: bool,
}

impl Waiting {
    /// The caller has gone, and has left nothing.
    pub(crate) fn is_over(self) -> bool {
        self.hung_up && !self.data && !self.interrupt
    }
}

#[derive(Default)]
struct Queues {
    input: VecDeque<Input>,
    input_bytes: usize,
    interrupts: usize,
    output: VecDeque<Output>,
    output_bytes: usize,
    /// The caller will send no more.
    hung_up: bool,
    /// The caller will read no more.
    deaf: bool,
    /// The device has let go.
    closed: bool,
    readers: usize,
}

impl Queues {
    fn input_is_full(&self) -> bool {
        self.input.len() >= MAX_INPUTS || self.input_bytes >= MAX_INPUT_BYTES
    }

    fn pop_output(&mut self) -> Option<Output> {
        self.output.pop_front().inspect(|output| self.output_bytes -= output_bytes(output))
    }
}

pub(crate) struct Link {
    pub(crate) device: DeviceAddress,
    caller: Caller,
    bell: Bell,
    queues: Mutex<Queues>,
    output_ready: Condvar,
}

impl Link {
    pub(crate) fn new(device: DeviceAddress, bell: Bell, caller: Caller) -> Self {
        Self { device, caller, bell, queues: Mutex::default(), output_ready: Condvar::new() }
    }
}

/// The caller's end.
impl Link {
    pub(crate) fn has_room_for_input(&self) -> bool {
        !lock(&self.queues).input_is_full()
    }

    pub(crate) fn is_closed(&self) -> bool {
        lock(&self.queues).closed
    }

    /// Queues input. The caller checks first that there is room.
    pub(crate) fn send(&self, input: Input) -> Result<(), Error> {
        let mut queues = lock(&self.queues);
        if queues.hung_up || queues.closed {
            return Err(Error::Disconnected);
        }
        if input != Input::Interrupt || queues.input.back() != Some(&input) {
            queues.interrupts += usize::from(input == Input::Interrupt);
            queues.input_bytes += input.bytes();
            queues.input.push_back(input);
        }
        drop(queues);
        self.bell.ring();
        Ok(())
    }

    /// Ends the input, and if `deaf` the output too.
    pub(crate) fn hang_up(&self, deaf: bool) {
        if !matches!(self.caller, Caller::Operator) {
            let mut queues = lock(&self.queues);
            queues.hung_up = true;
            queues.deaf |= deaf;
            drop(queues);
            self.bell.ring();
        }
    }

    /// Takes the next output, waiting at most `limit` for some.
    pub(crate) fn receive(&self, limit: Duration) -> Option<Output> {
        let mut queues = lock(&self.queues);
        if !limit.is_zero() {
            queues.readers += 1;
            let idle = |queues: &mut Queues| queues.output.is_empty() && !queues.closed;
            let waited = self.output_ready.wait_timeout_while(queues, limit, idle);
            queues = waited.unwrap_or_else(PoisonError::into_inner).0;
            queues.readers -= 1;
        }
        let was_full = queues.output_bytes >= MAX_OUTPUT_BYTES;
        let output = queues.pop_output();
        if was_full && queues.output_bytes < MAX_OUTPUT_BYTES {
            self.bell.ring();
        }
        output
    }
}

/// The device's end.
impl Link {
    /// Whether a display takes structured fields.
    pub(crate) fn is_extended(&self) -> bool {
        !matches!(self.caller, Caller::Remote { extended: false, .. })
    }

    pub(crate) fn waiting(&self) -> Waiting {
        let queues = lock(&self.queues);
        Waiting {
            data: queues.input.front().is_some_and(|first| *first != Input::Interrupt),
            interrupt: queues.interrupts > 0,
            hung_up: queues.hung_up,
        }
    }

    pub(crate) fn take(&self) -> Option<Input> {
        self.take_first(|_| true)
    }

    pub(crate) fn take_interrupt(&self) {
        self.take_first(|input| *input == Input::Interrupt);
    }

    fn take_first(&self, wanted: impl Fn(&Input) -> bool) -> Option<Input> {
        let mut queues = lock(&self.queues);
        let was_full = queues.input_is_full();
        let position = queues.input.iter().position(wanted)?;
        let input = queues.input.remove(position)?;
        queues.input_bytes -= input.bytes();
        queues.interrupts -= usize::from(input == Input::Interrupt);
        if was_full {
            self.notify(&queues);
        }
        Some(input)
    }

    pub(crate) fn has_room_for_output(&self) -> bool {
        let queues = lock(&self.queues);
        queues.output_bytes < MAX_OUTPUT_BYTES
            || queues.deaf
            || matches!(self.caller, Caller::Operator)
    }

    pub(crate) fn show(&self, output: Output) {
        let mut queues = lock(&self.queues);
        if queues.deaf {
            return;
        }
        queues.output_bytes += output_bytes(&output);
        queues.output.push_back(output);
        while queues.output_bytes > MAX_CONSOLE_BYTES {
            queues.pop_output();
        }
        if queues.output.len() == 1 {
            self.notify(&queues);
        }
    }

    /// Ends the call. The caller can still read what was shown.
    pub(crate) fn close(&self) {
        let mut queues = lock(&self.queues);
        if !std::mem::replace(&mut queues.closed, true) {
            queues.output_bytes += ENTRY_BYTES;
            queues.output.push_back(Output::Closed);
            (queues.input, queues.input_bytes, queues.interrupts) = (VecDeque::new(), 0, 0);
            queues.hung_up = true;
            self.notify(&queues);
        }
    }

    fn notify(&self, queues: &Queues) {
        match &self.caller {
            Caller::Remote { notify, .. } => notify(),
            _ if queues.readers > 0 => self.output_ready.notify_all(),
            _ => {}
        }
    }
}
