//! A machine whose compiled code is a closure, so that other engines can take the place of the processor.

use crate::ir::Module;
use std::cell::Cell;
use uxnc_runtime::abi::{HANDLER_COUNT, Handler, HandlerFn, Reason, offset};
use uxnc_runtime::image::Code;
use uxnc_runtime::machine::{BANK_SIZE, Machine, Native, State};

pub const PAGE: usize = 1024;
/// All that code may write lies before this, with a page to spare in which a stray store would show.
pub const WRITABLE: usize = (offset::MEMORY as usize + BANK_SIZE + PAGE).next_multiple_of(PAGE);

/// Does what an image's `enter` does.
type Enter<'a> = &'a mut dyn FnMut(Runtime, u16) -> u32;

thread_local! {
    /// The address of the [`Enter`] of the run in progress. An image has no other way to carry it.
    static ENTER: Cell<*mut ()> = const { Cell::new(std::ptr::null_mut()) };
}

/// Hands `test` a machine that calls `engine` to run the module from an address. An error of the engine ends the
/// vector, and is the result. `entries` has an `i32` for each unit.
pub fn run(
    module: &Module,
    entries: &[u8],
    rom: &[u8],
    mut engine: impl FnMut(Runtime, u16) -> Result<u32, String>,
    test: impl FnOnce(&mut Machine) -> Result<(), String>,
) -> Result<(), String> {
    let table = module.unit_table();
    let code = Code { table: &table, entries, enter, miss: 0 };
    let mut fault = None;
    let mut run_engine = |runtime, pc| {
        engine(runtime, pc).unwrap_or_else(|message| {
            fault.get_or_insert(message);
            Reason::Break.bits()
        })
    };
    let mut run_engine: Enter = &mut run_engine;
    ENTER.set((&raw mut run_engine).cast());
    // SAFETY: the engine does what generated code for this ISA and ROM would, and outlives the machine.
    let result = test(&mut Machine::new(module.isa, rom, unsafe { Native::new(code) }));
    fault.map_or(result, Err)
}

unsafe extern "C" fn enter(state: *mut State, pc: u32) -> u32 {
    // SAFETY: only the machine in `run` has this code, and `run` has just pointed this thread at its closure.
    let run_engine = unsafe { &mut *ENTER.get().cast::<Enter>() };
    run_engine(Runtime { state }, pc as u16)
}

/// The runtime during one call of `enter`, whose caller lends it the state.
pub struct Runtime {
    state: *mut State,
}

impl Runtime {
    pub fn state(&mut self) -> &mut [u8] {
        // SAFETY: the state is lent to us, and was allocated as zeros. An engine writes only what code may.
        unsafe { std::slice::from_raw_parts_mut(self.state.cast(), size_of::<State>()) }
    }

    /// A loan points into this process, so an engine in another must call the handlers instead.
    pub fn revoke_loans(&mut self) {
        let files = (0..2).flat_map(|unit| [offset::file_input(unit), offset::file_output(unit)]);
        for loan in files.chain([offset::CONSOLE_OUTPUT]) {
            self.state()[(loan + offset::LOAN_POSITION) as usize..][..8].fill(0);
        }
    }

    /// `handler` is a [`Handler`]'s number.
    pub fn call(&mut self, handler: usize, argument: u32) -> u32 {
        let slot = handler_slots().nth(handler).expect("there is such a handler");
        // SAFETY: the runtime sets every handler before it enters, and this is how the ABI says to call one.
        unsafe { self.state.byte_add(slot).cast::<HandlerFn>().read()(self.state, argument) }
    }
}

/// The offset in the state of each handler's eight bytes.
pub fn handler_slots() -> impl Iterator<Item = usize> {
    (offset::handler(Handler::Read) as usize..).step_by(8).take(HANDLER_COUNT)
}
