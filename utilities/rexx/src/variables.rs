//! Variables and stems.

use crate::Text;
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;

/// A simple symbol, or a stem with its period.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(usize);

/// The names that have been met.
#[derive(Default)]
pub struct Names {
    spellings: Vec<Text>,
    known: BTreeMap<Text, Name>,
}

/// A symbol that can have a value.
#[derive(Clone, PartialEq)]
pub struct Variable {
    pub name: Name,
    /// For a compound symbol, what lies between the further periods. A constant is a name that
    /// never gets a value.
    pub tail: Vec<Name>,
}

pub fn is_constant(symbol: &[u8]) -> bool {
    symbol.first().is_none_or(|c| c.is_ascii_digit() || *c == b'.')
}

impl Names {
    fn name(&mut self, spelling: &[u8]) -> Name {
        self.known.get(spelling).copied().unwrap_or_else(|| {
            self.spellings.push(spelling.into());
            *self.known.entry(spelling.into()).or_insert(Name(self.spellings.len() - 1))
        })
    }

    pub fn variable(&mut self, symbol: &[u8]) -> Variable {
        let (stem, tail) = symbol
            .split_at(symbol.iter().position(|&c| c == b'.').map_or(symbol.len(), |at| at + 1));
        let parts = tail.split(|&c| c == b'.').filter(|_| !tail.is_empty());
        Variable { tail: parts.map(|part| self.name(part)).collect(), name: self.name(stem) }
    }
}

#[derive(Default)]
struct Cell {
    value: Option<Text>,
    /// `None` for one that has been dropped, though the stem has a value.
    elements: BTreeMap<Text, Option<Text>>,
}

/// The variables of the main program, or of one call of a PROCEDURE.
#[derive(Default)]
pub struct Scope(BTreeMap<Name, Rc<RefCell<Cell>>>);

impl Scope {
    fn tail(&self, names: &Names, variable: &Variable) -> Text {
        let mut tail = Text::new();
        for part in &variable.tail {
            let cell = self.0.get(part).map(|cell| cell.borrow());
            tail.extend(
                cell.as_ref()
                    .and_then(|cell| cell.value.as_ref())
                    .unwrap_or(&names.spellings[part.0]),
            );
            tail.push(b'.');
        }
        tail.pop();
        tail
    }

    /// Its value or, as the error, the name that stands in for one.
    pub fn get(&self, names: &Names, variable: &Variable) -> Result<Text, Text> {
        let tail = self.tail(names, variable);
        let value = self.0.get(&variable.name).and_then(|cell| {
            let cell = cell.borrow();
            cell.elements
                .get(&tail)
                .filter(|_| !variable.tail.is_empty())
                .unwrap_or(&cell.value)
                .clone()
        });
        value.ok_or_else(|| [&names.spellings[variable.name.0][..], &tail].concat())
    }

    /// Sets it, or with `None` drops it.
    pub fn set(&mut self, names: &Names, variable: &Variable, value: Option<Text>) {
        let tail = self.tail(names, variable);
        let mut cell = self.0.entry(variable.name).or_default().borrow_mut();
        if variable.tail.is_empty() {
            *cell = Cell { value, elements: BTreeMap::new() };
        } else if value.is_none() && cell.value.is_none() {
            cell.elements.remove(&tail);
        } else {
            cell.elements.insert(tail, value);
        }
    }

    /// A new scope that shares these with this one.
    pub fn exposing(&mut self, shared: &[Variable]) -> Self {
        Self(
            shared.iter().map(|it| (it.name, self.0.entry(it.name).or_default().clone())).collect(),
        )
    }
}
