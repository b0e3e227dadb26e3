//! Adds the planned saves and loads to a function, and keeps it in SSA form.
//!
//! Each load defines a new value. A later use takes the latest, and where paths with different ones meet, the block
//! gets a parameter for it.

use super::frequencies::Frequencies;
use super::next_uses::{NextUses, is_state};
use super::plan::{Move, Plan, Point};
use super::{destinations, sources, terminator};
use crate::codegen::native::glue::POINTER;
use crate::codegen::native::lower::Lowered;
use crate::support::cfg::Cfg;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{
    Block, BlockArg, BlockCall, Function, Inst, InstBuilder, StackSlot, StackSlotData, StackSlotKind, Value, ValueDef,
    ValueListPool,
};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// For each value that is loaded somewhere, the value that stands for it at some point.
type Names = FxHashMap<Value, Value>;

/// A parameter that stands for a value at a join, and what each source passes for it.
struct Merge {
    block: Block,
    param: Value,
    args: Vec<(Block, Value)>,
}

pub fn rewrite(lowered: &mut Lowered, cfg: &Cfg<Block>, frequencies: &Frequencies, next_uses: &NextUses, plan: Plan) {
    let loaded: BTreeSet<Value> = plan.moves.iter().filter(|each| each.is_load).map(|each| each.value).collect();
    if loaded.is_empty() {
        return;
    }
    let slots = slots(&mut lowered.function, cfg, next_uses, &loaded);
    let mut moves = SecondaryMap::<Inst, Vec<Move>>::new();
    let mut edge_blocks = BTreeMap::new();
    for each in cheapest_moves(&lowered.function, frequencies, &loaded, plan.moves) {
        let inst = match each.point {
            Point::Before(inst) => inst,
            Point::Edge(from, to) => {
                let block = *edge_blocks.entry((from, to)).or_insert_with(|| block_on_edge(lowered, from, to));
                terminator(&lowered.function, block)
            }
        };
        moves[inst].push(each);
    }

    let function = &mut lowered.function;
    let (mut at_end, mut merges) = (SecondaryMap::<Block, Names>::new(), Vec::new());
    let way_in = |from: Block, to: Block| edge_blocks.get(&(from, to)).copied().unwrap_or(from);
    for &block in &cfg.order {
        let mut names = Names::default();
        if let [only] = sources(cfg, block)[..] {
            names = at_end[way_in(only, block)].clone();
        } else {
            for &value in plan.held_at_start[block].iter().filter(|value| loaded.contains(value)) {
                let ty = function.dfg.value_type(value);
                let param = function.dfg.append_block_param(block, ty);
                names.insert(value, param);
                merges.push((block, value, param));
            }
        }
        rewrite_block(function, block, &mut names, &moves, &slots);
        for (_, &edge) in edge_blocks.range((block, Block::from_u32(0))..).take_while(|(edge, _)| edge.0 == block) {
            if edge != block {
                at_end[edge] = names.clone();
                rewrite_block(function, edge, &mut at_end[edge], &moves, &slots);
            }
        }
        at_end[block] = names;
    }

    let merge = |(block, value, param): (Block, Value, Value)| {
        let arg = |from: Block| (from, at_end[from].get(&value).copied().unwrap_or(value));
        Merge { block, param, args: sources(cfg, block).into_iter().map(|from| arg(way_in(from, block))).collect() }
    };
    pass_arguments(function, merges.into_iter().map(merge).collect());
}

/// Gives each loaded value a stack slot. Two share one if no block has both live.
fn slots(
    function: &mut Function,
    cfg: &Cfg<Block>,
    next_uses: &NextUses,
    loaded: &BTreeSet<Value>,
) -> FxHashMap<Value, StackSlot> {
    let mut slots: Vec<(StackSlot, FxHashSet<Block>)> = Vec::new();
    let mut assigned = FxHashMap::default();
    for &value in loaded {
        if is_state(function, value) {
            continue;
        }
        let live = cfg.order.iter().copied().filter(|&block| next_uses.at_start[block].contains_key(&value));
        let live: Vec<Block> = live.chain([home(function, value)]).collect();
        let free = slots.iter().position(|(_, taken)| !live.iter().any(|block| taken.contains(block)));
        let index = free.unwrap_or_else(|| {
            let data = StackSlotData::new(StackSlotKind::ExplicitSlot, POINTER.bytes(), POINTER.bytes().ilog2() as u8);
            slots.push((function.create_sized_stack_slot(data), FxHashSet::default()));
            slots.len() - 1
        });
        slots[index].1.extend(live);
        assigned.insert(value, slots[index].0);
    }
    assigned
}

/// The block that defines a value.
fn home(function: &Function, value: Value) -> Block {
    function.layout.inst_block(after_definition(function, value)).expect("it is in the layout")
}

