//! The bounds of the counters of a loop whose trip count is known, even those that the loop never tests.

use super::ParamBounds;
use crate::ir::passes::loops::InnerLoop;
use crate::ir::passes::loops::scalar_evolution::Carried;
use crate::ir::values::Bounds;
use crate::ir::{Function, Values};

pub fn in_counted_loops(function: &mut Function) -> ParamBounds {
    let mut found = ParamBounds::default();
    for inner in InnerLoop::all(function) {
        let Some(iterations) = inner.known_iterations(function) else { continue };
        let mut evolution = inner.evolution(function);
        for carried in evolution.carried() {
            let values = &mut function.values;
            if let Some(counter) = evolution.counter(values, carried)
                && let Some(step) = values.as_constant(counter.step)
                && let Some(bounds) = after_iterations(values, carried, step, iterations)
            {
                found.insert(carried.now, bounds);
            }
        }
    }
    found
}

/// The bounds of a counter in a loop of so many iterations, unless it may wrap.
fn after_iterations(values: &Values, counter: Carried, step: u16, iterations: u16) -> Option<Bounds> {
    let (width, first) = (values.ty(counter.now).width(), values.bounds(counter.first));
    let moved = i32::from(width.signed(step)) * (i32::from(iterations) - 1);
    let (min, max) = (i32::from(first.min) + moved.min(0), i32::from(first.max) + moved.max(0));
    Some(Bounds { min: min.try_into().ok()?, max: u16::try_from(max).ok().filter(|&max| max <= width.mask())? })
}
