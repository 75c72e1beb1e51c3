//! The expressions of conditional assembly, and the replacing of variable symbols.

use super::functions;
use super::symbols::{LONGEST, Value, self_defining};
use super::{Expander, fault};
use crate::Cause;
use crate::cursor::{Cursor, in_symbol};
use crate::error::within;
use crate::operands::{members, unquoted};
use alloc::string::String;
use alloc::vec::Vec;
use core::cmp::Ordering::{self, Equal, Greater, Less};
use music_abi::Ebcdic;

/// High Level Assembler's variable symbols that are not here.
const LACKING: [&str; 9] = [
    "&SYSCLOCK",
    "&SYSIN_DSN",
    "&SYSIN_MEMBER",
    "&SYSJOB",
    "&SYSLOC",
    "&SYSSTEP",
    "&SYSSTMT",
    "&SYSTEM_ID",
    "&SYSVER",
];
const DEEPEST: i64 = 32;
const RELATIONS: [(&str, &[Ordering]); 6] = [
    ("EQ", &[Equal]),
    ("NE", &[Less, Greater]),
    ("LT", &[Less]),
    ("GT", &[Greater]),
    ("LE", &[Less, Equal]),
    ("GE", &[Greater, Equal]),
];

struct Evaluation<'a, 's, 'l, 'c> {
    expander: &'a mut Expander<'s, 'l>,
    cursor: Cursor<'c>,
    depth: i64,
    /// In SETA, AND, OR, XOR and NOT work on each bit.
    is_bitwise: bool,
}

impl<'s, 'l> Expander<'s, 'l> {
    fn evaluation<'c>(&mut self, text: &'c str) -> Evaluation<'_, 's, 'l, 'c> {
        Evaluation { expander: self, cursor: Cursor::new(text), depth: 0, is_bitwise: false }
    }

    pub(super) fn evaluate(&mut self, text: &str) -> Result<Value, Cause> {
        self.evaluation(text).whole()
    }

    /// The operand of SETA.
    pub(super) fn arithmetic(&mut self, text: &str) -> Result<i32, Cause> {
        Evaluation { is_bitwise: true, ..self.evaluation(text) }.whole()?.number()
    }

    pub(super) fn substitute(&mut self, text: &str) -> Result<String, Cause> {
        self.evaluation(text).characters(false)
    }

    /// The name after an ampersand, in upper case; empty if there is none.
    pub(super) fn variable_name(&mut self, cursor: &mut Cursor<'_>) -> Result<String, Cause> {
        let mut it: Evaluation = self.evaluation(cursor.rest());
        let name: String = it.name()?;
        *cursor = it.cursor;
        Ok(name)
    }
}

fn truth(is_true: bool) -> Value {
    Value::Number(is_true.into())
}

impl Evaluation<'_, '_, '_, '_> {
    fn whole(mut self) -> Result<Value, Cause> {
        let value: Value = self.logical()?;
        self.cursor.end().map(|()| value)
    }

    /// An operand of AND, OR or XOR.
    fn bits(&self, value: Value) -> Result<i32, Cause> {
        value.number().map(|it| if self.is_bitwise { it } else { (it != 0).into() })
    }

