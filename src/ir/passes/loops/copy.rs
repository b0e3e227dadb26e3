//! Duplicates a region of blocks.
//!
//! What follows a region may use values that it defines, and a copy defines others. So the region is first *closed*, as
//! in loop-closed SSA: each such value leaves it as an argument of a jump, and goes on as a parameter. `simplify`
//! removes the parameters that turn out to have only one value.

use super::scalar_evolution::ScalarEvolution;
use super::{defined_in, varying_values};
use crate::ir::values::Substitution;
use crate::ir::{Block, BlockId, Def, End, Function, Value};
use crate::support::cfg::Cfg;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Blocks that are entered only at the first, and left only by jumps that pass all that is used of them.
pub struct ClosedRegion {
    /// Each block comes after those that dominate it.
    blocks: Vec<BlockId>,
}

/// Maps each block of a region to its copy. Jumps within the region stay within the copy.
pub struct RegionCopy {
    blocks: FxHashMap<BlockId, BlockId>,
}

/// For each block outside a region, the region's values that are live there.
type Needed = SecondaryMap<BlockId, BTreeSet<Value>>;

impl ClosedRegion {
    pub fn new(function: &mut Function, region: &[BlockId]) -> Self {
        let mut blocks = region.to_vec();
        for &id in region {
            blocks.extend(split_exits(function, id, region));
        }
        let cfg = function.cfg();
        let mut outside = cfg.order.clone();
        outside.retain(|id| !blocks.contains(id));
        let needed = needed_outside(function, &blocks, &outside);
        pass_on(function, &cfg, &blocks, &outside, &needed);
        Self { blocks }
    }

    /// Nothing leads to the copy yet.
    pub fn copy(&self, function: &mut Function) -> RegionCopy {
        let copy = RegionCopy {
            blocks: self.blocks.iter().copied().zip((function.blocks.len()..).map(BlockId::new)).collect(),
        };
        let (values, mut renamed) = (&mut function.values, Substitution::default());
        let mut copies: Vec<Block> = self.blocks.iter().map(|&id| function.blocks[id].clone()).collect();
        for block in &mut copies {
            let results = block.insts.iter_mut().flat_map(|inst| inst.effect.results_mut());
            for defined in block.params.iter_mut().chain(results) {
                let fresh = values.opaque_like(*defined);
                renamed.replace(std::mem::replace(defined, fresh), fresh);
            }
        }
        for mut block in copies {
            renamed.apply(values, block.operands_mut());
            for next in block.end.successors_mut() {
                *next = copy.of(*next);
            }
            function.blocks.push(block);
        }
        copy
    }
}

impl RegionCopy {
    /// A block outside the region stands for itself.
    pub fn of(&self, block: BlockId) -> BlockId {
        self.blocks.get(&block).copied().unwrap_or(block)
    }

    pub fn blocks(&self) -> impl Iterator<Item = BlockId> {
        self.blocks.values().copied()
    }

    /// Moves part of each block's weight to its copy, given that `part` of `whole` entries will go there.
    pub fn take_share(&self, function: &mut Function, part: u64, whole: u64) {
        for (&original, &copy) in &self.blocks {
            let weight = function.blocks[original].weight;
            let share = (u128::from(weight) * u128::from(part.min(whole)) / u128::from(whole.max(1))) as u64;
            (function.blocks[original].weight, function.blocks[copy].weight) = (weight - share, share);
        }
    }
}

/// Changes the target of the jump that ends `from`, and keeps its arguments.
pub fn redirect(function: &mut Function, from: BlockId, to: BlockId) {
    let args = std::mem::take(function.arguments(from));
    function.blocks[from].end = End::Jump(to, args);
}

/// Splits each edge by which block `id` branches out of the region, and returns the new blocks.
fn split_exits(function: &mut Function, id: BlockId, region: &[BlockId]) -> Vec<BlockId> {
    let mut end = function.blocks[id].end.clone();
    if matches!(end, End::Jump(..)) {
        return Vec::new();
    }
    let mut edges = std::collections::BTreeMap::new();
    for next in end.successors_mut().into_iter().filter(|next| !region.contains(next)) {
        let target = *next;
        *next = *edges.entry(target).or_insert_with(|| function.add_block_like(target, End::Jump(target, Vec::new())));
    }
    function.blocks[id].end = end;
    edges.into_values().collect()
}

/// Finds the region's values that are live in each block outside it. A value that the region computes anyway is passed
/// itself, rather than its operands: passing `i` where `i + 1` would do keeps both live in every iteration.
fn needed_outside(function: &mut Function, region: &[BlockId], outside: &[BlockId]) -> Needed {
    let mut evolution = ScalarEvolution::new(defined_in(function, region));
    let available = varying_values(function, region);
    let mut needed = Needed::new();
    for &id in outside {
        let mut pending: Vec<Value> = function.blocks[id].operands_mut().map(|operand| *operand).collect();
        let (values, mut seen) = (&function.values, FxHashSet::default());
        while let Some(value) = pending.pop() {
            if evolution.is_invariant(values, value) || !seen.insert(value) {
                continue;
            }
            if available.contains(&value) || values.def(value) == Def::Opaque {
                needed[id].insert(value);
            } else {
                pending.extend(values.operands(value));
            }
        }
    }

    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for &id in outside.iter().rev() {
            for next in function.blocks[id].end.successors() {
                for value in needed[next].clone() {
                    has_grown |= needed[id].insert(value);
                }
            }
        }
    }
    needed
}

/// Gives a parameter for each needed value to the blocks where paths join or come from the region.
fn pass_on(function: &mut Function, cfg: &Cfg<BlockId>, region: &[BlockId], outside: &[BlockId], needed: &Needed) {
    // Each block renames the values by one of these substitutions. The first is empty, for the region's own blocks.
    let mut namings = vec![Substitution::default()];
    let mut naming_of = SecondaryMap::<BlockId, usize>::new();
    let mut receivers = Vec::new();
    for &id in outside.iter().filter(|&&id| !needed[id].is_empty()) {
        let sources = &cfg.predecessors[id];
        if sources.iter().all(|&from| from == sources[0]) && !region.contains(&sources[0]) {
            naming_of[id] = naming_of[sources[0]];
        } else {
            let params: Vec<Value> = needed[id].iter().map(|&value| function.values.opaque_like(value)).collect();
            function.blocks[id].params.extend(&params);
            naming_of[id] = namings.len();
            namings.push(needed[id].iter().copied().zip(params).collect());
            receivers.push(id);
        }
        namings[naming_of[id]].apply(&mut function.values, function.blocks[id].operands_mut());
    }
    for id in receivers {
        for &from in &cfg.predecessors[id] {
            let mut args: Vec<Value> = needed[id].iter().copied().collect();
            if !region.contains(&from) {
                namings[naming_of[from]].apply(&mut function.values, &mut args);
            }
            function.arguments(from).extend(args);
        }
    }
}
