//! Literals, and the pools in which LTORG and the end of the source place them.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::mem;
use core::ops::Range;

use super::constant::{Constant, Purpose};
use super::{Assembler, Pass};
use crate::cursor::Cursor;
use crate::value::Value;
use crate::{Cause, Field};

/// A literal's pool, its text and, if it may mention `*` and so cannot be shared, its line.
type Key = (u32, Box<str>, Option<u32>);

struct Literal {
    /// The line of its first use, and the value of `*` there.
    line: u32,
    star: Value,
    /// The power of 2 that divides its size, up to that of a doubleword.
    boundary: u32,
    address: Option<Value>,
}

#[derive(Default)]
pub struct Pools {
    literals: BTreeMap<Key, Box<Literal>>,
    current: u32,
}

impl Pools {
    pub fn rewind(&mut self) {
        self.current = 0;
    }
}

impl Assembler {
    /// The address of the literal after an equals sign. In the first pass it has none.
    pub fn literal(&mut self, cursor: &mut Cursor) -> Result<Option<Value>, Cause> {
        let start: Cursor = *cursor;
        let size: i64 = self.constant(cursor, Purpose::Literal)?.size();
        let text: &str = cursor.since(start);
        let line: Option<u32> = (text.ends_with(')') && text.contains('*')).then_some(self.line);
        let boundary: u32 = size.trailing_zeros().min(3);
        let literal =
            || Literal { line: self.line, star: self.star, boundary, address: None }.into();
        let key: Key = (self.pools.current, text.into(), line);
        Ok(self.pools.literals.entry(key).or_insert_with(literal).address)
    }

    /// Places the literals used since the last pool, those with the widest boundary first.
    pub fn literal_pool(&mut self, name: &str) -> Result<(), Cause> {
        let first = |pool: u32| (pool, Box::default(), None);
        let pool: Range<Key> = first(self.pools.current)..first(self.pools.current + 1);
        self.pools.current += 1;
        if self.pools.literals.range(pool.clone()).next().is_some() {
            self.align(8)?;
        }
        self.label(name, 1)?;
        let mut all: BTreeMap<Key, Box<Literal>> = mem::take(&mut self.pools.literals);
        let mut waiting: Vec<(&Key, &mut Box<Literal>)> = all.range_mut(pool).collect();
        waiting.sort_by_key(|(_, literal)| (Reverse(literal.boundary), literal.line));
        for ((_, text, _), literal) in waiting {
            self.star = literal.star;
            let outcome: Result<(), Cause> = self.place_literal(text, literal);
            self.report(literal.line, Field::Operands, outcome);
        }
        self.pools.literals = all;
        Ok(())
    }

    fn place_literal(&mut self, text: &str, literal: &mut Literal) -> Result<(), Cause> {
        let constant: Constant = self.constant(&mut Cursor::new(text), Purpose::Literal)?;
        if self.pass == Pass::Place {
            literal.address = Some(self.here(constant.length_attribute()));
        }
        self.emit_constant(&constant, Purpose::Literal)
    }
}
