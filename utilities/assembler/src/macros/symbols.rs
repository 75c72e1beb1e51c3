//! Variable symbols, and what a macro can learn of ordinary ones.

use super::body::Body;
use super::{Expander, fault};
use crate::Cause;
use crate::assembler::Assembler;
use crate::constant::Purpose;
use crate::cursor::Cursor;
use crate::instruction::is_instruction;
use crate::source::{Fields, Statement};
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

const MOST_ELEMENTS: i32 = 32_767;

#[derive(Clone)]
pub enum Value {
    Number(i32),
    Text(String),
}

/// The value of a self-defining term.
pub fn self_defining(text: &str) -> Option<i32> {
    let mut cursor: Cursor = Cursor::new(text);
    let is_term: bool = text.bytes().all(|c| c.is_ascii_digit())
        || text.ends_with('\'') && text.get(1..2) == Some("'");
    let value = is_term.then(|| Assembler::new().known_expression(&mut cursor).ok())??;
    (cursor.rest().is_empty() && value.anchor.is_none()).then_some(value.offset)
}

impl Value {
    pub fn number(&self) -> Result<i32, Cause> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Text(text) if text.is_empty() => Ok(0),
            Self::Text(text) => text
                .parse()
                .ok()
                .or_else(|| self_defining(text))
                .map_or_else(|| fault(format!("{text:?} is not a number")), Ok),
        }
    }

    /// A number loses its sign, as the language has it.
    pub fn text(self) -> String {
        match self {
            Self::Number(number) => number.unsigned_abs().to_string(),
            Self::Text(text) => text,
        }
    }
}

/// A SET symbol. One that is not an array has only the element 0.
#[derive(Default)]
pub struct Variable {
    pub is_text: bool,
    pub is_array: bool,
    pub elements: BTreeMap<i32, Value>,
}

#[derive(Default)]
pub struct Scope {
    pub parameters: BTreeMap<String, String>,
    /// `&SYSLIST`, from the name field on.
    pub list: Vec<String>,
    /// `None` for a global one.
    pub variables: BTreeMap<String, Option<Variable>>,
}

/// An ordinary symbol's type, its length, and its value if that is a plain number.
pub type Traits = (char, u32, Option<i32>);

/// The statements that define ordinary symbols, indexed only as far as somebody asks.
pub struct Attributes {
    source: Rc<Body>,
    known: BTreeMap<String, Traits>,
    /// How many of the source's statements, and of the generated ones, are in `known`.
    seen: [usize; 2],
}

fn traits(Fields { operation, rest, .. }: Fields<'_>) -> Option<Traits> {
    let (assembler, mut cursor) = (Assembler::new(), Cursor::new(rest));
    Some(match operation.to_ascii_uppercase().as_str() {
        "DC" | "DS" => {
            let letter: char = rest.chars().find(char::is_ascii_alphabetic)?.to_ascii_uppercase();
            (
                letter,
                { assembler }
                    .constant(&mut cursor, Purpose::Reserve)
                    .map_or(1, |it| it.length_attribute()),
                None,
            )
        }
        "EQU" => (
            'U',
            1,
            assembler
                .known_expression(&mut cursor)
                .ok()
                .filter(|_| !rest.starts_with('*'))
                .map(|it| it.offset),
        ),
        "CSECT" | "DSECT" | "START" => ('J', 1, None),
        "EXTRN" => ('T', 1, None),
        "CCW" => ('W', 8, None),
        word if is_instruction(word) => {
            ('I', s370_isa::Op::from_mnemonic(word).map_or(4, |op| op.length() as u32), None)
        }
        _ => return None,
    })
}

impl Attributes {
    pub fn new(source: Rc<Body>) -> Self {
        Self { source, known: BTreeMap::new(), seen: [0; 2] }
    }

    pub fn of(&mut self, name: &str, generated: &[Statement]) -> Option<Traits> {
        for (statements, seen) in
            [&self.source.statements[..], generated].into_iter().zip(&mut self.seen)
        {
            for fields in statements[core::mem::replace(seen, statements.len())..]
                .iter()
                .map(Statement::fields)
            {
                let name: String = fields.name.to_ascii_uppercase();
                if !name.is_empty() && !self.known.contains_key(&name) {
                    self.known.extend(traits(fields).map(|traits| (name, traits)));
                }
            }
        }
        self.known.get(&name.to_ascii_uppercase()).copied()
    }
}

impl Expander<'_> {
    pub(super) fn variable(&mut self, name: &str) -> Option<&mut Variable> {
        self.frame.scope.variables.get_mut(name)?.as_mut().or(self.globals.get_mut(name))
    }

    /// A SET symbol's name, and its subscript if it has one.
    fn subscripted(&mut self, symbol: &str) -> Result<(String, Option<i32>), Cause> {
        let mut cursor: Cursor = Cursor::new(symbol);
        cursor.eat("&");
        let name: String = cursor
            .symbol()
            .ok_or_else(|| cursor.expected("a variable symbol"))?
            .to_ascii_uppercase();
        if self.frame.scope.parameters.contains_key(&name) {
            return fault(format!("&{name} is a parameter, and cannot be set"));
        }
        let subscript: Option<i32> =
            (!cursor.at_end()).then(|| self.evaluate(cursor.rest())?.number()).transpose()?;
        subscript.map_or(Ok(0), |it| {
            crate::error::within::<i32>("the subscript", it, 1..=MOST_ELEMENTS.into())
        })?;
        Ok((name, subscript))
    }

    pub(super) fn declare(
        &mut self,
        symbol: &str,
        is_text: bool,
        is_global: bool,
    ) -> Result<(), Cause> {
        let (name, size) = self.subscripted(symbol)?;
        let new = || Variable { is_text, is_array: size.is_some(), elements: BTreeMap::new() };
        if is_global {
            self.globals.entry(name.clone()).or_insert_with(new);
        }
        self.frame.scope.variables.entry(name).or_insert((!is_global).then(new));
        Ok(())
    }

    /// Sets the element that is so many `further` than `symbol`, declaring that if need be.
    pub(super) fn assign(&mut self, symbol: &str, further: i32, value: Value) -> Result<(), Cause> {
        let is_text: bool = matches!(value, Value::Text(_));
        self.declare(symbol, is_text, false)?;
        let (name, subscript) = self.subscripted(symbol)?;
        match self
            .variable(&name)
            .filter(|it| it.is_text == is_text && it.is_array == subscript.is_some())
        {
            Some(variable) => {
                drop(variable.elements.insert(subscript.unwrap_or(0) + further, value))
            }
            None => return fault(format!("&{name} was declared otherwise")),
        }
        Ok(())
    }
}
