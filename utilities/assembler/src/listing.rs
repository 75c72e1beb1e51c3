//! The listing, and its cross-reference.

use crate::chunks::Chunks;
use crate::lines::Lines;
use crate::name::Name;
use crate::source::Statement;
use crate::symbol::{Symbol, Symbols};
use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

/// Takes each row of a listing.
pub type Lister<'a> = &'a mut dyn FnMut(String);

/// Where a statement is, and its first bytes.
#[derive(Clone, Copy, Default)]
struct Placed {
    offset: u32,
    bytes: [u8; 8],
    count: u8,
    is_known: bool,
}

/// What the second pass notes for the listing, by the numbers of statements.
pub struct Notes {
    references: RefCell<BTreeSet<(Name, u32)>>,
    placed: Vec<Placed>,
}

impl Notes {
    /// For so many statements, if there is room.
    pub fn new(statements: usize) -> Option<Self> {
        let mut placed: Vec<Placed> = Vec::new();
        placed.try_reserve_exact(statements + 1).ok()?;
        placed.resize(statements + 1, Placed::default());
        Some(Self { references: RefCell::default(), placed })
    }

    pub fn refer(&self, symbol: &str, number: u32) {
        self.references.borrow_mut().insert((Name::of(symbol), number));
    }

    /// Notes more bytes of a statement. The first call for it gives its offset.
    pub fn place(&mut self, number: u32, offset: u32, bytes: &[u8]) {
        let placed: &mut Placed = &mut self.placed[number as usize];
        if !placed.is_known {
            (placed.offset, placed.is_known) = (offset, true);
        }
        for (place, &byte) in placed.bytes[placed.count.into()..].iter_mut().zip(bytes) {
            (*place, placed.count) = (byte, placed.count + 1);
        }
    }

    fn row(&self, number: Option<u32>, line: u32, mark: char, text: &str) -> String {
        let placed = number.map(|number| &self.placed[number as usize]).filter(|it| it.is_known);
        let bytes = placed.iter().flat_map(|it| &it.bytes[..it.count.into()]);
        let code: String = bytes.map(|byte| format!("{byte:02X}")).collect();
        let offset: String = placed.map(|it| format!("{:06X}", it.offset)).unwrap_or_default();
        format!("{offset:6} {code:16} {line:5}{mark}{text}")
    }

    /// Each line of the source, and after it the statements that it has generated.
    pub fn list(&self, source: Lines, statements: &Chunks<Statement>, list: Lister<'_>) {
        list("LOC    OBJECT CODE       LINE SOURCE".into());
        let (mut rest, mut print) = (statements.iter().zip(1_u32..).peekable(), Print::default());
        for (text, line) in source.zip(1_u32..) {
            let own = rest.next_if(|(it, _)| it.line == line && !it.is_generated);
            if !print.is_off {
                list(self.row(own.map(|it| it.1), line, ' ', text));
            }
            own.inspect(|(statement, _)| print.obey(statement));
            while let Some((statement, number)) = rest.next_if(|(it, _)| it.line <= line) {
                if !print.is_off && !print.hides_generated {
                    let it = statement.fields();
                    let text: String = format!("{:8} {:5} {}", it.name, it.operation, it.rest);
                    list(self.row(Some(number), statement.line, '+', &text));
                }
                print.obey(statement);
            }
        }
    }
}

/// What PRINT has set, and what PUSH PRINT has saved.
#[derive(Default)]
struct Print {
    is_off: bool,
    hides_generated: bool,
    pushed: Vec<(bool, bool)>,
}

impl Print {
    fn obey(&mut self, statement: &Statement) {
        let fields = statement.fields();
        for option in fields.rest.split(',').map(str::to_ascii_uppercase) {
            match (fields.operation.to_ascii_uppercase().as_str(), option.as_str()) {
                ("PRINT", "ON" | "OFF") => self.is_off = option == "OFF",
                ("PRINT", "GEN" | "NOGEN") => self.hides_generated = option == "NOGEN",
                ("PUSH", "PRINT") => self.pushed.push((self.is_off, self.hides_generated)),
                ("POP", "PRINT") => {
                    (self.is_off, self.hides_generated) = self.pushed.pop().unwrap_or_default()
                }
                _ => {}
            }
        }
    }
}

impl Notes {
    /// Makes the cross-reference.
    pub fn cross_refer(&self, all: &Symbols, statements: &Chunks<Statement>, list: Lister<'_>) {
        list(String::new());
        list("SYMBOL     LEN VALUE     LINE REFERENCES".into());
        let line = |number: u32| statements[number as usize - 1].line;
        let references = self.references.borrow();
        let mut symbols: Vec<&(Name, Symbol)> = Vec::with_capacity(all.len());
        symbols.extend(all.iter());
        symbols.sort_unstable_by_key(|it| &it.0);
        for (key, symbol) in symbols {
            let name: String = key.text();
            // Names that start with # are those of the built-in macros.
            let is_hidden: bool = name.is_empty()
                || symbol.line == 0
                || name.starts_with('#') && statements[symbol.line as usize - 1].is_generated;
            let Some(value) = symbol.value.filter(|_| !is_hidden) else { continue };
            let uses = references.range((key.clone(), 0)..=(key.clone(), u32::MAX));
            let mut uses: Vec<u32> =
                uses.filter(|it| it.1 != symbol.line).map(|it| line(it.1)).collect();
            uses.dedup();
            let uses: String = uses.iter().map(|line| format!(" {line}")).collect();
            let (length, offset, defined) = (value.length, value.offset, line(symbol.line));
            list(format!("{name:8} {length:5} {offset:08X} {defined:5}{uses}"));
        }
    }
}
