//! Operations on the lanes of vectors.

use super::Lowering;
use crate::ir::Lanewise;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32X4, I8X16, I16X8, I32X4, I64X2};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};

impl Lowering<'_> {
    pub(super) fn lanewise(&mut self, op: Lanewise, a: Value, b: Value) -> Value {
        let ins = self.builder.ins();
        match op {
            Lanewise::Add => ins.iadd(a, b),
            Lanewise::Sub => ins.isub(a, b),
            Lanewise::Mul => ins.imul(a, b),
            Lanewise::Div => self.divide_lanes(a, b),
            Lanewise::And => ins.band(a, b),
            Lanewise::Or => ins.bor(a, b),
            Lanewise::Xor => ins.bxor(a, b),
            Lanewise::Min => ins.umin(a, b),
            Lanewise::Max => ins.umax(a, b),
            Lanewise::Eq => ins.icmp(IntCC::Equal, a, b),
            Lanewise::Less => ins.icmp(IntCC::UnsignedLessThan, a, b),
            Lanewise::SignedLess => ins.icmp(IntCC::SignedLessThan, a, b),
        }
    }

    /// No processor divides vectors of integers, so the even shorts and the odd ones are each divided as four floats.
    /// That is exact, as for [scalars](Self::divide_floats).
    fn divide_lanes(&mut self, dividends: Value, divisors: Value) -> Value {
        let low_halves = self.vector_constant(I32X4, &[0xff, 0xff, 0, 0].repeat(4));
        let [even, odd] = [false, true].map(|is_odd| {
            let [dividends, divisors] = [dividends, divisors].map(|shorts| {
                let pairs = self.recast(I32X4, shorts);
                let ins = self.builder.ins();
                let numbers = if is_odd { ins.ushr_imm_u(pairs, 16) } else { ins.band(pairs, low_halves) };
                self.builder.ins().fcvt_from_sint(F32X4, numbers)
            });
            let (quotients, ins) = (self.builder.ins().fdiv(dividends, divisors), self.builder.ins());
            if self.is_x86 { ins.x86_cvtt2dq(I32X4, quotients) } else { ins.fcvt_to_sint_sat(I32X4, quotients) }
        });
        let (even, odd) = (self.builder.ins().band(even, low_halves), self.builder.ins().ishl_imm_u(odd, 16));
        let pairs = self.builder.ins().bor(even, odd);
        let quotients = self.recast(I16X8, pairs);
        if self.is_x86 {
            return quotients;
        }
        // Elsewhere an infinite quotient has become the greatest integer, and not one whose low bits are zero.
        let zeros = self.splat_constant(I16X8, 0);
        let is_defined = self.builder.ins().icmp(IntCC::NotEqual, divisors, zeros);
        self.builder.ins().band(quotients, is_defined)
    }

    /// A horizontal reduction: combines the second half of the vector with the first, and so on down to one lane.
    pub(super) fn reduce(&mut self, op: Lanewise, mut vector: Value, ty: Type) -> Value {
        let bytes = self.recast(I8X16, vector);
        let second_half_first: Vec<u8> = (8..16).chain(0..8).collect();
        let order = self.builder.func.dfg.immediates.push(second_half_first.into());
        let swapped = self.builder.ins().shuffle(bytes, bytes, order);
        let swapped = self.recast(ty, swapped);
        vector = self.lanewise(op, vector, swapped);
        for bits in [32, 16, 8].into_iter().filter(|&bits| bits >= ty.lane_bits()) {
            let halves = self.recast(I64X2, vector);
            let shifted = self.builder.ins().ushr_imm_u(halves, i64::from(bits));
            let shifted = self.recast(ty, shifted);
            vector = self.lanewise(op, vector, shifted);
        }
        self.builder.ins().extractlane(vector, 0)
    }

    pub(super) fn recast(&mut self, ty: Type, vector: Value) -> Value {
        self.builder.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), vector)
    }

    pub(super) fn splat_constant(&mut self, ty: Type, constant: u16) -> Value {
        let lane = &constant.to_le_bytes()[..ty.lane_type().bytes() as usize];
        self.vector_constant(ty, &lane.repeat(ty.lane_count() as usize))
    }

    pub(super) fn vector_constant(&mut self, ty: Type, bytes: &[u8]) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(ty, constant)
    }
}
