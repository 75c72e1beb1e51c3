//! The system load library: the release's members on MUSICX, and the site's in a file.
//!
//! Only the release's directory is in storage. A name that it lacks is looked for in the site's
//! file each time, and so is one that is marked as replaced. JOBONE and SYSUPDATE set the marks.

use super::loader::{self, explained};
use super::site::search;
use crate::files::{Failure, OpenFiles};
use crate::job::{Abend, Job, UserAddr};
use music_abi::Text;
use music_abi::disk::BLOCK_BYTES;
use music_abi::job::Member;
use music_abi::module::Header;
use music_abi::module::library::*;
use music_abi::svc::{DONE, INVALID, NOT_FOUND, NOT_PRIVILEGED};
use music_abi::user::Privileges;

/// Marks the members that the site has replaced. After IPL, those in a link pack area stay.
fn refresh(job: &mut Job, files: &mut OpenFiles, is_ipl: bool) -> Result<(), Failure> {
    job.system().members.uses.iter_mut().for_each(|it| it.is_replaced <<= 1);
    let searched = search(job, files, &mut |job, own| {
        let Some((at, entry)) = job.system().members.find(own.name) else { return Ok(false) };
        let is_resident = job.system().lpa.iter().any(|it| it.first == entry.first);
        if own.replaces != loader::header(job, entry)?.fingerprint()
            || IRREPLACEABLE.contains(&own.name)
        {
            log::warn!("The site's {} is not used: this release has its own", own.name);
        } else if is_ipl || !is_resident || job.system().members.uses[at].is_replaced != 0 {
            job.system().members.uses[at].is_replaced |= 1;
        }
        Ok(false)
    });
    // Until now the old marks have been in the next bit, so that no job finds a replacement gone.
    job.system().members.uses.iter_mut().for_each(|it| it.is_replaced &= 1);
    searched.map(drop)
}

/// JOBONE's part.
#[inline(never)]
pub fn jobone(job: &mut Job) {
    let mut files = OpenFiles::new();
    if let Err(Failure::Code(error)) = refresh(job, &mut files, true) {
        log::warn!("{SITE_FILE} is not used: {error}");
    }
    files.close_all(job, true);
}

/// Obeys the [`Request`] that R1 addresses, as R0 says.
#[inline(never)]
pub fn svc(job: &mut Job, files: &mut OpenFiles) -> Result<u32, Abend> {
    let Request { name, buffer, number } = job.fetch(UserAddr::new(job.register(1)))?;
    let (place, number, held) =
        (UserAddr::new(buffer.get()), number.get(), job.identity().privileges());
    let is_found = match job.register(0) {
        action::FETCH => {
            fetch(job, files, name, (buffer.get(), number)).map_err(|it| explained(name, it))?
        }
        action::COUNT => job.system().members.count_id(number),
        action::USES if !held.contains(Privileges::CREAD) => return Ok(NOT_PRIVILEGED),
        action::USES => {
            let row = job.system().members.uses.get(number as usize).copied();
            row.map(|row| job.store(place, &row)).transpose()?.is_some()
        }
        action::REFRESH | action::WITHDRAW if !held.contains(Privileges::VIP) => {
            return Ok(NOT_PRIVILEGED);
        }
        action::REFRESH => {
            let own = const { Text::of("LOADLIB") };
            refresh(job, files, false).map(|()| true).map_err(|it| explained(own, it))?
        }
        action::WITHDRAW => {
            let system = job.system();
            let first = system.members.find(name).map(|(_, entry)| entry.first);
            let at = system.lpa.iter().position(|it| Some(it.first) == first);
            // Its frames stay, since running jobs may share them.
            at.map(|at| system.lpa.remove(at)).is_some()
        }
        action::ROOTS => {
            files.roots(name).map(|roots| job.store(place, &roots)).transpose()?.is_some()
        }
        _ => return Ok(INVALID),
    };
    Ok(if is_found { DONE } else { NOT_FOUND })
}

/// Copies one of the site's relocatable members to a buffer, if that has room for it and its entry.
fn fetch(
    job: &mut Job,
    files: &mut OpenFiles,
    member: Member,
    (address, room): (u32, u32),
) -> Result<bool, Failure> {
    let found = search(job, files, &mut |_, entry| Ok(entry.name == member))?;
    let Some((mut file, entry)) = found else { return Ok(false) };
    let mut block = [0; BLOCK_BYTES];
    file.fetch(job, entry.offset.get(), &mut block)?;
    let header = Header::parse(&block).map_err(|why| Abend::BadModule(member, why))?;
    let after = size_of::<Entry>() as u32;
    let length = header.length().saturating_add(after);
    job.set_register(0, length);
    if header.is_relocatable() && length <= room {
        job.store(UserAddr::new(address), &entry)?;
        job.store(UserAddr::new(address).offset(after), header)?;
        let whole = [(0..header.length(), address.wrapping_add(after))];
        loader::copy(job, member, (&mut file, entry.offset.get()), header, &whole)?;
        job.system().members.count(member);
    }
    file.close(job, files).map(|()| header.is_relocatable())
}
