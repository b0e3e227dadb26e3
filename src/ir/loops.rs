//! The loops of a function, and how they nest.

use super::BlockId;
use crate::support::cfg::{Cfg, Dominance};

/// An index into [`LoopTree::loops`].
pub type LoopId = usize;

pub struct LoopTree {
    /// Each comes after the loops that hold it.
    pub loops: Vec<Loop>,
    innermost: Vec<Option<LoopId>>,
}

pub struct Loop {
    /// The block that its back edges lead to.
    pub header: BlockId,
    /// The blocks that those edges come from.
    pub latches: Vec<BlockId>,
    /// All its blocks, those of inner loops too, with the header first.
    pub blocks: Vec<BlockId>,
    pub parent: Option<LoopId>,
    /// Whether the header is the only way in. A program may also jump into the middle of a loop.
    pub has_one_entry: bool,
}

impl Loop {
    /// The block that leads into it, if there is only one.
    pub fn sole_way_in(&self, cfg: &Cfg) -> Option<BlockId> {
        let mut ways_in = cfg.predecessors[self.header].iter().filter(|from| !self.latches.contains(from));
        let (Some(&block), None) = (ways_in.next(), ways_in.next()) else { return None };
        self.has_one_entry.then_some(block)
    }
}

impl LoopTree {
    pub fn new(cfg: &Cfg, dominance: &Dominance) -> Self {
        let mut tree = Self { loops: Vec::new(), innermost: vec![None; cfg.predecessors.len()] };
        // An outer header comes earlier in this order, so inner loops take their blocks from it afterwards.
        for &header in cfg.order.iter().filter(|&&block| cfg.is_loop_header(block)) {
            let (latches, blocks): (Vec<_>, _) = (cfg.latches(header).collect(), cfg.loop_body(header));
            let parent = tree.innermost[header];
            for &block in &blocks {
                tree.innermost[block] = Some(tree.loops.len());
            }
            let has_one_entry = latches.iter().all(|&latch| dominance.dominates(header, latch));
            tree.loops.push(Loop { header, latches, blocks, parent, has_one_entry });
        }
        tree
    }

    /// The innermost loop that holds the block.
    pub fn around(&self, block: BlockId) -> Option<&Loop> {
        self.innermost[block].map(|id| &self.loops[id])
    }

    pub fn headed_by(&self, block: BlockId) -> Option<&Loop> {
        self.around(block).filter(|inner| inner.header == block)
    }

    /// The headers of the loops that hold the block, innermost first.
    pub fn headers_around(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        let outward = std::iter::successors(self.around(block), |inner| inner.parent.map(|id| &self.loops[id]));
        outward.map(|each| each.header)
    }
}
