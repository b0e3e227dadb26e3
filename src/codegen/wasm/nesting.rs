//! Where each node's code goes, after Ramsey, "Beyond Relooper" (ICFP 2022).
//!
//! A node with one edge to it stands where that edge is taken. Any other is a *follower* of its immediate dominator:
//! a `block` is wrapped round the dominator's code and the follower comes after its `end`, where a `br` leads.
//!
//! Unlike in the paper, what comes after a loop follows the whole loop. Engines unroll only a `loop` that holds no
//! other, and a local that a `loop` uses is taken for as long as it lasts.

use super::flow::{Flow, Node};
use crate::ir::{End, Function, LoopTree};
use crate::support::cfg::Cfg;

pub struct Nesting {
    pub cfg: Cfg,
    /// The followers of each node's own code, in order.
    pub after_node: Vec<Vec<Node>>,
    /// Those of the loop that it heads.
    pub after_loop: Vec<Vec<Node>>,
    pub is_follower: Vec<bool>,
}

impl Nesting {
    pub fn new(function: &Function, flow: &Flow) -> Self {
        let cfg = flow.cfg();
        let dominance = cfg.dominance();
        let loops = LoopTree::new(&cfg, &dominance);
        let count = flow.successors.len();
        let (mut after_node, mut after_loop) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let mut is_follower = vec![false; count];
        for &node in &cfg.order[1..] {
            let dominator = dominance.parent(node);
            let ways_in = cfg.predecessors[node].iter().filter(|&&from| !cfg.is_back_edge(from, node)).count();
            let needs_label = ways_in > 1 || uses_table(function, dominator);
            let is_left = |&header: &Node| loops.headers_around(node).all(|around| around != header);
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
fn uses_table(function: &Function, node: Node) -> bool {
    match function.blocks.get(node) {
        Some(block) => matches!(&block.end, End::Switch { cases, .. } if cases.len() != 1),
        None => true,
    }
}
