//! A small loop with a few turns, known in advance, is written out turn by turn.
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

use super::bound::known_turns;
use super::copy::{Closed, redirect};
use super::{Inner, change_each};
use crate::ir::Function;
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;

const MOST_TURNS: u16 = 8;
/// The most that all the turns may hold, in operations.
const MOST_GROWTH: usize = 160;
/// How many levels of nested loops may go.
const ROUNDS: usize = 2;

pub fn run(function: &mut Function, facts: &Facts) {
    for _ in 0..ROUNDS {
        if !change_each(function, |function, inner| unroll(function, facts, inner)) {
            return;
        }
        simplify::run(function, facts);
    }
}

fn unroll(function: &mut Function, facts: &Facts, inner: &Inner) -> Option<()> {
    if !inner.is_worth_growing(function, facts) || !inner.is_plain(function) {
        return None;
    }
    let turns = known_turns(function, inner).filter(|&turns| turns <= MOST_TURNS)?;
    if inner.size(function) * usize::from(turns) > MOST_GROWTH {
        return None;
    }
    function.values.fired.note(Rule::Unroll);

    // Each copy goes between the one before it and the loop itself, which no turn will be left for.
    let closed = Closed::new(function, &inner.blocks);
    let mut before = vec![inner.entry];
    for _ in 0..turns {
        let twin = closed.copy(function);
        for from in before {
            redirect(function, from, twin.of(inner.header));
        }
        before = inner.latches.iter().map(|&latch| twin.of(latch)).collect();
    }
    for from in before {
        redirect(function, from, inner.header);
    }
    Some(())
}