    fn deeper(&mut self) -> Result<(), Cause> {
        within("the depth of nesting", self.depth + 1, 1..=DEEPEST).map(|depth| self.depth = depth)
    }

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
        self.deeper()?;
        let mut value: Value = self.conjunction()?;
        while let Some(word) = self.operator(&["OR", "XOR"]) {
            let other: Value = self.conjunction()?;
            let (left, right): (i32, i32) = (self.bits(value)?, self.bits(other)?);
            value = Value::Number(if word == "OR" { left | right } else { left ^ right });
        }
        self.depth -= 1;
        Ok(value)
    }

    /// Whichever of these words comes next.
    fn operator(&mut self, words: &[&'static str]) -> Option<&'static str> {
        self.eat("");
        let mut after: Cursor = self.cursor;
        let next: &str = after.symbol()?;
        let found: &str = words.iter().find(|word| word.eq_ignore_ascii_case(next))?;
        self.cursor = after;
        Some(found)
    }

    fn conjunction(&mut self) -> Result<Value, Cause> {
        let mut value: Value = self.relation()?;
        while self.operator(&["AND"]).is_some() {
            let other: Value = self.relation()?;
            value = Value::Number(self.bits(value)? & self.bits(other)?);
        }
        Ok(value)
    }

    /// A sum, or two with the name of a function between them.
    fn shifted(&mut self) -> Result<Value, Cause> {
        let mut value: Value = self.sum()?;
        while let Some(word) = self.operator(&["SLA", "SLL", "SRA", "SRL", "INDEX", "FIND"]) {
            value = functions::apply(word, &[value, self.sum()?])?;
        }
        Ok(value)
    }

    fn relation(&mut self) -> Result<Value, Cause> {
        let is_negated: bool = self.operator(&["NOT"]).is_some();
        let mut value: Value = self.shifted()?;
        let word: Option<&str> = self.operator(&RELATIONS.map(|it| it.0));
        if let Some((_, wanted)) = RELATIONS.into_iter().find(|it| Some(it.0) == word) {
            let codes = |text: &str| {
                (
                    text.chars().count(),
                    text.chars().map(|c| Ebcdic::lossy(c).0).collect::<Vec<u8>>(),
                )
            };
            value = truth(wanted.contains(&match (value, self.shifted()?) {
                (Value::Text(left), Value::Text(right)) if left == right => Equal,
                (Value::Text(left), Value::Text(right))
                    if left.is_ascii() && right.is_ascii() && left.len() != right.len() =>
                {
                    left.len().cmp(&right.len())
                }
                (Value::Text(left), Value::Text(right)) => codes(&left).cmp(&codes(&right)),
                (left, right) => left.number()?.cmp(&right.number()?),
            }));
        }
        Ok(match is_negated {
            true if self.is_bitwise && word.is_none() => Value::Number(!value.number()?),
            true => truth(value.number()? == 0),
            false => value,
        })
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
            let mut known = |text: &str| self.expander.number_of(text);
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
        } else if let Some(letter) = ["T'", "L'", "K'", "N'", "I'", "S'", "D'", "O'"]
            .into_iter()
            .find(|it| self.cursor.eat(it))
        {
            return self.attribute(letter);
        } else if ["X'", "B'", "C'"].into_iter().any(|it| self.cursor.eat(it)) {
            self.cursor.quoted()?;
        } else if let Some(name) = self.cursor.symbol() {
            return self.named(name);
        } else {
            self.cursor.digits().ok_or_else(|| self.cursor.expected("a term"))?;
        }
        Value::Text(self.cursor.since(start).trim().into()).number().map(Value::Number)
    }

    /// An ordinary symbol's value, or a function's.
    fn named(&mut self, name: &str) -> Result<Value, Cause> {
        let word: String = name.to_ascii_uppercase();
        let mut arguments: Vec<Value> = Vec::new();
        while self.cursor.eat(if arguments.is_empty() { "(" } else { "," }) {
            arguments.push(self.logical()?);
        }
        if !arguments.is_empty() {
            self.close()?;
        } else if ["UPPER", "LOWER", "DOUBLE", "BYTE", "SIGNED"].contains(&word.as_str())
            && self.cursor.peek() == Some(' ')
        {
            arguments.push(self.logical()?);
        } else {
            let number: Option<Value> = self.expander.number_of(name).map(Value::Number);
            return number.ok_or_else(|| Cause::NotYetDefined(name.into()));
        }
        match (word.as_str(), &arguments[..]) {
            ("#ISFIXED", [Value::Text(operand)]) => Ok(truth(self.expander.is_fixed(operand))),
            ("#ISNAMED", [Value::Text(name)]) => Ok(truth(self.expander.is_named(name))),
            _ => functions::apply(&word, &arguments),
        }
    }

    fn attribute(&mut self, letter: &str) -> Result<Value, Cause> {
        let found: Option<(Value, usize)> = if self.cursor.eat("&") {
            self.reference()?
        } else {
            self.cursor.symbol().map(|name| (Value::Text(name.into()), 1))
        };
        let (value, count) =
            found.ok_or_else(|| self.cursor.expected("a symbol that is defined"))?;
        match letter {
            "N'" => Ok(Value::Number(count as i32)),
            "K'" => Ok(Value::Number(value.text().chars().count() as i32)),
            _ => self.expander.attribute(letter.as_bytes()[0], &value.text()),
        }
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
                    // Open code that has no such symbol means an ampersand, unless another assembler has it.
                    None => {
                        let written: &str = self.cursor.since(start);
                        let is_system: bool =
                            LACKING.iter().any(|it| it.eq_ignore_ascii_case(written));
                        if is_system || !self.expander.callers.is_empty() {
                            return Err(Cause::Undefined(written.into()));
                        }
                        text += written;
                    }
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

    /// The name after an ampersand. In parentheses, it is made from other variable symbols.
    fn name(&mut self) -> Result<String, Cause> {
        let rest: &str = self.cursor.rest();
        let close = rest.starts_with("(").then(|| unquoted(rest).find(|it| it.2 == 0)).flatten();
        let Some((end, ..)) = close.filter(|it| rest[..it.0].contains('&')) else {
            return Ok(self.cursor.symbol().unwrap_or_default().to_ascii_uppercase());
        };
        self.deeper()?;
        self.cursor = Cursor::new(&rest[1..end]);
        let name: String = self.characters(false)?;
        (self.cursor, self.depth) = (Cursor::new(&rest[end + 1..]), self.depth - 1);
        Ok(name.to_ascii_uppercase())
    }

    /// The value of the variable symbol after an ampersand, and its number attribute.
    fn reference(&mut self) -> Result<Option<(Value, usize)>, Cause> {
        let name: String = self.name()?;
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
        } else if name.is_empty()
            || name != "SYSLIST" && !self.expander.frame.scope.parameters.contains_key(&name)
        {
            return Ok(self.expander.system_variable(&name).map(|value| (value, 1)));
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
