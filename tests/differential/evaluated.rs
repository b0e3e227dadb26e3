//! Puts the IR's evaluator in the place of machine code.

use super::oracle::MOST_INSTRUCTIONS;
use super::stand_in::{self, Runtime};
use crate::ir::evaluate::{Evaluator, Host};
use crate::ir::{FunctionId, Module};
use uxnc_runtime::abi::{Handler, offset};
use uxnc_runtime::machine::Machine;

/// An instruction makes at most a few blocks, so a module that runs more than this has gone astray.
const MOST_BLOCKS: u64 = 16 * MOST_INSTRUCTIONS;

#[derive(Clone, Copy, PartialEq)]
pub enum Guards {
    /// As the guard map says.
    True,
    /// Half of all addresses hit as well. Any may be pinned by some other unit, so no pass may count on a guard's
    /// being clear.
    Spurious,
}

/// Hands `test` a machine that evaluates the module.
pub fn run(
    module: &Module,
    rom: &[u8],
    guards: Guards,
    test: impl FnOnce(&mut Machine) -> Result<(), String>,
) -> Result<(), String> {
    let (units, footprints) = (Vec::from_iter(module.units()), module.footprints());
    // An entry holds one more than its unit's place in the table.
    let entries = Vec::from_iter((1..=units.len() as i32).flat_map(i32::to_le_bytes));
    let evaluate = |runtime, pc| {
        Evaluator::new(module, &footprints, Lender { runtime, units: &units, guards }, MOST_BLOCKS).enter(pc)
    };
    stand_in::run(module, &entries, rom, evaluate, test)
}

/// Lends the evaluator the runtime.
struct Lender<'a> {
    runtime: Runtime,
    units: &'a [FunctionId],
    guards: Guards,
}

impl Host for Lender<'_> {
    fn state(&mut self) -> &mut [u8] {
        self.runtime.state()
    }

    fn call(&mut self, handler: Handler, argument: u32) -> u32 {
        self.runtime.call(handler as usize, argument)
    }

    fn unit_at(&mut self, pc: u16) -> Option<FunctionId> {
        let (entries, _) = self.state()[offset::ENTRIES as usize..].as_chunks();
        let entry = i32::from_le_bytes(entries[usize::from(pc)]);
        (entry as usize).checked_sub(1).map(|index| self.units[index])
    }

    fn raises_false_alarm(&self, address: u32) -> bool {
        self.guards == Guards::Spurious && address.count_ones().is_multiple_of(2)
    }
}
