//! Byte order. Uxn's shorts are big-endian, so a short is swapped after a load and before a store.
//!
//! Copies, selects, equality and bitwise operations do not depend on the order of the bytes. They are done on the shorts as
//! memory holds them, and a swap that nothing then uses is never emitted.

use super::Lowering;
use super::placement::Placed;
use crate::ir::{self, Binary, Def};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I16;
use cranelift_codegen::ir::{InstBuilder, Value, ValueDef};

/// How many bitwise operations may lie between the loads and their user.
const DEEPEST_OPERAND: usize = 3;

impl Lowering<'_> {
    /// A short as an `i16` with its bytes in the order of Uxn's memory.
    pub(super) fn big_endian(&mut self, short: ir::Value) -> Value {
        if let Some(constant) = self.function.values.as_constant(short) {
            return self.builder.ins().iconst(I16, i64::from(constant.swap_bytes()));
        }
        if let Some(at_hand) = self.unswapped(short) {
            return at_hand;
        }
        if let Some(loaded) =
            self.known[short].unswapped.filter(|_| self.available(&self.known[short].computed).is_none())
        {
            return loaded.value;
        }
        if let Some((a, b)) = self.operands_in_memory_order(short, DEEPEST_OPERAND) {
            let (a, b) = (self.big_endian(a), self.big_endian(b));
            return match self.function.values.def(short) {
                Def::Select(condition, ..) => {
                    let condition = self.condition(condition, false);
                    self.builder.ins().select(condition, a, b)
                }
                Def::Binary(Binary::And, ..) => self.builder.ins().band(a, b),
                Def::Binary(Binary::Or, ..) => self.builder.ins().bor(a, b),
                _ => self.builder.ins().bxor(a, b),
            };
        }
        if let Some(hoisted) = self.available(&self.known[short].hoisted_swap) {
            return hoisted;
        }
        let placed = self.place(short, |this| {
            let short = this.narrow(short);
            this.builder.ins().bswap(short)
        });
        if placed.block == self.block { placed.value } else { self.known[short].hoisted_swap.add(placed) }
    }

    /// Swaps a loaded short for its first user. For a user in another loop that is done straight after the load, so
    /// that the loop keeps only the result.
    pub(super) fn swap_loaded(&mut self, short: ir::Value, loaded: Placed) -> Placed {
        if self.unswapped(short).is_some() || self.function.blocks[self.block].is_cold {
            return Placed { value: self.builder.ins().bswap(loaded.value), block: self.block };
        }
        let cursor = FuncCursor::new(self.builder.func);
        let mut cursor = match cursor.func.dfg.value_def(loaded.value) {
            ValueDef::Result(load, _) => cursor.after_inst(load),
            def => cursor.at_first_insertion_point(def.unwrap_block()),
        };
        Placed { value: cursor.ins().bswap(loaded.value), block: loaded.block }
    }

    /// A short as it was loaded, before the byte swap. Inside another loop it is not offered, since it would occupy a
    /// second register there.
    pub(super) fn unswapped(&self, short: ir::Value) -> Option<Value> {
        let loaded = self.known[short].unswapped?;
        let header = |block| self.loops.around(block).map(|each| each.header);
        (header(loaded.block) == header(self.block)).then_some(loaded.value)
    }

    /// Whether an operation on two values that ignores the order of bytes is best done in the order of memory.
    pub(super) fn is_cheaper_unswapped(&mut self, a: ir::Value, b: ir::Value) -> bool {
        self.are_unswapped(a, b, DEEPEST_OPERAND)
    }

    /// Whether one has just come from memory, and the other needs no swap in this loop either.
    fn are_unswapped(&mut self, a: ir::Value, b: ir::Value, depth: usize) -> bool {
        let [is_a_loaded, is_b_loaded] = [a, b].map(|short| self.is_loaded(short, depth));
        (is_a_loaded && (is_b_loaded || self.is_swapped_once(b))) || (is_b_loaded && self.is_swapped_once(a))
    }

    fn is_loaded(&mut self, short: ir::Value, depth: usize) -> bool {
        self.unswapped(short).is_some() || self.operands_in_memory_order(short, depth).is_some()
    }

    fn is_swapped_once(&mut self, short: ir::Value) -> bool {
        self.function.values.as_constant(short).is_some() || self.can_be_hoisted(short)
    }

    /// The two shorts that a short is made from, if it is still to be computed and can be so in the order of memory.
    fn operands_in_memory_order(&mut self, short: ir::Value, depth: usize) -> Option<(ir::Value, ir::Value)> {
        let (Def::Binary(Binary::And | Binary::Or | Binary::Xor, a, b) | Def::Select(_, a, b)) =
            self.function.values.def(short)
        else {
            return None;
        };
        let is_computed = self.available(&self.known[short].computed).is_some();
        (!is_computed && self.are_unswapped(a, b, depth.checked_sub(1)?)).then_some((a, b))
    }
}
