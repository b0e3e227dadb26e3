//! A function's control flow, changed so that every loop has a single way in, which is all that WebAssembly can say.
//!
//! A loop with several gets a *porch*: a new header that switches on a number, which each jump to one of the old ways
//! in now sets. No block dominated one of those from inside the loop, so every value is still defined where it is used.
//!
//! ```text
//! a -> b, c      becomes      a -> porch      porch -> b, c
//! b -> c                      b -> porch
//! c -> b                      c -> porch
//! ```

use crate::ir::{Function, LoopTree};
use crate::support::cfg::Cfg;

/// A block of the function, or after the last of those a porch.
pub type Node = usize;

/// A loop with no other inside it and fewer blocks than this is soon over, and would feel the cost of counting turns.
const BLOCKS_OF_A_LONG_LOOP: usize = 12;

pub struct Flow {
    pub successors: Vec<Vec<Node>>,
    /// For each block that is reached through a porch, that porch and the number that leads there.
    pub porches: Vec<Option<(Node, usize)>>,
    /// The headers of the outermost loops that may run for long. The entry has an edge to each, to re-enter it.
    pub long_loops: Vec<Node>,
}

impl Flow {
    pub fn new(function: &Function) -> Self {
        let successors = function.blocks.iter().map(|block| block.end.successors().to_vec()).collect();
        let mut flow = Self { successors, porches: vec![None; function.blocks.len()], long_loops: Vec::new() };
        let loops = loop {
            let cfg = flow.cfg();
            let loops = LoopTree::new(&cfg, &cfg.dominance());
            // Outer loops come first, and a porch changes which loops there are inside.
            match loops.loops.iter().find(|each| !each.has_one_entry) {
                Some(tangle) => flow.add_porch(&cfg, &tangle.blocks),
                None => break loops,
            }
        };
        if !function.is_fragment() {
            flow.long_loops = long_loops(function, &loops);
            flow.successors[0].extend(&flow.long_loops);
        }
        flow
    }

    pub fn cfg(&self) -> Cfg {
        Cfg::new(self.successors.len(), |node| self.successors[node].iter().copied())
    }

    /// `blocks` starts with the loop's first node, and has all that lead round to it, from outside the loop too.
    fn add_porch(&mut self, cfg: &Cfg, blocks: &[Node]) {
        let is_inside = self.reached_among(blocks);
        let is_way_in = |&node: &Node| is_inside[node] && cfg.predecessors[node].iter().any(|&from| !is_inside[from]);
        let ways_in: Vec<Node> = blocks.iter().copied().filter(is_way_in).collect();
        let porch = self.successors.len();
        for (number, &way_in) in ways_in.iter().enumerate() {
            self.porches[way_in] = Some((porch, number));
            // It is a join, so all that leads to it is a plain jump.
            for &from in &cfg.predecessors[way_in] {
                self.successors[from] = vec![porch];
            }
        }
        self.successors.push(ways_in);
    }

    /// Whether each node is reached from the first of `nodes` by way of the others alone.
    fn reached_among(&self, nodes: &[Node]) -> Vec<bool> {
        let mut is_waiting = vec![false; self.successors.len()];
        for &node in nodes {
            is_waiting[node] = true;
        }
        let mut is_reached = vec![false; self.successors.len()];
        let mut work = vec![nodes[0]];
        while let Some(node) = work.pop() {
            if std::mem::take(&mut is_waiting[node]) {
                is_reached[node] = true;
                work.extend(&self.successors[node]);
            }
        }
        is_reached
    }
}

fn long_loops(function: &Function, tree: &LoopTree) -> Vec<Node> {
    let mut headers = Vec::new();
    for (id, each) in tree.loops.iter().enumerate().filter(|(_, each)| each.parent.is_none()) {
        let has_inner_loop = tree.loops.iter().any(|inner| inner.parent == Some(id));
        let is_cold = function.blocks.get(each.header).is_some_and(|header| header.is_cold);
        if !is_cold && (has_inner_loop || each.blocks.len() >= BLOCKS_OF_A_LONG_LOOP) {
            headers.push(each.header);
        }
    }
    headers
}
