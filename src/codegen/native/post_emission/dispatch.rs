//! Tail duplication: each case of an interpreter's loop gets its own copy of the code that jumps to the next case.
//!
//! That saves a jump in every iteration, and lets the branch predictor learn what follows each case separately. In the
//! IR it would make an irreducible loop, which neither the passes nor WebAssembly can take, so it is done here.

use super::relax::FAR_BRANCH_SIZE;
use super::weights::edges;
use super::{MachBlockId, MachFunction, Terminator};
use cranelift_entity::SecondaryMap;
use std::cmp::Reverse;

/// The most bytes that are copied for one case, and for all of a function.
const LONGEST_COPY: usize = 160;
const MOST_GROWTH: usize = 4096;

pub fn copy_to_cases(function: &mut MachFunction) {
    if function.tables.is_empty() {
        return;
    }
    let (cfg, mut edges) = (function.cfg(), edges(function));
    edges.retain(|edge| matches!(function.blocks[edge.from].end, Terminator::Goto(_)));
    edges.retain(|edge| cfg.is_back_edge(edge.from, edge.to) && !edge.falls_through());
    edges.sort_by_key(|edge| Reverse(edge.weight));

    let originals = function.blocks.keys();
    let (mut copies, mut growth) = (SecondaryMap::<_, Vec<_>>::new(), 0);
    for edge in edges {
        let Some((last, size)) = run_to_dispatch(function, edge.to) else { continue };
        if growth + size <= MOST_GROWTH {
            growth += size;
            copies[edge.from] = edge.to.through(last).map(|id| copy(function, id)).collect();
            function.blocks[edge.from].end = Terminator::Goto(copies[edge.from][0]);
        }
    }
    function.reorder(originals.flat_map(|id| [id].into_iter().chain(copies[id].iter().copied())));
}

/// If `id` falls through, block by block, to one that jumps through a table: that block, and the size of them all.
fn run_to_dispatch(function: &MachFunction, mut id: MachBlockId) -> Option<(MachBlockId, usize)> {
    let mut size = 0;
    loop {
        size += function.blocks[id].size();
        match function.blocks[id].end {
            _ if size > LONGEST_COPY => return None,
            Terminator::Dispatch(_) => return Some((id, size)),
            Terminator::Goto(next) if next == id.next() => {}
            Terminator::Branch { yes, no, .. } if [yes, no].contains(&id.next()) => size += FAR_BRANCH_SIZE,
            _ => return None,
        }
        id = id.next();
    }
}

/// Adds a copy of a block. Where the block falls through, the copy falls through to the next copy that is added.
fn copy(function: &mut MachFunction, id: MachBlockId) -> MachBlockId {
    let (mut block, next_copy) = (function.blocks[id].clone(), function.blocks.next_key().next());
    block.end = block.end.map(|next| if next == id.next() { next_copy } else { next });
    function.blocks.push(block)
}
