//! The terminal handler: from a keystroke to a command, and from a job's output to the line.

pub mod bpool;
pub mod comand;
mod dialogue;
mod display;
pub mod dspool;
mod fsio;
mod newtcb;
mod painter;
pub mod printing;
pub mod session;
mod settings;
pub mod tabs;
pub mod tcb;
pub mod tcs;
pub mod termio;
mod tm3270;
