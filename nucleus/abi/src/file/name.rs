//! File names: `OWNER:DIRECTORY\NAME`, and the shorter forms that people type.

use super::{FileError, MAX_NAME};
use crate::ebcdic::{Line, Show, spells, trim};
use crate::user::{Identity, Userid};
use crate::{Ebcdic, Text};
use core::fmt;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(super) const COLON: Ebcdic = Ebcdic::of(b':');
pub(super) const BACKSLASH: Ebcdic = Ebcdic::of(b'\\');
const MAX_PART: usize = 17;
const MAX_PATH: usize = 50;
const COMMON: Text<5> = Text::of("*COM:");

type Characters = heapless::Vec<Ebcdic, MAX_NAME>;

/// Why text is not a file name. MFIO gives error 12 for them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NameError {
    /// A name or directory is empty or too long.
    #[error("a name has 1 to 17 characters")]
    Length,
    /// The whole is too long.
    #[error("a name has at most 50 characters with its directories, and 64 with its owner")]
    Path,
    /// It holds this character.
    #[error("a name cannot have {0:?} in it")]
    Character(char),
    /// It starts with this character.
    #[error("a name cannot start with {0:?}")]
    Start(char),
    /// It ends with a period.
    #[error("a name cannot end with a period")]
    End,
    /// What precedes the colon is no userid.
    #[error("what comes before the colon is not a userid")]
    Owner,
    /// `..` was used in the root directory.
    #[error("there is no directory above the root")]
    AboveRoot,
}

impl From<NameError> for FileError {
    fn from(_: NameError) -> Self {
        Self::NAME
    }
}

/// A fully qualified name. That of a directory ends with `\`.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    Unaligned,
)]
#[repr(transparent)]
pub struct FileName(pub Text<MAX_NAME>);

impl FileName {
    fn of(text: &[Ebcdic]) -> Self {
        Self(Text::pad(text).unwrap_or_default())
    }

    /// `OWNER:`, the root directory.
    pub fn root(owner: Userid) -> Self {
        let mut name = Self::of(owner.0.trimmed());
        name.0.0[owner.0.trimmed().len()] = COLON;
        name
    }

    /// The name of one of the system's work files for this user: `stem`, or `stem.subcode`.
    pub fn work_file(stem: &str, user: &Identity) -> Result<Self, NameError> {
        let subcode = Show(user.subcode());
        let period = if subcode.0.is_empty() { "" } else { "." };
        let name = Line::<MAX_NAME>::format(format_args!("{stem}{period}{subcode}"));
        Reference::parse(&name, user.owner, &Directory::HOME)?.own().ok_or(NameError::Length)
    }

    /// The characters of the name.
    pub fn text(&self) -> &[Ebcdic] {
        let length = self.0.0.iter().position(|&c| c == Ebcdic::BLANK);
        &self.0.0[..length.unwrap_or(MAX_NAME)]
    }

    fn halves(&self) -> (&[Ebcdic], &[Ebcdic]) {
        let (owner, path) = split_owner(self.text());
        (owner.unwrap_or_default(), path)
    }

    /// The ownership id.
    pub fn owner(&self) -> Userid {
        Userid(Text::pad(self.halves().0).unwrap_or_default())
    }

    /// What follows the colon.
    pub fn path(&self) -> &[Ebcdic] {
        self.halves().1
    }

    /// What follows the last directory.
    pub fn leaf(&self) -> &[Ebcdic] {
        self.path().rsplit(|&c| c == BACKSLASH).next().unwrap_or_default()
    }

    /// Whether it names a directory below the root.
    pub fn is_directory(&self) -> bool {
        self.text().last() == Some(&BACKSLASH)
    }

    /// The directory that holds it, unless that is the root.
    pub fn parent(&self) -> Option<Self> {
        let (_, text) = self.text().split_last()?;
        Some(Self::of(&text[..=text.iter().rposition(|&c| c == BACKSLASH)?]))
    }

    /// `*COM:NAME`, by which the common index knows it.
    pub fn common(&self) -> Self {
        let mut name = Self::of(&COMMON.0);
        for (place, &c) in name.0.0[COMMON.0.len()..].iter_mut().zip(self.leaf()) {
            *place = c;
        }
        name
    }

    /// Whether it is a name in the common index.
    pub fn is_common(&self) -> bool {
        self.0.0.starts_with(&COMMON.0)
    }
}

impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Where short names are looked up: a user's current directory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Directory(Option<FileName>);

impl Directory {
    /// The root directory of whoever is asking.
    pub const HOME: Self = Self(None);

    /// The directory with this name.
    pub const fn new(name: FileName) -> Self {
        Self(Some(name))
    }

    /// Its name, for a user whose ownership id is `owner`.
    pub fn name(&self, owner: Userid) -> FileName {
        self.0.unwrap_or_else(|| FileName::root(owner))
    }

    /// The name of the directory that `text` leads to from here.
    pub fn follow(&self, text: &[Ebcdic], owner: Userid) -> Result<FileName, NameError> {
        let text = trim(text);
        // `\OWNER:\DIRECTORY` is the manual's way to write another user's directory.
        let rooted = text.strip_prefix(&[BACKSLASH]).filter(|rest| rest.contains(&COLON));
        let (named, path) = split_owner(rooted.unwrap_or(text));
        let (mut name, path) = self.start(named, path, owner)?;
        if !path.is_empty() {
            descend(&mut name, path.strip_suffix(&[BACKSLASH]).unwrap_or(path))?;
        }
        finish(&name)
    }

    /// The directory from which `path` starts, and the rest of the path.
    pub(super) fn start<'a>(
        &self,
        named: Option<&[Ebcdic]>,
        path: &'a [Ebcdic],
        owner: Userid,
    ) -> Result<(Characters, &'a [Ebcdic]), NameError> {
        let from_root = path.strip_prefix(&[BACKSLASH]);
        let start = match named {
            Some(named) if spells(named, "*USR") => self.name(owner),
            Some(named) => FileName::root(Userid::new(named).map_err(|_| NameError::Owner)?),
            None => self.name(owner),
        };
        let start = if from_root.is_some() { FileName::root(start.owner()) } else { start };
        Ok((Characters::from_slice(start.text()).unwrap_or_default(), from_root.unwrap_or(path)))
    }
}

/// What a name that a user gave stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reference {
    /// `&&TEMP`: a new file without a name.
    Temporary,
    /// This file only, which may be a name in the common index.
    Exact(FileName),
    /// This file or, for reading and if there is none, the common file of the same name.
    OrCommon(FileName),
}

impl Reference {
    /// The file that is meant when one is to be written.
    pub fn own(&self) -> Option<FileName> {
        match self {
            Self::Exact(name) | Self::OrCommon(name) => Some(*name),
            Self::Temporary => None,
        }
    }

    /// Reads `text`, in either case, as given by `owner` in the directory `current`.
    pub fn parse(text: &[Ebcdic], owner: Userid, current: &Directory) -> Result<Self, NameError> {
        let text = trim(text);
        if spells(text, "&&TEMP") {
            return Ok(Self::Temporary);
        }
        let (named, path) = split_owner(text);
        if named.is_some_and(|named| spells(named, "*COM")) {
            let mut name = Characters::from_slice(&COMMON.0).unwrap_or_default();
            push_part(&mut name, path)?;
            return finish(&name).map(Self::Exact);
        }
        // The system's work files stay in the user's own root, wherever the user is.
        let reserved = path.first() == Some(&Ebcdic::of(b'@'));
        let current = if reserved { &Directory::HOME } else { current };
        let (mut name, rest) = current.start(named, path, owner)?;
        let last = rest.iter().rposition(|&c| c == BACKSLASH);
        if let Some(last) = last {
            descend(&mut name, &rest[..last])?;
        }
        let leaf = &rest[last.map_or(0, |last| last + 1)..];
        if !leaf.is_empty() || name.last() != Some(&BACKSLASH) || last.is_none() {
            push_part(&mut name, leaf)?;
        }
        let bare = leaf.len() == text.len() && !reserved;
        finish(&name).map(if bare { Self::OrCommon } else { Self::Exact })
    }
}

/// What precedes the first colon, if there is one, and the rest.
pub(super) fn split_owner(text: &[Ebcdic]) -> (Option<&[Ebcdic]>, &[Ebcdic]) {
    match text.iter().position(|&c| c == COLON) {
        Some(colon) => (Some(&text[..colon]), &text[colon + 1..]),
        None => (None, text),
    }
}

