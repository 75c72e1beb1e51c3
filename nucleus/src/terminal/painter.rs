//! The system's own screens: the sign-on form, and lines of output above a line for input.
//!
//! ```text
//! output, from the top
//! ------------------------------------
//! the input field, which goes on to
//! the last row                 Reading
//! ```

use super::printing::make_printable;
use music_abi::Ebcdic;
use music_abi::screen::{Look, MAX_STREAM, Size, address, order};
use zerocopy::IntoBytes;

/// A data stream on its way to a display, or from it.
pub type Stream = heapless::Vec<u8, { MAX_STREAM + 1 }>;

/// The columns at the end of the last row that the status word has.
const STATUS_WIDTH: u16 = 10;
/// The rows of the form's two fields and of its messages, and the fields' column.
const USERID_ROW: u16 = 8;
const PASSWORD_ROW: u16 = 10;
const MESSAGE_ROW: u16 = 13;
const FIELD_COLUMN: u16 = 32;

/// What the last row says that the system is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It wants a line, which is perhaps not to be shown.
    Reading { hidden: bool },
    /// A job is running. The keyboard stays locked unless that takes some time.
    Working { at_length: bool },
    /// The page is full.
    More,
    /// PA1 has been pressed.
    Attention,
}

/// Adds orders and text to a stream. What does not fit is left out.
pub struct Painter<'a> {
    /// The stream.
    pub stream: &'a mut Stream,
    /// The screen that it is for.
    pub size: Size,
}

/// Where a row starts.
pub fn row(size: Size, number: u16) -> u16 {
    number * u16::from(size.columns)
}

/// Where the output area ends.
pub fn page_end(size: Size) -> u16 {
    row(size, u16::from(size.rows) - 3)
}

/// Where the form's userid and password start.
pub fn form_fields(size: Size) -> [u16; 2] {
    [USERID_ROW, PASSWORD_ROW].map(|number| row(size, number) + FIELD_COLUMN)
}

impl Painter<'_> {
    fn bytes(&mut self, bytes: &[u8]) {
        let start = self.stream.len();
        if self.stream.resize(start + bytes.len(), 0).is_ok() {
            self.stream[start..].copy_from_slice(bytes);
        }
    }

    fn addressed(&mut self, order: u8, position: u16) {
        let [high, low] = address(position);
        self.bytes(&[order, high, low]);
    }

    fn field(&mut self, position: u16, look: Look, label: &str) {
        self.addressed(order::SBA, position);
        self.bytes(&look.order(self.size.colour != 0));
        label.bytes().for_each(|c| self.bytes(&[Ebcdic::of(c).0]));
    }

    /// Puts text at a place. It cannot act as an order.
    pub fn text(&mut self, position: u16, text: &[u8]) {
        self.addressed(order::SBA, position);
        let start = self.stream.len();
        self.bytes(text);
        make_printable(&mut self.stream[start..]);
    }

    fn end(&self) -> u16 {
        row(self.size, self.size.rows.into())
    }

    /// All of the form but its messages, whose place it gives.
    pub fn form(&mut self) -> u16 {
        let (size, [userid, password]) = (self.size, form_fields(self.size));
        self.field(row(size, 3) + 17, Look::Bright, "M U S I C / S P");
        self.field(row(size, 4) + 17, Look::Frame, "Multi-User System for Interactive Computing");
        self.field(userid - 15, Look::Plain, "MUSIC Userid:");
        self.field(userid - 1, Look::Input, "");
        self.bytes(&[order::IC]);
        self.field(userid + 25, Look::Plain, "");
        self.field(password - 11, Look::Plain, "Password:");
        self.field(password - 1, Look::Hidden, "");
        self.field(password + 17, Look::Plain, "");
        self.field(
            row(size, u16::from(size.rows) - 2),
            Look::Frame,
            "Type your userid and password, and press Enter.",
        );
        self.field(row(size, MESSAGE_ROW) - 1, Look::Alert, "");
        row(size, MESSAGE_ROW)
    }

    /// What an empty page has.
    pub fn frame(&mut self) {
        self.field(self.end() - 1, Look::Plain, "");
        self.field(page_end(self.size), Look::Frame, "");
        self.addressed(order::RA, self.input() - 1);
        self.bytes(&[Ebcdic::of(b'-').0]);
    }

    fn input(&self) -> u16 {
        row(self.size, u16::from(self.size.rows) - 2)
    }

    /// Starts the input field afresh, with this in it and the cursor after that.
    pub fn input_field(&mut self, hidden: bool, contents: &[Ebcdic]) {
        const MODIFIED: u8 = 1;
        let mut start =
            if hidden { Look::Hidden } else { Look::Input }.order(self.size.colour != 0);
        let basic = start.len() / 2;
        start[basic] = music_abi::screen::graphic(
            start[basic] | if contents.is_empty() { 0 } else { MODIFIED },
        );
        self.addressed(order::SBA, self.input() - 1);
        self.bytes(&start);
        self.addressed(order::RA, self.end() - STATUS_WIDTH - 1);
        self.bytes(&[0]);
        self.text(self.input(), contents.as_bytes());
        self.bytes(&[order::IC]);
    }

    /// Erases the output, and leaves what is being typed.
    pub fn erase_page(&mut self) {
        self.addressed(order::SBA, 0);
        self.addressed(order::RA, page_end(self.size));
        self.bytes(&[0]);
    }

    /// Shows the status word.
    pub fn status(&mut self, status: Status) {
        let (look, word) = match status {
            Status::Reading { .. } => (Look::Bright, " Reading"),
            Status::Working { .. } => (Look::Bright, " Working"),
            Status::More => (Look::Alert, " More..."),
            Status::Attention => (Look::Alert, "**Attn**"),
        };
        self.field(self.end() - STATUS_WIDTH - 1, look, word);
    }
}
