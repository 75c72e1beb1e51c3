//! Running machine code in this region, in trap mode, as a coroutine.
#![expect(unsafe_code, reason = "it hands the processor to code that Rust knows nothing of")]

use crate::prelude::*;
use crate::{job, svc};
use core::ops::RangeInclusive;
use music_abi::debug::{Events, Recording, action};
use music_abi::resource::{Exit, trap};
use music_abi::svc::{DONE, Svc};
use zerocopy::{FromZeros, IntoBytes};

s370_rt::assembler!("trap.asm");

const ADDRESS: u32 = 0xFF_FFFF;
const EVERY_CHECK: u32 = 0xFFFE;

#[cfg(target_os = "none")]
unsafe extern "C" {
    fn run_trapped(block: *mut Block);
    fn trap_exit();
    safe fn store_floating(registers: &mut [u64; 4]);
    safe fn load_floating(registers: &[u64; 4]);
}

#[repr(C)]
struct Block {
    exit: Exit,
    caller: [u32; 16],
    recording: Recording,
}

/// Why the code has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It has made one of the SVCs 0 to 125.
    Svc(u8),
    /// It has had a program check with this code.
    Check(u8),
}

/// Why the code has paused, though it has asked for nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// The instruction at [`Processor::last`] has caused events that were to be recorded.
    Recorded(Events),
    /// The user has typed `/TEST` after attention. [`Processor::last`] is the next instruction.
    Attention,
    /// The nucleus is ending the job, for what was done at [`Processor::last`].
    Ending,
}

/// The state of the code that is run. There is at most one in a program.
///
/// That code shares the region. Unless it is fenced it can spoil the program that runs it, but never
/// another job.
pub struct Processor {
    block: Box<Block>,
    region_end: u32,
    is_fenced: bool,
    /// The general registers.
    pub registers: [u32; 16],
    /// The address of the next instruction.
    pub address: u32,
    /// The address of the instruction that stopped it.
    pub last: u32,
    /// The condition code.
    pub condition: u8,
    /// The program mask.
    pub mask: u8,
}

impl Processor {
    /// Enters trap mode.
    pub fn start() -> Self {
        Self::enter(0)
    }

    /// The same, but the code can store only into [`Pages`].
    pub fn start_fenced() -> Self {
        Self::enter(trap::FENCE)
    }

    fn enter(fence: u32) -> Self {
        let (exit, recording) = (Exit::new_zeroed(), Recording::new_zeroed());
        let block = Box::new(Block { exit, caller: [0; 16], recording });
        let region_end = job::info().region_end.get();
        let mut new = Self {
            block,
            region_end,
            is_fenced: fence != 0,
            registers: [0; 16],
            address: 0,
            last: 0,
            condition: 0,
            mask: 0,
        };
        let codes = EVERY_CHECK | trap::MODE | trap::ATTENTION | fence;
        svc::call_with_mut(Svc::SetExit, codes, &mut *new.block);
        new.switch();
        new
    }

    fn switch(&mut self) {
        #[cfg(target_os = "none")]
        {
            self.block.exit.entry = (trap_exit as *const () as u32).into();
            // SAFETY: it comes back with every register as it was, and the block outlives the call.
            unsafe { run_trapped(&raw mut *self.block) }
        }
    }

    /// Runs the code until it stops.
    pub fn run(&mut self) -> Stop {
        loop {
            match self.run_to_pause() {
                Ok(stop) => return stop,
                Err(Pause::Ending) => job::give_up(job::FAILED),
                Err(_) => {}
            }
        }
    }

    /// Runs the code until it stops or pauses.
    pub fn run_to_pause(&mut self) -> Result<Stop, Pause> {
        let exit = &mut self.block.exit;
        // The machine's words are big-endian as they stand, so the registers move in one piece.
        exit.general.as_mut_bytes().copy_from_slice(self.registers.as_bytes());
        let status: u32 =
            exit.psw[0].get() & !0x3F00 | u32::from(self.condition << 4 | self.mask) << 8;
        exit.psw = [status.into(), (self.address & ADDRESS).into()];
        self.switch();
        let Exit { code, psw, ref general, .. } = self.block.exit;
        self.registers.as_mut_bytes().copy_from_slice(general.as_bytes());
        (self.address, self.condition) = (psw[1].get() & ADDRESS, (psw[0].get() >> 12 & 3) as u8);
        self.mask = (psw[0].get() >> 8 & 15) as u8;
        self.last = self.address.wrapping_sub(code.get() >> 16) & ADDRESS;
        match code.get() {
            trap::ATTENTION => {
                self.last = self.address;
                Err(Pause::Attention)
            }
            code if code & trap::ENDING != 0 => Err(Pause::Ending),
            code if code & trap::SVC != 0 => Ok(Stop::Svc(code as u8)),
            code if code & trap::EVENT == 0 => Ok(Stop::Check(code as u8)),
            code => {
                self.last = self.block.recording.cause.get();
                Err(Pause::Recorded(Events::from_bits_truncate(code as u8)))
            }
        }
    }

