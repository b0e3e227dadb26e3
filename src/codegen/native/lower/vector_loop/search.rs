//! Lowers a search, which stops at the first vector with a lane that is set.

use super::{Invariants, LoopState, Lowering};
use crate::ir::VectorInstId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I16, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

impl Lowering<'_> {
    /// Returns the loop's output. The last vector may reach past the trip count and so out of bank 0, but other parts of
    /// the state lie on both sides of that.
    pub(super) fn vector_search(
        &mut self,
        invariants: &Invariants,
        mut carried: LoopState,
        sought: VectorInstId,
    ) -> Value {
        let vector_loop = invariants.vector_loop;
        let iterations = self.wide(vector_loop.iterations);
        let [body, next, found, done] = [(); 4].map(|()| self.new_block(false));
        let first = self.builder.append_block_param(done, I64);
        self.builder.ins().jump(body, &carried.arguments(vector_loop));
        self.receive(body, &mut carried, vector_loop);

        self.builder.switch_to_block(body);
        let position = carried.position;
        let copies = self.emit_body(invariants, &mut carried, &[invariants.lowest_element()]);
        let bits = self.mask_bits(copies[0].of(sought));
        self.builder.ins().brif(bits, found, &[], next, &[]);

        self.builder.switch_to_block(next);
        carried.position = self.builder.ins().iadd_imm_s(position, i64::from(invariants.step()));
        let finished = self.iterations_at(carried.position, vector_loop.descends);
        let goes_on = self.builder.ins().icmp(IntCC::UnsignedLessThan, finished, iterations);
        self.builder.ins().brif(goes_on, body, &carried.arguments(vector_loop), done, &[iterations.into()]);

        self.builder.switch_to_block(found);
        let clear = self.clear_lanes(invariants, bits, vector_loop.descends);
        let before = self.iterations_at(position, vector_loop.descends);
        let number = self.builder.ins().iadd(before, clear);
        let number = self.builder.ins().umin(number, iterations);
        self.builder.ins().jump(done, &[number.into()]);

        self.builder.switch_to_block(done);
        self.builder.ins().ireduce(I16, first)
    }
}
