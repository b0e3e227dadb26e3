//! Partial dead store elimination for the stacks: a store that only a rare path can see moves to that path.
//!
//! **Idea.** A loop pushes over the same slots in each iteration, so what it pops is seen only if it exits first. A slot
//! is *usually dead* if it is overwritten before it is read on every path that stays in its loop and out of cold code.
//! A store to such a slot is carried forward, through a join too if every path brings one. It is dropped where the slot
//! is overwritten, and made where the slot is no longer usually dead, which is at the start of a rare path.
//!
//! **Assumes** what `dead-pushes` does, and runs that first.
//!
//! **Guarantees** that both rings are as before wherever they can be seen, and that no path makes more stores.
//!
//! ```text
//! b1(v1: byte):                       b1(v1: byte):
//!     store work[v0 +0], v1               v2 = add v1, #01
//!     v2 = add v1, #01                    if v2 b2 else b3
//!     if v2 b2 else b3       becomes  b2():
//! b2():                                   jump b1(v2)
//!     jump b1(v2)                     b3():
//! b3():                                   store work[v0 +0], v1
//! ```

use super::Facts;
use super::dead_pushes::{self, DeadSlots, WITHIN_REACH, contains};
use super::pushes::{Pushes, Slot};
use crate::ir::loops::LoopTree;
use crate::ir::rules::Rule;
use crate::ir::{BlockId, Effect, Function, Place, Values};
use crate::support::cfg::Cfg;
use cranelift_entity::SecondaryMap;

/// The slots that are usually dead as a block starts, and as it ends.
#[derive(Clone, Copy, Default)]
struct UsuallyDead {
    at_start: DeadSlots,
    at_end: DeadSlots,
}

pub fn run(function: &mut Function, facts: &Facts) {
    dead_pushes::run(function, facts);
    let cfg = function.cfg();
    let dead = dead_pushes::dead_at_start(function, &cfg.order);
    let usually_dead = usually_dead(function, &cfg, &dead);
    let mut carried = SecondaryMap::<BlockId, Pushes>::new();
    for &id in &cfg.order {
        let mut pushes = match cfg.predecessors[id][..] {
            _ if cfg.is_loop_header(id) || id == BlockId::ENTRY => Pushes::default(),
            [only] => carried[only].clone(),
            ref several => {
                let can_go_on = |slot| contains(usually_dead[id].at_start, slot);
                let paths = several.iter().map(|&from| (from, std::mem::take(&mut carried[from])));
                join(function, id, paths.collect(), dead[id], can_go_on)
            }
        };
        pushes.take(|slot| contains(dead[id], slot));
        let due = pushes.take(|slot| !contains(usually_dead[id].at_start, slot));
        let pc = function.blocks[id].insts.first().map_or(function.blocks[id].end_pc, |first| first.pc);
        let stores = due.stores(function, pc);
        take_stores(function, id, usually_dead[id].at_end, &mut pushes);
        function.blocks[id].insts.splice(..0, stores);

        // Nothing is carried round a loop, or into one.
        if let [header] = function.blocks[id].end.successors()[..]
            && cfg.is_loop_header(header)
        {
            append(function, id, &pushes.take(|slot| !contains(dead[header], slot)));
        }
        carried[id] = pushes;
    }
}

fn usually_dead(
    function: &Function,
    cfg: &Cfg<BlockId>,
    dead: &SecondaryMap<BlockId, DeadSlots>,
) -> SecondaryMap<BlockId, UsuallyDead> {
    let loops = LoopTree::new(cfg, &cfg.dominance());
    let mut found = SecondaryMap::<BlockId, UsuallyDead>::new();
    for &id in cfg.order.iter().rev() {
        let block = &function.blocks[id];
        let header = loops.around(id).map(|inner| inner.header);
        let leaves_loop = |next| header.is_some_and(|header| loops.headers_around(next).all(|other| other != header));
        let is_rare = |next: BlockId| (function.blocks[next].is_cold && !block.is_cold) || leaves_loop(next);
        let successors = block.end.successors();
        let usual = successors.iter().filter(|&&next| successors.len() == 1 || !is_rare(next));
        let at_end = usual
            .map(|&next| if cfg.is_loop_header(next) { dead[next] } else { found[next].at_start })
            .fold(if successors.is_empty() { [0; 2] } else { [WITHIN_REACH; 2] }, |a, b| [a[0] & b[0], a[1] & b[1]]);
        let mut at_start = at_end;
        for inst in block.insts.iter().rev() {
            step_back(&function.values, &inst.effect, &mut at_start);
        }
        found[id] = UsuallyDead { at_start, at_end };
    }
    found
}

/// As for dead slots, but no store may be carried past a callee's stores, or past a change of the top.
fn step_back(values: &Values, effect: &Effect, usually_dead: &mut DeadSlots) {
    match *effect {
        Effect::Call { .. } => *usually_dead = [0; 2],
        Effect::MoveTop { side, .. } => usually_dead[side] = 0,
        _ => drop(dead_pushes::step_back(values, effect, usually_dead)),
    }
}

/// Moves the block's stores to usually dead slots into `pushes`, and drops from there what its other stores overwrite.
fn take_stores(function: &mut Function, id: BlockId, at_end: DeadSlots, pushes: &mut Pushes) {
    let Function { values, blocks, .. } = function;
    let mut usually_dead = at_end;
    let mut after_each = Vec::new();
    for inst in blocks[id].insts.iter().rev() {
        after_each.push(usually_dead);
        step_back(values, &inst.effect, &mut usually_dead);
    }
    blocks[id].insts.retain(|inst| {
        let after = after_each.pop().unwrap_or_default();
        let Effect::Store { place: Place::Ring { side, depth, .. }, value } = inst.effect else { return true };
        let written = depth..depth + i32::from(values.size(value));
        let can_sink = written.clone().all(|depth| contains(after, (side, depth)));
        if can_sink {
            values.fired.note(Rule::SunkPush);
            values.pc = inst.pc;
            pushes.add(values, (side, depth), value);
        } else {
            pushes.take(|slot| slot.0 == side && written.contains(&slot.1));
        }
        !can_sink
    });
}

/// Passes the stores that every path brings as parameters of the join. Each path makes its others itself.
fn join(
    function: &mut Function,
    id: BlockId,
    mut paths: Vec<(BlockId, Pushes)>,
    dead: DeadSlots,
    can_go_on: impl Fn(Slot) -> bool,
) -> Pushes {
    for (_, pushes) in &mut paths {
        pushes.take(|slot| contains(dead, slot));
    }
    let is_everywhere = |&slot: &Slot| can_go_on(slot) && paths.iter().all(|(_, pushes)| pushes.get(slot).is_some());
    let common: Vec<Slot> = paths[0].1.slots().filter(is_everywhere).collect();
    for (from, pushes) in &mut paths {
        append(function, *from, &pushes.take(|slot| !common.contains(&slot)));
    }

    let mut joined = Pushes::default();
    for (slot, column) in Pushes::columns(&mut function.values, &Vec::from_iter(paths.iter().map(|(_, pushes)| pushes)))
    {
        let mut value = column[0];
        if column.iter().any(|&other| other != value) {
            value = function.values.opaque(function.values.ty(value));
            function.blocks[id].params.push(value);
            for ((from, _), argument) in paths.iter().zip(column) {
                function.arguments(*from).push(argument);
            }
        }
        joined.add(&mut function.values, slot, value);
    }
    joined
}

fn append(function: &mut Function, id: BlockId, pushes: &Pushes) {
    let stores = pushes.stores(function, function.blocks[id].end_pc);
    function.blocks[id].insts.extend(stores);
}
