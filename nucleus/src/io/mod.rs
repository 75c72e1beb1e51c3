//! Disks and the operator's console.

pub mod car;
pub mod dioex;
pub mod fba;
