//! Removes the stores to variables that are written again before anything can see them.
//!
//! **Idea.** Routines pass numbers through scratch variables, above all those wider than a short. Once they are inlined
//! and the cache has taken the loads, most of those stores serve nobody. Going backward, this pass keeps the bytes that
//! every path overwrites before it may load them, calls, leaves or goes round a loop, and drops a store to those.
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
use crate::ir::{Effect, End, Function, Place, Values};

/// More would take long to look through, and are seldom of use.
const MOST_DOOMED: usize = 32;

/// The addresses whose present bytes will never be seen.
type Doomed = Vec<u16>;

pub fn run(function: &mut Function, _: &Facts) {
    // The head of a loop comes after its latches here, so they find nothing doomed.
    let mut at_start = vec![Doomed::new(); function.blocks.len()];
    for id in function.cfg().order.into_iter().rev() {
        let (values, block) = (&mut function.values, &mut function.blocks[id]);
        let mut doomed = at_end(&block.end, &at_start);
        for index in (0..block.insts.len()).rev() {
            if !step_back(values, &block.insts[index].effect, &mut doomed) {
                values.fired.note(Rule::DeadStore);
                block.insts.remove(index);
            }
        }
        at_start[id] = doomed;
    }
}

fn at_end(end: &End, at_start: &[Doomed]) -> Doomed {
    // A guard may look at the byte that is there.
    let (false, [first, others @ ..]) = (matches!(end, End::Guard { .. }), &end.successors()[..]) else {
        return Doomed::new();
    };
    let mut doomed = at_start[*first].clone();
    doomed.retain(|address| others.iter().all(|&other| at_start[other].contains(address)));
    doomed
}

/// Changes what is doomed after an effect to what is doomed before it, and returns whether the effect is needed.
fn step_back(values: &Values, effect: &Effect, doomed: &mut Doomed) -> bool {
    let size = |value| values.ty(value).width().bytes() as u16;
    match *effect {
        Effect::Store { place: Place::Memory(address), value } => {
            let Some(first) = values.as_constant(address) else { return true };
            let fresh: Vec<u16> = span(first, size(value)).filter(|byte| !doomed.contains(byte)).collect();
            if doomed.len() < MOST_DOOMED {
                doomed.extend(&fresh);
            }
            return !fresh.is_empty();
        }
        Effect::Load { place: Place::Memory(address), result } => {
            let may_load =
                |byte: u16| (0..size(result)).any(|ahead| values.may_equal(address, byte.wrapping_sub(ahead)));
            doomed.retain(|&byte| !may_load(byte));
        }
        Effect::Load { place: Place::ZeroPage(_), .. } => doomed.retain(|&byte| byte > 0xff),
        Effect::Load { .. } | Effect::Store { .. } | Effect::MoveTop { .. } => {}
        Effect::Device { .. } | Effect::Call { .. } | Effect::CallUnit { .. } | Effect::Sweep(_) | Effect::Stop => {
            doomed.clear();
        }
    }
    true
}
