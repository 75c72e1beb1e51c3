//! A job's life in the nucleus is a coroutine, on the stack in its service area.
//!
//! The dispatcher lends it the system's state, `S`, when it resumes it, and has the loan back when
//! the coroutine suspends. Suspending needs the same `&mut` that reaching the state does, so the
//! borrow checker proves that nothing keeps a reference into the system across a wait.

use super::dat::{SERVICE_STACK, SegmentTable};
use core::marker::PhantomData;
use core::ptr::{from_mut, with_exposed_provenance_mut};

#[repr(C)]
struct Switched {
    left: usize,
    word: usize,
}

unsafe extern "C" {
    fn switch(stack: usize, word: usize) -> Switched;
    fn coroutine_start();
}

/// The state that coroutines share, and the code that each of them runs.
pub trait Shared: Sized {
    /// The whole of a coroutine. Its last suspension is never resumed.
    fn coroutine(yielder: Yielder<Self>) -> !;
}

/// A coroutine that is not running.
#[derive(Debug)]
pub struct Coroutine<S> {
    /// Its stack pointer, once it has started.
    stack: Option<usize>,
    shared: PhantomData<fn(&mut S)>,
}

/// One that has yet to start.
impl<S> Default for Coroutine<S> {
    fn default() -> Self {
        Self { stack: None, shared: PhantomData }
    }
}

impl<S: Shared> Coroutine<S> {
    /// Runs it until it suspends. The current address space must be the one that has its stack,
    /// which is what `_loaded` stands for.
    pub fn resume(self, _loaded: Loaded, shared: &mut S) -> Self {
        let stack = self.stack.unwrap_or_else(|| {
            let first: [usize; 3] =
                [start::<S> as *const () as usize, 0, coroutine_start as *const () as usize];
            let at = SERVICE_STACK.end as usize - 16 - size_of_val(&first);
            // SAFETY: the stack's pages are present in any region that is dispatched, and unused.
            unsafe { with_exposed_provenance_mut::<[usize; 3]>(at).write(first) };
            at
        });
        // SAFETY: the stack holds what `switch` left there, or the likeness of it made above.
        let back = unsafe { switch(stack, from_mut(shared).expose_provenance()) };
        Self { stack: Some(back.left), shared: PhantomData }
    }
}

/// Shows that an address space has just been loaded.
pub struct Loaded(());

impl Loaded {
    /// Loads `space`.
    pub fn new(space: &SegmentTable) -> Self {
        space.load();
        Self(())
    }
}

extern "C" fn start<S: Shared>(dispatcher: usize, shared: usize) -> ! {
    S::coroutine(Yielder { dispatcher, shared: with_exposed_provenance_mut(shared) })
}

/// A running coroutine's hold on the shared state, and its way back to the dispatcher.
pub struct Yielder<S> {
    dispatcher: usize,
    shared: *mut S,
}

impl<S> Yielder<S> {
    /// The shared state.
    pub fn shared(&mut self) -> &mut S {
        // SAFETY: `resume` holds the `&mut S` that this came from, and cannot use it until
        // `suspend`, which ends this borrow first.
        unsafe { &mut *self.shared }
    }

    /// The shared state, for reading.
    pub fn peek(&self) -> &S {
        // SAFETY: as in `shared`.
        unsafe { &*self.shared }
    }

    /// Returns to the dispatcher, and comes back when resumed.
    pub fn suspend(&mut self) {
        // SAFETY: the dispatcher is inside the `switch` that left this stack pointer.
        let back = unsafe { switch(self.dispatcher, 0) };
        (self.dispatcher, self.shared) = (back.left, with_exposed_provenance_mut(back.word));
    }
}
