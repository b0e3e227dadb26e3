//! Lays out the [`Graph`] of one function, by following the code from its entry with a [`Sketch`] of the stacks.
//!
//! A node is an address in a *context*: the addresses of code that lie on the stacks there, most of them return
//! addresses. So a call that is followed gets its own copy of the callee, and a return is a jump to an address that
//! the sketch knows. Inlining needs no frames, and lambdas, coroutines and skipped returns come out of the same rule.
//!
//! ```text
//! |0100 #01 double double BRK      node 0   0100 in []       LIT JSI         to node 1
//! @double DUP ADD JMP2r            node 1   0109 in [0105]   DUP ADD JMP2r   to node 2
//!                                  node 2   0105 in []       JSI             to node 3
//!                                  node 3   0109 in [0108]   DUP ADD JMP2r   to node 4
//!                                  node 4   0108 in []       BRK
//! ```
//!
//! This file follows the code; [`inlining`](super::inlining) chooses which calls to follow and what to copy. The walk
//! also notes what the code does to the stacks, and each [`Obstacle`] to a fixed effect. That is how
//! [`effects`](super::effects) finds contracts: it walks each routine alone, in [`Scope::Routine`].
//!
//! It assumes that discovery has found the code, and stops wherever it has not. It guarantees a graph of bounded size
//! whatever the ROM holds. The rest is a guess: a node keeps the sketch of the first path that reached it, which later
//! paths may belie. The translator checks the graph against memory, tracks the stacks itself and tests each jump's
//! target, so a mistake here costs only speed.

use super::effects::{Contract, StackEffects};
use super::graph::{Body, DEEPEST_CONTEXT, Graph, Jump, Node, NodeId, Obstacle, Otherwise, RETURN_ADDRESS_SIZE};
use super::inlining::{Crossing, Inliner, Scope, Treatment};
use super::sketch::{Origin, Sketch};
use super::{Code, Traffic};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::VecDeque;
use uxnc_runtime::isa::{Instr, Op, RESET, Side, Width};

/// Past this many instructions the function ends wherever it has got to.
const SIZE_LIMIT: usize = 5000;
/// The most instructions in one node.
const LONGEST_NODE: usize = 256;
/// How many sketches a node keeps beside its first.
const MOST_SKETCHES: usize = 12;
/// A path is not followed once its sketch holds more bytes than this of a stack, counting the inputs that it drew in.
const DEEPEST_SKETCH: usize = 80;
/// How far past a call the code may go on, after arguments that follow the call.
const LONGEST_INLINE_DATA: u16 = 256;

/// With `is_called`, the address on top of the return stack is known to be the caller's.
pub fn walk(code: &Code, effects: &StackEffects, scope: Scope, entry: u16, is_called: bool) -> Graph {
    let mut walker = Walker::new(code, effects, scope, entry);
    let sketch = if is_called { Sketch::called_from(Origin::Caller) } else { Sketch::default() };
    walker.node(Treatment::Run, entry, &sketch);
    walker.finish()
}

/// A unit that only calls the routine at `entry` by its contract, so that the entry table can lead to it too.
pub fn adapter(code: &Code, effects: &StackEffects, entry: u16) -> Graph {
    let mut walker = Walker::new(code, effects, Scope::Routine, entry);
    walker.node(Treatment::Call, entry, &Sketch::default());
    walker.finish()
}

/// The addresses of code that lie on the stacks.
type Context = SmallVec<[u16; 6]>;

/// Paths that agree on all of this share a node.
#[derive(PartialEq, Eq, Hash)]
struct NodeKey {
    treatment: Treatment,
    pc: u16,
    context: Context,
}

/// A computed call with cases for its likely targets, which still needs a way on after any other target.
struct OpenCall {
    node: NodeId,
    /// The return address, and the context there.
    back: u16,
    context: Context,
}

struct Walker<'a> {
    code: &'a Code,
    effects: &'a StackEffects,
    scope: Scope<'a>,
    inliner: Inliner<'a>,
    graph: Graph,
    ids: FxHashMap<NodeKey, NodeId>,
    /// The nodes that have no body yet.
    waiting: VecDeque<(NodeId, Treatment)>,
    open_calls: Vec<OpenCall>,
}

