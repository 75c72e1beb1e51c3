//! Macros and conditional assembly: from the source to plain statements.

mod body;
mod evaluation;
mod structured;
mod symbols;

use crate::Cause;
use crate::directive::DIRECTIVES;
use crate::instruction::is_instruction;
use crate::source::{Fields, Statement, is_conditional, operand_field, split, unquoted};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use body::{Body, Definition};
use symbols::{Attributes, Scope, Value, Variable};

/// Gives the text of the macro or member with this name, if there is one.
pub type Library<'a> = &'a mut dyn FnMut(&str) -> Option<String>;

const DEEPEST: usize = 100;
const MOST_STEPS: u32 = 1_000_000;
const MOST_STATEMENTS: usize = 100_000;
/// The branches that a macro's call, or open code, may take unless ACTR says otherwise.
const USUAL_BRANCHES: i32 = 4096;

#[derive(Default)]
pub struct Expansion {
    pub statements: Vec<Statement>,
    /// By the number of the statement.
    pub faults: BTreeMap<u32, Cause>,
    pub notes: Vec<(u32, String)>,
}

fn fault<T>(text: impl Into<String>) -> Result<T, Cause> {
    Err(Cause::Macro(text.into()))
}

/// Open code, or a call in progress.
struct Frame {
    body: Rc<Body>,
    next: usize,
    branches: i32,
    scope: Scope,
}

struct Expander<'a> {
    library: Library<'a>,
    frame: Frame,
    callers: Vec<Frame>,
    globals: BTreeMap<String, Variable>,
    /// `None` for a name that has been looked for in vain.
    definitions: BTreeMap<String, Option<Rc<Definition>>>,
    synonyms: BTreeMap<String, String>,
    attributes: Attributes,
    structures: structured::Structures,
    section: String,
    calls: u32,
    /// The line of open code that is being expanded.
    line: u32,
    done: Expansion,
}

pub fn expand(source: &str, library: Library<'_>) -> Expansion {
    let body: Rc<Body> = Rc::new(Body::read(source, library));
    let frame =
        Frame { body: body.clone(), next: 0, branches: USUAL_BRANCHES, scope: Scope::default() };
    let (callers, globals, definitions, synonyms, structures, section, done) = Default::default();
    let attributes: Attributes = Attributes::new(body);
    let mut it = Expander {
        library,
        frame,
        callers,
        globals,
        definitions,
        synonyms,
        attributes,
        structures,
        section,
        calls: 0,
        line: 1,
        done,
    };
    for step in 0.. {
        let body: Rc<Body> = it.frame.body.clone();
        let Some(statement) = body.statements.get(it.frame.next) else {
            let Some(caller) = it.callers.pop() else { break };
            it.frame = caller;
            continue;
        };
        it.frame.next += 1;
        if it.callers.is_empty() {
            it.line = statement.line;
        }
        if step > MOST_STEPS || it.done.statements.len() > MOST_STATEMENTS {
            it.fail(statement, Cause::Macro(format!("an assembly has at most {MOST_STATEMENTS} statements, and takes at most {MOST_STEPS} steps")));
            return it.done;
        } else if let Err(cause) = it.obey(statement) {
            it.fail(statement, cause);
            // A macro that has gone wrong is left.
            if !it.callers.is_empty() {
                it.frame = it.callers.swap_remove(0);
                it.callers.clear();
            }
        }
    }
    if let Some((line, word)) = it.structures.unclosed() {
        it.line = line;
        it.fail(
            &Statement { line, text: Rc::default(), is_generated: false },
            Cause::Macro(format!("this {word} is not ended")),
        );
    }
    it.done
}

