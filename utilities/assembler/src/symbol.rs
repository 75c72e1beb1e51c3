//! The symbol table.

use crate::chunks::Chunks;
use crate::name::Name;
use crate::value::Value;
use hashbrown::HashTable;

/// The integer and scale attributes, which only numbers have.
pub type Digits = Option<[i16; 2]>;

pub struct Symbol {
    /// Unknown if the defining statement is faulty, or waits for a later one.
    pub value: Option<Value>,
    /// The number of the defining statement; 0 for a register's name that the source leaves to us.
    pub line: u32,
    pub digits: Digits,
    /// The type attribute.
    pub letter: u8,
}

impl Symbol {
    pub fn new(value: Option<Value>, line: u32) -> Self {
        Self { value, line, digits: None, letter: b'U' }
    }
}

/// Symbols in the order of their definitions. The hash table has only their numbers, since it must
/// be copied whole as it grows.
#[derive(Default)]
pub struct Symbols {
    all: Chunks<(Name, Symbol)>,
    numbers: HashTable<usize>,
}

impl Symbols {
    fn number(&self, name: &Name) -> Option<usize> {
        self.numbers.find(name.hash(), |&at| self.all[at].0 == *name).copied()
    }

    pub fn get(&self, name: &Name) -> Option<&Symbol> {
        self.number(name).map(|at| &self.all[at].1)
    }

    pub fn get_mut(&mut self, name: &Name) -> Option<&mut Symbol> {
        self.number(name).map(|at| &mut self.all[at].1)
    }

    /// The symbol of this name, which is `new` if there was none.
    pub fn get_or_add(&mut self, name: Name, new: Symbol) -> &mut Symbol {
        let at: usize = self.number(&name).unwrap_or(self.all.len());
        if at == self.all.len() {
            self.numbers.insert_unique(name.hash(), at, |&at| self.all[at].0.hash());
            self.all.push((name, new));
        }
        &mut self.all[at].1
    }

    /// Makes room in the hash table for so many more, and says whether it could.
    pub fn make_room(&mut self, more: usize) -> bool {
        self.numbers.try_reserve(more, |&at| self.all[at].0.hash()).is_ok()
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Name, Symbol)> {
        self.all.iter()
    }

    pub fn drain(self) -> impl Iterator<Item = (Name, Symbol)> {
        self.all.drain()
    }
}
