//! Tests of everything outside the CPU: channels, devices, terminals, configuration and command.

mod differential;
mod support;
