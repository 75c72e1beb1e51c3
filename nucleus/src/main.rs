//! The nucleus as a load module: the places where `lowcore.asm` and the compiler enter it.
#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
#[allow(unsafe_code)]
mod guest {
    use nucleus::entry::{self, Code, Heap};

    #[global_allocator]
    static HEAP: Heap = Heap;

    #[unsafe(no_mangle)]
    extern "C" fn nucleus_start() -> ! {
        entry::hello()
    }

    #[unsafe(no_mangle)]
    extern "C" fn nucleus_interrupted(old_psw: u32) -> ! {
        entry::interrupted(old_psw)
    }

    #[panic_handler]
    fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
        entry::crash(Code::Panic, format_args!("{}", info.message()), s370_rt::registers())
    }
}

#[cfg(not(target_os = "none"))]
fn main() -> std::process::ExitCode {
    eprintln!("The nucleus runs on a System/370: `music` builds it for one and IPLs it.");
    std::process::ExitCode::FAILURE
}
