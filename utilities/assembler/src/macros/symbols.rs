//! Variable symbols: parameters, SET symbols, and those of the system.

use super::{Expander, fault};
use crate::Cause;
use crate::assembler::Assembler;
use crate::cursor::Cursor;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

pub const LONGEST: i64 = 4096;
const MOST_ELEMENTS: i32 = 32_767;

#[derive(Clone)]
pub enum Value {
    Number(i32),
    Text(String),
}

/// The value of a self-defining term.
pub fn self_defining(text: &str) -> Option<i32> {
    let mut cursor: Cursor = Cursor::new(text);
    if text.bytes().all(|c| c.is_ascii_digit()) {
        return text.parse().ok();
    }
    let is_term: bool = text.ends_with('\'') && text.get(1..2) == Some("'");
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

impl Expander<'_, '_> {
    /// The value of a variable symbol of the system, apart from `&SYSLIST` and those that a call fixes.
    pub(super) fn system_variable(&self, name: &str) -> Option<Value> {
        let [year, month, day, hour, minute] = self.settings.now;
        Some(Value::Text(match name.strip_prefix("SYS")? {
            "DATE" => format!("{month:02}/{day:02}/{:02}", year % 100),
            "DATC" => format!("{year:04}{month:02}{day:02}"),
            "TIME" => format!("{hour:02}.{minute:02}"),
            "PARM" => self.settings.parameter.clone(),
            "ASM" => "MUSIC ASSEMBLER".into(),
            "ECT" => self.section.clone(),
            "NEST" => return Some(Value::Number(self.callers.len() as i32)),
            // Our own, for macros that must work where there is no base register.
            "USING" => return Some(Value::Number(self.has_using.into())),
            _ => return None,
        }))
    }

    pub(super) fn variable(&mut self, name: &str) -> Option<&mut Variable> {
        self.frame.scope.variables.get_mut(name)?.as_mut().or(self.globals.get_mut(name))
    }

    /// A SET symbol's name, and its subscript if it has one.
    fn subscripted(&mut self, symbol: &str) -> Result<(String, Option<i32>), Cause> {
        let mut cursor: Cursor = Cursor::new(symbol);
        cursor.eat("&");
        let name: String = self.variable_name(&mut cursor)?;
        if name.is_empty() {
            return Err(cursor.expected("a variable symbol"));
        }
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

    /// Sets the element that is so many `further` than `symbol`.
    pub(super) fn assign(&mut self, symbol: &str, further: i32, value: Value) -> Result<(), Cause> {
        let is_text: bool = matches!(value, Value::Text(_));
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
