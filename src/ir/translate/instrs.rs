//! What each instruction does to the stacks of values.

use super::stack::size;
use super::{Ended, Translator};
use crate::analysis::{Jump, Role, Traffic};
use crate::ir::{Binary, Effect, Place, Type, Unary, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Op, Side, Width};

impl Translator<'_> {
    /// `jump` describes the last instruction, if that is one of control.
    pub(super) fn run(&mut self, instrs: &[(u16, Instr)], jump: Option<&Jump>) -> Result<(), Ended> {
        self.prove_block(instrs);
        for &(pc, instr) in instrs {
            self.pc = pc;
            // A volatile opcode has just been compared with memory.
            if !self.code.volatile.contains(pc) {
                self.function.assumed.insert(pc);
            }
            if self.code.stops.contains(pc) {
                self.emit(Effect::Stop);
            }
            self.instr(instr, jump)?;
        }
        Ok(())
    }

    fn instr(&mut self, instr: Instr, jump: Option<&Jump>) -> Result<(), Ended> {
        let (side, width) = (instr.side(), instr.width());
        if self.returns_to_caller(instr, self.stacks[side].slots.len() as i32) {
            return Err(self.return_results().unwrap_or_else(|| self.give_up()));
        }
        let traffic = Traffic::of(self.isa, instr);
        for side in Side::BOTH {
            self.make_way(side, traffic.needs[side], traffic.growth[side])?;
        }
        let widths = self.isa.operands(instr);
        let operands = self.peek(side, widths);
        self.check(instr, &operands)?;

        // From here on the instruction is under way, and leaving means going on after it.
        let before = self.stacks[side].slots.clone();
        if !instr.keep {
            self.drop_bytes(side, size(widths));
        }
        Side::BOTH.into_iter().for_each(|side| self.stacks[side].proved.grow(traffic.growth[side]));
        let result = match (instr.op, &operands[..]) {
            (op, _) if op.is_control() => return self.control(instr, &operands, jump),
            (op, _) if op.shuffle().is_some() => {
                op.shuffle().into_iter().flatten().for_each(|&operand| self.push(side, operands[operand]));
                None
            }
            (Op::Sth, &[value]) => {
                self.push(side.other(), value);
                None
            }
            (Op::Lit, _) => Some(self.immediate(instr)),
            (op, &[operand]) if op.is_load() => Some(self.load_memory(instr, operand)),
            (op, &[value, operand]) if op.is_store() => {
                self.store_memory(instr, operand, value);
                None
            }
            (Op::Dei, &[port]) => Some(self.input(width, port)),
            (Op::Deo, &[value, port]) => {
                self.output(port, value);
                None
            }
            (Op::Inc, &[a]) => Some(self.values().with(Binary::Add, a, 1)),
            (Op::Sft, &[a, control]) => Some(self.shift(instr, a, control)),
            (op, &[a, b]) => Some(self.arithmetic(op, a, b)),
            _ => unreachable!("{instr:?} has other operands"),
        };
        result.into_iter().for_each(|result| self.push(side, result));

        // A byte that is put back where it was need not be saved again.
        for (slot, old) in self.stacks[side].slots.iter_mut().zip(before) {
            slot.is_saved |= old.is_saved && old.value == slot.value;
        }
        self.write_through();
        Ok(())
    }

    /// With exact stacks, every byte that is pushed goes to the ring at once, where it stays after it is popped.
    pub(super) fn write_through(&mut self) {
        if self.exact_stacks {
            Side::BOTH.into_iter().for_each(|side| self.save(side, self.stacks[side].slots.len()));
        }
    }

    /// Leaves if native code cannot do this instruction with these operands.
    fn check(&mut self, instr: Instr, operands: &[Value]) -> Result<(), Ended> {
        match (instr.op, operands) {
            (Op::Div, &[_, divisor]) if self.isa.checked => {
                let is_zero = self.values().with(Binary::Eq, divisor, 0);
                self.leave_if(is_zero, Reason::Interpret, self.pc);
            }
            (Op::Dei | Op::Deo, &[.., port]) => self.check_port(instr, port)?,
            (op, &[_, operand]) if op.is_store() => {
                let stores = self.constant_halves(instr, operand).map(|halves| (halves.to_vec(), Width::Byte));
                let (addresses, width) = stores.unwrap_or_else(|| (vec![self.address(instr, operand)], instr.width()));
                if width == Width::Short && self.wraps_in_zero_page(instr) {
                    let wraps = self.values().with(Binary::Eq, operand, 0xff);
                    self.leave_if(wraps, Reason::Interpret, self.pc);
                }
                for address in addresses {
                    if self.guards.must_check(&self.function.values, address, width) {
                        let is_guarded = self.values().unary(Unary::Guarded(width), address);
                        self.leave_if(is_guarded, Reason::Guard, self.pc);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The operand that follows the opcode. Each byte is either assumed or read as the code runs.
    pub(super) fn immediate(&mut self, instr: Instr) -> Value {
        let count = instr.size() - 1;
        // A fragment stands in when a literal is patched unforeseen, so it assumes only those that it needs to.
        let is_loose = self.role == Role::Fragment && instr.op == Op::Lit;
        let loose = if is_loose { count - self.code.spent_bytes(self.pc, instr) as u16 } else { 0 };
        let address = |index: u16| self.pc.wrapping_add(1 + index);
        let is_read = |index| {
            index < loose || self.code.volatile.contains(address(index)) || !self.guards.is_assumable(address(index))
        };
        let bytes: Vec<(u16, bool)> = (0..count).map(|index| (address(index), is_read(index))).collect();
        let read = |this: &mut Self, address: u16, ty| {
            let address = this.values().short(address);
            this.load(ty, Place::Memory(address))
        };
        if let [(address, true), (_, true)] = bytes[..] {
            return read(self, address, Type::Short);
        }
        let byte = |&(address, is_read): &(u16, bool)| {
            if is_read {
                return read(self, address, Type::Byte);
            }
            self.function.assumed.insert(address);
            self.function.values.byte(self.code.evidence.byte(address))
        };
        match bytes.iter().map(byte).collect::<Vec<_>>()[..] {
            [high, low] => self.values().join(high, low),
            ref bytes => bytes[0],
        }
    }

    /// The address that a signed byte names, counted from the end of the current instruction.
    pub(super) fn relative(&mut self, offset: Value) -> Value {
        let (next, values) = (self.pc.wrapping_add(1), self.values());
        let offset = values.unary(Unary::SignExtend, offset);
        values.with(Binary::Add, offset, next)
    }

    fn address(&mut self, instr: Instr, operand: Value) -> Value {
        if matches!(instr.op, Op::Ldr | Op::Str) { self.relative(operand) } else { self.values().widen(operand) }
    }

    fn wraps_in_zero_page(&self, instr: Instr) -> bool {
        instr.short && matches!(instr.op, Op::Ldz | Op::Stz) && self.isa.zero_page_wraps()
    }

    /// The two addresses of a short that is known to wrap.
    fn constant_halves(&mut self, instr: Instr, operand: Value) -> Option<[Value; 2]> {
        let last = if self.wraps_in_zero_page(instr) { 0x00ff } else { 0xffff };
        let address = self.address(instr, operand);
        (instr.short && self.values().as_constant(address) == Some(last)).then(|| [address, self.values().short(0)])
    }

    fn load_memory(&mut self, instr: Instr, operand: Value) -> Value {
        let address = self.address(instr, operand);
        let place = if self.wraps_in_zero_page(instr) { Place::ZeroPage(address) } else { Place::Memory(address) };
        self.load(instr.width().into(), place)
    }

    fn store_memory(&mut self, instr: Instr, operand: Value, value: Value) {
        let stores = match self.constant_halves(instr, operand) {
            Some([first, second]) => vec![(first, self.values().high(value)), (second, self.values().low(value))],
            None => vec![(self.address(instr, operand), value)],
        };
        for (address, value) in stores {
            self.emit(Effect::Store { place: Place::Memory(address), value });
        }
    }

    fn shift(&mut self, instr: Instr, a: Value, control: Value) -> Value {
        let (mask, values) = (self.isa.shift_mask(instr).into(), self.values());
        let control = if values.ty(control) == Type::Short { values.low(control) } else { control };
        let (right, high) = (values.with(Binary::And, control, mask), values.with(Binary::Shr, control, 4));
        let left = values.with(Binary::And, high, mask);
        let shifted = values.binary(Binary::Shr, a, right);
        values.binary(Binary::Shl, shifted, left)
    }

    fn arithmetic(&mut self, op: Op, a: Value, b: Value) -> Value {
        let (op, a, b) = match op {
            Op::Equ => (Binary::Eq, a, b),
            Op::Neq => (Binary::Ne, a, b),
            Op::Gth => (Binary::Less, b, a),
            Op::Lth => (Binary::Less, a, b),
            Op::Gts => (Binary::SignedLess, b, a),
            Op::Lts => (Binary::SignedLess, a, b),
            Op::Add => (Binary::Add, a, b),
            Op::Sub => (Binary::Sub, a, b),
            Op::Mul => (Binary::Mul, a, b),
            Op::Div => (Binary::Div, a, b),
            Op::And => (Binary::And, a, b),
            Op::Ora => (Binary::Or, a, b),
            Op::Eor => (Binary::Xor, a, b),
            _ => unreachable!("{op:?} is not arithmetic"),
        };
        self.values().binary(op, a, b)
    }
}
