//! MFIO's return codes and their texts.

use core::fmt;

/// Why a file request failed: MFIO's return code, which is never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileError(pub u8);

macro_rules! errors {
    ($($name:ident = $number:literal $text:literal,)+) => {
        impl FileError {
            $(#[doc = $text] pub const $name: Self = Self($number);)+

            /// The message that the MSG request gives.
            pub const fn text(self) -> &'static str {
                match self.0 { $($number => $text,)+ _ => "UNKNOWN ERROR" }
            }
        }
    };
}

errors! {
    END_OF_FILE = 1 "END OF DATA SET ENCOUNTERED",
    LENGTH = 2 "INCORRECT LENGTH",
    REQUEST = 10 "INVALID REQ",
    PARAMETER = 11 "INVALID REQ PARAMETER",
    NAME = 12 "FILE NAME INVALID",
    ARGUMENTS = 19 "INVALID ARGUMENTS IN CALL TO SERVICE SUBROUTINE",
    TOO_MANY_OPEN = 20 "TOO MANY OPEN FILES",
    NOT_YOUR_LIBRARY = 21 "NOT YOUR LIBRARY",
    NOT_YOUR_FILE = 22 "NOT YOUR FILE",
    WRITE_RULE = 23 "VIOLATION OF WRITE RULE",
    BEYOND_WRITTEN = 24 "ATTEMPT TO READ BEYOND END OF WRITTEN INFO",
    WRITE_THEN_READ = 25 "WRITE THEN READ SEQ INVALID",
    PRIVATE_ONLY = 26 "YOUR USERID CANNOT CREATE FILES ACCESSIBLE BY OTHERS",
    NO_COMMON = 27 "YOUR USERID CANNOT CREATE FILES IN THE COMMON INDEX",
    NOT_FOUND = 30 "FILE NOT FOUND",
    NO_DDNAME = 31 "DDNAME NOT FOUND",
    EXISTS = 32 "FILE ALREADY EXISTS",
    IN_USE = 33 "FILE IN USE",
    COMMON_NAME_TAKEN = 34 "COMMON NAME USED BY SOMEONE ELSE",
    NO_UNIT = 35 "UNIT NUMBER NOT DEFINED",
    NO_DIRECTORY = 36 "SUBDIRECTORY DOES NOT EXIST",
    USER_QUOTA = 40 "SPACE QUOTA EXCEEDED FOR THIS USERID",
    FILE_QUOTA = 41 "SPACE QUOTA EXCEEDED FOR THIS FILE",
    CANNOT_EXTEND = 42 "CANNOT ADD SPACE TO THIS FILE",
    NOT_ALLOWED = 43 "REQUESTED ACCESS OR OPERATION NOT ALLOWED",
    BEYOND_EXTENT = 44 "REQ BEYOND EXTENT OF FILE",
    NO_FORMAT = 45 "FILE RECFM NOT DEFINED",
    NOT_SEQUENTIAL = 46 "FILE CANNOT BE READ SEQUENTIALLY",
    NO_BUFFER = 47 "INSUFFICIENT SPACE FOR BUFFER ALLOC",
    SHORT_BUFFER = 48 "MIN RECORD LEN IS 80 FOR THIS FILE TYPE",
    OFFLINE = 50 "FILE NOT ON-LINE",
    DISK_FULL = 51 "NOT ENOUGH FREE DISK SPACE",
    INDEX_FULL = 52 "NOT ENOUGH FREE DISK SPACE (IDX)",
    READ = 60 "RD I/O ERROR IN FILE",
    WRITE = 61 "WR I/O ERROR IN FILE",
    SYSTEM_READ = 62 "RD I/O ERROR IN SYSTEM AREA",
    SYSTEM_WRITE = 63 "WR I/O ERROR IN SYSTEM AREA",
    INDEX = 64 "INDEX IN ERROR",
    HEADER = 65 "HEADER IN ERROR",
    MAP = 66 "MAP INTEGRITY ERROR",
    MISMATCH = 67 "INDEX/HEADER MISMATCH",
    LOGIC = 70 "SYSTEM FILE ERROR",
    TAPE = 80 "THE TAPE IS DAMAGED, OR HAS NOTHING MORE ON IT",
    TAPE_LABEL = 81 "THE TAPE HAS THE WRONG LABELS, OR NONE",
    TAPE_FULL = 82 "THE TAPE IS FULL",
    TAPE_BLOCK = 83 "A BLOCK OF THE TAPE DOES NOT FIT ITS RECFM",
}

/// Displays as `FILE NOT FOUND (error 30)`.
impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (error {})", self.text(), self.0)
    }
}

impl core::error::Error for FileError {}