impl Expander<'_> {
    fn keep(&mut self, text: Rc<str>, is_generated: bool) {
        self.done.statements.push(Statement {
            line: self.line,
            text,
            is_generated: is_generated || !self.callers.is_empty(),
        });
    }

    fn fail(&mut self, statement: &Statement, cause: Cause) {
        self.keep(statement.text.clone(), statement.is_generated);
        self.done.faults.insert(self.done.statements.len() as u32, cause);
    }

    fn jump(&mut self, label: &str) -> Result<(), Cause> {
        self.frame.branches -= 1;
        let place: Option<&usize> = self.frame.body.labels.get(&label.to_ascii_uppercase());
        self.frame.next = match place {
            _ if self.frame.branches < 0 => usize::MAX,
            Some(&place) => place,
            None => return fault(format!("there is no sequence symbol {label}")),
        };
        if self.frame.branches < 0 {
            fault("conditional assembly has branched more often than ACTR allows")
        } else {
            Ok(())
        }
    }

    /// The value in parentheses at the start of an operand, and what follows it.
    fn guard<'t>(&mut self, operand: &'t str) -> Result<(i32, &'t str), Cause> {
        let end: usize =
            unquoted(operand).find(|it| it.2 == 0).map_or(operand.len(), |it| it.0 + 1);
        let (expression, rest) = operand.split_at_checked(end).unwrap_or((operand, ""));
        Ok((self.evaluate(expression)?.number()?, rest))
    }

    fn obey(&mut self, statement: &Statement) -> Result<(), Cause> {
        let Fields { name, operation, rest } = statement.fields();
        let word: String = operation.to_ascii_uppercase();
        let field: &str = operand_field(rest, is_conditional(operation));
        match word.as_str() {
            "MACRO" => {
                let definition: Definition =
                    Definition::read(&self.frame.body.statements, &mut self.frame.next)?;
                self.definitions.insert(definition.name.clone(), Some(Rc::new(definition)));
            }
            "MEND" | "MEXIT" if self.callers.is_empty() => {
                return fault(format!("{word} is not in a macro"));
            }
            "MEND" | "MEXIT" => self.frame.next = usize::MAX,
            "ANOP" => {}
            "ACTR" => self.frame.branches = self.evaluate(field)?.number()?,
            "AIF" => {
                for choice in split(field) {
                    let (value, label) = self.guard(choice)?;
                    if value != 0 {
                        return self.jump(label);
                    }
                }
            }
            "AGO" if field.starts_with('(') => {
                let (number, labels) = self.guard(field)?;
                labels
                    .split(',')
                    .nth((number as usize).wrapping_sub(1))
                    .map_or(Ok(()), |label| self.jump(label))?;
            }
            "AGO" => self.jump(field)?,
            "LCLA" | "LCLB" | "LCLC" | "GBLA" | "GBLB" | "GBLC" => {
                split(field).into_iter().try_for_each(|symbol| {
                    self.declare(symbol, word.ends_with('C'), word.starts_with('G'))
                })?;
            }
            "SETA" | "SETB" | "SETC" => {
                for (operand, further) in split(field).into_iter().zip(0..) {
                    let value: Value = match (self.evaluate(operand)?, word.as_str()) {
                        (value, "SETC") => Value::Text(value.text()),
                        (value, "SETB") => Value::Number((value.number()? != 0).into()),
                        (value, _) => Value::Number(value.number()?),
                    };
                    self.assign(name, further, value)?;
                }
            }
            "COPY" => {
                return fault(format!(
                    "there is no member {field} to copy, or copies nest too deeply"
                ));
            }
            _ if !name.starts_with('.') && !statement.text.contains('&') => {
                self.model(name, operation, field, Some(statement))?
            }
            _ => {
                let name: String =
                    if name.starts_with('.') { String::new() } else { self.substitute(name)? };
                let (operation, field) = (self.substitute(operation)?, self.substitute(field)?);
                self.model(name.trim_end(), operation.trim(), &field, None)?;
            }
        }
        Ok(())
    }

    /// Deals with a statement whose variable symbols, if it had any, have been replaced.
    fn model(
        &mut self,
        name: &str,
        operation: &str,
        field: &str,
        unchanged: Option<&Statement>,
    ) -> Result<(), Cause> {
        let written: String = operation.to_ascii_uppercase();
        let word: String = self.synonyms.get(&written).unwrap_or(&written).clone();
        if word == "OPSYN" {
            self.synonyms.insert(name.to_ascii_uppercase(), field.to_ascii_uppercase());
            return Ok(());
        } else if word == "MNOTE" {
            return self.note(field);
        }
        let is_plain: bool =
            word.is_empty() || DIRECTIVES.contains(&word.as_str()) || is_instruction(&word);
        if !is_plain && !self.definitions.contains_key(&word) {
            let found: Option<Definition> = Definition::find(&word, self.library)?;
            self.definitions.insert(word.clone(), found.map(Rc::new));
        }
        if let Some(Some(definition)) = self.definitions.get(&word) {
            return self.call(&definition.clone(), name, field);
        } else if let Some(lines) =
            (!is_plain).then(|| self.structures.expand(name, &word, field, self.line)).flatten()
        {
            lines?.into_iter().for_each(|text| self.keep(text.into(), true));
            return Ok(());
        }
        match word.as_str() {
            "CSECT" | "DSECT" | "START" => self.section = name.into(),
            "END" => (self.frame.next, self.callers) = (usize::MAX, Vec::new()),
            _ => {}
        }
        match unchanged.filter(|_| word == written) {
            Some(statement) => self.keep(statement.text.clone(), statement.is_generated),
            None => self.keep(format!("{name} {word} {field}").into(), false),
        }
        Ok(())
    }

    fn note(&mut self, field: &str) -> Result<(), Cause> {
        let operands: Vec<&str> = split(field);
        let text: &str = operands.last().copied().unwrap_or_default();
        let text: String = text
            .strip_prefix('\'')
            .and_then(|it| it.strip_suffix('\''))
            .unwrap_or(text)
            .replace("''", "'")
            .replace("&&", "&");
        let severity: i32 = match operands[..] {
            [severity, _] if !["*", ""].contains(&severity) => self.evaluate(severity)?.number()?,
            _ => 0,
        };
        if severity > 4 {
            return fault(text);
        } else if self.done.notes.len() < MOST_STATEMENTS / 100 {
            self.done.notes.push((self.line, text));
        }
        Ok(())
    }

    fn call(&mut self, definition: &Definition, name: &str, field: &str) -> Result<(), Cause> {
        if self.callers.len() == DEEPEST {
            return fault(format!("macros nest at most {DEEPEST} deep"));
        }
        self.calls += 1;
        let mut scope = Scope { list: vec![name.into()], ..Scope::default() };
        let system = [("SYSNDX", format!("{:04}", self.calls)), ("SYSECT", self.section.clone())];
        scope.parameters.extend(
            system
                .map(|(name, value)| (name.into(), value))
                .into_iter()
                .chain(definition.keywords.iter().cloned()),
        );
        for operand in split(field).into_iter().filter(|_| field != ",") {
            match operand
                .split_once('=')
                .map(|(keyword, value)| (keyword.to_ascii_uppercase(), value))
            {
                Some((keyword, value)) if definition.keywords.iter().any(|it| it.0 == keyword) => {
                    drop(scope.parameters.insert(keyword, value.into()))
                }
                Some((keyword, _))
                    if definition.is_built_in && crate::cursor::is_symbol(&keyword) =>
                {
                    return fault(format!("{} has no operand {keyword}= here", definition.name));
                }
                _ => scope.list.push(operand.into()),
            }
        }
        for (at, parameter) in definition.positional.iter().enumerate() {
            scope
                .parameters
                .insert(parameter.clone(), scope.list.get(at).cloned().unwrap_or_default());
        }
        let frame =
            Frame { body: definition.body.clone(), next: 0, branches: USUAL_BRANCHES, scope };
        self.callers.push(core::mem::replace(&mut self.frame, frame));
        Ok(())
    }
}
