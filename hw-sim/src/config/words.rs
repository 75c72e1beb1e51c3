//! From a line to its words: symbols, quotes and comments.

use std::collections::HashMap;

use crate::DeviceAddress;

const MAX_LINE_BYTES: usize = 16 * 1024;

/// Splits at blanks. Quotes keep blanks in a word, and a word that starts with `#` ends the line.
pub(super) fn split(line: &str) -> Result<Vec<String>, String> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next().filter(|&first| first != '#') {
        let (word, after) = match first {
            '"' | '\'' => rest[1..].split_once(first).ok_or("a quote is not closed")?,
            _ => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        words.push(word.to_owned());
        rest = after.trim_start();
    }
    Ok(words)
}

/// The names given by DEFSYM.
#[derive(Default)]
pub(super) struct Symbols(HashMap<String, String>);

impl Symbols {
    pub(super) fn define(&mut self, name: &str, value: String) {
        self.0.insert(name.to_owned(), value);
    }

    /// The words of a line, once `$(SYMBOL)` and `${VARIABLE=default}` are replaced.
    pub(super) fn words(
        &self,
        line: &str,
        device: Option<DeviceAddress>,
    ) -> Result<Vec<String>, String> {
        let mut text = String::new();
        let mut rest = line;
        while let Some((before, after)) = rest.split_once('$')
            && text.len() <= MAX_LINE_BYTES
        {
            text.push_str(before);
            let enclosed = |open: char, close: char| after.strip_prefix(open)?.split_once(close);
            let (value, after) = if let Some((name, after)) = enclosed('(', ')') {
                (self.value(name, device), after)
            } else if let Some((reference, after)) = enclosed('{', '}') {
                let (name, default) = reference.split_once('=').unwrap_or((reference, ""));
                let value = variable(name.trim_end_matches(':'));
                (value.unwrap_or_else(|| default.to_owned()), after)
            } else {
                let escaped = after.strip_prefix('$').filter(|after| after.starts_with(['(', '$']));
                ("$".to_owned(), escaped.unwrap_or(after))
            };
            text.push_str(&value);
            rest = after;
        }
        text.push_str(rest);
        if text.len() > MAX_LINE_BYTES {
            return Err(format!("a line is limited to {MAX_LINE_BYTES} bytes"));
        }
        split(&text)
    }

    fn value(&self, name: &str, device: Option<DeviceAddress>) -> String {
        match (name, device) {
            ("CUU", Some(DeviceAddress(address))) => format!("{address:03X}"),
            ("cuu", Some(DeviceAddress(address))) => format!("{address:03x}"),
            ("CCUU", Some(DeviceAddress(address))) => format!("{address:04X}"),
            ("ccuu", Some(DeviceAddress(address))) => format!("{address:04x}"),
            _ => self.0.get(name).cloned().or_else(|| variable(name)).unwrap_or_default(),
        }
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
