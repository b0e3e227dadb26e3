//! How often each way out of a block is taken.
//!
//! Only blocks have counts, and not those that Cranelift has added. But a block with one way in has the count of that
//! way, and a branch's other way takes what is left.

use super::{BlockId, End, Flow};

pub struct Way {
    pub from: BlockId,
    pub to: BlockId,
    pub weight: u64,
}

/// The ways of all gotos and branches.
pub fn ways(flow: &Flow) -> Vec<Way> {
    let cfg = flow.cfg();
    let own_weight = |id: BlockId| flow.blocks[id].weight.filter(|_| cfg.predecessors[id].len() == 1);
    let (mut ways, mut arrivals) = (Vec::new(), vec![0u64; flow.blocks.len()]);
    for &from in &cfg.order {
        let total = flow.blocks[from].weight.unwrap_or(arrivals[from]);
        let mut add = |to: BlockId, weight: u64| {
            arrivals[to] = arrivals[to].saturating_add(weight);
            ways.push(Way { from, to, weight });
        };
        match flow.blocks[from].end {
            End::Goto(to) => add(to, total),
            End::Branch { yes, no, .. } => {
                let taken = match (own_weight(yes), own_weight(no)) {
                    (Some(taken), _) => taken.min(total),
                    (None, Some(not_taken)) => total.saturating_sub(not_taken),
                    (None, None) => guess_taken(flow, total, [yes, no], cfg.is_back_edge(from, yes)),
                };
                add(yes, taken);
                add(no, total - taken);
            }
            End::Dispatch(_) | End::Out => {}
        }
    }
    ways
}

/// A branch was lowered to fall through to its likelier way, unless it goes round a loop. Neither way is taken more
/// often than its target runs.
fn guess_taken(flow: &Flow, total: u64, targets: [BlockId; 2], goes_round: bool) -> u64 {
    let [most_taken, most_not_taken] = targets.map(|id| flow.blocks[id].weight.unwrap_or(total));
    let guess = if goes_round { total - total / 4 } else { total / 4 };
    guess.max(total.saturating_sub(most_not_taken)).min(most_taken)
}
