//! Takes input and makes small File reads in place, through the [buffers](uxnc_runtime::abi::buffers) that the runtime
//! lends. Output always goes to the handler, because the script buffers it, outside the player's memory.

use super::Lowering;
use crate::codegen::inline_devices::{FileCall, InlineDevice};
use crate::codegen::wasm::body::Local;
use crate::codegen::wasm::glue;
use crate::codegen::wasm::indices::in_state;
use crate::ir::Effect;
use uxnc_runtime::abi::buffers::SMALL_TRANSFER;
use uxnc_runtime::abi::{ASSUMED, Handler, offset};
use uxnc_runtime::ports::{self, CONSOLE_READ, CONSOLE_TYPE, SYSTEM_STATE, TYPE_INPUT};
use wasm_encoder::BlockType::{self, Empty};
use wasm_encoder::Instruction::{self, *};
use wasm_encoder::{MemArg, MemArgTarget, ValType};

const GIVES_I32: BlockType = BlockType::Result(ValType::I32);
/// For an access at the address itself.
const DIRECT: MemArg = MemArg { offset: 0, align: 0, target: MemArgTarget::Memory(0), ordering: None };

impl Lowering<'_> {
    pub(super) fn inline_or_effect(&mut self, device: Option<InlineDevice>, effect: &Effect) {
        match device {
            Some(InlineDevice::NextInput { vector }) => self.next_input(vector),
            Some(InlineDevice::FileLength(call)) => self.or_handler(call, Self::keep_length),
            Some(InlineDevice::FileRead(call)) => self.or_handler(call, Self::read_file),
            Some(InlineDevice::Pixel { .. } | InlineDevice::Character { .. } | InlineDevice::FileWrite(_)) | None => {
                return self.effect(effect);
            }
        }
        self.define(effect.results()[0]);
    }

    fn next_input(&mut self, vector: u16) {
        let next = self.body.new_local(ValType::I32);
        let port = |port: u8| in_state(offset::PORTS + i32::from(port));
        self.body.add(field(offset::INPUT_NEXT));
        self.body.add([LocalTee(next)]);
        self.body.add(field(offset::INPUT_END));
        self.body.add([I32LtU]);
        self.body.add(field(offset::INPUT_VECTOR));
        self.body.add([I32Const(vector.into()), I32Eq, I32And]);
        self.body.add([I32Const(0), I32Load8U(port(SYSTEM_STATE)), I32Eqz, I32And]);
        self.body.add_branch(If(GIVES_I32), Some(true));
        self.body.add([I32Const(0), LocalGet(next), I32Load8U(in_state(offset::INPUT_BYTES))]);
        self.body.add([I32Store8(port(CONSOLE_READ))]);
        self.body.add([I32Const(0), I32Const(TYPE_INPUT.into()), I32Store8(port(CONSOLE_TYPE))]);
        self.body.add([I32Const(0), LocalGet(next), I32Const(1), I32Add, I32Store(in_state(offset::INPUT_NEXT))]);
        self.body.add([I32Const(1), Else, I32Const(0), End]);
    }

    /// Runs `attempt`, which is given the short, and branches out of the block round it if it cannot do the call. Leaves
    /// the call's result.
    fn or_handler(&mut self, call: FileCall, attempt: fn(&mut Self, FileCall, Local)) {
        let short = self.in_local(call.short);
        self.body.add([Block(GIVES_I32), Block(Empty)]);
        attempt(self, call, short);
        self.body.add([I32Const(0), Br(1), End, glue::STATE_ADDRESS, I32Const(call.port.into())]);
        self.body.add(glue::call_handler(Handler::Write));
        self.body.add([End]);
    }

    fn keep_length(&mut self, call: FileCall, length: Local) {
        self.body.add(field(offset::file_length(call.unit)));
        self.body.add([LocalGet(length), I32Ne, BrIf(0)]);
    }

    /// The handler is needed in the same cases as in native code.
    fn read_file(&mut self, call: FileCall, address: Local) {
        let [position, from, end, to] = [(); 4].map(|()| self.body.new_local(ValType::I32));
        let (loan, length) = (offset::file_input(call.unit), field(offset::file_length(call.unit)));
        self.body.add([
            LocalGet(address),
            LocalTee(to),
            I32Const((u16::MAX - (SMALL_TRANSFER - 1)).into()),
            I32GtU,
            BrIf(0),
        ]);
        self.body.add(field(loan + offset::LOAN_POSITION));
        self.body.add([LocalTee(position), I32Eqz, BrIf(0), LocalGet(position), I32Load(DIRECT), LocalTee(from)]);
        self.body.add(length.clone());
        self.body.add([I32Add, LocalTee(end)]);
        self.body.add(field(loan + offset::LOAN_SIZE));
        self.body.add([I32GtU, BrIf(0)]);

        self.body.add([Loop(Empty), LocalGet(to), I32Load8U(in_state(offset::GUARDS))]);
        self.body.add([I32Const(ASSUMED.into()), I32And, BrIf(1), LocalGet(to)]);
        self.body.add(field(loan + offset::LOAN_BYTES));
        self.body.add([LocalGet(from), I32Add, I32Load8U(DIRECT), I32Store8(in_state(offset::MEMORY))]);
        self.body.add([LocalGet(to), I32Const(1), I32Add, LocalSet(to)]);
        self.body.add([LocalGet(from), I32Const(1), I32Add, LocalTee(from), LocalGet(end), I32LtU, BrIf(0), End]);

        self.body.add([LocalGet(position), LocalGet(end), I32Store(DIRECT), I32Const(0)]);
        self.body.add(length);
        // The length is small, so the high byte is zero.
        let success = in_state(offset::PORTS + i32::from(ports::file_success(call.port)));
        self.body.add([I32Const(8), I32Shl, I32Store16(success)]);
    }
}

/// Loads 32 bits of the state.
fn field(offset: i32) -> [Instruction<'static>; 2] {
    [I32Const(0), I32Load(in_state(offset))]
}
