//! If-conversion: a branch over a little work becomes selects, which the processor cannot mispredict.
//!
//! **Idea.** Where both arms of a branch are short and meet again at once, both are worked out, and the condition picks
//! what the join is passed. A load does no harm if its value goes unused. What only one arm stores is stored either way,
//! as the new value or as the one that was there. The more often the branch was mispredicted in the rehearsal, the more
//! work that is worth. A predictable branch stays, unless it would keep a loop from being vectorised.
//!
//! Under the name `predication`, the pass also takes arms that store through pointers, or that seldom leave for
//! somewhere else. Their guards and exits are tested first, and if any would be taken, the branch runs as it was.
//!
//! `arm` reads one arm, and `merge` puts two together.
//!
//! **Assumes** that a store to a variable with no guard before it needs none. `predication` assumes that load
//! elimination has chosen the pinned variables.
//!
//! **Guarantees** the same memory and arguments at the join.
//!
//! ```text
//!     if v0 b1 else b2
//! b1():
//!     v2 = xor v1, #1d                    v2 = xor v1, #1d
//!     jump b3(v2)            becomes      v3 = select v0, v2, v1
//! b2():                                   jump b3(v3)
//!     jump b3(v1)
//! ```

mod arm;
mod merge;

use super::loops::InnerLoop;
use super::{Facts, dead_pushes, simplify, vectorise};
use crate::ir::rules::Rule;
use crate::ir::{Block, End, Function};
use arm::Arm;
use cranelift_entity::SecondaryMap;
use merge::Merged;

/// The most operations that may be speculated, if it is not known how often a branch is mispredicted.
const MOST_WORK: usize = 12;
/// The same if it is: for a branch that never is, and for each percent. A misprediction costs about 80 operations.
const MOST_WORK_IF_PREDICTED: usize = 4;
const WORK_FOR_EACH_PERCENT: f32 = 0.8;
/// Predication needs a branch that is mispredicted at least so many percent of the time.
const UNPREDICTABLE: u8 = 10;
/// A branch is biased if it goes one way this many times as often as the other.
const BIASED: u64 = 16;

pub fn run(function: &mut Function, facts: &Facts) {
    convert(function, facts, false);
}

pub fn predicate(function: &mut Function, facts: &Facts) {
    convert(function, facts, true);
}

fn convert(function: &mut Function, facts: &Facts, may_predicate: bool) {
    let mut has_changed = false;
    let cfg = function.cfg();
    let mut ways_in: SecondaryMap<_, _> = cfg.order.iter().map(|&id| (id, cfg.predecessors[id].len())).collect();
    let (mut loops, mut dead) = (None, None);
    // Inner branches come first, so that what they become can be part of an outer one's arm.
    for &id in cfg.order.iter().rev() {
        let Block { end: End::Branch { condition, yes, no }, weight, misses, .. } = function.blocks[id] else {
            continue;
        };
        let predicates =
            may_predicate && misses.is_some_and(|misses| misses >= UNPREDICTABLE) && facts.is_hot(&function.blocks[id]);
        let Some(mut yes) = Arm::follow(function, &ways_in, yes, predicates) else { continue };
        let Some(mut no) = Arm::follow(function, &ways_in, no, predicates) else { continue };
        let join = yes.join;
        if no.join != join || !function.values.ty(condition).is_number() {
            continue;
        }
        let mut most_work = most_work(weight, misses, yes.weight.min(no.weight));
        if most_work < MOST_WORK {
            let inner = loops.get_or_insert_with(|| InnerLoop::all(function)).iter().find(|inner| inner.contains(id));
            if inner.is_some_and(|inner| vectorise::is_promising(function, facts, inner)) {
                most_work = MOST_WORK;
            } else if most_work == 0 {
                continue;
            }
        }
        if !yes.pushes.is_empty() || !no.pushes.is_empty() {
            // Merging keeps the rings as they are at every block that remains, so this stays true.
            let dead = dead.get_or_insert_with(|| dead_pushes::dead_at_start(function, &cfg.order))[join];
            for arm in [&mut yes, &mut no] {
                arm.pushes.take(|slot| dead_pushes::contains(dead, slot));
            }
        }
        let Some(merged) = Merged::of(function, &cfg, id, [yes, no], predicates.then_some(facts))
            .filter(|merged| merged.work <= most_work)
        else {
            continue;
        };
        function.values.fired.note(Rule::BranchAsSelect);
        if merged.replace_branch(function, id) {
            ways_in[join] += 1;
            loops = None;
        } else {
            ways_in[join] -= 1;
        }
        has_changed = true;
    }
    if has_changed {
        simplify::run(function, facts);
    }
}

/// How many operations it is worth to be rid of a branch. An arm whose weight the profile does not give has the
/// branch's weight, so only a low weight says anything.
fn most_work(weight: u64, misses: Option<u8>, lighter_arm: u64) -> usize {
    match misses {
        _ if lighter_arm < weight / BIASED => 0,
        Some(misses) => MOST_WORK_IF_PREDICTED + (f32::from(misses) * WORK_FOR_EACH_PERCENT) as usize,
        None => MOST_WORK,
    }
}
