//! GENSAV: makes a file of each member or object deck that is in one.

use crate::program::{Failures, Outcome, Statements};
use music_abi::Ebcdic;
use music_abi::ebcdic::{Show, spells, split_word, trim};
use music_abi::file::AccessControl;
use music_rt::files::{Attributes, File};
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::usage;

/// What a record of the input does.
#[derive(Debug, PartialEq, Eq)]
enum Role {
    /// Starts the member of this name, and is not part of it.
    Add(String),
    /// Ends a member, and is not part of it.
    End,
    Data,
}

fn source_role(record: &[Ebcdic]) -> Role {
    let Some(rest) = record.strip_prefix(&b"./".map(Ebcdic::of)) else { return Role::Data };
    let (first, after) = split_word(rest);
    // A statement may have a label, right after the slash.
    let (verb, operands) =
        if rest.first() == Some(&Ebcdic::BLANK) { (first, after) } else { split_word(after) };
    let operands = Show(split_word(operands).0).to_string().to_ascii_uppercase();
    if spells(verb, "ADD") {
        let name = operands.split(',').find_map(|operand| operand.strip_prefix("NAME="));
        Role::Add(name.unwrap_or(&operands).into())
    } else if spells(verb, "ENDUP") {
        Role::End
    } else {
        Role::Data
    }
}

fn is_object_card(record: &[Ebcdic], kind: &str) -> bool {
    record.first() == Some(&Ebcdic(2)) && record.get(1..4).is_some_and(|name| spells(name, kind))
}

#[derive(Default)]
struct Splitter {
    prefix: String,
    suffix: String,
    replace: bool,
    public: bool,
    wanted: Option<Vec<String>>,
    current: Option<(String, File)>,
    made: u32,
    failures: Failures,
}

impl Splitter {
    fn begin(&mut self, member: &str, like: &Attributes) {
        self.end();
        if self.wanted.as_ref().is_some_and(|wanted| !wanted.iter().any(|name| name == member)) {
            return;
        }
        let name = format!("{}{member}{}", self.prefix.trim_ascii(), self.suffix.trim_ascii());
        let access = if self.public { AccessControl::PUBLIC } else { AccessControl::PRIVATE };
        let attributes = Attributes::new(like.format, like.record_size.get()).with_access(access);
        let start = if self.replace { File::replace } else { File::create };
        let file = self.failures.note(start(&name, &attributes));
        self.current = file.map(|file| (name.to_ascii_uppercase(), file));
    }

    fn put(&mut self, record: &[Ebcdic]) {
        self.current.take_if(|(_, file)| self.failures.note(file.write_record(record)).is_none());
    }

    fn end(&mut self) {
        if let Some((name, file)) = self.current.take()
            && self.failures.note(file.close()).is_some()
        {
            println!("{name} SAVED");
            self.made += 1;
        }
    }
}

pub fn gensav() -> Outcome {
    let page = usage!("gensav");
    let (mut statements, mut out) = (Statements::open(page)?, Splitter::default());
    let (mut unit, mut select, mut objects) = (1u8, false, false);
    statements.prompt("ENTER THE PARAMETERS, OR A BLANK LINE FOR NONE");
    let list = Namelist::of(page).with("INPUT", &mut unit).with("SELECT", &mut select);
    let list = list.with("PREFIX", &mut out.prefix).with("SUFFIX", &mut out.suffix);
    let list = list.with("REPL", &mut out.replace).with("PUBL", &mut out.public);
    statements.parameters(&mut list.with("OBJ", &mut objects))?;
    let mut input =
        File::logical(unit).map_err(|error| format!("{error}: /FILE {unit} names the input"))?;
    if select {
        let wanted = out.wanted.insert(Vec::new());
        while let Some(line) = statements.line()? {
            wanted.push(line.trim_ascii().to_ascii_uppercase());
        }
    }
    let (like, mut in_deck) = (*input.attributes(), false);
    while let Some(record) = input.read_record()? {
        if objects {
            if is_object_card(record, "ESD") && !core::mem::replace(&mut in_deck, true) {
                out.begin(&Show(trim(record.get(16..24).unwrap_or_default())).to_string(), &like);
            }
            out.put(record);
            if is_object_card(record, "END") {
                in_deck = false;
                out.end();
            }
            continue;
        }
        match source_role(record) {
            Role::Add(member) => out.begin(&member, &like),
            Role::End => out.end(),
            Role::Data => out.put(record),
        }
    }
    out.end();
    println!("{} FILES SAVED", out.made);
    out.failures.finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use music_abi::Text;

    #[test]
    fn add_statements_have_several_forms() {
        let role = |line: &str| source_role(&Text::<60>::of(line).0);
        for line in ["./ ADD NAME=ONE", "./  add list=all,name=one  remark", "./L ADD ONE"] {
            assert_eq!(role(line), Role::Add("ONE".into()), "{line}");
        }
        assert_eq!([role("./ ENDUP"), role("./configure")], [Role::End, Role::Data]);
    }
}
