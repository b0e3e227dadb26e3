//! Which bytes are code, which get patched, where jumps go, and what each routine does to the stacks.
//!
//! | Step | Takes | Gives |
//! |---|---|---|
//! | [`evidence`] | The ROM and any profiles | A *snapshot* of memory for each arrangement of code that ran |
//! | [`discovery`] | A snapshot | Its [`Code`]: instructions, patched bytes, routines and jump targets |
//! | [`effects`] | The code | Each routine's [`StackEffect`] |
//! | [`plan`] | All of those, and the [`hotness`] of the code | The functions to compile, each with its [`Graph`] |
//!
//! The last two lay out graphs with [`walk`], which asks [`inlining`] what to take in. Every step that follows
//! instructions interprets them on an [`AbstractStack`].
//!
//! Three modules serve other ends. [`paths`] follows code without guessing, for `uxnc check` and for the [`dialect_hint`].
//! [`memory_map`] tells a checked program what the source says of each byte.
//!
//! The steps above may guess. The translator checks each guess that it builds on, at build time or in the code that it
//! makes, so a wrong one costs time and never changes a result. Nothing here fails, and all work is bounded.

mod abstract_stack;
mod addresses;
mod code;
mod dialect_hint;
mod discovery;
mod effects;
mod evidence;
mod graph;
mod hotness;
mod inlining;
mod job;
pub mod memory_map;
pub mod paths;
mod plan;
mod prediction;
#[cfg(test)]
mod tests;
mod walk;

pub use abstract_stack::{AbstractStack, Origin, StackUse};
pub use addresses::{AddressSet, span};
pub use code::{Code, Edge};
pub use dialect_hint::hint_for_rom;
pub use effects::{Contract, StackEffect, StackEffects};
pub use graph::{Body, Graph, Jump, Node, NodeId, Obstacle, Otherwise};
pub use job::Job;
pub use plan::{FunctionId, Plan, Role, Task};

use crate::support::cfg::Cfg;
use uxnc_runtime::isa::Isa;
use uxnc_runtime::profile::Profile;

/// The code in one state of memory, and its routines.
pub struct Analysis {
    pub code: Code,
    pub effects: StackEffects,
}

/// Analyses the ROM, and then each other arrangement of code that a profile saw in memory.
pub fn analyse(isa: Isa, rom: &[u8], labels: &[(u16, String)], profiles: &[Profile]) -> Vec<Analysis> {
    let mut analyses = Vec::new();
    for snapshot in evidence::gather(isa, rom, profiles) {
        let code = discovery::discover(isa, snapshot, labels);
        analyses.push(Analysis { effects: StackEffects::infer(&code), code });
    }
    analyses
}

/// The ROM in memory with nothing discovered, for tools that follow the code by their own rules.
pub fn unexplored(isa: Isa, rom: &[u8]) -> Code {
    Code { isa, evidence: evidence::gather(isa, rom, &[]).swap_remove(0), ..Code::default() }
}

/// Whether the program names the Screen, an Audio voice, the Controller or the Mouse. This chooses the runtime, and
/// looks at the ROM alone, so that no profile or symbol file can change the choice.
pub fn needs_window(isa: Isa, rom: &[u8]) -> bool {
    let devices = discovery::discover(isa, evidence::gather(isa, rom, &[]).swap_remove(0), &[]).devices;
    [2, 3, 4, 5, 6, 8, 9].into_iter().any(|device| devices[device])
}
