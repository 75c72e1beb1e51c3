//! Host code: making it, calling it and freeing it.
#![expect(unsafe_code, reason = "this is where code that was made at run time is called")]

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use super::Reason;
use super::emit::{self, Way};
use super::plan::Plan;
use crate::cpu::exception::Trap;
use crate::cpu::psw::ADDRESS_MASK;
use crate::cpu::state::State;
use crate::cpu::tlb::Tables;
use crate::storage::Memory;
use crate::storage::code::slots_of;

/// A unit's function. [`emit`] describes the arguments and the result.
type Function =
    unsafe extern "C" fn(*mut State, *mut Memory, *const Tables, *const u16, u32, u64) -> u64;

/// The memory that holds a unit's function.
struct Pages(Option<JITModule>);

// SAFETY: the module is never reached through a shared reference; it is only dropped.
unsafe impl Sync for Pages {}

impl Drop for Pages {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the only pointer into it is in the same unit, which is borrowed while it runs.
            unsafe { module.free_memory() }
        }
    }
}

/// A plan, and the code for it.
pub(super) struct Unit {
    pub plan: Plan,
    function: Function,
    _pages: Pages,
}

impl Unit {
    /// Runs from the PSW's address, which is at a door of `sheet`. Gives the fuel that is left.
    #[inline(always)]
    pub fn run(
        &self,
        cpu: &mut State,
        memory: &mut Memory,
        sheet: usize,
        fuel: u32,
    ) -> (u32, Reason) {
        let (tables, address): (*const Tables, u32) = (cpu.tlb.tables(), cpu.address);
        let doors: *const u16 = memory.code.doors[slots_of(sheet)].as_ptr();
        // SAFETY: the code reaches only the registers, the TLB, the sheet's doors, and storage and
        // its marks within a block of a frame that the TLB gave, whatever the guest's values are.
        // It lends `cpu` and `memory` to one helper at a time, and keeps nothing that it has loaded
        // from the tables or the doors across the call. No ordinary instruction selects other tables.
        let result: u64 =
            unsafe { (self.function)(cpu, memory, tables, doors, address, fuel.into()) };
        let (way, fuel): (u8, u32) = ((result >> 56) as u8, result as u32);
        if way == Way::Helper as u8 {
            // The helper has set the PSW. An instruction that missed has been paid for too soon.
            let trap: Option<Trap> = cpu.trap.take();
            return (
                fuel + u32::from(trap == Some(Trap::Miss)),
                trap.map_or(Reason::Branched, Reason::Trapped),
            );
        }
        cpu.address = (result >> 32) as u32 & ADDRESS_MASK;
        let reason: Reason = match way {
            _ if way == Way::Branched as u8 => Reason::Branched,
            _ if way == Way::Left as u8 => Reason::Left,
            _ if way == Way::Spent as u8 => Reason::Spent,
            _ => Reason::Trapped(Trap::Miss),
        };
        (fuel, reason)
    }
}

/// Cranelift, set up for this host.
pub(super) struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
}

impl Backend {
    /// `None` on a host for which no code can be made.
    pub fn new(verifies: bool) -> Option<Backend> {
        if cfg!(not(all(target_endian = "little", target_pointer_width = "64"))) {
            return None;
        }
        let mut flags: settings::Builder = settings::builder();
        // What is emitted leaves the optimiser too little to pay for its time.
        flags.set("opt_level", "none").ok()?;
        flags.set("enable_verifier", &verifies.to_string()).ok()?;
        flags.set("unwind_info", "false").ok()?;
        let isa: OwnedTargetIsa =
            cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        Some(Backend { isa, context: Context::new() })
    }

    /// `None` if the host refuses executable memory. An error is a fault in what was emitted.
    pub fn compile(&mut self, plan: Plan) -> anyhow::Result<Option<Unit>> {
        let mut pages: Pages = Pages(None);
        let builder: JITBuilder = JITBuilder::with_isa(self.isa.clone(), default_libcall_names());
        let module: &mut JITModule = pages.0.insert(JITModule::new(builder));
        self.context.clear();
        emit::unit(&plan, &mut self.context.func, self.isa.default_call_conv());
        let id: FuncId = module.declare_anonymous_function(&self.context.func.signature)?;
        module.define_function(id, &mut self.context)?;
        if module.finalize_definitions().is_err() {
            return Ok(None);
        }
        // SAFETY: `emit::unit` gave the function this signature, in the host's C convention.
        let function: Function = unsafe {
            std::mem::transmute::<*const u8, Function>(module.get_finalized_function(id))
        };
        Ok(Some(Unit { plan, function, _pages: pages }))
    }
}

/// A unit, or the tag of a plan that Cranelift has refused.
pub(super) type Made = Result<Unit, u32>;

/// The thread that compiles, one plan at a time. It starts with the first, and ends when this is
/// dropped. Where the host forbids new code, it stays busy and the interpreter goes on.
#[derive(Default)]
pub(super) struct Worker {
    thread: Option<(Sender<Plan>, Receiver<Made>)>,
    is_busy: bool,
}

impl Worker {
    pub fn is_idle(&self) -> bool {
        !self.is_busy
    }

    pub fn start(&mut self, plan: Plan) {
        let (plans, _) = self.thread.get_or_insert_with(|| {
            let ((plans, wanted), (made, units)) = (channel::<Plan>(), channel::<Made>());
            let work = move || -> Option<()> {
                let mut backend: Backend = Backend::new(false)?;
                wanted.into_iter().try_for_each(|plan| {
                    let tag: u32 = plan.tag;
                    made.send(backend.compile(plan).map_err(|_| tag).transpose()?).ok()
                })
            };
            thread::Builder::new().name("compiler".into()).spawn(work).ok();
            (plans, units)
        });
        plans.send(plan).ok();
        self.is_busy = true;
    }

    /// What was being made, once it is ready.
    pub fn finished(&mut self) -> Option<Made> {
        let made: Made = self.thread.as_ref()?.1.try_recv().ok()?;
        self.is_busy = false;
        Some(made)
    }
}
