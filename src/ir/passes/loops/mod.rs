//! The passes that reshape innermost loops, and what they share.
//!
//! `scalar_evolution` says how a value changes from one iteration to the next, `trip_count` for how many iterations a
//! condition holds, and `copy` duplicates blocks. `vectorise`, beside this folder, uses them as well.

pub(super) mod copy;
pub(super) mod promote_slots;
pub(super) mod reassociate;
pub(super) mod rotate;
pub(super) mod scalar_evolution;
pub(super) mod trip_count;
pub(super) mod unroll;
pub(super) mod unswitch;
pub(super) mod versioning;

use super::Facts;
use crate::ir::loops::{Loop, LoopTree};
use crate::ir::values::Substitution;
use crate::ir::{BlockId, Def, Effect, End, Function, Inst, Place, Value};
use crate::support::cfg::{Cfg, reachable};
use copy::RegionCopy;
use rustc_hash::FxHashSet;
use scalar_evolution::{Carried, ScalarEvolution};
use trip_count::SafeTripCount;

/// With fewer recorded iterations than this, a loop's average trip count is not trusted.
pub const SIGNIFICANT_ITERATIONS: u64 = 200;

/// A loop with a single jump into it. It has no other loop inside it, unless it comes from [`holding`](Self::holding).
pub struct InnerLoop {
    /// The block that jumps into it.
    pub entry: BlockId,
    pub header: BlockId,
    pub latches: Vec<BlockId>,
    /// The header first, and each other block after its predecessors.
    pub blocks: Vec<BlockId>,
}

/// Calls `change` on each innermost loop that is [worth growing](InnerLoop::is_worth_growing), and returns whether it
/// changed any. `change` returns `None` if it leaves the loop as it was. A loop that has been given a faster version in
/// front has more than one jump into it, so later passes leave it alone.
pub fn change_each(
    function: &mut Function,
    facts: &Facts,
    mut change: impl FnMut(&mut Function, &InnerLoop) -> Option<()>,
) -> bool {
    let mut loops = InnerLoop::all(function);
    let headers: Vec<BlockId> = loops.iter().map(|inner| inner.header).collect();
    let mut has_changed = false;
    for header in headers {
        let Some(inner) = loops.iter().find(|inner| inner.header == header) else { continue };
        if inner.is_worth_growing(function, facts) && change(function, inner).is_some() {
            has_changed = true;
            loops = InnerLoop::all(function);
        }
    }
    has_changed
}

impl InnerLoop {
    pub fn all(function: &Function) -> Vec<Self> {
        Self::holding(function, 0)
    }

    /// The loops that have so many others inside them, and a single jump into them.
    pub fn holding(function: &Function, loops_inside: usize) -> Vec<Self> {
        let cfg = function.cfg();
        if !cfg.order.iter().any(|&block| cfg.is_loop_header(block)) {
            return Vec::new();
        }
        let tree = LoopTree::new(&cfg, &cfg.dominance());
        tree.loops.values().filter_map(|each| Self::of(&cfg, each, loops_inside)).collect()
    }

    fn of(cfg: &Cfg<BlockId>, found: &Loop, loops_inside: usize) -> Option<Self> {
        let Loop { header, ref latches, ref blocks, .. } = *found;
        let entry = found.preheader(cfg)?;
        if blocks[1..].iter().filter(|&&block| cfg.is_loop_header(block)).count() != loops_inside {
            return None;
        }
        let members: FxHashSet<BlockId> = blocks.iter().copied().collect();
        let blocks = cfg.order.iter().copied().filter(|block| members.contains(block)).collect();
        Some(Self { entry, header, latches: latches.clone(), blocks })
    }

