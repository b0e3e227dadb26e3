//! Full unrolling: a small loop with a small constant trip count is written out.
//!
//! **Idea.** The eight bits of a byte and the three rows of a neighbourhood need no counter, and what was computed from
//! the counter becomes constant. The loop around them then has none inside it, and the other passes can have it.
//!
//! **Assumes** nothing more than a well-formed function.
//!
//! **Guarantees** the same effects in the same order. Each copy keeps its tests until `simplify` has decided them.
//!
//! ```text
//!     jump b1(#00)
//! b1(v0: byte):
//!     store port[#18], v0                 store port[#18], #00
//!     v1 = add v0, #01       becomes      store port[#18], #01
//!     v2 = less v1, #02
//!     if v2 b1(v1) else b2
//! ```

use super::copy::{ClosedRegion, redirect};
use super::{InnerLoop, change_each};
use crate::ir::Function;
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;

const MOST_ITERATIONS: u16 = 8;
/// The most operations that the unrolled code may hold. It may hold twice as many if a recorded run made this many
/// iterations.
const MOST_GROWTH: usize = 160;
const VERY_HOT_WEIGHT: u64 = 20_000;
/// How many levels of nested loops may be unrolled.
const ROUNDS: usize = 2;

pub fn run(function: &mut Function, facts: &Facts) {
    for _ in 0..ROUNDS {
        if !change_each(function, facts, unroll) {
            return;
        }
        simplify::run(function, facts);
    }
}

fn unroll(function: &mut Function, inner: &InnerLoop) -> Option<()> {
    let iterations = inner.known_iterations(function).filter(|&iterations| iterations <= MOST_ITERATIONS)?;
    let most_growth =
        if function.blocks[inner.header].weight >= VERY_HOT_WEIGHT { 2 * MOST_GROWTH } else { MOST_GROWTH };
    if inner.size(function) * usize::from(iterations) > most_growth {
        return None;
    }
    function.values.fired.note(Rule::Unroll);

    // The copies run one after another. The last leads to the original loop, which `simplify` then finds unreachable.
    let closed = ClosedRegion::new(function, &inner.blocks);
    let mut before = vec![inner.entry];
    for _ in 0..iterations {
        let copy = closed.copy(function);
        for from in before {
            redirect(function, from, copy.of(inner.header));
        }
        before = inner.latches.iter().map(|&latch| copy.of(latch)).collect();
    }
    for from in before {
        redirect(function, from, inner.header);
    }
    Some(())
}
