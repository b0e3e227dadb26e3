//! The two functions that every program has, and the ways in which generated code reaches units and the runtime.

use super::body::{Local, WasmBody};
use super::indices::{DEPTH, HANDLER_TYPE, PLAYER_TABLE, UNIT_TABLE, UNIT_TYPE, in_state};
use uxnc_runtime::abi::web::STATE;
use uxnc_runtime::abi::{Handler, Reason, offset};
use wasm_encoder::BlockType::Empty;
use wasm_encoder::Instruction::{self, *};

/// What the entry table leads to at an address that has no unit. It returns to the dispatcher.
pub fn miss() -> WasmBody {
    let mut body = WasmBody::new(1);
    body.add([LocalGet(0), I32Const(Reason::Resume.bits() as i32), I32Or, End]);
    body
}

/// The function that the runtime calls. It runs units until one returns a status with a reason.
pub fn enter() -> WasmBody {
    let (state, pc) = (0, 1);
    let mut body = WasmBody::new(2);
    body.add([LocalGet(state), STATE_ADDRESS, I32Ne, If(Empty), Unreachable, End]);
    // The host may have thrown an exception through the frames of the last call.
    body.add([I32Const(0), GlobalSet(DEPTH)]);
    body.add([Loop(Empty)]);
    body.add(unit_operands(pc));
    body.add([CALL_UNIT, LocalTee(pc), I32Const(u16::MAX.into()), I32LeU, BrIf(0), End]);
    body.add([LocalGet(pc), End]);
    body
}

pub const CALL_UNIT: Instruction = CallIndirect { type_index: UNIT_TYPE, table_index: UNIT_TABLE };
pub const TRANSFER: Instruction = ReturnCallIndirect { type_index: UNIT_TYPE, table_index: UNIT_TABLE };

/// What [`CALL_UNIT`] and [`TRANSFER`] take: the address, and the slot of the best unit there.
pub fn unit_operands(pc: Local) -> [Instruction<'static>; 5] {
    [LocalGet(pc), LocalGet(pc), I32Const(2), I32Shl, I32Load(in_state(offset::ENTRIES))]
}

/// A handler's first argument.
pub const STATE_ADDRESS: Instruction = I32Const(STATE as i32);

/// Calls a handler, whose two arguments are on the operand stack.
pub fn call_handler(handler: Handler) -> [Instruction<'static>; 3] {
    let call = CallIndirect { type_index: HANDLER_TYPE, table_index: PLAYER_TABLE };
    [I32Const(0), I32Load(in_state(offset::handler(handler))), call]
}
