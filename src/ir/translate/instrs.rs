//! What each instruction does to the stacks of values.

use super::stack::size;
use super::{Path, Translator};
use crate::analysis::{Jump, StackUse};
use crate::ir::{Binary, Effect, Type, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Op, Side};

impl Translator<'_> {
    /// `jump` describes the last instruction, if that is one of control.
    pub(super) fn run(&mut self, instrs: &[(u16, Instr)], jump: Option<&Jump>) -> Path {
        self.prove_run(instrs);
        for &(pc, instr) in instrs {
            self.pc = pc;
            // A volatile opcode has just been compared with memory.
            if !self.code.volatile.contains(pc) {
                self.function.assumed.insert(pc..=pc);
            }
            if self.code.stops.contains(pc) {
                self.expose_stacks();
                self.emit(Effect::Stop);
            }
            self.instr(instr, jump)?;
        }
        Ok(())
    }

    fn instr(&mut self, instr: Instr, jump: Option<&Jump>) -> Path {
        let side = instr.side();
        if self.returns_to_caller(instr, self.stacks[side].held_count()) {
            return Err(self.return_results().unwrap_or_else(|| self.exit_to_interpreter()));
        }
        let stack_use = StackUse::of(self.isa, instr);
        for side in Side::BOTH {
            self.ensure_reach(side, stack_use.needs[side], stack_use.growth[side])?;
        }
        let widths = self.isa.operands(instr);
        let operands = self.peek(side, widths);
        self.check_operands(instr, &operands)?;

        // From here on the instruction has had effects, so a side exit must resume after it.
        if !instr.keep {
            self.stacks[side].drop_bytes(size(widths));
        }
        for side in Side::BOTH {
            self.stacks[side].proved.grow(stack_use.growth[side]);
        }
        if instr.op.is_control() {
            return self.control(instr, &operands, jump);
        }
        if let Some(order) = instr.op.shuffle() {
            for &operand in order {
                self.push(side, operands[operand]);
            }
        } else if let Some(result) = self.perform(instr, &operands) {
            self.push(if instr.op == Op::Sth { side.other() } else { side }, result);
        }
        Ok(())
    }

    /// Takes a side exit if native code cannot do this instruction with these operands.
    fn check_operands(&mut self, instr: Instr, operands: &[Value]) -> Path {
        match (instr.op, operands) {
            (Op::Div, &[_, divisor]) if self.isa.checked => {
                let is_zero = self.values().with(Binary::Eq, divisor, 0);
                self.exit_if(is_zero, Reason::Interpret, self.pc);
            }
            (Op::Dei, &[port]) => self.check_read_port(instr.width(), port),
            (Op::Deo, &[_, port]) => self.check_written_port(instr.width(), port)?,
            (op, &[value, operand]) if op.is_store() => self.check_store(instr, operand, value),
            _ => {}
        }
        Ok(())
    }

    /// Does the work of an instruction that neither jumps nor shuffles, and returns what it pushes.
    fn perform(&mut self, instr: Instr, operands: &[Value]) -> Option<Value> {
        Some(match (instr.op, operands) {
            (op, &[value, operand]) if op.is_store() => {
                self.store_memory(instr, operand, value);
                return None;
            }
            (Op::Deo, &[value, port]) => {
                self.output(port, value);
                return None;
            }
            (op, &[operand]) if op.is_load() => self.load_memory(instr, operand),
            (Op::Dei, &[port]) => self.input(instr.width(), port),
            (Op::Lit, []) => self.immediate(instr),
            (Op::Sth, &[value]) => value,
            (Op::Inc, &[a]) => self.values().with(Binary::Add, a, 1),
            (Op::Sft, &[a, control]) => self.shift(instr, a, control),
            (op, &[a, b]) => self.arithmetic(op, a, b),
            _ => unreachable!("{instr:?} has other operands"),
        })
    }

    /// Right by the control's low nibble, then left by its high one.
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