/// Making nodes, and giving each its body.
impl<'a> Walker<'a> {
    fn new(code: &'a Code, effects: &'a StackEffects, scope: Scope<'a>, entry: u16) -> Self {
        Self {
            code,
            effects,
            scope,
            inliner: Inliner::new(code, effects, scope, entry),
            graph: Graph::default(),
            ids: FxHashMap::default(),
            waiting: VecDeque::new(),
            open_calls: Vec::new(),
        }
    }

    /// A body asks for the nodes that it leads to, and each new one waits its turn.
    fn finish(mut self) -> Graph {
        while let Some((id, treatment)) = self.waiting.pop_front() {
            self.graph.nodes[id].body = self.body(id, treatment);
            self.graph.size += 1;
        }
        for call in std::mem::take(&mut self.open_calls) {
            self.close(call);
        }
        self.graph
    }

    /// The node for this address in the sketch's context, made if need be.
    fn node(&mut self, treatment: Treatment, pc: u16, sketch: &Sketch) -> NodeId {
        let mut sketch = sketch.clone();
        sketch.blur();
        let context = context(self.scope, &sketch);

        let is_too_deep = context.len() > DEEPEST_CONTEXT || sketch.is_deeper_than(DEEPEST_SKETCH);
        let is_code = self.code.instrs.contains(pc) && !(pc == 0 && self.code.isa.stops_at_zero());
        // A call through the entry table needs to know nothing of its callee.
        let can_go_on = !is_too_deep && (is_code || treatment == Treatment::CallUnit);
        let treatment = if can_go_on { treatment } else { Treatment::Transfer };

        let new_id = self.graph.nodes.len();
        let id = *self.ids.entry(NodeKey { treatment, pc, context }).or_insert(new_id);
        if id == new_id {
            self.graph.nodes.push(Node::new(pc, self.code.evidence.count(pc), sketch));
            self.waiting.push_back((id, treatment));
        } else {
            self.join(id, sketch);
        }
        id
    }

    /// Notes that one more path reaches the node. The node is not walked again.
    fn join(&mut self, id: NodeId, sketch: Sketch) {
        let node = &mut self.graph.nodes[id];
        for side in Side::BOTH {
            if node.first.depth(side) != sketch.depth(side) {
                node.irregular[side] = true;
                self.graph.obstacles.push((node.pc, Obstacle::Depths(side)));
            }
        }
        if node.later.len() < MOST_SKETCHES {
            node.later.push(sketch);
        }
    }

    fn body(&mut self, id: NodeId, treatment: Treatment) -> Body {
        let (pc, sketch) = (self.graph.nodes[id].pc, self.graph.nodes[id].first.clone());
        if self.graph.size > SIZE_LIMIT {
            return self.give_up(pc, Obstacle::TooLarge);
        }
        match treatment {
            Treatment::Run if self.code.volatile.contains(pc) => self.pick_opcode(pc, &sketch),
            Treatment::Run | Treatment::CopyFor(_) => self.run(id, self.code.instr(pc), sketch),
            Treatment::RunAs(opcode) => self.run(id, self.code.isa.decode(opcode), sketch),
            Treatment::Call => self.call_by_contract(id, sketch),
            Treatment::CallUnit => self.call_unit(id, sketch),
            Treatment::Transfer => self.give_up(pc, Obstacle::UnknownJump),
        }
    }

    fn give_up(&mut self, pc: u16, obstacle: Obstacle) -> Body {
        self.graph.obstacles.push((pc, obstacle));
        Body::Transfer
    }

    /// For a patched opcode: a node for each value that it is expected to have.
    fn pick_opcode(&mut self, pc: u16, sketch: &Sketch) -> Body {
        let mut cases = Vec::new();
        for &opcode in self.code.opcodes.get(&pc).into_iter().flatten() {
            cases.push((opcode, self.node(Treatment::RunAs(opcode), pc, sketch)));
        }
        Body::Opcodes(cases)
    }
}

