//! The listing, and its cross-reference.

use crate::assembler::Assembler;
use crate::source::Statement;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// Where a statement is, and its first bytes.
pub struct Placed {
    pub offset: u32,
    pub bytes: Vec<u8>,
}

impl Assembler {
    fn row(&self, number: Option<u32>, line: u32, mark: char, text: &str) -> String {
        let placed: Option<&Placed> = number.and_then(|number| self.placed.get(&number));
        let code: String =
            placed.iter().flat_map(|it| &it.bytes).map(|byte| format!("{byte:02X}")).collect();
        let offset: String = placed.map(|it| format!("{:06X}", it.offset)).unwrap_or_default();
        format!("{offset:6} {code:16} {line:5}{mark}{text}")
    }

    pub fn listing(&self, source: &str, statements: &[Statement]) -> Vec<String> {
        let mut rows: Vec<String> = Vec::from(["LOC    OBJECT CODE       LINE SOURCE".into()]);
        let (mut rest, mut lists, mut expands) =
            (statements.iter().zip(1_u32..).peekable(), true, true);
        for (text, line) in source.lines().zip(1_u32..) {
            let own = rest.next_if(|(it, _)| it.line == line && !it.is_generated);
            rows.extend(lists.then(|| self.row(own.map(|it| it.1), line, ' ', text)));
            for (statement, number) in own
                .into_iter()
                .chain(core::iter::from_fn(|| rest.next_if(|(it, _)| it.line <= line)))
            {
                let fields = statement.fields();
                if Some(number) != own.map(|it| it.1) && lists && expands {
                    let text: String =
                        format!("{:8} {:5} {}", fields.name, fields.operation, fields.rest);
                    rows.push(self.row(Some(number), statement.line, '+', &text));
                }
                for option in fields
                    .rest
                    .split([',', ' '])
                    .filter(|_| fields.operation.eq_ignore_ascii_case("PRINT"))
                {
                    match option.to_ascii_uppercase().as_str() {
                        word @ ("ON" | "OFF") => lists = word == "ON",
                        word @ ("GEN" | "NOGEN") => expands = word == "GEN",
                        _ => {}
                    }
                }
            }
        }
        rows.extend(["", "SYMBOL     LEN VALUE     LINE REFERENCES"].map(String::from));
        let (line, references) = (
            |number: u32| statements[number as usize - 1].line,
            self.references.as_ref().map(|it| it.borrow()),
        );
        for (name, symbol) in self
            .symbols
            .iter()
            .map(|(name, symbol)| (name.text(), symbol))
            .filter(|(name, _)| !name.is_empty())
        {
            let Some(value) = symbol.value else { continue };
            let uses = references
                .iter()
                .flat_map(|all| all.range((name.clone(), 0)..=(name.clone(), u32::MAX)));
            let mut uses: Vec<u32> =
                uses.filter(|it| it.1 != symbol.line).map(|it| line(it.1)).collect();
            uses.dedup();
            let uses: String = uses.iter().map(|line| format!(" {line}")).collect();
            rows.push(format!(
                "{name:8} {:5} {:08X} {:5}{uses}",
                value.length,
                value.offset,
                line(symbol.line)
            ));
        }
        rows
    }
}
