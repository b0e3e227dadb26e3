//! Makes a function's control flow reducible, since a WebAssembly loop can have only one entry.
//!
//! A loop with several entries gets a *dispatch block*: a new header that switches on a number, which each jump to one
//! of the old entries now sets. No block inside the loop dominated those entries, so every value is still defined where
//! it is used.
//!
//! ```text
//! a -> b, c      becomes      a -> dispatch   dispatch -> b, c
//! b -> c                      b -> dispatch
//! c -> b                      c -> dispatch
//! ```

use crate::ir::{BlockId, Function, LoopTree};
use crate::support::cfg::{Cfg, reachable};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashSet;

/// An innermost loop with fewer blocks than this is not re-entered: it is soon over, and counting its iterations would
/// slow it.
const BLOCKS_OF_A_LONG_LOOP: usize = 12;

pub struct ReducibleCfg {
    /// For each block of the function, and then for each dispatch block.
    pub successors: PrimaryMap<BlockId, Vec<BlockId>>,
    /// For each block that is reached through a dispatch block, that dispatch block and the number that leads there.
    pub dispatch_blocks: SecondaryMap<BlockId, Option<(BlockId, usize)>>,
    /// The headers of the outermost loops that may run for long. The entry has an edge to each, to re-enter it.
    pub long_loops: Vec<BlockId>,
}

impl ReducibleCfg {
    pub fn new(function: &Function) -> Self {
        let successors = function.blocks.values().map(|block| block.end.successors().to_vec()).collect();
        let mut flow = Self { successors, dispatch_blocks: SecondaryMap::new(), long_loops: Vec::new() };
        let loops = loop {
            let cfg = flow.cfg();
            let loops = LoopTree::new(&cfg, &cfg.dominance());
            // Outer loops come first, and a dispatch block changes which loops there are inside.
            match loops.loops.values().find(|each| !each.has_one_entry) {
                Some(irreducible) => flow.add_dispatch_block(&cfg, &irreducible.blocks),
                None => break loops,
            }
        };
        if !function.is_fragment() {
            flow.long_loops = long_loops(function, &loops);
            flow.successors[BlockId::ENTRY].extend(&flow.long_loops);
        }
        flow
    }

    pub fn cfg(&self) -> Cfg<BlockId> {
        Cfg::new(|node| self.successors[node].iter().copied())
    }

    /// `blocks` starts with the loop's header, and has every block that leads to one of its latches, even from outside
    /// it.
    fn add_dispatch_block(&mut self, cfg: &Cfg<BlockId>, blocks: &[BlockId]) {
        let members: FxHashSet<BlockId> = blocks.iter().copied().collect();
        let inside =
            reachable([blocks[0]], |node| self.successors[node].iter().copied().filter(|next| members.contains(next)));
        let is_entry = |&node: &BlockId| {
            inside.contains(&node) && cfg.predecessors[node].iter().any(|from| !inside.contains(from))
        };
        let entries: Vec<BlockId> = blocks.iter().copied().filter(is_entry).collect();
        let dispatch_block = self.successors.next_key();
        for (number, &entry) in entries.iter().enumerate() {
            self.dispatch_blocks[entry] = Some((dispatch_block, number));
            // An entry is a join, so each of its predecessors ends in a plain jump.
            for &from in &cfg.predecessors[entry] {
                self.successors[from] = vec![dispatch_block];
            }
        }
        self.successors.push(entries);
    }
}

fn long_loops(function: &Function, tree: &LoopTree) -> Vec<BlockId> {
    let mut headers = Vec::new();
    for (id, each) in tree.loops.iter().filter(|(_, each)| each.parent.is_none()) {
        let has_inner_loop = tree.loops.values().any(|inner| inner.parent == Some(id));
        let is_cold = function.blocks.get(each.header).is_some_and(|header| header.is_cold);
        if !is_cold && (has_inner_loop || each.blocks.len() >= BLOCKS_OF_A_LONG_LOOP) {
            headers.push(each.header);
        }
    }
    headers
}