/// Straight runs of instructions.
impl Walker<'_> {
    /// Follows instructions up to the first of control, or to where another node must start.
    fn run(&mut self, id: NodeId, first: Instr, mut sketch: Sketch) -> Body {
        let (mut pc, mut instr) = (self.graph.nodes[id].pc, first);
        let mut instrs = Vec::new();
        loop {
            instrs.push((pc, instr));
            let operands = self.step(id, pc, instr, &mut sketch);
            let next = pc.wrapping_add(instr.size());
            if instr.op == Op::Brk {
                return Body::Run { instrs, next: None, jump: None };
            }
            if instr.op.is_control() {
                let jump = self.jump(id, pc, instr, self.code.target(pc, instr, &operands), &sketch);
                let may_fall = matches!(instr.op, Op::Jci | Op::Jcn);
                let next = may_fall.then(|| self.node_for_jump(pc, next, &sketch));
                return Body::Run { instrs, next, jump: Some(jump) };
            }
            if self.needs_own_node(next) || instrs.len() == LONGEST_NODE {
                return Body::Run { instrs, next: Some(self.node_for_jump(pc, next, &sketch)), jump: None };
            }
            (pc, instr) = (next, self.code.instr(next));
            self.graph.size += 1;
        }
    }

    fn needs_own_node(&self, pc: u16) -> bool {
        let code = self.code;
        let is_plain_code = code.instrs.contains(pc) && !code.volatile.contains(pc);
        let has_wrapped = pc == 0;
        code.leaders.contains(pc) || !is_plain_code || has_wrapped
    }

    /// Moves the sketch past one instruction, and notes what that shows of the function's stack effect. Returns the
    /// instruction's operands.
    fn step(&mut self, id: NodeId, pc: u16, instr: Instr, sketch: &mut Sketch) -> SmallVec<[Origin; 2]> {
        let (isa, side) = (self.code.isa, instr.side());
        let depth_under_operands = sketch.depth(side) - Traffic::of(isa, instr).needs[side];
        self.graph.nodes[id].touch(side, depth_under_operands);

        // In a routine, depths 0 and 1 of the return stack are the caller's address. A plain return pops just those.
        let reaches_return_address = side == Side::Return && depth_under_operands < RETURN_ADDRESS_SIZE;
        let is_plain_return = instr.is_return() && depth_under_operands == 0;
        if reaches_return_address && !is_plain_return {
            self.graph.handles_return_address = true;
        }

        let operands = sketch.step(isa, pc, instr, self.literal(pc, instr));
        for (&operand, &width) in operands.iter().zip(isa.operands(instr)) {
            self.graph.note_use(operand, width);
        }
        if self.reads_stack_pointer(instr, &operands) {
            self.graph.obstacles.push((pc, Obstacle::ReadsStackPointer));
        }
        operands
    }

    /// What the instruction pushes if it is a `LIT`. An address of code becomes a part of the context, so that a
    /// routine which is given a callback gets a copy for that callback. Reset's address is too common a number.
    fn literal(&self, pc: u16, instr: Instr) -> Origin {
        let names_code = |value: u16| instr.short && value != RESET && self.code.exposed.contains(value);
        match self.code.literal(pc, instr) {
            Origin::Constant(address) if names_code(address) => Origin::Code { address, moved: false },
            other => other,
        }
    }

    fn reads_stack_pointer(&self, instr: Instr, operands: &[Origin]) -> bool {
        let (Op::Dei, &[Origin::Constant(port)]) = (instr.op, operands) else { return false };
        self.code.ports(instr, port as u8).into_iter().any(|port| self.code.stack_pointer_at(port).is_some())
    }
}

