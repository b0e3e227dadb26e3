//! Loop rotation: a loop that tests at the top becomes one that tests at the bottom.
//!
//! **Idea.** With the test at the top, each iteration takes two jumps: back to the test, and on from it. Given a copy
//! of the test on the loop's entry, the loop begins after it, and the test itself is the jump back.
//!
//! **Assumes** that no pass will look for counted loops after this.
//!
//! **Guarantees** the same effects in the same order.
//!
//! ```text
//!     jump b1(v0)                         if v0 b2(v0) else b3
//! b1(v1: byte):                       b2(v1: byte):
//!     if v1 b2 else b3       becomes      store port[#18], v1
//! b2():                                   v2 = add v1, #ff
//!     store port[#18], v1                 if v2 b2(v2) else b3
//!     v2 = add v1, #ff
//!     jump b1(v2)
//! ```

use super::copy::{ClosedRegion, redirect};
use super::{InnerLoop, change_each, size};
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::{BlockId, End, Function};

/// The most operations that are copied.
const LONGEST_TEST: usize = 8;

pub fn run(function: &mut Function, facts: &Facts) {
    if change_each(function, facts, rotate) {
        simplify::run(function, facts);
    }
}

fn rotate(function: &mut Function, inner: &InnerLoop) -> Option<()> {
    let test = path_to_test(function, inner)?;
    let [latch] = inner.latches[..] else { return None };
    if ends_in_test(function, inner, latch) || size(function, &test) > LONGEST_TEST {
        return None;
    }
    function.values.fired.note(Rule::Rotate);
    let copy = ClosedRegion::new(function, &test).copy(function);
    redirect(function, inner.entry, copy.of(inner.header));
    Some(())
}

/// The blocks from the header to the first branch, if that branch is an exit from the loop and not a cold one.
fn path_to_test(function: &Function, inner: &InnerLoop) -> Option<Vec<BlockId>> {
    let mut blocks = Vec::new();
    for &id in &inner.blocks {
        blocks.push(id);
        match function.blocks[id].end {
            End::Jump(..) => {}
            End::Branch { yes, no, .. } => {
                let is_exit = |next: BlockId| !inner.contains(next) && !function.blocks[next].is_cold;
                return (is_exit(yes) || is_exit(no)).then_some(blocks);
            }
            _ => return None,
        }
    }
    None
}

/// Whether nothing is done between the last branch before a latch and its jump back.
fn ends_in_test(function: &Function, inner: &InnerLoop, latch: BlockId) -> bool {
    let leads_to = |from: BlockId, to: BlockId| function.blocks[from].end.successors().contains(&to);
    let mut block = latch;
    while function.blocks[block].insts.is_empty() {
        let sources: Vec<BlockId> = inner.blocks.iter().copied().filter(|&from| leads_to(from, block)).collect();
        match sources[..] {
            [from] if matches!(function.blocks[from].end, End::Jump(..)) => block = from,
            [_] => return true,
            _ => return false,
        }
    }
    false
}
