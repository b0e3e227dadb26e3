//! Puts the IR's evaluator in the place of machine code, behind an image like any other.

use super::oracle::MOST_INSTRUCTIONS;
use crate::ir::evaluate::{Evaluator, Host};
use crate::ir::{FunctionId, Module};
use std::cell::Cell;
use uxnc_runtime::abi::{Handler, HandlerFn, Reason, offset};
use uxnc_runtime::image::Code;
use uxnc_runtime::machine::{Machine, Native, State};

/// An instruction makes at most a few blocks, so a module that runs more than this has gone astray.
const MOST_BLOCKS: u64 = 16 * MOST_INSTRUCTIONS;

/// Does what an image's `enter` does.
type Enter<'a> = &'a mut dyn FnMut(*mut State, u16) -> u32;

thread_local! {
    /// The address of the [`Enter`] of the run in progress. An image has no other way to carry it.
    static ENTER: Cell<*mut ()> = const { Cell::new(std::ptr::null_mut()) };
}

/// Hands `test` a machine that evaluates the module.
pub fn run(module: &Module, rom: &[u8], test: impl FnOnce(&mut Machine) -> Result<(), String>) -> Result<(), String> {
    let (table, units, footprints) = (module.unit_table(), Vec::from_iter(module.units()), module.footprints());
    // An entry holds one more than its unit's place in the table.
    let entries = Vec::from_iter((1..=units.len() as i32).flat_map(i32::to_le_bytes));
    let code = Code { table: &table, entries: &entries, enter, miss: 0 };

    let mut fault = None;
    let mut evaluate = |state, pc| {
        let result = Evaluator::new(module, &footprints, Runtime { state, units: &units }, MOST_BLOCKS).enter(pc);
        result.unwrap_or_else(|message| {
            fault.get_or_insert(message);
            Reason::Break.bits()
        })
    };
    let mut evaluate: Enter = &mut evaluate;
    ENTER.set((&raw mut evaluate).cast());
    // SAFETY: the code does what generated code for this ISA and ROM would, and outlives the machine.
    let result = test(&mut Machine::new(module.isa, rom, unsafe { Native::new(code) }));
    fault.map_or(result, Err)
}

unsafe extern "C" fn enter(state: *mut State, pc: u32) -> u32 {
    // SAFETY: only the machine in `run` has this image, and `run` has just pointed this thread at its closure.
    let evaluate = unsafe { &mut *ENTER.get().cast::<Enter>() };
    evaluate(state, pc as u16)
}

/// The runtime during one call of `enter`, whose caller lends it the state.
struct Runtime<'a> {
    state: *mut State,
    units: &'a [FunctionId],
}

impl Runtime<'_> {
    /// # Safety
    /// The state must hold a `T` at that offset.
    unsafe fn read<T>(&self, offset: i32) -> T {
        // SAFETY: the caller vouches for the offset, and the state is lent to us.
        unsafe { self.state.byte_add(offset as usize).cast::<T>().read() }
    }
}

impl Host for Runtime<'_> {
    fn state(&mut self) -> &mut [u8] {
        // SAFETY: the state is lent to us, and was allocated as zeros. The evaluator writes only what code may.
        unsafe { std::slice::from_raw_parts_mut(self.state.cast(), size_of::<State>()) }
    }

    fn call(&mut self, handler: Handler, argument: u32) -> u32 {
        // SAFETY: the runtime sets every handler before it enters, and this is how the ABI says to call one.
        unsafe { self.read::<HandlerFn>(offset::handler(handler))(self.state, argument) }
    }

    fn unit_at(&mut self, pc: u16) -> Option<FunctionId> {
        // SAFETY: the entry table has an `i32` for each address.
        let distance: i32 = unsafe { self.read(offset::ENTRIES + 4 * i32::from(pc)) };
        (distance as usize).checked_sub(1).map(|index| self.units[index])
    }
}
