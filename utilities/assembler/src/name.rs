//! The key of the symbol table.

use alloc::boxed::Box;
use alloc::string::String;

const INLINE: usize = 12;

/// A symbol in upper case. Most are held whole in the table's own nodes, so that a search touches
/// few pages of a region that is being paged.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name([u32; INLINE / 4], Box<[u8]>);

impl Name {
    pub fn of(text: &str) -> Self {
        let byte = |at: usize| text.as_bytes().get(at).map_or(0, u8::to_ascii_uppercase);
        let word = |word: usize| u32::from_be_bytes(core::array::from_fn(|at| byte(4 * word + at)));
        Self(core::array::from_fn(word), (INLINE..text.len()).map(byte).collect())
    }

    pub fn text(&self) -> String {
        let bytes = self.0.iter().flat_map(|word| word.to_be_bytes()).chain(self.1.iter().copied());
        bytes.take_while(|&byte| byte != 0).map(char::from).collect()
    }
}
