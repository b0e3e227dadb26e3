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
use crate::ir::{BlockId, Effect, End, Function, Inst, Place, Type, Value};
use rustc_hash::FxHashMap;

pub fn run(function: &mut Function, facts: &Facts) {
    let order = function.cfg().order;
    let addresses = loaded_shorts(function, &order);
    for id in order {
        let End::Switch { value, cases, default } = &mut function.blocks[id].end else { continue };
        let Some(&address) = addresses.get(value) else { continue };
        let (Some(index), table) = function.values.base_and_offset(address) else { continue };
        let Some(indexed) = cases_by_index(facts, table, cases) else { continue };

        function.values.fired.note(Rule::SwitchOnIndex);
        for &(offset, _) in &indexed {
            function.assumed.extend(span(table.wrapping_add(offset), 2));
        }
        let (target, default) = (*value, *default);
        (*value, *cases) = (index, indexed);
        load_again(function, id, default, target);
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
