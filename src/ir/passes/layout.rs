//! Settles which blocks go out of line, and the order in which cases are tried, so that no back end has to.
//!
//! **Idea.** The translator marks the first block of each rare path. What only such paths lead to is rare too. But a
//! path is not rare any more if the branch to it has folded away, so that it is always taken.
//!
//! **Assumes** that no branch will fold after this.
//!
//! **Guarantees** that only the marks and the order of cases change, and neither of them has a meaning.
//!
//! ```text
//! b1(): cold                          b1(): cold
//!     jump b2()          becomes          jump b2()
//! b2():                               b2(): cold
//! ```

use super::Facts;
use crate::ir::rules::Rule;
use crate::ir::{BlockId, End, Function};
use crate::support::cfg::Cfg;
use std::cmp::Reverse;

pub fn run(function: &mut Function, _: &Facts) {
    let cfg = function.cfg();
    function.blocks[BlockId::ENTRY].is_cold = false;
    for &id in &cfg.order[1..] {
        let is_cold = is_cold(function, &cfg, id);
        if is_cold && !function.blocks[id].is_cold {
            function.values.fired.note(Rule::SpreadCold);
        }
        function.blocks[id].is_cold = is_cold;
    }
    for &id in &cfg.order {
        order_cases(function, id);
    }
}

/// The block's forward predecessors must have their final marks.
fn is_cold(function: &Function, cfg: &Cfg<BlockId>, id: BlockId) -> bool {
    let mut sources = cfg.forward_predecessors(id).map(|from| &function.blocks[from]);
    let is_chosen = sources.clone().any(|source| !matches!(source.end, End::Jump(..)));
    (function.blocks[id].is_cold && is_chosen) || sources.all(|source| source.is_cold)
}

fn order_cases(function: &mut Function, id: BlockId) {
    let mut end = std::mem::take(&mut function.blocks[id].end);
    if let End::Switch { cases, .. } = &mut end {
        let heaviest_first = |&(_, block): &(u16, BlockId)| Reverse(function.blocks[block].weight);
        if !cases.is_sorted_by_key(heaviest_first) {
            cases.sort_by_key(heaviest_first);
            function.values.fired.note(Rule::ReorderCases);
        }
    }
    function.blocks[id].end = end;
}
