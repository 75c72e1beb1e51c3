//! The statements of open code and of macros' definitions.

use super::{Library, fault};
use crate::Cause;
use crate::source::{Fields, Statement, Statements, operand_field, split};
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;

/// The macros that need no library. Each starts with a line like `.*NAME`.
const BUILT_IN: [&str; 3] = [
    include_str!("../../macros/linkage.mac"),
    include_str!("../../macros/supervisor.mac"),
    include_str!("../../macros/qsam.mac"),
];
const DEEPEST_COPY: u32 = 8;
const MOST_COPIES: u32 = 1000;

pub struct Body {
    pub statements: Vec<Statement>,
    /// The sequence symbols, apart from those of definitions within it.
    pub labels: BTreeMap<String, usize>,
}

pub struct Definition {
    pub name: String,
    /// First the name field's, which may be empty.
    pub positional: Vec<String>,
    pub keywords: Vec<(String, String)>,
    pub body: Rc<Body>,
    pub is_built_in: bool,
}

fn nesting(statement: &Statement) -> i32 {
    let operation: &str = statement.fields().operation;
    i32::from(operation.eq_ignore_ascii_case("MACRO"))
        - i32::from(operation.eq_ignore_ascii_case("MEND"))
}

/// Reads text with its COPY statements obeyed. One that cannot be stays, to be reported.
fn gather(
    text: &str,
    from: Option<(u32, u32)>,
    library: Library<'_>,
    copies: &mut u32,
    all: &mut Vec<Statement>,
) {
    for mut statement in Statements::new(text) {
        let (line, depth): (u32, u32) = from.unwrap_or((statement.line, 0));
        (statement.line, statement.is_generated) = (line, from.is_some());
        let Fields { operation, rest, .. } = statement.fields();
        if operation.eq_ignore_ascii_case("COPY") && depth < DEEPEST_COPY && *copies < MOST_COPIES {
            let name: String = operand_field(rest, false).to_ascii_uppercase();
            // The toolkit's member defines the structured macros, which are built in.
            if let Some(member) = library(&name).or((name == "ASMMSP").then(String::new)) {
                *copies += 1;
                gather(&member, Some((line, depth + 1)), library, copies, all);
                continue;
            }
        }
        all.push(statement);
    }
}

impl Body {
    fn new(statements: Vec<Statement>) -> Self {
        let (mut labels, mut depth): (BTreeMap<String, usize>, i32) = Default::default();
        for (at, statement) in statements.iter().enumerate() {
            if depth <= 0 && statement.text.starts_with('.') {
                labels.entry(statement.fields().name.to_ascii_uppercase()).or_insert(at);
            }
            depth += nesting(statement);
        }
        Self { statements, labels }
    }

    pub fn read(text: &str, library: Library<'_>) -> Self {
        let mut statements: Vec<Statement> = Vec::new();
        gather(text, None, library, &mut 0, &mut statements);
        Self::new(statements)
    }
}

impl Definition {
    /// Reads the one whose prototype is at `next`, and moves that past its MEND.
    pub fn read(statements: &[Statement], next: &mut usize) -> Result<Self, Cause> {
        let (first, mut depth): (usize, i32) = (core::mem::replace(next, statements.len()), 1);
        let length = statements[first..].iter().position(|statement| {
            depth += nesting(statement);
            depth == 0
        });
        let Some(length @ 1..) = length else {
            return fault("this MACRO has no prototype, or no MEND");
        };
        *next = first + length + 1;
        let Fields { name, operation, rest } = statements[first].fields();
        let bare = |parameter: &str| parameter.trim_start_matches('&').to_ascii_uppercase();
        let (mut positional, mut keywords) = (Vec::from([bare(name)]), Vec::new());
        for parameter in
            split(operand_field(rest, false)).into_iter().filter(|_| rest.starts_with('&'))
        {
            match parameter.split_once('=') {
                Some((keyword, usual)) => keywords.push((bare(keyword), usual.into())),
                None => positional.push(bare(parameter)),
            }
        }
        let body: Rc<Body> = Rc::new(Body::new(statements[first + 1..*next].into()));
        Ok(Self {
            name: operation.to_ascii_uppercase(),
            positional,
            keywords,
            body,
            is_built_in: false,
        })
    }

    /// That of the library, or else a built-in one.
    pub fn find(name: &str, library: Library<'_>) -> Result<Option<Self>, Cause> {
        let own: Option<String> = library(name);
        let mut members = BUILT_IN.iter().flat_map(|text| text.split("\n.*"));
        let built_in = || members.find_map(|text| text.strip_prefix(name)?.strip_prefix('\n'));
        let Some(text) = own.as_deref().or_else(built_in) else { return Ok(None) };
        let body: Body = Body::read(text, library);
        match body
            .statements
            .first()
            .filter(|first| nesting(first) == 1)
            .map(|_| Self::read(&body.statements, &mut 1))
        {
            Some(definition) => Ok(Some(Self { is_built_in: own.is_none(), ..definition? })),
            None => fault(format!("the library's member {name} is not a macro")),
        }
    }
}
