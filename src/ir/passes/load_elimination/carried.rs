//! Which cells a loop keeps in registers from one iteration to the next.
//!
//! The choice is a heuristic, and a wrong one costs only time: if an iteration invalidates a carried cell, the latch
//! loads it again. Only `has_invariant_base` is needed for correctness.

use super::cells::Cell;
use super::{LoadElimination, is_call};
use crate::ir::loops::Loop;
use crate::ir::{BlockId, Effect, Place};
use std::cmp::Reverse;

/// About as many registers as a loop has to spare.
const MOST_CARRIED: usize = 8;

/// A loop's loads, stores and calls, each with how often it runs.
#[derive(Default)]
struct Accesses<'a> {
    /// Each cell once.
    loads: Vec<(Cell, u64)>,
    stores: Vec<(Cell, u64)>,
    calls: Vec<(&'a Effect, u64)>,
}

impl LoadElimination<'_> {
    /// Chooses the cells that the loop loads most and seldom invalidates. `sources` are the blocks that lead into it.
    pub(super) fn choose_carried(&self, entered: &Loop, sources: &[BlockId]) -> Vec<Cell> {
        let accesses = self.accesses(entered);
        let iterations = self.function.blocks[entered.header].weight + 1;
        let mut candidates = Vec::new();
        for &(cell, loads) in &accesses.loads {
            // However often an iteration invalidates the cell, carrying it adds only the one load in the latch.
            let reloads = self.times_forgotten(&accesses, cell).min(iterations);
            // It must save more than half of the loads to be worth a register.
            if 2 * reloads < loads && self.has_invariant_base(entered, sources, cell) {
                candidates.push((cell, loads));
            }
        }

        // A short goes before a byte that is loaded as often, as it can supply the byte too.
        candidates.sort_by_key(|&(cell, loads)| Reverse((loads, cell.width)));
        let mut carried: Vec<Cell> = Vec::new();
        for (cell, _) in candidates {
            let overlaps = |&other: &Cell| other.base == cell.base && other.may_overlap(&self.function.values, cell);
            if carried.len() < MOST_CARRIED && !carried.iter().any(overlaps) {
                carried.push(cell);
            }
        }
        carried
    }

    fn accesses(&self, entered: &Loop) -> Accesses<'_> {
        let (values, mut accesses) = (&self.function.values, Accesses::default());
        for block in entered.blocks.iter().map(|&id| &self.function.blocks[id]) {
            // With no recorded run every weight is zero, and each block counts once.
            let weight = if block.is_cold { 0 } else { block.weight + 1 };
            for inst in &block.insts {
                match inst.effect {
                    Effect::Load { result, place: Place::Memory(address) } => {
                        accesses.add_load(Cell::at(values, address, result), weight);
                    }
                    Effect::Store { place: Place::Memory(address), value } => {
                        accesses.stores.push((Cell::at(values, address, value), weight));
                    }
                    ref effect if is_call(effect) => accesses.calls.push((effect, weight)),
                    _ => {}
                }
            }
        }
        accesses
    }

    fn times_forgotten(&self, accesses: &Accesses, cell: Cell) -> u64 {
        let calls = accesses.calls.iter().filter(|(call, _)| self.may_write(call, cell));
        let mut times = calls.map(|&(_, weight)| weight).sum();
        for &(store, weight) in &accesses.stores {
            // After a store with the same base, the pass knows exactly what changed.
            let is_unclear = store.base != cell.base && store.may_overlap(&self.function.values, cell);
            if is_unclear && !cell.can_be_pinned(self.pinnable, store) {
                times += weight;
            }
        }
        times
    }

    /// Whether the cell's address is loop-invariant, and can be computed on each edge into the loop.
    ///
    /// That is so if its base is defined before the loop. A value belongs to no block, so the available cells are the
    /// evidence: if each source ends with some cell of that base available, the base is defined there. A jump into the
    /// middle of the loop would bypass the sources, so there must be none.
    fn has_invariant_base(&self, entered: &Loop, sources: &[BlockId], cell: Cell) -> bool {
        let knows_base = |&from: &BlockId| self.at_end[from].cells().any(|other| other.base == cell.base);
        cell.is_variable() || (entered.has_one_entry && sources.iter().all(knows_base))
    }
}

impl Accesses<'_> {
    fn add_load(&mut self, cell: Cell, weight: u64) {
        match self.loads.iter_mut().find(|(other, _)| *other == cell) {
            Some((_, total)) => *total += weight,
            None => self.loads.push((cell, weight)),
        }
    }
}