    /// Has the code pause at these events from now on.
    pub fn record(&mut self, events: Events, area: RangeInclusive<u32>) {
        let (first, last) = ((*area.start()).into(), (*area.end()).into());
        let old: &mut Recording = &mut self.block.recording;
        let new = Recording { events: events.bits(), first, last, ..*old };
        if new.as_bytes() != old.as_bytes() {
            *old = new;
            svc::call_with_mut(Svc::Test, action::RECORD, old);
        }
    }

    /// Lends the floating-point registers 0, 2, 4 and 6.
    pub fn with_floating<R>(&self, borrower: impl FnOnce(&mut [u64; 4]) -> R) -> R {
        let mut registers: [u64; 4] = [0; 4];
        #[cfg(target_os = "none")]
        store_floating(&mut registers);
        let result: R = borrower(&mut registers);
        #[cfg(target_os = "none")]
        load_floating(&registers);
        result
    }

    fn place(&self, address: u32, length: usize) -> Option<*mut u8> {
        let address = address & ADDRESS;
        (address != 0 && length <= self.region_end.checked_sub(address)? as usize)
            .then(|| core::ptr::with_exposed_provenance_mut(address as usize))
    }

    /// The bytes at an address, unless that is 0 or outside the region.
    pub fn read(&self, address: u32, length: usize) -> Option<Vec<u8>> {
        self.place(address, length)?;
        let mut bytes: Vec<u8> = Vec::new();
        bytes.try_reserve_exact(length).ok()?;
        bytes.resize(length, 0);
        self.read_into(address, &mut bytes).map(|()| bytes)
    }

    /// The same, for as many bytes as `into` takes.
    pub fn read_into(&self, address: u32, into: &mut [u8]) -> Option<()> {
        let start = self.place(address, into.len())?;
        // SAFETY: all of the region can be read, and no reference to it is made.
        unsafe { core::ptr::copy(start, into.as_mut_ptr(), into.len()) };
        Some(())
    }

    /// Stores bytes, as the code itself could.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Option<()> {
        let start = self.place(address, bytes.len())?;
        if self.is_fenced {
            let (mut to, mut rest): (u32, &[u8]) = (address & ADDRESS, bytes);
            while let Some(part) = rest.split_off(..rest.len().min(256)).filter(|it| !it.is_empty())
            {
                let answer =
                    svc::call_with(Svc::StoreLent, (part.len() as u32 - 1) << 24 | to, part);
                to += 256;
                (answer.code == DONE).then_some(())?;
            }
            return Some(());
        }
        // SAFETY: this is no more than the code that is run may do, as the type's description says.
        unsafe { core::ptr::copy(bytes.as_ptr(), start, bytes.len()) };
        Some(())
    }
}

#[derive(Clone, Copy)]
#[repr(align(4096))]
struct Page(#[expect(dead_code, reason = "the code that is run uses it")] [u8; 4096]);

/// Storage of zeros that is lent to the code of a fenced [`Processor`], until it is dropped.
pub struct Pages(Vec<Page>);

impl Pages {
    /// At least `length` bytes, if the heap has them and `spare` more.
    pub fn lend(length: usize, spare: usize) -> Option<Self> {
        let (mut pages, count): (Vec<Page>, usize) =
            (Vec::new(), length.div_ceil(size_of::<Page>()).max(1));
        pages.try_reserve_exact(count).ok()?;
        crate::job::has_room(spare).then_some(())?;
        // SAFETY: there is room for so many, and zeros are a page.
        unsafe {
            pages.as_mut_ptr().write_bytes(0, count);
            pages.set_len(count);
        }
        let new: Self = Self(pages);
        svc::call(Svc::Lend, count as u32, new.addresses().start);
        Some(new)
    }

    /// Where they are.
    pub fn addresses(&self) -> core::ops::Range<u32> {
        let range = self.0.as_ptr_range();
        range.start.expose_provenance() as u32..range.end.addr() as u32
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        svc::call(Svc::Lend, (self.0.len() as u32).wrapping_neg(), self.addresses().start);
    }
}

/// The relocatable load module that the nucleus has brought for this program to run, if it has.
pub fn given_module() -> Option<&'static [u8]> {
    let info = job::info();
    let (start, end): (u32, u32) = (info.module.get(), info.region_end.get());
    // SAFETY: the nucleus put it above the heap, where only code that has yet to be run could store.
    (start != 0).then(|| unsafe {
        let first: *const u8 = core::ptr::with_exposed_provenance(start as usize);
        core::slice::from_raw_parts(first, (end - start) as usize)
    })
}
