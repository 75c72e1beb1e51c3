//! Calls, returns, SIGNAL and the conditions.

use crate::code::{Condition, Named, Trap};
use crate::error::{Outcome, fault};
use crate::lexer::is_symbolic;
use crate::machine::{Frame, Machine, Origin, Raised};
use crate::operators::decimal;
use crate::variables::{Variable, is_constant};
use crate::{Text, functions, shown, text};
use alloc::format;
use alloc::vec::Vec;
use core::mem::{replace, swap, take};

/// How many calls may be in progress.
const DEEPEST: usize = 1000;
/// How many of them may be to other files. Those use the processor's stack.
const DEEPEST_FILES: usize = 12;

impl Machine<'_> {
    /// What PARSE SOURCE gives.
    pub fn origin(&self) -> Text {
        let origin = self.callers.first().unwrap_or(&self.frame).origin;
        text(format_args!("MUSIC {}", ["COMMAND", "SUBROUTINE", "FUNCTION"][origin as usize]))
    }

    fn label(&self, label: &[u8]) -> Outcome<usize> {
        let place = self.program.labels.get(&label.to_ascii_uppercase()).copied();
        place.map_or_else(|| fault(16, format!("there is no label {}", shown(label))), Ok)
    }

    pub fn signal(&mut self, label: &[u8]) -> Outcome {
        self.next = self.label(label)?;
        self.set_named(b"SIGL", Some(text(self.line)));
        self.stack.truncate(self.frame.base);
        self.frame.loops.clear();
        Ok(())
    }

    /// Says whether the condition was trapped. Its trap is off for the routine that deals with it.
    pub fn raise(&mut self, condition: Condition, description: &[u8]) -> Outcome<bool> {
        let Some(Trap { label, is_call }) = self.frame.traps.get(&condition).cloned() else {
            return Ok(false);
        };
        if is_call {
            self.enter(self.label(&label)?, Vec::new(), Origin::Command)?;
        }
        self.frame.traps.remove(&condition);
        self.frame.raised = Some(Raised { condition, description: description.into(), is_call });
        if is_call { Ok(true) } else { self.signal(&label).map(|()| true) }
    }

    fn enter(&mut self, entry: usize, arguments: Vec<Option<Text>>, origin: Origin) -> Outcome {
        if self.callers.len() == DEEPEST {
            return fault(11, format!("calls nest at most {DEEPEST} deep"));
        }
        self.set_named(b"SIGL", Some(decimal(self.line as i32)));
        let Frame { numeric, clock, is_tracing, .. } = self.frame;
        let (traps, raised) = (self.frame.traps.clone(), self.frame.raised.clone());
        let (back, base) = (replace(&mut self.next, entry), self.stack.len());
        let frame = Frame {
            arguments,
            numeric,
            clock,
            is_tracing,
            traps,
            raised,
            loops: Vec::new(),
            back,
            entry,
            origin,
            hidden: None,
            base,
        };
        self.callers.push(replace(&mut self.frame, frame));
        Ok(())
    }

    /// Calls a label, or else a built-in function, or else the procedure in a file.
    pub fn call(&mut self, name: &[u8], count: usize, origin: Origin, is_literal: bool) -> Outcome {
        let mut arguments = self.stack.split_off(self.stack.len() - count);
        while arguments.pop_if(|last| last.is_none()).is_some() {}
        if let Some(&entry) = self.program.labels.get(name).filter(|_| !is_literal) {
            return self.enter(entry, arguments, origin);
        }
        let value = match functions::call(self, name, &arguments)? {
            None => self.call_file(name, arguments, origin)?,
            value => value,
        };
        self.deliver(value, origin)?;
        self.not_ready
            .take()
            .map_or(Ok(()), |stream| self.raise(Condition::NotReady, &stream).map(drop))
    }

    /// The text of a file, if it is a procedure.
    fn procedure(&mut self, name: &[u8]) -> Option<Text> {
        let mut source =
            self.host.read(name, 1).ok()?.filter(|line| line.trim_ascii().starts_with(b"/*"))?;
        for number in 2.. {
            source.push(b'\n');
            let Some(line) = self.host.read(name, number).ok()? else { break };
            source.extend(line);
        }
        Some(source)
    }

    #[inline(never)]
    fn call_file(
        &mut self,
        name: &[u8],
        arguments: Vec<Option<Text>>,
        origin: Origin,
    ) -> Outcome<Option<Text>> {
        let file = name.to_ascii_uppercase();
        let source = self.procedure(&file);
        // It has only been read.
        let _ = self.host.close(&file);
        let Some(source) = source else {
            return fault(
                43,
                format!(
                    "{} is not a label, a function of this REXX or a procedure's file",
                    shown(name)
                ),
            );
        };
        if self.outer == DEEPEST_FILES {
            return fault(11, format!("calls of other files nest at most {DEEPEST_FILES} deep"));
        }
        let outcome = Machine::new(&source, arguments, self.host).and_then(|mut inner| {
            (inner.outer, inner.frame.origin) = (self.outer + 1, origin);
            swap(&mut inner.streams, &mut self.streams);
            let outcome = inner.run();
            self.streams = inner.streams;
            outcome
        });
        outcome.or_else(|error| match error.fault {
            // The same words for each file of a runaway would fill the screen.
            runaway if runaway.number == 11 => Err(runaway),
            _ => fault(40, format!("in {}: {error}", shown(name))),
        })
    }

    fn deliver(&mut self, value: Option<Text>, origin: Origin) -> Outcome {
        match origin {
            Origin::Command => {}
            Origin::Subroutine => self.set_named(b"RESULT", value),
            Origin::Function if value.is_some() => self.stack.push(value),
            Origin::Function => return fault(44, "a function has returned no value"),
        }
        Ok(())
    }

    pub fn go_back(&mut self) -> Outcome {
        let value = self.stack.pop().flatten();
        let Some(caller) = self.callers.pop() else {
            self.ending = Some(value);
            return Ok(());
        };
        let frame = replace(&mut self.frame, caller);
        if let Some(scope) = frame.hidden {
            self.scope = scope;
        }
        self.next = frame.back;
        self.deliver(value, frame.origin)
    }

    /// The variables that a variable's value names.
    fn listed(&mut self, list: &Variable) -> Outcome<Vec<Variable>> {
        let names = self.get(list).unwrap_or_else(|name| name).to_ascii_uppercase();
        let variable =
            |name: &[u8]| match is_constant(name) || !name.iter().all(|&c| is_symbolic(c)) {
                true => fault(20, format!("{} is not a variable's name", shown(name))),
                false => Ok(self.program.names.variable(name)),
            };
        names.split(|&c| c == b' ').filter(|name| !name.is_empty()).map(variable).collect()
    }

    pub fn drop_variables(&mut self, all: &[Named]) -> Outcome {
        for Named { variable, is_list } in all {
            match is_list {
                true => self.listed(variable)?.iter().for_each(|listed| self.set(listed, None)),
                false => self.set(variable, None),
            }
        }
        Ok(())
    }

    fn expose(&mut self, variable: &Variable) {
        if let Some(caller) = &mut self.frame.hidden {
            self.scope.expose(&self.program.names, variable, caller);
        }
    }

    /// PROCEDURE.
    pub fn hide_variables(&mut self, shared: &[Named]) -> Outcome {
        if self.frame.entry != self.next - 1 || self.frame.hidden.is_some() {
            return fault(
                17,
                "PROCEDURE must be the first instruction after a call; is an EXIT missing?",
            );
        }
        self.frame.hidden = Some(take(&mut self.scope));
        for Named { variable, is_list } in shared {
            self.expose(variable);
            if *is_list {
                self.listed(variable)?.iter().for_each(|listed| self.expose(listed));
            }
        }
        Ok(())
    }
}
