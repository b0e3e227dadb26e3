//! Outer-loop vectorisation: a loop round a reduction is read as if that reduction were one operation.
//!
//! A product of matrices sums down a column, whose elements lie far apart. But the next sum takes the next column, so
//! it is the outer loop whose iterations fit the lanes. The rest of the pass takes only straight-line loops. It is shown
//! a summary of the outer loop, in which the inner loop does only its last iteration, and each
//! reduction is a [`Total`].

use super::{Summarised, reductions};
use crate::ir::passes::loops::InnerLoop;
use crate::ir::passes::loops::copy::ClosedRegion;
use crate::ir::passes::loops::scalar_evolution::ScalarEvolution;
use crate::ir::passes::loops::trip_count::SafeTripCount;
use crate::ir::values::Substitution;
use crate::ir::{Binary, BlockId, Effect, End, Function, Lanewise, Place, Value, Values};
use crate::support::cfg::reachable;

/// What the terms of some inner iterations come to.
#[derive(Clone, Copy)]
pub struct Total {
    pub result: Value,
    pub op: Lanewise,
    /// It is computed from the results of [`InnerLoad`]s.
    pub term: Value,
    pub iterations: Value,
}

#[derive(Clone, Copy)]
pub struct InnerLoad {
    pub pc: u16,
    pub result: Value,
    /// Its address in the first inner iteration, and how far it moves in each.
    pub first: Value,
    pub step: i16,
    /// The number of the last inner iteration.
    pub last: Value,
}

/// Whether an inner loop could be summarised: it has one exit and no other test, and stores nothing after that exit.
pub fn is_reduction(function: &Function, inner: &InnerLoop) -> bool {
    let [exit] = inner.exits(function)[..] else { return false };
    let mut is_past_exit = false;
    inner.blocks.iter().all(|&id| {
        let block = &function.blocks[id];
        let is_plain = block.insts.iter().all(|inst| match inst.effect {
            Effect::Load { place, .. } => matches!(place, Place::Memory(_)),
            Effect::Store { place: Place::Memory(address), .. } => {
                !is_past_exit && function.values.as_constant(address).is_some()
            }
            Effect::Store { place: Place::Ring { .. }, .. } => !is_past_exit,
            _ => false,
        });
        is_past_exit |= id == exit.block;
        is_plain
            && (id == inner.header || block.params.is_empty())
            && (id == exit.block || matches!(block.end, End::Jump(..)))
    })
}

/// Adds the summary to the function, with nothing leading to it. `inner` must pass [`is_reduction`].
pub fn summarise(function: &mut Function, outer: &InnerLoop, inner: &InnerLoop) -> Option<(InnerLoop, Summarised)> {
    let copy = ClosedRegion::new(function, &outer.blocks).copy(function);
    let (mut summary, inner) = (outer.in_copy(&copy), inner.in_copy(&copy));
    let exit = inner.exits(function)[0];
    let after_exit = &inner.blocks[inner.blocks.iter().position(|&id| id == exit.block)? + 1..];
    let tests_last = after_exit.iter().all(|&id| function.blocks[id].insts.is_empty());

    let mut evolution = inner.evolution(function);
    let mut safe = SafeTripCount::new(&mut function.values);
    safe.keep(&mut function.values, &mut evolution, exit.condition, exit.stays_if)?;
    // The loop goes on in the safe iterations. It must end in the next, or the count is too low.
    let safe_last = safe.last(&mut function.values);
    let last = function.values.with(Binary::Add, safe_last, 1);
    let mut summarised = Summarised::default();
    let mut in_total = inner_loads(function, &inner, &mut evolution, last, &mut summarised)?;
    let values = &mut function.values;
    let mut at_exit = at_exit(values, &mut evolution, &mut in_total, (last, tests_last), &mut summarised)?;
    let stays = at_exit.of(values, exit.condition);
    let ends = values.with(if exit.stays_if { Binary::Eq } else { Binary::Ne }, stays, 0);
    summarised.conditions = vec![safe.is_not_zero(), ends, values.with(Binary::Less, last, u16::MAX)];

    let way_out = function.blocks[exit.block].end.successors()[usize::from(exit.stays_if)];
    function.blocks[exit.block].end = End::Jump(way_out, Vec::new());
    function.blocks[inner.header].params.clear();
    function.arguments(inner.entry).clear();
    summary.blocks.retain(|id| !after_exit.contains(id));
    let mut operands = Vec::new();
    for id in copy.blocks().filter(|id| !after_exit.contains(id)).collect::<Vec<BlockId>>() {
        at_exit.apply(&mut function.values, function.blocks[id].operands_mut());
        operands.extend(function.blocks[id].operands_mut().map(|operand| *operand));
    }
    let used = reachable(operands, |value| function.values.operands(value));
    summarised.totals.retain(|total| used.contains(&total.result));
    (!summarised.totals.is_empty()).then_some((summary, summarised))
}

/// Notes each load of the inner loop, and returns the substitution that gives a term in terms of them.
fn inner_loads(
    function: &mut Function,
    inner: &InnerLoop,
    evolution: &mut ScalarEvolution,
    last: Value,
    summarised: &mut Summarised,
) -> Option<Substitution> {
    let (values, mut in_total) = (&mut function.values, Substitution::default());
    for inst in inner.blocks.iter().flat_map(|&id| &function.blocks[id].insts) {
        let Effect::Load { result: loaded, place: Place::Memory(address) } = inst.effect else { continue };
        let mut no_wraps = Vec::new();
        let address = evolution.of(values, address, &mut no_wraps).filter(|_| no_wraps.is_empty())?;
        let (step, result) = (values.as_constant(address.step)? as i16, values.opaque_like(loaded));
        summarised.loads.push(InnerLoad { pc: inst.pc, result, first: address.start, step, last });
        in_total.replace(loaded, result);
    }
    Some(in_total)
}

/// The substitution that gives the inner loop's parameters as they are in its last iteration. The flag says whether
/// that iteration does all that the others do.
fn at_exit(
    values: &mut Values,
    evolution: &mut ScalarEvolution,
    in_total: &mut Substitution,
    (last, is_whole): (Value, bool),
    summarised: &mut Summarised,
) -> Option<Substitution> {
    let (mut at_exit, mut accumulators) = (Substitution::default(), Vec::new());
    for carried in evolution.carried() {
        match evolution.counter(values, carried) {
            Some(counter) => at_exit.replace(carried.now, counter.in_iteration(values, last)),
            None => accumulators.push((carried, reductions::term_of_iteration(values, carried)?)),
        }
    }
    for (carried, (op, term)) in accumulators {
        // Of all that changes in the inner loop, a total knows only its loads.
        let inputs = reachable([term], |value| values.operands(value));
        if evolution.carried().iter().any(|param| inputs.contains(&param.now)) {
            return None;
        }
        let mut total_of = |values: &mut Values, iterations| {
            let result = values.opaque(values.ty(term));
            summarised.totals.push(Total { result, op, term: in_total.of(values, term), iterations });
            reductions::combine(values, op, carried.first, result)
        };
        let all = values.with(Binary::Add, last, 1);
        let (before_last, after_last) = (total_of(values, last), total_of(values, all));
        if is_whole {
            at_exit.replace(carried.next, after_last);
        }
        // Exact stacks often store the sum without its last term, which should not cost a second inner loop.
        let can_undo = is_whole && op == Lanewise::Add;
        at_exit.replace(carried.now, if can_undo { values.binary(Binary::Sub, after_last, term) } else { before_last });
    }
    Some(at_exit)
}
