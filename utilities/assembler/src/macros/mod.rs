//! Macros and conditional assembly: from the source to plain statements.

mod attributes;
mod body;
mod evaluation;
mod functions;
mod mfio;
mod structured;
mod symbols;

use crate::chunks::Chunks;
use crate::lines::Lines;
use crate::mnemonic::is_operation;
use crate::operands::{operand_field, split, unquoted};
use crate::report::Faults;
use crate::room::has_room;
use crate::source::{Fields, Statement, Text};
use crate::{Cause, Field, Settings};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use attributes::Attributes;
use body::{Body, Definition};
use symbols::{Scope, Value, Variable};

/// Gives the text of the macro or member with this name, if there is one.
pub type Library<'a> = &'a mut dyn FnMut(&str) -> Option<String>;

const DEEPEST: usize = 100;
const MOST_STEPS: u32 = 1_000_000;
const MOST_STATEMENTS: usize = 100_000;
const MOST_NOTES: usize = 1000;
/// The branches that a macro's call, or open code, may take unless ACTR says otherwise.
const USUAL_BRANCHES: i32 = 4096;

#[derive(Default)]
pub struct Expansion<'s> {
    pub statements: Chunks<Statement<'s>>,
    pub faults: Faults,
    /// The names of the calls that have failed.
    pub lost: Vec<String>,
    pub notes: Vec<(u32, String)>,
    pub punched: Vec<String>,
}

fn fault<T>(text: impl Into<String>) -> Result<T, Cause> {
    Err(Cause::Macro(text.into()))
}

/// Open code, or a call in progress.
struct Frame<'s> {
    body: Rc<Body<'s>>,
    next: usize,
    branches: i32,
    scope: Scope,
}

struct Expander<'s, 'l> {
    library: Library<'l>,
    settings: &'l Settings,
    frame: Frame<'s>,
    callers: Vec<Frame<'s>>,
    globals: BTreeMap<String, Variable>,
    /// `None` for a name that has been looked for in vain.
    definitions: BTreeMap<String, Option<Rc<Definition<'s>>>>,
    synonyms: BTreeMap<String, String>,
    attributes: Attributes<'s>,
    structures: structured::Structures,
    section: String,
    has_using: bool,
    calls: u32,
    /// The line of open code that is being expanded.
    line: u32,
    done: Expansion<'s>,
}

pub fn expand<'s>(source: Lines<'s>, library: Library<'_>, settings: &Settings) -> Expansion<'s> {
    let body: Rc<Body> = match Body::read(source.clone(), library) {
        Ok(body) => body.into(),
        Err(cause) => {
            let mut done: Expansion = Expansion::default();
            done.statements.push(Statement::empty(source.count() as u32));
            done.faults.insert(1, (Field::Statement, cause));
            return done;
        }
    };
    let mut expander = Expander {
        library,
        settings,
        attributes: Attributes::new(body.clone()),
        frame: Frame { body, next: 0, branches: USUAL_BRANCHES, scope: Scope::default() },
        callers: Vec::new(),
        globals: BTreeMap::new(),
        definitions: BTreeMap::new(),
        synonyms: BTreeMap::new(),
        structures: structured::Structures::default(),
        section: String::new(),
        has_using: false,
        calls: 0,
        line: 1,
        done: Expansion::default(),
    };
    expander.run();
    expander.done
}

/// The text in quotes, with doubled quotes and ampersands made single.
fn unquote(text: &str) -> String {
    let inner: Option<&str> = text.strip_prefix('\'').and_then(|it| it.strip_suffix('\''));
    inner.unwrap_or(text).replace("''", "'").replace("&&", "&")
}

fn upper_outside_quotes(field: &str) -> String {
    let mut upper: String = field.into();
    for (at, ..) in unquoted(field).filter(|it| it.1.is_ascii_lowercase()) {
        upper[at..=at].make_ascii_uppercase();
    }
    upper
}

