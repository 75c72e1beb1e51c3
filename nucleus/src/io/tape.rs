//! The SVC by which a privileged program works a tape drive.

use super::buffer::Buffer;
use super::queue::{Owner, Request};
use super::ucb::{Operation, TAPE};
use crate::files::RECORD_AREA;
use crate::job::{Abend, Job, UserAddr};
use music_abi::Text;
use music_abi::ebcdic::Line;
use music_abi::resource::{TapeRequest, tape};
use music_abi::svc::{BUSY, DEVICE_ERROR, DONE, END_OF_FILE, INVALID, NOT_FOUND, NOT_PRIVILEGED};
use music_abi::user::Privileges;

const MOTIONS: [u8; 6] = [
    tape::REWIND,
    tape::WRITE_MARK,
    tape::BACKSPACE_BLOCK,
    tape::BACKSPACE_FILE,
    tape::FORWARD_BLOCK,
    tape::FORWARD_FILE,
];

/// Obeys the [`TapeRequest`] that R1 addresses.
#[inline(never)]
pub fn svc(job: &mut Job) -> Result<u32, Abend> {
    if !job.identity().privileges().contains(Privileges::MAINT) {
        return Ok(NOT_PRIVILEGED);
    }
    let request: TapeRequest = job.fetch(UserAddr::new(job.register(1)))?;
    let (place, length) = (UserAddr::new(request.buffer.get()), request.length.get() as usize);
    let room = match request.command {
        // One more shows a block that is too long for any buffer.
        tape::READ if length <= tape::MAX_BLOCK => tape::MAX_BLOCK + 1,
        tape::WRITE if (1..=tape::MAX_BLOCK).contains(&length) => length,
        command if MOTIONS.contains(&command) => 1,
        _ => return Ok(INVALID),
    };
    let (task, system) = (job.task(), job.system());
    let drive = system.dioex.units().filter(|unit| unit.model == TAPE).nth(request.drive.into());
    let Some(device) = drive.map(|unit| unit.device) else { return Ok(NOT_FOUND) };
    let name = Text::pad(&Line::<24>::format(format_args!("*TAPE {device}"))).unwrap_or_default();
    if system.enqueues.take(name, task, false).is_err() {
        return Ok(BUSY);
    }
    job.with_service(RECORD_AREA, room, |job, bytes| {
        if request.command == tape::WRITE {
            job.fetch_bytes(place, bytes)?;
        }
        let buffer = Buffer::at(bytes.as_mut_ptr().expose_provenance(), room);
        let (owner, operation) = (Owner::Job(task), Operation::Tape(request.command));
        let queued = job.system().dioex.enqueue(Request {
            owner,
            device,
            set: None,
            operation,
            buffer,
            queued: None,
        });
        let Ok(ending) = queued.and_then(|()| job.await_io()) else { return Ok(DEVICE_ERROR) };
        if request.command == tape::READ {
            let block = &bytes[..room.saturating_sub(ending.residual.into())];
            job.store_bytes(place, &block[..block.len().min(length)])?;
            job.set_register(0, block.len() as u32);
        }
        Ok(if ending.exception { END_OF_FILE } else { DONE })
    })?
}
