//! The expressions of conditional assembly, and the replacing of variable symbols.

use super::symbols::{Value, self_defining};
use super::{Expander, fault};
use crate::Cause;
use crate::cursor::{Cursor, in_symbol};
use crate::error::within;
use crate::source::members;
use alloc::string::String;
use alloc::vec::Vec;
use core::cmp::Ordering::{self, Equal, Greater, Less};
use music_abi::Ebcdic;

const DEEPEST: i64 = 32;
const LONGEST: i64 = 4096;
const RELATIONS: [(&str, &[Ordering]); 6] = [
    ("EQ", &[Equal]),
    ("NE", &[Less, Greater]),
    ("LT", &[Less]),
    ("GT", &[Greater]),
    ("LE", &[Less, Equal]),
    ("GE", &[Greater, Equal]),
];

struct Evaluation<'a, 'b, 'c> {
    expander: &'a mut Expander<'b>,
    cursor: Cursor<'c>,
    depth: i64,
}

impl Expander<'_> {
    pub(super) fn evaluate(&mut self, text: &str) -> Result<Value, Cause> {
        let mut it = Evaluation { expander: self, cursor: Cursor::new(text), depth: 0 };
        let value: Value = it.logical()?;
        it.cursor.end().map(|()| value)
    }

    pub(super) fn substitute(&mut self, text: &str) -> Result<String, Cause> {
        Evaluation { expander: self, cursor: Cursor::new(text), depth: 0 }.characters(false)
    }
}

fn truth(is_true: bool) -> Value {
    Value::Number(is_true.into())
}

