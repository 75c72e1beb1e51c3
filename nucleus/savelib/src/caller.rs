//! Who is asking, and what that user may do.

use crate::{Header, Holder, Result};
use music_abi::Ebcdic;
use music_abi::file::{
    Access, AccessControl, Directory, FileError, FileName, Permit, Reference, Rights, wild_match,
};
use music_abi::time::Timestamp;
use music_abi::user::{Identity, Privileges, Userid};

/// The user who makes a request.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Caller {
    /// The user, with the privileges in effect.
    pub identity: Identity,
    /// Who holds the files that are opened.
    pub holder: Holder,
    /// The time of the request.
    pub now: Timestamp,
    /// Where short names are looked up.
    pub directory: Directory,
    /// The file whose `/LOAD` started the program that is asking.
    pub program: Option<FileName>,
    /// The file is being opened to be run, so it may be execute-only.
    pub executing: bool,
    /// PRIVONLY: the user may not let others use a file.
    pub private_only: bool,
    /// NOCOM: the user may not put a file in the common index.
    pub no_common: bool,
}

impl Caller {
    /// A user without restrictions, in the root directory.
    pub fn new(identity: Identity, now: Timestamp) -> Self {
        Self {
            identity,
            holder: Holder::default(),
            now,
            directory: Directory::HOME,
            program: None,
            executing: false,
            private_only: false,
            no_common: false,
        }
    }

    /// The administrator, with every privilege.
    pub fn system(now: Timestamp) -> Self {
        let user = Userid::ADMINISTRATOR;
        Self::new(Identity::new(user, user, Privileges::all()), now)
    }

    /// What this user means by `name`.
    pub fn resolve(&self, name: &[Ebcdic]) -> Result<Reference> {
        Ok(Reference::parse(name, self.identity.owner, &self.directory)?)
    }

    /// One of the system's work files for this user, such as `@INPUT`.
    pub fn work_file(&self, stem: &str) -> Result<FileName> {
        Ok(FileName::work_file(stem, &self.identity)?)
    }

    pub(crate) fn has_any(&self, privileges: Privileges) -> bool {
        self.identity.privileges().intersects(privileges)
    }

    pub(crate) fn require(&self, any_of: Privileges) -> Result<()> {
        if self.has_any(any_of) { Ok(()) } else { Err(FileError::NOT_ALLOWED) }
    }

    /// Whether a privilege puts `owner`'s files at this user's disposal.
    fn supervises(&self, owner: Userid) -> bool {
        self.has_any(Privileges::FILES)
            || self.has_any(Privileges::SUPV) && owner.0.0[..2] == self.identity.owner.0.0[..2]
    }

    /// Whether this user may create, rename and purge `owner`'s files.
    pub fn controls(&self, owner: Userid) -> bool {
        owner == self.identity.owner || self.supervises(owner)
    }

    /// Whether this user may list `owner`'s files, and see their tags and access lists.
    pub fn inspects(&self, owner: Userid) -> bool {
        self.has_any(Privileges::LSCAN) || self.controls(owner)
    }

    pub(crate) fn rights(&self, file: &Header) -> Rights {
        let (owner, access) = (file.name.owner(), file.attributes.access);
        let mut rights = if self.supervises(owner) {
            Rights::all()
        } else if owner == self.identity.owner {
            access.owner.rights() | Rights::CONTROL
        } else {
            let permits = file.permits.iter().filter(|permit| self.is_named_by(permit));
            permits.fold(access.others.rights(), |rights, permit| rights | permit.rights)
        };
        if rights.contains(Rights::READ) || self.has_any(Privileges::LSCAN) {
            rights |= Rights::READ | Rights::EXECUTE;
        }
        if rights.contains(Rights::WRITE) {
            rights |= Rights::APPEND;
        }
        rights
    }

    fn is_named_by(&self, permit: &Permit<'_>) -> bool {
        let ids = [self.identity.owner, self.identity.userid];
        ids.iter().any(|id| wild_match(permit.users, id.0.trimmed()))
            && (permit.via.is_empty() || self.program.is_some_and(|name| name.text() == permit.via))
    }

    /// A file that is execute-only to its owner keeps its attributes for good.
    pub(crate) fn may_alter(&self, file: &Header) -> Result<()> {
        let sealed = file.attributes.access.owner.contains(Access::EXECUTE_ONLY);
        if sealed && !self.supervises(file.name.owner()) {
            return Err(FileError::NOT_ALLOWED);
        }
        Ok(())
    }

    pub(crate) fn may_give(&self, access: AccessControl) -> Result<()> {
        if self.private_only && !access.is_private() {
            Err(FileError::PRIVATE_ONLY)
        } else if (self.private_only || self.no_common) && access.is_common() {
            Err(FileError::NO_COMMON)
        } else {
            Ok(())
        }
    }
}
