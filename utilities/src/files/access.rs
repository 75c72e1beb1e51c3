//! /PERMIT, and the words for a file's access control flags.

use crate::program::Outcome;
use music_abi::Text;
use music_abi::ebcdic::Show;
use music_abi::file::request::{Argument, Close};
use music_abi::file::{Access, AccessControl, General, Permit, Permits, Rights};
use music_rt::files::{self, File, FileError};
use music_rt::prelude::*;
use music_rt::usage;
use music_rt::usage::Operands;

const CLASSES: [(&str, AccessControl); 4] = [
    ("PRIV", AccessControl::PRIVATE),
    ("SHR", AccessControl::SHARED),
    ("PUBL", AccessControl::PUBLIC),
    ("COM", AccessControl::COMMON),
];
const RIGHTS: [(&str, Rights); 4] = [
    ("READ", Rights::READ),
    ("WRITE", Rights::WRITE),
    ("APPEND", Rights::APPEND),
    ("EXECUTE", Rights::EXECUTE),
];

/// The flags that some of the words PRIV, SHR, PUBL, COM, XO, AO and CNT stand for.
pub fn from_words(has: impl Fn(&str) -> bool) -> Result<Option<AccessControl>, &'static str> {
    let mut classes = CLASSES.iter().filter(|(word, _)| has(word));
    let class = classes.next().map(|&(_, access)| access);
    if classes.next().is_some() {
        return Err("Give only one of PRIV, SHR, PUBL and COM");
    } else if class.is_none() && !["XO", "AO", "CNT"].into_iter().any(&has) {
        return Ok(None);
    }
    let usual = if has("XO") { AccessControl::SHARED } else { AccessControl::PRIVATE };
    let AccessControl { mut general, mut others, .. } = class.unwrap_or(usual);
    general.set(General::COUNTED, has("CNT"));
    others.set(Access::EXECUTE_ONLY, has("XO"));
    if has("AO") {
        others = (others - Access::NO_WRITE) | Access::APPEND_ONLY;
    }
    Ok(Some(AccessControl::new(general, others)))
}

/// The flags that a command's operands ask for, if they ask for any.
pub fn flags(typed: &Operands) -> Result<Option<AccessControl>, &'static str> {
    from_words(|word| typed.has(word))
}

/// The flags in words, such as `PUBL XO`.
pub fn in_words(access: AccessControl) -> String {
    let AccessControl { general, owner, others, .. } = access;
    let class = match (others.contains(Access::NO_READ), access.is_common()) {
        (true, false) => "PRIV",
        (false, false) => "SHR",
        (false, true) => "PUBL",
        (true, true) => "COM",
    };
    let words = [
        (true, class),
        (others.contains(Access::EXECUTE_ONLY), "XO"),
        (others.rights() & (Rights::WRITE | Rights::APPEND) == Rights::APPEND, "AO"),
        (others.rights().contains(Rights::WRITE), "WR"),
        (owner.contains(Access::EXECUTE_ONLY), "XO(OWN)"),
        (owner.contains(Access::APPEND_ONLY), "AO(OWN)"),
        (owner.contains(Access::NO_READ), "NORD(OWN)"),
        (owner.contains(Access::NO_WRITE), "NOWR(OWN)"),
        (general.contains(General::COUNTED), "CNT"),
    ];
    words.iter().filter(|word| word.0).map(|word| word.1).collect::<Vec<_>>().join(" ")
}

/// Each entry of an access list, as /PERMIT takes it.
pub fn entries(list: &Permits) -> impl Iterator<Item = String> {
    list.iter().map(|permit| {
        let mut line = Show(permit.users).to_string();
        for (word, _) in RIGHTS.iter().filter(|(_, right)| permit.rights.contains(*right)) {
            line.extend([" ", word]);
        }
        if permit.via.is_empty() { line } else { format!("{line} VIA({})", Show(permit.via)) }
    })
}

pub fn permit() -> Outcome {
    let typed = usage!("permit").operands()?;
    let (name, access) = (typed.text("name"), flags(&typed)?);
    let given = RIGHTS.iter().filter(|(word, _)| typed.has(word));
    let rights: Rights = given.map(|&(_, right)| right).collect();
    let changes_list = !rights.is_empty() || typed.has("NONE") || typed.has("VIA");
    match (typed.get("userids"), access) {
        (None, _) if changes_list => Err("Say which userids, before their rights".into()),
        (None, Some(access)) => Ok(files::set_access(name, access)?),
        (None, None) => {
            let file = files::describe(name)?;
            println!("{} {}", file.name, in_words(file.attributes.access));
            entries(&file.permits).for_each(|entry| println!("  {entry}"));
            Ok(())
        }
        (Some(_), Some(_)) => {
            Err("PRIV, SHR, PUBL, COM, XO, AO and CNT are for everybody: give no userids".into())
        }
        (Some(_), None) if rights.is_empty() != typed.has("NONE") => {
            Err("Give some of READ, WRITE, APPEND and EXECUTE, or else NONE".into())
        }
        (Some(users), None) => change_list(name, users, rights, typed.get("VIA")),
    }
}

fn change_list(name: &str, users: &str, rights: Rights, via: Option<&str>) -> Outcome {
    let plain = users.replace(['*', '?'], "A").parse::<music_abi::user::Userid>();
    plain.map_err(|why| format!("{users} is not a pattern of userids: {why}"))?;
    let users: Text<16> = users.to_ascii_uppercase().parse()?;
    let via: Text<64> = match via.map(|via| (via, files::describe(via))) {
        None => Text::BLANK,
        Some((_, Ok(program))) => program.name.0,
        // An entry may outlive its program.
        Some((via, Err(_))) if rights.is_empty() => via.to_ascii_uppercase().parse()?,
        Some((_, Err(error))) => return Err(error.into()),
    };
    let file = File::hold(name)?;
    let old = files::describe(name)?.permits;
    let new = old.with(Permit { users: users.trimmed(), rights, via: via.trimmed() });
    let new = new.map_err(|error: FileError| format!("The access list is full: {error}"))?;
    if rights.is_empty() && new == old {
        return Err(format!("The access list has no such entry for {users}").into());
    }
    Ok(file.close_with(Close::SETPERM, |call| call.with(Argument::PERMITS, &new))?)
}
