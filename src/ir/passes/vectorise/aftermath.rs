//! What a loop's values were in the last turn that a sweep has done.
//!
//! A counter follows from the number of turns, and the sweep itself gives the totals and the last elements that it
//! loaded. All else is computed from those.

use super::lanes::Lanes;
use super::totals;
use crate::ir::passes::loops::progress::Progress;
use crate::ir::rules::Rule;
use crate::ir::{Binary, Def, Output, Sweep, Type, Value, Values};
use rustc_hash::FxHashMap;

pub struct Aftermath<'a> {
    /// It has an output for each that has been needed so far.
    pub sweep: Sweep,
    progress: &'a mut Progress,
    lanes: &'a Lanes,
    known: FxHashMap<Value, Value>,
}

impl<'a> Aftermath<'a> {
    pub fn new(
        values: &mut Values,
        progress: &'a mut Progress,
        lanes: &'a Lanes,
        turns: Value,
        descends: bool,
    ) -> Self {
        let (steps, outputs, results) = (lanes.steps.clone(), Vec::new(), Vec::new());
        let sweep = Sweep { lane: lanes.lane, descends, turns, steps, outputs, results };
        let mut after = Self { sweep, progress, lanes, known: FxHashMap::default() };
        let last_turn = values.with(Binary::Sub, turns, 1);
        for carried in after.progress.carried() {
            if let Some(counter) = after.progress.counter(values, carried) {
                after.known.insert(carried.now, counter.in_turn(values, last_turn));
                after.known.insert(carried.next, counter.in_turn(values, turns));
            }
        }
        for &(carried, op, step) in &lanes.totals {
            values.fired.note(Rule::SweepTotal);
            let total = after.output(values, Output::Total(op, step), values.ty(carried.now));
            after.known.insert(carried.next, totals::combine(values, op, carried.first, total));
        }
        after
    }

    /// What the last turn hands to the next, for each of the loop's parameters.
    pub fn next_arguments(&mut self, values: &mut Values) -> Option<Vec<Value>> {
        self.progress.carried().into_iter().map(|carried| self.of(values, carried.next)).collect()
    }

    /// `None` for what only the turn before could tell, such as a total without its last part.
    pub fn of(&mut self, values: &mut Values, value: Value) -> Option<Value> {
        if let Some(&known) = self.known.get(&value) {
            return Some(known);
        }
        let after = if self.progress.is_invariant(values, value) {
            self.progress.before_loop(values, value)
        } else if values.def(value) == Def::Opaque {
            self.output(values, Output::Last(*self.lanes.loaded.get(&value)?), values.ty(value))
        } else {
            for operand in values.operands(value) {
                self.of(values, operand)?;
            }
            values.refold(value, |_, operand| self.known[&operand])
        };
        self.known.insert(value, after);
        Some(after)
    }

    fn output(&mut self, values: &mut Values, output: Output, ty: Type) -> Value {
        let result = values.opaque(self.sweep.lane.into());
        self.sweep.outputs.push(output);
        self.sweep.results.push(result);
        if ty == values.ty(result) { result } else { values.low(result) }
    }
}
