//! A jump through a table switches on the index, not on the address that it loads, which takes two dependent loads off
//! the path of every mispredicted dispatch. The table's bytes become assumptions.

use super::{Effect, End, Function, Guards, Place};
use crate::analysis::{Code, span};
use rustc_hash::FxHashMap;

pub fn switch_on_indices(function: &mut Function, code: &Code, guards: &Guards) {
    let Function { values, blocks, assumed, .. } = function;
    let loads = blocks.iter().flat_map(|block| &block.insts).filter_map(|inst| match inst.effect {
        Effect::Load { result, place: Place::Memory(address) } => Some((result, address)),
        _ => None,
    });
    let addresses: FxHashMap<_, _> = loads.collect();
    for block in blocks {
        let End::Switch { value, cases, .. } = &mut block.end else { continue };
        let Some((Some(index), table)) = addresses.get(value).map(|&address| values.base_and_offset(address)) else {
            continue;
        };
        let size = code.jump_tables.get(&table).copied().unwrap_or(0);
        if values.ty(*value) != values.ty(index) || !span(table, size).all(|address| guards.is_assumable(address)) {
            continue;
        }
        let case_at = |offset: u16| {
            let target = code.evidence.short(table.wrapping_add(offset));
            cases.iter().find(|&&(case, _)| case == target).map(|&(_, block)| (offset, block))
        };
        let indexed: Vec<_> = (0..size).step_by(2).filter_map(case_at).collect();
        // Any other index goes to the default, which copes with every target, but slowly.
        if cases.iter().all(|&(_, block)| indexed.iter().any(|&(_, reached)| reached == block)) {
            assumed.extend(indexed.iter().flat_map(|&(offset, _)| span(table.wrapping_add(offset), 2)));
            (*value, *cases) = (index, indexed);
        }
    }
}
