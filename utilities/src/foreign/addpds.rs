//! ADDPDS: makes a file of each member on a tape in IEBUPDTE's form.

use crate::program::{self, Failures, Outcome, Statements};
use music_abi::Ebcdic;
use music_abi::batch::COLUMNS;
use music_abi::ebcdic::{spells, trim_end};
use music_abi::file::{AccessControl, Attributes, Format};
use music_rt::files::{self, File};
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::usage;

/// A card that starts with `./`, and is one of IEBUPDTE's statements.
#[derive(Debug, PartialEq)]
enum Control {
    /// A member starts. Its name may be missing.
    Add(String),
    /// The member ends.
    End,
    /// Of no concern here.
    Other,
}

fn control(card: &[Ebcdic]) -> Option<Control> {
    spells(card.get(..2)?, "./").then_some(())?;
    let text: String = card.iter().take(71).skip(2).map(|c| c.upper().to_char()).collect();
    // A label may touch the slash.
    let mut words = text
        .split_ascii_whitespace()
        .skip(usize::from(!text.starts_with(' ') && !text.starts_with("ADD ")));
    match words.next()? {
        "ADD" | "REPL" => {
            let operands: Vec<&str> = words.next().unwrap_or("").split(',').collect();
            let named =
                |keyword: &str| operands.iter().find_map(|operand| operand.strip_prefix(keyword));
            let placed = operands.first().copied().filter(|operand| !operand.contains('='));
            Some(Control::Add(named("NAME=").or(named("MEMBER=")).or(placed).unwrap_or("").into()))
        }
        "ENDUP" => Some(Control::End),
        "NUMBER" | "ALIAS" | "LABEL" => Some(Control::Other),
        _ => None,
    }
}

#[derive(Default)]
struct Load {
    prefix: String,
    suffix: String,
    replaces: bool,
    is_public: bool,
    /// With SELECT: the members, and whether each has been found.
    selected: Option<Vec<(String, bool)>>,
    member: Option<Result<File, files::Error>>,
    failures: Failures,
    statements: u32,
    count: u32,
}

impl Load {
    fn end_member(&mut self) {
        let close = |file: File| (String::from(file.name()), file.close());
        let closed = self
            .member
            .take()
            .map(|member| member.map(close).and_then(|(name, closed)| closed.map(|()| name)));
        if let Some(name) = closed.and_then(|closed| self.failures.note(closed)) {
            self.count += 1;
            println!("{name} ADDED");
        }
    }

    fn start_member(&mut self, member: &str) {
        self.statements += 1;
        let wanted = self
            .selected
            .as_mut()
            .map(|all| all.iter_mut().filter(|it| it.0 == member).map(|it| it.1 = true).count());
        if !(1..=8).contains(&member.len()) || member.contains([':', '\\']) {
            self.failures.note::<()>(Err(format!(
                "./ ADD NUMBER {} HAS NO NAME OF 1 TO 8 CHARACTERS",
                self.statements
            )));
        } else if wanted != Some(0) {
            let name = format!("{}{member}{}", self.prefix.trim_ascii(), self.suffix.trim_ascii())
                .to_ascii_uppercase();
            let access =
                if self.is_public { AccessControl::PUBLIC } else { AccessControl::PRIVATE };
            let attributes = Attributes::new(Format::FC, COLUMNS as u16).with_access(access);
            self.member = Some(if self.replaces {
                File::replace(&name, &attributes)
            } else {
                File::create(&name, &attributes)
            });
        }
    }

    fn take(&mut self, card: &[Ebcdic]) {
        match (control(card), &mut self.member) {
            (Some(Control::Add(member)), _) => {
                self.end_member();
                self.start_member(&member);
            }
            (Some(Control::End), _) => self.end_member(),
            (None, Some(Ok(file))) => {
                if let Err(error) = file.write_record(trim_end(card)) {
                    self.member = Some(Err(error));
                }
            }
            _ => {}
        }
    }

