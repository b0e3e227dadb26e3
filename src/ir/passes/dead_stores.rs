//! Removes the stores to variables that are written again before anything can see them.
//!
//! **Idea.** Routines pass numbers through scratch variables, above all numbers wider than a short. Once the routines
//! are inlined and the loads eliminated, most of those stores are never read. Going backward, this pass tracks the
//! bytes that every path overwrites before it may load them, call, exit or take a back edge, and drops a store to
//! those.
//!
//! **Assumes** that dead loads are gone, or they would keep stores alive.
//!
//! **Guarantees** that memory is as before at every load of it, call, guard, back edge and end of the function.
//!
//! ```text
//!     store memory[#0011], v0
//!     jump b1()                           jump b1()
//! b1():                      becomes  b1():
//!     store memory[#0010], #1234          store memory[#0010], #1234
//! ```

use super::Facts;
use crate::analysis::span;
use crate::ir::rules::Rule;
use crate::ir::{BlockId, Effect, End, Function, Place, Values};
use cranelift_entity::SecondaryMap;

/// The most bytes that are tracked. The set is searched linearly, and more are seldom of use.
const MOST_TRACKED: usize = 32;

/// The addresses that will be overwritten before anything reads them.
type DeadBytes = Vec<u16>;

pub fn run(function: &mut Function, _: &Facts) {
    // A loop's header is visited after its latches, so no byte counts as dead across a back edge.
    let mut at_start = SecondaryMap::new();
    for id in function.cfg().order.into_iter().rev() {
        let (values, block) = (&mut function.values, &mut function.blocks[id]);
        let mut dead = at_end(&block.end, &at_start);
        for index in (0..block.insts.len()).rev() {
            if !step_back(values, &block.insts[index].effect, &mut dead) {
                values.fired.note(Rule::DeadStore);
                block.insts.remove(index);
            }
        }
        at_start[id] = dead;
    }
}

fn at_end(end: &End, at_start: &SecondaryMap<BlockId, DeadBytes>) -> DeadBytes {
    // A guard may look at the byte that is there.
    let (false, [first, others @ ..]) = (matches!(end, End::Guard { .. }), &end.successors()[..]) else {
        return DeadBytes::new();
    };
    let mut dead = at_start[*first].clone();
    dead.retain(|address| others.iter().all(|&other| at_start[other].contains(address)));
    dead
}

/// Changes what is dead after an effect to what is dead before it, and returns whether the effect is needed.
fn step_back(values: &Values, effect: &Effect, dead: &mut DeadBytes) -> bool {
    match *effect {
        Effect::Store { place: Place::Memory(address), value } => {
            let Some(first) = values.as_constant(address) else { return true };
            let fresh: Vec<u16> = span(first, values.size(value)).filter(|byte| !dead.contains(byte)).collect();
            if dead.len() < MOST_TRACKED {
                dead.extend(&fresh);
            }
            return !fresh.is_empty();
        }
        Effect::Load { place: Place::Memory(address), result } => {
            let may_load =
                |byte: u16| (0..values.size(result)).any(|ahead| values.may_equal(address, byte.wrapping_sub(ahead)));
            dead.retain(|&byte| !may_load(byte));
        }
        Effect::Load { place: Place::ZeroPage(_), .. } => dead.retain(|&byte| byte > 0xff),
        Effect::Load { .. } | Effect::Store { .. } | Effect::MoveTop { .. } => {}
        Effect::Device { .. }
        | Effect::Call { .. }
        | Effect::CallUnit { .. }
        | Effect::VectorLoop(_)
        | Effect::Stop => {
            dead.clear();
        }
    }
    true
}
