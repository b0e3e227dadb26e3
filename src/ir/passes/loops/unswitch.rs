//! Loop unswitching: a loop-invariant test is made once, before the loop.
//!
//! **Idea.** A loop calls through a pointer that it does not change, or runs an opcode that was patched before it
//! began. Each way that the test can go gets a copy of the loop without it.
//!
//! **Assumes** that load elimination has run, so that a variable which the loop leaves alone is a value from before it.
//!
//! **Guarantees** the same effects in the same order.
//!
//! ```text
//!     jump b1()                           if v0 b1 else b2
//! b1():                               b1():
//!     if v0 b2 else b3                    store port[#18], #61
//! b2():                      becomes      jump b1()
//!     store port[#18], #61            b2():
//!     jump b1()                           store port[#18], #62
//! b3(): ...                               jump b2()
//! ```

use super::copy::ClosedRegion;
use super::{InnerLoop, change_each};
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::{BlockId, End, Function};
use std::collections::BTreeMap;

/// The most that all the copies of a loop may hold, in operations.
const MOST_GROWTH: usize = 400;
/// Each round takes one test out of each loop.
const ROUNDS: usize = 2;

pub fn run(function: &mut Function, facts: &Facts) {
    for round in 0..ROUNDS {
        // The previous round has already copied the loop, so each copy may grow less.
        let allowance = MOST_GROWTH >> (2 * round);
        if !change_each(function, facts, |function, inner| unswitch(function, inner, allowance)) {
            return;
        }
        simplify::run(function, facts);
    }
}

fn unswitch(function: &mut Function, inner: &InnerLoop, allowance: usize) -> Option<()> {
    if inner.is_shorter_than(function, 2) {
        return None;
    }
    let tester = invariant_test(function, inner, allowance)?;
    function.values.fired.note(Rule::Unswitch);
    let (closed, args) = (ClosedRegion::new(function, &inner.blocks), inner.arguments(function));

    let mut test = function.blocks[tester].end.clone();
    let mut ways_in = BTreeMap::new();
    for way in test.successors_mut() {
        let taken = *way;
        *way = *ways_in.entry(taken).or_insert_with(|| {
            let copy = closed.copy(function);
            function.blocks[copy.of(tester)].end = End::Jump(copy.of(taken), Vec::new());
            let way_in = function.add_block_like(inner.entry, End::Jump(copy.of(inner.header), args.clone()));
            function.blocks[way_in].is_cold |= function.blocks[taken].is_cold;
            way_in
        });
    }
    let evolution = inner.evolution(function);
    for operand in test.operands_mut() {
        *operand = evolution.before_loop(&mut function.values, *operand);
    }
    function.blocks[inner.entry].end = test;
    Some(())
}

/// The first block that ends in an invariant test, and whose copies of the loop would fit the allowance.
fn invariant_test(function: &mut Function, inner: &InnerLoop, allowance: usize) -> Option<BlockId> {
    let (mut evolution, size) = (inner.evolution(function), inner.size(function));
    for &id in &inner.blocks {
        let block = &function.blocks[id];
        let (End::Branch { condition: tested, .. } | End::Switch { value: tested, .. }) = block.end else { continue };
        let fits = size * block.end.successors().len() <= allowance;
        if fits && !block.is_cold && evolution.is_invariant(&function.values, tested) {
            return Some(id);
        }
    }
    None
}
