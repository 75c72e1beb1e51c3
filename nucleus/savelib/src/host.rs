//! Whole files in one call, for the host. These allocate storage.

use crate::{Caller, Closing, File, Library, Result};
use alloc::{vec, vec::Vec};
use music_abi::disk::Disk;
use music_abi::file::request::{Io, Open};
use music_abi::file::{Attributes, FileError, FileName, Listed, MAX_RECORD, Pattern, Reference};
use music_abi::{Ebcdic, Text};
use zerocopy::{FromZeros, IntoBytes};

fn text(name: &str) -> Result<Text<128>> {
    name.parse().map_err(|_| FileError::NAME)
}

impl Library {
    /// Makes a file of these records, in place of any that has the name. It takes over the old
    /// file's access control, unless `attributes` has other than private.
    pub fn store(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &str,
        attributes: &Attributes,
        records: impl IntoIterator<Item: AsRef<[Ebcdic]>>,
    ) -> Result<()> {
        let name = caller.resolve(&text(name)?.0)?.own().ok_or(FileError::NAME)?;
        self.check_new_name(disk, caller, &name, false)?;
        // The temporary file is held to the quota of the owner that it is for.
        let mut owner = *caller;
        owner.identity.owner = name.owner();
        let (mut file, how) = (File::boxed(), Open::OKNEW | Open::WROK);
        self.open(disk, &owner, &Reference::Temporary, how, attributes, &mut file)?;
        let access = Some(attributes.access).filter(|&access| access != Attributes::TEXT.access);
        let closing = Closing {
            name: Some(name),
            replace: true,
            access,
            release: true,
            ..Closing::default()
        };
        let mut write = |record: &[Ebcdic]| self.write(disk, &mut file, record.as_bytes(), Io::WR);
        let written = records.into_iter().try_for_each(|record| write(record.as_ref()).map(drop));
        written
            .and_then(|()| self.close(disk, caller, &mut file, &closing))
            .inspect_err(|_| self.discard(&mut file))
    }

    /// Shows `visit` each record of a file. Writes nothing.
    pub fn fetch(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        name: &str,
        mut visit: impl FnMut(&[Ebcdic]),
    ) -> Result<Attributes> {
        let (mut file, reference) = (File::boxed(), caller.resolve(&text(name)?.0)?);
        self.open(
            disk,
            caller,
            &reference,
            Open::OKOLD | Open::RDOK,
            &Attributes::TEXT,
            &mut file,
        )?;
        let mut buffer = vec![0; MAX_RECORD];
        let ending = loop {
            match file.read(disk, &mut buffer) {
                Ok(record) => visit(Ebcdic::slice(&buffer[..record.length])),
                Err(FileError::END_OF_FILE) => break Ok(file.header.attributes()),
                Err(error) => break Err(error),
            }
        };
        self.discard(&mut file);
        ending
    }

    /// The names that fit `pattern`, in order.
    pub fn names(
        &mut self,
        disk: &mut dyn Disk,
        caller: &Caller,
        pattern: &str,
    ) -> Result<Vec<FileName>> {
        let pattern = Pattern::parse(&text(pattern)?.0, caller.identity.owner, &caller.directory)?;
        let (mut names, mut batch, mut from) = (Vec::new(), vec![Listed::new_zeroed(); 512], 0);
        loop {
            let (count, progress) = self.list(disk, caller, &pattern, from, &mut batch)?;
            progress.fault.map_or(Ok(()), Err)?;
            names.extend(batch[..count].iter().map(|listed| listed.name));
            from = progress.next;
            if from == 0 {
                names.sort_unstable();
                return Ok(names);
            }
        }
    }
}
