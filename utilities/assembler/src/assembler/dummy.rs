//! External dummy sections: DXD, CXD and Q-type constants.
//!
//! They are laid out one after another, here and not by the linker, so each assembly has its own.

use alloc::vec::Vec;

use super::constant::Purpose;
use super::section::Kind;
use super::{Assembler, Pass};
use crate::cursor::Cursor;
use crate::name::Name;
use crate::value::Value;
use crate::{Anchor, Cause};

#[derive(Default)]
pub struct Dummies {
    /// The names of DXD statements and Q-type constants, each with its boundary and then its offset.
    named: Vec<(Name, u32)>,
}

impl Assembler {
    fn note_dummy(&mut self, name: &str) -> &mut u32 {
        let (name, named) = (Name::of(name), &mut self.dummies.named);
        let at: usize = named.iter().position(|it| it.0 == name).unwrap_or_else(|| {
            named.push((name, 8));
            named.len() - 1
        });
        &mut named[at].1
    }

    /// DXD, which is a dummy section of one DS statement.
    pub fn define_dummy(&mut self, name: &str, cursor: &mut Cursor) -> Result<(), Cause> {
        let earlier: usize = self.current;
        if self.pass == Pass::Place {
            *self.note_dummy(name) = self.constant(&mut { *cursor }, Purpose::Reserve)?.boundary;
        }
        self.enter_section(name, Kind::Dummy)?;
        let outcome: Result<(), Cause> = self.constants("", cursor, Purpose::Reserve);
        self.current = earlier;
        outcome
    }

    fn dummy_length(&self, name: &Name) -> Option<u32> {
        match self.symbols.get(name)?.value? {
            Value { anchor: Some(Anchor::Section(section)), offset: 0, .. } => {
                (self.kinds[section] == Kind::Dummy).then(|| self.section_length(section))
            }
            _ => None,
        }
    }

    /// Gives each its offset, between the passes.
    pub fn lay_out_dummies(&mut self) {
        for at in 0..self.dummies.named.len() {
            let (name, boundary) = &self.dummies.named[at];
            let offset: u32 = self.object.dummy_length.next_multiple_of(*boundary);
            self.object.dummy_length = offset + self.dummy_length(name).unwrap_or(0);
            self.dummies.named[at].1 = offset;
        }
    }

    /// The value of `Q(name)`.
    pub fn dummy_offset(&mut self, name: &str) -> Result<Value, Cause> {
        if self.pass == Pass::Write && self.dummy_length(&Name::of(name)).is_none() {
            return Err(Cursor::new(name).expected("the name of a DXD or a DSECT"));
        }
        Ok(Value::number(*self.note_dummy(name) as i32))
    }

    /// CXD: the length of them all.
    pub fn cumulative_length(&mut self, name: &str) -> Result<(), Cause> {
        self.align(4)?;
        self.label(name, 4)?;
        self.emit(&self.object.dummy_length.to_be_bytes())
    }
}
