//! A compiled procedure.

use crate::Text;
use crate::template::Template;
use crate::variables::{Names, Variable};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;

/// What SIGNAL ON can trap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Error,
    Failure,
    NoValue,
    Syntax,
}

/// What raises or lowers the letters of a string.
pub type Case = fn(&mut [u8]);

/// Where PARSE gets its string.
#[derive(Clone, Copy)]
pub enum Source {
    Arguments,
    Pull,
    /// An expression's value.
    Value,
}

/// The expressions that a DO may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    From,
    To,
    By,
    For,
}

/// A place to go to, as an index of [`Program::targets`].
#[derive(Clone, Copy)]
pub struct Target(pub usize);

/// One step. Operands are on the stack, and an omitted one is `None` there.
pub enum Step {
    Constant(Option<Text>),
    Load(Variable),
    Store(Variable),
    Drop(Variable),
    Prefix(&'static str),
    Infix(&'static str),
    /// `is_literal`: the name was in quotes, so it is no label.
    Call {
        name: Text,
        arguments: usize,
        is_function: bool,
        is_literal: bool,
    },
    Procedure(Vec<Variable>),
    Return,
    Exit,
    Jump(Target),
    /// Jumps if the value is this.
    JumpIf(bool, Target),
    Signal,
    Trap(Condition, Option<Text>),
    NoOtherwise,
    /// Leaves the control variable's first value, if it has one.
    StartLoop(Vec<Bound>),
    TestLoop(Option<Variable>, Target),
    AdvanceLoop(Variable),
    EndLoop,
    Parse {
        source: Source,
        case: Option<Case>,
        templates: Vec<Template>,
    },
    Say,
    Stack {
        first: bool,
    },
    Command,
    Digits,
    TraceCommands(bool),
    Interpret,
    /// Ends what INTERPRET has compiled, and gives the program's sizes before that.
    Resume {
        at: usize,
        steps: usize,
        targets: usize,
    },
}

#[derive(Default)]
pub struct Program {
    /// Each with its line.
    pub steps: Vec<(Rc<Step>, u32)>,
    pub targets: Vec<usize>,
    pub labels: BTreeMap<Text, usize>,
    pub names: Names,
}