fn after_definition(function: &Function, value: Value) -> Inst {
    let next = match function.dfg.value_def(value) {
        ValueDef::Param(block, _) => function.layout.first_inst(block),
        defined => function.layout.next_inst(defined.unwrap_inst()),
    };
    next.expect("a terminator defines no value")
}

/// Drops the saves of values that are never loaded. A value that is saved more often than it is defined is saved once,
/// where it is defined.
fn cheapest_moves(
    function: &Function,
    frequencies: &Frequencies,
    loaded: &BTreeSet<Value>,
    moves: Vec<Move>,
) -> Vec<Move> {
    let mut saves = FxHashMap::<Value, u64>::default();
    for save in moves.iter().filter(|each| !each.is_load) {
        let frequency = match save.point {
            Point::Before(inst) => frequencies.of(function.layout.inst_block(inst).expect("it is in the layout")),
            Point::Edge(from, to) => frequencies.of_edge(from, to),
        };
        let total = saves.entry(save.value).or_default();
        *total = total.saturating_add(frequency);
    }
    let is_saved_once =
        |value: Value| saves.get(&value).is_some_and(|&total| frequencies.of(home(function, value)) <= total);
    let save_once = |value| Move { point: Point::Before(after_definition(function, value)), value, is_load: false };
    let is_kept = |each: &Move| each.is_load || (loaded.contains(&each.value) && !is_saved_once(each.value));
    let early = loaded.iter().copied().filter(|&value| is_saved_once(value)).map(save_once);
    early.chain(moves.into_iter().filter(is_kept)).collect()
}

/// A block that runs exactly when an edge is taken. That is its source if it has no other edge, and otherwise a new one.
fn block_on_edge(lowered: &mut Lowered, from: Block, to: Block) -> Block {
    let Lowered { function, weights } = lowered;
    if destinations(function, from).len() == 1 {
        return from;
    }
    let (branch, block) = (terminator(function, from), function.dfg.make_block());
    function.layout.insert_block_after(block, from);
    if function.layout.is_cold(from) || function.layout.is_cold(to) {
        function.layout.set_cold(block);
        weights[block] = Some(0);
    }
    // Lowering never passes different arguments along two edges between the same blocks.
    let mut args = Vec::new();
    change_calls(function, from, to, |call, pool| {
        args = call.args(pool).collect();
        call.clear(pool);
        call.set_block(block, pool);
    });
    let location = function.srcloc(branch);
    FuncCursor::new(function).with_srcloc(location).at_bottom(block).ins().jump(to, &args);
    block
}

fn change_calls(
    function: &mut Function,
    from: Block,
    to: Block,
    mut change: impl FnMut(&mut BlockCall, &mut ValueListPool),
) {
    let (branch, dfg) = (terminator(function, from), &mut function.stencil.dfg);
    for call in dfg.insts[branch].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables) {
        if call.block(&dfg.value_lists) == to {
            change(call, &mut dfg.value_lists);
        }
    }
}

fn rewrite_block(
    function: &mut Function,
    block: Block,
    names: &mut Names,
    moves: &SecondaryMap<Inst, Vec<Move>>,
    slots: &FxHashMap<Value, StackSlot>,
) {
    let mut cursor = FuncCursor::new(function).at_top(block);
    while let Some(inst) = cursor.next_inst() {
        cursor.set_srcloc(cursor.func.srcloc(inst));
        for &Move { value, is_load, .. } in &moves[inst] {
            if !is_load {
                cursor.ins().stack_store(POINTER, *names.get(&value).unwrap_or(&value), slots[&value], 0);
            } else if let Some(&slot) = slots.get(&value) {
                let ty = cursor.func.dfg.value_type(value);
                names.insert(value, cursor.ins().stack_load(POINTER, ty, slot, 0));
            } else {
                names.insert(value, cursor.ins().get_pinned_reg(POINTER));
            }
        }
        cursor.func.dfg.map_inst_values(inst, |value| names.get(&value).copied().unwrap_or(value));
    }
}

/// Removes each new parameter that is only ever passed one value, or itself, and passes arguments to the others.
fn pass_arguments(function: &mut Function, mut merges: Vec<Merge>) {
    loop {
        let (count, dfg) = (merges.len(), &mut function.dfg);
        merges.retain(|merge| {
            let mut args =
                merge.args.iter().map(|&(_, arg)| dfg.resolve_aliases(arg)).filter(|&arg| arg != merge.param);
            let Some(only) = args.next().filter(|&first| args.all(|other| other == first)) else { return true };
            dfg.remove_block_param(merge.param);
            dfg.change_to_alias(merge.param, only);
            false
        });
        if merges.len() == count {
            break;
        }
    }
    for Merge { block, args, .. } in merges {
        for (from, arg) in args {
            change_calls(function, from, block, |call, pool| call.append_argument(BlockArg::Value(arg), pool));
        }
    }
    function.dfg.resolve_all_aliases();
}
