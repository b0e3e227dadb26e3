//! Removes the stores to stack slots that are written again before anything can see them.
//!
//! **Idea.** A popped byte stays in its slot, where a program can find it again. So wherever the translator loses
//! track of a slot's last value, at a join, a loop's end or a call, it stores that value. Mostly the code that follows
//! pushes over it at once. Going backward, this pass keeps the set of slots that every path overwrites before it loads
//! them or the function ends, and drops a store to those.
//!
//! **Assumes** that every depth counts from the function's present top, which moves only by `MoveTop` or after a
//! store of it. Nothing else sees the rings while a function runs: a routine loads a slot only to store it back, and
//! ports that read a stack are interpreted.
//!
//! **Guarantees** that both rings are as before at every return, exit, transfer, stop and call of a unit.
//!
//! ```text
//!     store work[v0 +0], v1
//!     jump b1()                           jump b1()
//! b1():                      becomes  b1():
//!     store work[v0 +0], v2               store work[v0 +0], v2
//! ```

use super::Facts;
use super::pushes::Slot;
use crate::ir::rules::Rule;
use crate::ir::{Block, BlockId, Effect, Function, Place, Value, Values};
use cranelift_entity::SecondaryMap;
use uxnc_runtime::abi::STACK_MARGIN;

/// For each stack, a bit for each slot that will be overwritten before anything reads it. Bit 0 is the deepest slot
/// within reach.
pub(super) type DeadSlots = [u128; 2];

pub(super) const WITHIN_REACH: u128 = (1 << (2 * STACK_MARGIN)) - 1;

pub fn run(function: &mut Function, _: &Facts) {
    let order = function.cfg().order;
    let at_start = dead_at_start(function, &order);
    for &id in &order {
        let block = &mut function.blocks[id];
        let mut dead = at_end(block, &at_start);
        for index in (0..block.insts.len()).rev() {
            if !step_back(&function.values, &block.insts[index].effect, &mut dead) {
                function.values.fired.note(Rule::DeadPush);
                block.insts.remove(index);
            }
        }
    }
}

/// The slots that are dead as each block starts.
pub(super) fn dead_at_start(function: &Function, order: &[BlockId]) -> SecondaryMap<BlockId, DeadSlots> {
    // Start optimistically, with every slot dead, so that a loop does not keep a store alive by itself.
    let mut at_start = SecondaryMap::with_default([WITHIN_REACH; 2]);
    let mut changed = true;
    while changed {
        changed = false;
        for &id in order.iter().rev() {
            let block = &function.blocks[id];
            let mut dead = at_end(block, &at_start);
            for inst in block.insts.iter().rev() {
                step_back(&function.values, &inst.effect, &mut dead);
            }
            changed |= dead != at_start[id];
            at_start[id] = dead;
        }
    }
    at_start
}

pub(super) fn contains(slots: DeadSlots, (side, depth): Slot) -> bool {
    slots[side] >> (depth + STACK_MARGIN as i32) & 1 != 0
}

/// The slots that are dead in every successor. Where the function ends, none is.
fn at_end(block: &Block, at_start: &SecondaryMap<BlockId, DeadSlots>) -> DeadSlots {
    let successors = block.end.successors().into_iter().map(|next| at_start[next]);
    successors.reduce(|a, b| [a[0] & b[0], a[1] & b[1]]).unwrap_or([0; 2])
}

/// Changes the slots that are dead after an effect to those that are dead before it. Returns whether it is needed.
pub(super) fn step_back(values: &Values, effect: &Effect, dead: &mut DeadSlots) -> bool {
    let dead_after = *dead;
    match *effect {
        Effect::Store { place: Place::Ring { side, depth, .. }, value } => dead[side] |= slots(values, depth, value),
        Effect::Load { place: Place::Ring { side, depth, .. }, result } => {
            dead[side] &= !slots(values, depth, result);
        }
        // Before the top rose, each slot was that much further above it.
        Effect::MoveTop { side, by: by @ 0.., .. } => dead[side] = (dead[side] << by) & WITHIN_REACH,
        Effect::MoveTop { side, by, .. } => dead[side] >>= -by,
        Effect::CallUnit { .. } | Effect::Stop => *dead = [0; 2],
        // The write to a stack's pointer that may follow moves the top by an unknown amount.
        Effect::Store { place: Place::Top(side), .. } => dead[side] = 0,
        Effect::Load { .. }
        | Effect::Store { .. }
        | Effect::Device { .. }
        | Effect::Call { .. }
        | Effect::VectorLoop(_) => {}
    }
    !matches!(effect, Effect::Store { place: Place::Ring { .. }, .. }) || *dead != dead_after
}

/// The slots that a value takes up from `depth`.
pub(super) fn slots(values: &Values, depth: i32, value: Value) -> u128 {
    ((1 << values.size(value)) - 1) << (depth + STACK_MARGIN as i32)
}
