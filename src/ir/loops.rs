//! The loops of a function, and how they nest.

use super::BlockId;
use crate::support::cfg::{Cfg, Dominance};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

/// An index into [`LoopTree::loops`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LoopId(u32);
entity_impl!(LoopId);

#[derive(Default)]
pub struct LoopTree {
    /// Each comes after the loops that hold it.
    pub loops: PrimaryMap<LoopId, Loop>,
    innermost: SecondaryMap<BlockId, Option<LoopId>>,
}

pub struct Loop {
    /// The block that its back edges lead to.
    pub header: BlockId,
    /// The blocks that those edges come from.
    pub latches: Vec<BlockId>,
    /// All its blocks, those of inner loops too, with the header first.
    pub blocks: Vec<BlockId>,
    pub parent: Option<LoopId>,
    /// Whether the loop is reducible. A program may also jump into the middle of a loop.
    pub has_one_entry: bool,
}

impl Loop {
    /// The block that leads into it, if there is only one.
    pub fn preheader(&self, cfg: &Cfg<BlockId>) -> Option<BlockId> {
        let mut ways_in = cfg.forward_predecessors(self.header);
        let (Some(block), None) = (ways_in.next(), ways_in.next()) else { return None };
        self.has_one_entry.then_some(block)
    }
}

impl LoopTree {
    pub fn new(cfg: &Cfg<BlockId>, dominance: &Dominance<BlockId>) -> Self {
        let mut tree = Self::default();
        // An outer header comes earlier in this order, so an inner loop overwrites `innermost` for its own blocks.
        for &header in cfg.order.iter().filter(|&&block| cfg.is_loop_header(block)) {
            let (latches, blocks): (Vec<_>, _) = (cfg.latches(header).collect(), cfg.loop_body(header));
            let parent = tree.innermost[header];
            for &block in &blocks {
                tree.innermost[block] = Some(tree.loops.next_key());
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
