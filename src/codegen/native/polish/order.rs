//! Orders blocks so that the ways that are taken most need no jump.
//!
//! Cranelift goes by the shape of the graph, apart from cold blocks, and to be cold also costs a block its registers.
//! By now those are given out, so any block can move. After Pettis and Hansen, "Profile Guided Code Positioning":
//! heaviest first, each way joins the chain of blocks that it leaves to the one that it enters, if it meets their ends.

use super::weights::{Way, ways};
use super::{BlockId, Flow};
use std::cmp::Reverse;

pub fn follow_likely_ways(flow: &mut Flow) {
    if flow.blocks.iter().all(|block| block.weight.unwrap_or(0) == 0) {
        return;
    }
    let mut ways = ways(flow);
    // Blocks that never ran stay as they lie, and nothing comes before the entry.
    ways.retain(|way| (way.weight > 0 || way.to == way.from + 1) && way.to != 0);
    ways.sort_by_key(|way| Reverse(worth(way)));

    // If neither way of a branch comes to lie next, the likelier should have the first of the two jumps.
    for way in ways.iter().rev() {
        flow.blocks[way.from].end = flow.blocks[way.from].end.taken_to(way.to);
    }

    let mut chains = Chains::new(flow.blocks.len());
    for way in ways {
        chains.join(way.from, way.to);
    }
    flow.reorder(&chains.blocks());
}

/// The counts come from a short run, so a way that needs no jump already is worth a quarter more.
fn worth(way: &Way) -> u64 {
    way.weight.saturating_add(if way.to == way.from + 1 { way.weight / 4 } else { 0 })
}

/// Runs of blocks that are to lie one after another.
struct Chains {
    next: Vec<Option<BlockId>>,
    is_first: Vec<bool>,
    /// For the first block of a chain its last, and for the last its first.
    other_end: Vec<BlockId>,
}

impl Chains {
    fn new(count: usize) -> Self {
        Self { next: vec![None; count], is_first: vec![true; count], other_end: (0..count).collect() }
    }

    /// Does nothing unless `from` ends one chain and `to` starts another.
    fn join(&mut self, from: BlockId, to: BlockId) {
        let (first, last) = (self.other_end[from], self.other_end[to]);
        if self.next[from].is_none() && self.is_first[to] && first != to {
            (self.next[from], self.is_first[to]) = (Some(to), false);
            (self.other_end[first], self.other_end[last]) = (last, first);
        }
    }

    /// The chains keep the order of their first blocks, so cold ones stay last.
    fn blocks(&self) -> Vec<BlockId> {
        let firsts = (0..self.next.len()).filter(|&id| self.is_first[id]);
        firsts.flat_map(|first| std::iter::successors(Some(first), |&id| self.next[id])).collect()
    }
}
