//! Finds modules that name each other.
//!
//! The modules of a folder must have an order in which each names only those before it, so that they
//! can be read in that order. Any of them may name their parent, as the parts of one type do. Paths
//! are taken from the text, which rustfmt has laid out.

use anyhow::{Result, bail};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The names that lead from a crate's root to a module or an item.
type Names = Vec<String>;
/// The source of each module of a crate.
type Modules = BTreeMap<Names, String>;

/// Checks each crate in or below `folder`.
pub fn check(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        match path.file_name().and_then(|name| name.to_str()) {
            Some("target" | ".git") => {}
            _ if path.is_dir() => check(&path)?,
            Some("lib.rs") => check_crate(folder)?,
            Some("main.rs") if !folder.join("lib.rs").exists() => check_crate(folder)?,
            _ => {}
        }
    }
    Ok(())
}

fn check_crate(folder: &Path) -> Result<()> {
    let mut modules: Modules = Modules::new();
    read(folder, &[], &mut modules)?;
    match cycle(&modules) {
        Some(cycle) => bail!("in {}, modules name each other: {cycle}", folder.display()),
        None => Ok(()),
    }
}

fn read(folder: &Path, parent: &[String], modules: &mut Modules) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name: String = path.file_stem().unwrap_or_default().to_string_lossy().into();
        let mut module: Names = parent.to_vec();
        module.extend((!["lib", "main", "mod"].contains(&name.as_str())).then_some(name));
        if path.is_dir() && !path.ends_with("bin") {
            read(&path, &module, modules)?;
        } else if path.extension().is_some_and(|it| it == "rs") {
            modules.insert(module, fs::read_to_string(&path)?);
        }
    }
    Ok(())
}

/// The paths in a text, such as `a::b` and `a::c` for `a::{b, c}`, but for its comments and tests.
fn paths(source: &str) -> Vec<Names> {
    let code = source.lines().take_while(|line| *line != "mod tests {");
    let code: String = code.flat_map(|line| [line.split("//").next().unwrap_or(""), " "]).collect();
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    // What is before each brace that is open; nothing, unless it follows `::`.
    let (mut found, mut open): (Vec<Names>, Vec<Names>) = Default::default();
    for piece in code.split_inclusive(|c: char| !is_in_word(c) && c != ':') {
        let words = piece.split(|c: char| !is_in_word(c)).filter(|word| !word.is_empty());
        let mut path: Names = open.last().cloned().unwrap_or_default();
        path.extend(words.map(String::from));
        if piece.ends_with("::{") {
            open.push(path);
            continue;
        }
        found.extend((path.len() > 1).then_some(path));
        if piece.ends_with('}') {
            open.pop();
        }
    }
    found
}

/// What a path in `module` leads to, if it starts with `crate` or `super`.
fn resolve(module: &[String], path: &[String]) -> Option<Names> {
    match path.iter().take_while(|name| *name == "super").count() {
        0 => path.strip_prefix(&["crate".to_string()]).map(Vec::from),
        ups => Some([&module[..module.len().checked_sub(ups)?], &path[ups..]].concat()),
    }
}

/// For each module, those of its folder that it or its own modules name.
fn dependencies(modules: &Modules) -> BTreeMap<Names, BTreeSet<Names>> {
    // A parent may pass on what it has taken from one of its modules.
    let mut passed_on: BTreeMap<Names, Names> = BTreeMap::new();
    for (module, source) in modules {
        let uses = source.split("use ").skip(1).filter_map(|rest| rest.split(';').next());
        for path in uses.flat_map(paths) {
            let child: Names = [module, &path[..1]].concat();
            if modules.contains_key(&child) {
                passed_on.insert([module, &path[path.len() - 1..]].concat(), child);
            }
        }
    }
    let mut named: BTreeMap<Names, BTreeSet<Names>> = BTreeMap::new();
    for (module, source) in modules {
        for item in paths(source).iter().filter_map(|path| resolve(module, path)) {
            let shared: usize = module.iter().zip(&item).take_while(|(a, b)| a == b).count();
            let (Some(own), Some(other)) = (module.get(..=shared), item.get(..=shared)) else {
                continue;
            };
            let other = modules.get_key_value(other).map(|it| it.0).or(passed_on.get(other));
            named.entry(own.into()).or_default().extend(other.filter(|it| *it != own).cloned());
        }
    }
    named
}

/// Some modules that name each other in a ring, if any do.
fn cycle(modules: &Modules) -> Option<String> {
    let mut left: BTreeMap<Names, BTreeSet<Names>> = dependencies(modules);
    let next = |left: &BTreeMap<Names, BTreeSet<Names>>, module: &Names| {
        left[module].iter().find(|other| left.contains_key(*other)).cloned()
    };
    while let Some(free) = left.keys().find(|module| next(&left, module).is_none()).cloned() {
        left.remove(&free);
    }
    let mut walk: Vec<Names> = vec![left.keys().next()?.clone()];
    loop {
        let other: Names = next(&left, walk.last()?)?;
        let again: Option<usize> = walk.iter().position(|module| *module == other);
        walk.push(other);
        if let Some(start) = again {
            return Some(
                walk[start..].iter().map(|it| it.join("::")).collect::<Vec<_>>().join(" -> "),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cycle_in(files: &[(&str, &str)]) -> Option<String> {
        let module = |&(name, source): &(&str, &str)| {
            (name.split_terminator('/').map(String::from).collect(), source.into())
        };
        cycle(&files.iter().map(module).collect())
    }

    #[test]
    fn a_ring_is_found_through_braces_parents_and_inner_modules() {
        let files = [
            ("", "pub use c::{Other, Thing};"),
            ("a", "use super::{Thing, b::{self, Unused}};"),
            ("b", ""),
            ("c", ""),
            ("c/inner", "fn f() { crate::d::g(); }"),
            ("d", "use crate::a::Start;"),
        ];
        assert_eq!(cycle_in(&files).as_deref(), Some("a -> c -> d -> a"));
    }

    #[test]
    fn parents_comments_and_tests_make_no_ring() {
        let files = [
            ("", "use a::Part; struct Whole;"),
            ("a", "use super::{Whole, b};"),
            ("b", "use super::Whole; // crate::a\nmod tests {\nuse crate::a;"),
        ];
        assert_eq!(cycle_in(&files), None);
    }
}
