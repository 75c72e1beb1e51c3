//! The whole-system tests. They are one program, because linking takes time.

mod story;
