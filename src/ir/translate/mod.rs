//! Turns the graph of a function into blocks, by running it on stacks of values.
//!
//! **Idea.** Where the interpreter would push a byte, the translator pushes the [`Value`] that stands for it. Shuffling
//! a stack then costs nothing, and only what is left on it at a call or an exit ever goes to memory. A *unit* keeps the
//! top of each stack in values and the rest in its ring. A *routine* has only what it was passed and what it pushed,
//! so the frames that wait for it can keep their own bytes in registers too.
//!
//! **Assumes** nothing of the graph. `fit` checks each node against the bytes in memory. The stacks' depths are tracked
//! here, and each jump's target is compared with the expected ones, which folds away when it is a constant.
//!
//! **Guarantees** that the function does just what the interpreter would, for as long as memory holds its `assumed`
//! bytes, except that only an *exact* function stores the bytes that it pops. Wherever the graph does not fit, or
//! native code cannot do an instruction, it takes a side exit.
//!
//! ```text
//!                                  b0(v0: top, v1: top, v2: byte):
//! @double ( a -- a+a )                 store work[v0 +1], v2        ; the popped copy, if it is exact
//!     DUP ADD JMP2r                    v3 = status #0000
//!                                      v4 = add v2, v2
//!                                      return v3, v4
//! ```

mod calls;
mod depths;
mod devices;
mod exits;
mod fit;
mod instrs;
mod jumps;
mod loops;
mod memory;
mod merge;
mod ring;
mod stack;
mod weights;

use super::guards::Guardable;
use super::{Block, BlockId, Effect, End, Function, Inst, Place, Type, Value, Values};
use crate::analysis::{Analysis, Body, Code, Contract, Graph, NodeId, Plan, Role, Task};
use crate::support::cfg::Cfg;
use cranelift_entity::SecondaryMap;
use loops::LoopHeader;
use merge::Arrival;
use rustc_hash::FxHashSet;
use stack::Stack;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Isa, Side};

/// What the translator knows of the program around a function.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub analysis: &'a Analysis,
    pub plan: &'a Plan,
    pub guardable: &'a Guardable,
    /// Whether optimised code keeps popped bytes too. Fragments always do.
    pub exact_stacks: bool,
}

pub fn translate(around: Surroundings, task: &Task, name: String) -> Function {
    let code = &around.analysis.code;
    let mut translator = Translator {
        isa: code.isa,
        code,
        around,
        task,
        graph: &task.graph,
        cfg: task.graph.cfg(),
        routine: None,
        function: Function::new(name, task.role, task.entry, task.snapshot),
        node: NodeId::ENTRY,
        block: BlockId::ENTRY,
        pc: task.entry,
        stacks: Default::default(),
        loaded_tops: FxHashSet::default(),
        arrivals: SecondaryMap::new(),
        has_begun: SecondaryMap::new(),
        headers: SecondaryMap::new(),
    };
    translator.function.keeps_popped = around.exact_stacks || task.role == Role::Fragment;
    translator.enter();
    // In this order every path to a node has arrived before it, other than those that come back round a loop.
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
    around: Surroundings<'a>,
    task: &'a Task,
    graph: &'a Graph,
    cfg: Cfg<NodeId>,
    /// `None` in a unit.
    routine: Option<RoutineFrame<'a>>,
    function: Function,
    /// The node and the instruction being translated, the block being filled, and the stacks there.
    node: NodeId,
    block: BlockId,
    pc: u16,
    stacks: [Stack; 2],
    /// The tops that came straight from memory.
    loaded_tops: FxHashSet<Value>,
    /// For each node: the paths that wait for it to be translated, whether it has been, and its header if it starts a
    /// loop.
    arrivals: SecondaryMap<NodeId, Vec<Arrival>>,
    has_begun: SecondaryMap<NodeId, bool>,
    headers: SecondaryMap<NodeId, Option<LoopHeader>>,
}

/// What a routine knows of the call that it is in.
#[derive(Clone, Copy)]
struct RoutineFrame<'a> {
    contract: &'a Contract,
    /// The top of each stack under the arguments.
    tops: [Value; 2],
    /// The return address, if the contract passes it.
    back: Option<Value>,
}

/// The current block has its end, so nothing more can be added to this path.
struct Ended;

/// Whether the current path goes on. `?` stops translating it if not.
type Path = Result<(), Ended>;

