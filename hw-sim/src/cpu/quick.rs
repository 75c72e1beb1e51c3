//! The quick path: ordinary instructions, in [`compiled`](super::compiled) code where there is
//! some and in [`threaded`] code where there is not.
//!
//! Both count instructions exactly, so a guest cannot tell which of them ran. Nothing here changes
//! the PSW's modes, the control registers or a storage key, so no interruption can become enabled
//! and no TLB entry can go stale meanwhile.

use super::access::Careful;
use super::compiled::{Compiler, Reason};
use super::exception::Trap;
use super::threaded::{self, enter};
use crate::storage::Access;

impl Careful<'_> {
    /// Executes up to `limit` instructions. After a miss, the PSW points at the one that missed.
    #[inline]
    pub fn run_quickly(mut self, compiler: &mut Compiler, limit: u32) -> Option<Trap> {
        let (mut fuel, mut trap): (u32, Option<Trap>) = (limit, None);
        self.cpu.takes_doors = true;
        while fuel != 0 && trap.is_none() {
            (fuel, trap) = self.stretch(compiler, fuel);
        }
        self.cpu.instructions += u64::from(limit - fuel);
        trap
    }

    /// Runs in one kind of code for as long as it can, and gives the fuel that is left.
    #[inline(always)]
    fn stretch(&mut self, compiler: &mut Compiler, fuel: u32) -> (u32, Option<Trap>) {
        let address: u32 = self.cpu.address;
        let Some(at) = enter(self.cpu, address).or_else(|| self.open_sheet(address)) else {
            return (fuel, Some(Trap::Miss));
        };
        if threaded::is_at_door(self.cpu, self.memory, at) {
            let (left, reason): (u32, Reason) = compiler.run(self.cpu, self.memory, at, fuel);
            self.cpu.takes_doors = reason != Reason::Spent;
            return (left, if let Reason::Trapped(trap) = reason { Some(trap) } else { None });
        }
        // The last few instructions before the fuel ends would be samples of code that is compiled.
        let is_sampled: bool = self.cpu.takes_doors;
        if is_sampled && compiler.until_sample == 0 && compiler.sample(self.cpu, self.memory, at) {
            return (fuel, None);
        }
        let given: u32 =
            fuel.min(if is_sampled { compiler.until_sample } else { threaded::MOST_FUEL });
        let (left, trap): (u32, Option<Trap>) =
            threaded::dispatch(self.cpu, self.memory, at, given);
        // A miss counts too, so that no instruction escapes a compiler that samples every one.
        compiler.until_sample -= if is_sampled { (given - left).max(1) } else { 0 };
        (fuel - (given - left), trap)
    }

    /// Gives the TLB the sheet for an instruction address, if instructions can be fetched there.
    #[cold]
    fn open_sheet(&mut self, address: u32) -> Option<usize> {
        let absolute: u32 = self.locate(address, Access::Fetch).ok()?;
        let Some(sheet) = self.memory.code.sheet(absolute) else {
            self.memory.code.free_all();
            self.cpu.tlb.purge_all();
            return None;
        };
        self.cpu.tlb.enter_sheet(address, sheet);
        enter(self.cpu, address)
    }
}
