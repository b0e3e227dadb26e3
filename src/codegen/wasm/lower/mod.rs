//! One function of the IR as WebAssembly instructions.

mod effects;
mod ends;
mod reentry;
mod sweep;
mod values;

use super::body::{Body, Local};
use super::flow::{Flow, Node};
use super::indices::Globals;
use super::nesting::Nesting;
use super::sections::param_count;
use crate::ir::{BlockId, Effect, Function, FunctionId, Module, Place};
use crate::support::cfg::Dominance;
use reentry::Reentry;
use values::Computed;
use wasm_encoder::BlockType::Empty;
use wasm_encoder::{Instruction, ValType};

/// Returns the body, and how many locals it may have to save in globals at once.
pub fn lower(module: &Module, id: FunctionId, flow: &Flow, globals: Globals) -> (Body, usize) {
    let function = &module.functions[id];
    let mut body = Body::new(param_count(function));
    body.pc = function.entry;
    let mut effects = function.blocks.iter().flat_map(|block| &block.insts).map(|inst| &inst.effect);
    let mut lowering = Lowering {
        function,
        flow,
        nesting: &Nesting::new(function, flow),
        dominance: function.cfg().dominance(),
        counts_depth: effects.any(|effect| matches!(effect, Effect::Load { place: Place::Exhausted, .. })),
        way_in: body.new_local(ValType::I32),
        reentry: Reentry::new(id, globals, &mut body),
        body,
        block: 0,
        tasks: vec![Task::Place(0)],
        depth: 0,
        labels: vec![Labels::default(); flow.successors.len()],
        computed: vec![Computed::default(); function.values.count()],
    };
    for (local, &param) in (0..).zip(&function.blocks[0].params) {
        lowering.computed[param.index()] = Computed::opaque(local);
    }
    lowering.run_tasks();
    let saved_count = lowering.finish_reentry();
    (lowering.body, saved_count)
}

struct Lowering<'a> {
    function: &'a Function,
    flow: &'a Flow,
    nesting: &'a Nesting,
    /// Among the IR's own blocks.
    dominance: Dominance,
    /// Whether the function tests the native depth, and so must count its calls.
    counts_depth: bool,
    /// The number that a porch switches on.
    way_in: Local,
    reentry: Reentry,
    body: Body,
    /// The block of the IR that is being lowered.
    block: BlockId,
    /// What remains to be written, the next last. Nesting can go too deep for recursion.
    tasks: Vec<Task>,
    /// How many constructs are open.
    depth: u32,
    labels: Vec<Labels>,
    computed: Vec<Computed>,
}

enum Task {
    /// Writes a node, with all that is nested in it or follows it.
    Place(Node),
    /// Takes a forward edge.
    Go(Node),
    Close,
}

/// The depths of the constructs whose labels lead to a node.
#[derive(Clone, Copy, Default)]
struct Labels {
    forward: u32,
    back: u32,
}

impl Lowering<'_> {
    fn run_tasks(&mut self) {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Place(node) => self.place(node),
                Task::Go(node) => self.go_forward(node),
                Task::Close => self.close(),
            }
        }
        // Every path has ended by now, but a validator takes any `end` to be reachable.
        if let Some(Instruction::End) = self.body.ops.last().map(|op| &op.instruction) {
            self.body.add([Instruction::Unreachable]);
        }
        self.body.add([Instruction::End]);
    }

    fn place(&mut self, node: Node) {
        let nesting = self.nesting;
        self.open_blocks_for(&nesting.after_loop[node]);
        if nesting.cfg.is_loop_header(node) {
            self.open(Instruction::Loop(Empty), None);
            self.labels[node].back = self.depth;
            self.tasks.push(Task::Close);
            self.count_turn(node);
        }
        self.open_blocks_for(&nesting.after_node[node]);
        if node == 0 {
            self.resume_long_loop();
        }

        let Some(block) = self.function.blocks.get(node) else { return self.porch(node) };
        self.block = node;
        for inst in &block.insts {
            self.body.pc = inst.pc;
            self.effect(&inst.effect);
        }
        self.body.pc = block.end_pc;
        self.end(&block.end);
    }

    fn open_blocks_for(&mut self, followers: &[Node]) {
        for &follower in followers.iter().rev() {
            self.open(Instruction::Block(Empty), None);
            self.labels[follower].forward = self.depth;
            self.tasks.extend([Task::Place(follower), Task::Close]);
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

    /// Writes code that runs in the rare case that the operand is not zero. It must compute no value of the IR, since
    /// the rest of the block would take that as done.
    fn rarely(&mut self, write: impl FnOnce(&mut Self)) {
        self.open(Instruction::If(Empty), self.hint(false));
        write(self);
        self.close();
    }

    /// A hint takes room, so only code whose speed matters gets them.
    fn hint(&self, is_likely: bool) -> Option<bool> {
        let matters = !self.function.is_fragment() && !self.function.blocks[self.block].is_cold;
        matters.then_some(is_likely)
    }

    /// What a branch from here names to reach a follower.
    fn label(&self, follower: Node) -> u32 {
        self.depth - self.labels[follower].forward
    }

    fn go_forward(&mut self, node: Node) {
        if self.nesting.is_follower[node] {
            self.body.add([Instruction::Br(self.label(node))]);
        } else {
            self.tasks.push(Task::Place(node));
        }
    }
}
