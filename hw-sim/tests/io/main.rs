//! Tests of everything outside the CPU: channels, devices, terminals, configuration and command.

mod channel;
mod command;
mod config;
mod differential;
mod faults;
mod formats;
mod fuzz;
mod loading;
mod support;
mod terminals;