impl Evaluation<'_, '_, '_> {
    fn eat(&mut self, text: &str) -> bool {
        while self.cursor.eat(" ") {}
        let mut after: Cursor = self.cursor;
        let is_there: bool = after.eat(text)
            && !(text.starts_with(in_symbol) && after.peek().is_some_and(in_symbol));
        if is_there {
            self.cursor = after;
        }
        is_there
    }

    fn close(&mut self) -> Result<(), Cause> {
        self.eat("");
        self.cursor.close()
    }

    fn logical(&mut self) -> Result<Value, Cause> {
        self.depth = within("the depth of nesting", self.depth + 1, 1..=DEEPEST)?;
        let mut value: Value = self.conjunction()?;
        while let Some(word) = ["OR", "XOR"].into_iter().find(|word| self.eat(word)) {
            let (left, right) = (value.number()? != 0, self.conjunction()?.number()? != 0);
            value = truth(if word == "OR" { left | right } else { left ^ right });
        }
        self.depth -= 1;
        Ok(value)
    }

    fn conjunction(&mut self) -> Result<Value, Cause> {
        let mut value: Value = self.relation()?;
        while self.eat("AND") {
            value = truth((value.number()? != 0) & (self.relation()?.number()? != 0));
        }
        Ok(value)
    }

    fn relation(&mut self) -> Result<Value, Cause> {
        let (is_negated, mut value): (bool, Value) = (self.eat("NOT"), self.sum()?);
        if let Some((_, wanted)) = RELATIONS.into_iter().find(|it| self.eat(it.0)) {
            let codes = |text: &str| {
                (
                    text.chars().count(),
                    text.chars().map(|c| Ebcdic::lossy(c).0).collect::<Vec<u8>>(),
                )
            };
            value = truth(wanted.contains(&match (value, self.sum()?) {
                (Value::Text(left), Value::Text(right)) => codes(&left).cmp(&codes(&right)),
                (left, right) => left.number()?.cmp(&right.number()?),
            }));
        }
        Ok(if is_negated { truth(value.number()? == 0) } else { value })
    }

    fn operations(
        &mut self,
        signs: [&str; 2],
        operand: fn(&mut Self) -> Result<Value, Cause>,
    ) -> Result<Value, Cause> {
        let mut value: Value = operand(self)?;
        while let Some(sign) = signs.into_iter().find(|sign| self.eat(sign)) {
            let (left, right): (i32, i32) = (value.number()?, operand(self)?.number()?);
            let result: Option<i32> = match sign {
                "+" => left.checked_add(right),
                "-" => left.checked_sub(right),
                "*" => left.checked_mul(right),
                _ => Some(left.checked_div(right).unwrap_or(0)),
            };
            value = result.map_or_else(
                || fault("a value does not fit in a fullword"),
                |it| Ok(Value::Number(it)),
            )?;
        }
        Ok(value)
    }

    fn sum(&mut self) -> Result<Value, Cause> {
        self.operations(["+", "-"], |it| it.operations(["*", "/"], Self::signed))
    }

    fn signed(&mut self) -> Result<Value, Cause> {
        let is_negative: bool = !self.eat("+") && self.eat("-");
        let mut value: Value = self.term()?;
        while matches!(value, Value::Text(_))
            && (self.cursor.eat(".") || self.cursor.peek() == Some('\''))
        {
            value = Value::Text(value.text() + &self.term()?.text());
        }
        if let Value::Text(text) = &value {
            within::<u32>("the length of a string", text.len() as i64, 0..=LONGEST)?;
        }
        Ok(if is_negative { Value::Number(value.number()?.wrapping_neg()) } else { value })
    }

    fn term(&mut self) -> Result<Value, Cause> {
        let start: Cursor = self.cursor;
        if self.eat("(") {
            let value: Value = self.logical()?;
            self.close()?;
            if !self.cursor.eat("'") {
                return Ok(value);
            }
            let text: String = self.string()?;
            return Ok(Value::Text(text.repeat(within(
                "the duplication factor",
                value.number()?,
                0..=LONGEST / text.len().max(1) as i64,
            )?)));
        } else if self.eat("'") {
            return self.string().map(Value::Text);
        } else if self.eat("&") {
            let found = self
                .reference()?
                .ok_or_else(|| Cause::Undefined(self.cursor.since(start).trim().into()))?;
            // A symbol for a number stands for that.
            let mut known =
                |text: &str| self.expander.attributes.of(text, &self.expander.done.statements)?.2;
            return Ok(match found.0 {
                Value::Text(text) if crate::cursor::is_symbol(&text) => {
                    known(&text).map_or(Value::Text(text), Value::Number)
                }
                Value::Text(text) => text
                    .parse()
                    .ok()
                    .or_else(|| self_defining(&text))
                    .map_or(Value::Text(text), Value::Number),
                number => number,
            });
        } else if let Some(letter) =
            ["T'", "L'", "K'", "N'"].into_iter().find(|it| self.cursor.eat(it))
        {
            return self.attribute(letter);
        } else if ["X'", "B'", "C'"].into_iter().any(|it| self.cursor.eat(it)) {
            self.cursor.quoted()?;
        } else if let Some(name) = self.cursor.symbol() {
            let traits = self.expander.attributes.of(name, &self.expander.done.statements);
            return traits
                .and_then(|it| it.2)
                .map(Value::Number)
                .ok_or_else(|| Cause::NotYetDefined(name.into()));
        } else {
            self.cursor.digits().ok_or_else(|| self.cursor.expected("a term"))?;
        }
        Value::Text(self.cursor.since(start).trim().into()).number().map(Value::Number)
    }

    fn attribute(&mut self, letter: &str) -> Result<Value, Cause> {
        let found = if self.cursor.eat("&") {
            self.reference()?
        } else {
            self.cursor.symbol().map(|name| (Value::Text(name.into()), 1))
        };
        let (value, count) =
            found.ok_or_else(|| self.cursor.expected("a symbol that is defined"))?;
        let text: String = value.text();
        let mut traits = || {
            Cursor::new(&text)
                .symbol()
                .and_then(|name| self.expander.attributes.of(name, &self.expander.done.statements))
        };
        Ok(match letter {
            "N'" => Value::Number(count as i32),
            "K'" => Value::Number(text.chars().count() as i32),
            "L'" => Value::Number(traits().ok_or_else(|| Cause::Undefined(text.clone()))?.1 as i32),
            _ if text.is_empty() => Value::Text("O".into()),
            _ if self_defining(&text).is_some() => Value::Text("N".into()),
            _ => Value::Text(traits().map_or('U', |it| it.0).into()),
        })
    }

    /// What follows an opening quote, and any substring notation after it.
    fn string(&mut self) -> Result<String, Cause> {
        let text: String = self.characters(true)?;
        let mut after: Cursor = self.cursor;
        if !after.eat("(") {
            return Ok(text);
        }
        self.cursor = after;
        let first: usize =
            within("the start of a substring", self.logical()?.number()?, 1..=LONGEST)?;
        self.cursor.comma()?;
        let length: i32 = if self.eat("*") { i32::MAX } else { self.logical()?.number()? };
        self.close().map(|()| text.chars().skip(first - 1).take(length.max(0) as usize).collect())
    }

    /// Text with its variable symbols replaced, to its end or to a closing quote.
    fn characters(&mut self, is_quoted: bool) -> Result<String, Cause> {
        let mut text: String = String::new();
        loop {
            let rest: &str = self.cursor.rest();
            let plain: &str =
                &rest[..rest.find(|c| c == '&' || c == '\'' && is_quoted).unwrap_or(rest.len())];
            text += plain;
            self.cursor.skip(plain.len());
            within::<u32>("the length of a string", text.len() as i64, 0..=LONGEST)?;
            let start: Cursor = self.cursor;
            if self.cursor.eat("&&") {
                text += "&&";
            } else if self.cursor.eat("&") {
                match self.reference()? {
                    Some((value, _)) => {
                        text += &value.text();
                        self.cursor.eat(".");
                    }
                    // Open code that has no such symbol means an ampersand.
                    None if self.expander.callers.is_empty() => text += self.cursor.since(start),
                    None => return Err(Cause::Undefined(self.cursor.since(start).into())),
                }
            } else if self.cursor.eat("''") {
                text.push('\'');
            } else if self.cursor.eat("'") || !is_quoted {
                return Ok(text);
            } else {
                return Err(self.cursor.expected("a closing quote"));
            }
        }
    }

    fn subscripts(&mut self) -> Result<Vec<usize>, Cause> {
        let mut all: Vec<usize> = Vec::new();
        while self.cursor.eat(if all.is_empty() { "(" } else { "," }) {
            all.push(within("the subscript", self.logical()?.number()?, 0..=i32::MAX.into())?);
        }
        if all.is_empty() { Ok(all) } else { self.close().map(|()| all) }
    }

    /// The value of the variable symbol after an ampersand, and its number attribute.
    fn reference(&mut self) -> Result<Option<(Value, usize)>, Cause> {
        let name: String = self.cursor.symbol().unwrap_or_default().to_ascii_uppercase();
        if let Some(is_array) = self.expander.variable(&name).map(|it| it.is_array) {
            let at: usize =
                if is_array { self.subscripts()?.first().copied().unwrap_or(0) } else { 0 };
            return Ok(self.expander.variable(&name).map(|it| {
                let empty =
                    || if it.is_text { Value::Text(String::new()) } else { Value::Number(0) };
                (
                    it.elements.get(&(at as i32)).cloned().unwrap_or_else(empty),
                    it.elements.keys().next_back().map_or(0, |&last| last as usize),
                )
            }));
        } else if name == "SYSPARM" {
            return Ok(Some((Value::Text(String::new()), 0)));
        } else if name.is_empty()
            || name != "SYSLIST" && !self.expander.frame.scope.parameters.contains_key(&name)
        {
            return Ok(None);
        }
        let (subscripts, scope) = (self.subscripts()?, &self.expander.frame.scope);
        let (whole, subscripts): (Option<&String>, &[usize]) = match &subscripts[..] {
            [] if name == "SYSLIST" => {
                return Ok(Some((Value::Text(String::new()), scope.list.len().saturating_sub(1))));
            }
            [first, rest @ ..] if name == "SYSLIST" => (scope.list.get(*first), rest),
            all => (scope.parameters.get(&name), all),
        };
        let member =
            |text, at: &usize| members(text).get(at.wrapping_sub(1)).copied().unwrap_or_default();
        let text: &str = subscripts.iter().fold(whole.map_or("", String::as_str), member);
        Ok(Some((Value::Text(text.into()), members(text).len())))
    }
}
