//! The templates of PARSE, ARG and PULL.

use crate::Text;
use crate::compiler::Compiler;
use crate::error::{Outcome, fault};
use crate::functions::find;
use crate::lexer::Kind;
use crate::machine::Machine;
use crate::number::whole;
use crate::variables::{Variable, is_constant};
use alloc::vec::Vec;

enum Operand {
    Constant(Text),
    Variable(Variable),
}

enum Pattern {
    String(Operand),
    /// With `=`, `+` or `-`.
    Position(&'static str, Operand),
    End,
}

/// Each pattern, with the variables before it. `None` is a period.
pub struct Template(Vec<(Vec<Option<Variable>>, Pattern)>);

impl Compiler<'_> {
    fn operand(&mut self) -> Outcome<Operand> {
        if self.accept_mark("(") {
            let variable = self.variable()?;
            return self.close().map(|()| Operand::Variable(variable));
        }
        match self.peek().clone() {
            Kind::Symbol(digits) if !digits.iter().all(u8::is_ascii_digit) => {
                fault(38, "a position in a template is a whole number")
            }
            Kind::Symbol(text) | Kind::String(text) => Ok({
                self.at += 1;
                Operand::Constant(text)
            }),
            _ => fault(38, "a template has variables, periods, strings and positions"),
        }
    }

    /// Those up to the end of the clause.
    pub fn templates(&mut self) -> Outcome<Vec<Template>> {
        let (mut templates, mut parts, mut targets) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let pattern = match self.peek().clone() {
                Kind::Symbol(symbol) if symbol == b"." || !is_constant(&symbol) => {
                    targets.push(if symbol == b"." {
                        {
                            self.at += 1;
                            None
                        }
                    } else {
                        Some(self.variable()?)
                    });
                    continue;
                }
                Kind::Symbol(_) => Pattern::Position("=", self.operand()?),
                Kind::Mark(sign @ ("=" | "+" | "-")) => Pattern::Position(sign, {
                    self.at += 1;
                    self.operand()?
                }),
                Kind::Mark(",") | Kind::End => Pattern::End,
                _ => Pattern::String(self.operand()?),
            };
            let is_last = matches!(pattern, Pattern::End);
            parts.push((core::mem::take(&mut targets), pattern));
            if is_last {
                templates.push(Template(core::mem::take(&mut parts)));
                if !self.accept_mark(",") {
                    return Ok(templates);
                }
            }
        }
    }
}

impl Template {
    pub fn apply(&self, machine: &mut Machine<'_>, text: &[u8]) -> Outcome {
        // Where the last match started, and where it ended.
        let (mut start, mut after) = (0, 0);
        for (targets, pattern) in &self.0 {
            let value = |operand: &Operand| match operand {
                Operand::Constant(text) => text.clone(),
                Operand::Variable(variable) => machine.get(variable).unwrap_or_else(|name| name),
            };
            let mut piece = match pattern {
                Pattern::End => &text[after..],
                Pattern::String(operand) => {
                    let (wanted, from) = (value(operand), after);
                    let found = find(&text[from..], &wanted)
                        .map(|at| (from + at, from + at + wanted.len()));
                    (start, after) = found.unwrap_or((text.len(), text.len()));
                    &text[from..start]
                }
                Pattern::Position(sign, operand) => {
                    let number = whole(&value(operand))? as isize;
                    let (from, base, offset) = match *sign {
                        "=" => (after, 0, number - 1),
                        _ => (start, start, if *sign == "+" { number } else { -number }),
                    };
                    start = base.saturating_add_signed(offset).min(text.len());
                    after = start;
                    if start > from { &text[from..start] } else { &text[from..] }
                }
            };
            for (left, target) in (0..targets.len()).rev().zip(targets) {
                let mut word = piece;
                if left != 0 {
                    let rest = &piece[piece.iter().take_while(|&&c| c == b' ').count()..];
                    word = &rest[..find(rest, b" ").unwrap_or(rest.len())];
                    piece = rest.get(word.len() + 1..).unwrap_or_default();
                }
                target.iter().for_each(|variable| machine.set(variable, Some(word.into())));
            }
        }
        Ok(())
    }
}
