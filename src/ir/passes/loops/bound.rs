//! Range analysis for induction variables: gives a loop's counters their bounds.
//!
//! **Idea.** A parameter starts out as any number at all. But where a loop's trip count is known, each counter that
//! starts from a constant has a known last value; and one that is compared with a limit in every iteration stays under
//! that. Addresses that come from it then need no guard, no test for wrapping and no mask, and load elimination sees
//! which variables they cannot alias.
//!
//! **Assumes** nothing more than a well-formed function.
//!
//! **Guarantees** that only bounds change, and what folds because of them.
//!
//! ```text
//!     jump b1(#2000)                      jump b1(#2000)
//! b1(v0: short):             becomes  b1(v0: short within 2000-20ff):
//!     v1 = add v0, #0001                  v1 = add v0, #0001
//!     v2 = less v1, #2100                 v2 = less v1, #2100
//!     if v2 b1(v1) else b2                if v2 b1(v1) else b2
//! ```

use super::scalar_evolution::Carried;
use super::trip_count::SafeTripCount;
use super::{Exit, InnerLoop};
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::values::{Bounds, Rewriter, Substitution};
use crate::ir::{Binary, Def, Function, Values};

pub fn run(function: &mut Function, _: &Facts) {
    let mut rewriter = Rewriter::default();
    let mut has_changed = false;
    for inner in InnerLoop::all(function) {
        let iterations = known_iterations(function, &inner);
        let (exits, mut evolution) = (exits_of_every_iteration(function, &inner), inner.evolution(function));
        for carried in evolution.carried() {
            let values = &mut function.values;
            let Some(counter) = evolution.counter(values, carried) else { continue };
            let Some(step) = values.as_constant(counter.step) else { continue };
            let by_iterations = iterations.and_then(|iterations| after_iterations(values, carried, step, iterations));
            let by_limit = || exits.iter().find_map(|&exit| under_limit(values, carried, step, exit));
            let Some(bounds) = by_iterations.or_else(by_limit) else { continue };
            if bounds != values.bounds(carried.now) {
                values.fired.note(Rule::BoundCounter);
                let bounded = values.bounded(values.ty(carried.now), bounds);
                let params = &mut function.blocks[inner.header].params;
                params.iter_mut().filter(|param| **param == carried.now).for_each(|param| *param = bounded);
                rewriter.replace(carried.now, bounded);
                has_changed = true;
            }
        }
    }
    if has_changed {
        simplify::run_with(function, rewriter);
    }
}

/// The most times that a loop's header can run, if one of its exits is taken in a known iteration.
pub(super) fn known_iterations(function: &mut Function, inner: &InnerLoop) -> Option<u16> {
    let (exits, mut evolution) = (exits_of_every_iteration(function, inner), inner.evolution(function));
    let values = &mut function.values;
    exits.into_iter().find_map(|Exit { condition, stays_if, .. }| {
        let mut safe = SafeTripCount::new(values);
        safe.keep(values, &mut evolution, condition, stays_if)?;
        let last = safe.constant_iterations(values)?;

        // The safe trip count may be less than the real one, so check that the exit really is taken in that iteration.
        let (iteration, mut in_iteration) = (values.short(last), Substitution::default());
        for carried in evolution.carried() {
            if let Some(counter) = evolution.counter(values, carried) {
                in_iteration.replace(carried.now, counter.in_iteration(values, iteration));
            }
        }
        let condition = in_iteration.of(values, condition);
        let stays = (values.as_constant(condition)? != 0) == stays_if;
        if stays { None } else { last.checked_add(1) }
    })
}

fn exits_of_every_iteration(function: &Function, inner: &InnerLoop) -> Vec<Exit> {
    let mut exits = inner.exits(function);
    exits.retain(|exit| inner.always_passes(function, exit.block));
    exits
}

/// The bounds of a counter in a loop of so many iterations, unless it may wrap.
fn after_iterations(values: &Values, counter: Carried, step: u16, iterations: u16) -> Option<Bounds> {
    let (width, first) = (values.ty(counter.now).width(), values.bounds(counter.first));
    let moved = i32::from(width.signed(step)) * (i32::from(iterations) - 1);
    let (min, max) = (i32::from(first.min) + moved.min(0), i32::from(first.max) + moved.max(0));
    Some(Bounds { min: min.try_into().ok()?, max: u16::try_from(max).ok().filter(|&max| max <= width.mask())? })
}

/// The bounds of a rising counter that must be less than something for the loop to go on, unless it may wrap.
fn under_limit(values: &Values, counter: Carried, step: u16, exit: Exit) -> Option<Bounds> {
    let (Def::Binary(Binary::Less, tested, limit), true) = (values.def(exit.condition), exit.stays_if) else {
        return None;
    };
    let (mask, first) = (values.ty(counter.now).width().mask(), values.bounds(counter.first));
    let highest_passing = values.bounds(limit).max.checked_sub(1)?;
    if tested == counter.now {
        let highest = highest_passing.checked_add(step).filter(|&highest| highest <= mask)?;
        return Some(Bounds { min: first.min, max: first.max.max(highest) });
    }
    // A counter that is tested after its step stays under the limit even if it wraps, but then loses its lower bound.
    let max = first.max.max(highest_passing);
    let may_wrap = max.checked_add(step).is_none_or(|next| next > mask);
    (tested == counter.next).then_some(Bounds { min: if may_wrap { 0 } else { first.min }, max })
}
