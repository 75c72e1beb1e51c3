//! What can be wrong with a source text.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

use s370_isa::EncodeError;

/// What is wrong with a statement.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The operands do not follow the syntax.
    #[error("expected {wanted} but found {found}")]
    Expected {
        /// What should have come next.
        wanted: &'static str,
        /// What came instead.
        found: String,
    },
    /// The operation field names nothing that the assembler knows.
    #[error("{0} is not a System/370 instruction, a directive or a macro")]
    UnknownOperation(String),
    /// The instruction came after the System/370.
    #[error("{0} is an instruction of a later architecture, not of the System/370")]
    LaterArchitecture(String),
    /// The operation field seems to hold a name.
    #[error("{0} is no operation; if it is a name, it must start in column 1")]
    IndentedName(String),
    /// There is not enough storage to hold a section.
    #[error("the region has no room for a section of {0} bytes")]
    NoRoom(u32),
    /// There is not enough storage to go on.
    #[error(
        "the region has no room for more statements; divide the source, unless a macro is running away"
    )]
    Full,
    /// The length of a location counter's text depends on where that starts.
    #[error("the location counters cannot be laid out, as their lengths depend on their places")]
    Unsettled,
    /// A macro or conditional assembly has gone wrong, or an MNOTE says that its call has.
    #[error("{0}")]
    Macro(String),
    /// The name field does not hold a symbol.
    #[error("{0} is not a valid name")]
    BadName(String),
    /// The statement has a name and may not.
    #[error("{0} takes no name")]
    UnwantedName(String),
    /// The statement has no name and must.
    #[error("{0} needs a name")]
    MissingName(String),
    /// No statement defines the symbol.
    #[error("{0} is not defined")]
    Undefined(String),
    /// A length, duplication factor or origin depends on a later statement.
    #[error("{0} must be defined before it is used here")]
    NotYetDefined(String),
    /// Two statements define the symbol.
    #[error("{0} is already defined, on line {1}")]
    Duplicate(String, u32),
    /// A number does not fit its use.
    #[error("{what} {value} is not between {least} and {most}")]
    OutOfRange {
        /// The number's use.
        what: &'static str,
        /// The number.
        value: i64,
        /// The least that fits.
        least: i64,
        /// The most that fits.
        most: i64,
    },
    /// An address stands where a plain number must.
    #[error("{0} must be absolute, not an address")]
    NotAbsolute(&'static str),
    /// Addresses are combined in a way that a linker cannot follow.
    #[error("the expression is neither absolute nor one address plus an offset")]
    ComplexRelocation,
    /// The value must lie in this assembly, or in the current section.
    #[error("{0} is outside the section")]
    OutsideSection(&'static str),
    /// No base register covers an address.
    #[error("no USING covers {0}")]
    NotAddressable(String),
    /// A character has no EBCDIC form.
    #[error("{0:?} is not in code page 037")]
    NotEbcdic(char),
    /// A constant's text does not suit its type or length.
    #[error("{0:?} is not a value for this constant's type and length")]
    BadValue(String),
    /// An operand does not fit the instruction.
    #[error(transparent)]
    Encoding(#[from] EncodeError),
}

/// `value` as a `T`, if it is in `range`.
pub(crate) fn within<T: TryFrom<i64>>(
    what: &'static str,
    value: impl Into<i64>,
    range: RangeInclusive<i64>,
) -> Result<T, Cause> {
    let value: i64 = value.into();
    let error = || Cause::OutOfRange { what, value, least: *range.start(), most: *range.end() };
    T::try_from(value).ok().filter(|_| range.contains(&value)).ok_or_else(error)
}

/// The part of a statement that is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// The name.
    Name,
    /// The operation.
    Operation,
    /// This operand, from 1.
    Operand(u16),
    /// One of the operands, or all.
    Operands,
    /// No part more than another.
    Statement,
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name => f.write_str("the name"),
            Self::Operation => f.write_str("the operation"),
            Self::Operand(number) => write!(f, "operand {number}"),
            Self::Operands => f.write_str("the operands"),
            Self::Statement => f.write_str("the statement"),
        }
    }
}

/// A fault in one statement.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// The statement's first line, counting from 1.
    pub line: u32,
    /// Where in the statement, or in the generated one.
    pub field: Field,
    /// What is wrong.
    pub cause: Cause,
    /// The statement at fault, if a macro or COPY has supplied it.
    pub generated: Option<String>,
    /// The rule that such a statement has most often broken.
    pub hint: Option<&'static str>,
}

/// All the faults of a source text in line order; never none. It displays one to a line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Errors(pub Vec<Error>);

impl fmt::Display for Errors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, error) in self.0.iter().enumerate() {
            write!(f, "{}{error}", if index == 0 { "" } else { "\n" })?;
        }
        Ok(())
    }
}
