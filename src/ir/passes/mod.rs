//! The passes, in the order in which they run.
//!
//! Each takes a well-formed function to a well-formed one that does the same. Its file opens with its idea, what it
//! assumes and guarantees, and an example; `tests/ir/` has more, under its name.

mod bound;
pub(super) mod branches;
mod dead_code;
mod dead_pushes;
mod dead_stores;
mod drop_guards;
mod input_loop;
mod jump_threading;
mod layout;
mod load_elimination;
mod loops;
mod memory_summary;
mod offsets;
mod pushes;
mod selects;
mod simplify;
mod sink_pushes;
mod tables;
mod vectorise;

pub(super) use memory_summary::MemorySummary;

use super::guards::Guardable;
use super::ranges::Ranges;
use super::{Block, Function};
use load_elimination::pre;
use loops::{promote_slots, reassociate, rotate, unroll, unswitch, versioning};
use std::collections::BTreeMap;

/// A block that a recorded run passed this often is worth more code.
const HOT_WEIGHT: u64 = 500;
/// In a program with no more bytes of code than this, every block counts as hot: the rehearsal may have ended before it
/// got there.
const SMALL_PROGRAM: usize = 3000;

pub const PASSES: [Pass; 31] = [
    Pass::new("input-loop", input_loop::run),
    Pass::new("simplify", simplify::run).on_fragments_too(),
    // Before load elimination, which can then supply the old value of a variable that only one arm sets.
    Pass::new("selects", selects::run),
    // A loop is unrolled only if it is small, and popped bytes that only its exit can see should not count.
    Pass::new("sink-pushes", sink_pushes::run),
    Pass::new("dead-code", dead_code::run),
    Pass::new("unroll", unroll::run),
    Pass::new("bound", bound::run),
    Pass::new("offsets", offsets::run),
    Pass::new("load-elimination", load_elimination::run).after_summary(),
    // Many loads have just turned out to be constants, or one another.
    Pass::new("simplify", simplify::run),
    // The counters that are kept in variables have only now become parameters.
    Pass::new("bound", bound::run),
    Pass::new("drop-guards", drop_guards::run).on_fragments_too(),
    Pass::new("tables", tables::run),
    // After every pass that removes side exits, since each exit keeps the stores to the stacks alive.
    Pass::new("dead-pushes", dead_pushes::run).on_fragments_too(),
    Pass::new("dead-code", dead_code::run).on_fragments_too(),
    Pass::new("dead-stores", dead_stores::run),
    // Loops are as small as they will get, and may now be copied.
    Pass::new("unswitch", unswitch::run),
    Pass::new("predication", selects::predicate),
    // The parameters that it adds at joins would count against if-conversion, so it comes after.
    Pass::new("sink-pushes", sink_pushes::run),
    Pass::new("dead-code", dead_code::run),
    Pass::new("vectorise", vectorise::run),
    Pass::new("promote-slots", promote_slots::run),
    Pass::new("versioning", versioning::run),
    Pass::new("rotate", rotate::run),
    Pass::new("drop-guards", drop_guards::run),
    // Loops now test at the bottom, and their copies have no guards, so more slots are overwritten before any exit.
    Pass::new("sink-pushes", sink_pushes::run),
    Pass::new("load-pre", pre::run),
    Pass::new("reassociate", reassociate::run),
    Pass::new("jump-threading", jump_threading::run),
    Pass::new("dead-code", dead_code::run),
    Pass::new("layout", layout::run).on_fragments_too(),
];

pub struct Pass {
    pub name: &'static str,
    run: fn(&mut Function, &Facts),
    /// Fragments take over when optimised code has assumed too much, so only passes that assume nothing more run on
    /// them.
    on_fragments: bool,
    /// For any other pass the [`MemorySummary`] is empty.
    pub(super) needs_summary: bool,
}

/// What a pass may know of the program around its function.
pub(super) struct Facts<'a> {
    pub guardable: &'a Guardable,
    pub jump_tables: &'a BTreeMap<u16, Vec<u16>>,
    pub summary: &'a MemorySummary,
}

impl Facts<'_> {
    /// Whether a block is worth more code.
    fn is_hot(&self, block: &Block) -> bool {
        let code = || self.guardable.assumable.iter().map(|range| range.len()).sum::<usize>();
        !block.is_cold && (block.weight >= HOT_WEIGHT || code() <= SMALL_PROGRAM)
    }

    /// The bytes that a function must not store to through a pointer without a guard.
    fn guarded_in(&self, function: &Function) -> Ranges {
        let mut guarded = self.guardable.assumable.clone();
        guarded.add_all(&function.pinned);
        guarded
    }
}

impl Pass {
    const fn new(name: &'static str, run: fn(&mut Function, &Facts)) -> Self {
        Self { name, run, on_fragments: false, needs_summary: false }
    }

    const fn on_fragments_too(self) -> Self {
        Self { on_fragments: true, ..self }
    }

    const fn after_summary(self) -> Self {
        Self { needs_summary: true, ..self }
    }

    pub(super) fn apply(&self, function: &mut Function, facts: &Facts) {
        if self.on_fragments || !function.is_fragment() {
            (self.run)(function, facts);
        }
    }
}
