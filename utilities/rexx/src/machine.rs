//! Running the steps.

use crate::code::{Bound, Condition, Program, Source, Step, Target};
use crate::error::{Error, Fault, Outcome, fault};
use crate::number::{MOST_DIGITS, USUAL_DIGITS, whole};
use crate::operators::{arithmetic, compare, decimal, infix, prefix, truth};
use crate::variables::{Scope, Variable};
use crate::{Host, Text, compiler, functions, shown, text};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use alloc::{format, vec};
use chrono::NaiveDateTime;
use music_abi::job::MAX_LINE;

/// How many calls may be in progress.
const DEEPEST: usize = 1000;

struct Loop {
    to: Option<Text>,
    by: Text,
    left: Option<i32>,
}

/// The main program, or one call.
#[derive(Default)]
pub struct Frame {
    pub arguments: Vec<Option<Text>>,
    pub digits: usize,
    /// When the elapsed-time clock was started.
    pub clock: Option<NaiveDateTime>,
    is_tracing: bool,
    traps: BTreeMap<Condition, Text>,
    loops: Vec<Loop>,
    /// The caller's next step, and its own first.
    back: usize,
    entry: usize,
    is_function: bool,
    /// The caller's variables, after PROCEDURE.
    hidden: Option<Scope>,
    /// The values that were on the stack.
    base: usize,
}

pub struct Machine<'a> {
    pub host: &'a mut dyn Host,
    pub source: &'a [u8],
    pub program: Program,
    pub frame: Frame,
    /// The state of RANDOM.
    pub seed: Option<u64>,
    callers: Vec<Frame>,
    scope: Scope,
    stack: Vec<Option<Text>>,
    next: usize,
    line: u32,
    return_code: Option<i32>,
}

impl<'a> Machine<'a> {
    pub fn new(source: &'a [u8], argument: &[u8], host: &'a mut dyn Host) -> Result<Self, Error> {
        let mut program = Program::default();
        compiler::compile(&mut program, source, None)?;
        let line = program.steps.last().map_or(1, |step| step.1);
        program
            .steps
            .extend([Step::Constant(None), Step::Return].map(|step| (Rc::new(step), line)));
        let arguments = vec![Some(argument.into()); usize::from(!argument.is_empty())];
        let frame =
            Frame { arguments, digits: USUAL_DIGITS, entry: usize::MAX, ..Frame::default() };
        let (callers, scope, stack) = Default::default();
        Ok(Self {
            host,
            source,
            program,
            frame,
            seed: None,
            callers,
            scope,
            stack,
            next: 0,
            line,
            return_code: None,
        })
    }

    pub fn run(mut self) -> Result<i32, Error> {
        loop {
            let step;
            (step, self.line) = self.program.steps[self.next].clone();
            self.next += 1;
            if let Err(fault) = self.obey(&step) {
                self.recover(fault).map_err(|fault| Error { line: self.line, fault })?;
            }
            if let Some(code) = self.return_code {
                return Ok(code);
            }
        }
    }

    fn recover(&mut self, fault: Fault) -> Outcome {
        self.set_special(b"RC", Some(decimal(fault.number.into())));
        if self.raise(Condition::Syntax)? { Ok(()) } else { Err(fault) }
    }

    pub fn get(&self, variable: &Variable) -> Result<Text, Text> {
        self.scope.get(&self.program.names, variable)
    }

    pub fn set(&mut self, variable: &Variable, value: Option<Text>) {
        self.scope.set(&self.program.names, variable, value);
    }

    fn set_special(&mut self, name: &[u8], value: Option<Text>) {
        let variable = self.program.names.variable(name);
        self.set(&variable, value);
    }

    fn pop(&mut self) -> Text {
        self.stack.pop().flatten().unwrap_or_default()
    }

    fn push(&mut self, value: Text) {
        self.stack.push(Some(value));
    }

    fn jump(&mut self, target: Target) {
        self.next = self.program.targets[target.0];
    }

    fn signal(&mut self, label: &[u8]) -> Outcome {
        let Some(&place) = self.program.labels.get(&label.to_ascii_uppercase()) else {
            return fault(16, format!("there is no label {}", shown(label)));
        };
        self.set_special(b"SIGL", Some(text(self.line)));
        self.stack.truncate(self.frame.base);
        self.frame.loops.clear();
        self.next = place;
        Ok(())
    }

    /// Says whether the condition was trapped.
    fn raise(&mut self, condition: Condition) -> Outcome<bool> {
        self.frame
            .traps
            .remove(&condition)
            .map_or(Ok(false), |label| self.signal(&label).map(|()| true))
    }

