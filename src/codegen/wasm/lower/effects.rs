//! Loads, stores and calls.
//!
//! WebAssembly cannot swap bytes, so a big-endian short is loaded and stored a byte at a time.

use super::Lowering;
use crate::codegen::wasm::glue;
use crate::codegen::wasm::indices::{self, DEPTH, in_state};
use crate::ir::{Effect, Place, Type, Value};
use uxnc_runtime::abi::web::DEEPEST_CALL;
use uxnc_runtime::abi::{Handler, UNIT_TOPS, offset};
use uxnc_runtime::isa::Side;
use wasm_encoder::Instruction::{self, *};
use wasm_encoder::MemArg;

impl Lowering<'_> {
    pub(super) fn effect(&mut self, effect: &Effect) {
        match *effect {
            Effect::Load { result, place } => {
                self.load(place, self.function.values.ty(result));
                self.define(result);
            }
            Effect::Store { place, value } => self.store(place, value),
            Effect::Device { result, handler, port } => {
                self.body.add([glue::STATE_ADDRESS]);
                self.value(port);
                self.body.add(glue::call_handler(handler));
                self.define(result);
            }
            Effect::MoveTop { result, side, top, by, recentres } => {
                self.value(top);
                self.body.add([I32Const(by), I32Sub]);
                self.define(result);
                self.store(Place::Top(side), result);
                if recentres {
                    self.recentre_if_out_of_range(side, result, by);
                }
            }
            Effect::Call { ref results, callee, ref args } => {
                for &arg in args {
                    self.value(arg);
                }
                self.call(Call(indices::function(callee)), results);
            }
            Effect::CallUnit { result, target } => {
                self.unit_operands(target);
                self.call(glue::CALL_UNIT, &[result]);
            }
            Effect::VectorLoop(ref vector_loop) => self.vector_loop(vector_loop),
            Effect::Stop => self.body.add([Nop]),
        }
    }

    /// Pushes the variable part of an address, which is `index` into the state's array at `start`. Returns the constant
    /// part.
    pub(super) fn indexed(&mut self, start: i32, index: Value) -> MemArg {
        let (base, constant) = self.function.values.base_and_displacement(index);
        match base {
            Some(base) => self.value(base),
            None => self.body.add([I32Const(0)]),
        }
        in_state(start + i32::from(constant))
    }

    pub(super) fn unit_operands(&mut self, target: Value) {
        let pc = self.in_local(target);
        self.body.add(glue::unit_operands(pc));
    }

    fn call(&mut self, call: Instruction<'static>, results: &[Value]) {
        self.change_depth(1);
        self.body.add([call]);
        self.change_depth(-1);
        for &result in results.iter().rev() {
            self.define(result);
        }
    }

    fn change_depth(&mut self, by: i32) {
        if self.counts_depth {
            self.body.add([GlobalGet(DEPTH), I32Const(by), I32Add, GlobalSet(DEPTH)]);
        }
    }

    fn load(&mut self, place: Place, ty: Type) {
        match place {
            Place::Memory(address) => self.load_big_endian(offset::MEMORY, address, ty, u16::MAX),
            Place::ZeroPage(address) => self.load_big_endian(offset::MEMORY, address, ty, 0x00ff),
            Place::Port(port) => self.load_big_endian(offset::PORTS, port, ty, u16::MAX),
            Place::Register(register) => self.body.add([I32Const(0), I32Load16U(in_state(offset::register(register)))]),
            Place::Ring { side, top, depth } => {
                let slots = self.ring(side, top, depth, ty);
                self.body.add([if ty == Type::Byte { I32Load8U(slots) } else { I32Load16U(slots) }]);
            }
            Place::Top(side) => self.body.add([I32Const(0), I32Load(in_state(offset::top(side)))]),
            Place::Pointer { side, top } => {
                self.body.add([I32Const(0), I32Load(in_state(offset::origin(side)))]);
                self.value(top);
                self.body.add([I32Sub, I32Const(0xff), I32And]);
            }
            Place::Exhausted => self.body.add([GlobalGet(DEPTH), I32Const(DEEPEST_CALL as i32), I32GeU]),
        }
    }

    /// A short at `last` has its second byte at index zero.
    fn load_big_endian(&mut self, start: i32, index: Value, ty: Type, last: u16) {
        let first = self.indexed(start, index);
        self.body.add([I32Load8U(first)]);
        if ty == Type::Byte {
            return;
        }
        self.body.add([I32Const(8), I32Shl]);
        let second = if self.function.values.bounds(index).max < last {
            self.indexed(start + 1, index)
        } else {
            self.value(index);
            self.body.add([I32Const(1), I32Add, I32Const(last.into()), I32And]);
            in_state(start)
        };
        self.body.add([I32Load8U(second), I32Or]);
    }

    fn store(&mut self, place: Place, value: Value) {
        let ty = self.function.values.ty(value);
        match place {
            Place::Memory(address) => self.store_big_endian(offset::MEMORY, address, value),
            Place::Port(port) => self.store_big_endian(offset::PORTS, port, value),
            Place::Register(register) => {
                self.body.add([I32Const(0)]);
                if register.is_signed() {
                    self.signed(value)
                } else {
                    self.value(value)
                }
                self.body.add([I32Store(in_state(offset::register(register)))]);
            }
            Place::Ring { side, top, depth } => {
                let slots = self.ring(side, top, depth, ty);
                self.dirty(value);
                self.body.add([if ty == Type::Byte { I32Store8(slots) } else { I32Store16(slots) }]);
            }
            Place::Top(side) => {
                self.body.add([I32Const(0)]);
                self.value(value);
                self.body.add([I64ExtendI32S, I64Store(in_state(offset::top(side)))]);
            }
            Place::ZeroPage(_) | Place::Pointer { .. } | Place::Exhausted => unreachable!("it is load only"),
        }
    }

    fn store_big_endian(&mut self, start: i32, index: Value, value: Value) {
        let values = &self.function.values;
        let first = self.indexed(start, index);
        if values.ty(value) == Type::Byte {
            self.dirty(value);
            return self.body.add([I32Store8(first)]);
        }
        if let Some(constant) = values.as_constant(value) {
            return self.body.add([I32Const((constant.swap_bytes() as i16).into()), I32Store16(first)]);
        }
        self.dirty(value);
        self.body.add([I32Const(8), I32ShrU, I32Store8(first)]);
        let second = self.indexed(start + 1, index);
        self.dirty(value);
        self.body.add([I32Store8(second)]);
    }

    /// Addresses a stack slot. A ring grows downward, so a short on it is little-endian, like WebAssembly.
    fn ring(&mut self, side: Side, top: Value, depth: i32, ty: Type) -> MemArg {
        self.value(top);
        in_state(offset::ring(side) - depth - ty.width().bytes() as i32)
    }

    /// Has the runtime recentre the ring if the top has left a unit's range. The sign of `by` tells which end to test.
    fn recentre_if_out_of_range(&mut self, side: Side, top: Value, by: i32) {
        let (limit, is_beyond) = if by > 0 { (UNIT_TOPS.start(), I32LtS) } else { (UNIT_TOPS.end(), I32GtS) };
        self.value(top);
        self.body.add([I32Const(*limit as i32), is_beyond]);
        self.rarely(|this| {
            this.body.add([glue::STATE_ADDRESS, I32Const(side as i32)]);
            this.body.add(glue::call_handler(Handler::Recentre));
            this.body.add([Drop]);
            this.load(Place::Top(side), Type::Top);
            this.define(top);
        });
    }
}
