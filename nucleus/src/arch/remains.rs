//! The way from a nucleus that has failed, wherever that happened, to its state.

use core::sync::atomic::{AtomicUsize, Ordering};

/// Remembers where a value lives, for [`Remains::examine`].
pub struct Remains<T>(AtomicUsize, core::marker::PhantomData<fn() -> T>);

impl<T> Remains<T> {
    /// Knows of none yet.
    pub const fn new() -> Self {
        Self(AtomicUsize::new(0), core::marker::PhantomData)
    }

    /// `value` must be in the sealed heap, and never be dropped.
    pub fn register(&self, value: &mut T) {
        self.0.store(core::ptr::from_mut(value).expose_provenance(), Ordering::Relaxed);
    }

    /// Gives the value to `coroner`, at most once, and then stops the CPU with this code.
    pub fn examine(&self, code: u32, coroner: impl FnOnce(Option<&mut T>)) -> ! {
        let value = core::ptr::with_exposed_provenance_mut::<T>(self.0.load(Ordering::Relaxed));
        self.0.store(0, Ordering::Relaxed);
        // SAFETY: this never returns, so no code that holds a reference to the value runs again.
        coroner(unsafe { value.as_mut() });
        super::cpu::halt(code)
    }
}
