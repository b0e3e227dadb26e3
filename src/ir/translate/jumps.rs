//! Jumps, and where they go when their target has no case.

use super::{Ended, Path, Translator};
use crate::analysis::{Body, Jump, NodeId, Otherwise};
use crate::ir::{Binary, End, Type, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Op, Side};

impl Translator<'_> {
    /// Goes on only if the instruction can fall through to the next. Only `BRK` has no `jump`.
    pub(super) fn control(&mut self, instr: Instr, operands: &[Value], jump: Option<&Jump>) -> Path {
        let next = self.pc.wrapping_add(instr.size());
        let Some(jump) = jump else {
            self.exit_at(Reason::Break, next);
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
        }
        if matches!(instr.op, Op::Jci | Op::Jcn) && self.values().bounds(operands[0]).min == 0 {
            self.jump_if(instr.side(), operands[0], target, jump);
            return Ok(());
        }
        self.jump(target, jump);
        Err(Ended)
    }

    pub(super) fn jump(&mut self, target: Value, jump: &Jump) {
        self.switch(target, &jump.cases, |this| match jump.otherwise {
            Otherwise::CallUnit(back, after) => this.call_unit(target, back, after),
            Otherwise::Transfer => this.transfer(target),
            Otherwise::Return => this.return_to(target),
        });
    }

    /// Goes to the node for the opcode that memory holds here.
    pub(super) fn switch_opcode(&mut self, cases: &[(u8, NodeId)]) {
        let opcode = self.load_variable(Type::Byte, self.pc);
        let cases: Vec<_> = cases.iter().map(|&(opcode, node)| (opcode.into(), node)).collect();
        self.switch(opcode, &cases, |this| this.exit_at(Reason::Interpret, this.pc));
    }

    /// Ends the function and goes on at `target`.
    pub(super) fn transfer(&mut self, target: Value) {
        if self.is_routine() {
            return self.side_exit(Reason::Resume, target);
        }
        self.spill_stacks(target);
        self.end(End::Transfer(target));
    }

    /// Branches on a condition that has just been popped from `side`. Where an edge implies its value, the popped slot
    /// becomes that constant.
    fn jump_if(&mut self, side: Side, condition: Value, target: Value, jump: &Jump) {
        let [zero, one] = [0, 1].map(|constant| self.values().byte(constant));
        let is_flag = self.values().bounds(condition).max == 1;
        self.when(condition, |this| {
            if is_flag {
                this.stacks[side].learn(condition, one);
            }
            if let [(_, taken)] = jump.cases[..] {
                this.weigh_edge(taken, Some(true));
            }
            this.jump(target, jump);
        });
        self.stacks[side].learn(condition, zero);
        if let Body::Run { next: Some(next), .. } = self.graph.nodes[self.node].body
            && condition != zero
        {
            self.weigh_edge(next, Some(false));
        }
    }

    fn switch(&mut self, value: Value, expected: &[(u16, NodeId)], otherwise: impl FnOnce(&mut Self)) {
        let constant = self.values().as_constant(value);
        if let Some(&(_, node)) = expected.iter().find(|(case, _)| Some(*case) == constant) {
            return self.arrive(node);
        }
        if constant.is_some() || expected.is_empty() {
            return otherwise(self);
        }
        let default = self.side_path(|this| {
            this.mark_cold();
            otherwise(this);
        });
        let mut cases = Vec::new();
        for &(case, node) in expected {
            if cases.iter().all(|&(earlier, _)| earlier != case) {
                let way = self.side_path(|this| {
                    this.weigh_edge(node, None);
                    this.arrive(node);
                });
                cases.push((case, way));
            }
        }
        self.end(End::Switch { value, cases, default });
    }
}
