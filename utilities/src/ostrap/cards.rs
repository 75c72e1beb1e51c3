//! Reading a file or unit 5 into storage, as far as the region has room.

use super::GUARDED;
use crate::linkage::is_deck;
use crate::program::Outcome;
use alloc::collections::{BTreeMap, VecDeque};
use music_abi::Ebcdic;
use music_abi::batch::COLUMNS;
use music_abi::ebcdic::{spells, split_word, trim_end};
use music_abi::job::{MAX_LINE, ReadOptions};
use music_rt::files::File;
use music_rt::guard;
use music_rt::prelude::*;
use music_rt::{terminal, text};

const MEMBER: &str = "/MEMBER";

/// A line of any length.
pub type Card = Vec<Ebcdic>;
/// Records, without their trailing blanks.
pub type Cards = VecDeque<Card>;

/// Whether a card is an END statement.
pub fn is_end(card: &[Ebcdic]) -> bool {
    let mut words = card.split(|c| c.to_char().is_whitespace());
    let is_unnamed: bool = match words.next().unwrap_or_default() {
        [] => true,
        [first, rest @ ..] => {
            first.latin1() == b'.' && rest.first().is_none_or(|c| c.latin1() != b'*')
        }
    };
    is_unnamed && words.find(|word| !word.is_empty()).is_some_and(|word| spells(word, "END"))
}

/// Whether the data follows this card.
pub fn divides(card: &[Ebcdic]) -> bool {
    spells(card, "/DATA") || spells(card, "$ENTRY")
}

/// Whether a card is a statement of OS's job control language, or the first of ASSIST's.
pub fn is_job_control(card: &[Ebcdic]) -> bool {
    let starts = |start: &str| card.get(..start.len()).is_some_and(|it| text(it) == start);
    starts("//") || starts("$JOB")
}

/// Whether no data can come before this card.
fn closes_code(card: &[Ebcdic]) -> bool {
    is_deck(card) || is_end(card)
}

/// Cards that are being gathered.
#[derive(Default)]
struct Pile {
    cards: Cards,
    /// The bytes that have been taken since storage was last seen to be free.
    unchecked: usize,
}

impl Pile {
    fn make_room(&mut self, length: usize) -> Outcome {
        const BETWEEN_CHECKS: usize = 16 << 10;
        const OVERHEAD: usize = 16;
        let count: usize = self.cards.len();
        self.unchecked += length + OVERHEAD;
        let has_room: bool = (count < self.cards.capacity()
            || self.cards.try_reserve_exact(count / 4 + 64).is_ok())
            && (self.unchecked < BETWEEN_CHECKS || s370_asm::has_room());
        self.unchecked %= BETWEEN_CHECKS;
        let full = || format!("The region has no room for more than the first {count} lines");
        if has_room { Ok(()) } else { Err(full().into()) }
    }

    fn add(&mut self, card: &[Ebcdic]) -> Outcome {
        self.make_room(card.len()).map(|()| self.cards.push_back(card.into()))
    }

    /// Adds a card that has a mark before its 79 characters: `+` if they continue a line.
    fn add_folded(&mut self, card: &[Ebcdic]) -> Outcome {
        let Some((mark, part)) = card.split_first() else { return Ok(()) };
        let Some(mut line) = self.cards.pop_back_if(|_| mark.latin1() == b'+') else {
            return self.add(part);
        };
        let start: usize = line.len().max(1).next_multiple_of(COLUMNS - 1);
        self.make_room(start + part.len())?;
        line.try_reserve_exact(start + part.len() - line.len()).or(Err("A line is too long"))?;
        line.resize(start, Ebcdic::BLANK);
        line.extend_from_slice(part);
        self.cards.push_back(line);
        Ok(())
    }
}

/// What is left of a file.
pub fn records(mut file: File) -> Outcome<Cards> {
    let mut pile: Pile = Pile::default();
    while let Some(record) = file.read_record()? {
        pile.add(trim_end(record))?;
    }
    Ok(pile.cards)
}