/// Jumps and calls.
impl Walker<'_> {
    /// Where the instruction of control at `pc` leads. The sketch is already past it.
    fn jump(&mut self, id: NodeId, pc: u16, instr: Instr, target: Origin, sketch: &Sketch) -> Jump {
        let returns_to_caller = target == Origin::Caller && !instr.op.is_call();
        let returns_further_up = instr.is_return() && matches!(target, Origin::Input(..));
        if returns_to_caller || returns_further_up {
            return self.jump_back(pc, target, sketch);
        }

        let next = pc.wrapping_add(instr.size());
        // `JSR2r` leaves its return address on the working stack, and is followed as a jump.
        let is_call = instr.op.is_call() && instr.side() == Side::Work;
        let shown_targets = self.targets_in_sketch(target, next);
        let is_computed = shown_targets.is_none();
        let mut sketch = sketch.clone();
        if is_computed && !is_call {
            // Threaded code steps a return address along a list of jumps. As a context, it would have the whole inner
            // interpreter copied for each chain of lists.
            sketch.forget_moved_code();
        }
        let (sketch, mut cases) = (&sketch, Vec::new());
        for to in shown_targets.unwrap_or_else(|| self.inliner.cases(pc, is_call)) {
            let node = if is_call { self.node_for_call(pc, to, sketch) } else { self.node_for_jump(pc, to, sketch) };
            cases.push((to, node));
        }

        let otherwise = if is_call && is_computed {
            self.call_any_other(id, next, sketch, !cases.is_empty())
        } else if instr.is_return() {
            Otherwise::Return
        } else {
            Otherwise::Transfer
        };
        if cases.is_empty() && !is_call {
            let obstacle = if instr.is_return() { Obstacle::StrayReturn } else { Obstacle::UnknownJump };
            self.graph.obstacles.push((pc, obstacle));
        }
        Jump { cases, otherwise }
    }

    /// Where a jump goes, if the sketch alone tells. `next` is the address after the jump.
    fn targets_in_sketch(&self, target: Origin, next: u16) -> Option<Vec<u16>> {
        match target {
            // As in `EQU JMP`, which skips one byte or none.
            Origin::Flag => Some(vec![next, next.wrapping_add(1)]),
            Origin::Constant(address) => Some(vec![address]),
            Origin::Code { address, moved } => Some(self.code_target(address, moved).into_iter().collect()),
            _ => None,
        }
    }

    /// Where a jump to an address of code goes. If something was added to the address, or no instruction is there, it
    /// is taken to be a return past arguments that follow the call, and the guess is the next entry.
    fn code_target(&self, address: u16, moved: bool) -> Option<u16> {
        if !moved && self.code.instrs.contains(address) {
            return Some(address);
        }
        self.code.entries.within(address.saturating_add(1)..=address.saturating_add(LONGEST_INLINE_DATA)).next()
    }

    /// A return: to the function's caller, to an address that a call within it pushed, or else to who knows where.
    fn jump_back(&mut self, pc: u16, target: Origin, sketch: &Sketch) -> Jump {
        let mut cases = Vec::new();
        if target == Origin::Caller {
            self.graph.returns.push(sketch.clone());
        } else if let Origin::Code { address, moved } = target
            && let Some(back) = self.code_target(address, moved)
        {
            cases.push((back, self.node_for_jump(pc, back, sketch)));
        } else {
            self.graph.obstacles.push((pc, Obstacle::StrayReturn));
        }
        Jump { cases, otherwise: Otherwise::Return }
    }

    /// The node for a call whose return address is already in the sketch.
    fn node_for_call(&mut self, from: u16, to: u16, sketch: &Sketch) -> NodeId {
        let call = Crossing { from, to, graph_size: self.graph.size };
        let treatment = self.inliner.at_call(call, sketch.return_address().constant(), &context(self.scope, sketch));
        self.node(treatment, to, sketch)
    }

    /// The node for a jump, or for a fall from one instruction to the next.
    fn node_for_jump(&mut self, from: u16, to: u16, sketch: &Sketch) -> NodeId {
        let jump = Crossing { from, to, graph_size: self.graph.size };
        let key = || NodeKey { treatment: Treatment::Run, pc: to, context: context(self.scope, sketch) };
        let treatment = self.inliner.at_jump(jump, sketch, || self.ids.contains_key(&key()));
        self.node(treatment, to, sketch)
    }

    /// Plays the routine's contract on the sketch, in the place of its instructions.
    fn call_by_contract(&mut self, id: NodeId, mut sketch: Sketch) -> Body {
        let routine = self.graph.nodes[id].pc;
        // A routine whose effect is not known yet is taken never to return; its callers are walked again later.
        let Some(contract) = self.effects.contract(routine) else { return Body::Call(None) };
        let back = sketch.return_address();
        let is_tail_call = sketch.depth(Side::Return) == RETURN_ADDRESS_SIZE;

        self.pass_arguments(id, contract, &mut sketch);
        if contract.is_tidy() && contract.outputs.is_some() {
            // The return address is no argument of a tidy routine, and is popped once that has returned.
            sketch.pop(Side::Return, Width::Short);
            self.graph.nodes[id].touch(Side::Return, sketch.depth(Side::Return));
        }
        let reaches_return_address = sketch.depth(Side::Return) < RETURN_ADDRESS_SIZE;
        // A tidy routine that is tail-called returns to our caller for us, and one with no outputs never returns.
        let is_plain_ending = contract.is_tidy() && (is_tail_call || contract.outputs.is_none());
        if reaches_return_address && !is_plain_ending {
            self.graph.handles_return_address = true;
        }

        let Some(outputs) = &contract.outputs else { return Body::Call(None) };
        for side in Side::BOTH {
            for &width in &outputs[side] {
                sketch.push(side, width, Origin::Computed);
            }
        }
        Body::Call(Some(self.jump_back(routine, back, &sketch)))
    }

    fn pass_arguments(&mut self, id: NodeId, contract: &Contract, sketch: &mut Sketch) {
        for side in Side::BOTH {
            for &width in contract.inputs[side].iter().rev() {
                self.graph.note_use(sketch.pop(side, width), width);
            }
            self.graph.nodes[id].touch(side, sketch.depth(side));
        }
    }

    fn call_unit(&mut self, id: NodeId, mut sketch: Sketch) -> Body {
        match sketch.pop(Side::Return, Width::Short).constant() {
            Some(back) => Body::CallUnit(back, self.after_unknown_call(id, back, sketch)),
            None => self.give_up(self.graph.nodes[id].pc, Obstacle::UnknownCall),
        }
    }

    /// The node at `back`, after a callee that may have done anything to the working stack.
    fn after_unknown_call(&mut self, id: NodeId, back: u16, mut sketch: Sketch) -> NodeId {
        let pc = self.graph.nodes[id].pc;
        self.graph.obstacles.push((pc, Obstacle::UnknownCall));
        self.graph.nodes[id].irregular[Side::Work] = true;
        sketch.forget(Side::Work);
        self.node_for_jump(pc, back, &sketch)
    }

    /// What a computed call does about a target that has no case.
    ///
    /// If it has cases, that is not expected to happen, and must not spoil what is known of the stacks after them. So
    /// it is left open, and [closed](Self::close) once the cases have made a node to come back to.
    fn call_any_other(&mut self, id: NodeId, back: u16, sketch: &Sketch, has_cases: bool) -> Otherwise {
        let mut sketch = sketch.clone();
        sketch.pop(Side::Return, Width::Short);
        if has_cases {
            self.open_calls.push(OpenCall { node: id, back, context: context(self.scope, &sketch) });
            Otherwise::Transfer
        } else {
            Otherwise::CallUnit(back, self.after_unknown_call(id, back, sketch))
        }
    }

    /// Lets the call come back to the first node that runs the code at its return address, if there is one.
    fn close(&mut self, call: OpenCall) {
        let runs_what_follows = |key: &NodeKey| {
            let runs = matches!(key.treatment, Treatment::Run | Treatment::CopyFor(_));
            runs && key.pc == call.back && key.context == call.context
        };
        let after = self.ids.iter().filter(|(key, _)| runs_what_follows(key)).map(|(_, &id)| id).min();
        if let Some(after) = after
            && let Body::Run { jump: Some(jump), .. } = &mut self.graph.nodes[call.node].body
        {
            jump.otherwise = Otherwise::CallUnit(call.back, after);
        }
    }
}

/// A fragment has one context, so that it holds each instruction once.
fn context(scope: Scope, sketch: &Sketch) -> Context {
    let mut context = Context::new();
    if !matches!(scope, Scope::Fragment) {
        for origin in sketch.shorts() {
            if let Origin::Code { address, .. } = origin {
                context.push(address);
            }
        }
    }
    context
}
