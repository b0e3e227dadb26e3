//! Turns the graph of a function into blocks, by running it on stacks of values.
//!
//! It trusts nothing in the graph. It reads each instruction's bytes itself and lists them as assumed, tracks the
//! stacks itself, and compares each jump's target with the expected ones; the comparison folds away when the target is
//! a constant. Wherever the graph does not fit, the function leaves for the interpreter.
//!
//! A *unit* keeps the top of each stack in registers and the rest in memory. A *routine* has only what it was passed
//! and what it pushed, and never touches the rings, so the frames that wait for it can keep their own bytes in
//! registers too.

mod bounds;
mod control;
mod devices;
mod instrs;
mod merge;
mod stack;

use super::{Block, BlockId, Effect, End, Exit, Function, Guards, Inst, Place, Type, Value, Values};
use crate::analysis::{Analysis, Body, Cfg, Code, Contract, Graph, NodeId, Role, StackEffects, Task};
use merge::{Arrival, Head};
use stack::Stack;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Isa, Side};

pub fn translate(analysis: &Analysis, task: &Task, guards: &Guards, exact_stacks: bool) -> Function {
    let Analysis { code, effects } = analysis;
    let mut translator = Translator {
        isa: code.isa,
        code,
        effects,
        guards,
        graph: &task.graph,
        cfg: task.graph.cfg(),
        role: task.role,
        contract: effects.contract(task.entry).filter(|_| task.role == Role::Routine),
        exact_stacks,
        function: Function::default(),
        block: 0,
        pc: task.entry,
        stacks: Default::default(),
        caller: Caller::default(),
        arrivals: task.graph.nodes.iter().map(|_| Vec::new()).collect(),
        has_begun: vec![false; task.graph.nodes.len()],
        heads: task.graph.nodes.iter().map(|_| None).collect(),
    };
    translator.enter(task.checks_depth);
    for node in translator.cfg.order.clone() {
        if translator.begin(node) {
            translator.node(node);
        }
    }
    translator.function
}

struct Translator<'a> {
    isa: Isa,
    code: &'a Code,
    effects: &'a StackEffects,
    guards: &'a Guards,
    graph: &'a Graph,
    cfg: Cfg,
    role: Role,
    /// A routine's contract. A unit has none.
    contract: Option<&'a Contract>,
    exact_stacks: bool,
    function: Function,
    /// The block being filled, the instruction being translated, and the stacks there.
    block: BlockId,
    pc: u16,
    stacks: [Stack; 2],
    caller: Caller,
    /// The paths that wait for each node to be translated.
    arrivals: Vec<Vec<Arrival>>,
    has_begun: Vec<bool>,
    heads: Vec<Option<Head>>,
}

/// What a routine knows of the call that it is in.
#[derive(Default)]
struct Caller {
    /// The return address, if the contract passes it.
    back: Option<Value>,
    /// On a checked machine, each stack's pointer under the arguments.
    pointers: Option<[Value; 2]>,
}

/// The current path has ended.
struct Ended;

impl Translator<'_> {
    fn enter(&mut self, checks_depth: bool) {
        self.function.blocks.push(Block { weight: self.graph.nodes[0].weight, ..Block::default() });
        if let Some(contract) = self.contract {
            for side in Side::BOTH {
                for &width in &contract.inputs[side] {
                    let value = self.param(0, width.into());
                    self.push(side, value);
                }
                self.stacks[side].proved.filled = self.stacks[side].slots.len() as i32;
            }
            self.caller.back = self.function.blocks[0].params.last().copied().filter(|_| !contract.is_tidy());
            self.caller.pointers = self.isa.checked.then(|| Side::BOTH.map(|_| self.param(0, Type::Byte)));
        }
        if checks_depth {
            let exhausted = self.load(Type::Byte, Place::Exhausted);
            self.leave_if(exhausted, Reason::Resume, self.pc);
        }
        self.reserve_room();
        self.arrivals[0].push(Arrival { block: self.block, stacks: self.stacks.clone() });
    }

    fn node(&mut self, id: NodeId) {
        let node = &self.graph.nodes[id];
        match &node.body {
            Body::Run { instrs, next, jump } => {
                if self.run(instrs, jump.as_ref()).is_ok() {
                    match next {
                        Some(next) => self.arrive(*next),
                        None => self.end(End::Unreachable),
                    }
                }
            }
            Body::Opcodes(cases) => self.switch_opcode(cases),
            Body::Call(jump) => self.call(node.pc, jump.as_ref()),
            Body::CallUnit(back, after) => {
                let target = self.values().short(node.pc);
                // A backtrace shows the line of the call, not of the callee.
                self.pc = self.code.instrs.at_or_before(back.wrapping_sub(1)).unwrap_or(node.pc);
                self.call_unit(target, *back, *after);
            }
            // Coming straight back here through the entry table would get nowhere.
            Body::Transfer if id == 0 => self.leave_at(Reason::Interpret, node.pc),
            Body::Transfer => {
                let target = self.values().short(node.pc);
                self.transfer(target);
            }
        }
    }

    fn values(&mut self) -> &mut Values {
        self.function.values.pc = self.pc;
        &mut self.function.values
    }

    fn emit(&mut self, effect: Effect) {
        self.function.blocks[self.block].insts.push(Inst { pc: self.pc, effect });
    }

    fn load(&mut self, ty: Type, place: Place) -> Value {
        let result = self.values().opaque(ty);
        self.emit(Effect::Load { result, place });
        result
    }

    fn end(&mut self, end: End) {
        let block = &mut self.function.blocks[self.block];
        (block.end, block.end_pc) = (end, self.pc);
    }

    /// A block that is as hot as the current one.
    fn new_block(&mut self) -> BlockId {
        let weight = self.function.blocks[self.block].weight;
        self.function.blocks.push(Block { weight, ..Block::default() });
        self.function.blocks.len() - 1
    }

    fn param(&mut self, block: BlockId, ty: Type) -> Value {
        let value = self.values().opaque(ty);
        self.function.blocks[block].params.push(value);
        value
    }

    /// Translates a path that starts in `block` with the present stacks and ends by itself, then comes back.
    fn aside(&mut self, block: BlockId, path: impl FnOnce(&mut Self)) {
        let here = (self.block, self.pc, self.stacks.clone());
        self.block = block;
        path(self);
        (self.block, self.pc, self.stacks) = here;
    }

    /// Takes `path` unless the condition is zero, and goes on with the other case.
    fn when(&mut self, condition: Value, path: impl FnOnce(&mut Self)) {
        if self.function.values.as_constant(condition) != Some(0) {
            let (yes, no) = (self.new_block(), self.new_block());
            self.end(End::Branch { condition, yes, no });
            self.aside(yes, path);
            self.block = no;
        }
    }

    fn leave_if(&mut self, condition: Value, reason: Reason, pc: u16) {
        self.when(condition, |this| this.leave_at(reason, pc));
    }

    fn leave_at(&mut self, reason: Reason, pc: u16) {
        let pc = self.values().short(pc);
        let status = self.values().status(Some(reason), pc);
        self.function.blocks[self.block].is_cold |= reason != Reason::Break;
        self.leave(status);
    }

    fn leave(&mut self, status: Value) {
        let stacks = Side::BOTH.map(|side| self.unsaved(side));
        self.end(End::Leave(Exit { status, stacks }));
    }

    /// Leaves the current instruction, which must not have begun, to the interpreter.
    fn give_up(&mut self) -> Ended {
        self.leave_at(Reason::Interpret, self.pc);
        Ended
    }
}
