//! Compiling expressions.

use crate::code::Step;
use crate::compiler::Compiler;
use crate::error::{Outcome, fault};
use crate::lexer::Kind;
use crate::variables::is_constant;

const CONCATENATION: u8 = 4;
const PREFIX: u8 = 8;

fn priority(mark: &str) -> Option<u8> {
    match mark {
        "(" | ")" | "," | ":" | "\\" => None,
        "|" | "&&" => Some(1),
        "&" => Some(2),
        "||" => Some(CONCATENATION),
        "+" | "-" => Some(5),
        "*" | "/" | "%" | "//" => Some(6),
        "**" => Some(7),
        _ => Some(3),
    }
}

impl Compiler<'_> {
    /// An expression, which ends before any of `keywords`.
    pub fn expression(&mut self, keywords: &[&str]) -> Outcome {
        self.operation(0, keywords)
    }

    /// The same, or `None` at the end of the clause.
    pub fn optional(&mut self) -> Outcome {
        if *self.peek() == Kind::End {
            self.emit(Step::Constant(None));
            Ok(())
        } else {
            self.expression(&[])
        }
    }

    fn operation(&mut self, above: u8, keywords: &[&str]) -> Outcome {
        self.deeper()?;
        self.term(keywords)?;
        loop {
            let join = if self.follows_blank() { " " } else { "||" };
            let (mark, rank, is_written) = match *self.peek() {
                Kind::Mark("(" | "\\") | Kind::Symbol(_) | Kind::String(_)
                    if !self.is_at(keywords) =>
                {
                    (join, Some(CONCATENATION), false)
                }
                Kind::Mark(mark) => (mark, priority(mark), true),
                _ => break,
            };
            let Some(rank) = rank.filter(|&rank| rank > above) else { break };
            self.at += usize::from(is_written);
            self.operation(rank, keywords)?;
            self.emit(Step::Infix(mark));
        }
        self.depth -= 1;
        Ok(())
    }

    fn term(&mut self, keywords: &[&str]) -> Outcome {
        let (kind, is_keyword) = (self.peek().clone(), self.is_at(keywords));
        self.at += usize::from(kind != Kind::End);
        let (is_call, is_literal) = (
            *self.peek() == Kind::Mark("(") && !self.follows_blank(),
            matches!(kind, Kind::String(_)),
        );
        let step = match kind {
            Kind::Symbol(name) | Kind::String(name) if is_call && !is_keyword => {
                self.at += 1;
                let arguments = self.arguments(&Kind::Mark(")"))?;
                self.close()?;
                Step::Call { name, arguments, is_function: true, is_literal }
            }
            Kind::Symbol(symbol) if !is_keyword && !is_constant(&symbol) => {
                Step::Load(self.program.names.variable(&symbol))
            }
            Kind::Symbol(text) | Kind::String(text) if !is_keyword => Step::Constant(Some(text)),
            Kind::Mark(mark @ ("+" | "-" | "\\")) => {
                self.operation(PREFIX, keywords).map(|()| Step::Prefix(mark))?
            }
            Kind::Mark("(") => return self.expression(&[]).and_then(|()| self.close()),
            _ => return fault(35, "an expression lacks a term"),
        };
        self.emit(step);
        Ok(())
    }

    pub fn close(&mut self) -> Outcome {
        if self.accept_mark(")") { Ok(()) } else { fault(36, "a parenthesis is not closed") }
    }

    /// Expressions between commas, up to `end`. Gives their number.
    pub fn arguments(&mut self, end: &Kind) -> Outcome<usize> {
        let mut count = 0;
        while self.peek() != end && *self.peek() != Kind::End {
            if *self.peek() == Kind::Mark(",") {
                self.emit(Step::Constant(None))
            } else {
                self.expression(&[])?
            }
            count += 1;
            if !self.accept_mark(",") {
                break;
            }
        }
        Ok(count)
    }
}
