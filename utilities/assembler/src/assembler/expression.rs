//! Expressions: terms joined by `+ - * /`, with parentheses.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::{Assembler, Pass};
use crate::cursor::Cursor;
use crate::error::within;
use crate::name::Name;
use crate::value::Value;
use crate::{Anchor, Cause, number};

/// The deepest that parentheses and signs may nest.
const MAX_DEPTH: i64 = 32;

/// A partial result, in which anchors may yet cancel.
struct Sum {
    /// Each anchor, and how many times it has been added.
    anchors: Vec<(Anchor, i32)>,
    offset: i32,
    length: u32,
}

impl From<Value> for Sum {
    fn from(value: Value) -> Self {
        let anchors = value.anchor.map(|anchor| (anchor, 1)).into_iter().collect();
        Self { anchors, offset: value.offset, length: value.length }
    }
}

impl Sum {
    fn add(mut self, sign: i32, other: Self) -> Result<Self, Cause> {
        for (anchor, count) in other.anchors {
            match self.anchors.iter_mut().find(|known| known.0 == anchor) {
                Some(known) => known.1 += sign * count,
                None => self.anchors.push((anchor, sign * count)),
            }
        }
        self.anchors.retain(|&(_, count)| count != 0);
        self.offset = fullword(i64::from(self.offset) + i64::from(sign) * i64::from(other.offset))?;
        Ok(self)
    }
}

fn fullword(value: i64) -> Result<i32, Cause> {
    within("the value", value, i32::MIN.into()..=i32::MAX.into())
}

/// A symbol that has no value yet makes every result meaningless, but the syntax can be checked.
struct Evaluation<'a, 'b> {
    assembler: &'a Assembler,
    cursor: &'a mut Cursor<'b>,
    undefined: Option<&'b str>,
    depth: i64,
}

