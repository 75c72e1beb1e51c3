//! The whole-system tests. They are one program, because linking takes time.

mod files;
mod isolation;
mod library;
mod memory;
mod power;
mod story;
mod users;
