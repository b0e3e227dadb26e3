//! Loads, stores and calls.

use super::placement::Placed;
use super::{Callee, Lowering, clif_type, signature};
use crate::codegen::native::glue::{self, POINTER};
use crate::codegen::native::machine_code::STOP;
use crate::ir::{self, Effect, FunctionId, Place};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, SigRef, SourceLoc, Type, Value};
use uxnc_runtime::abi::{Handler, UNIT_TOPS, offset};
use uxnc_runtime::isa::Side;

impl Lowering<'_> {
    pub(super) fn effect(&mut self, effect: &Effect) {
        let (result, value) = match *effect {
            Effect::Load { result, place } => match self.load(place, result) {
                Some(value) => (result, value),
                None => return self.scopes.define(self.block, &[result]),
            },
            Effect::Store { place, value } => return self.store(place, value),
            Effect::Device { result, handler, port } => {
                let (port, state) = (self.wide_32(port), self.state());
                let answer = glue::call_handler(&mut self.builder, self.host_convention, state, handler, port);
                self.state = None;
                (result, self.builder.ins().ireduce(I8, answer))
            }
            Effect::MoveTop { result, side, top, by, recentres } => {
                let moved = self.move_top(side, top, by);
                (result, if recentres { self.recentre_if_out_of_range(side, moved, by) } else { moved })
            }
            Effect::Call { ref results, callee, ref args } => return self.call(results, callee, args),
            Effect::VectorLoop(ref vector_loop) => return self.vector_loop(vector_loop),
            Effect::Stop => return self.stop(),
            Effect::CallUnit { result, target } => {
                let (signature, unit, pc) = self.unit_call(target);
                let call = self.builder.ins().call_indirect(signature, unit, &[pc]);
                self.state = None;
                (result, self.builder.inst_results(call)[0])
            }
        };
        self.bind(result, value);
    }

    /// The base and displacement of `index` in the part of the state at `start`.
    pub(super) fn indexed(&mut self, start: i32, index: ir::Value) -> (Value, i32) {
        let (variable, constant) = self.function.values.base_and_displacement(index);
        let state = self.state();
        let base = variable.map_or(state, |variable| {
            let distance = self.wide(variable);
            self.builder.ins().iadd(state, distance)
        });
        (base, start + i32::from(constant))
    }

    /// What is needed to call the unit at `target`: its signature, its address and its argument.
    pub(super) fn unit_call(&mut self, target: ir::Value) -> (SigRef, Value, Value) {
        let miss = self.import(Callee::Miss, glue::unit_signature);
        let (state, pc) = (self.state(), self.wide(target));
        let (slot, displacement) = match self.function.values.as_constant(target) {
            Some(pc) => (state, 4 * i32::from(pc)),
            None => (glue::entry_slot(&mut self.builder, state, pc), 0),
        };
        let unit = glue::unit_address(&mut self.builder, miss, slot, displacement);
        (self.builder.func.dfg.ext_funcs[miss].signature, unit, self.builder.ins().ireduce(I32, pc))
    }

    /// Gives a debugger an instruction to stop at, by storing to a byte that nothing reads.
    fn stop(&mut self) {
        self.builder.set_srcloc(SourceLoc::new(self.builder.srcloc().bits() | STOP));
        let state = self.state();
        self.builder.ins().istore8(self.flags, state, state, offset::SCRATCH);
    }

    /// Returns `None` for a big-endian short, which is swapped only where a user needs that.
    fn load(&mut self, place: Place, result: ir::Value) -> Option<Value> {
        let ty = clif_type(self.function.values.ty(result));
        Some(match place {
            Place::Memory(address) => self.load_big_endian(result, offset::MEMORY, address, u16::MAX)?,
            Place::ZeroPage(address) => self.load_big_endian(result, offset::MEMORY, address, 0x00ff)?,
            Place::Port(port) => self.load_big_endian(result, offset::PORTS, port, u16::MAX)?,
            Place::Register(register) => {
                let state = self.state();
                self.load_clean(ty, state, offset::register(register))
            }
            Place::Ring { side, top, depth } => {
                let (base, displacement) = self.ring(side, top, depth, ty);
                self.load_clean(ty, base, displacement)
            }
            Place::Top(side) => self.load_field(POINTER, offset::top(side)),
            Place::Pointer { side, top } => {
                let top = self.narrow(top);
                let top = self.builder.ins().ireduce(I8, top);
                let origin = self.load_field(I8, offset::origin(side));
                self.builder.ins().isub(origin, top)
            }
            Place::Exhausted => {
                let here = self.builder.ins().get_stack_pointer(POINTER);
                let limit = self.load_field(POINTER, offset::NATIVE_LIMIT);
                self.builder.ins().icmp(IntCC::UnsignedLessThan, here, limit)
            }
        })
    }

    pub(super) fn load_field(&mut self, ty: Type, offset: i32) -> Value {
        let state = self.state();
        self.builder.ins().load(ty, self.flags, state, offset)
    }

    fn load_clean(&mut self, ty: Type, base: Value, displacement: i32) -> Value {
        let ins = self.builder.ins();
        if ty == I8 {
            ins.uload8(I64, self.flags, base, displacement)
        } else {
            ins.uload16(I64, self.flags, base, displacement)
        }
    }

    /// Loads from the part of the state at `start`. A short at index `last` wraps, and has its second byte at index
    /// zero.
    fn load_big_endian(&mut self, result: ir::Value, start: i32, index: ir::Value, last: u16) -> Option<Value> {
        let (base, displacement) = self.indexed(start, index);
        if self.function.values.ty(result) == ir::Type::Byte {
            return Some(self.load_clean(I8, base, displacement));
        }
        let mut loaded = self.builder.ins().load(I16, self.flags, base, displacement);
        if self.function.values.may_equal(index, last) {
            let (state, index) = (self.state(), self.wide(index));
            let wraps = self.builder.ins().icmp_imm_u(IntCC::Equal, index, i64::from(last));
            loaded = self.unless(wraps, loaded, |this| {
                let [first, second] =
                    [last, 0].map(|at| this.builder.ins().uload8(I16, this.flags, state, start + i32::from(at)));
                let second = this.builder.ins().ishl_imm_u(second, 8);
                this.builder.ins().bor(first, second)
            });
        }
        self.known[result].unswapped = Some(Placed { value: loaded, block: self.block });
        None
    }

    fn store(&mut self, place: Place, value: ir::Value) {
        let ty = clif_type(self.function.values.ty(value));
        let stored = match place {
            Place::Memory(_) | Place::Port(_) if ty == I16 => self.big_endian(value),
            Place::Register(register) if register.is_signed() => self.sign_extended(value),
            Place::Register(_) => self.wide_32(value),
            _ => self.narrow(value),
        };
        let (base, displacement) = match place {
            Place::Memory(address) => self.indexed(offset::MEMORY, address),
            Place::Port(port) => self.indexed(offset::PORTS, port),
            Place::Register(register) => (self.state(), offset::register(register)),
            Place::Ring { side, top, depth } => self.ring(side, top, depth, ty),
            Place::Top(side) => (self.state(), offset::top(side)),
            Place::ZeroPage(_) | Place::Pointer { .. } | Place::Exhausted => unreachable!("it is load only"),
        };
        self.builder.ins().store(self.flags, stored, base, displacement);
    }

    fn sign_extended(&mut self, short: ir::Value) -> Value {
        if let Some(constant) = self.function.values.as_constant(short) {
            return self.builder.ins().iconst(I32, i64::from(i32::from(constant as i16) as u32));
        }
        let short = self.narrow(short);
        self.builder.ins().sextend(I32, short)
    }

    /// The base and displacement of a stack slot. A ring grows downward, so a short on it is little-endian, like the
    /// host.
    fn ring(&mut self, side: Side, top: ir::Value, depth: i32, ty: Type) -> (Value, i32) {
        let (state, top) = (self.state(), self.narrow(top));
        (self.builder.ins().iadd(state, top), offset::ring(side) - depth - ty.bytes() as i32)
    }

    fn move_top(&mut self, side: Side, top: ir::Value, by: i32) -> Value {
        let (state, top) = (self.state(), self.narrow(top));
        let moved = self.builder.ins().iadd_imm_s(top, -i64::from(by));
        self.builder.ins().store(self.flags, moved, state, offset::top(side));
        moved
    }

    /// Has the runtime recentre the ring if the top has left a unit's range, and returns the new top. The sign of `by`
    /// tells which end of the range to test.
    fn recentre_if_out_of_range(&mut self, side: Side, top: Value, by: i32) -> Value {
        let (beyond, limit) = if by > 0 {
            (IntCC::SignedLessThan, UNIT_TOPS.start())
        } else {
            (IntCC::SignedGreaterThan, UNIT_TOPS.end())
        };
        let is_out = self.builder.ins().icmp_imm_s(beyond, top, *limit);
        let state = self.state();
        let recentre = |this: &mut Self| {
            this.call_preserving(state, Handler::Recentre, side as u8);
            this.builder.ins().load(POINTER, this.flags, state, offset::top(side))
        };
        self.unless(is_out, top, recentre)
    }

    /// Calls a handler on a rare path, without disturbing any register.
    pub(super) fn call_preserving(&mut self, state: Value, handler: Handler, argument: u8) {
        let preserving = self.import(Callee::Preserve, glue::preserve_signature);
        let address = self.builder.ins().load(POINTER, self.flags, state, offset::handler(handler));
        let argument = self.builder.ins().iconst(I32, i64::from(argument));
        self.builder.ins().call(preserving, &[address, argument]);
    }

    fn call(&mut self, results: &[ir::Value], callee: FunctionId, args: &[ir::Value]) {
        let routine = &self.module.functions[callee];
        let callee = self.import(Callee::Function(callee), || signature(routine));
        let args: Vec<Value> = args.iter().map(|&arg| self.narrow(arg)).collect();
        let call = self.builder.ins().call(callee, &args);
        self.state = None;
        for (&result, value) in results.iter().zip(self.builder.inst_results(call).to_vec()) {
            self.bind(result, value);
        }
    }
}