impl Translator<'_> {
    fn enter(&mut self) {
        self.function.blocks.push(Block { weight: self.graph.nodes[NodeId::ENTRY].weight, ..Block::default() });
        if self.task.role == Role::Routine {
            self.take_arguments();
        } else if self.graph.calls_units() {
            // Units can call one another for ever, as the return stack wraps.
            let exhausted = self.load(Type::Byte, Place::Exhausted);
            self.exit_if(exhausted, Reason::Resume, self.pc);
        }
        self.reserve_headroom();
        if self.leads_to(NodeId::ENTRY, self.task.entry) {
            self.arrivals[NodeId::ENTRY].push(Arrival { block: self.block, stacks: self.stacks.clone() });
        } else {
            self.exit_to_interpreter();
        }
    }

    fn take_arguments(&mut self) {
        let contract = self.around.analysis.effects.contract(self.task.entry).expect("a routine has a contract");
        let tops = Side::BOTH.map(|_| self.param(BlockId::ENTRY, Type::Top));
        for side in Side::BOTH {
            for &width in &contract.inputs[side] {
                let value = self.param(BlockId::ENTRY, width.into());
                self.push(side, value);
            }
            self.stacks[side].proved.filled = self.stacks[side].depth();
        }
        let back =
            self.function.blocks[BlockId::ENTRY].params.last().copied().filter(|_| !contract.ignores_return_address());
        self.routine = Some(RoutineFrame { contract, tops, back });
        self.function.results = contract.outputs.iter().flatten().flatten().map(|&width| width.into()).collect();
    }

    /// Translates a node, and ends every path through it.
    fn node(&mut self, id: NodeId) {
        self.node = id;
        let node = &self.graph.nodes[id];
        if !self.fits(node) {
            self.exit_to_interpreter();
            return;
        }
        match &node.body {
            Body::Run { instrs, next, jump } => {
                if self.run(instrs, jump.as_ref()).is_ok() {
                    self.arrive(next.expect("a node that fits has a next one if it can fall through"));
                }
            }
            Body::Opcodes(cases) => self.switch_opcode(cases),
            Body::Call(jump) => {
                self.call_routine(node.pc, jump.as_ref());
            }
            Body::CallUnit(back, after) => {
                let target = self.values().short(node.pc);
                // A backtrace shows the line of the call, not of the callee.
                self.pc = self.code.instrs.at_or_before(back.wrapping_sub(1)).unwrap_or(node.pc);
                self.call_unit(target, *back, *after);
            }
            // A transfer to the function's own entry would loop for ever.
            Body::Transfer if id == NodeId::ENTRY => self.exit_at(Reason::Interpret, node.pc),
            Body::Transfer => {
                let target = self.values().short(node.pc);
                self.transfer(target);
            }
        }
    }

    fn is_routine(&self) -> bool {
        self.routine.is_some()
    }

    /// The value graph, set up to record the current instruction as the origin of new values.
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

    fn store(&mut self, place: Place, value: Value) {
        self.emit(Effect::Store { place, value });
    }

    fn end(&mut self, end: End) {
        let block = &mut self.function.blocks[self.block];
        (block.end, block.end_pc) = (end, self.pc);
        block.misses = self.code.evidence.branches.get(&self.pc).and_then(|stats| stats.misses);
    }

    /// A block that is as hot as the current one.
    fn new_block(&mut self) -> BlockId {
        let weight = self.function.blocks[self.block].weight;
        self.function.blocks.push(Block { weight, ..Block::default() })
    }

    fn mark_cold(&mut self) {
        self.function.blocks[self.block].is_cold = true;
    }

    fn param(&mut self, block: BlockId, ty: Type) -> Value {
        let value = self.values().opaque(ty);
        self.function.blocks[block].params.push(value);
        value
    }

    /// Translates a side path, which starts in a new block with the present stacks and must end by itself. Returns that
    /// block, and restores the translator's position.
    fn side_path(&mut self, path: impl FnOnce(&mut Self)) -> BlockId {
        let (start, here) = (self.new_block(), (self.block, self.pc, self.stacks.clone()));
        self.block = start;
        path(self);
        (self.block, self.pc, self.stacks) = here;
        start
    }

    /// Ends the block with a choice between `path` and a new block, and goes on in that.
    fn fork(&mut self, path: impl FnOnce(&mut Self), choose: impl FnOnce(BlockId, BlockId) -> End) {
        let (taken, rest) = (self.side_path(path), self.new_block());
        self.end(choose(taken, rest));
        self.block = rest;
    }

    /// Takes `path` unless the condition is zero, and goes on with the other case.
    fn when(&mut self, condition: Value, path: impl FnOnce(&mut Self)) {
        if self.function.values.as_constant(condition) != Some(0) {
            self.fork(path, |yes, no| End::Branch { condition, yes, no });
        }
    }
}
