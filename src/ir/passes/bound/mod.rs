//! Range analysis: gives each parameter the bounds of what is passed to it.
//!
//! **Idea.** A parameter starts out as any number at all. But a counter that is compared with a limit stays under it,
//! and a join is often passed only masked or tested values. Addresses that come from such a parameter need no guard, no
//! test for wrapping and no mask, and load elimination sees which variables they cannot alias.
//!
//! `counters` bounds the counters of a loop whose trip count is known. `propagation` then finds bounds for all other
//! parameters, with the help of the `conditions` that hold at each jump.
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

mod conditions;
mod counters;
mod propagation;

use super::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::values::{Bounds, Rewriter};
use crate::ir::{Function, Value};
use rustc_hash::FxHashMap;

type ParamBounds = FxHashMap<Value, Bounds>;

pub fn run(function: &mut Function, _: &Facts) {
    let (cfg, counted) = (function.cfg(), counters::in_counted_loops(function));
    let found = propagation::solve(function, &cfg, &counted);
    let (mut rewriter, mut has_changed) = (Rewriter::default(), false);
    let Function { blocks, values, .. } = function;
    for &id in &cfg.order {
        for param in &mut blocks[id].params {
            let Some(&bounds) = found.get(param).filter(|&&bounds| bounds != values.bounds(*param)) else { continue };
            values.fired.note(if counted.contains_key(param) { Rule::BoundCounter } else { Rule::BoundParam });
            let bounded = values.bounded(values.ty(*param), bounds);
            rewriter.replace(std::mem::replace(param, bounded), bounded);
            has_changed = true;
        }
    }
    if has_changed {
        simplify::run_with(function, rewriter);
    }
}
