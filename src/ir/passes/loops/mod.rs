//! The passes that reshape innermost loops, and what they share.
//!
//! `progress` says how a value moves from turn to turn, `room` for how many turns something holds, and `copy`
//! duplicates blocks. `vectorise`, beside this folder, uses them as well.

pub(super) mod bound;
pub(super) mod copy;
pub(super) mod progress;
pub(super) mod room;
pub(super) mod rotate;
pub(super) mod streamline;
pub(super) mod unroll;
pub(super) mod unswitch;

use super::Facts;
use crate::ir::loops::{Loop, LoopTree};
use crate::ir::{BlockId, Def, Effect, End, Function, Value};
use crate::support::cfg::Cfg;
use progress::{Carried, Progress};
use rustc_hash::FxHashSet;

/// A loop that a recorded run went round this often is worth more code.
const HOT_TURNS: u64 = 500;
/// In a program with no more code than this, any loop is: the rehearsal may have ended before it got there.
const SMALL_PROGRAM: usize = 3000;
/// This many recorded turns tell how long a loop usually runs.
const TELLING_TURNS: u64 = 200;

/// A loop with no other inside it, and a single jump into it.
pub struct Inner {
    /// The block that jumps into it.
    pub entry: BlockId,
    pub header: BlockId,
    pub latches: Vec<BlockId>,
    /// The header first, and each other block after its predecessors.
    pub blocks: Vec<BlockId>,
}

/// Offers `change` each inner loop, and returns whether it took any. A loop that has been given a faster one in front
/// has two jumps into it, so later passes leave it alone.
pub fn change_each(function: &mut Function, mut change: impl FnMut(&mut Function, &Inner) -> Option<()>) -> bool {
    let mut loops = Inner::all(function);
    let headers: Vec<BlockId> = loops.iter().map(|inner| inner.header).collect();
    let mut has_changed = false;
    for header in headers {
        let Some(inner) = loops.iter().find(|inner| inner.header == header) else { continue };
        if change(function, inner).is_some() {
            has_changed = true;
            loops = Inner::all(function);
        }
    }
    has_changed
}

impl Inner {
    pub fn all(function: &Function) -> Vec<Self> {
        let cfg = function.cfg();
        if !cfg.order.iter().any(|&block| cfg.is_loop_header(block)) {
            return Vec::new();
        }
        let tree = LoopTree::new(&cfg, &cfg.dominance());
        tree.loops.iter().filter_map(|each| Self::of(&cfg, each)).collect()
    }

    fn of(cfg: &Cfg, found: &Loop) -> Option<Self> {
        let Loop { header, ref latches, ref blocks, .. } = *found;
        let entry = found.sole_way_in(cfg)?;
        if blocks[1..].iter().any(|&block| cfg.is_loop_header(block)) {
            return None;
        }
        let members: FxHashSet<BlockId> = blocks.iter().copied().collect();
        let blocks = cfg.order.iter().copied().filter(|block| members.contains(block)).collect();
        Some(Self { entry, header, latches: latches.clone(), blocks })
    }

    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.contains(&block)
    }

    pub fn effects<'a>(&'a self, function: &'a Function) -> impl Iterator<Item = &'a Effect> {
        self.blocks.iter().flat_map(|&id| &function.blocks[id].insts).map(|inst| &inst.effect)
    }

    /// Whether all that it does is load, store and compute. Beside a call, little else is worth saving.
    pub fn is_plain(&self, function: &Function) -> bool {
        self.effects(function).all(|effect| matches!(effect, Effect::Load { .. } | Effect::Store { .. }))
    }

    /// Its blocks, effects and operations.
    pub fn size(&self, function: &mut Function) -> usize {
        size(function, &self.blocks)
    }

    pub fn is_worth_growing(&self, function: &Function, facts: &Facts) -> bool {
        let header = &function.blocks[self.header];
        let code: usize = facts.guardable.assumable.iter().map(|range| range.len()).sum();
        !header.is_cold && (header.weight >= HOT_TURNS || code <= SMALL_PROGRAM)
    }

    /// Whether a recorded run shows that it usually ends in fewer turns than this.
    pub fn is_shorter_than(&self, function: &Function, turns: u16) -> bool {
        let [entries, all_turns] = [self.entry, self.header].map(|id| function.blocks[id].weight);
        all_turns >= TELLING_TURNS && all_turns < entries * u64::from(turns)
    }

    /// What the header's parameters are in the first turn.
    pub fn arguments(&self, function: &mut Function) -> Vec<Value> {
        function.arguments(self.entry).clone()
    }

    /// Has the way into the loop take `faster` instead, if all the flags are set. They are tested one by one, so that
    /// the work of the later ones is saved where the first is not set.
    pub fn divert(&self, function: &mut Function, flags: &[Value], faster: End) {
        let (mut block, plainly) = (self.entry, function.blocks[self.entry].end.clone());
        for &flag in flags {
            function.branch(block, flag, faster.clone(), plainly.clone());
            block = function.blocks[block].end.successors()[0];
        }
    }

    /// How its values move. A parameter for which the latches pass different values is not followed.
    pub fn progress(&self, function: &mut Function) -> Progress {
        let mut progress = Progress::new(defined_in(function, &self.blocks));
        let params = function.blocks[self.header].params.clone();
        for (index, (now, first)) in params.into_iter().zip(self.arguments(function)).enumerate() {
            let next = function.arguments(self.latches[0])[index];
            if self.latches.iter().all(|&latch| function.arguments(latch)[index] == next) {
                progress.carry(Carried { now, first, next });
            }
        }
        progress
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

    /// Whether no turn gets back to the header without passing `block`.
    pub fn always_passes(&self, function: &Function, block: BlockId) -> bool {
        let mut reached = FxHashSet::from_iter([self.header]);
        for &id in self.blocks.iter().filter(|&&id| id != block) {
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

/// A branch of which one way leaves a loop.
#[derive(Clone, Copy)]
pub struct Exit {
    pub block: BlockId,
    pub condition: Value,
    /// Whether the loop goes on when the condition is not zero, or when it is.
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

/// The values that some blocks use or compute, and that come from what those blocks define.
fn worked_on(function: &mut Function, blocks: &[BlockId]) -> FxHashSet<Value> {
    let mut progress = Progress::new(defined_in(function, blocks));
    let mut pending = Vec::new();
    for &id in blocks {
        pending.extend(function.blocks[id].operands_mut().map(|operand| *operand));
    }
    let mut found = FxHashSet::default();
    while let Some(value) = pending.pop() {
        if !progress.is_invariant(&function.values, value) && found.insert(value) {
            pending.extend(function.values.operands(value));
        }
    }
    found
}

fn size(function: &mut Function, blocks: &[BlockId]) -> usize {
    let worked_on = worked_on(function, blocks);
    let operations = worked_on.iter().filter(|&&value| function.values.def(value) != Def::Opaque).count();
    let effects: usize = blocks.iter().map(|&id| function.blocks[id].insts.len()).sum();
    let tests = blocks.iter().filter(|&&id| !matches!(function.blocks[id].end, End::Jump(..))).count();
    operations + effects + tests
}
