//! Takes input, prints, and makes small File transfers in place, through the [buffers](uxnc_runtime::abi::buffers) that
//! the runtime lends.
//!
//! The Console seldom needs its handler, so that call preserves every register. A File unit needs its handler for every
//! long transfer, so that is an ordinary call, in a cold block.

use super::Lowering;
use crate::codegen::inline_devices::{FileCall, InlineDevice};
use crate::codegen::native::glue::{self, POINTER};
use crate::ir;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use uxnc_runtime::abi::buffers::SMALL_TRANSFER;
use uxnc_runtime::abi::{ASSUMED, Handler, offset};
use uxnc_runtime::ports::{self, CONSOLE_READ, CONSOLE_TYPE, CONSOLE_WRITE, SYSTEM_STATE, TYPE_INPUT};

/// The part of a lent buffer that one transfer uses.
struct Claim {
    /// The loan's offset in the state.
    loan: i32,
    /// The address of the first byte.
    start: Value,
    /// The address of the device's position, and what that is to become.
    position: Value,
    end: Value,
}

impl Lowering<'_> {
    /// Lowers the call at `index` of the current block.
    pub(super) fn inline_device(&mut self, device: InlineDevice, index: usize) {
        let answer = match device {
            InlineDevice::Pixel { command } => return self.plot(command, index),
            InlineDevice::Character { byte } => return self.print(byte),
            InlineDevice::NextInput { vector } => self.next_input(vector),
            InlineDevice::FileLength(call) => self.or_handler(call, Self::keep_length),
            InlineDevice::FileRead(call) => self.or_handler(call, Self::read_file),
            InlineDevice::FileWrite(call) => self.or_handler(call, Self::write_file),
        };
        self.bind(self.function.blocks[self.block].insts[index].effect.results()[0], answer);
    }

    fn next_input(&mut self, vector: u16) -> Value {
        let (state, none, done) = (self.state(), self.new_block(true), self.new_block(false));
        let port = |port: u8| offset::PORTS + i32::from(port);
        let next = self.builder.ins().uload32(self.flags, state, offset::INPUT_NEXT);
        let end = self.builder.ins().uload32(self.flags, state, offset::INPUT_END);
        let has_ended = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, next, end);
        self.go_on_unless(has_ended, none);
        let listener = self.builder.ins().load(I32, self.flags, state, offset::INPUT_VECTOR);
        let is_another = self.builder.ins().icmp_imm_u(IntCC::NotEqual, listener, i64::from(vector));
        self.go_on_unless(is_another, none);
        let has_stopped = self.builder.ins().load(I8, self.flags, state, port(SYSTEM_STATE));
        self.go_on_unless(has_stopped, none);

        let slot = self.builder.ins().iadd(state, next);
        let byte = self.builder.ins().load(I8, self.flags, slot, offset::INPUT_BYTES);
        self.builder.ins().store(self.flags, byte, state, port(CONSOLE_READ));
        let kind = self.builder.ins().iconst(I8, i64::from(TYPE_INPUT));
        self.builder.ins().store(self.flags, kind, state, port(CONSOLE_TYPE));
        let next = self.builder.ins().iadd_imm_u(next, 1);
        self.builder.ins().istore32(self.flags, next, state, offset::INPUT_NEXT);
        self.jump_with(done, 1);

        self.builder.switch_to_block(none);
        self.jump_with(done, 0);
        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I8)
    }

    fn print(&mut self, byte: ir::Value) {
        let (state, byte) = (self.state(), self.narrow(byte));
        let (by_handler, done) = (self.new_block(true), self.new_block(false));
        let one = self.builder.ins().iconst(I64, 1);
        let claim = self.claim(offset::CONSOLE_OUTPUT, one, by_handler);
        self.builder.ins().store(self.flags, byte, claim.start, 0);
        self.publish(&claim, CONSOLE_WRITE);
        self.builder.ins().jump(done, &[]);

        self.builder.switch_to_block(by_handler);
        self.call_preserving(state, Handler::Character, 0);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Runs `attempt`, which is given the short and a block to go to if it cannot do the call. Returns the call's result.
    fn or_handler(&mut self, call: FileCall, attempt: fn(&mut Self, FileCall, Value, Block)) -> Value {
        let (state, short) = (self.state(), self.wide(call.short));
        let (by_handler, done) = (self.new_block(true), self.new_block(false));
        attempt(self, call, short, by_handler);
        self.jump_with(done, 0);

        self.builder.switch_to_block(by_handler);
        let port = self.builder.ins().iconst(I32, i64::from(call.port));
        let answer = glue::call_handler(&mut self.builder, self.host_convention, state, Handler::Write, port);
        let answer = self.builder.ins().ireduce(I8, answer);
        self.builder.ins().jump(done, &[answer.into()]);
        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I8)
    }

    /// Many programs set the same length before each transfer.
    fn keep_length(&mut self, call: FileCall, length: Value, by_handler: Block) {
        let known = self.file_length(call);
        let differs = self.builder.ins().icmp(IntCC::NotEqual, known, length);
        self.go_on_unless(differs, by_handler);
    }

    /// A byte that code assumed is left to the handler. That copies the bytes before it again, which does no harm.
    fn read_file(&mut self, call: FileCall, address: Value, by_handler: Block) {
        let (claim, length, memory) = self.claim_for_file(call, offset::file_input(call.unit), address, by_handler);
        self.count_up_to(length, |this, index| {
            let (from, to) = (this.builder.ins().iadd(claim.start, index), this.builder.ins().iadd(memory, index));
            let guard = this.builder.ins().uload8(I32, this.flags, to, offset::GUARDS);
            let is_assumed = this.builder.ins().band_imm_u(guard, i64::from(ASSUMED));
            this.go_on_unless(is_assumed, by_handler);
            let byte = this.builder.ins().load(I8, this.flags, from, 0);
            this.builder.ins().store(this.flags, byte, to, offset::MEMORY);
        });
        self.builder.ins().store(self.flags, claim.end, claim.position, 0);
        self.set_success(call, length);
    }

    fn write_file(&mut self, call: FileCall, address: Value, by_handler: Block) {
        let (claim, length, memory) = self.claim_for_file(call, offset::file_output(call.unit), address, by_handler);
        self.count_up_to(length, |this, index| {
            let (from, to) = (this.builder.ins().iadd(memory, index), this.builder.ins().iadd(claim.start, index));
            let byte = this.builder.ins().load(I8, this.flags, from, offset::MEMORY);
            this.builder.ins().store(this.flags, byte, to, 0);
        });
        self.set_success(call, length);
        self.publish(&claim, call.port);
    }

    /// Also returns the length, and the sum of the state's address and the transfer's. A transfer near the end of memory
    /// may be cut short, so it is left to the handler.
    fn claim_for_file(
        &mut self,
        call: FileCall,
        loan: i32,
        address: Value,
        by_handler: Block,
    ) -> (Claim, Value, Value) {
        let highest = u16::MAX - (SMALL_TRANSFER - 1);
        if self.function.values.bounds(call.short).max > highest {
            let is_near_end = self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, address, i64::from(highest));
            self.go_on_unless(is_near_end, by_handler);
        }
        let (state, length) = (self.state(), self.file_length(call));
        (self.claim(loan, length, by_handler), length, self.builder.ins().iadd(state, address))
    }

    fn file_length(&mut self, call: FileCall) -> Value {
        let state = self.state();
        self.builder.ins().uload32(self.flags, state, offset::file_length(call.unit))
    }

    /// The length is small, so the high byte is zero.
    fn set_success(&mut self, call: FileCall, length: Value) {
        let (state, length) = (self.state(), self.builder.ins().ireduce(I16, length));
        let swapped = self.builder.ins().ishl_imm_u(length, 8);
        self.builder.ins().store(self.flags, swapped, state, offset::PORTS + i32::from(ports::file_success(call.port)));
    }

    /// Goes to `by_handler` unless the buffer is lent, and has `length` more bytes.
    fn claim(&mut self, loan: i32, length: Value, by_handler: Block) -> Claim {
        let position = self.load_field(POINTER, loan + offset::LOAN_POSITION);
        let is_revoked = self.builder.ins().icmp_imm_u(IntCC::Equal, position, 0);
        self.go_on_unless(is_revoked, by_handler);
        let index = self.builder.ins().load(POINTER, self.flags, position, 0);
        let (end, size) = (self.builder.ins().iadd(index, length), self.load_field(POINTER, loan + offset::LOAN_SIZE));
        let is_past = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, end, size);
        self.go_on_unless(is_past, by_handler);
        let bytes = self.load_field(POINTER, loan + offset::LOAN_BYTES);
        Claim { loan, start: self.builder.ins().iadd(bytes, index), position, end }
    }

    /// Shows appended bytes to the thread that sends them, and then makes sure that it will. Cranelift keeps loads and
    /// stores in this order.
    fn publish(&mut self, claim: &Claim, port: u8) {
        // On x86 every store releases, and an atomic one would be a full barrier.
        if self.is_x86 {
            self.builder.ins().store(self.flags, claim.end, claim.position, 0);
        } else {
            self.builder.ins().atomic_store(self.flags, claim.end, claim.position);
        }
        let (state, flag) = (self.state(), self.load_field(POINTER, claim.loan + offset::LOAN_IS_DUE));
        let is_due = self.builder.ins().load(I8, self.flags, flag, 0);
        let (not_due, done) = (self.new_block(true), self.new_block(false));
        self.builder.ins().brif(is_due, done, &[], not_due, &[]);
        self.builder.switch_to_block(not_due);
        self.call_preserving(state, Handler::SendSoon, port);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Makes a loop over the indices below `count`, which is not zero.
    fn count_up_to(&mut self, count: Value, body: impl FnOnce(&mut Self, Value)) {
        let (again, zero) = (self.new_block(false), self.builder.ins().iconst(I64, 0));
        let index = self.builder.append_block_param(again, I64);
        self.builder.ins().jump(again, &[zero.into()]);
        self.builder.switch_to_block(again);
        body(self, index);
        let (next, done) = (self.builder.ins().iadd_imm_u(index, 1), self.new_block(false));
        let goes_on = self.builder.ins().icmp(IntCC::UnsignedLessThan, next, count);
        self.builder.ins().brif(goes_on, again, &[next.into()], done, &[]);
        self.builder.switch_to_block(done);
    }

    fn jump_with(&mut self, block: Block, byte: u8) {
        let byte = self.builder.ins().iconst(I8, i64::from(byte));
        self.builder.ins().jump(block, &[byte.into()]);
    }
}