impl<'s> Expander<'s, '_> {
    fn run(&mut self) {
        for step in 0.. {
            let body: Rc<Body> = self.frame.body.clone();
            let Some(statement) = body.statements.get(self.frame.next) else {
                let Some(caller) = self.callers.pop() else { break };
                self.frame = caller;
                continue;
            };
            self.frame.next += 1;
            if self.callers.is_empty() {
                self.line = statement.line;
            }
            if let Err(cause) = self.check_limits(step) {
                return self.fail(statement, cause);
            } else if let Err(cause) = self.obey(statement) {
                self.fail(statement, cause);
                // A macro that has gone wrong is left.
                if !self.callers.is_empty() {
                    self.frame = self.callers.swap_remove(0);
                    self.callers.clear();
                }
                let call = self.frame.body.statements.get(self.frame.next.wrapping_sub(1));
                let name: &str = call.map_or("", |it| it.fields().name);
                if !name.is_empty() && self.done.lost.len() < MOST_NOTES {
                    self.done.lost.push(name.into());
                }
            }
        }
        if let Some((line, word)) = self.structures.unclosed() {
            self.line = line;
            self.fail(&Statement::empty(line), Cause::Macro(format!("this {word} is not ended")));
        }
    }

    fn check_limits(&mut self, step: u32) -> Result<(), Cause> {
        if step > MOST_STEPS || self.done.statements.len() > MOST_STATEMENTS {
            return fault(format!(
                "an assembly has at most {MOST_STATEMENTS} statements, and takes at most {MOST_STEPS} steps"
            ));
        }
        if step % 16 == 15 && !has_room() {
            self.globals.clear();
            (self.done.statements, self.done.faults) = Default::default();
            return Err(Cause::Full);
        }
        Ok(())
    }

    fn keep(&mut self, text: Text<'s>, is_generated: bool) {
        let is_generated: bool = is_generated || !self.callers.is_empty();
        self.done.statements.push(Statement { line: self.line, text, is_generated });
    }

    fn fail(&mut self, statement: &Statement<'s>, cause: Cause) {
        self.keep(statement.text.clone(), statement.is_generated);
        self.done.faults.insert(self.done.statements.len() as u32, (Field::Statement, cause));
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

    fn obey(&mut self, statement: &Statement<'s>) -> Result<(), Cause> {
        let Fields { name, operation, rest: field } = statement.fields();
        let word: String = operation.to_ascii_uppercase();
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
            "AGO" => {
                let label: String = self.substitute(field)?;
                self.jump(&label)?
            }
            "LCLA" | "LCLB" | "LCLC" | "GBLA" | "GBLB" | "GBLC" => {
                split(field).into_iter().try_for_each(|symbol| {
                    self.declare(symbol, word.ends_with('C'), word.starts_with('G'))
                })?;
            }
            "SETA" | "SETB" | "SETC" => {
                // Its own operand may use the symbol that it declares.
                self.declare(name, word == "SETC", false)?;
                for (operand, further) in split(field).into_iter().zip(0..) {
                    let value: Value = match word.as_str() {
                        "SETA" => Value::Number(self.arithmetic(operand)?),
                        "SETB" => Value::Number((self.evaluate(operand)?.number()? != 0).into()),
                        _ => Value::Text(self.evaluate(operand)?.text()),
                    };
                    self.assign(name, further, value)?;
                }
            }
            "REPRO" => self.punch(field.get(1..).unwrap_or_default().into())?,
            "AREAD" | "AINSERT" | "SETAF" | "SETCF" => {
                return fault(format!(
                    "{word} is a directive of High Level Assembler that is lacking here"
                ));
            }
            "COPY" => {
                return fault(format!(
                    "there is no member {field} to copy, or copies nest too deeply"
                ));
            }
            _ if !name.starts_with('.') && !statement.text.as_bytes().contains(&b'&') => {
                self.model(name, &word, field, Some(statement))?
            }
            _ => {
                let name: String =
                    if name.starts_with('.') { String::new() } else { self.substitute(name)? };
                let (operation, field) = (self.substitute(operation)?, self.substitute(field)?);
                self.model(name.trim_end(), &operation.trim().to_ascii_uppercase(), &field, None)?;
            }
        }
        Ok(())
    }

    /// Deals with a statement whose variable symbols, if it had any, have been replaced.
    fn model(
        &mut self,
        name: &str,
        written: &str,
        field: &str,
        unchanged: Option<&Statement<'s>>,
    ) -> Result<(), Cause> {
        let synonym: Option<String> = self.synonyms.get(written).cloned();
        let word: &str = synonym.as_deref().unwrap_or(written);
        match word {
            "OPSYN" => return self.synonym(name, field),
            "MNOTE" => return self.note(field),
            "PUNCH" => return self.punch(unquote(field)),
            _ => {}
        }
        let is_plain: bool = word.is_empty() || is_operation(word);
        if !is_plain && !self.definitions.contains_key(word) {
            let found: Option<Definition> = Definition::find(word, self.library)?;
            self.definitions.insert(word.into(), found.map(Rc::new));
        }
        // A synonym for an instruction stays one when a macro takes the instruction's name.
        let definition = self.definitions.get(word).filter(|_| !is_plain || synonym.is_none());
        if let Some(Some(definition)) = definition {
            return self.call(&definition.clone(), name, field);
        } else if !is_plain
            && let Some(lines) = self.structures.expand(name, word, field, self.line)
        {
            lines?.into_iter().for_each(|text| self.keep(text.into(), true));
            return Ok(());
        }
        match word {
            "CSECT" | "DSECT" | "START" | "RSECT" | "COM" => self.section = name.into(),
            "USING" => self.has_using = true,
            "END" => (self.frame.next, self.callers) = (usize::MAX, Vec::new()),
            _ => {}
        }
        match unchanged.filter(|_| synonym.is_none()) {
            Some(statement) => self.keep(statement.text.clone(), statement.is_generated),
            None => {
                let text: String = [name, word, operand_field(field.trim_start(), false)].join(" ");
                self.keep(text.into(), false)
            }
        }
        Ok(())
    }

    /// OPSYN. Without an operand, it leaves the name free for a macro.
    fn synonym(&mut self, name: &str, field: &str) -> Result<(), Cause> {
        let (name, meaning) = (name.to_ascii_uppercase(), field.to_ascii_uppercase());
        let meaning: String = self.synonyms.get(&meaning).cloned().unwrap_or(meaning);
        self.definitions.remove(&name);
        if name.is_empty() {
            return Err(Cause::MissingName("OPSYN".into()));
        } else if meaning.is_empty() || meaning == "," || meaning == name {
            self.synonyms.remove(&name);
        } else {
            self.synonyms.insert(name, meaning);
        }
        Ok(())
    }

    fn punch(&mut self, card: String) -> Result<(), Cause> {
        crate::error::within::<u8>("the length of a card", card.chars().count() as i64, 0..=80)?;
        self.done.punched.push(card);
        Ok(())
    }

    /// MNOTE: a comment, a warning, or from severity 5 a fault.
    fn note(&mut self, field: &str) -> Result<(), Cause> {
        let operands: Vec<&str> = split(field);
        let text: String = unquote(operands.last().copied().unwrap_or_default());
        let severity: i32 = match operands[..] {
            ["", _] => 1,
            [severity, _] if severity != "*" => self.evaluate(severity)?.number()?,
            _ => 0,
        };
        if severity > 4 {
            return fault(text);
        } else if (severity > 0 || self.settings.lists) && self.done.notes.len() < MOST_NOTES {
            self.done.notes.push((self.line, text));
        }
        Ok(())
    }

    fn call(&mut self, definition: &Definition<'s>, name: &str, field: &str) -> Result<(), Cause> {
        if self.callers.len() == DEEPEST {
            return fault(format!("macros nest at most {DEEPEST} deep"));
        }
        self.calls += 1;
        let mut scope = Scope { list: vec![name.into()], ..Scope::default() };
        let system = [
            ("SYSNDX", format!("{:04}", self.calls)),
            ("SYSECT", self.section.clone()),
            ("SYSMAC", definition.name.clone()),
        ];
        scope.parameters.extend(
            system
                .map(|(name, value)| (name.into(), value))
                .into_iter()
                .chain(definition.keywords.iter().cloned()),
        );
        // The built-in macros take their words in either case, but an external name keeps its own.
        let written: &str = field;
        let field: &str =
            &if definition.is_built_in { upper_outside_quotes(field) } else { field.into() };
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
        if let ("CALL", [_, entry, ..]) = (definition.name.as_str(), &mut scope.list[..]) {
            let own = written.get(..entry.len()).filter(|own| own.eq_ignore_ascii_case(entry));
            *entry = own.unwrap_or(entry).into();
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
