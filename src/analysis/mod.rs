//! Which bytes are code, which get patched, where jumps go, and what each routine does to the stacks.
//!
//! Everything here may guess. The translator checks each guess that it builds on, at build time or in the code that it
//! makes, so a wrong one costs time and never changes a result.

mod addresses;
mod cfg;
mod code;
mod discovery;
mod effects;
mod evidence;
mod graph;
mod heat;
mod job;
mod plan;
mod rom_traits;
mod sketch;
mod walk;

pub use addresses::{AddressSet, span};
pub use cfg::{Cfg, Dominance};
pub use code::Code;
pub use effects::{Contract, Effects, StackEffect};
pub use graph::{Body, Graph, Jump, NodeId, Obstacle, Otherwise};
pub use job::Job;
pub use plan::{Plan, Role, Task};
pub use rom_traits::{needs_exact_stacks, needs_window};
pub use sketch::{Sketch, Source, Traffic};

use uxnc_runtime::isa::Isa;
use uxnc_runtime::profile::Profile;

/// The code in one state of memory, and its routines.
pub struct Analysis {
    pub code: Code,
    pub effects: Effects,
}

/// Analyses the ROM, and then each other arrangement of code that a profile saw in memory.
pub fn analyse(isa: Isa, rom: &[u8], labels: &[(u16, String)], profiles: &[Profile]) -> Vec<Analysis> {
    let analyse = |evidence| {
        let code = discovery::discover(isa, evidence, labels);
        Analysis { effects: Effects::infer(&code), code }
    };
    evidence::gather(isa, rom, profiles).into_iter().map(analyse).collect()
}

/// The ROM in memory with nothing discovered, for those who follow it by rules of their own.
pub fn unexplored(isa: Isa, rom: &[u8]) -> Code {
    Code::new(isa, evidence::gather(isa, rom, &[]).swap_remove(0), AddressSet::default(), Default::default())
}
