//! The files of a stopped site, through the nucleus's own format crates.

use super::{Files, Form, Record};
use anyhow::{Context, Result};
use music::{DataSets, Stopped};
use music_abi::code::{CodeRecord, Options};
use music_abi::file::{Attributes, FileError, FileName};
use music_abi::user::Userid;
use music_users::CodeTable;
use music_users::password::Secret;
use savelib::{Caller, Library};
use std::time::SystemTime;

pub struct Direct {
    disk: DataSets,
    library: Library,
    caller: Caller,
}

impl Direct {
    /// Whoever can open the volumes could change them at will. The password is checked all the
    /// same, so that a command does not depend on whether the site is running.
    pub fn open(site: &Stopped, userid: Userid, password: &str) -> Result<Self> {
        let mut disk: DataSets = site.update()?;
        let found =
            match CodeTable::mount(&mut disk).and_then(|mut table| table.get(&mut disk, userid)) {
                Err(music_users::Error::NotFound) => None,
                found => Some(disk.explain(found)?),
            };
        let record: CodeRecord = found.filter(|record| admits(record, password)).context(
            "Sign-on refused: the userid or password is wrong, or the userid is disabled",
        )?;
        let mut caller: Caller =
            Caller::new(record.identity(), music::timestamp(SystemTime::now()));
        caller.private_only = record.options().contains(Options::PRIVONLY);
        caller.no_common = record.options().contains(Options::NOCOM);
        let mounted = Library::mount(&mut disk);
        Ok(Self { library: disk.explain(mounted).context("the Save Library")?, disk, caller })
    }

    fn named<T>(&self, name: &str, outcome: Result<T, FileError>) -> Result<T> {
        self.disk.explain(outcome).with_context(|| name.to_ascii_uppercase())
    }
}

fn admits(record: &CodeRecord, password: &str) -> bool {
    let mut recipe = record.password.recipe;
    recipe.keep_case |= u8::from(record.options().contains(Options::PWCASENS));
    let proof = Secret::parse(password).map(|secret| secret.prove(&recipe)).unwrap_or_default();
    record.password.accepts(&proof) && !record.options().contains(Options::DISABLE)
}

impl Files for Direct {
    fn store(&mut self, name: &str, form: Form, records: &[Record]) -> Result<()> {
        let attributes = if form == Form::Binary { Attributes::BINARY } else { Attributes::TEXT };
        let stored = self.library.store(&mut self.disk, &self.caller, name, &attributes, records);
        self.named(name, stored)
    }

    fn fetch(&mut self, name: &str) -> Result<Vec<Record>> {
        let mut records: Vec<Record> = Vec::new();
        let fetched =
            self.library.fetch(&mut self.disk, &self.caller, name, |r| records.push(r.into()));
        self.named(name, fetched).map(|_| records)
    }

    fn names(&mut self, pattern: &str) -> Result<Vec<FileName>> {
        let names = self.library.names(&mut self.disk, &self.caller, pattern);
        self.named(pattern, names)
    }
}
