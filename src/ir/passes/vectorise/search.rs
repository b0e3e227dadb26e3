//! Loops that end when they find something: the end of a string, a difference, a key or a divisor.
//!
//! The vector loop only counts the iterations that find nothing. The scalar loop then skips those, and does the last
//! one itself. So its exits need no copies, and the processor learns that it ends at once.

use super::{Prologue, Vectoriser};
use crate::ir::passes::loops::SIGNIFICANT_ITERATIONS;
use crate::ir::rules::Rule;
use crate::ir::{Binary, Effect, Inst, Output, Type, VectorInstId, VectorLoop};

/// The wait for a vector's result costs as much as a scalar loop of this many iterations.
const SHORTEST_AVERAGE: u16 = 12;
/// A search that cannot go on for this many iterations is left to the scalar loop.
const SHORTEST_LIMIT: u16 = 4;

impl Vectoriser<'_> {
    /// Returns `None` unless a recorded run shows long searches, and the loop carries nothing but counters.
    pub(super) fn search(&mut self, sought: VectorInstId) -> Option<Prologue> {
        let header = &self.function.blocks[self.inner.header];
        let (pc, is_recorded) = (header.end_pc, header.weight >= SIGNIFICANT_ITERATIONS);
        if self.is_summary || !is_recorded || self.inner.is_shorter_than(self.function, SHORTEST_AVERAGE) {
            return None;
        }
        let values = &mut self.function.values;
        let counters = self.evolution.carried().into_iter().map(|carried| self.evolution.counter(values, carried));
        let counters: Vec<_> = counters.collect::<Option<_>>()?;

        self.iteration.go_past_last_test(values);
        let length = &self.iteration.length;
        let mut safe = length.within(values, &self.iteration.safe);
        self.iteration.keep_independent(values, &mut safe, self.lanes.count());
        let conditions = [length, &safe].map(|count| count.is_at_least(values, SHORTEST_LIMIT));
        if values.as_constant(conditions[1]) == Some(0) {
            return None;
        }
        let last = safe.last(values);
        let (iterations, fruitless) = (values.with(Binary::Add, last, 1), values.opaque(Type::Short));
        let vector_loop = VectorLoop {
            lane: self.lanes.lane,
            descends: self.iteration.descends,
            iterations,
            insts: self.lanes.insts.clone(),
            outputs: vec![Output::First(sought)],
            results: vec![fruitless],
        };

        // The last iteration may exit before it stores to a variable or a slot, so the one before must be done too.
        let mut skipped = fruitless;
        if !self.iteration.fixed_stores.is_empty() {
            let fewer = values.with(Binary::Sub, fruitless, 1);
            skipped = values.select(fruitless, fewer, fruitless);
        }
        let next = counters.into_iter().map(|counter| counter.in_iteration(values, skipped)).collect();
        let mut insts = self.lanes.fixed_loads.clone();
        insts.push(Inst { pc, effect: Effect::VectorLoop(Box::new(vector_loop)) });
        values.fired.note(Rule::VectoriseSearch);
        Some(Prologue { conditions, insts, next, exit_jump: None })
    }
}
