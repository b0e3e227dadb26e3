//! Removes the loads and parameters whose values nothing needs.
//!
//! **Idea.** A value is live if a store, a call or an end other than a jump uses it, or if a live value comes from it.
//! Marking outward from those uses also finds a counter that only ever feeds itself. Arithmetic needs no removing,
//! since a back end computes only what is used.
//!
//! **Assumes** that a load does nothing but give its value. A port that acts when it is read is an `Effect::Device`.
//!
//! **Guarantees** that all other effects stay, and so do the function's own parameters.
//!
//! ```text
//!     v0: byte = load memory[#0000]
//!     jump b1(v0)                                  jump b1()
//! b1(v1: byte):                       becomes  b1():
//!     v2 = add v1, #01                             jump b1()
//!     jump b1(v2)
//! ```

use super::Facts;
use crate::ir::rules::Rule;
use crate::ir::{BlockId, Effect, End, Function, Inst, Value};
use crate::support::cfg::reachable;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

pub fn run(function: &mut Function, _: &Facts) {
    let cfg = function.cfg();
    let live = live_values(function, &cfg.order);
    for &id in &cfg.order {
        let is_dead = |inst: &mut Inst| matches!(inst.effect, Effect::Load { result, .. } if !live.contains(&result));
        for _ in function.blocks[id].insts.extract_if(.., is_dead) {
            function.values.fired.note(Rule::DeadLoad);
        }
    }
    for &id in &cfg.order[1..] {
        for index in (0..function.blocks[id].params.len()).rev() {
            if !live.contains(&function.blocks[id].params[index]) {
                function.values.fired.note(Rule::DeadParam);
                function.remove_param(&cfg, id, index);
            }
        }
    }
}

fn live_values(function: &mut Function, blocks: &[BlockId]) -> FxHashSet<Value> {
    // For each load's result and each parameter, the values that are live if it is.
    let mut sources = SecondaryMap::<Value, Vec<Value>>::new();
    let mut needed: Vec<Value> = Vec::new();
    for &id in blocks {
        for inst in &mut function.blocks[id].insts {
            let users = match inst.effect {
                Effect::Load { result, .. } => &mut sources[result],
                _ => &mut needed,
            };
            users.extend(inst.effect.operands_mut().into_iter().map(|operand| *operand));
        }
        if let End::Jump(target, args) = &function.blocks[id].end {
            for (&param, &arg) in function.blocks[*target].params.iter().zip(args) {
                sources[param].push(arg);
            }
        } else {
            needed.extend(function.blocks[id].end.operands_mut().into_iter().map(|operand| *operand));
        }
    }
    reachable(needed, |value| function.values.operands(value).chain(sources[value].iter().copied()))
}
