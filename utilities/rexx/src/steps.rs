//! Running the steps.

use crate::code::{Bound, Condition, Setting, Source, Step, Target};
use crate::error::{Error, Fault, Outcome, fault};
use crate::instructions::{check_environment, traces_commands};
use crate::machine::{Loop, Machine, Origin};
use crate::number::{MOST_DIGITS, USUAL_DIGITS, whole};
use crate::operators::{arithmetic, compare, decimal, infix, prefix, truth};
use crate::variables::Variable;
use crate::{Text, compiler, text};
use alloc::rc::Rc;
use alloc::{format, vec};
use music_abi::job::MAX_LINE;

impl Machine<'_> {
    pub fn run(&mut self) -> Result<Option<Text>, Error> {
        loop {
            let step;
            (step, self.line) = self.program.steps[self.next].clone();
            self.next += 1;
            if let Err(fault) = self.obey(&step) {
                self.recover(fault).map_err(|fault| Error { line: self.line, fault })?;
            }
            if let Some(value) = self.ending.take() {
                return Ok(value);
            }
        }
    }

    fn recover(&mut self, fault: Fault) -> Outcome {
        self.set_named(b"RC", Some(decimal(fault.number.into())));
        if self.raise(Condition::Syntax, &text(&fault.text))? { Ok(()) } else { Err(fault) }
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

    fn set_numeric(&mut self, setting: Setting) -> Outcome {
        let (value, mut new) = (self.stack.pop().flatten(), self.frame.numeric);
        let number = |usual: usize| {
            value.as_ref().map_or(Ok(usual), |value| whole(value).map(|it| it as usize))
        };
        match setting {
            Setting::Digits => new.digits = number(USUAL_DIGITS)?,
            Setting::Fuzz => new.fuzz = number(0)?,
            Setting::Form => {
                match value.as_deref().unwrap_or(b"S").first().map(u8::to_ascii_uppercase) {
                    Some(form @ (b'S' | b'E')) => new.is_engineering = form == b'E',
                    _ => return fault(33, "NUMERIC FORM is SCIENTIFIC or ENGINEERING"),
                }
            }
        }
        if new.digits > MOST_DIGITS || new.fuzz >= new.digits {
            return fault(
                33,
                format!("NUMERIC DIGITS is from 1 to {MOST_DIGITS}, and FUZZ is less"),
            );
        }
        self.frame.numeric = new;
        Ok(())
    }

    fn start_loop(&mut self, bounds: &[Bound]) -> Outcome {
        let (mut new, mut first) = (Loop { to: None, by: b"1".into(), left: None }, None);
        for bound in bounds.iter().rev() {
            let value = prefix("+", &self.pop(), self.frame.numeric)?;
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
        let (value, numeric) =
            (variable.map(|it| self.get(it).unwrap_or_else(|name| name)), self.frame.numeric);
        let Loop { to, by, left } = self.current_loop()?;
        let order = value.zip(to.as_ref()).map(|(value, to)| compare(&value, to, numeric));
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
            self.say(&trace);
        }
        let mut code = self.execio(&command)?;
        if code.is_none() {
            self.streams.flush(self.host).or_else(|why| fault(48, why))?;
            code = self.host.command(&command);
        }
        let Some(code) = code else { return fault(11, "procedures are nested too deeply") };
        self.set_named(b"RC", Some(decimal(code)));
        let is_trapped = code < 0 && self.raise(Condition::Failure, &command)?
            || code != 0 && self.raise(Condition::Error, &command)?;
        if code < 0 && !is_trapped && !self.frame.is_tracing {
            self.say(&trace);
        }
        if code < 0 && !is_trapped || code != 0 && self.frame.is_tracing {
            self.say(&text(format_args!("       +++ RC({code}) +++")));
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
        let numeric = self.frame.numeric;
        match step {
            Step::Constant(value) => self.stack.push(value.clone()),
            Step::Load(variable) => match self.get(variable) {
                Err(name) if self.raise(Condition::NoValue, &name)? => {}
                Ok(value) | Err(value) => self.push(value),
            },
            Step::Store(variable) => {
                let value = self.pop();
                self.set(variable, Some(value));
            }
            Step::Drop(named) => self.drop_variables(named)?,
            Step::Prefix(mark) => {
                prefix(mark, &self.pop(), numeric).map(|value| self.push(value))?
            }
            Step::Infix(mark) => {
                let second = self.pop();
                infix(mark, self.pop(), &second, numeric).map(|value| self.push(value))?;
            }
            Step::Call { name, arguments, is_function, is_literal } => {
                let origin = if *is_function { Origin::Function } else { Origin::Subroutine };
                self.call(name, *arguments, origin, *is_literal)?
            }
            Step::Procedure(shared) => self.hide_variables(shared)?,
            Step::Return => self.go_back()?,
            Step::Exit => self.ending = self.stack.pop(),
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
            Step::Trap(condition, Some(trap)) => {
                drop(self.frame.traps.insert(*condition, trap.clone()))
            }
            Step::Trap(condition, None) => drop(self.frame.traps.remove(condition)),
            Step::NoOtherwise => return fault(7, "no WHEN is true, and there is no OTHERWISE"),
            Step::StartLoop(bounds) => self.start_loop(bounds)?,
            Step::AdvanceLoop(variable) => {
                let value = self.get(variable).unwrap_or_else(|name| name);
                let value = arithmetic("+", &value, &self.current_loop()?.by, numeric)?;
                self.set(variable, Some(value));
            }
            Step::EndLoop => drop(self.frame.loops.pop()),
            Step::Parse { source, case, templates } => {
                let mut strings = match source {
                    Source::Arguments => self.frame.arguments.clone(),
                    Source::Pull => {
                        vec![self.streams.get(b"").read_line(self.host).unwrap_or_default()]
                    }
                    Source::Origin => vec![Some(self.origin())],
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
                self.say(&line);
            }
            Step::Stack { first } => {
                let line = self.pop();
                self.stack_line(&line, *first)?;
            }
            Step::Command => self.command()?,
            Step::Numeric(setting) => self.set_numeric(*setting)?,
            Step::Discard => drop(self.pop()),
            Step::Trace => self.frame.is_tracing = traces_commands(&self.pop())?,
            Step::Address => check_environment(&self.pop())?,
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
