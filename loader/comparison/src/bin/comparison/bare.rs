//! The comparison alone on a machine. After it, the program fails on purpose, once by a program
//! check and once by a panic, and prints where it was.
#![expect(unsafe_code, reason = "there is no operating system beneath")]

use core::alloc::{GlobalAlloc, Layout};
use core::fmt::{self, Write};
use core::hint::black_box;
use core::panic::PanicInfo;
use core::sync::atomic::{AtomicUsize, Ordering};

use music_abi::Ebcdic;
use music_abi::module::{FunctionMap, Registers};

s370_rt::assembler!("bare.asm");

/// The stack grows down from here, and the heap lies below it.
#[unsafe(no_mangle)]
static STACK_TOP: u32 = 0xFF_0000;
const HEAP_END: usize = 0xF0_0000;

unsafe extern "C" {
    fn console_write(line: *const Ebcdic, length: usize);
    safe fn operation_exception();
    safe fn stop() -> !;
}

#[derive(Default)]
struct Console(heapless::Vec<Ebcdic, 148>);

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            if c == '\n' {
                // SAFETY: the channel only reads the line, and has finished on return.
                unsafe { console_write(self.0.as_ptr(), self.0.len()) };
                self.0.clear();
            } else {
                self.0.push(Ebcdic::lossy(c)).map_err(|_| fmt::Error)?;
            }
        }
        Ok(())
    }
}

/// Hands out storage in order and never takes it back.
struct Heap {
    next: AtomicUsize,
}

#[global_allocator]
static HEAP: Heap = Heap { next: AtomicUsize::new(0) };

// SAFETY: each block is aligned, lies between the program and its stack, and is given out once.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let start: usize = self
            .next
            .load(Ordering::Relaxed)
            .max(s370_rt::zeroed_end() as usize)
            .next_multiple_of(layout.align());
        self.next.store(start + layout.size(), Ordering::Relaxed);
        if start + layout.size() <= HEAP_END { start as *mut u8 } else { core::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

#[unsafe(no_mangle)]
extern "C" fn compare() -> ! {
    s370_comparison::run(&mut Console::default()).expect("every line fits the console");
    black_box(realigned(black_box(true)));
    stop()
}

#[inline(never)]
fn realigned(by_check: bool) -> u64 {
    let wide: [u64; 2] = black_box([1, 2]);
    u64::from(large(by_check)) + black_box(&wide)[1]
}

#[inline(never)]
fn large(by_check: bool) -> u8 {
    let bytes: [u8; 9000] = black_box([0; 9000]);
    if by_check {
        operation_exception();
    }
    bytes[black_box(9000)]
}

#[unsafe(no_mangle)]
extern "C" fn program_check(code: u32, registers: &Registers) -> ! {
    report(format_args!("program check {code}"), *registers);
    black_box(realigned(black_box(false)));
    stop()
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    report(format_args!("panic: {}", info.message()), s370_rt::registers());
    stop()
}

fn report(cause: fmt::Arguments, registers: Registers) {
    let on_stack =
        |address: u32| (HEAP_END as u32..STACK_TOP).contains(&address) && address.is_multiple_of(4);
    // SAFETY: the whole stack can be read.
    let word = |address: u32| {
        on_stack(address).then(|| unsafe { (address as *const u32).read_volatile() })
    };
    let mut console: Console = Console::default();
    let mut frames = FunctionMap::in_storage(s370_rt::function_map()).backtrace(registers, word);
    if writeln!(console, "{cause}")
        .and_then(|()| frames.try_for_each(|frame| writeln!(console, "at {frame}")))
        .is_err()
    {
        stop();
    }
}
