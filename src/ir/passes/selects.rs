//! If-conversion: a branch over a little arithmetic becomes a `select`, which the processor cannot mispredict.
//!
//! **Idea.** Where both arms of a branch are short and meet again at once, both are worked out, and the condition picks
//! what the join is passed. A load does no harm if its value goes unused. A variable that only one arm sets is set
//! either way, to the new value or to the one that it had, and so is a stack slot.
//! A branch that nearly always goes one way stays, unless it
//! would keep a loop from being vectorised.
//!
//! **Assumes** that a store with no guard before it needs none.
//!
//! **Guarantees** the same memory and arguments at the join.
//!
//! ```text
//!     if v0 b1 else b2
//! b1():
//!     v2 = xor v1, #1d                    v2 = xor v1, #1d
//!     jump b3(v2)            becomes      v3 = select v0, v2, v1
//! b2():                                   jump b3(v3)
//!     jump b3(v1)
//! ```

use super::loops::InnerLoop;
use super::pushes::{self, Pushes};
use super::{Facts, dead_pushes, simplify, vectorise};
use crate::ir::rules::Rule;
use crate::ir::values::Substitution;
use crate::ir::{Binary, BlockId, Def, Effect, End, Function, Inst, Place, Type, Value, Values};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// The most operations that may be speculated. A mispredicted branch costs several times as many.
const MOST_WORK: usize = 12;
const COST_OF_DIVISION: usize = 10;
/// How far back from a value its operations are counted.
const DEEPEST_OPERAND: usize = 8;
/// A branch is predictable if it goes one way this many times as often as the other.
const PREDICTABLE: u64 = 16;

/// One path from a branch to a join.
struct Arm {
    /// Its loads of the stacks' tops, which cost nothing unless they are still needed afterwards.
    tops: Vec<Inst>,
    loads: Vec<Inst>,
    /// Its last effect, if that is a store to memory: the address and the value.
    store: Option<(Value, Value)>,
    pushes: Pushes,
    join: BlockId,
    args: Vec<Value>,
    weight: u64,
}

pub fn run(function: &mut Function, facts: &Facts) {
    let mut has_changed = false;
    let cfg = function.cfg();
    let mut ways_in: SecondaryMap<_, _> = cfg.order.iter().map(|&id| (id, cfg.predecessors[id].len())).collect();
    let (mut loops, mut dead) = (None, None);
    // Inner branches come first, so that what they become can be part of an outer one's arm.
    for &id in cfg.order.iter().rev() {
        let End::Branch { condition, yes, no } = function.blocks[id].end else { continue };
        let Some(mut yes) = Arm::follow(function, &ways_in, yes) else { continue };
        let Some(mut no) = Arm::follow(function, &ways_in, no) else { continue };
        let (join, weight) = (yes.join, function.blocks[id].weight);
        if no.join != join {
            continue;
        }
        if is_predictable(weight, &yes, &no) {
            let inner = loops.get_or_insert_with(|| InnerLoop::all(function)).iter().find(|inner| inner.contains(id));
            if !inner.is_some_and(|inner| vectorise::is_promising(function, facts, inner)) {
                continue;
            }
        }
        if !yes.pushes.is_empty() || !no.pushes.is_empty() {
            // Merging keeps the rings as they are at every block that remains, so this stays true.
            let dead = dead.get_or_insert_with(|| dead_pushes::dead_at_start(function, &cfg.order))[join];
            for arm in [&mut yes, &mut no] {
                arm.pushes.take(|slot| dead_pushes::contains(dead, slot));
            }
        }
        if merge(function, id, condition, yes, no).is_some() {
            function.values.fired.note(Rule::BranchAsSelect);
            ways_in[join] -= 1;
            has_changed = true;
        }
    }
    if has_changed {
        simplify::run(function, facts);
    }
}

impl Arm {
    fn follow(function: &mut Function, ways_in: &SecondaryMap<BlockId, usize>, start: BlockId) -> Option<Self> {
        let Function { values, blocks, .. } = function;
        let mut arm = Self {
            tops: Vec::new(),
            loads: Vec::new(),
            store: None,
            pushes: Pushes::default(),
            join: start,
            args: Vec::new(),
            weight: u64::MAX,
        };
        let mut passed = Substitution::default();
        while ways_in[arm.join] == 1 {
            let block = &blocks[arm.join];
            let (End::Jump(next, args), false) = (&block.end, block.is_cold) else { return None };
            for (&param, &arg) in block.params.iter().zip(&arm.args) {
                passed.replace(param, arg);
            }
            for inst in &block.insts {
                match (&inst.effect, arm.store) {
                    (Effect::Load { place: Place::Memory(_) | Place::Port(_), .. }, None) => {
                        let mut load = inst.clone();
                        passed.apply(values, load.effect.operands_mut());
                        arm.loads.push(load);
                    }
                    (&Effect::Store { place: Place::Memory(address), value }, None) => {
                        arm.store = Some((passed.of(values, address), passed.of(values, value)));
                    }
                    (&Effect::Store { place: Place::Ring { side, depth, .. }, value }, _) => {
                        let value = passed.of(values, value);
                        arm.pushes.add(values, (side, depth), value);
                    }
                    (&Effect::Load { place: Place::Top(_), .. }, _) => arm.tops.push(inst.clone()),
                    // An inner branch that has been merged may have left such a load.
                    (&Effect::Load { place: Place::Ring { side, depth, .. }, result }, _)
                        if values.ty(result) == Type::Byte && arm.pushes.get((side, depth)).is_none() =>
                    {
                        let mut load = inst.clone();
                        passed.apply(values, load.effect.operands_mut());
                        arm.loads.push(load);
                    }
                    _ => return None,
                }
            }
            arm.args = args.iter().map(|&arg| passed.of(values, arg)).collect();
            (arm.join, arm.weight) = (*next, arm.weight.min(block.weight));
        }
        Some(arm)
    }
}

