//! Patterns of names, in which `*` stands for any characters and `?` for any one.

use super::name::{BACKSLASH, split_owner};
use super::{Directory, FileName, MAX_NAME, NameError};
use crate::ebcdic::{spells, trim};
use crate::user::Userid;
use crate::{Ebcdic, Text};

const ANY: Ebcdic = Ebcdic::of(b'*');
const ONE: Ebcdic = Ebcdic::of(b'?');

/// Whether `text` fits `pattern`.
pub fn wild_match(pattern: &[Ebcdic], text: &[Ebcdic]) -> bool {
    let (mut p, mut t) = (0, 0);
    let mut retry = None;
    while t < text.len() {
        match (pattern.get(p), retry) {
            (Some(&ANY), _) => {
                p += 1;
                retry = Some((p, t + 1));
            }
            (Some(&c), _) if c == ONE || c == text[t] => (p, t) = (p + 1, t + 1),
            (_, Some((after_star, next))) => {
                (p, t) = (after_star, next);
                retry = Some((after_star, next + 1));
            }
            (_, None) => return false,
        }
    }
    pattern[p..].iter().all(|&c| c == ANY)
}

/// A set of files, such as `*.SRC`, `AB*:*` or `*COM:A*`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    owners: heapless::Vec<Ebcdic, 16>,
    path: heapless::Vec<Ebcdic, MAX_NAME>,
}

impl Pattern {
    /// Whether `text` has a wild character in it, apart from those of `*COM:` and `*USR:`.
    pub fn is_wild(text: &[Ebcdic]) -> bool {
        let (owner, path) = split_owner(text);
        let owner = owner.filter(|owner| !spells(owner, "*COM") && !spells(owner, "*USR"));
        owner.unwrap_or_default().iter().chain(path).any(|&c| c == ANY || c == ONE)
    }

    /// Reads `text`, in either case, as given by `owner` in the directory `current`.
    pub fn parse(text: &[Ebcdic], owner: Userid, current: &Directory) -> Result<Self, NameError> {
        let text = trim(text);
        let allowed = |c: &char| c.is_ascii_alphanumeric() || "#$@_.-+%!&~\\:*?".contains(*c);
        if let Some(c) = text.iter().map(|c| c.to_char()).find(|c| !allowed(c)) {
            return Err(NameError::Character(c));
        }
        let (named, path) = split_owner(text);
        let start: FileName;
        let (owners, directory, rest) = match named.filter(|named| !spells(named, "*USR")) {
            Some(named) => (named, &[][..], path.strip_prefix(&[BACKSLASH]).unwrap_or(path)),
            None => {
                let tame = path.iter().take_while(|&&c| c != ANY && c != ONE).count();
                let cut = path[..tame].iter().rposition(|&c| c == BACKSLASH).map_or(0, |at| at + 1);
                start = current.follow(&path[..cut], owner)?;
                (split_owner(start.text()).0.unwrap_or_default(), start.path(), &path[cut..])
            }
        };
        let mut pattern = Self { owners: heapless::Vec::new(), path: heapless::Vec::new() };
        for c in owners {
            pattern.owners.push(c.upper()).map_err(|_| NameError::Owner)?;
        }
        for c in directory.iter().chain(if rest.is_empty() { &[ANY] } else { rest }) {
            pattern.path.push(c.upper()).map_err(|_| NameError::Path)?;
        }
        Ok(pattern)
    }

    /// Whether it is a pattern of names in the common index.
    pub fn is_common(&self) -> bool {
        spells(&self.owners, "*COM")
    }

    /// The one ownership id that it is limited to, if it is.
    pub fn owner(&self) -> Option<Userid> {
        let tame = !self.owners.iter().any(|&c| c == ANY || c == ONE);
        Text::pad(&self.owners).ok().filter(|_| tame).map(Userid)
    }

    /// Whether the fully qualified `name` is in the set. `*` reaches into directories.
    pub fn matches(&self, name: &[Ebcdic]) -> bool {
        let (owner, path) = split_owner(name);
        let owner = owner.unwrap_or_default();
        (owner.first() == Some(&ANY)) == self.is_common()
            && wild_match(&self.owners, owner)
            && wild_match(&self.path, path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_select_names() {
        let here = Directory::new(FileName(Text::of("AB:D\\")));
        for (pattern, name, expected) in [
            ("", "AB:D\\X", true),
            ("*", "AB:X", false),
            ("..\\*.s", "AB:X.Y.S", true),
            ("\\?", "AB:XY", false),
            ("*a*b", "AB:D\\AABAB", true),
            ("*a*b", "AB:D\\AABA", false),
            ("a*:*", "AC:X", true),
            ("*:*", "*COM:X", false),
            ("*com:x*", "*COM:X", true),
            ("*com:*", "XCOM:X", false),
        ] {
            let parsed = Pattern::parse(&Text::<20>::of(pattern).0, Userid(Text::of("AB")), &here);
            let found = parsed.unwrap().matches(Text::<20>::of(name).trimmed());
            assert_eq!(found, expected, "{pattern} {name}");
        }
    }
}
