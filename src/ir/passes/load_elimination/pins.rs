//! What it costs to pin a variable: every store of the function that might reach it must then keep its guard.
//!
//! Most stores through pointers keep theirs in any case, since they might reach code. One that indexes the zero page
//! does not.

use super::cells::Cell;
use crate::ir::ranges::Ranges;
use crate::ir::{BlockId, End, Function, Values};

pub struct PinCosts {
    /// The stores whose guards only a pin would keep, each with how often it runs.
    stores: Vec<(Cell, u64)>,
}

impl PinCosts {
    pub fn new(function: &Function, blocks: &[BlockId], assumable: &Ranges) -> Self {
        let store = |&id: &BlockId| {
            let block = &function.blocks[id];
            let End::Guard { address, width, .. } = block.end else { return None };
            let cell = Cell::new(&function.values, address, width);
            (!assumable.overlaps(cell.extent(&function.values))).then_some((cell, block.weight + 1))
        };
        Self { stores: blocks.iter().filter_map(store).collect() }
    }

    /// How often a guard would run, if this variable were pinned, that otherwise would not.
    pub fn of(&self, values: &Values, variable: Cell) -> u64 {
        self.stores.iter().filter(|(store, _)| store.may_overlap(values, variable)).map(|&(_, weight)| weight).sum()
    }
}
