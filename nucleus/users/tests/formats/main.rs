//! The code table and the accounting log, on a disk that can lose its power at any write.

mod disk;
mod log;
mod passwords;
mod table;
