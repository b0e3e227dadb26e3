//! Estimates how often each edge between blocks is taken.
//!
//! The profile gives counts only for blocks, and not for those that Cranelift added. But a block with one predecessor
//! runs as often as that edge is taken, and the branch's other edge takes what is left.

use super::{MachBlockId, MachFunction, Terminator};
use cranelift_entity::SecondaryMap;

pub struct WeightedEdge {
    pub from: MachBlockId,
    pub to: MachBlockId,
    pub weight: u64,
}

impl WeightedEdge {
    pub fn falls_through(&self) -> bool {
        self.to == self.from.next()
    }
}

/// The edges of all jumps and branches, but not those of jump tables.
pub fn edges(function: &MachFunction) -> Vec<WeightedEdge> {
    let cfg = function.cfg();
    let own_weight = |id: MachBlockId| function.blocks[id].weight.filter(|_| cfg.predecessors[id].len() == 1);
    let (mut edges, mut arrivals) = (Vec::new(), SecondaryMap::<_, u64>::new());
    for &from in &cfg.order {
        let total = function.blocks[from].weight.unwrap_or(arrivals[from]);
        let mut add = |to: MachBlockId, weight: u64| {
            arrivals[to] = arrivals[to].saturating_add(weight);
            edges.push(WeightedEdge { from, to, weight });
        };
        match function.blocks[from].end {
            Terminator::Goto(to) => add(to, total),
            Terminator::Branch { yes, no, .. } => {
                let taken = match (own_weight(yes), own_weight(no)) {
                    (Some(taken), _) => taken.min(total),
                    (None, Some(not_taken)) => total.saturating_sub(not_taken),
                    (None, None) => guess_taken(function, total, [yes, no], cfg.is_back_edge(from, yes)),
                };
                add(yes, taken);
                add(no, total - taken);
            }
            Terminator::Dispatch(_) | Terminator::Out => {}
        }
    }
    edges
}

/// Lowering made a branch fall through to its likelier target, unless it closes a loop. Neither edge can be taken more
/// often than its target runs.
fn guess_taken(function: &MachFunction, total: u64, targets: [MachBlockId; 2], closes_loop: bool) -> u64 {
    let [most_taken, most_not_taken] = targets.map(|id| function.blocks[id].weight.unwrap_or(total));
    let guess = if closes_loop { total - total / 4 } else { total / 4 };
    guess.max(total.saturating_sub(most_not_taken)).min(most_taken)
}