    /// The same loop in a copy of a region that holds it. Its entry may lie outside the region.
    pub fn in_copy(&self, copy: &RegionCopy) -> Self {
        let of = |blocks: &[BlockId]| blocks.iter().map(|&id| copy.of(id)).collect();
        Self {
            entry: copy.of(self.entry),
            header: copy.of(self.header),
            latches: of(&self.latches),
            blocks: of(&self.blocks),
        }
    }

    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.contains(&block)
    }

    pub fn effects<'a>(&'a self, function: &'a Function) -> impl Iterator<Item = &'a Effect> {
        self.blocks.iter().flat_map(|&id| &function.blocks[id].insts).map(|inst| &inst.effect)
    }

    /// How many operations, effects and branches it has.
    pub fn size(&self, function: &mut Function) -> usize {
        size(function, &self.blocks)
    }

    /// Whether copies of it would pay: it is hot, and only loads, stores and computes. A call would dwarf any saving.
    pub fn is_worth_growing(&self, function: &Function, facts: &Facts) -> bool {
        let is_hot = facts.is_hot(&function.blocks[self.header]);
        is_hot && self.effects(function).all(|effect| matches!(effect, Effect::Load { .. } | Effect::Store { .. }))
    }

    /// Whether a recorded run shows that it usually ends in fewer iterations than this.
    pub fn is_shorter_than(&self, function: &Function, iterations: u16) -> bool {
        let [entries, all_iterations] = [self.entry, self.header].map(|id| function.blocks[id].weight);
        all_iterations >= SIGNIFICANT_ITERATIONS && all_iterations < entries * u64::from(iterations)
    }

    /// What the header's parameters are in the first iteration.
    pub fn arguments(&self, function: &mut Function) -> Vec<Value> {
        function.arguments(self.entry).clone()
    }

    /// Makes the loop's entry take `faster` instead, if all the flags are set. They are tested one by one, so that the
    /// later ones are not computed when an earlier one fails.
    pub fn divert(&self, function: &mut Function, flags: &[Value], faster: End) {
        let (mut block, plainly) = (self.entry, function.blocks[self.entry].end.clone());
        for &flag in flags {
            function.branch(block, flag, faster.clone(), plainly.clone());
            block = function.blocks[block].end.successors()[0];
        }
    }

    /// The loop's scalar evolution. A parameter for which the latches pass different values is not analysed.
    pub fn evolution(&self, function: &mut Function) -> ScalarEvolution {
        let mut evolution = ScalarEvolution::new(defined_in(function, &self.blocks));
        let params = function.blocks[self.header].params.clone();
        for (index, (now, first)) in params.into_iter().zip(self.arguments(function)).enumerate() {
            let next = function.arguments(self.latches[0])[index];
            if self.latches.iter().all(|&latch| function.arguments(latch)[index] == next) {
                evolution.carry(Carried { now, first, next });
            }
        }
        evolution
    }

    /// The branches that can end the loop.
    pub fn exits(&self, function: &Function) -> Vec<Exit> {
        let exit = |&block: &BlockId| {
            let End::Branch { condition, yes, no } = function.blocks[block].end else { return None };
            let stays_if = self.contains(yes);
            (stays_if != self.contains(no)).then_some(Exit { block, condition, stays_if })
        };
        self.blocks.iter().filter_map(exit).collect()
    }

    /// The most times that the header can run, if one of the exits is taken in a known iteration.
    pub fn known_iterations(&self, function: &mut Function) -> Option<u16> {
        let (mut exits, mut evolution) = (self.exits(function), self.evolution(function));
        let all = exits.clone();
        exits.retain(|exit| {
            let alike = all.iter().filter(|other| (other.condition, other.stays_if) == (exit.condition, exit.stays_if));
            self.always_passes(function, &Vec::from_iter(alike.map(|other| other.block)))
        });
        let values = &mut function.values;
        exits.into_iter().find_map(|Exit { condition, stays_if, .. }| {
            let mut safe = SafeTripCount::new(values);
            safe.keep(values, &mut evolution, condition, stays_if)?;
            let last = safe.constant_iterations(values)?;

            // The safe trip count may be less than the real one, so check that the exit is taken in that iteration.
            let (iteration, mut in_iteration) = (values.short(last), Substitution::default());
            for carried in evolution.carried() {
                if let Some(counter) = evolution.counter(values, carried) {
                    in_iteration.replace(carried.now, counter.in_iteration(values, iteration));
                }
            }
            let condition = in_iteration.of(values, condition);
            let stays = (values.as_constant(condition)? != 0) == stays_if;
            if stays { None } else { last.checked_add(1) }
        })
    }

    /// Whether no iteration gets back to the header without passing one of `blocks`.
    pub fn always_passes(&self, function: &Function, blocks: &[BlockId]) -> bool {
        let mut reached = FxHashSet::from_iter([self.header]);
        for &id in self.blocks.iter().filter(|id| !blocks.contains(id)) {
            if reached.contains(&id) {
                if self.latches.contains(&id) {
                    return false;
                }
                reached.extend(function.blocks[id].end.successors());
            }
        }
        true
    }
}

/// A branch that has one target inside a loop and one outside it.
#[derive(Clone, Copy)]
pub struct Exit {
    pub block: BlockId,
    pub condition: Value,
    /// True if the loop goes on when the condition is not zero, and false if it goes on when the condition is zero.
    pub stays_if: bool,
}

/// The parameters of some blocks, and the results of their effects.
pub fn defined_in(function: &Function, blocks: &[BlockId]) -> FxHashSet<Value> {
    let mut defined = FxHashSet::default();
    for block in blocks.iter().map(|&id| &function.blocks[id]) {
        defined.extend(&block.params);
        defined.extend(block.insts.iter().flat_map(|inst| inst.effect.results()));
    }
    defined
}

/// The values that some blocks use, directly or as operands, and that depend on what those blocks define.
fn varying_values(function: &mut Function, blocks: &[BlockId]) -> FxHashSet<Value> {
    let mut evolution = ScalarEvolution::new(defined_in(function, blocks));
    let mut used = Vec::new();
    for &id in blocks {
        used.extend(function.blocks[id].operands_mut().map(|operand| *operand));
    }
    let mut found = reachable(used, |value| function.values.operands(value));
    found.retain(|&value| !evolution.is_invariant(&function.values, value));
    found
}

/// How many operations, effects and branches some blocks have.
pub fn size(function: &mut Function, blocks: &[BlockId]) -> usize {
    let varying_values = varying_values(function, blocks);
    let operations = varying_values.iter().filter(|&&value| function.values.def(value) != Def::Opaque).count();
    // Most stores of popped bytes, and the loads of tops for them, die once a loop is copied.
    let is_kept = |inst: &&Inst| {
        !matches!(
            inst.effect,
            Effect::Store { place: Place::Ring { .. }, .. } | Effect::Load { place: Place::Top(_), .. }
        )
    };
    let effects = blocks.iter().flat_map(|&id| &function.blocks[id].insts).filter(is_kept).count();
    let tests = blocks.iter().filter(|&&id| !matches!(function.blocks[id].end, End::Jump(..))).count();
    operations + effects + tests
}
