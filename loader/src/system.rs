//! What a release supplies: the nucleus, the load library and the files of a new site.

use music_abi::file::AccessControl;
use std::borrow::Cow;
use std::collections::BTreeMap;

include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

const ALIASES: &str = include_str!("../../utilities/site/aliases.list");

const RESIDENT: &str = include_str!("../../utilities/site/resident.list");

/// Everything that goes on the volumes of a new site.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) nucleus: &'static [u8],
    pub(crate) members: BTreeMap<String, Cow<'static, [u8]>>,
    pub(crate) files: BTreeMap<String, (AccessControl, String)>,
}

impl System {
    /// The system that was built with this program.
    pub fn built_in() -> Self {
        let mut system =
            Self { nucleus: NUCLEUS, members: BTreeMap::new(), files: BTreeMap::new() };
        MEMBERS.iter().for_each(|&(name, module)| system.add_member(name, module));
        FILES.iter().for_each(|&(name, access, text)| system.add_file(name, access, text));
        system
    }

    /// The other names of a member, apart from any that is a member itself.
    pub(crate) fn aliases(&self, member: &str) -> impl Iterator<Item = &'static str> {
        let lists =
            ALIASES.lines().filter_map(move |line| line.strip_prefix(member)?.strip_prefix(' '));
        lists.flat_map(str::split_whitespace).filter(|alias| !self.members.contains_key(*alias))
    }

    /// The catalog's RESPGM statements.
    pub(crate) fn resident(&self) -> impl Iterator<Item = &'static str> {
        RESIDENT.lines().filter(|line| line.starts_with("RESPGM"))
    }

    /// The nucleus, as a load module.
    pub fn nucleus(&self) -> &[u8] {
        self.nucleus
    }

    /// A load module of the load library.
    pub fn member(&self, name: &str) -> Option<&[u8]> {
        self.members.get(&name.to_ascii_uppercase()).map(|module| &module[..])
    }

    /// Puts a load module in the load library.
    pub fn add_member(&mut self, name: &str, module: impl Into<Cow<'static, [u8]>>) {
        self.members.insert(name.to_ascii_uppercase(), module.into());
    }

    /// Puts a text file in the Save Library. Its name starts with its owner's: `$PGM:CODUPD`.
    pub fn add_file(&mut self, name: &str, access: AccessControl, text: &str) {
        self.files.insert(name.to_ascii_uppercase(), (access, text.into()));
    }
}
