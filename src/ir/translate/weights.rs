//! Estimates how often each edge of a branch is taken.
//!
//! A profile counts instructions, not edges. So an edge that skips some code has no count of its own, and the counts of
//! inlined code are those of all its copies together. Both are estimated here, as a share of the branch's block.
//! Where the counts do not tell, the rehearsal's outcomes of the branch do.

use super::Translator;
use crate::analysis::NodeId;

impl Translator<'_> {
    /// Scales the weight of the current block, which lies on the edge from the current node to `to`, by that edge's
    /// share. For a conditional jump, `is_taken` says which edge it is.
    pub(super) fn weigh_edge(&mut self, to: NodeId, is_taken: Option<bool>) {
        let total = self.graph.nodes[self.node].weight;
        // A node that never ran is left to `arrive`, which may mark the edge cold.
        if total == 0 || self.graph.nodes[to].weight == 0 {
            return;
        }
        let rehearsed = self.code.evidence.branches.get(&self.pc).zip(is_taken).map(|(stats, is_taken)| {
            (u64::from(if is_taken { stats.taken } else { stats.outcomes - stats.taken }), u64::from(stats.outcomes))
        });
        if let Some((taken, total)) = self.times_taken(to, total).map(|taken| (taken, total)).or(rehearsed) {
            let weight = &mut self.function.blocks[self.block].weight;
            *weight = (u128::from(*weight) * u128::from(taken) / u128::from(total)) as u64;
        }
    }

    /// How many of the `total` times that the branch ran it went to `to`, if the counts tell.
    fn times_taken(&self, to: NodeId, total: u64) -> Option<u64> {
        let count = |way: NodeId| self.graph.nodes[way].weight;
        let ways_in = |way: NodeId| self.cfg.predecessors[way].len();
        let own_count = |way| (ways_in(way) == 1 && count(way) <= total).then_some(count(way));
        let others = || self.graph.nodes[self.node].successors().filter(|&way| way != to);
        // A target with the highest count may be the join of both arms, or a copy of it. Its own count then says
        // nothing, so it gets what the other targets leave.
        let is_busiest = others().all(|way| (count(way), ways_in(way)) < (count(to), ways_in(to)));
        let rest = || others().try_fold(total, |rest, way| rest.checked_sub(own_count(way)?));
        if is_busiest { rest() } else { own_count(to) }
    }
}
