//! MFARC2: archives the files that are named.

use super::dump::Dump;
use super::each_file;
use crate::calendar::parse_short_day;
use crate::program::{self, Outcome, Statements};
use crate::stream::Stream;
use chrono::NaiveDate;
use music_abi::file::{Directory, FileName, Reference, wild_match};
use music_abi::user::Privileges;
use music_abi::{Ebcdic, Text};
use music_rt::namelist::Namelist;
use music_rt::prelude::*;
use music_rt::{files, job, usage};

const MOST_CODES: usize = 3000;

/// What the statements after the parameters ask for.
#[derive(Default)]
struct Wanted {
    names: Vec<(String, Option<FileName>)>,
    patterns: Vec<Vec<Ebcdic>>,
    exclusions: Vec<Vec<Ebcdic>>,
}

fn ebcdic(text: &str) -> Vec<Ebcdic> {
    text.chars().map(Ebcdic::lossy).collect()
}

impl Wanted {
    fn take(&mut self, line: &str) -> Outcome {
        let owner = job::info().identity.owner;
        let full = |name: &str| match name.strip_prefix("*USR:") {
            None if name.contains(':') => name.into(),
            own => format!("{owner}:{}", own.unwrap_or(name)),
        };
        let is_pattern = |name: &str| {
            name.trim_start_matches("*COM:").trim_start_matches("*USR:").contains(['*', '?'])
        };
        match line.to_ascii_uppercase().split_ascii_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            [name] if name.starts_with('-') => self.exclusions.push(ebcdic(&full(&name[1..]))),
            [name] if is_pattern(name) => self.patterns.push(ebcdic(&full(name))),
            [name] => self.names.push((full(name), None)),
            [name, alias] if !is_pattern(name) && alias.starts_with("DUMPNAME=") => {
                let alias =
                    Reference::parse(&ebcdic(&alias["DUMPNAME=".len()..]), owner, &Directory::HOME)
                        .ok()
                        .and_then(|it| it.own());
                self.names.push((
                    full(name),
                    Some(
                        alias
                            .filter(|it| !it.is_common())
                            .ok_or(format!("{line}: DUMPNAME IS NOT A FILE'S NAME"))?,
                    ),
                ));
            }
            _ => {
                return Err(format!(
                    "{line}: A LINE IS A NAME OR A PATTERN, OR A NAME AND DUMPNAME=NAME"
                )
                .into());
            }
        }
        Ok(())
    }
}

fn is_idle_since(name: &str, day: NaiveDate) -> bool {
    // One that cannot be described is tried, so that the error is shown.
    files::describe(name).ok().is_none_or(|file| {
        [file.usage.read, file.usage.written].iter().all(|date| date.civil() <= Some(day))
    })
}

pub fn run() -> Outcome {
    let page = usage!("mfarc2");
    let mut statements = Statements::open(page)?;
    program::require(page, &[Privileges::LSCAN, Privileges::FILES, Privileges::MAINT])?;
    let (mut units, mut tape_file, mut names_unit, mut all, mut lists) =
        ([1_u8, 0], 1_u16, 0_u8, false, true);
    let (mut codes, mut date) = (vec![Text::<16>::BLANK; MOST_CODES], String::new());
    let mut list = Namelist::of(page)
        .with_array("UNITS", &mut units)
        .with("TAPFIL", &mut tape_file)
        .with_array("CODES", &mut codes)
        .with("ALL", &mut all)
        .with("UDATE", &mut date)
        .with("NAMES", &mut names_unit)
        .with("LIST", &mut lists);
    statements.prompt("ENTER THE PARAMETERS, THEN ANY NAMES, THEN AN EMPTY LINE");
    statements.parameters(&mut list)?;
    drop(list);
    let day = parse_short_day(&date.to_ascii_uppercase());
    let codes: Vec<Vec<Ebcdic>> = codes
        .iter()
        .filter(|code| !code.is_blank())
        .map(|code| ebcdic(&code.to_string().to_ascii_uppercase()))
        .collect();
    let mut wanted = Wanted::default();
    while let Some(line) = statements.line()? {
        wanted.take(&line)?;
    }
    if day.is_none() && !date.is_empty() {
        return Err("UDATE IS A DAY LIKE 01JAN78".into());
    } else if codes.contains(&ebcdic("*COM")) || codes.contains(&ebcdic("*USR")) {
        return Err("CODES CANNOT BE *COM OR *USR".into());
    } else if !all && codes.is_empty() && wanted.names.is_empty() && wanted.patterns.is_empty() {
        return Err("THERE IS NOTHING TO ARCHIVE: GIVE ALL=TRUE, CODES OR NAMES".into());
    }

    let (mut names, mut listed) = (Vec::new(), Ok(()));
    if all || !codes.is_empty() || !wanted.patterns.is_empty() {
        listed = each_file("*:*", |file| {
            let fits = |patterns: &[Vec<Ebcdic>], text: &[Ebcdic]| {
                patterns.iter().any(|pattern| wild_match(pattern, text))
            };
            let is_matched = (all || fits(&wanted.patterns, file.name.text()))
                && !fits(&wanted.exclusions, file.name.text());
            names.extend(
                (is_matched || fits(&codes, file.name.owner().0.trimmed()))
                    .then(|| file.name.to_string()),
            );
        });
    }
    names.retain(|name| day.is_none_or(|day| is_idle_since(name, day)));
    names.sort_unstable();
    wanted.names.retain(|(name, alias)| alias.is_some() || names.binary_search(name).is_err());

    let mut streams = Stream::of_units(&units)?;
    streams.iter_mut().try_for_each(|unit| unit.go_to_file(tape_file))?;
    let mut dump = Dump::start(streams, 0, None, [if lists { 6 } else { 0 }, names_unit])?;
    dump.failures.note(listed);
    names.iter().try_for_each(|name| dump.add(name, None, true))?;
    wanted.names.iter().try_for_each(|(name, alias)| dump.add(name, *alias, false))?;
    let (streams, code) = dump.finish()?;
    streams.into_iter().try_for_each(Stream::close)?;
    job::exit(code)
}
