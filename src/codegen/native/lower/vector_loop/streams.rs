//! Loads and stores of vectors.

use super::Lowering;
use cranelift_codegen::ir::types::{F64X2, I16, I16X8, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;

impl Lowering<'_> {
    pub(super) fn load_to_all_lanes(&mut self, ty: Type, width: Width, address: Value) -> Value {
        let element = if width == Width::Short {
            let loaded = self.builder.ins().load(I16, self.flags, address, offset::MEMORY);
            self.builder.ins().bswap(loaded)
        } else {
            let loaded = self.builder.ins().uload8(I64, self.flags, address, offset::MEMORY);
            self.builder.ins().ireduce(ty.lane_type(), loaded)
        };
        self.builder.ins().splat(ty, element)
    }

    /// The base and displacement of one vector of a stream.
    pub(super) fn elements(&mut self, first: Value, width: Width, position: Value, ahead: i32) -> (Value, i32) {
        let moved = if width == Width::Byte { position } else { self.builder.ins().ishl_imm_u(position, 1) };
        (self.builder.ins().iadd(first, moved), offset::MEMORY + ahead * width.bytes() as i32)
    }

    /// Loads a vector of shorts that lie `stride` bytes apart, a lane at a time.
    pub(super) fn gather(&mut self, first: Value, stride: u16, position: Value, ahead: i32) -> Value {
        let moved = self.builder.ins().imul_imm_u(position, i64::from(stride));
        let base = self.builder.ins().iadd(first, moved);
        let mut vector = self.splat_constant(I16X8, 0);
        for lane in 0..I16X8.lane_count() as u8 {
            let displacement = offset::MEMORY + (ahead + i32::from(lane)) * i32::from(stride);
            let element = self.builder.ins().load(I16X8.lane_type(), self.flags, base, displacement);
            vector = self.builder.ins().insertlane(vector, element, lane);
        }
        self.swap_bytes(vector)
    }

    pub(super) fn load_lanes(&mut self, ty: Type, width: Width, (base, displacement): (Value, i32)) -> Value {
        if ty == I16X8 && width == Width::Byte {
            return self.builder.ins().uload8x8(self.flags, base, displacement);
        }
        let loaded = self.builder.ins().load(ty, self.flags, base, displacement);
        if width == Width::Short { self.swap_bytes(loaded) } else { loaded }
    }

    pub(super) fn store_lanes(&mut self, vector: Value, width: Width, (base, displacement): (Value, i32)) {
        let stored = if width == Width::Short {
            self.swap_bytes(vector)
        } else if self.builder.func.dfg.value_type(vector) == I16X8 {
            let bytes = self.builder.ins().unarrow(vector, vector);
            // As a float, half a vector goes straight to memory.
            let halves = self.recast(F64X2, bytes);
            self.builder.ins().extractlane(halves, 0)
        } else {
            vector
        };
        self.builder.ins().store(self.flags, stored, base, displacement);
    }

    /// Uses shifts, since the baseline of x86 has no byte shuffle. A copy needs none, as it swaps what has been swapped.
    pub(super) fn swap_bytes(&mut self, shorts: Value) -> Value {
        if let Some(&swapped) = self.swapped_vectors.get(&shorts) {
            return swapped;
        }
        let (up, down) = (self.builder.ins().ishl_imm_u(shorts, 8), self.builder.ins().ushr_imm_u(shorts, 8));
        let swapped = self.builder.ins().bor(up, down);
        self.swapped_vectors.extend([(shorts, swapped), (swapped, shorts)]);
        swapped
    }
}
