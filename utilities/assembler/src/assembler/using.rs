//! USING and DROP, and the choice of a base register.

use alloc::string::String;
use alloc::vec::Vec;

use s370_isa::Address;

use super::Assembler;
use crate::Cause;
use crate::cursor::{Cursor, in_symbol};
use crate::error::within;
use crate::operands::unquoted;
use crate::value::Value;

/// The bytes that one base register reaches.
const REACH: i32 = 4096;
const MOST_USINGS: i64 = 1000;
const DEEPEST_PUSH: i64 = 32;

#[derive(Clone)]
struct Using {
    /// What must qualify a symbol, as in `LABEL.SYMBOL`; usually nothing.
    label: String,
    base: Value,
    /// The offset at which its range ends.
    end: i32,
    /// Where the base is: at a register's address or, in a dependent USING, past it.
    address: Address,
    is_dependent: bool,
}

#[derive(Default)]
pub struct Usings {
    active: Vec<Using>,
    pushed: Vec<Vec<Using>>,
}

/// The label before the first period in an expression, if there is one.
fn qualifier(text: &str) -> &str {
    let is_qualified: bool = !text.starts_with('=') && text.as_bytes().contains(&b'.');
    let period = is_qualified.then(|| unquoted(text).find(|it| it.1 == b'.')).flatten();
    period.and_then(|(at, ..)| text[..at].rsplit(|c| !in_symbol(c)).next()).unwrap_or_default()
}

impl Usings {
    /// The base that gives `value`, which was written as `text`, the least displacement; of
    /// equals, the highest register.
    pub fn resolve(&self, value: Value, text: &str) -> Result<Address, Cause> {
        let label: &str = qualifier(text);
        let reach = |using: &Using| -> Option<Address> {
            let applies: bool = using.base.anchor == value.anchor
                && (using.base.offset..using.end).contains(&value.offset)
                && using.label.eq_ignore_ascii_case(label);
            let Address { base, displacement } = using.address;
            applies.then(|| {
                Address::new(displacement + (value.offset - using.base.offset) as u16, base)
            })
        };
        let is_low: bool = value.anchor.is_none() && (0..REACH).contains(&value.offset);
        let low: Option<Address> = is_low.then(|| Address::new(value.offset as u16, 0));
        let choices = self.active.iter().filter_map(reach).chain(low);
        choices
            .min_by_key(|address| (address.displacement, !address.base))
            .ok_or_else(|| Cause::NotAddressable(text.into()))
    }

    /// Ends the USINGs of a register, and those that depend on them.
    fn drop_register(&mut self, register: u8) {
        self.active.retain(|it| !it.label.is_empty() || it.address.base != register);
    }

    fn drop_label(&mut self, label: &str) -> bool {
        let before: usize = self.active.len();
        self.active.retain(|it| label.is_empty() || !it.label.eq_ignore_ascii_case(label));
        self.active.len() < before
    }

    fn add(&mut self, label: &str, base: Value, end: i32, address: Address, is_dependent: bool) {
        let end: i32 = end.min(base.offset.saturating_add(REACH - i32::from(address.displacement)));
        self.active.push(Using { label: label.into(), base, end, address, is_dependent });
    }

    pub fn push(&mut self) -> Result<(), Cause> {
        within::<u32>("the depth of PUSH", self.pushed.len() as i64 + 1, 1..=DEEPEST_PUSH)?;
        self.pushed.push(self.active.clone());
        Ok(())
    }

    pub fn pop(&mut self) -> Option<()> {
        self.pushed.pop().map(|earlier| self.active = earlier)
    }
}

impl Assembler {
    /// The base of a USING and, if it is written `(base,end)`, the end of its range.
    fn range(&self, cursor: &mut Cursor) -> Result<(Value, i32), Cause> {
        let mut inner: Cursor = *cursor;
        if inner.eat("(")
            && let Ok(base) = self.known_expression(&mut inner)
            && inner.eat(",")
        {
            *cursor = inner;
            let end: i32 = self.known_expression(cursor)?.offset;
            return cursor.close().map(|()| (base, end));
        }
        Ok((self.known_expression(cursor)?, i32::MAX))
    }

    /// USING, in the second pass.
    pub fn using(&mut self, label: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        within::<u32>("the number of USINGs", self.usings.active.len() as i64, 0..=MOST_USINGS)?;
        let (mut base, end) = self.range(cursor)?;
        cursor.comma()?;
        self.usings.drop_label(label);
        loop {
            let start: Cursor = *cursor;
            let place: Value = self.known_expression(cursor)?;
            if place.anchor.is_some() {
                let address: Address = self.usings.resolve(place, cursor.since(start))?;
                let is_replaced =
                    |it: &Using| it.is_dependent && it.base == base && it.label == label;
                self.usings.active.retain(|it| !is_replaced(it));
                self.usings.add(label, base, end, address, true);
                return Ok(());
            }
            let register: u8 = place.absolute("the register", 0..=15)?;
            if label.is_empty() {
                self.usings.drop_register(register);
            }
            self.usings.add(label, base, end, Address::new(0, register), false);
            base.offset = base.offset.saturating_add(REACH);
            if !cursor.eat(",") {
                return Ok(());
            }
        }
    }

    /// DROP, in the second pass.
    pub fn drop_usings(&mut self, cursor: &mut Cursor) -> Result<(), Cause> {
        if cursor.is_omitted() {
            self.usings.active.clear();
            return Ok(());
        }
        loop {
            let mut after: Cursor = *cursor;
            if after.symbol().is_some_and(|label| self.usings.drop_label(label)) {
                *cursor = after;
            } else {
                let register: u8 = self.absolute(cursor, "the register", 0..=15)?;
                self.usings.drop_register(register);
            }
            if !cursor.eat(",") {
                return cursor.end();
            }
        }
    }
}
