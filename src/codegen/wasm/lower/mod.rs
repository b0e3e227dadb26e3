//! One function of the IR as WebAssembly instructions.

mod buffers;
mod effects;
mod ends;
mod reentry;
mod values;
mod vector_loop;

use super::body::{Local, WasmBody};
use super::flow::ReducibleCfg;
use super::indices::Globals;
use super::nesting::Nesting;
use super::sections::param_count;
use crate::codegen::inline_devices::InlineDevice;
use crate::ir::{BlockId, Effect, Function, FunctionId, Module, Place, Value};
use crate::support::cfg::Dominance;
use cranelift_entity::SecondaryMap;
use reentry::Reentry;
use values::Computed;
use wasm_encoder::BlockType::Empty;
use wasm_encoder::{Instruction, ValType};

/// Returns the body, and how many locals it may have to save in globals at once.
pub fn lower(module: &Module, id: FunctionId, flow: &ReducibleCfg, globals: Globals) -> (WasmBody, usize) {
    let function = &module.functions[id];
    let mut body = WasmBody::new(param_count(function));
    let mut effects = function.blocks.values().flat_map(|block| &block.insts).map(|inst| &inst.effect);
    let mut lowering = Lowering {
        function,
        flow,
        nesting: &Nesting::new(function, flow),
        dominance: function.cfg().dominance(),
        counts_depth: effects.any(|effect| matches!(effect, Effect::Load { place: Place::Exhausted, .. })),
        entry_number: body.new_local(ValType::I32),
        reentry: Reentry::new(id, globals, &mut body),
        body,
        block: BlockId::ENTRY,
        actions: vec![Action::Place(BlockId::ENTRY)],
        depth: 0,
        labels: SecondaryMap::new(),
        computed: SecondaryMap::new(),
    };
    for (local, &param) in (0..).zip(&function.blocks[BlockId::ENTRY].params) {
        lowering.computed[param] = Computed::opaque(local);
    }
    lowering.run_actions();
    let saved_count = lowering.finish_reentry();
    (lowering.body, saved_count)
}

struct Lowering<'a> {
    function: &'a Function,
    flow: &'a ReducibleCfg,
    nesting: &'a Nesting,
    /// Dominance among the IR's own blocks, without the dispatch blocks.
    dominance: Dominance<BlockId>,
    /// Whether the function tests the native depth, and so must count its calls.
    counts_depth: bool,
    /// The number that a dispatch block switches on.
    entry_number: Local,
    reentry: Reentry,
    body: WasmBody,
    /// The block of the IR that is being lowered.
    block: BlockId,
    /// A stack of what remains to be written. Nesting can go too deep for recursion.
    actions: Vec<Action>,
    /// How many constructs are open.
    depth: u32,
    labels: SecondaryMap<BlockId, Labels>,
    computed: SecondaryMap<Value, Computed>,
}

enum Action {
    /// Writes a node, with all that is nested in it or follows it.
    Place(BlockId),
    /// Takes a forward edge.
    Go(BlockId),
    Close,
}

/// The depths of the constructs whose labels lead to a node.
#[derive(Clone, Copy, Default)]
struct Labels {
    forward: u32,
    back: u32,
}

impl Lowering<'_> {
    fn run_actions(&mut self) {
        while let Some(action) = self.actions.pop() {
            match action {
                Action::Place(node) => self.place(node),
                Action::Go(node) => self.go_forward(node),
                Action::Close => self.close(),
            }
        }
        // Every path has ended by now, but a validator takes any `end` to be reachable.
        if let Some(Instruction::End) = self.body.ops.last().map(|op| &op.instruction) {
            self.body.add([Instruction::Unreachable]);
        }
        self.body.add([Instruction::End]);
    }

    fn place(&mut self, node: BlockId) {
        let nesting = self.nesting;
        self.open_blocks_for(&nesting.after_loop[node]);
        if nesting.cfg.is_loop_header(node) {
            self.open(Instruction::Loop(Empty), None);
            self.labels[node].back = self.depth;
            self.actions.push(Action::Close);
            self.count_iteration(node);
        }
        self.open_blocks_for(&nesting.after_node[node]);
        if node == BlockId::ENTRY {
            self.resume_long_loop();
        }

        let Some(block) = self.function.blocks.get(node) else { return self.dispatch_block(node) };
        self.block = node;
        for (index, inst) in block.insts.iter().enumerate() {
            self.inline_or_effect(InlineDevice::at(self.function, block, index), &inst.effect);
        }
        self.end(&block.end);
    }

    fn open_blocks_for(&mut self, followers: &[BlockId]) {
        for &follower in followers.iter().rev() {
            self.open(Instruction::Block(Empty), None);
            self.labels[follower].forward = self.depth;
            self.actions.extend([Action::Place(follower), Action::Close]);
        }
    }

    fn open(&mut self, construct: Instruction<'static>, is_likely: Option<bool>) {
        self.body.add_branch(construct, is_likely);
        self.depth += 1;
    }

    fn close(&mut self) {
        self.body.add([Instruction::End]);
        self.depth -= 1;
    }

    /// Writes code that runs in the rare case that the operand is not zero. `write` must compute no IR value, since the
    /// rest of the block would take that as available.
    fn rarely(&mut self, write: impl FnOnce(&mut Self)) {
        self.open(Instruction::If(Empty), self.hint(false));
        write(self);
        self.close();
    }

    /// Branch hints enlarge the module, so only code whose speed matters gets them.
    fn hint(&self, is_likely: bool) -> Option<bool> {
        let matters = !self.function.is_fragment() && !self.function.blocks[self.block].is_cold;
        matters.then_some(is_likely)
    }

    /// The label index by which a branch from here reaches a follower.
    fn label(&self, follower: BlockId) -> u32 {
        self.depth - self.labels[follower].forward
    }

    fn go_forward(&mut self, node: BlockId) {
        if self.nesting.is_follower[node] {
            self.body.add([Instruction::Br(self.label(node))]);
        } else {
            self.actions.push(Action::Place(node));
        }
    }
}
