//! The harness of the whole-system tests: make a site, IPL it on either machine, type, and read.
//!
//! ```text
//! on_both_machines! {
//!     fn a_loop_can_be_cancelled(machine: Machine) {
//!         let system: System = Plan::new().program("SPIN").ipl(machine);
//!         let mut user: Terminal = system.new_user("ABCD");
//!         user.type_line("spin");
//!         user.until("SPINNING");
//!         user.cancel().has("*Terminated");
//!     }
//! }
//! ```
//!
//! On `hw-sim` the clock is virtual and the machine runs, in the test's own thread, only while the
//! test waits for it, so a run repeats exactly. On Hercules the terminals are telnet clients.
//! Whatever goes wrong is a panic, and a failed test shows the whole dialogue.

/// Adds a line to the dialogue that a failed test shows.
macro_rules! transcribe {
    ($($argument:tt)+) => {
        if !crate::QUIET.load(std::sync::atomic::Ordering::Relaxed) {
            println!($($argument)+)
        }
    };
}

mod counters;
mod display;
mod hercules;
mod machine;
mod plan;
mod reply;
mod shared;
mod simulated;
mod system;
pub mod tape;
mod terminal;
mod window;

pub use counters::{Counters, trial_sums};
pub use display::Display;
pub use hercules::{Hercules, cpu_time};
pub use machine::{Machine, installed, soak};
pub use plan::{Plan, at};
pub use reply::{Reply, is_prompt};
pub use system::{System, TestSite};
pub use terminal::{PASSWORD, Terminal};
pub use window::Window;

/// Set by a program that wants the harness without the dialogue on its standard output.
pub static QUIET: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

/// Makes each `fn name(machine: Machine)` two tests: `name::hw_sim` and `name::hercules`.
#[macro_export]
macro_rules! on_both_machines {
    ($($(#[$attribute:meta])* fn $name:ident($machine:ident: $type:ty) $body:block)*) => {$(
        $(#[$attribute])*
        fn $name($machine: $type) $body

        mod $name {
            #[test]
            fn hw_sim() {
                super::$name($crate::Machine::HwSim);
            }

            #[test]
            fn hercules() {
                if $crate::installed("hercules") {
                    super::$name($crate::Machine::Hercules);
                }
            }
        }
    )*};
}
