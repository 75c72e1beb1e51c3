//! The usual mistakes behind errors whose causes do not name them.

use crate::Cause;
use crate::mnemonic::is_operation;
use crate::source::Fields;

const IMMEDIATE: [&str; 6] = ["MVI", "CLI", "NI", "OI", "XI", "TM"];

/// Whether the operands have a constant, such as `F'1'`, that starts with `text` and no equals sign.
fn has_constant(operands: &str, text: &str) -> bool {
    let rest: Option<&str> = operands.split_once(',').map(|it| it.1);
    rest.is_some_and(|it| it.starts_with(text) && it.find('\'').is_some_and(|at| at <= 4))
        && operands.ends_with('\'')
}

pub fn hint(cause: &Cause, fields: Fields) -> Option<&'static str> {
    let count = |bracket: char| fields.rest.matches(bracket).count();
    Some(match cause {
        Cause::UnknownOperation(_) if is_operation(&fields.name.to_ascii_uppercase()) => {
            "A word in column 1 is a name, so an operation needs a blank before it"
        }
        Cause::Macro(_) if fields.is("COPY") => {
            "COPY NAME takes the file NAME.M, and `music asm` also looks beside the source"
        }
        Cause::Expected { .. } if fields.rest.ends_with(',') => {
            "A blank ends the operands, and a statement goes on only after a mark in column 72"
        }
        _ if IMMEDIATE.iter().any(|it| fields.is(it)) && fields.rest.contains(",=") => {
            "An immediate operand is the byte itself, without an equals sign"
        }
        Cause::Undefined(text) | Cause::NotAddressable(text) if has_constant(fields.rest, text) => {
            "A literal starts with an equals sign"
        }
        Cause::NotAddressable(text) if text.bytes().all(|c| c.is_ascii_digit()) => {
            "A displacement is at most 4095; a literal such as =F'5000' holds a larger number"
        }
        Cause::NotAddressable(_) => {
            "Each register of a USING reaches the 4,096 bytes from its base, in that section"
        }
        Cause::Undefined(_) | Cause::NotYetDefined(_) | Cause::Expected { .. }
            if ["XDUMP", "ORG", "DROP", "END"].iter().any(|it| fields.is(it)) =>
        {
            "Without operands, a comma must come before any remarks"
        }
        Cause::Macro(_) | Cause::Expected { .. }
            if !fields.rest.contains('\'') && count('(') != count(')') =>
        {
            "Its parentheses do not balance"
        }
        _ => return None,
    })
}
