//! How HOSTCOPY passes a file through a line terminal, for `music put` and `music get`.
//!
//! Its argument is `PUT name`, `PUTBINARY name`, `GET name` or `NAMES pattern`. The records, each
//! after its length as a halfword, make one stream of bytes. That goes in Base64, in lines that
//! start with [`DATA`]. The last line is [`END`] and the stream's length in decimal.
//!
//! The host types [`BATCH`] lines at a time, and waits for [`MORE`]. HOSTCOPY reads a whole batch
//! before it can fail, so that none of it is taken for commands.

use crate::job::MAX_LINE;

/// The command file that runs it.
pub const COMMAND: &str = "$PGM:HOSTCOPY";
/// Starts a line of the stream.
pub const DATA: u8 = b'+';
/// Starts the last line.
pub const END: u8 = b'=';
/// The lines that the host types without waiting.
pub const BATCH: usize = 32;
/// The line that asks for another batch.
pub const MORE: &str = "MORE";
/// The most bytes of the stream in one line.
pub const LINE_BYTES: usize = (MAX_LINE - 1) / 4 * 3;

/// The first record of `stream` and what follows it, once all of that record is there.
pub fn split_record(stream: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = stream.split_first_chunk::<2>()?;
    rest.split_at_checked(u16::from_be_bytes(*length).into())
}
