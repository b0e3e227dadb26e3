//! Where each node's code goes, after Ramsey, "Beyond Relooper" (ICFP 2022).
//!
//! A node with one edge to it stands where that edge is taken. Any other is a *follower* of its immediate dominator:
//! a `block` is wrapped round the dominator's code and the follower comes after its `end`, where a `br` leads.
//!
//! Unlike in the paper, code after a loop's exit goes after the whole `loop`, not inside it. Engines unroll only a
//! `loop` that holds no other, and a local that a `loop` uses stays live to its end.

use super::flow::ReducibleCfg;
use crate::ir::{BlockId, End, Function, LoopTree};
use crate::support::cfg::Cfg;
use cranelift_entity::SecondaryMap;

pub struct Nesting {
    pub cfg: Cfg<BlockId>,
    /// The followers of each node's own code, in order.
    pub after_node: SecondaryMap<BlockId, Vec<BlockId>>,
    /// The followers of the loop that each node heads.
    pub after_loop: SecondaryMap<BlockId, Vec<BlockId>>,
    pub is_follower: SecondaryMap<BlockId, bool>,
}

impl Nesting {
    pub fn new(function: &Function, flow: &ReducibleCfg) -> Self {
        let cfg = flow.cfg();
        let dominance = cfg.dominance();
        let loops = LoopTree::new(&cfg, &dominance);
        let [mut after_node, mut after_loop] = [(); 2].map(|()| SecondaryMap::<_, Vec<_>>::new());
        let mut is_follower = SecondaryMap::new();
        for &node in &cfg.order[1..] {
            let dominator = dominance.parent(node);
            let entries = cfg.forward_predecessors(node).count();
            let needs_label = entries > 1 || uses_table(function, dominator);
            let is_left = |&header: &BlockId| loops.headers_around(node).all(|around| around != header);
            let outermost_left = loops.headers_around(dominator).take_while(is_left).last();
            // An exit from the function is short, and is smaller where it stands.
            let is_exit = flow.successors[node].is_empty();
            match outermost_left {
                Some(header) if needs_label || !is_exit => after_loop[header].push(node),
                None if needs_label => after_node[dominator].push(node),
                _ => continue,
            }
            is_follower[node] = true;
        }
        Self { cfg, after_node, after_loop, is_follower }
    }
}

/// Whether a node may end with a `br_table`, which can lead only to labels.
fn uses_table(function: &Function, node: BlockId) -> bool {
    match function.blocks.get(node) {
        Some(block) => matches!(&block.end, End::Switch { cases, .. } if cases.len() != 1),
        None => true,
    }
}
