//! The passes, in the order in which they run.
//!
//! Each takes a well-formed function to a well-formed one that does the same. Its file opens with its idea, what it
//! assumes and guarantees, and an example; `tests/ir/` has more, under its name.

pub(super) mod branches;
mod cache;
mod dead_code;
mod dead_pushes;
mod dead_stores;
mod drop_guards;
mod layout;
mod loops;
mod selects;
mod simplify;
mod survey;
mod tables;
mod vectorise;

pub(super) use survey::Survey;

use super::Function;
use super::guards::Guardable;
use super::ranges::Ranges;
use cache::relay;
use loops::{bound, rotate, streamline, unroll, unswitch};
use std::collections::BTreeMap;

pub const PASSES: [Pass; 21] = [
    Pass::new("simplify", simplify::run).on_fragments_too(),
    // Before the cache, which then has the old value of a variable that only one arm sets.
    Pass::new("selects", selects::run),
    Pass::new("unroll", unroll::run),
    Pass::new("bound", bound::run),
    Pass::new("cache", cache::run).after_survey(),
    // Many loads have just turned out to be constants, or one another.
    Pass::new("simplify", simplify::run),
    // The counters that are kept in variables have only now become parameters.
    Pass::new("bound", bound::run),
    Pass::new("drop-guards", drop_guards::run).on_fragments_too(),
    Pass::new("tables", tables::run),
    // After all that removes ways out, since each of those needs the stacks as they stand.
    Pass::new("dead-pushes", dead_pushes::run).on_fragments_too(),
    Pass::new("dead-code", dead_code::run).on_fragments_too(),
    Pass::new("dead-stores", dead_stores::run),
    // Loops are as small as they will get, and may now be copied.
    Pass::new("unswitch", unswitch::run),
    Pass::new("selects", selects::run),
    Pass::new("vectorise", vectorise::run),
    Pass::new("streamline", streamline::run),
    Pass::new("rotate", rotate::run),
    Pass::new("drop-guards", drop_guards::run),
    Pass::new("relay", relay::run),
    Pass::new("dead-code", dead_code::run),
    Pass::new("layout", layout::run).on_fragments_too(),
];

pub struct Pass {
    pub name: &'static str,
    run: fn(&mut Function, &Facts),
    /// Fragments stand in when optimised code has relied on too much, so no pass may add to what they rely on.
    on_fragments: bool,
    /// For any other pass the [`Survey`] is empty.
    pub(super) needs_survey: bool,
}

/// What a pass may know of the program around its function.
pub(super) struct Facts<'a> {
    pub guardable: &'a Guardable,
    pub jump_tables: &'a BTreeMap<u16, Vec<u16>>,
    pub survey: &'a Survey,
}

impl Facts<'_> {
    /// The bytes that a function must not store to through a pointer without a guard.
    fn guarded_in(&self, function: &Function) -> Ranges {
        let mut guarded = self.guardable.assumable.clone();
        guarded.add_all(&function.pinned);
        guarded
    }
}

impl Pass {
    const fn new(name: &'static str, run: fn(&mut Function, &Facts)) -> Self {
        Self { name, run, on_fragments: false, needs_survey: false }
    }

    const fn on_fragments_too(self) -> Self {
        Self { on_fragments: true, ..self }
    }

    const fn after_survey(self) -> Self {
        Self { needs_survey: true, ..self }
    }

    pub(super) fn apply(&self, function: &mut Function, facts: &Facts) {
        if self.on_fragments || !function.is_fragment() {
            (self.run)(function, facts);
        }
    }
}