/// An arm whose weight the profile does not give has the branch's weight. So only a low weight says anything.
fn is_predictable(weight: u64, yes: &Arm, no: &Arm) -> bool {
    yes.weight.min(no.weight) < weight / PREDICTABLE
}

/// Moves both arms to the end of block `id` and selects between their results, if that is cheap enough.
fn merge(function: &mut Function, id: BlockId, condition: Value, mut yes: Arm, mut no: Arm) -> Option<()> {
    let pc = function.blocks[id].end_pc;
    let (mut tops, mut insts) = ([yes.tops, no.tops].concat(), [yes.loads, no.loads].concat());
    for (side, depth) in Vec::from_iter(yes.pushes.slots().chain(no.pushes.slots())) {
        if let Some(without) =
            [&mut yes.pushes, &mut no.pushes].into_iter().find(|arm| arm.get((side, depth)).is_none())
        {
            let (top, old) = (pushes::top(function, side, pc, &mut tops), function.values.opaque(Type::Byte));
            insts.push(Inst { pc, effect: Effect::Load { result: old, place: Place::Ring { side, top, depth } } });
            without.add(&mut function.values, (side, depth), old);
        }
    }
    let values = &mut function.values;
    let mut choices: Vec<(Value, Value)> = yes.args.into_iter().zip(no.args).collect();
    let stored = match (yes.store, no.store) {
        (None, None) => None,
        (Some((address, first)), Some((other, second))) if address == other => Some((address, (first, second))),
        (Some((address, new)), None) | (None, Some((address, new))) if values.as_constant(address).is_some() => {
            let old = values.opaque(values.ty(new));
            insts.push(Inst { pc, effect: Effect::Load { result: old, place: Place::Memory(address) } });
            Some((address, if yes.store.is_some() { (new, old) } else { (old, new) }))
        }
        _ => return None,
    };
    choices.extend(stored.map(|(_, choice)| choice));

    let is_number = |value| values.ty(value).is_number();
    let can_choose = |&(a, b): &(Value, Value)| a == b || (is_number(a) && values.ty(a) == values.ty(b));
    if !is_number(condition) || !choices.iter().all(can_choose) {
        return None;
    }
    if insts.len() + work(values, condition, &choices) > MOST_WORK {
        return None;
    }

    values.pc = pc;
    let mut chosen: Vec<Value> = choices.iter().map(|&(a, b)| values.select(condition, a, b)).collect();
    if let Some((address, _)) = stored {
        insts.push(Inst { pc, effect: Effect::Store { place: Place::Memory(address), value: chosen.pop()? } });
    }
    // These selects are not counted as work: most of the stores are later found dead, or sink to a loop's exit.
    let mut pushes = Pushes::default();
    for (slot, column) in Pushes::columns(values, &[&yes.pushes, &no.pushes]) {
        let value = values.select(condition, column[0], column[1]);
        pushes.add(values, slot, value);
    }
    insts.extend(pushes.stores(function, pc));
    function.blocks[id].insts.extend(tops.into_iter().chain(insts));
    function.blocks[id].end = End::Jump(yes.join, chosen);
    Some(())
}

/// The cost of converting: the selects, and the operations that only one arm needs. What the condition needs is free.
fn work(values: &Values, condition: Value, choices: &[(Value, Value)]) -> usize {
    let (yes, no): (Vec<Value>, Vec<Value>) = choices.iter().copied().filter(|(a, b)| a != b).unzip();
    let count = yes.len();
    let [yes, no, done] = [yes, no, vec![condition]].map(|roots| operations(values, roots));
    let cost = |&value: &Value| match values.def(value) {
        Def::Constant(_) | Def::Opaque => 0,
        Def::Binary(Binary::Div | Binary::Rem, ..) => COST_OF_DIVISION,
        Def::Unary(..) | Def::Binary(..) | Def::Select(..) => 1,
    };
    count + yes.symmetric_difference(&no).filter(|value| !done.contains(value)).map(cost).sum::<usize>()
}

fn operations(values: &Values, mut level: Vec<Value>) -> FxHashSet<Value> {
    let mut found = FxHashSet::default();
    for _ in 0..DEEPEST_OPERAND {
        level.retain(|&value| found.insert(value));
        level = level.iter().flat_map(|&value| values.operands(value)).collect();
    }
    found
}
