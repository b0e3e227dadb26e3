//! Scalar promotion for the stacks: a slot that a loop loads is kept in a register instead.
//!
//! **Idea.** If-conversion stores a popped byte back if its arm was not taken. Each iteration then waits for the store of
//! the one before. Here the byte becomes a parameter, and the loads go. The header stores that parameter, which leaves
//! the loop's other stores for `sink-pushes` to move to its exits.
//!
//! **Assumes** that every depth counts from the function's present top, which a loop that only loads and stores cannot
//! move.
//!
//! **Guarantees** that both rings are as before at every point.
//!
//! ```text
//!                                             v3: byte = load work[v0 +0]
//!     jump b1()                               jump b1(v3)
//! b1():                                   b1(v1: byte):
//!     v1: byte = load work[v0 +0]  becomes    store work[v0 +0], v1
//!     v2 = add v1, #01                        v2 = add v1, #01
//!     store work[v0 +0], v2                   store work[v0 +0], v2
//!     jump b1()                               jump b1(v2)
//! ```

use super::InnerLoop;
use crate::ir::passes::pushes::{self, Pushes, Slot};
use crate::ir::passes::{Facts, simplify};
use crate::ir::rules::Rule;
use crate::ir::values::Rewriter;
use crate::ir::{BlockId, Effect, End, Function, Inst, Place, Type};
use rustc_hash::FxHashMap;

/// More would not stay in registers.
const MOST_SLOTS: usize = 4;

pub fn run(function: &mut Function, facts: &Facts) {
    let (mut rewriter, mut has_changed) = (Rewriter::default(), false);
    for inner in InnerLoop::all(function) {
        let slots = loaded_slots(function, &inner);
        let stores_top =
            inner.effects(function).any(|effect| matches!(effect, Effect::Store { place: Place::Top(_), .. }));
        if (1..=MOST_SLOTS).contains(&slots.len()) && inner.is_worth_growing(function, facts) && !stores_top {
            function.values.fired.note(Rule::PromoteSlots);
            promote(function, &inner, &slots, &mut rewriter);
            has_changed = true;
        }
    }
    if has_changed {
        simplify::run_with(function, rewriter);
    }
}

fn loaded_slots(function: &Function, inner: &InnerLoop) -> Vec<Slot> {
    let mut slots = Vec::new();
    for effect in inner.effects(function) {
        if let Effect::Load { result, place: Place::Ring { side, depth, .. } } = *effect
            && function.values.ty(result) == Type::Byte
            && !slots.contains(&(side, depth))
        {
            slots.push((side, depth));
        }
    }
    slots
}

/// Each block that is jumped to gets parameters for the slots, and `simplify` removes those that need not be.
fn promote(function: &mut Function, inner: &InnerLoop, slots: &[Slot], rewriter: &mut Rewriter) {
    let pc = function.blocks[inner.entry].end_pc;
    for &(side, depth) in slots {
        let (mut insts, result) = (Vec::new(), function.values.opaque(Type::Byte));
        let top = pushes::top(function, side, pc, &mut insts);
        insts.push(Inst { pc, effect: Effect::Load { result, place: Place::Ring { side, top, depth } } });
        function.blocks[inner.entry].insts.extend(insts);
        function.arguments(inner.entry).push(result);
    }

    let mut inherited = FxHashMap::<BlockId, Pushes>::default();
    for &id in &inner.blocks {
        let mut held = inherited.remove(&id).unwrap_or_else(|| add_params(function, id, slots));
        let header_stores = if id == inner.header { held.stores(function, pc) } else { Vec::new() };
        let Function { values, blocks, .. } = function;
        blocks[id].insts.retain(|inst| match inst.effect {
            Effect::Load { result, place: Place::Ring { side, depth, .. } } if values.ty(result) == Type::Byte => {
                held.get((side, depth)).map(|byte| rewriter.replace(result, byte)).is_none()
            }
            Effect::Store { place: Place::Ring { side, depth, .. }, value } => {
                held.add(values, (side, depth), value);
                true
            }
            _ => true,
        });
        blocks[id].insts.splice(..0, header_stores);
        match &mut blocks[id].end {
            End::Jump(_, args) => args.extend(slots.iter().filter_map(|&slot| held.get(slot))),
            end => inherited.extend(end.successors().into_iter().map(|next| (next, held.clone()))),
        }
    }
}

fn add_params(function: &mut Function, id: BlockId, slots: &[Slot]) -> Pushes {
    let mut held = Pushes::default();
    for &slot in slots {
        let param = function.values.opaque(Type::Byte);
        function.blocks[id].params.push(param);
        held.add(&mut function.values, slot, param);
    }
    held
}
