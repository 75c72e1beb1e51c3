//! What a macro can learn of ordinary symbols.
//!
//! Nothing is done until one asks. Then a first pass of its own catches up with the statements that
//! have been generated; and for a symbol that is not among those, the source is searched ahead.

use super::body::{Body, built_in, nesting};
use super::symbols::{Value, self_defining};
use super::{Expander, fault};
use crate::Cause;
use crate::assembler::{Assembler, Purpose};
use crate::chunks::Chunks;
use crate::cursor::Cursor;
use crate::mnemonic::{Mnemonic, is_operation};
use crate::name::Name;
use crate::operands::unquoted;
use crate::source::{Fields, Statement};
use crate::symbol::Digits;
use alloc::boxed::Box;
use alloc::format;
use alloc::rc::Rc;
use alloc::vec::Vec;

#[derive(Clone, Copy)]
struct Traits {
    letter: u8,
    length: Option<u32>,
    /// Its value, if that is a plain number.
    number: Option<i32>,
    digits: Digits,
}

/// A statement of the source that has a name.
struct Named {
    hash: u32,
    at: u32,
    is_in_dummy: bool,
}

pub struct Attributes<'s> {
    source: Rc<Body<'s>>,
    /// Sorted.
    index: Option<Vec<Named>>,
    placer: Option<Box<Assembler>>,
}

fn hash(name: &str) -> u32 {
    name.bytes()
        .fold(0, |hash, c| hash.wrapping_mul(37).wrapping_add(c.to_ascii_uppercase().into()))
}

fn index(source: &Body) -> Vec<Named> {
    let (mut all, mut depth, mut is_in_dummy): (Vec<Named>, i32, bool) = Default::default();
    for (statement, at) in source.statements.iter().zip(0..) {
        let fields: Fields = statement.fields();
        depth += nesting(statement);
        if depth > 0 || fields.name.is_empty() && fields.operation.len() != 5 {
            continue;
        } else if ["CSECT", "DSECT", "RSECT", "START"].iter().any(|word| fields.is(word)) {
            is_in_dummy = fields.is("DSECT");
        }
        all.push(Named { hash: hash(fields.name), at, is_in_dummy });
    }
    all.sort_unstable_by_key(|it| (it.hash, it.at));
    all
}

/// What a statement that has not been reached tells of its name.
fn foresee(placer: &mut Assembler, fields: Fields) -> Traits {
    let (word, mut cursor) = (fields.operation.to_ascii_uppercase(), Cursor::new(fields.rest));
    let unknown = Traits { letter: b'U', length: None, number: None, digits: None };
    let known = |letter: u8, length: u32| Traits { letter, length: Some(length), ..unknown };
    match word.as_str() {
        "DC" | "DS" => placer.constant(&mut cursor, Purpose::Reserve).map_or(unknown, |it| {
            Traits { digits: it.digits, ..known(it.letter, it.length_attribute()) }
        }),
        // The location is not known, so neither is any value that may mention it.
        "EQU" if unquoted(fields.rest).any(|it| it.1 == b'*') => unknown,
        "EQU" => placer.known_expression(&mut cursor).map_or(unknown, |it| Traits {
            length: cursor.at_end().then_some(it.length),
            number: it.anchor.is_none().then_some(it.offset),
            ..unknown
        }),
        "CSECT" | "DSECT" | "RSECT" | "START" => known(b'J', 1),
        "CCW" => known(b'W', 8),
        _ if !is_operation(&word) => Traits { letter: b'M', ..unknown },
        _ => Mnemonic::find(&word).map_or(unknown, |it| known(b'I', it.length())),
    }
}

impl<'s> Attributes<'s> {
    pub fn new(source: Rc<Body<'s>>) -> Self {
        Self { source, index: None, placer: None }
    }

    /// The place in the source of the statement with this name, and whether that is in a DSECT.
    fn find(&mut self, name: &str) -> Option<(usize, bool)> {
        let (all, hash) = (self.index.get_or_insert_with(|| index(&self.source)), hash(name));
        let alike = all[all.partition_point(|it| it.hash < hash)..].iter();
        let name_of = |it: &Named| self.source.statements[it.at as usize].fields().name;
        let found = alike
            .take_while(|it| it.hash == hash)
            .find(|it| name_of(it).eq_ignore_ascii_case(name));
        found.map(|it| (it.at as usize, it.is_in_dummy))
    }

