//! TRACE: the last few things that happened, printed when the nucleus stops.

use super::TaskId;
use crate::arch::channel::DeviceAddr;
use crate::arch::cpu::Interruption;
use core::fmt;
use spin::Mutex;

/// Something that happened.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A program or the wait state was interrupted.
    Interruption(Interruption),
    /// A job was given the CPU.
    Dispatch(TaskId),
    /// A disk was started, at this block of its volume.
    DiskStart(DeviceAddr, u32),
    /// A region began to leave main storage.
    SwapOut(TaskId),
    /// A region began to come back.
    SwapIn(TaskId),
}

static TABLE: Mutex<heapless::HistoryBuf<Event, 32>> = Mutex::new(heapless::HistoryBuf::new());

/// Adds an event to the table, in place of the oldest.
pub fn record(event: Event) {
    TABLE.lock().write(event);
}

/// Sends the table to the console, oldest first.
pub fn print() {
    if let Some(table) = TABLE.try_lock() {
        table.oldest_ordered().for_each(|event| log::error!("  {event}"));
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Interruption(Interruption::Svc(number)) => write!(f, "SVC {number}"),
            Self::Interruption(Interruption::Program(check)) => match check.wanted {
                Some(address) => write!(f, "Page fault at {address:06X}"),
                None => write!(f, "Program check {:04X}", check.code),
            },
            Self::Interruption(Interruption::External(code)) => write!(f, "External {code:04X}"),
            Self::Interruption(Interruption::Io(device, csw)) => {
                write!(f, "I/O {device} status {:02X}{:02X}", csw.unit.bits(), csw.channel)
            }
            Self::Interruption(Interruption::MachineCheck(code)) => {
                write!(f, "Machine check {code:08X}")
            }
            Self::Dispatch(task) => write!(f, "Dispatch TCB {}", task.0),
            Self::DiskStart(device, block) => write!(f, "SIO {device} block {block}"),
            Self::SwapOut(task) => write!(f, "Swap out TCB {}", task.0),
            Self::SwapIn(task) => write!(f, "Swap in TCB {}", task.0),
        }
    }
}
