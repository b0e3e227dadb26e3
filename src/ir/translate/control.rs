//! Jumps, calls and returns.

use super::bounds::Proved;
use super::stack::size;
use super::{Ended, Translator};
use crate::analysis::{Jump, NodeId, Otherwise};
use crate::ir::{Binary, BlockId, Effect, End, Place, Type, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Op, Side, Width};

impl Translator<'_> {
    /// Goes on only if the instruction can fall through to the next.
    pub(super) fn control(&mut self, instr: Instr, operands: &[Value], jump: Option<&Jump>) -> Result<(), Ended> {
        let next = self.pc.wrapping_add(instr.size());
        let Some(jump) = jump else {
            self.leave_at(Reason::Break, next);
            return Err(Ended);
        };
        let target = match (instr.op, operands.last()) {
            (Op::Jmp | Op::Jcn | Op::Jsr, Some(&operand)) if instr.short => operand,
            (Op::Jmp | Op::Jcn | Op::Jsr, Some(&operand)) => self.relative(operand),
            _ => {
                let offset = self.immediate(instr);
                self.values().with(Binary::Add, offset, next)
            }
        };
        if instr.op.is_call() {
            let back = self.values().short(next);
            self.push(instr.side().other(), back);
            self.write_through();
        }
        if matches!(instr.op, Op::Jci | Op::Jcn) && self.values().bounds(operands[0]).min == 0 {
            self.when(operands[0], |this| this.jump(target, jump));
            return Ok(());
        }
        self.jump(target, jump);
        Err(Ended)
    }

    fn jump(&mut self, target: Value, jump: &Jump) {
        self.switch(target, &jump.cases, |this| match jump.otherwise {
            Otherwise::CallUnit(back, after) => this.call_unit(target, back, after),
            Otherwise::Transfer => this.transfer(target),
            Otherwise::Return => this.return_to(target),
        });
    }

    pub(super) fn switch_opcode(&mut self, cases: &[(u8, NodeId)]) {
        let address = self.function.values.short(self.pc);
        let opcode = self.load(Type::Byte, Place::Memory(address));
        let cases: Vec<_> = cases.iter().map(|&(opcode, node)| (opcode.into(), node)).collect();
        self.switch(opcode, &cases, |this| this.leave_at(Reason::Interpret, this.pc));
    }

    fn switch(&mut self, value: Value, cases: &[(u16, NodeId)], otherwise: impl FnOnce(&mut Self)) {
        let constant = self.values().as_constant(value);
        if let Some(&(_, node)) = cases.iter().find(|(case, _)| Some(*case) == constant) {
            return self.arrive(node);
        }
        if constant.is_some() || cases.is_empty() {
            return otherwise(self);
        }
        let default = self.cold_block();
        self.aside(default, otherwise);
        let case = |&(case, node): &(u16, NodeId)| {
            let block = self.new_block();
            self.aside(block, |this| this.arrive(node));
            (case, block)
        };
        let cases = cases.iter().map(case).collect();
        self.end(End::Switch { value, cases, default });
    }

    fn cold_block(&mut self) -> BlockId {
        let block = self.new_block();
        self.function.blocks[block].is_cold = true;
        block
    }

    /// Ends the function and goes on at `target`.
    pub(super) fn transfer(&mut self, target: Value) {
        if self.contract.is_some() {
            let status = self.values().status(Some(Reason::Resume), target);
            self.function.blocks[self.block].is_cold = true;
            return self.leave(status);
        }
        Side::BOTH.into_iter().for_each(|side| self.settle(side));
        self.end(End::Transfer(target));
    }

    /// Hands `target` to the caller, which is probably waiting for it.
    fn return_to(&mut self, target: Value) {
        if self.contract.is_none() {
            Side::BOTH.into_iter().for_each(|side| self.settle(side));
            let status = self.values().status(None, target);
            return self.end(End::Return(vec![status]));
        }
        if let Some(back) = self.caller.back {
            let is_stray = self.values().binary(Binary::Ne, target, back);
            self.when(is_stray, |this| this.transfer(target));
            if self.return_results().is_some() {
                return;
            }
        }
        self.transfer(target);
    }

    /// Whether this is a tidy routine's return, given how many bytes it holds of the instruction's stack.
    pub(super) fn returns_to_caller(&self, instr: Instr, held: i32) -> bool {
        instr.is_return() && held == 0 && self.contract.is_some_and(|contract| contract.is_tidy())
    }

    /// Returns from a routine, if the stacks hold just what its contract promises.
    pub(super) fn return_results(&mut self) -> Option<Ended> {
        let held = Side::BOTH.map(|side| self.stacks[side].slots.len());
        let outputs = self.contract?.outputs.as_ref().filter(|outputs| outputs.each_ref().map(|o| size(o)) == held)?;
        let zero = self.values().short(0);
        let mut results = vec![self.values().status(None, zero)];
        Side::BOTH.into_iter().for_each(|side| results.extend(self.pop(side, &outputs[side])));
        self.end(End::Return(results));
        Some(Ended)
    }

    /// The return address is already on its stack.
    pub(super) fn call_unit(&mut self, target: Value, back: u16, after: NodeId) {
        if self.contract.is_some() {
            return self.transfer(target);
        }
        Side::BOTH.into_iter().for_each(|side| self.settle(side));
        let result = self.values().opaque(Type::Status);
        self.emit(Effect::CallUnit { result, target });
        self.stacks = Default::default();
        let (expected, default) = (self.new_block(), self.cold_block());
        self.end(End::Switch { value: result, cases: vec![(back, expected)], default });
        self.aside(default, |this| this.end(End::Return(vec![result])));
        self.block = expected;
        self.arrive(after);
    }

    /// Calls a routine by its contract. The return address is on its stack, unless this function's caller keeps it.
    pub(super) fn call(&mut self, routine: u16, jump: Option<&Jump>) {
        if self.try_call(routine, jump).is_ok() {
            self.give_up();
        }
    }

    /// Succeeds only in finding that the call cannot be made, before anything has changed.
    fn try_call(&mut self, routine: u16, jump: Option<&Jump>) -> Result<(), Ended> {
        let Some(contract) = self.effects.contract(routine) else { return Ok(()) };
        let inputs = contract.inputs.each_ref().map(|widths| size(widths) as i32);
        let outputs = contract.outputs.as_ref().map_or([0; 2], |outputs| outputs.each_ref().map(|o| size(o) as i32));
        let held = Side::BOTH.map(|side| self.stacks[side].slots.len() as i32);
        let pops_address = contract.is_tidy() && jump.is_some();
        let is_tail = pops_address && held[Side::Return] == 0 && self.contract.is_some_and(|own| own.is_tidy());
        if is_tail {
            let promised =
                self.contract.and_then(|own| own.outputs.as_ref()).map(|o| o.each_ref().map(|o| size(o) as i32));
            if promised != Some(Side::BOTH.map(|side| held[side] - inputs[side] + outputs[side])) {
                return Ok(());
            }
        }
        for side in Side::BOTH {
            let needs = if side == Side::Return && pops_address && !is_tail { 2 } else { inputs[side] };
            self.prove(side, Proved { filled: needs, room: 0 });
            self.make_way(side, needs, outputs[side] - inputs[side])?;
        }

        let mut args: Vec<Value> =
            Side::BOTH.into_iter().flat_map(|side| self.pop(side, &contract.inputs[side])).collect();
        let passed_address = args.last().copied().filter(|_| !contract.is_tidy());
        if self.isa.checked {
            args.extend(Side::BOTH.map(|side| self.pointer(side)));
        }
        let status = self.values().opaque(Type::Status);
        let sides = contract.outputs.iter().flat_map(|outputs| Side::BOTH.map(|side| (side, &outputs[side])));
        let widths: Vec<(Side, Width)> =
            sides.flat_map(|(side, widths)| widths.iter().map(move |&w| (side, w))).collect();
        let results: Vec<Value> = widths.iter().map(|&(_, width)| self.values().opaque(width.into())).collect();
        self.emit(Effect::Call {
            results: [status].into_iter().chain(results.iter().copied()).collect(),
            routine,
            args,
        });
        let Some(jump) = jump else {
            self.leave(status);
            return Err(Ended);
        };
        self.when(status, |this| {
            this.function.blocks[this.block].is_cold = true;
            this.leave(status);
        });

        widths.into_iter().zip(results).for_each(|((side, _), result)| self.push(side, result));
        Side::BOTH.into_iter().for_each(|side| self.stacks[side].proved.grow(outputs[side] - inputs[side]));
        if is_tail {
            return Err(self.return_results().expect("the depths were compared before the call"));
        }
        let back = passed_address.unwrap_or_else(|| {
            self.stacks[Side::Return].proved.grow(-2);
            self.pop(Side::Return, &[Width::Short])[0]
        });
        self.jump(back, jump);
        Err(Ended)
    }
}
