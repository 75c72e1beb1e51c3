//! The lines by which the host knows what the system is doing.

/// On the console: sign-on has opened.
pub const READY: &str = "MUSIC IS READY";
/// At the console: signs everybody off and stops.
pub const SHUTDOWN: &str = "SHUTDOWN";
/// On the console: everything is on disk.
pub const SHUT_DOWN: &str = "MUSIC IS SHUT DOWN";
/// On a terminal: a command is awaited.
pub const GO: &str = "*Go";
/// On a terminal: the password is awaited.
pub const PASSWORD: &str = "*Password?";
/// On a terminal: how a refusal to sign on starts.
pub const REFUSED: &str = "*Sign-on refused";
/// On a terminal: how the last line of a failed job starts.
pub const FAILED: &str = "*Job failed";

/// Whether this is the invitation to sign on, whose first words a site may choose.
pub fn invites_sign_on(line: &str) -> bool {
    line.starts_with('*') && line.ends_with(" SIGN ON.")
}

/// On the console: how the card reader's verdict on a deck starts.
pub const READER: &str = "READER: ";
/// On the console: every deck has been read.
pub const READER_EMPTY: &str = "READER IS EMPTY";
/// On a terminal: how a message from batch or another user starts. One may come at any time.
pub const MESSAGE: &str = "*From ";

/// The job that a line on the console is about, and the rest of the line.
pub fn job_event(line: &str) -> Option<(u32, &str)> {
    let (number, event) = line.strip_prefix("JOB ")?.split_once(' ')?;
    Some((number.parse().ok()?, event))
}