impl Assembler {
    /// An expression that may look ahead. In the first pass it then has no value.
    pub fn expression(&self, cursor: &mut Cursor) -> Result<Option<Value>, Cause> {
        match self.known_expression(cursor) {
            Err(Cause::NotYetDefined(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    /// An expression whose value is needed in the first pass.
    pub fn known_expression(&self, cursor: &mut Cursor) -> Result<Value, Cause> {
        if let Some(value) = self.lone_term(cursor) {
            return Ok(value);
        }
        let mut evaluation: Evaluation =
            Evaluation { assembler: self, cursor, undefined: None, depth: 0 };
        let sum: Sum = evaluation.sum()?;
        let anchor: Option<Anchor> = match (evaluation.undefined, sum.anchors.as_slice()) {
            (Some(name), _) if self.pass == Pass::Place => {
                return Err(Cause::NotYetDefined(name.into()));
            }
            (Some(name), _) => return Err(Cause::Undefined(name.into())),
            (None, []) => None,
            (None, [(anchor, 1)]) => Some(*anchor),
            (None, _) => return Err(Cause::ComplexRelocation),
        };
        Ok(Value { anchor, offset: sum.offset, length: sum.length })
    }

    /// Most expressions are one number or one symbol, and need none of the rest.
    fn lone_term(&self, cursor: &mut Cursor) -> Option<Value> {
        let mut after: Cursor = *cursor;
        let digits: Option<&str> = after.digits();
        let word: &str = digits.or_else(|| after.symbol())?;
        if !matches!(after.peek(), None | Some(',' | '(' | ')')) {
            return None;
        }
        let value: Value =
            if digits.is_some() { Value::number(word.parse().ok()?) } else { self.symbol(word)? };
        *cursor = after;
        Some(value)
    }

    /// An absolute expression that may look ahead; until it has a value, the least in `range`.
    pub fn absolute<T: TryFrom<i64>>(
        &self,
        cursor: &mut Cursor,
        what: &'static str,
        range: RangeInclusive<i64>,
    ) -> Result<T, Cause> {
        self.expression(cursor)?
            .unwrap_or(Value::number(*range.start() as i32))
            .absolute(what, range)
    }
}

impl Evaluation<'_, '_> {
    fn sum(&mut self) -> Result<Sum, Cause> {
        let mut sum: Sum = self.product()?;
        while let Some(sign) = self.sign() {
            let other: Sum = self.product()?;
            if self.undefined.is_none() {
                sum = sum.add(sign, other)?;
            }
        }
        Ok(sum)
    }

    fn sign(&mut self) -> Option<i32> {
        [("+", 1), ("-", -1)]
            .into_iter()
            .find(|(text, _)| self.cursor.eat(text))
            .map(|(_, sign)| sign)
    }

    fn product(&mut self) -> Result<Sum, Cause> {
        let mut product: Sum = self.factor()?;
        while let Some(operator) = ["*", "/"].into_iter().find(|text| self.cursor.eat(text)) {
            let other: Sum = self.factor()?;
            if self.undefined.is_some() {
                continue;
            }
            if !product.anchors.is_empty() || !other.anchors.is_empty() {
                return Err(Cause::NotAbsolute("a term that is multiplied or divided"));
            }
            let (left, right): (i64, i64) = (product.offset.into(), other.offset.into());
            // The language defines division by zero as zero.
            product.offset = fullword(if operator == "*" {
                left * right
            } else {
                left.checked_div(right).unwrap_or(0)
            })?;
        }
        Ok(product)
    }

    fn factor(&mut self) -> Result<Sum, Cause> {
        self.depth = within("the depth of nesting", self.depth + 1, 1..=MAX_DEPTH)?;
        let factor: Sum = if let Some(sign) = self.sign() {
            let term: Sum = self.factor()?;
            Sum { anchors: Vec::new(), offset: 0, length: term.length }.add(sign, term)?
        } else if self.cursor.eat("(") {
            let inner: Sum = self.sum()?;
            self.cursor.close()?;
            inner
        } else {
            self.term()?.into()
        };
        self.depth -= 1;
        Ok(factor)
    }

    fn term(&mut self) -> Result<Value, Cause> {
        if self.cursor.eat("L'") {
            return Ok(Value::number(self.location()?.length as i32));
        }
        if let Some(letter) = ["I'", "S'"].into_iter().find(|it| self.cursor.eat(it)) {
            let (start, _) = (*self.cursor, self.location()?);
            let symbol = self.assembler.symbols.get(&Name::of(self.cursor.since(start)));
            return match symbol.map(|symbol| symbol.digits) {
                Some(Some([integer, scale])) => {
                    Ok(Value::number(if letter == "I'" { integer } else { scale }.into()))
                }
                None if self.undefined.is_some() => Ok(Value::number(0)),
                _ => Err(start.expected("the name of a fixed, floating or decimal constant")),
            };
        }
        if let Some(digits) = self.cursor.digits() {
            return digits.parse().map(Value::number).map_err(|_| Cause::BadValue(digits.into()));
        }
        let Some(kind) = ["X'", "B'", "C'"].into_iter().find(|kind| self.cursor.eat(kind)) else {
            return self.location();
        };
        let text = self.cursor.quoted()?;
        let bytes: Option<Vec<u8>> = match kind {
            "X'" => number::digits(&text, 4),
            "B'" => number::digits(&text, 1),
            _ => Some(number::characters(&text)?),
        };
        let bytes: Vec<u8> =
            bytes.filter(|bytes| (1..=4).contains(&bytes.len())).ok_or(Cause::BadValue(text))?;
        Ok(Value::number(bytes.iter().fold(0, |high, &low| high << 8 | i32::from(low))))
    }

    fn location(&mut self) -> Result<Value, Cause> {
        if self.cursor.eat("*") {
            return Ok(self.assembler.star);
        }
        let mut name: &str =
            self.cursor.symbol().ok_or_else(|| self.cursor.expected("a symbol or a number"))?;
        if self.cursor.eat(".") {
            // That was the label of a USING, which only chooses the base register.
            name = self.cursor.symbol().ok_or_else(|| self.cursor.expected("a symbol"))?;
        }
        Ok(self.assembler.symbol(name).unwrap_or_else(|| {
            self.undefined.get_or_insert(name);
            Value::number(0)
        }))
    }
}
