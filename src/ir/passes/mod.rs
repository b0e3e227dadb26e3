//! The passes, in the order in which they run.
//!
//! Each takes a well-formed function to a well-formed one that does the same. Its file opens with its idea, what it
//! assumes and guarantees, and an example; `tests/ir/` has more, under its name.

pub(super) mod branches;
mod cache;
mod dead_code;
mod dead_pushes;
mod drop_guards;
mod layout;
mod simplify;
mod tables;

use super::Function;
use super::guards::Guardable;
use crate::analysis::Role;
use std::collections::BTreeMap;

pub const PASSES: [Pass; 8] = [
    Pass { name: "simplify", run: simplify::run, on_fragments: true },
    Pass { name: "cache", run: cache::run, on_fragments: false },
    // Many loads have just turned out to be constants, or one another.
    Pass { name: "simplify", run: simplify::run, on_fragments: false },
    Pass { name: "drop-guards", run: drop_guards::run, on_fragments: true },
    Pass { name: "tables", run: tables::run, on_fragments: false },
    // After all that removes ways out, since each of those needs the stacks as they stand.
    Pass { name: "dead-pushes", run: dead_pushes::run, on_fragments: true },
    Pass { name: "dead-code", run: dead_code::run, on_fragments: true },
    Pass { name: "layout", run: layout::run, on_fragments: true },
];

pub struct Pass {
    pub name: &'static str,
    run: fn(&mut Function, &Facts),
    /// Fragments stand in when optimised code has relied on too much, so no pass may add to what they rely on.
    on_fragments: bool,
}

/// What a pass may know of the program around its function.
pub(super) struct Facts<'a> {
    pub guardable: &'a Guardable,
    pub jump_tables: &'a BTreeMap<u16, Vec<u16>>,
}

impl Pass {
    pub(super) fn apply(&self, function: &mut Function, facts: &Facts) {
        if self.on_fragments || function.role != Role::Fragment {
            (self.run)(function, facts);
        }
    }
}
