//! The whole-system tests. They are one program, because linking takes time.

mod chaos;
mod clients;
mod devices;
mod displays;
mod files;
mod isolation;
mod library;
mod memory;
mod monitor;
mod power;
mod services;
mod sessions;
mod story;
mod users;
