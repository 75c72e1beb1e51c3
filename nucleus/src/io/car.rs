//! CAR, the console routine: `log` messages out to the operator, and commands in.
//!
//! Messages wait in a queue that needs no other part of the system, so that anything may log,
//! even the code that reports why the nucleus has stopped.

use crate::arch::channel::{Ccw, CcwFlags, Condition, Csw, DeviceAddr, UnitStatus};
use crate::arch::clock;
use crate::arch::dat::RealAddr;
use crate::arch::exclusive::Exclusive;
use crate::terminal::printing::{MAX_PIECE, WRITE_LINE, make_printable};
use crate::terminal::termio::READ;
use music_abi::ebcdic::Line;
use music_abi::monitor::ConsoleLine;
use music_abi::{Counted, Ebcdic, Text};
use zerocopy::IntoBytes;

/// The console's address.
pub const CONSOLE: DeviceAddr = DeviceAddr(0x01F);

/// A line to or from the console.
pub type Message = Line<MAX_PIECE>;

/// Messages not yet written, each as its length and then its characters.
struct Queue {
    bytes: heapless::Deque<u8, 8192>,
    dropped: u32,
}

static QUEUE: Exclusive<Queue> =
    Exclusive::new(Queue { bytes: heapless::Deque::new(), dropped: 0 });

impl Queue {
    fn is_empty(&self) -> bool {
        self.bytes.is_empty() && self.dropped == 0
    }

    fn push(&mut self, message: &[Ebcdic]) {
        if self.bytes.len() + message.len() >= self.bytes.capacity() {
            self.dropped = self.dropped.saturating_add(1);
            return;
        }
        let text = message.iter().map(|c| c.0);
        self.bytes.extend(core::iter::once(message.len() as u8).chain(text));
    }

    fn pop(&mut self) -> Option<Message> {
        let Some(length) = self.bytes.pop_front() else {
            let dropped = Some(core::mem::take(&mut self.dropped)).filter(|&count| count != 0)?;
            let (lost, verb) =
                (Counted(dropped, "message"), if dropped == 1 { "was" } else { "were" });
            return Some(Line::format(format_args!("{lost} {verb} lost")));
        };
        Some(Line((0..length).filter_map(|_| self.bytes.pop_front()).map(Ebcdic).collect()))
    }
}

/// The console's log: the latest lines, and how many there have been.
static LOG: Exclusive<(heapless::HistoryBuf<ConsoleLine, 128>, u32)> =
    Exclusive::new((heapless::HistoryBuf::new(), 0));

/// Adds a line to the log alone.
pub fn remember(line: &[Ebcdic]) {
    if let Some((lines, count)) = LOG.try_lock().as_deref_mut() {
        *count = count.wrapping_add(1);
        let text = Text::pad(line).unwrap_or_default();
        lines.write(ConsoleLine { sequence: (*count).into(), time: clock::now(), text });
    }
}

/// The `n`th of the lines that the log still has.
pub fn logged(n: usize) -> Option<ConsoleLine> {
    LOG.try_lock()?.0.oldest_ordered().nth(n).copied()
}

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let mut message = Message::format(*record.args());
        // A user's words must not start a line of their own, which could pass for a request.
        message.0.iter_mut().filter(|c| !c.is_graphic()).for_each(|c| *c = Ebcdic::BLANK);
        remember(&message);
        // The lock is held already only if the nucleus is stopping for a fault in `Queue`.
        if let Some(mut queue) = QUEUE.try_lock() {
            queue.push(&message);
        }
    }

    fn flush(&self) {}
}

/// Sends `log` messages to the console's queue.
pub fn install_logger() {
    // An error says only that this has been done before.
    let _ = log::set_logger(&Logger);
    log::set_max_level(log::LevelFilter::Info);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Activity {
    #[default]
    Idle,
    /// A message is in the buffer, but the device was busy.
    Holding,
    Writing,
    Reading,
}

/// The console.
#[derive(Debug, Default)]
pub struct Car {
    activity: Activity,
    attention: bool,
    program: [Ccw; 1],
    buffer: Message,
}

impl Car {
    /// Starts a read or a write, if the console is free and there is one to do.
    #[inline]
    pub fn service(&mut self) {
        let has_message = || QUEUE.try_lock().is_some_and(|queue| !queue.is_empty());
        if self.activity != Activity::Idle || self.attention || has_message() {
            self.start_next();
        }
    }

    #[inline(never)]
    fn start_next(&mut self) {
        match self.activity {
            Activity::Idle if self.attention => {
                self.buffer.0.resize(MAX_PIECE, Ebcdic::BLANK).expect("its own capacity");
                self.attention = false;
                match self.start(READ) {
                    Condition::Available => self.activity = Activity::Reading,
                    condition => self.attention = condition == Condition::Busy,
                }
            }
            Activity::Idle => {
                if let Some(message) = QUEUE.try_lock().and_then(|mut queue| queue.pop()) {
                    self.buffer = message;
                    self.write();
                }
            }
            Activity::Holding => self.write(),
            Activity::Writing | Activity::Reading => {}
        }
    }

    /// Takes the console's status, and gives the operator's command if that ends one.
    pub fn interruption(&mut self, csw: Csw) -> Option<Message> {
        self.attention |= csw.unit == UnitStatus::ATTENTION;
        if !csw.is_ending() || self.activity == Activity::Holding {
            return None;
        }
        let was = core::mem::take(&mut self.activity);
        self.buffer.0.truncate(MAX_PIECE.saturating_sub(csw.residual.into()));
        (was == Activity::Reading && csw.is_clean()).then(|| self.buffer.clone())
    }

    fn write(&mut self) {
        if self.buffer.is_empty() {
            self.buffer.0.extend([Ebcdic::BLANK]);
        }
        make_printable(self.buffer.0.as_mut_bytes());
        self.activity = match self.start(WRITE_LINE) {
            Condition::Available => Activity::Writing,
            Condition::Busy => Activity::Holding,
            Condition::Status(csw) if csw.unit.contains(UnitStatus::BUSY) => {
                self.attention |= csw.unit.contains(UnitStatus::ATTENTION);
                Activity::Holding
            }
            Condition::Status(_) | Condition::NotOperational => Activity::Idle,
        };
    }

    fn start(&mut self, command: u8) -> Condition {
        let text = self.buffer.0.as_mut_slice();
        self.program = [Ccw::new(command, RealAddr::of_mut(text), text.len(), CcwFlags::SLI)];
        CONSOLE.start(&self.program)
    }
}

/// Writes all the waiting messages without interruptions, for a system that is about to stop.
/// Gives up on a console that stays busy.
pub fn drain() {
    let mut car = Car::default();
    while CONSOLE.settle().is_some() {
        car.activity = Activity::Idle;
        car.service();
        if car.activity == Activity::Idle {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_messages_keeps_the_first_and_counts_the_rest() {
        let mut queue = Queue { bytes: heapless::Deque::new(), dropped: 0 };
        let numbered = |n: usize| Message::format(format_args!("{n:0127}"));
        (0..100).for_each(|n| queue.push(&numbered(n)));
        (0..64).for_each(|n| assert_eq!(queue.pop(), Some(numbered(n))));
        assert_eq!(queue.pop(), Some(Line::format(format_args!("36 messages were lost"))));
        assert_eq!(queue.pop(), None);
    }
}
