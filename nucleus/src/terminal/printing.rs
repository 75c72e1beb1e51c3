//! What may be sent to a device that prints lines.

use music_abi::Ebcdic;

/// Write, and stay on the line.
pub const WRITE: u8 = 0x01;
/// Write, and end the line.
pub const WRITE_LINE: u8 = 0x09;
/// The most that Hercules's 3215 takes from one CCW.
pub const MAX_PIECE: usize = 148;

/// Puts something harmless in the place of each character that does not print.
pub fn make_printable(text: &mut [u8]) {
    static HARMLESS: [u8; 256] = {
        let (mut table, mut code) = ([Ebcdic::of(b'.').0; 256], Ebcdic::BLANK.0);
        while Ebcdic(code).is_graphic() {
            table[code as usize] = code;
            code += 1;
        }
        table[Ebcdic::of(b'\t').0 as usize] = Ebcdic::BLANK.0;
        table
    };
    s370_rt::translate(text, &HARMLESS);
}
