//! Exit values: what the scalar loop's values are after the last iteration that the vector loop has done.
//!
//! A counter follows from the trip count. The vector loop itself gives the reductions, and the last elements that it
//! loaded. All else is computed from those.

use super::lanes::Lanes;
use super::reductions;
use crate::ir::passes::loops::scalar_evolution::ScalarEvolution;
use crate::ir::rules::Rule;
use crate::ir::values::Substitution;
use crate::ir::{Binary, Def, Inst, Output, Type, Value, Values, VectorInstId, VectorLoop};
use crate::support::cfg::reachable;
use rustc_hash::FxHashMap;

pub struct ExitValues<'a> {
    /// It gains an output whenever an exit value needs one.
    pub vector_loop: VectorLoop,
    evolution: &'a mut ScalarEvolution,
    lanes: &'a Lanes,
    known: FxHashMap<Value, Value>,
}

impl<'a> ExitValues<'a> {
    pub fn new(
        values: &mut Values,
        evolution: &'a mut ScalarEvolution,
        lanes: &'a Lanes,
        iterations: Value,
        descends: bool,
    ) -> Option<Self> {
        let (insts, outputs, results) = (lanes.insts.clone(), Vec::new(), Vec::new());
        let vector_loop = VectorLoop { lane: lanes.lane, descends, iterations, insts, outputs, results };
        let mut exit_values = Self { vector_loop, evolution, lanes, known: FxHashMap::default() };
        let last_iteration = values.with(Binary::Sub, iterations, 1);
        for carried in exit_values.evolution.carried() {
            if let Some(counter) = exit_values.evolution.counter(values, carried) {
                exit_values.known.insert(carried.now, counter.in_iteration(values, last_iteration));
                exit_values.known.insert(carried.next, counter.in_iteration(values, iterations));
            }
        }
        for &(carried, op, inst) in &lanes.reductions {
            values.fired.note(Rule::VectoriseReduction);
            let total = exit_values.output(values, Output::Reduce(op, inst), values.ty(carried.now));
            exit_values.known.insert(carried.next, reductions::combine(values, op, carried.first, total));
        }
        for &(carried, mask, written) in &lanes.conditional_writes {
            values.fired.note(Rule::VectoriseLastWrite);
            let count = exit_values.output(values, Output::UpToLast(mask), Type::Short);
            let written = exit_values.in_last_of(values, (mask, count), written)?;
            exit_values.known.insert(carried.next, values.select(count, written, carried.first));
        }
        Some(exit_values)
    }

    /// What a value was in the last iteration that set a mask, given how many iterations there were up to that.
    fn in_last_of(&mut self, values: &mut Values, (mask, count): (VectorInstId, Value), value: Value) -> Option<Value> {
        let (iteration, mut then) = (values.with(Binary::Sub, count, 1), Substitution::default());
        let mut inputs = Vec::from_iter(reachable([value], |value| values.operands(value)));
        inputs.retain(|&input| values.def(input) == Def::Opaque);
        inputs.sort_unstable();
        for input in inputs {
            let earlier = if self.evolution.is_invariant(values, input) {
                self.evolution.before_loop(values, input)
            } else if let Some(&inst) = self.lanes.loaded.get(&input) {
                self.output(values, Output::LastWhere(mask, inst), values.ty(input))
            } else {
                let carried = self.evolution.carried().into_iter().find(|carried| carried.now == input)?;
                self.evolution.counter(values, carried)?.in_iteration(values, iteration)
            };
            then.replace(input, earlier);
        }
        Some(then.of(values, value))
    }

    /// What the last iteration hands to the next, for each of the loop's parameters.
    pub fn next_arguments(&mut self, values: &mut Values) -> Option<Vec<Value>> {
        self.evolution.carried().into_iter().map(|carried| self.of(values, carried.next)).collect()
    }

    /// An effect as the last iteration makes it.
    pub fn of_inst(&mut self, values: &mut Values, mut inst: Inst) -> Option<Inst> {
        for operand in inst.effect.operands_mut() {
            *operand = self.of(values, *operand)?;
        }
        for result in inst.effect.results_mut() {
            let fresh = values.opaque_like(*result);
            self.known.insert(std::mem::replace(result, fresh), fresh);
        }
        Some(inst)
    }

    /// Returns `None` for a value that depends on the iteration before, such as a reduction without its last term.
    pub fn of(&mut self, values: &mut Values, value: Value) -> Option<Value> {
        if let Some(&known) = self.known.get(&value) {
            return Some(known);
        }
        let at_exit = if self.evolution.is_invariant(values, value) {
            self.evolution.before_loop(values, value)
        } else if values.def(value) == Def::Opaque {
            self.output(values, Output::Last(*self.lanes.loaded.get(&value)?), values.ty(value))
        } else {
            for operand in values.operands(value) {
                self.of(values, operand)?;
            }
            values.refold(value, |_, operand| self.known[&operand])
        };
        self.known.insert(value, at_exit);
        Some(at_exit)
    }

    fn output(&mut self, values: &mut Values, output: Output, ty: Type) -> Value {
        let VectorLoop { lane, outputs, results, .. } = &mut self.vector_loop;
        let index = outputs.iter().position(|&other| other == output).unwrap_or_else(|| {
            outputs.push(output);
            results.push(values.opaque(output.width(*lane).into()));
            outputs.len() - 1
        });
        let result = results[index];
        if ty == values.ty(result) { result } else { values.low(result) }
    }
}
