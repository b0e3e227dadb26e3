//! Branches, returns and exits.

use super::{Action, Lowering};
use crate::codegen::wasm::body::Local;
use crate::codegen::wasm::glue;
use crate::codegen::wasm::indices::in_state;
use crate::ir::{BlockId, End, Value};
use uxnc_runtime::abi::offset;
use uxnc_runtime::isa::Width;
use wasm_encoder::BlockType::{self, Empty};
use wasm_encoder::Instruction::{
    Br, BrIf, BrTable, Else, I32Const, I32Eq, I32Eqz, I32Load8U, I32Load16U, I32LtU, I32Ne, I32Sub, If, LocalGet,
    LocalSet, Return, Unreachable,
};
use wasm_encoder::ValType;

/// Up to this many cases are compared one by one.
const FEW_CASES: usize = 4;
/// A table may have this many entries for each case, and this many in all. Engines refuse one of 65,521.
const TABLE_SPARSENESS: usize = 32;
const LONGEST_TABLE: usize = 0x4000;

type Case = (u16, BlockId);

impl Lowering<'_> {
    pub(super) fn end(&mut self, end: &End) {
        match *end {
            End::Unreachable => self.body.add([Unreachable]),
            End::Jump(target, ref args) => self.jump(target, args),
            End::Branch { condition, yes, no } => self.fork(yes, no, |this, holds| this.condition(condition, holds)),
            End::Switch { value, ref cases, default } => match cases[..] {
                [(case, block)] => self.fork(block, default, |this, holds| {
                    this.value(value);
                    this.body.add([I32Const(case.into()), if holds { I32Eq } else { I32Ne }]);
                }),
                _ => self.switch(value, cases, default),
            },
            End::Guard { address, width, byte, hit, clear } => self.fork(hit, clear, |this, holds| {
                this.hits_guard(address, width, byte);
                this.body.add((!holds).then_some(I32Eqz));
            }),
            End::Return(ref values) => self.return_(values),
            End::Transfer(target) => {
                self.unit_operands(target);
                self.body.add([glue::TRANSFER]);
            }
            End::SideExit(status) => self.return_(&[status]),
        }
    }

    /// Pushes a number that is not zero if the store would hit a guard.
    fn hits_guard(&mut self, address: Value, width: Width, byte: Option<Value>) {
        let compared = byte.map(|byte| (self.in_local(address), self.in_local(byte)));
        let guards = self.indexed(offset::GUARDS, address);
        self.body.add([if width == Width::Byte { I32Load8U(guards) } else { I32Load16U(guards) }]);
        if let Some((address, byte)) = compared {
            self.body.add_branch(If(BlockType::Result(ValType::I32)), self.hint(false));
            self.body.add([LocalGet(address), I32Load8U(in_state(offset::MEMORY)), LocalGet(byte), I32Ne]);
            self.body.add([Else, I32Const(0), wasm_encoder::Instruction::End]);
        }
    }

    /// Pads the results with zeros. A side exit gives only a status, and its caller reads nothing else.
    fn return_(&mut self, given: &[Value]) {
        for &value in given {
            self.value(value);
        }
        self.body.add(vec![I32Const(0); 1 + self.function.results.len() - given.len()]);
        self.body.add([Return]);
    }

    fn jump(&mut self, target: BlockId, args: &[Value]) {
        // An argument may be computed from a parameter, so all wait on the operand stack until the last is known.
        let moves = self.function.blocks[target].params.iter().zip(args).filter(|(param, arg)| param != arg);
        for (_, &arg) in moves.clone() {
            self.value(arg);
        }
        for (&param, _) in moves.rev() {
            self.define(param);
        }

        let mut next = target;
        if let Some((dispatch_block, number)) = self.flow.dispatch_blocks[target] {
            self.body.add([I32Const(number as i32), LocalSet(self.entry_number)]);
            next = dispatch_block;
        }
        if self.nesting.cfg.is_back_edge(self.block, next) {
            self.body.add([Br(self.depth - self.labels[next].back)]);
        } else {
            self.go_forward(next);
        }
    }

    pub(super) fn dispatch_block(&mut self, dispatch_block: BlockId) {
        let mut labels: Vec<u32> =
            self.flow.successors[dispatch_block].iter().map(|&entry| self.label(entry)).collect();
        let last = labels.pop().expect("a dispatch block leads somewhere");
        self.body.add([LocalGet(self.entry_number), BrTable(labels.into(), last)]);
    }

    /// Emits a two-way branch. `test(holds)` must push a number that is not zero if the condition's truth equals
    /// `holds`.
    ///
    /// One target goes under an `if` or is reached by a label. It never falls out at its end, so the other needs no
    /// `else`.
    fn fork(&mut self, yes: BlockId, no: BlockId, test: impl FnOnce(&mut Self, bool)) {
        let blocks = &self.function.blocks;
        let belongs_aside = |side: BlockId| {
            (self.nesting.is_follower[side], blocks[side].is_cold, self.flow.successors[side].is_empty())
        };
        let (aside, onward) = if belongs_aside(no) > belongs_aside(yes) { (no, yes) } else { (yes, no) };
        let is_lopsided = blocks[aside].is_cold != blocks[onward].is_cold;
        let is_likely = self.hint(blocks[onward].is_cold).filter(|_| is_lopsided);

        test(self, aside == yes);
        self.actions.push(Action::Go(onward));
        if self.nesting.is_follower[aside] {
            self.body.add_branch(BrIf(self.label(aside)), is_likely);
        } else {
            self.open(If(Empty), is_likely);
            self.actions.extend([Action::Close, Action::Place(aside)]);
        }
    }

    /// Compares first with each case that runs more often than all later ones together, and then searches for the rest.
    fn switch(&mut self, value: Value, mut cases: &[Case], default: BlockId) {
        let value = self.in_local(value);
        let weight = |&(_, block): &Case| self.function.blocks[block].weight;
        while let [likeliest, rest @ ..] = cases
            && (cases.len() <= FEW_CASES || weight(likeliest) > rest.iter().map(weight).sum())
        {
            self.try_case(value, *likeliest);
            cases = rest;
        }
        let mut sorted = cases.to_vec();
        sorted.sort_unstable();
        self.search(value, &sorted, default);
    }

    fn try_case(&mut self, value: Local, (case, block): Case) {
        self.body.add([LocalGet(value), I32Const(case.into()), I32Eq, BrIf(self.label(block))]);
    }

    /// Halves the cases, which are sorted, until they are few or dense.
    fn search(&mut self, value: Local, cases: &[Case], default: BlockId) {
        if cases.len() <= FEW_CASES {
            for &case in cases {
                self.try_case(value, case);
            }
            return self.body.add([Br(self.label(default))]);
        }
        let first = cases[0].0;
        let length = usize::from(cases[cases.len() - 1].0 - first) + 1;
        if length <= LONGEST_TABLE.min(cases.len() * TABLE_SPARSENESS) {
            let mut labels = vec![self.label(default); length];
            for &(case, block) in cases {
                labels[usize::from(case - first)] = self.label(block);
            }
            let table = BrTable(labels.into(), self.label(default));
            return self.body.add([LocalGet(value), I32Const(first.into()), I32Sub, table]);
        }
        let (lower, upper) = cases.split_at(cases.len() / 2);
        self.body.add([LocalGet(value), I32Const(upper[0].0.into()), I32LtU]);
        self.open(If(Empty), None);
        self.search(value, lower, default);
        self.close();
        self.search(value, upper, default);
    }
}
