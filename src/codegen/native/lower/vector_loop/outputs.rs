//! What a vector loop hands back: each output's start, its update by each vector, and its result.

use super::{BodyCopy, Invariants, Lowering};
use crate::ir::{Lanewise, Output};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

impl Lowering<'_> {
    pub(super) fn start_output(&mut self, invariants: &Invariants, output: Output) -> Value {
        match output {
            Output::UpToLast(_) => self.builder.ins().iconst(I64, 0),
            _ => self.splat_constant(invariants.ty, output.start(invariants.vector_loop.lane)),
        }
    }

    pub(super) fn update_output(
        &mut self,
        invariants: &Invariants,
        output: Output,
        so_far: Value,
        copy: &BodyCopy,
    ) -> Value {
        let given = copy.of(output.inst());
        match output {
            Output::Last(_) | Output::First(_) => given,
            Output::Reduce(op, _) => self.lanewise(op, so_far, given),
            Output::LastWhere(mask, _) => self.builder.ins().bitselect(copy.of(mask), given, so_far),
            Output::UpToLast(_) => {
                let (bits, descends) = (self.mask_bits(given), invariants.vector_loop.descends);
                let after_last = self.clear_lanes(invariants, bits, !descends);
                let next = i64::from(copy.ahead - invariants.lowest_element() + invariants.step());
                let next = self.builder.ins().iadd_imm_s(copy.position, next);
                let finished = self.iterations_at(next, descends);
                let count = self.builder.ins().isub(finished, after_last);
                self.builder.ins().select(bits, count, so_far)
            }
        }
    }

    /// `finals` has what each output has come to after the loop.
    pub(super) fn finish_output(&mut self, invariants: &Invariants, index: usize, finals: &[Value]) -> Value {
        let (&Invariants { vector_loop, ty, .. }, own) = (invariants, finals[index]);
        match vector_loop.outputs[index] {
            Output::Last(_) | Output::First(_) => self.builder.ins().extractlane(own, vector_loop.last_lane() as u8),
            Output::Reduce(op, _) => self.reduce(op, own, ty),
            Output::UpToLast(_) => self.builder.ins().ireduce(I16, own),
            Output::LastWhere(mask, _) => {
                let count = finals[vector_loop.count_of(mask).expect("a last write is counted")];
                let last = self.builder.ins().iadd_imm_s(count, -1);
                let within = self.builder.ins().band_imm_u(last, vector_loop.lanes() as i64 - 1);
                let within = self.builder.ins().ireduce(ty.lane_type(), within);
                let wanted = self.builder.ins().splat(ty, within);
                let numbers = self.vector_constant(ty, &vector_loop.first_iterations());
                let is_wanted = self.builder.ins().icmp(IntCC::Equal, numbers, wanted);
                let alone = self.builder.ins().band(own, is_wanted);
                self.reduce(Lanewise::Or, alone, ty)
            }
        }
    }

    /// A bit for each byte of a mask.
    pub(super) fn mask_bits(&mut self, mask: Value) -> Value {
        let bytes = self.recast(I8X16, mask);
        self.builder.ins().vhigh_bits(I32, bytes)
    }

    /// How many lanes of a mask are clear before the first that is set, counting from its top or its bottom.
    pub(super) fn clear_lanes(&mut self, invariants: &Invariants, bits: Value, from_top: bool) -> Value {
        let bytes = if from_top {
            let at_top = self.builder.ins().ishl_imm_u(bits, 16);
            self.builder.ins().clz(at_top)
        } else {
            self.builder.ins().ctz(bits)
        };
        let lanes = if invariants.ty == I8X16 { bytes } else { self.builder.ins().ushr_imm_u(bytes, 1) };
        self.builder.ins().uextend(I64, lanes)
    }

    pub(super) fn iterations_at(&mut self, position: Value, descends: bool) -> Value {
        if descends { self.builder.ins().ineg(position) } else { position }
    }
}
