//! The state of a procedure that is running.

use crate::code::{Condition, Program, Step, Trap};
use crate::error::{Error, Outcome, fault};
use crate::number::Numeric;
use crate::streams::Streams;
use crate::variables::{Scope, Variable};
use crate::{Host, Text, compiler};
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::rc::Rc;
use alloc::vec::Vec;
use chrono::NaiveDateTime;
use music_abi::job::MAX_LINE;

/// How a routine was entered, and so what becomes of its value.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Origin {
    /// As a command, or by a trap. Its caller has no use for a value.
    #[default]
    Command,
    Subroutine,
    Function,
}

/// A condition that has been trapped.
#[derive(Clone)]
pub struct Raised {
    pub condition: Condition,
    pub description: Text,
    pub is_call: bool,
}

pub struct Loop {
    pub to: Option<Text>,
    pub by: Text,
    pub left: Option<i32>,
}

/// The main program, or one call.
#[derive(Default)]
pub struct Frame {
    pub arguments: Vec<Option<Text>>,
    pub numeric: Numeric,
    /// When the elapsed-time clock was started.
    pub clock: Option<NaiveDateTime>,
    pub is_tracing: bool,
    pub traps: BTreeMap<Condition, Trap>,
    /// The condition that was last trapped.
    pub raised: Option<Raised>,
    pub loops: Vec<Loop>,
    /// The caller's next step, and its own first.
    pub back: usize,
    pub entry: usize,
    pub origin: Origin,
    /// The caller's variables, after PROCEDURE.
    pub hidden: Option<Scope>,
    /// The values that were on the stack.
    pub base: usize,
}

pub struct Machine<'a> {
    pub host: &'a mut dyn Host,
    pub source: &'a [u8],
    pub program: Program,
    pub frame: Frame,
    pub callers: Vec<Frame>,
    /// How many other files are waiting for this one's value.
    pub outer: usize,
    pub scope: Scope,
    pub stack: Vec<Option<Text>>,
    pub next: usize,
    pub line: u32,
    /// The state of RANDOM.
    pub seed: Option<u64>,
    pub streams: Streams,
    /// The stream that a function has just found not ready.
    pub not_ready: Option<Text>,
    /// Once it has ended, its value if it has one.
    pub ending: Option<Option<Text>>,
}

impl<'a> Machine<'a> {
    pub fn new(
        source: &'a [u8],
        arguments: Vec<Option<Text>>,
        host: &'a mut dyn Host,
    ) -> Result<Self, Error> {
        let mut program = Program::default();
        compiler::compile(&mut program, source, None)?;
        let line = program.steps.last().map_or(1, |step| step.1);
        program
            .steps
            .extend([Step::Constant(None), Step::Return].map(|step| (Rc::new(step), line)));
        let frame = Frame { arguments, entry: usize::MAX, ..Frame::default() };
        let (callers, scope, stack, streams) = Default::default();
        Ok(Self {
            host,
            source,
            program,
            frame,
            callers,
            outer: 0,
            scope,
            stack,
            next: 0,
            line,
            seed: None,
            streams,
            not_ready: None,
            ending: None,
        })
    }

    pub fn get(&self, variable: &Variable) -> Result<Text, Text> {
        self.scope.get(&self.program.names, variable)
    }

    pub fn set(&mut self, variable: &Variable, value: Option<Text>) {
        self.scope.set(&self.program.names, variable, value);
    }

    pub fn get_named(&mut self, name: &[u8]) -> Result<Text, Text> {
        let variable = self.program.names.variable(name);
        self.get(&variable)
    }

    pub fn set_named(&mut self, name: &[u8], value: Option<Text>) {
        let variable = self.program.names.variable(name);
        self.set(&variable, value);
    }

    pub fn say(&mut self, line: &[u8]) {
        // The terminal is always ready.
        let _ = self.streams.get(b"").write_line(self.host, line);
    }

    pub fn stack_line(&mut self, line: &[u8], first: bool) -> Outcome {
        if line.len() <= MAX_LINE && self.host.stack(line, first) {
            return Ok(());
        }
        fault(48, format!("the stack is full, or the line has more than {MAX_LINE} characters"))
    }
}
