//! Finding a member in the site's own load library, which is a file.

use crate::files::module::ModuleFile;
use crate::files::{Failure, OpenFiles};
use crate::job::{Abend, Job};
use music_abi::file::FileError;
use music_abi::job::Member;
use music_abi::module::library::{Entry, Label, MODULES, MOST_SITE_MEMBERS};
use zerocopy::FromZeros;

/// Shows `visit` the site's entries until it wants one. The file is then left open.
pub fn search(
    job: &mut Job,
    files: &mut OpenFiles,
    visit: &mut dyn FnMut(&mut Job, &Entry) -> Result<bool, Abend>,
) -> Result<Option<(ModuleFile, Entry)>, Failure> {
    let Some(mut file) = ModuleFile::of_site(job, files)? else { return Ok(None) };
    let (mut label, mut entry) = (Label::new_zeroed(), Entry::new_zeroed());
    file.fetch(job, 0, &mut label)?;
    if label.mark != MODULES || label.check().is_err() {
        return Err(FileError::NO_FORMAT.into());
    }
    for number in 1..=u32::from(label.count.get()).min(MOST_SITE_MEMBERS) {
        file.fetch(job, number * size_of::<Entry>() as u32, &mut entry)?;
        if visit(job, &entry)? {
            return Ok(Some((file, entry)));
        }
    }
    file.close(job, files).map(|()| None)
}

/// Opens the site's library if it has this member, and counts a use of that.
#[inline(never)]
pub fn open(
    job: &mut Job,
    files: &mut OpenFiles,
    member: Member,
) -> Result<Option<(ModuleFile, Entry)>, Failure> {
    let found = search(job, files, &mut |_, entry| Ok(entry.name == member))?;
    if let Some((_, entry)) = &found {
        job.system().members.count(member);
        job.system().members.count_id(entry.count_id.into());
    }
    Ok(found)
}