/// The records of a file that holds code.
pub fn code_file(name: &str) -> Outcome<Cards> {
    let file: File = File::open(name)?;
    if guard::admits(&file) { records(file) } else { Err(GUARDED.into()) }
}

/// Unit 5, which may start with statements that say how to read the rest.
pub struct Input {
    file: File,
    next: Option<Card>,
}

impl Input {
    pub fn open() -> Outcome<Self> {
        let mut input: Self = Self { file: File::input(), next: None };
        input.advance().map(|()| input)
    }

    fn advance(&mut self) -> Outcome {
        self.next = self.file.read_record()?.map(|record| trim_end(record).into());
        Ok(())
    }

    /// Takes the next card if it is this statement, and gives its operands.
    pub fn statement(&mut self, verb: &str) -> Outcome<Option<String>> {
        let Some(card) = self.next.take_if(|card| spells(split_word(card).0, verb)) else {
            return Ok(None);
        };
        self.advance().map(|()| Some(text(split_word(&card).1)))
    }

    /// The members that come next, each after its `/MEMBER name`. One without a name ends them.
    pub fn members(&mut self) -> Outcome<BTreeMap<String, String>> {
        let mut members: BTreeMap<String, String> = BTreeMap::new();
        while let Some(name) = self.statement(MEMBER)?.filter(|name| !name.is_empty()) {
            let mut pile: Pile = Pile::default();
            while let Some(card) = self.next.as_ref().filter(|it| !spells(split_word(it).0, MEMBER))
            {
                pile.add_folded(card)?;
                self.advance()?;
            }
            let mut lines: String = String::new();
            // In UTF-8 a character has one byte or two.
            let wide = |card: &Card| card.iter().filter(|c| !c.latin1().is_ascii()).count();
            let length: usize = pile.cards.iter().map(|card| card.len() + wide(card) + 1).sum();
            lines
                .try_reserve_exact(length)
                .or(Err(format!("The region has no room for {name}")))?;
            pile.cards.into_iter().for_each(|card| lines.extend([text(&card).as_str(), "\n"]));
            members.insert(name, lines);
        }
        Ok(members)
    }

    /// The rest. Whatever another file adds after a guarded program can only be its data.
    pub fn rest(mut self, is_folded: bool) -> Outcome<Cards> {
        let (mut pile, mut is_watchful): (Pile, bool) = (Pile::default(), true);
        let (is_guarded, mut starts_with_jcl): (bool, Option<bool>) = (guard::is_guarded(), None);
        while let Some(card) = &self.next {
            if is_folded { pile.add_folded(card) } else { pile.add(card) }?;
            let cards: &mut Cards = &mut pile.cards;
            let last: &[Ebcdic] = cards.back().map_or(&[], |last| last);
            starts_with_jcl = starts_with_jcl.or((!last.is_empty()).then(|| is_job_control(last)));
            let is_wrapped: bool = starts_with_jcl == Some(true);
            // Job control language is still read after $ENTRY.
            is_watchful &= !if is_wrapped { spells(last, "/DATA") } else { divides(last) };
            // To ask of a program that is not guarded is to take its via rights, so its data is let by.
            let is_doubtful: bool =
                is_guarded || closes_code(last) || is_wrapped && is_job_control(last);
            if is_watchful && is_doubtful && !guard::admits(&self.file) {
                let own: usize = cards.len().saturating_sub(1);
                let end: Option<usize> = cards.range(..own).rposition(|it| closes_code(it));
                let at: usize = end.filter(|_| !is_wrapped).map_or(own, |at| at + 1);
                cards.insert(at, b"/DATA".map(Ebcdic::of).into());
                is_watchful = false;
            }
            self.advance()?;
        }
        Ok(pile.cards)
    }
}

/// A line from the terminal; `None` after a batch job's last card.
pub fn typed() -> Option<Card> {
    let mut line = [Ebcdic::BLANK; MAX_LINE];
    terminal::read_or_end(&mut line, ReadOptions::empty()).map(|_| trim_end(&line).into())
}
