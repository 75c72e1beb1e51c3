//! Writes the function map that `music_abi::module` reads.

use music_abi::module::{FrameRule, Span};
use zerocopy::IntoBytes;

/// The map, built in order of address.
#[derive(Default)]
pub struct MapWriter {
    /// Each span's start, the offset of its record in `records`, and its rule.
    spans: Vec<(u32, Option<usize>, FrameRule)>,
    records: Vec<u8>,
    function: Option<usize>,
}

impl MapWriter {
    /// Begins a function at `address`.
    pub fn function(&mut self, address: u32, name: &str) {
        let name: Vec<u8> =
            name.chars().take(255).map(|c| if c.is_ascii() { c as u8 } else { b'?' }).collect();
        self.function = Some(self.records.len());
        self.records.extend(address.to_be_bytes());
        self.records.push(name.len() as u8);
        self.records.extend(name);
        self.rule(address, FrameRule::default());
    }

    /// Changes the current function's rule at `address`.
    pub fn rule(&mut self, address: u32, rule: FrameRule) {
        self.spans.pop_if(|last| last.0 == address);
        if self.spans.last().is_none_or(|last| (last.1, last.2) != (self.function, rule)) {
            self.spans.push((address, self.function, rule));
        }
    }

    /// The bytes of the map, for code that ends at `end`.
    pub fn finish(mut self, end: u32) -> Vec<u8> {
        self.function = None;
        self.rule(end, FrameRule::default());
        let first_record: usize = 4 + self.spans.len() * size_of::<Span>();
        let mut bytes: Vec<u8> = (self.spans.len() as u32).to_be_bytes().to_vec();
        for (start, record, rule) in self.spans {
            let record: u32 = record.map_or(0, |offset| (first_record + offset) as u32);
            bytes.extend(Span { start: start.into(), record: record.into(), rule }.as_bytes());
        }
        bytes.extend(self.records);
        bytes
    }
}
