//! Alignment: pads before hot blocks, so that the hot paths cross as few cache lines as they can.
//!
//! A processor fetches from one line of 64 bytes at a time. A loop that takes one cycle within a line takes two if it
//! lies across a boundary, so without this step its speed would hang on all the code before it. A *run* is the blocks
//! from one place where padding is cheap to the next. Each hot run gets the padding that makes its crossings rarest.

use super::weights::edges;
use super::{MachBlockId, MachFunction};
use cranelift_entity::SecondaryMap;

pub const LINE: usize = 64;

/// A block is not worth padding for unless a recorded run passed it this often, and at least once for so many passes
/// of the hottest in its function.
const HOT_WEIGHT: u64 = 4000;
const RARITY: u64 = 16;
/// Padding before a loop's header may be run through, but in no more than one in so many iterations.
const RAREST_FALL: u64 = 3;
/// So many bytes of padding that are run through cost as much as a crossing.
const BYTES_PER_CROSSING: u64 = 32;
/// On a Zen 5, a loop over two lines can take a quarter longer if a branch that is sometimes taken ends in the first.
const CROSSINGS_PER_EARLY_EXIT: u64 = 2;

/// Blocks that lie together, and that padding may come before.
#[derive(Clone)]
pub struct Run {
    /// For each block, how often it runs and how often the one before it falls into it.
    pub weights: Vec<(u64, u64)>,
}

pub fn find_runs(function: &mut MachFunction) {
    let (mut passes, mut falls) = (SecondaryMap::<MachBlockId, u64>::new(), SecondaryMap::<MachBlockId, u64>::new());
    for edge in edges(function) {
        passes[edge.from] = passes[edge.from].saturating_add(edge.weight);
        if edge.falls_through() {
            falls[edge.to] = edge.weight;
        }
    }
    for (id, block) in &function.blocks {
        passes[id] = passes[id].max(block.weight.unwrap_or(0));
    }
    let least = HOT_WEIGHT.max(passes.values().max().unwrap_or(&0) / RARITY);
    let (cfg, mut start, mut is_in_loop) = (function.cfg(), None, SecondaryMap::new());
    for &header in cfg.order.iter().filter(|&&id| cfg.is_loop_header(id) && passes[id] >= least) {
        cfg.loop_body(header).into_iter().for_each(|id| is_in_loop[id] = true);
    }
    for (previous, id) in function.blocks.keys().zip(function.blocks.keys().skip(1)) {
        let is_hot = is_in_loop[id] && passes[id] >= least;
        let is_fallen_into = function.successors(previous).contains(&id);
        let may_run_through = cfg.is_loop_header(id) && falls[id].saturating_mul(RAREST_FALL) <= passes[id];
        if !is_hot || !is_fallen_into || may_run_through {
            start = is_hot.then_some(id);
        }
        if let Some(start) = start {
            function.blocks[start].run.get_or_insert(Run { weights: Vec::new() }).weights.push((passes[id], falls[id]));
        }
    }
}

impl Run {
    /// The best padding before the run, if it would otherwise start at `offset` and its blocks have these sizes.
    pub fn padding(&self, offset: usize, sizes: &[usize]) -> usize {
        let (passes, falls) = self.weights[0];
        // Each byte costs a little in any case, so that the least padding wins among near equals.
        let cost_of_byte = falls / BYTES_PER_CROSSING + passes / (4 * LINE as u64);
        let cost = |&padding: &usize| {
            let early_exits = self.early_exits(offset + padding, sizes).saturating_mul(CROSSINGS_PER_EARLY_EXIT);
            let for_padding = cost_of_byte * padding as u64;
            self.crossings(offset + padding, sizes).saturating_add(early_exits).saturating_add(for_padding)
        };
        (0..LINE).min_by_key(cost).unwrap_or(0)
    }

    /// How often a branch in the run's first line is taken, if the usual path goes on into the next line.
    fn early_exits(&self, start: usize, sizes: &[usize]) -> u64 {
        let (mut end, mut exits) = (start, 0u64);
        for (index, (&(passes, _), size)) in self.weights.iter().zip(sizes).enumerate() {
            end += size;
            if end / LINE != start / LINE {
                return exits;
            }
            let falls = self.weights.get(index + 1).map_or(0, |&(_, falls)| falls);
            if falls < self.weights[0].0 / 2 {
                break;
            }
            exits = exits.saturating_add(passes.saturating_sub(falls));
        }
        0
    }

    fn crossings(&self, mut start: usize, sizes: &[usize]) -> u64 {
        let mut total = 0u64;
        for (index, (&(passes, falls), &size)) in
            self.weights.iter().zip(sizes).enumerate().filter(|(_, (_, size))| **size > 0)
        {
            let within = ((start + size - 1) / LINE - start / LINE) as u64;
            let at_start = if index > 0 && start.is_multiple_of(LINE) { falls } else { 0 };
            total = total.saturating_add(passes.saturating_mul(within)).saturating_add(at_start);
            start += size;
        }
        total
    }
}
