//! Namelist input: `a=10.5,c=2,b='musicx'`.
//!
//! Parameters come in any order and either case, and those left out keep their values. A line
//! that ends with a comma goes on to the next. Input with a fault anywhere changes nothing.
//!
//! | form | for |
//! |---|---|
//! | `a=10`, `a=-3`, `a=z130` | integers; `z` starts a hexadecimal one |
//! | `a=10.5`, `a=1e3` | reals |
//! | `a='it''s'`, `a=word` | strings |
//! | `a=t`, `a=.false.`, `a` | logicals; the name alone means true |
//! | `a=10,4,35`, `a=3*0`, `a(2)=4` | arrays, which count from 1 |

mod tokens;
mod value;

pub use value::{Constant, Value};

use crate::prelude::*;
use crate::terminal;
use crate::usage::Usage;
use core::fmt;
use tokens::Token;

/// The most characters in one set of parameters, with its continuation lines.
const MAX_INPUT: usize = 8192;
/// The table of a command's page that lists its parameters.
const PARAMETERS: &str = "Parameters";

/// What is wrong with the input, naming the parameter or the text at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for Error {}

/// The variables behind a parameter: one, or an array.
trait Slots {
    fn count(&self) -> usize;
    fn is_logical(&self) -> bool;
    /// Checks `constant`, and stores it too if `place` is given.
    fn offer(&mut self, constant: &Constant, place: Option<usize>) -> Result<(), String>;
}

impl<T: Value> Slots for &mut [T] {
    fn count(&self) -> usize {
        self.len()
    }

    fn is_logical(&self) -> bool {
        T::IS_LOGICAL
    }

    fn offer(&mut self, constant: &Constant, place: Option<usize>) -> Result<(), String> {
        let value = T::read(constant).ok_or_else(T::expected)?;
        if let Some(place) = place {
            self[place] = value;
        }
        Ok(())
    }
}

/// A program's parameters, bound to its variables.
#[derive(Default)]
pub struct Namelist<'a> {
    parameters: Vec<(&'static str, Box<dyn Slots + 'a>)>,
    usage: Option<Usage>,
}

impl<'a> Namelist<'a> {
    /// No parameters yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// No parameters yet. Those added must be the rows of the page's table `Parameters`, which
    /// gives their abbreviations. [`ask`](Self::ask) answers `HELP` or `?` with the page.
    pub fn of(usage: Usage) -> Self {
        Self { usage: Some(usage), ..Self::default() }
    }

    /// Adds a parameter that takes one value.
    pub fn with<T: Value>(self, name: &'static str, variable: &'a mut T) -> Self {
        self.with_array(name, core::slice::from_mut(variable))
    }

    /// Adds a parameter that takes up to as many values as `array` has.
    pub fn with_array<T: Value>(mut self, name: &'static str, array: &'a mut [T]) -> Self {
        self.parameters.push((name, Box::new(array)));
        self
    }

    /// Reads from the terminal, and after a fault shows it and reads again.
    pub fn ask(&mut self) {
        loop {
            let first = terminal::read_line();
            let wants_help = ["?", "HELP"].iter().any(|word| first.eq_ignore_ascii_case(word));
            if let Some(usage) = self.usage.filter(|_| wants_help) {
                println!("{usage}");
                continue;
            }
            let more = core::iter::repeat_with(terminal::read_line);
            match self.read(core::iter::once(first).chain(more)) {
                Ok(()) => return,
                Err(error) => println!("*{error}\n*Enter the parameters again"),
            }
        }
    }

    /// Reads one set of parameters, taking no more of `lines` than it has.
    pub fn read(&mut self, lines: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), Error> {
        assert!(self.matches_its_page(), "the page does not list the parameters that are read");
        let (mut tokens, mut length) = (Ok(Vec::new()), 0usize);
        for line in lines {
            let line = line.as_ref().trim_ascii_end();
            length = length.saturating_add(line.len());
            tokens = tokens.and_then(|mut tokens| {
                if length > MAX_INPUT {
                    return Err(format!("the parameters are longer than {MAX_INPUT} characters"));
                }
                tokens::scan(line, &mut tokens).map(|()| tokens)
            });
            if !line.ends_with(',') {
                break;
            }
        }
        let tokens = tokens.map_err(Error)?;
        self.assign(&tokens, false).and_then(|()| self.assign(&tokens, true)).map_err(Error)
    }

    fn matches_its_page(&self) -> bool {
        self.usage.is_none_or(|usage| {
            usage.rows(PARAMETERS).count() == self.parameters.len()
                && usage.rows(PARAMETERS).all(|row| self.find(row.name()).is_some())
        })
    }