fn descend(name: &mut Characters, directories: &[Ebcdic]) -> Result<(), NameError> {
    for part in directories.split(|&c| c == BACKSLASH) {
        if spells(part, "..") {
            if name.pop() != Some(BACKSLASH) {
                return Err(NameError::AboveRoot);
            }
            let above = name.iter().rposition(|&c| c == BACKSLASH || c == COLON);
            name.truncate(above.map_or(0, |end| end + 1));
        } else if !spells(part, ".") {
            push_part(name, part)?;
            name.push(BACKSLASH).map_err(|_| NameError::Path)?;
        }
    }
    Ok(())
}

fn push_part(name: &mut Characters, part: &[Ebcdic]) -> Result<(), NameError> {
    for (at, c) in part.iter().enumerate() {
        match c.latin1() {
            b'A'..=b'Z' | b'a'..=b'z' | b'0'..=b'9' | b'#' | b'$' | b'@' | b'_' => {}
            b'.' | b'-' | b'+' | b'%' | b'!' | b'&' | b'~' if at == 0 => {
                return Err(NameError::Start(c.to_char()));
            }
            b'.' if at + 1 == part.len() => return Err(NameError::End),
            b'.' | b'-' | b'+' | b'%' | b'!' | b'&' | b'~' => {}
            _ => return Err(NameError::Character(c.to_char())),
        }
    }
    if !(1..=MAX_PART).contains(&part.len()) {
        return Err(NameError::Length);
    }
    part.iter().try_for_each(|c| name.push(c.upper()).map_err(|_| NameError::Path))
}

fn finish(name: &[Ebcdic]) -> Result<FileName, NameError> {
    if split_owner(name).1.len() > MAX_PATH { Err(NameError::Path) } else { Ok(FileName::of(name)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ABCD: Userid = Userid(Text::of("ABCD"));

    fn name(text: &str) -> FileName {
        FileName(Text::of(text))
    }

    fn parse(text: &str) -> Result<Reference, NameError> {
        Reference::parse(&Text::<80>::of(text).0, ABCD, &Directory::new(name("ABCD:CS\\")))
    }

    #[test]
    fn short_names_are_completed() {
        assert_eq!(parse("notes"), Ok(Reference::OrCommon(name("ABCD:CS\\NOTES"))));
        assert_eq!(parse("&&temp"), Ok(Reference::Temporary));
        for (typed, full) in [
            ("*usr:a", "ABCD:CS\\A"),
            ("*com:a", "*COM:A"),
            ("\\a", "ABCD:A"),
            ("..\\x\\.\\a", "ABCD:X\\A"),
            ("xy:a-1", "XY:A-1"),
            ("xy:\\d\\", "XY:D\\"),
            ("@input.000", "ABCD:@INPUT.000"),
        ] {
            assert_eq!(parse(typed), Ok(Reference::Exact(name(full))), "{typed}");
        }
    }

    #[test]
    fn bad_names_say_why() {
        for (typed, why) in [
            ("", NameError::Length),
            ("xy:", NameError::Length),
            ("a\\\\b", NameError::Length),
            ("abcdefghijklmnopqr", NameError::Length),
            ("a b", NameError::Character(' ')),
            ("a:b:c", NameError::Character(':')),
            ("*com:a\\b", NameError::Character('\\')),
            (".a", NameError::Start('.')),
            ("a.", NameError::End),
            ("a*:b", NameError::Owner),
            ("..\\..\\a", NameError::AboveRoot),
            ("abcdefghijklmnopq\\abcdefghijklmnopq\\abcdefghijkl", NameError::Path),
        ] {
            assert_eq!(parse(typed), Err(why), "{typed}");
        }
    }

    #[test]
    fn directories_are_followed() {
        let here = Directory::new(name("ABCD:A\\B\\"));
        for (typed, full) in
            [("..", "ABCD:A\\"), ("\\", "ABCD:"), ("c", "ABCD:A\\B\\C\\"), ("\\xy:\\d", "XY:D\\")]
        {
            assert_eq!(here.follow(&Text::<20>::of(typed).0, ABCD), Ok(name(full)));
        }
        assert_eq!(name("ABCD:A\\B\\").parent(), Some(name("ABCD:A\\")));
        assert_eq!(name("ABCD:A\\").parent(), None);
        assert_eq!(name("ABCD:A\\B").common(), name("*COM:B"));
    }
}
