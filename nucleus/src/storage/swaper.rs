//! SWAPER: moves whole regions between main storage and the swap data sets.
//!
//! A region's image is its RCB and then its resident pages, in a chain of 40K swap sets. As many
//! sets move at once as there are swap data sets. Coming back, the RCB is read first, since it
//! says which pages need frames. One region moves at a time.

use super::rcb::{RCB_PAGES, Usage};
use super::sets::{SetId, Sets};
use super::{Place, Storage};
use crate::arch::dat;
use crate::io::buffer::Buffer;
use crate::io::dioex::Dioex;
use crate::io::fba::Direction;
use crate::io::queue::Owner;
use crate::sched::TaskId;
use crate::sched::trace;
use music_abi::disk::DiskError;
use music_abi::monitor::event;

/// The pages in a swap set.
pub const SWAP_SET: usize = 10;

/// The tag of the last set in a chain. Each of the others is tagged with the next.
const END_OF_CHAIN: u16 = u16::MAX;

/// The tag of a task's page sets, by which they are found if its RCB is lost.
pub fn page_set_tag(task: TaskId) -> u16 {
    task.0 + 1
}

/// How a move ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The region is on disk, and its RCB and frames are free.
    Out,
    /// The region could not be written, and is still resident.
    Stuck(TaskId),
    /// The region is back.
    In(TaskId),
    /// The region could not be read, and is gone.
    Lost(TaskId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Writing,
    ReadingRcb,
    ReadingPages,
}

#[derive(Clone, Copy, Debug)]
struct Move {
    task: TaskId,
    step: Step,
    usage: Usage,
    chain: SetId,
    /// The next page of the image to move, and the set that it belongs in.
    next: usize,
    set: SetId,
    outstanding: usize,
    failed: bool,
}

/// The swap space, and the move in progress.
#[derive(Debug)]
pub struct Swaper {
    /// The swap data sets.
    pub sets: Sets,
    current: Option<Move>,
    /// The regions read since IPL.
    pub swaps_in: u32,
    /// The regions written since IPL.
    pub swaps_out: u32,
}

impl Swaper {
    /// Swaps to `sets`.
    pub fn new(sets: Sets) -> Self {
        Self { sets, current: None, swaps_in: 0, swaps_out: 0 }
    }

    /// The task whose region is on the move.
    pub fn moving(&self) -> Option<TaskId> {
        self.current.map(|current| current.task)
    }

    /// Starts to write out a resident region that is not active. Gives an outcome if it cannot.
    pub fn swap_out(
        &mut self,
        task: TaskId,
        storage: &mut Storage,
        dioex: &mut Dioex,
    ) -> Option<Outcome> {
        let mut rcb = storage.rcb(task);
        let needed = (RCB_PAGES + rcb.resident().len()).div_ceil(SWAP_SET);
        if self.sets.free() < needed {
            return Some(Outcome::Stuck(task));
        }
        let link = |next: u16, _| self.sets.take(1, next).expect("a free set").0;
        let chain = SetId((0..needed).fold(END_OF_CHAIN, link));
        // Change bits stay behind in the frames, so act on them now.
        for at in 0..rcb.resident().len() {
            let page = rcb.resident()[at];
            if rcb.slot(page).is_some() && rcb.frame(page).is_some_and(dat::Frame::is_changed) {
                rcb.set_slot(page, None);
            }
        }
        trace::record(event::SWAP_OUT, task, rcb.resident().len() as u32);
        self.begin(task, Step::Writing, *rcb.usage, chain);
        self.advance(storage, dioex)
    }

    /// Starts to read back a region, for which there are an RCB and promised frames.
    pub fn swap_in(
        &mut self,
        task: TaskId,
        storage: &mut Storage,
        dioex: &mut Dioex,
    ) -> Option<Outcome> {
        let Place::Swapped(chain, usage) = storage.place(task) else { unreachable!() };
        storage.attach(task);
        trace::record(event::SWAP_IN, task, usage.resident() as u32);
        self.begin(task, Step::ReadingRcb, usage, chain);
        self.advance(storage, dioex)
    }

    /// Takes the end of one of its disk requests. Gives an outcome if that ends the move.
    pub fn completion(
        &mut self,
        result: Result<(), DiskError>,
        storage: &mut Storage,
        dioex: &mut Dioex,
    ) -> Option<Outcome> {
        let current = self.current.as_mut().expect("a move in progress");
        current.outstanding -= 1;
        current.failed |= result.is_err();
        self.advance(storage, dioex)
    }

    fn begin(&mut self, task: TaskId, step: Step, usage: Usage, chain: SetId) {
        let first =
            Move { task, step, usage, chain, next: 0, set: chain, outstanding: 0, failed: false };
        assert!(self.current.replace(first).is_none());
    }

    fn advance(&mut self, storage: &mut Storage, dioex: &mut Dioex) -> Option<Outcome> {
        let current = self.current.as_mut()?;
        let mut rcb = storage.rcb(current.task);
        let rcb_is_back = current.next == RCB_PAGES && current.outstanding == 0 && !current.failed;
        if current.step == Step::ReadingRcb && rcb_is_back {
            rcb.reoccupy(current.usage);
            current.step = Step::ReadingPages;
        }
        let (direction, end) = match current.step {
            Step::Writing => (Direction::Write, RCB_PAGES + current.usage.resident()),
            Step::ReadingRcb => (Direction::Read, RCB_PAGES),
            Step::ReadingPages => (Direction::Read, RCB_PAGES + current.usage.resident()),
        };
        while current.next < end && current.outstanding < self.sets.areas() && !current.failed {
            let pages = current.next..end.min((current.next + 1).next_multiple_of(SWAP_SET));
            let place = self.sets.locate(current.set, (pages.start % SWAP_SET) as u32);
            current.next = pages.end;
            if pages.end % SWAP_SET == 0 {
                current.set = SetId(self.sets.tag(current.set));
            }
            let buffer = Buffer::of_pages(pages.map(|n| rcb.image_page(n)));
            match dioex.submit(Owner::Swaper(current.task), direction, place, buffer) {
                Ok(()) => current.outstanding += 1,
                Err(_) => current.failed = true,
            }
        }
        let ended = self.current.take_if(|current| current.outstanding == 0)?;
        Some(self.end(ended, storage))
    }

    fn end(&mut self, ended: Move, storage: &mut Storage) -> Outcome {
        let Move { task, step, usage, chain, failed, .. } = ended;
        let mut rcb = storage.rcb(task);
        if step == Step::Writing && !failed {
            rcb.vacate();
            dat::purge();
            storage.detach(task, Place::Swapped(chain, usage));
            self.swaps_out = self.swaps_out.wrapping_add(1);
            return Outcome::Out;
        }
        let mut set = chain;
        while set.0 != END_OF_CHAIN {
            self.sets.release(set);
            set = SetId(self.sets.tag(set));
        }
        match (step, failed) {
            (Step::Writing, _) => return Outcome::Stuck(task),
            (_, false) => {
                for &page in rcb.resident() {
                    rcb.frame(page).expect("a resident page").assign(rcb.keeper(page));
                }
                self.swaps_in = self.swaps_in.wrapping_add(1);
                return Outcome::In(task);
            }
            (Step::ReadingRcb, true) => {
                rcb.wipe();
                rcb.page_sets.release_tagged(page_set_tag(task));
            }
            (Step::ReadingPages, true) => {}
        }
        storage.destroy(task);
        Outcome::Lost(task)
    }
}