    fn find(&self, name: &str) -> Option<usize> {
        let whole = self.usage.and_then(|usage| usage.keyword(PARAMETERS, name));
        let name = whole.as_deref().unwrap_or(name);
        self.parameters.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))
    }

    fn unknown(&self, name: &str) -> String {
        let known: Vec<&str> = self.parameters.iter().map(|(name, _)| *name).collect();
        format!("{} is not a parameter: there are {}", name.to_ascii_uppercase(), known.join(", "))
    }

    fn assign(&mut self, tokens: &[Token], store: bool) -> Result<(), String> {
        let mut rest = tokens;
        while let Some((first, after)) = rest.split_first() {
            let (name, start) = match first {
                Token::Name(name, start) => (name, *start),
                Token::Values(_, constant) => (&constant.text, 0),
            };
            let number = self.find(name).ok_or_else(|| self.unknown(name))?;
            let yes = [Token::Values(1, Constant { text: "T".into(), quoted: false })];
            let values = if let Token::Name(..) = first {
                let is_value = |&(at, token): &(usize, &Token)| match token {
                    Token::Values(_, word) => {
                        at == 0 || word.quoted || self.find(&word.text).is_none()
                    }
                    Token::Name(..) => false,
                };
                let values;
                (values, rest) =
                    after.split_at(after.iter().enumerate().take_while(is_value).count());
                values
            } else {
                rest = after;
                let is_logical = self.parameters[number].1.is_logical();
                if is_logical { &yes[..] } else { &[] }
            };
            let (name, slots) = &mut self.parameters[number];
            fill(&mut **slots, start, values, store).map_err(|fault| format!("{name} {fault}"))?;
        }
        Ok(())
    }
}

fn fill(slots: &mut dyn Slots, start: usize, values: &[Token], store: bool) -> Result<(), String> {
    if values.is_empty() {
        return Err("needs a value".into());
    }
    let constants = values.iter().flat_map(|token| match token {
        Token::Values(times, constant) => Some(core::iter::repeat_n(constant, *times)),
        Token::Name(..) => None,
    });
    for (place, constant) in (start..).zip(constants.flatten()) {
        if place >= slots.count() {
            return Err(match slots.count() {
                1 => format!("takes one value, so {} is not understood", constant.text),
                count => format!("takes {count} values, so {} is not understood", constant.text),
            });
        }
        let stored = slots.offer(constant, store.then_some(place));
        stored.map_err(|expected| format!("must be {expected}, not {}", constant.text))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use music_abi::Text;

    #[derive(Clone, Debug, Default, PartialEq)]
    struct Options {
        real: f64,
        count: u16,
        offset: i32,
        title: String,
        volume: Text<6>,
        dump: bool,
        units: [u8; 3],
    }

    fn read(options: &mut Options, lines: &[&str]) -> Result<(), Error> {
        Namelist::new()
            .with("A", &mut options.real)
            .with("C", &mut options.count)
            .with("OFFSET", &mut options.offset)
            .with("B", &mut options.title)
            .with("VOL", &mut options.volume)
            .with("DUMP", &mut options.dump)
            .with_array("UNITS", &mut options.units)
            .read(lines)
    }

    #[test]
    fn the_manual_s_forms_are_read_and_the_rest_is_kept() {
        let mut o = Options::default();
        read(&mut o, &["a=10.5,c=2,b='musicx'"]).unwrap();
        assert_eq!((o.real, o.count, o.title.as_str()), (10.5, 2, "musicx"));
        read(&mut o, &["A=10,  ", "\tC = z130, dump=true", "c=1"]).unwrap();
        assert_eq!((o.real, o.count, o.dump, o.title.as_str()), (10.0, 0x130, true, "musicx"));
        read(&mut o, &["units=10,4,", "35 dump=.F. b='it''s, a=1' offset=-3,vol=Music1"]).unwrap();
        assert_eq!((o.units, o.dump, o.title.as_str()), ([10, 4, 35], false, "it's, a=1"));
        assert_eq!((o.offset, o.volume), (-3, Text::of("Music1")));
        read(&mut o, &[" &parms units=2*7,dump,units(3)=9,a=1d2,offset=zffffffff &end"]).unwrap();
        assert_eq!((o.units, o.dump, o.real, o.offset), ([7, 7, 9], true, 100.0, -1));
        let before = o.clone();
        read(&mut o, &[""]).unwrap();
        assert_eq!(o, before);
    }

    #[test]
    fn a_fault_is_named_and_changes_nothing() {
        for (fault, message) in [
            ("d=1", "D is not a parameter: there are A, C, OFFSET, B, VOL, DUMP, UNITS"),
            ("c=65536", "C must be a whole number from 0 to 65535, not 65536"),
            ("c='1'", "C must be a whole number from 0 to 65535, not 1"),
            ("a=inf", "A must be a number, not inf"),
            ("dump=fred", "DUMP must be T or F, not fred"),
            ("vol='toolong'", "VOL must be at most 6 characters, not toolong"),
            ("c=1,dmp", "C takes one value, so dmp is not understood"),
            ("units=999999999*1", "UNITS takes 3 values, so 1 is not understood"),
            ("units(0)=1", "units(0) needs a subscript of 1 or more"),
            ("c=", "C needs a value"),
            ("b", "B needs a value"),
            ("b='open", "the string 'open has no closing quote"),
            ("b='x'=1", "a name must come before ="),
        ] {
            let mut options = Options::default();
            let error = read(&mut options, &["offset=5,", fault]).unwrap_err();
            assert_eq!((error.to_string().as_str(), options), (message, Options::default()));
        }
    }
}