    fn call(&mut self, name: &[u8], count: usize, is_function: bool, is_literal: bool) -> Outcome {
        let mut arguments = self.stack.split_off(self.stack.len() - count);
        while arguments.pop_if(|last| last.is_none()).is_some() {}
        let Some(&entry) = self.program.labels.get(name).filter(|_| !is_literal) else {
            let value = functions::call(self, name, &arguments)?;
            return self.deliver(Some(value), is_function);
        };
        if self.callers.len() == DEEPEST {
            return fault(11, format!("calls nest at most {DEEPEST} deep"));
        }
        self.set_special(b"SIGL", Some(decimal(self.line as i32)));
        let Frame { digits, clock, is_tracing, .. } = self.frame;
        let (traps, back, base) = (self.frame.traps.clone(), self.next, self.stack.len());
        let frame = Frame {
            arguments,
            digits,
            clock,
            is_tracing,
            traps,
            loops: Vec::new(),
            back,
            entry,
            is_function,
            hidden: None,
            base,
        };
        self.callers.push(core::mem::replace(&mut self.frame, frame));
        self.next = entry;
        Ok(())
    }

    fn deliver(&mut self, value: Option<Text>, is_function: bool) -> Outcome {
        match value {
            _ if !is_function => {
                self.set_special(b"RESULT", value);
                Ok(())
            }
            Some(value) => {
                self.push(value);
                Ok(())
            }
            None => fault(44, "a function has returned no value"),
        }
    }

    fn exit(&mut self) -> Outcome {
        let value = self.pop();
        self.return_code = Some(if value.is_empty() { 0 } else { whole(&value)? });
        Ok(())
    }

    fn go_back(&mut self) -> Outcome {
        let Some(caller) = self.callers.pop() else { return self.exit() };
        let (value, frame) =
            (self.stack.pop().flatten(), core::mem::replace(&mut self.frame, caller));
        if let Some(scope) = frame.hidden {
            self.scope = scope;
        }
        self.next = frame.back;
        self.deliver(value, frame.is_function)
    }

    fn start_loop(&mut self, bounds: &[Bound]) -> Outcome {
        let (mut new, mut first) = (Loop { to: None, by: b"1".into(), left: None }, None);
        for bound in bounds.iter().rev() {
            let value = prefix("+", &self.pop(), self.frame.digits)?;
            match bound {
                Bound::From => first = Some(value),
                Bound::To => new.to = Some(value),
                Bound::By => new.by = value,
                Bound::For if value.starts_with(b"-") => {
                    return fault(26, "DO cannot repeat fewer than 0 times");
                }
                Bound::For => new.left = Some(whole(&value)?),
            }
        }
        self.stack.extend(first.map(Some));
        self.frame.loops.push(new);
        Ok(())
    }

    fn current_loop(&mut self) -> Outcome<&mut Loop> {
        self.frame
            .loops
            .last_mut()
            .map_or_else(|| fault(10, "this loop was not entered at its DO"), Ok)
    }

    fn is_loop_over(&mut self, variable: Option<&Variable>) -> Outcome<bool> {
        let (value, digits) =
            (variable.map(|it| self.get(it).unwrap_or_else(|name| name)), self.frame.digits);
        let Loop { to, by, left } = self.current_loop()?;
        let order = value.zip(to.as_ref()).map(|(value, to)| compare(&value, to, digits));
        let is_past = order
            .is_some_and(|order| if by.starts_with(b"-") { order.is_lt() } else { order.is_gt() });
        Ok(is_past
            || left.as_mut().is_some_and(|left| {
                *left -= 1;
                *left < 0
            }))
    }

    fn command(&mut self) -> Outcome {
        let command = self.pop();
        let trace = [text(format_args!("{:6} *-* ", self.line)), command.clone()].concat();
        if command.len() > MAX_LINE {
            return fault(48, format!("a command has at most {MAX_LINE} characters"));
        } else if self.frame.is_tracing {
            self.host.say(&trace);
        }
        let Some(code) = self.host.command(&command) else {
            return fault(11, "procedures are nested too deeply");
        };
        self.set_special(b"RC", Some(decimal(code)));
        let is_trapped = code < 0 && self.raise(Condition::Failure)?
            || code != 0 && self.raise(Condition::Error)?;
        if code < 0 && !is_trapped && !self.frame.is_tracing {
            self.host.say(&trace);
        }
        if code < 0 && !is_trapped || code != 0 && self.frame.is_tracing {
            self.host.say(&text(format_args!("       +++ RC({code}) +++")));
        }
        Ok(())
    }

