//! Loads, stores and calls.

use super::{Callee, Lowering, STOP, clif_type, signature};
use crate::codegen::native::glue::{self, POINTER};
use crate::ir::{self, Effect, FunctionId, Place};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32};
use cranelift_codegen::ir::{InstBuilder, SigRef, SourceLoc, Type, Value};
use cranelift_codegen::isa::CallConv;
use uxnc_runtime::abi::{UNIT_TOPS, offset};
use uxnc_runtime::isa::Side;

impl Lowering<'_> {
    pub(super) fn effect(&mut self, effect: &Effect) {
        let (result, value) = match *effect {
            Effect::Load { result, place } => (result, self.load(place, clif_type(self.function.values.ty(result)))),
            Effect::Store { place, value } => return self.store(place, value),
            Effect::Device { result, handler, port } => {
                let (port, convention) = (self.extended(port, I32), self.host_convention);
                let answer = glue::call_handler(&mut self.builder, convention, self.state, handler, port);
                (result, self.builder.ins().ireduce(I8, answer))
            }
            Effect::MoveTop { result, side, top, by, turns } => {
                let moved = self.move_top(side, top, by);
                (result, if turns { self.turn_if_out_of_range(side, moved, by) } else { moved })
            }
            Effect::Call { ref results, callee, ref args } => return self.call(results, callee, args),
            Effect::Stop => return self.stop(),
            Effect::CallUnit { result, target } => {
                let (signature, unit, args) = self.unit_call(target);
                let call = self.builder.ins().call_indirect(signature, unit, &args);
                (result, self.builder.inst_results(call)[0])
            }
        };
        self.bind(result, value);
    }

    /// The base and displacement of `index` in the part of the state at `start`.
    pub(super) fn indexed(&mut self, start: i32, index: ir::Value) -> (Value, i32) {
        let values = &self.function.values;
        // An index wraps and a displacement does not, so the constant moves only out of a sum that cannot have wrapped.
        let (variable, constant) = match values.base_and_offset(index) {
            (Some(_), constant) if values.bounds(index).min < constant => (Some(index), 0),
            parts => parts,
        };
        let base = variable.map_or(self.state, |variable| {
            let distance = self.extended(variable, POINTER);
            self.builder.ins().iadd(self.state, distance)
        });
        (base, start + i32::from(constant))
    }

    /// What is needed to call the unit at `target`: its signature, its address and its arguments.
    pub(super) fn unit_call(&mut self, target: ir::Value) -> (SigRef, Value, [Value; 2]) {
        let miss = self.import(Callee::Miss, || glue::unit_signature(CallConv::Tail));
        let pc = self.extended(target, I32);
        let unit = glue::unit_address(&mut self.builder, miss, self.state, pc);
        (self.builder.func.dfg.ext_funcs[miss].signature, unit, [self.state, pc])
    }

    /// Stores to bytes that nothing reads.
    fn stop(&mut self) {
        self.builder.set_srcloc(SourceLoc::new(self.builder.srcloc().bits() | STOP));
        // Cranelift drops a store that repeats the last one, as that of the next stop would.
        for offset in [offset::SCRATCH, offset::SCRATCH + 1] {
            self.builder.ins().istore8(self.flags, self.state, self.state, offset);
        }
    }

    fn load(&mut self, place: Place, ty: Type) -> Value {
        match place {
            Place::Memory(address) => self.load_wrapping(address, ty, u16::MAX),
            Place::ZeroPage(address) => self.load_wrapping(address, ty, 0x00ff),
            Place::Port(port) => self.load_big_endian(offset::PORTS, port, ty),
            Place::Register(register) => {
                self.builder.ins().load(ty, self.flags, self.state, offset::register(register))
            }
            Place::Ring { side, top, depth } => {
                let (base, displacement) = self.ring(side, top, depth, ty);
                self.builder.ins().load(ty, self.flags, base, displacement)
            }
            Place::Top(side) => self.builder.ins().load(ty, self.flags, self.state, offset::top(side)),
            Place::Pointer { side, top } => {
                let top = self.value(top);
                let top = self.builder.ins().ireduce(I8, top);
                let origin = self.builder.ins().load(I8, self.flags, self.state, offset::origin(side));
                self.builder.ins().isub(origin, top)
            }
            Place::Exhausted => {
                let here = self.builder.ins().get_stack_pointer(POINTER);
                let limit = self.builder.ins().load(POINTER, self.flags, self.state, offset::NATIVE_LIMIT);
                self.builder.ins().icmp(IntCC::UnsignedLessThan, here, limit)
            }
        }
    }

    /// A short at `last` has its second byte at address zero.
    fn load_wrapping(&mut self, address: ir::Value, ty: Type, last: u16) -> Value {
        if ty == I8 || self.function.values.bounds(address).max < last {
            return self.load_big_endian(offset::MEMORY, address, ty);
        }
        let (base, displacement) = self.indexed(offset::MEMORY, address);
        let wide = self.extended(address, POINTER);
        let wraps = self.builder.ins().icmp_imm_u(IntCC::Equal, wide, i64::from(last));
        let whole = |this: &mut Self| this.builder.ins().load(I16, this.flags, base, displacement);
        let halves = |this: &mut Self| {
            let [first, second] = [last, 0]
                .map(|at| this.builder.ins().uload8(I16, this.flags, this.state, offset::MEMORY + i32::from(at)));
            let second = this.builder.ins().ishl_imm_u(second, 8);
            this.builder.ins().bor(first, second)
        };
        let swapped = self.unless(wraps, whole, halves);
        self.builder.ins().bswap(swapped)
    }

    fn load_big_endian(&mut self, start: i32, index: ir::Value, ty: Type) -> Value {
        let (base, displacement) = self.indexed(start, index);
        let loaded = self.builder.ins().load(ty, self.flags, base, displacement);
        if ty == I16 { self.builder.ins().bswap(loaded) } else { loaded }
    }

    fn store(&mut self, place: Place, value: ir::Value) {
        let ty = clif_type(self.function.values.ty(value));
        let mut stored = self.value(value);
        let (base, displacement) = match place {
            Place::Memory(index) | Place::Port(index) => {
                if ty == I16 {
                    stored = self.builder.ins().bswap(stored);
                }
                self.indexed(if place == Place::Port(index) { offset::PORTS } else { offset::MEMORY }, index)
            }
            Place::Register(register) => {
                let ins = self.builder.ins();
                stored = if register.is_signed() { ins.sextend(I32, stored) } else { ins.uextend(I32, stored) };
                (self.state, offset::register(register))
            }
            Place::Ring { side, top, depth } => self.ring(side, top, depth, ty),
            Place::Top(side) => (self.state, offset::top(side)),
            Place::ZeroPage(_) | Place::Pointer { .. } | Place::Exhausted => unreachable!("it is load only"),
        };
        self.builder.ins().store(self.flags, stored, base, displacement);
    }

    /// A ring grows downward, so a short's low byte comes first in memory, as the processor has it.
    fn ring(&mut self, side: Side, top: ir::Value, depth: i32, ty: Type) -> (Value, i32) {
        let top = self.value(top);
        (self.builder.ins().iadd(self.state, top), offset::ring(side) - depth - ty.bytes() as i32)
    }

    fn move_top(&mut self, side: Side, top: ir::Value, by: i32) -> Value {
        let top = self.value(top);
        let moved = self.builder.ins().iadd_imm_s(top, -i64::from(by));
        self.builder.ins().store(self.flags, moved, self.state, offset::top(side));
        moved
    }

    /// Returns the top as it is afterwards. Having moved `by`, it can only have passed one end of the range.
    fn turn_if_out_of_range(&mut self, side: Side, top: Value, by: i32) -> Value {
        let (beyond, limit) = if by > 0 {
            (IntCC::SignedLessThan, UNIT_TOPS.start())
        } else {
            (IntCC::SignedGreaterThan, UNIT_TOPS.end())
        };
        let is_out = self.builder.ins().icmp_imm_s(beyond, top, *limit);
        let turn = |this: &mut Self| {
            let recentre = this.import(Callee::Recentre, glue::recentre_signature);
            let which = this.builder.ins().iconst(I32, side as i64);
            this.builder.ins().call(recentre, &[this.state, which]);
            this.load(Place::Top(side), POINTER)
        };
        self.unless(is_out, |_| top, turn)
    }

    fn call(&mut self, results: &[ir::Value], callee: FunctionId, args: &[ir::Value]) {
        let routine = &self.module.functions[callee];
        let callee = self.import(Callee::Function(callee), || signature(routine));
        let args: Vec<Value> = [self.state].into_iter().chain(args.iter().map(|&arg| self.value(arg))).collect();
        let call = self.builder.ins().call(callee, &args);
        for (&result, value) in results.iter().zip(self.builder.inst_results(call).to_vec()) {
            self.bind(result, value);
        }
    }
}
