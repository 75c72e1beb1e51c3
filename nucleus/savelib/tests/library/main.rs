//! The Save Library, on a disk in storage.

mod access;
mod damage;
mod layouts;
mod limits;
mod model;
mod power;
mod rig;
