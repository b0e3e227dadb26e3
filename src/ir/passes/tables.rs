//! A jump through a table switches on the index, not on the address that it loads.
//!
//! **Idea.** That takes two dependent loads off the path of every mispredicted dispatch, and makes the cases dense. The
//! default still needs the address, and loads it for itself.
//!
//! **Assumes** that the default of a switch on a loaded address copes with any address, as the translator makes it.
//! Indices that get no case here go there, whatever they load.
//!
//! **Guarantees** that the entries which it used are among the function's assumed bytes, so a store to one of them
//! retires the function.
//!
//! ```text
//! table 0140: 0110 0118
//! v1 = add v0, #0140
//! v2: short = load memory[v1]
//! switch v2: 0110 b1, 0118 b2, else b3      becomes      switch v0: 0000 b1, 0002 b2, else b3
//! ```

use super::Facts;
use crate::analysis::span;
use crate::ir::rules::Rule;
use crate::ir::values::Substitution;
use crate::ir::{Binary, BlockId, Def, Effect, End, Function, Inst, Place, Type, Value, Values};
use crate::support::cfg::{Cfg, Dominance};
use rustc_hash::FxHashMap;
use std::cell::LazyCell;

pub fn run(function: &mut Function, facts: &Facts) {
    let cfg = function.cfg();
    let dominance = LazyCell::new(|| cfg.dominance());
    let addresses = loaded_shorts(function, &cfg.order);
    for &id in &cfg.order {
        let End::Switch { value, cases, default } = &mut function.blocks[id].end else { continue };
        let Some(&address) = addresses.get(value) else { continue };
        let (Some(index), table) = function.values.base_and_offset(address) else { continue };
        let Some(indexed) = cases_by_index(facts, table, cases) else { continue };

        function.values.fired.note(Rule::SwitchOnIndex);
        for &(offset, _) in &indexed {
            function.assumed.extend(span(table.wrapping_add(offset), 2));
        }
        let (target, default) = (*value, *default);
        let by_address = std::mem::take(cases);
        (*value, *cases) = before_scaling(&mut function.values, index, indexed);
        use_known_targets(function, &cfg, &dominance, target, &by_address);
        load_again(function, id, default, target);
    }
}

/// An offset into a table is mostly a doubled number. If so, this returns that number, with its cases.
fn before_scaling(values: &mut Values, offset: Value, cases: Vec<(u16, BlockId)>) -> (Value, Vec<(u16, BlockId)>) {
    let number = match values.def(values.as_widened(offset).unwrap_or(offset)) {
        Def::Binary(Binary::Add, a, b) if a == b => a,
        Def::Binary(Binary::Shl, a, places) if values.as_constant(places) == Some(1) => a,
        _ => return (offset, cases),
    };
    // Doubling drops the top bit.
    let mask = values.ty(number).width().mask();
    let number = values.with(Binary::And, number, mask / 2);
    values.fired.note(Rule::SwitchOnUnscaledIndex);
    (number, cases.into_iter().filter(|&(case, _)| case <= mask).map(|(case, block)| (case / 2, block)).collect())
}

/// Each case knows which address was loaded, which it may need because that address is a popped short.
fn use_known_targets(
    function: &mut Function,
    cfg: &Cfg<BlockId>,
    dominance: &Dominance<BlockId>,
    loaded: Value,
    cases: &[(u16, BlockId)],
) {
    for &(target, case) in cases.iter().filter(|&&(_, case)| cfg.predecessors[case].len() == 1) {
        let mut known = Substitution::from_iter([(loaded, function.values.short(target))]);
        for &id in cfg.order.iter().filter(|&&id| dominance.dominates(case, id)) {
            known.apply(&mut function.values, function.blocks[id].operands_mut());
        }
    }
}

/// If `block` ends by loading `loaded`, makes `next` load its own copy. The first load is then likely to be dead.
fn load_again(function: &mut Function, block: BlockId, next: BlockId, loaded: Value) {
    let Some(&Inst { pc, effect: Effect::Load { result, place } }) = function.blocks[block].insts.last() else {
        return;
    };
    if result == loaded {
        let (again, next) = (function.values.opaque_like(loaded), &mut function.blocks[next]);
        next.operands_mut().filter(|operand| **operand == loaded).for_each(|operand| *operand = again);
        next.insts.insert(0, Inst { pc, effect: Effect::Load { result: again, place } });
    }
}

/// The address of each short that is loaded from memory.
fn loaded_shorts(function: &Function, blocks: &[BlockId]) -> FxHashMap<Value, Value> {
    let mut addresses = FxHashMap::default();
    for inst in blocks.iter().flat_map(|&id| &function.blocks[id].insts) {
        if let Effect::Load { result, place: Place::Memory(address) } = inst.effect
            && function.values.ty(result) == Type::Short
        {
            addresses.insert(result, address);
        }
    }
    addresses
}

/// A case for each entry of the table that holds the address of one of `cases`, by its offset in bytes.
fn cases_by_index(facts: &Facts, table: u16, cases: &[(u16, BlockId)]) -> Option<Vec<(u16, BlockId)>> {
    let mut indexed = Vec::new();
    for (offset, &target) in (0..=u16::MAX).step_by(2).zip(facts.jump_tables.get(&table)?) {
        if !span(table.wrapping_add(offset), 2).all(|address| facts.guardable.assumable.contains(address)) {
            return None;
        }
        if let Some(&(_, block)) = cases.iter().find(|&&(case, _)| case == target) {
            indexed.push((offset, block));
        }
    }
    // The analysis expects every case to be taken. If one has no entry in the table it would fall to the slow default,
    // so give up.
    let is_reached = |&(_, block): &(u16, BlockId)| indexed.iter().any(|&(_, reached)| reached == block);
    cases.iter().all(is_reached).then_some(indexed)
}
