//! Plots a pixel in place, on the [surface](uxnc_runtime::abi::surface) that the runtime lends.
//!
//! A fill, a flipped step and the first pixel of each Uxn vector go to the handler. That call preserves every register,
//! so a loop that plots need not spill any.

use super::Lowering;
use crate::codegen::inline_devices::UNUSUAL_PIXEL;
use crate::codegen::native::glue::POINTER;
use crate::ir::{self, Effect, Place};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, Value};
use uxnc_runtime::abi::surface::{AUTO_PORT, AUTO_X, AUTO_Y, COLOUR, FOREGROUND};
use uxnc_runtime::abi::{Handler, offset};
use uxnc_runtime::ports::Register;

impl Lowering<'_> {
    /// Lowers the call at `index` of the current block.
    pub(super) fn plot(&mut self, command: ir::Value, index: usize) {
        let state = self.state();
        let [outside, by_handler] = [(); 2].map(|()| self.new_block(true));
        let [drawn, done] = [(); 2].map(|()| self.new_block(false));
        let is_placed = self.has_just_set_x(index);
        let (layer, colour) = self.layer_and_colour(state, command, by_handler);
        let x = self.coordinate(state, Register::X, !is_placed);
        self.clip(state, x, offset::SURFACE_WIDTH, outside);
        let y = self.coordinate(state, Register::Y, false);
        self.clip(state, y, offset::SURFACE_HEIGHT, drawn);
        self.set_pixel(state, layer, [x, y], colour);
        self.note_change(state, y);
        self.builder.ins().jump(drawn, &[]);

        self.builder.switch_to_block(drawn);
        // A program that sets x for each pixel has no use for automatic steps.
        self.step_registers(state, is_placed, done);

        self.builder.switch_to_block(outside);
        let width = self.builder.ins().load(I64, self.flags, state, offset::SURFACE_WIDTH);
        self.builder.ins().brif(width, drawn, &[], by_handler, &[]);

        self.builder.switch_to_block(by_handler);
        self.call_preserving(state, Handler::Pixel, 0);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// The layer is returned as a base address, at whose `SURFACE_LAYERS` lies the pointer to that layer's pixels.
    fn layer_and_colour(&mut self, state: Value, command: ir::Value, by_handler: clif::Block) -> (Value, Value) {
        let layer_shift = FOREGROUND.ilog2() - POINTER.bytes().ilog2();
        if let Some(command) = self.function.values.as_constant(command) {
            let command = command as u8;
            let layer = self.builder.ins().iadd_imm_u(state, i64::from((command & FOREGROUND) >> layer_shift));
            return (layer, self.builder.ins().iconst(I8, i64::from(command & COLOUR)));
        }
        let most = self.function.values.bounds(command).max;
        let command = self.wide(command);
        if most <= u16::from(COLOUR) {
            return (state, self.builder.ins().ireduce(I8, command));
        }
        let unusual = self.builder.ins().band_imm_u(command, i64::from(UNUSUAL_PIXEL));
        self.go_on_unless(unusual, by_handler);
        let foreground = self.builder.ins().band_imm_u(command, i64::from(FOREGROUND));
        let distance = self.builder.ins().ushr_imm_u(foreground, i64::from(layer_shift));
        let colour = self.builder.ins().band_imm_u(command, i64::from(COLOUR));
        (self.builder.ins().iadd(state, distance), self.builder.ins().ireduce(I8, colour))
    }

    fn has_just_set_x(&self, index: usize) -> bool {
        let earlier = self.function.blocks[self.block].insts[..index].iter().rev().map(|inst| &inst.effect);
        let mut since_call = earlier.take_while(|effect| !matches!(effect, Effect::Device { .. }));
        since_call.any(|effect| matches!(effect, Effect::Store { place: Place::Register(Register::X), .. }))
    }

    fn coordinate(&mut self, state: Value, register: Register, may_have_stepped: bool) -> Value {
        if !may_have_stepped {
            return self.builder.ins().uload16(I64, self.flags, state, offset::register(register));
        }
        // A load that is as wide as the last step's store gets its value sooner.
        let whole = self.builder.ins().load(I32, self.flags, state, offset::register(register));
        let short = self.builder.ins().ireduce(I16, whole);
        self.builder.ins().uextend(I64, short)
    }

    /// Branches to `outside` unless a coordinate is less than the state's field at `limit`.
    fn clip(&mut self, state: Value, coordinate: Value, limit: i32, outside: clif::Block) {
        let limit = self.builder.ins().load(I64, self.flags, state, limit);
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, coordinate, limit);
        self.go_on_unless(is_outside, outside);
    }

    fn set_pixel(&mut self, state: Value, layer: Value, [x, y]: [Value; 2], colour: Value) {
        let stride = self.builder.ins().load(I64, self.flags, state, offset::SURFACE_STRIDE);
        let distance = self.builder.ins().imul(y, stride);
        let distance = self.builder.ins().iadd(distance, x);
        let corner = self.builder.ins().load(POINTER, self.flags, layer, offset::SURFACE_LAYERS);
        let pixel = self.builder.ins().iadd(corner, distance);
        self.builder.ins().store(self.flags, colour, pixel, 0);
    }

    fn note_change(&mut self, state: Value, row: Value) {
        let flags = self.builder.ins().load(POINTER, self.flags, state, offset::SURFACE_CHANGED);
        let (flag, set) = (self.builder.ins().iadd(flags, row), self.builder.ins().iconst(I8, 1));
        self.builder.ins().store(self.flags, set, flag, 0);
    }

    /// The bits seldom change, so a branch costs less than adding zero in memory. Programs draw rows far more often than
    /// columns.
    fn step_registers(&mut self, state: Value, is_rare: bool, done: clif::Block) {
        let auto = self.builder.ins().uload8(I32, self.flags, state, offset::PORTS + i32::from(AUTO_PORT));
        if is_rare {
            let (steps, stepping) =
                (self.builder.ins().band_imm_u(auto, i64::from(AUTO_X | AUTO_Y)), self.new_block(true));
            self.builder.ins().brif(steps, stepping, &[], done, &[]);
            self.builder.switch_to_block(stepping);
        }
        for (register, bit) in [(Register::X, AUTO_X), (Register::Y, AUTO_Y)] {
            let (step, next) = (self.new_block(is_rare || register == Register::Y), self.new_block(is_rare));
            let is_set = self.builder.ins().band_imm_u(auto, i64::from(bit));
            self.builder.ins().brif(is_set, step, &[], next, &[]);
            self.builder.switch_to_block(step);
            let before = self.builder.ins().load(I32, self.flags, state, offset::register(register));
            let after = self.builder.ins().iadd_imm_u(before, 1);
            self.builder.ins().store(self.flags, after, state, offset::register(register));
            self.builder.ins().jump(next, &[]);
            self.builder.switch_to_block(next);
        }
        self.builder.ins().jump(done, &[]);
    }

    pub(super) fn go_on_unless(&mut self, condition: Value, elsewhere: clif::Block) {
        let next = self.new_block(false);
        self.builder.ins().brif(condition, elsewhere, &[], next, &[]);
        self.builder.switch_to_block(next);
    }
}