    fn interpret(&mut self) -> Outcome {
        let (source, steps, targets) =
            (self.pop(), self.program.steps.len(), self.program.targets.len());
        compiler::compile(&mut self.program, &source, Some(self.line))
            .map_err(|error| error.fault)?;
        self.program
            .steps
            .push((Rc::new(Step::Resume { at: self.next, steps, targets }), self.line));
        self.next = steps;
        Ok(())
    }

    fn obey(&mut self, step: &Step) -> Outcome {
        let digits = self.frame.digits;
        match step {
            Step::Constant(value) => self.stack.push(value.clone()),
            Step::Load(variable) => match self.get(variable) {
                Err(_) if self.raise(Condition::NoValue)? => {}
                Ok(value) | Err(value) => self.push(value),
            },
            Step::Store(variable) => {
                let value = self.pop();
                self.set(variable, Some(value));
            }
            Step::Drop(variable) => self.set(variable, None),
            Step::Prefix(mark) => {
                prefix(mark, &self.pop(), digits).map(|value| self.push(value))?
            }
            Step::Infix(mark) => {
                let second = self.pop();
                infix(mark, self.pop(), &second, digits).map(|value| self.push(value))?;
            }
            Step::Call { name, arguments, is_function, is_literal } => {
                self.call(name, *arguments, *is_function, *is_literal)?
            }
            Step::Procedure(_)
                if self.frame.entry != self.next - 1 || self.frame.hidden.is_some() =>
            {
                return fault(
                    17,
                    "PROCEDURE must be the first instruction after a call; is an EXIT missing?",
                );
            }
            Step::Procedure(shared) => {
                let scope = self.scope.exposing(shared);
                self.frame.hidden = Some(core::mem::replace(&mut self.scope, scope));
            }
            Step::Return => self.go_back()?,
            Step::Exit => self.exit()?,
            Step::Jump(target) => self.jump(*target),
            Step::JumpIf(wanted, target) if truth(&self.pop())? == *wanted => self.jump(*target),
            Step::TestLoop(variable, target) if self.is_loop_over(variable.as_ref())? => {
                self.jump(*target)
            }
            Step::JumpIf(..) | Step::TestLoop(..) => {}
            Step::Signal => {
                let label = self.pop();
                self.signal(&label)?;
            }
            Step::Trap(condition, Some(label)) => {
                drop(self.frame.traps.insert(*condition, label.clone()))
            }
            Step::Trap(condition, None) => drop(self.frame.traps.remove(condition)),
            Step::NoOtherwise => return fault(7, "no WHEN is true, and there is no OTHERWISE"),
            Step::StartLoop(bounds) => self.start_loop(bounds)?,
            Step::AdvanceLoop(variable) => {
                let value = self.get(variable).unwrap_or_else(|name| name);
                let value = arithmetic("+", &value, &self.current_loop()?.by, digits)?;
                self.set(variable, Some(value));
            }
            Step::EndLoop => drop(self.frame.loops.pop()),
            Step::Parse { source, case, templates } => {
                let mut strings = match source {
                    Source::Arguments => self.frame.arguments.clone(),
                    Source::Pull => vec![Some(self.host.pull())],
                    Source::Value => vec![Some(self.pop())],
                }
                .into_iter();
                for template in templates {
                    let mut string = strings.next().flatten().unwrap_or_default();
                    case.inspect(|change| change(&mut string));
                    template.apply(self, &string)?;
                }
            }
            Step::Say => {
                let line = self.pop();
                self.host.say(&line);
            }
            Step::Stack { first } => {
                let line = self.pop();
                if line.len() > MAX_LINE || !self.host.stack(&line, *first) {
                    return fault(
                        48,
                        format!(
                            "the stack is full, or the line has more than {MAX_LINE} characters"
                        ),
                    );
                }
            }
            Step::Command => self.command()?,
            Step::Digits => match self
                .stack
                .pop()
                .flatten()
                .map_or(Ok(USUAL_DIGITS), |value| whole(&value).map(|it| it as usize))?
            {
                digits @ 1..=MOST_DIGITS => self.frame.digits = digits,
                _ => return fault(33, format!("NUMERIC DIGITS is from 1 to {MOST_DIGITS}")),
            },
            Step::TraceCommands(is_on) => self.frame.is_tracing = *is_on,
            Step::Interpret => self.interpret()?,
            Step::Resume { at, steps, targets } => {
                self.program.steps.truncate(*steps);
                self.program.targets.truncate(*targets);
                self.next = *at;
            }
        }
        Ok(())
    }
}
