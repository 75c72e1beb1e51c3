//! The routines into which LLVM turns atomic operations.
//!
//! Each is a loop round COMPARE AND SWAP, so it holds across an interruption. Orderings are
//! ignored: CS serializes, and one CPU sees its own loads and stores in order.

unsafe extern "C" {
    /// Stores `new` if the word is `old`, and gives what the word was.
    fn s370_compare_and_swap(word: *mut u32, old: u32, new: u32) -> u32;
}

/// Replaces a value by what `change` makes of it, and gives the old value.
///
/// # Safety
/// `at` must be aligned and valid for writing. The rest of its fullword is rewritten unchanged.
#[inline(always)]
unsafe fn update<T>(at: *mut T, change: impl Fn(u32) -> u32) -> u32 {
    let bits: usize = 8 * size_of::<T>();
    let (word, shift): (*mut u32, usize) = if bits == 32 {
        (at.cast(), 0)
    } else {
        (at.map_addr(|at| at & !3).cast(), 32 - bits - 8 * (at.addr() & 3))
    };
    let mask: u32 = u32::MAX >> (32 - bits) << shift;
    loop {
        // SAFETY: an aligned fullword lies in one page, which the caller says is writable.
        unsafe {
            let whole: u32 = word.read_volatile();
            let old: u32 = (whole & mask) >> shift;
            if s370_compare_and_swap(word, whole, whole & !mask | change(old) << shift & mask)
                == whole
            {
                return old;
            }
        }
    }
}

macro_rules! routines {
    ($($size:literal $type:ty),*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("__atomic_load_", $size))]
            unsafe extern "C" fn load(at: *const $type) -> $type {
                // SAFETY: LLVM passes the address of an atomic.
                unsafe { at.read_volatile() }
            }

            #[unsafe(export_name = concat!("__atomic_store_", $size))]
            unsafe extern "C" fn store(at: *mut $type, value: u32) {
                // SAFETY: LLVM passes the address of an atomic.
                unsafe { at.write_volatile(value as $type) }
            }

            #[unsafe(export_name = concat!("__atomic_compare_exchange_", $size))]
            unsafe extern "C" fn compare_exchange(at: *mut $type, expected: &mut $type, new: u32) -> bool {
                let wanted: u32 = (*expected).into();
                // SAFETY: LLVM passes the address of an atomic.
                let old: u32 = unsafe { update(at, |old| if old == wanted { new } else { old }) };
                *expected = old as $type;
                old == wanted
            }
        };
        routines!(@update $size $type, "exchange", |_, value| value);
        routines!(@update $size $type, "fetch_add", u32::wrapping_add);
        routines!(@update $size $type, "fetch_sub", u32::wrapping_sub);
        routines!(@update $size $type, "fetch_and", |old: u32, value: u32| old & value);
        routines!(@update $size $type, "fetch_or", |old: u32, value: u32| old | value);
        routines!(@update $size $type, "fetch_xor", |old: u32, value: u32| old ^ value);
        routines!(@update $size $type, "fetch_nand", |old: u32, value: u32| !(old & value));
    )*};
    (@update $size:literal $type:ty, $name:literal, $operation:expr) => {
        const _: () = {
            #[unsafe(export_name = concat!("__atomic_", $name, "_", $size))]
            unsafe extern "C" fn routine(at: *mut $type, value: u32) -> $type {
                // SAFETY: LLVM passes the address of an atomic.
                unsafe { update(at, |old| $operation(old, value)) as $type }
            }
        };
    };
}

routines!(1 u8, 2 u16, 4 u32);
