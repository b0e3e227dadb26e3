//! Removes the stores to stack slots that are written again before anything can see them.
//!
//! **Idea.** A popped byte stays in its slot, where a program can find it again. So wherever the translator loses
//! track of a slot's last value, at a join, a loop's end or a call, it stores that value. Mostly the code that follows
//! pushes over it at once. Going backward, this pass keeps the set of slots that every path overwrites before it loads
//! them or the function ends, and drops a store to those.
//!
//! **Assumes** that every depth counts from the function's present top, which only `MoveTop` moves. Nothing else sees
//! the rings while a function runs: a routine never loads from one, and ports that read a stack are interpreted.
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
use crate::ir::rules::Rule;
use crate::ir::{Block, Effect, Function, Place, Value, Values};
use uxnc_runtime::abi::STACK_MARGIN;
use uxnc_runtime::ports::FIRST_ORDINARY_PORT;

/// For each stack, the slots whose present bytes will never be seen. Bit 0 is the deepest slot within reach.
type Doomed = [u128; 2];

const WITHIN_REACH: u128 = (1 << (2 * STACK_MARGIN)) - 1;

pub fn run(function: &mut Function, _: &Facts) {
    let order = function.cfg().order;
    // Each block starts out dooming everything, so that a loop does not keep a store alive by itself.
    let mut at_start: Vec<Doomed> = vec![[WITHIN_REACH; 2]; function.blocks.len()];
    let mut changed = true;
    while changed {
        changed = false;
        for &id in order.iter().rev() {
            let block = &function.blocks[id];
            let mut doomed = at_end(block, &at_start);
            for inst in block.insts.iter().rev() {
                step_back(&function.values, &inst.effect, &mut doomed);
            }
            changed |= doomed != at_start[id];
            at_start[id] = doomed;
        }
    }

    for &id in &order {
        let block = &mut function.blocks[id];
        let mut doomed = at_end(block, &at_start);
        for index in (0..block.insts.len()).rev() {
            if is_dead(&function.values, &block.insts[index].effect, doomed) {
                function.values.fired.note(Rule::DeadPush);
                block.insts.remove(index);
            } else {
                step_back(&function.values, &block.insts[index].effect, &mut doomed);
            }
        }
    }
}

/// What every successor dooms. Where the function ends, all may be seen.
fn at_end(block: &Block, at_start: &[Doomed]) -> Doomed {
    let successors = block.end.successors().into_iter().map(|next| at_start[next]);
    successors.reduce(|a, b| [a[0] & b[0], a[1] & b[1]]).unwrap_or([0; 2])
}

/// Turns what is doomed after an effect into what is doomed before it.
fn step_back(values: &Values, effect: &Effect, doomed: &mut Doomed) {
    match *effect {
        Effect::Store { place: Place::Ring { side, depth, .. }, value } => doomed[side] |= slots(values, depth, value),
        Effect::Load { place: Place::Ring { side, depth, .. }, result } => {
            doomed[side] &= !slots(values, depth, result);
        }
        // Before the top rose, each slot was that much further above it.
        Effect::MoveTop { side, by: by @ 0.., .. } => doomed[side] = (doomed[side] << by) & WITHIN_REACH,
        Effect::MoveTop { side, by, .. } => doomed[side] >>= -by,
        Effect::CallUnit { .. } | Effect::Stop => *doomed = [0; 2],
        Effect::Device { port, .. } if values.bounds(port).min < u16::from(FIRST_ORDINARY_PORT) => *doomed = [0; 2],
        Effect::Load { .. } | Effect::Store { .. } | Effect::Device { .. } | Effect::Call { .. } | Effect::Sweep(_) => {
        }
    }
}

fn is_dead(values: &Values, effect: &Effect, doomed: Doomed) -> bool {
    let Effect::Store { place: Place::Ring { side, depth, .. }, value } = *effect else { return false };
    slots(values, depth, value) & !doomed[side] == 0
}

/// The slots that a value takes up from `depth`.
fn slots(values: &Values, depth: i32, value: Value) -> u128 {
    let count = values.ty(value).width().bytes();
    ((1 << count) - 1) << (depth + STACK_MARGIN as i32)
}
