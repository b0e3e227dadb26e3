//! Which cells a loop keeps in registers from one iteration to the next.
//!
//! The choice is a heuristic, and a wrong one costs only time: if an iteration invalidates a carried cell, the latch
//! loads it again. Only `is_invariant` is needed for correctness.

use super::cells::Cell;
use super::{LoadElimination, is_call};
use crate::ir::loops::Loop;
use crate::ir::{BlockId, Effect, Value};
use std::cmp::Reverse;

/// About as many registers as a loop has to spare.
const MOST_CARRIED: usize = 8;

/// A loop's loads, stores and calls, each with how often it runs.
#[derive(Default)]
struct Accesses {
    /// Each cell whose address is invariant, once.
    loads: Vec<(Cell, u64)>,
    stores: Vec<(Cell, u64)>,
    calls: Vec<(Effect, u64)>,
}

impl LoadElimination<'_> {
    /// Chooses the cells that the loop loads most and seldom invalidates. `sources` are the blocks that lead into it.
    pub(super) fn choose_carried(&mut self, entered: &Loop, sources: &[BlockId]) -> Vec<Cell> {
        let accesses = self.accesses(entered, sources);
        let entries: u64 = sources.iter().map(|&from| self.function.blocks[from].weight).sum();
        let iterations = self.function.blocks[entered.header].weight + 1;
        let mut candidates = Vec::new();
        for &(cell, loads) in &accesses.loads {
            // However often an iteration invalidates the cell, carrying it adds only the one load in the latch.
            let reloads = self.times_forgotten(&accesses, cell, loads).min(iterations);
            // It must save more than half of the loads to be worth a register. What a pointer leads to must also be
            // loaded more often than the loop is entered.
            if 2 * reloads < loads && (cell.is_variable() || loads > entries) {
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

        // What an outer loop carries would otherwise be loaded again after this one.
        let outer = entered.parent.map(|parent| self.loops.loops[parent].header);
        for &cell in outer.iter().flat_map(|&header| &self.carried[header]).filter(|_| entered.has_one_entry) {
            let values = &self.function.values;
            let is_kept = self.times_forgotten(&accesses, cell, 0) == 0
                && sources.iter().all(|&from| self.at_end[from].has(cell));
            if is_kept && !carried.iter().any(|&other| other.base == cell.base && other.may_overlap(values, cell)) {
                carried.push(cell);
            }
        }
        carried
    }

    fn accesses(&mut self, entered: &Loop, sources: &[BlockId]) -> Accesses {
        let mut accesses = Accesses::default();
        for &id in &entered.blocks {
            let block = &self.function.blocks[id];
            // With no recorded run every weight is zero, and each block counts once.
            let weight = if block.is_cold { 0 } else { block.weight + 1 };
            for index in 0..block.insts.len() {
                let effect = &self.function.blocks[id].insts[index].effect;
                let Some((mut address, value)) = effect.memory_access() else {
                    accesses.calls.extend(is_call(effect).then(|| (effect.clone(), weight)));
                    continue;
                };
                let is_store = matches!(effect, Effect::Store { .. });
                let is_invariant = self.is_invariant(entered, sources, address);
                if is_invariant {
                    self.rewriter.rewrite(&mut self.function.values, [&mut address]);
                }
                let cell = Cell::at(&self.function.values, address, value);
                if is_store {
                    accesses.stores.push((cell, weight));
                } else if let Some(halves) = cell.halves().filter(|_| cell.is_split(&self.summary.split_shorts)) {
                    halves.into_iter().for_each(|half| accesses.add_load(half, weight));
                } else if is_invariant {
                    accesses.add_load(cell, weight);
                }
            }
        }
        accesses
    }

    /// `loads` is how many loads a pin would save.
    fn times_forgotten(&self, accesses: &Accesses, cell: Cell, loads: u64) -> u64 {
        let calls = accesses.calls.iter().filter(|(call, _)| self.may_write(call, cell));
        let mut times = calls.map(|&(_, weight)| weight).sum();
        for &(store, weight) in &accesses.stores {
            // After a store with the same base, the pass knows exactly what changed.
            let is_unclear = store.base != cell.base && store.may_overlap(&self.function.values, cell);
            let is_pinned =
                cell.can_be_pinned(self.pinnable, store) && self.pin_costs.of(&self.function.values, cell) <= loads;
            if is_unclear && !is_pinned {
                times += weight;
            }
        }
        times
    }

    /// Whether an address can be computed on each edge into the loop. A jump into the middle of the loop would bypass
    /// those edges, so then only a constant will do.
    fn is_invariant(&mut self, entered: &Loop, sources: &[BlockId], address: Value) -> bool {
        let values = &self.function.values;
        let is_known = |&from: &BlockId| self.scopes.is_defined_in(values, address, from);
        values.as_constant(address).is_some() || (entered.has_one_entry && sources.iter().all(is_known))
    }
}

impl Accesses {
    fn add_load(&mut self, cell: Cell, weight: u64) {
        match self.loads.iter_mut().find(|(other, _)| *other == cell) {
            Some((_, total)) => *total += weight,
            None => self.loads.push((cell, weight)),
        }
    }
}
