//! The terminal handler: from a keystroke to a command, and from a job's output to the line.

pub mod bpool;
pub mod comand;
pub mod dspool;
pub mod tcb;
pub mod tcs;
pub mod termio;
