//! From the faults of statements to the errors that are reported, without those that only follow
//! from others.

use crate::chunks::Chunks;
use crate::cursor::Cursor;
use crate::hint::hint;
use crate::operands::unquoted;
use crate::source::{Fields, Statement};
use crate::{Cause, Error, Errors, Field};
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

/// The first fault of each statement, by its number.
pub type Faults = BTreeMap<u32, (Field, Cause)>;

/// `lost` has the names of macros' calls that have failed.
pub fn errors(mut faults: Faults, statements: &Chunks<Statement>, lost: &[String]) -> Errors {
    let statement = |number: u32| &statements[number as usize - 1];
    let is = |number: u32, operation: &str| statement(number).fields().is(operation);
    let copy: Option<u32> = faults.keys().copied().find(|&number| is(number, "COPY"));
    // A macro that has failed may have had a USING.
    let using = faults.iter().find(|it| is(*it.0, "USING") || matches!(it.1.1, Cause::Macro(_)));
    let using: Option<u32> = using.map(|it| *it.0);
    let follows = |number: u32, cause: &Cause| match cause {
        Cause::Undefined(name) | Cause::NotYetDefined(name) if !name.starts_with('&') => {
            name.starts_with('#') && statement(number).is_generated
                || copy.is_some_and(|it| it != number)
                || lost.iter().any(|it| it.eq_ignore_ascii_case(name))
        }
        Cause::NotAddressable(_) => using.is_some_and(|it| it < number),
        _ => false,
    };
    if !faults.iter().all(|(&number, fault)| follows(number, &fault.1)) {
        faults.retain(|&number, fault| !follows(number, &fault.1));
    }
    let error = |(number, (field, cause)): (u32, (Field, Cause))| {
        let Statement { line, text, is_generated } = statement(number);
        let cause: Cause = match cause {
            Cause::Duplicate(name, first) => Cause::Duplicate(name, statement(first).line),
            Cause::NotAddressable(name) if *is_generated && name.starts_with(['#', '*']) => {
                Cause::NotAddressable("the code that this statement generates".into())
            }
            other => other,
        };
        let generated: Option<String> = is_generated.then(|| String::from(&**text));
        let hint: Option<&str> = hint(&cause, statement(number).fields());
        Error { line: *line, field, cause, generated, hint }
    };
    Errors(faults.into_iter().map(error).collect::<Vec<Error>>())
}

impl Field {
    /// The one to which `cause` belongs, when the operands have been read as far as `cursor`.
    pub(crate) fn of(cause: &Cause, fields: Fields, cursor: Cursor) -> Self {
        match cause {
            Cause::BadName(_) | Cause::UnwantedName(_) | Cause::MissingName(_) => Self::Name,
            Cause::Duplicate(name, _) if name == fields.name => Self::Name,
            Cause::UnknownOperation(_) | Cause::LaterArchitecture(_) | Cause::IndentedName(_) => {
                Self::Operation
            }
            _ if fields.operation.is_empty() => Self::Operation,
            _ => {
                let read: &str = cursor.since(Cursor::new(fields.rest));
                Self::Operand(
                    1 + unquoted(read).filter(|it| it.1 == b',' && it.2 == 0).count() as u16,
                )
            }
        }
    }
}
