//! Stores to stack slots that a pass has taken out of a block, to make them somewhere else.

use crate::ir::{BlockId, Effect, Function, Inst, Place, Type, Value, Values};
use std::collections::BTreeMap;
use uxnc_runtime::isa::Side;

/// A stack, and a depth above the function's present top of it.
pub type Slot = (Side, i32);

/// The byte that each slot is to get. Keeping bytes lets a later store replace half of an earlier one.
#[derive(Clone, Default)]
pub struct Pushes(BTreeMap<(usize, i32), Value>);

impl Pushes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.0.keys().map(|&(side, depth)| (Side::BOTH[side], depth))
    }

    pub fn get(&self, (side, depth): Slot) -> Option<Value> {
        self.0.get(&(side as usize, depth)).copied()
    }

    /// Adds the store of a byte or a short.
    pub fn add(&mut self, values: &mut Values, (side, depth): Slot, value: Value) {
        let bytes = values.bytes_of(value);
        self.0.extend((depth..).zip(bytes).map(|(depth, byte)| ((side as usize, depth), byte)));
    }

    /// Removes the chosen slots, and returns them.
    pub fn take(&mut self, is_chosen: impl Fn(Slot) -> bool) -> Self {
        Self(self.0.extract_if(.., |&(side, depth), _| is_chosen((Side::BOTH[side], depth))).collect())
    }

    /// For each store, its slot and its value on each of several paths, which must all have the same slots. Two
    /// neighbours are one store if they are a short already on every path.
    pub fn columns(values: &mut Values, paths: &[&Self]) -> Vec<(Slot, Vec<Value>)> {
        let (mut columns, mut slots) = (Vec::new(), paths[0].slots());
        while let Some(slot @ (side, depth)) = slots.next() {
            let short_in = |path: &&Self| {
                let (high, low) = path.get(slot).zip(path.get((side, depth + 1)))?;
                values.is_free_to_join(high, low).then(|| values.join(high, low))
            };
            let shorts: Option<Vec<Value>> = paths.iter().map(short_in).collect();
            if shorts.is_some() {
                slots.next();
            }
            columns.push((slot, shorts.unwrap_or_else(|| paths.iter().filter_map(|path| path.get(slot)).collect())));
        }
        columns
    }

    /// The effects that make these stores.
    pub fn stores(&self, function: &mut Function, pc: u16) -> Vec<Inst> {
        let (mut insts, mut tops) = (Vec::new(), [None; 2]);
        for ((side, depth), column) in Self::columns(&mut function.values, &[self]) {
            let top = *tops[side].get_or_insert_with(|| top(function, side, pc, &mut insts));
            insts
                .push(Inst { pc, effect: Effect::Store { place: Place::Ring { side, top, depth }, value: column[0] } });
        }
        insts
    }
}

/// The present top of a stack. A routine was passed it. A unit loads it, which spares a register until here.
pub fn top(function: &mut Function, side: Side, pc: u16, insts: &mut Vec<Inst>) -> Value {
    if !function.is_unit() {
        return function.blocks[BlockId::ENTRY].params[side as usize];
    }
    let result = function.values.opaque(Type::Top);
    insts.push(Inst { pc, effect: Effect::Load { result, place: Place::Top(side) } });
    result
}
