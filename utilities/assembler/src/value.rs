//! What an expression gives.

use core::ops::RangeInclusive;

use crate::error::within;
use crate::{Anchor, Cause};

/// The result of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    /// What `offset` counts from; nothing, if the value is absolute.
    pub anchor: Option<Anchor>,
    pub offset: i32,
    /// The length attribute of the leftmost term.
    pub length: u32,
}

impl Value {
    pub const fn number(offset: i32) -> Self {
        Self { anchor: None, offset, length: 1 }
    }

    pub const fn at(anchor: Anchor) -> Self {
        Self { anchor: Some(anchor), ..Self::number(0) }
    }

    pub fn absolute<T: TryFrom<i64>>(
        self,
        what: &'static str,
        range: RangeInclusive<i64>,
    ) -> Result<T, Cause> {
        match self.anchor {
            None => within(what, self.offset, range),
            Some(_) => Err(Cause::NotAbsolute(what)),
        }
    }
}
