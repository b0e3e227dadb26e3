//! Profile-guided block placement: orders blocks so that the most frequent edges fall through.
//!
//! Cranelift orders blocks by the shape of the graph, and moves only cold ones, which it also gives worse registers.
//! Here the registers are allocated already, so any block can move. The method is that of Pettis and Hansen, "Profile
//! Guided Code Positioning": take the edges heaviest first, and let each join the two chains of blocks that it
//! connects.

use super::weights::{WeightedEdge, edges};
use super::{MachBlockId, MachFunction};
use cranelift_entity::SecondaryMap;
use std::cmp::Reverse;

pub fn order_by_weight(function: &mut MachFunction) {
    if function.blocks.values().all(|block| block.weight.unwrap_or(0) == 0) {
        return;
    }
    let mut edges = edges(function);
    // Blocks that never ran stay as they lie, and nothing comes before the entry.
    edges.retain(|edge| (edge.weight > 0 || edge.falls_through()) && edge.to != MachBlockId::ENTRY);
    edges.sort_by_key(|edge| Reverse(priority(edge)));

    // If neither target of a branch comes to lie next, the likelier should have the first of the two jumps.
    for edge in edges.iter().rev() {
        function.blocks[edge.from].end = function.blocks[edge.from].end.taken_to(edge.to);
    }

    let mut chains = BlockChains::default();
    let (cfg, mut has_heavier_latch) = (function.cfg(), SecondaryMap::<_, bool>::new());
    for edge in edges {
        // If a rarer path fell into the header, it and the usual one would each take one jump in an iteration. A branch
        // predictor remembers only a few bits of each jump, and by bad luck could not tell the two apart.
        if !(cfg.is_back_edge(edge.from, edge.to) && std::mem::replace(&mut has_heavier_latch[edge.to], true)) {
            chains.join(edge.from, edge.to);
        }
    }
    // The chains keep the order of their first blocks, so cold ones stay last.
    let firsts = function.blocks.keys().filter(|&id| !chains.has_previous[id]);
    function.reorder(firsts.flat_map(|first| std::iter::successors(Some(first), |&id| chains.next[id])));
}

/// The counts come from a short run and may mislead, so an edge that already falls through gets a quarter more.
fn priority(edge: &WeightedEdge) -> u64 {
    edge.weight.saturating_add(if edge.falls_through() { edge.weight / 4 } else { 0 })
}

/// Sequences of blocks that are to lie one after another. At first each block is a chain by itself.
#[derive(Default)]
struct BlockChains {
    next: SecondaryMap<MachBlockId, Option<MachBlockId>>,
    has_previous: SecondaryMap<MachBlockId, bool>,
    /// For the first block of a longer chain its last, and for the last its first.
    other_end: SecondaryMap<MachBlockId, Option<MachBlockId>>,
}

impl BlockChains {
    /// Does nothing unless `from` ends one chain and `to` starts another.
    fn join(&mut self, from: MachBlockId, to: MachBlockId) {
        let [first, last] = [from, to].map(|id| self.other_end[id].unwrap_or(id));
        if self.next[from].is_none() && !self.has_previous[to] && first != to {
            (self.next[from], self.has_previous[to]) = (Some(to), true);
            (self.other_end[first], self.other_end[last]) = (Some(last), Some(first));
        }
    }
}