    fn tape_file(&mut self, tape: &mut File, number: u16) -> Outcome {
        let is_blocked = tape.tape().is_some() && tape.attributes().format == Format::U;
        self.statements = 0;
        while let Some(block) = tape
            .read_record()
            .map_err(|why| format!("FILE {number} IS CUT SHORT OR UNREADABLE: {why}"))?
        {
            match block.len() % COLUMNS {
                _ if !is_blocked => self.take(block),
                0 => block.chunks(COLUMNS).for_each(|card| self.take(card)),
                _ => {
                    return Err(format!(
                        "FILE {number} IS NOT CARDS: IT HAS A BLOCK OF {} BYTES",
                        block.len()
                    )
                    .into());
                }
            }
        }
        self.end_member();
        for (member, _) in self.selected.take().iter().flatten().filter(|(_, is_found)| !is_found) {
            self.failures.note::<()>(Err(format!("{member} IS NOT IN FILE {number}")));
        }
        if self.statements == 0 {
            Err(format!("FILE {number} HAS NO ./ ADD STATEMENT; A TAPE WITH LABELS NEEDS SL=T")
                .into())
        } else {
            Ok(())
        }
    }
}

pub fn run() -> Outcome {
    let mut statements = Statements::open(usage!("addpds"))?;
    let (mut tape, mut it) = (program::unit(1)?.ok_or("THERE IS NO UNIT 1")?, Load::default());
    let (mut number, mut selects, mut has_labels, mut marks_passed) = (1_u16, false, false, 0_u32);
    statements.prompt("ENTER THE PARAMETERS FOR EACH FILE, AND THEN AN EMPTY LINE");
    loop {
        let mut list = Namelist::of(usage!("addpds"))
            .with("FILE", &mut number)
            .with("PREFIX", &mut it.prefix)
            .with("SUFFIX", &mut it.suffix)
            .with("REPL", &mut it.replaces)
            .with("PUBLIC", &mut it.is_public)
            .with("SELECT", &mut selects)
            .with("SL", &mut has_labels);
        let (is_given, is_first) = (statements.parameters(&mut list)?, marks_passed == 0);
        drop(list);
        if !is_given && !is_first {
            break;
        }
        it.selected = selects.then(Vec::new);
        while let Some(selected) = &mut it.selected
            && let Some(line) = statements.line()?.filter(|line| !line.starts_with('-'))
        {
            selected.extend(
                line.split_ascii_whitespace()
                    .next()
                    .map(|member| (member.to_ascii_uppercase(), false)),
            );
        }
        let has_labels = has_labels && tape.tape().is_some_and(|tape| tape.is_labelled == 0);
        let marks = u32::from(number)
            .checked_sub(1)
            .map(|before| if has_labels { 3 * before + 1 } else { before });
        let marks = marks
            .filter(|&marks| marks >= marks_passed)
            .ok_or("THE NUMBERS OF FILE START AT 1, AND MUST RISE")?;
        for _ in marks_passed..marks {
            while tape
                .read_record()
                .map_err(|why| format!("FILE {number} CANNOT BE REACHED: {why}"))?
                .is_some()
            {}
        }
        marks_passed = marks + 1;
        it.tape_file(&mut tape, number)?;
        if !is_given {
            break;
        }
    }
    println!("{} FILES ADDED", it.count);
    it.failures.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statements_are_told_from_data() {
        let read = |text: &str| control(&text.chars().map(Ebcdic::lossy).collect::<Vec<_>>());
        for text in [
            "./ ADD NAME=A1 0100-84",
            "./X  ADD LIST=ALL,NAME=A1",
            "./ add name=a1,ssi=1",
            "./ADD NAME=A1",
            "./ REPL A1",
        ] {
            assert_eq!(read(text), Some(Control::Add("A1".into())), "{text}");
        }
        assert_eq!(
            ["./ ENDUP", "./ NUMBER NEW1=10", "./configure", " ./ ADD NAME=A"].map(read),
            [Some(Control::End), Some(Control::Other), None, None]
        );
    }
}