    fn placer(&mut self, generated: &Chunks<Statement>) -> &mut Assembler {
        let placer = self.placer.get_or_insert_with(|| Box::new(Assembler::new()));
        (placer.line as usize..generated.len()).for_each(|at| placer.take(&generated[at]));
        placer
    }

    fn of(&mut self, name: &str, generated: &Chunks<Statement>) -> Option<Traits> {
        let symbol = self.placer(generated).symbols.get(&Name::of(name));
        if let Some((symbol, value)) = symbol.and_then(|it| Some((it, it.value?))) {
            let (letter, digits, length) = (symbol.letter, symbol.digits, Some(value.length));
            let number: Option<i32> = value.anchor.is_none().then_some(value.offset);
            return Some(Traits { letter, length, number, digits });
        }
        let (at, source) = (self.find(name)?.0, self.source.clone());
        Some(foresee(self.placer(generated), source.statements[at].fields()))
    }
}

impl Expander<'_, '_> {
    pub(super) fn number_of(&mut self, name: &str) -> Option<i32> {
        self.attributes.of(name, &self.done.statements)?.number
    }

    /// Whether the source has a statement with this name.
    pub(super) fn is_named(&mut self, name: &str) -> bool {
        self.attributes.find(name).is_some()
    }

    /// Whether an operand can be an address constant: it has no register, is no literal, and is
    /// not in a DSECT. Otherwise its address must be found as the program runs.
    pub(super) fn is_fixed(&mut self, operand: &str) -> bool {
        let mut before = unquoted(operand).filter(|it| it.1 == b'(').map(|it| &operand[..it.0]);
        let has_register: bool = before.any(|text| !text.ends_with(['+', '-', '*', '/', '(']));
        let found = Cursor::new(operand).symbol().and_then(|name| self.attributes.find(name));
        !has_register
            && !operand.starts_with('=')
            && found.is_none_or(|(_, is_in_dummy)| !is_in_dummy)
    }

    /// The attribute with this letter, of the first term of an operand.
    pub(super) fn attribute(&mut self, letter: u8, operand: &str) -> Result<Value, Cause> {
        let text = |letter: u8| Ok(Value::Text(char::from(letter).into()));
        let name: Option<&str> = Cursor::new(operand.trim_start_matches('(')).symbol();
        let traits: Option<Traits> = match (letter, operand.strip_prefix('=')) {
            (b'T', _) if operand.is_empty() => return text(b'O'),
            (b'T', _) if self_defining(operand).is_some() => return text(b'N'),
            (b'O', _) => return text(self.operation_attribute(&operand.to_ascii_uppercase())),
            (b'D', _) => {
                let symbols = &self.attributes.placer(&self.done.statements).symbols;
                return Ok(Value::Number(symbols.get(&Name::of(operand)).is_some().into()));
            }
            (_, Some(rest)) => {
                let literal = Fields { name: "", operation: "DC", rest };
                Some(foresee(self.attributes.placer(&self.done.statements), literal))
            }
            _ => name.and_then(|name| self.attributes.of(name, &self.done.statements)),
        };
        let number: Option<i32> = match letter {
            b'T' => return text(traits.map_or(b'U', |it| it.letter)),
            b'L' if self_defining(operand).is_some() => Some(1),
            b'L' => {
                traits.ok_or_else(|| Cause::Undefined(operand.into()))?.length.map(|it| it as i32)
            }
            _ => traits.and_then(|it| it.digits).map(|it| it[usize::from(letter == b'S')].into()),
        };
        let lacking = || fault(format!("{}'{operand} is not known here", char::from(letter)));
        number.map_or_else(lacking, |number| Ok(Value::Number(number)))
    }

    fn operation_attribute(&self, word: &str) -> u8 {
        match Mnemonic::find(word) {
            _ if self.definitions.get(word).is_some_and(Option::is_some) => b'M',
            Some(Mnemonic::Machine(_, Some(_))) => b'E',
            Some(_) => b'O',
            None if is_operation(word) => b'A',
            None if built_in(word).is_some() => b'S',
            None => b'U',
        }
    }
}
