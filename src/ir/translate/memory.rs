//! Loads, stores and their guards, and the operands that lie in the code.

use super::Translator;
use crate::analysis::{Role, span};
use crate::ir::{Binary, End, Place, Type, Unary, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Op, Width};

impl Translator<'_> {
    /// The operand that follows the opcode. Each byte is either assumed or read as the code runs.
    pub(super) fn immediate(&mut self, instr: Instr) -> Value {
        let (first, count) = (self.pc.wrapping_add(1), instr.size() - 1);
        // Fragments take over when a literal is patched unexpectedly. So they load a literal, unless the next
        // instruction uses it as an address, port or target.
        let is_loose = self.task.role == Role::Fragment && instr.op == Op::Lit;
        let loose = if is_loose { usize::from(count) - self.code.consumed_bytes(self.pc, instr) } else { 0 };
        let is_read = |(index, address)| {
            index < loose || self.code.volatile.contains(address) || !self.around.guardable.assumable.contains(address)
        };
        match span(first, count).enumerate().map(is_read).collect::<Vec<_>>()[..] {
            [true, true] => self.load_variable(Type::Short, first),
            [reads_high, reads_low] => {
                let high = self.code_byte(first, reads_high);
                let low = self.code_byte(first.wrapping_add(1), reads_low);
                self.values().join(high, low)
            }
            ref reads => self.code_byte(first, reads[0]),
        }
    }

    /// The address that a signed byte names, counted from the end of the current instruction.
    pub(super) fn relative(&mut self, offset: Value) -> Value {
        let (next, values) = (self.pc.wrapping_add(1), self.values());
        let offset = values.unary(Unary::SignExtend, offset);
        values.with(Binary::Add, offset, next)
    }

    pub(super) fn load_variable(&mut self, ty: Type, address: u16) -> Value {
        let address = self.values().short(address);
        self.load(ty, Place::Memory(address))
    }

    pub(super) fn load_memory(&mut self, instr: Instr, operand: Value) -> Value {
        let address = self.address(instr, operand);
        let place = if self.wraps_in_zero_page(instr) { Place::ZeroPage(address) } else { Place::Memory(address) };
        self.load(instr.width().into(), place)
    }

    /// Takes a side exit before a store that would hit a guarded byte, or wrap without being known to.
    pub(super) fn check_store(&mut self, instr: Instr, operand: Value, value: Value) {
        let pieces = self.stored_pieces(instr, operand, value);
        if pieces.len() == 1 && self.wraps_in_zero_page(instr) {
            let wraps = self.values().with(Binary::Eq, operand, 0xff);
            self.exit_if(wraps, Reason::Interpret, self.pc);
        }
        // The guard comes last, because load elimination pins only if the store directly follows its guard.
        for (address, piece) in pieces {
            self.guard(address, piece);
        }
    }

    pub(super) fn store_memory(&mut self, instr: Instr, operand: Value, value: Value) {
        for (address, piece) in self.stored_pieces(instr, operand, value) {
            self.store(Place::Memory(address), piece);
        }
    }

    fn guard(&mut self, address: Value, stored: Value) {
        let width = self.values().ty(stored).width();
        // Programs often patch a byte of code with the value that it already has, which need not exit.
        let byte = (width == Width::Byte).then_some(stored);
        if self.around.guardable.needs_guard(&self.function.values, address, width) {
            let side_exit = |this: &mut Self| this.exit_at(Reason::Guard, this.pc);
            self.fork(side_exit, |hit, clear| End::Guard { address, width, byte, hit, clear });
        }
    }

    fn code_byte(&mut self, address: u16, is_read: bool) -> Value {
        if is_read {
            return self.load_variable(Type::Byte, address);
        }
        self.function.assumed.insert(address..=address);
        self.function.values.byte(self.code.evidence.byte(address))
    }

    fn address(&mut self, instr: Instr, operand: Value) -> Value {
        if matches!(instr.op, Op::Ldr | Op::Str) { self.relative(operand) } else { self.values().widen(operand) }
    }

    fn wraps_in_zero_page(&self, instr: Instr) -> bool {
        instr.short && matches!(instr.op, Op::Ldz | Op::Stz) && self.isa.zero_page_wraps()
    }

    /// The address and the value of a store, or of each of its bytes if it is a short that is known to wrap.
    fn stored_pieces(&mut self, instr: Instr, operand: Value, value: Value) -> Vec<(Value, Value)> {
        let last = if self.wraps_in_zero_page(instr) { 0x00ff } else { 0xffff };
        let address = self.address(instr, operand);
        if instr.short && self.values().as_constant(address) == Some(last) {
            return [address, self.values().short(0)].into_iter().zip(self.values().bytes_of(value)).collect();
        }
        vec![(address, value)]
    }
}
