//! The compiler up to its IR. Borrowing these modules keeps them out of uxnc's API, and Cranelift out of the fuzzer.

#![allow(clippy::len_without_is_empty, reason = "the modules are public only here")]

#[path = "../../src/analysis/mod.rs"]
pub mod analysis;
#[path = "../../src/asm/mod.rs"]
pub mod asm;
#[path = "../../src/ir/mod.rs"]
pub mod ir;

use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::profile::Profile;

/// The dialect that the low bits of a byte choose.
pub fn dialect(choice: u8) -> Dialect {
    Dialect::ALL[usize::from(choice) % Dialect::ALL.len()]
}

/// Analyses a ROM and builds the IR of every function, with the settings that the bits of `choice` select.
pub fn compile(choice: u8, rom: &[u8], profiles: &[Profile]) {
    let isa = Isa::new(dialect(choice), choice & 0x10 != 0);
    let exact_stacks = choice & 0x20 != 0 || analysis::needs_exact_stacks(isa, rom);
    let analyses = analysis::analyse(isa, rom, &[], profiles);
    let guards = ir::Guards::new(&analyses);
    for task in &analysis::Plan::new(&analyses, true, !exact_stacks).tasks {
        ir::build(&analyses[task.snapshot], task, &guards, exact_stacks);
    }
}
