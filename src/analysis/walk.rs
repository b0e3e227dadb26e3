//! Lays out the [`Graph`] of one function, by following the code from its entry with an [`AbstractStack`].
//!
//! A node is an address in a *context*: the addresses of code that lie on the stacks there, most of them return
//! addresses. So a call that is followed gets its own copy of the callee, and a return is a jump to an address that the
//! abstract stack knows. Inlining needs no frames, and lambdas, coroutines and skipped returns come out of the same
//! rule.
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
//! whatever the ROM holds. The rest is a guess: a node keeps the abstract stack of the first path that reached it,
//! which later paths may contradict. The translator checks the graph against memory, tracks the stacks itself and tests
//! each jump's target, so a mistake here costs only speed.

use super::abstract_stack::{AbstractStack, Origin};
use super::discovery::LONGEST_INLINE_DATA;
use super::effects::{Contract, StackEffects};
use super::graph::{Body, DEEPEST_CONTEXT, Graph, Jump, Node, NodeId, Obstacle, Otherwise, RETURN_ADDRESS_SIZE};
use super::inlining::{Inliner, Scope, Transition, Treatment};
use super::{Code, StackUse};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::VecDeque;
use uxnc_runtime::isa::{Instr, Op, RESET, Side, Width};

/// Past this many instructions the function ends wherever it has got to.
const SIZE_LIMIT: usize = 5000;
/// The most instructions in one node.
const LONGEST_NODE: usize = 256;
/// How many abstract stacks a node keeps beside its first.
const MOST_LATER_STACKS: usize = 12;
/// A path is not followed once its abstract stack holds more bytes than this of a stack, counting the inputs that it
/// drew in.
const DEEPEST_STACK: usize = 80;

/// With `is_called`, the address on top of the return stack is known to be the caller's.
pub fn walk(code: &Code, effects: &StackEffects, scope: Scope, entry: u16, is_called: bool) -> Graph {
    let mut walker = Walker::new(code, effects, scope, entry);
    let stack = if is_called { AbstractStack::called_from(Origin::Caller) } else { AbstractStack::default() };
    walker.node(Treatment::Run, entry, &stack);
    walker.finish()
}

/// A unit that only calls the routine at `entry` by its contract, so that the entry table can lead to it too.
pub fn adapter(code: &Code, effects: &StackEffects, entry: u16) -> Graph {
    let mut walker = Walker::new(code, effects, Scope::Routine, entry);
    walker.node(Treatment::Call, entry, &AbstractStack::default());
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

struct Walker<'a> {
    code: &'a Code,
    effects: &'a StackEffects,
    scope: Scope<'a>,
    inliner: Inliner<'a>,
    graph: Graph,
    ids: FxHashMap<NodeKey, NodeId>,
    /// The nodes that have no body yet.
    waiting: VecDeque<(NodeId, Treatment)>,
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
        }
    }

    /// Gives each waiting node its body. That creates the nodes which it leads to, and they join the queue.
    fn finish(mut self) -> Graph {
        while let Some((id, treatment)) = self.waiting.pop_front() {
            self.graph.nodes[id].body = self.body(id, treatment);
            self.graph.size += 1;
        }
        self.graph
    }

    /// The node for this address in the abstract stack's context, made if need be.
    fn node(&mut self, treatment: Treatment, pc: u16, stack: &AbstractStack) -> NodeId {
        let mut stack = stack.clone();
        stack.widen();
        let context = context(self.scope, &stack);

        let is_too_deep = context.len() > DEEPEST_CONTEXT || stack.is_deeper_than(DEEPEST_STACK);
        let is_code = self.code.instrs.contains(pc) && !(pc == 0 && self.code.isa.stops_at_zero());
        // A call through the entry table needs to know nothing of its callee.
        let can_go_on = !is_too_deep && (is_code || treatment == Treatment::CallUnit);
        let treatment = if can_go_on { treatment } else { Treatment::Transfer };

        let new_id = self.graph.nodes.next_key();
        let id = *self.ids.entry(NodeKey { treatment, pc, context }).or_insert(new_id);
        if id == new_id {
            self.graph.nodes.push(Node::new(pc, self.code.evidence.count(pc), stack));
            self.waiting.push_back((id, treatment));
        } else {
            self.join(id, stack);
        }
        id
    }

    /// Notes that one more path reaches the node. The node is not walked again.
    fn join(&mut self, id: NodeId, stack: AbstractStack) {
        let node = &mut self.graph.nodes[id];
        for side in Side::BOTH {
            if node.first.depth(side) != stack.depth(side) {
                node.irregular[side] = true;
                self.graph.obstacles.push((node.pc, Obstacle::Depths(side)));
            }
        }
        if node.later.len() < MOST_LATER_STACKS {
            node.later.push(stack);
        }
    }

    fn body(&mut self, id: NodeId, treatment: Treatment) -> Body {
        let (pc, stack) = (self.graph.nodes[id].pc, self.graph.nodes[id].first.clone());
        if self.graph.size > SIZE_LIMIT {
            return self.give_up(pc, Obstacle::TooLarge);
        }
        match treatment {
            Treatment::Run if self.code.volatile.contains(pc) => self.pick_opcode(pc, &stack),
            Treatment::Run | Treatment::CopyFor(_) => self.run(id, self.code.instr(pc), stack),
            Treatment::RunAs(opcode) => self.run(id, self.code.isa.decode(opcode), stack),
            Treatment::Call => self.call_by_contract(id, stack),
            Treatment::CallUnit => self.call_unit(id, stack),
            Treatment::Transfer => self.give_up(pc, Obstacle::UnknownJump),
        }
    }

    fn give_up(&mut self, pc: u16, obstacle: Obstacle) -> Body {
        self.graph.obstacles.push((pc, obstacle));
        Body::Transfer
    }

    /// For a patched opcode: a node for each value that it is expected to have.
    fn pick_opcode(&mut self, pc: u16, stack: &AbstractStack) -> Body {
        let mut cases = Vec::new();
        for &opcode in self.code.opcodes.get(&pc).into_iter().flatten() {
            cases.push((opcode, self.node(Treatment::RunAs(opcode), pc, stack)));
        }
        Body::Opcodes(cases)
    }
}

/// Straight runs of instructions.
impl Walker<'_> {
    /// Follows instructions up to the first of control, or to where another node must start.
    fn run(&mut self, id: NodeId, first: Instr, mut stack: AbstractStack) -> Body {
        let (mut pc, mut instr) = (self.graph.nodes[id].pc, first);
        let mut instrs = Vec::new();
        loop {
            instrs.push((pc, instr));
            let operands = self.step(id, pc, instr, &mut stack);
            let next = pc.wrapping_add(instr.size());
            if instr.op == Op::Brk {
                return Body::Run { instrs, next: None, jump: None };
            }
            if instr.op.is_control() {
                let jump = self.jump(id, pc, instr, self.code.target(pc, instr, &operands), &stack);
                let may_fall = matches!(instr.op, Op::Jci | Op::Jcn);
                let next = may_fall.then(|| self.node_for_jump(pc, next, &stack));
                return Body::Run { instrs, next, jump: Some(jump) };
            }
            if self.needs_own_node(next) || instrs.len() == LONGEST_NODE {
                return Body::Run { instrs, next: Some(self.node_for_jump(pc, next, &stack)), jump: None };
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

    /// Moves the abstract stack past one instruction, and notes what that shows of the function's stack effect. Returns
    /// the instruction's operands.
    fn step(&mut self, id: NodeId, pc: u16, instr: Instr, stack: &mut AbstractStack) -> SmallVec<[Origin; 2]> {
        let (isa, side) = (self.code.isa, instr.side());
        let depth_under_operands = stack.depth(side) - StackUse::of(isa, instr).needs[side];
        self.graph.nodes[id].touch(side, depth_under_operands);

        // In a routine, depths 0 and 1 of the return stack are the caller's address. A plain return pops just those.
        let reaches_return_address = side == Side::Return && depth_under_operands < RETURN_ADDRESS_SIZE;
        let is_plain_return = instr.is_return() && depth_under_operands == 0;
        if reaches_return_address && !is_plain_return {
            self.graph.handles_return_address = true;
        }

        let operands = stack.step(isa, pc, instr, self.literal(pc, instr));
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
    /// Where the instruction of control at `pc` leads. The abstract stack is already past it.
    fn jump(&mut self, id: NodeId, pc: u16, instr: Instr, target: Origin, stack: &AbstractStack) -> Jump {
        let returns_to_caller = target == Origin::Caller && !instr.op.is_call();
        let returns_further_up = instr.is_return() && matches!(target, Origin::Input(..));
        if returns_to_caller || returns_further_up {
            return self.jump_back(pc, target, stack);
        }

        let next = pc.wrapping_add(instr.size());
        // `JSR2r` leaves its return address on the working stack, and is followed as a jump.
        let is_call = instr.op.is_call() && instr.side() == Side::Work;
        let shown_targets = self.targets_in_stack(target, next);
        let is_computed = shown_targets.is_none();
        let mut stack = stack.clone();
        if is_computed && !is_call {
            // Threaded code steps a return address along a list of jumps. If that address stayed in the context, the
            // whole inner interpreter would be copied for each chain of lists.
            stack.forget_moved_code();
        }
        let (stack, mut cases) = (&stack, Vec::new());
        for to in shown_targets.unwrap_or_else(|| self.inliner.cases(pc, is_call)) {
            let node = if is_call { self.node_for_call(pc, to, stack) } else { self.node_for_jump(pc, to, stack) };
            cases.push((to, node));
        }

        let otherwise = if is_call && is_computed {
            self.call_any_other(id, next, stack, !cases.is_empty())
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

    /// Where a jump goes, if the abstract stack alone tells. `next` is the address after the jump.
    fn targets_in_stack(&self, target: Origin, next: u16) -> Option<Vec<u16>> {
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

    /// A return: to the function's caller, to an address that a call within it pushed, or else to an unknown address.
    fn jump_back(&mut self, pc: u16, target: Origin, stack: &AbstractStack) -> Jump {
        let mut cases = Vec::new();
        if target == Origin::Caller {
            self.graph.returns.push(stack.clone());
        } else if let Origin::Code { address, moved } = target
            && let Some(back) = self.code_target(address, moved)
        {
            cases.push((back, self.node_for_jump(pc, back, stack)));
        } else {
            self.graph.obstacles.push((pc, Obstacle::StrayReturn));
        }
        Jump { cases, otherwise: Otherwise::Return }
    }

    /// The node for a call whose return address is already in the abstract stack.
    fn node_for_call(&mut self, from: u16, to: u16, stack: &AbstractStack) -> NodeId {
        let call = Transition { from, to, graph_size: self.graph.size };
        let treatment = self.inliner.at_call(call, stack.return_address().constant(), &context(self.scope, stack));
        self.node(treatment, to, stack)
    }

    /// The node for a jump, or for a fall from one instruction to the next.
    fn node_for_jump(&mut self, from: u16, to: u16, stack: &AbstractStack) -> NodeId {
        let jump = Transition { from, to, graph_size: self.graph.size };
        let key = || NodeKey { treatment: Treatment::Run, pc: to, context: context(self.scope, stack) };
        let treatment = self.inliner.at_jump(jump, stack, || self.ids.contains_key(&key()));
        self.node(treatment, to, stack)
    }

    /// Applies the routine's contract to the abstract stack, in the place of its instructions.
    fn call_by_contract(&mut self, id: NodeId, mut stack: AbstractStack) -> Body {
        let routine = self.graph.nodes[id].pc;
        // A routine whose effect is not known yet is taken never to return; its callers are walked again later.
        let Some(contract) = self.effects.contract(routine) else { return Body::Call(None) };
        let back = stack.return_address();
        let is_tail_call = stack.depth(Side::Return) == RETURN_ADDRESS_SIZE;

        self.pass_arguments(id, contract, &mut stack);
        if contract.ignores_return_address() && contract.outputs.is_some() {
            // This routine is not passed its return address, so the caller pops it after the return.
            stack.pop(Side::Return, Width::Short);
            self.graph.nodes[id].touch(Side::Return, stack.depth(Side::Return));
        }
        let reaches_return_address = stack.depth(Side::Return) < RETURN_ADDRESS_SIZE;
        // A tail call of such a routine is an ordinary return, and a routine with no outputs never returns.
        let is_plain_ending = contract.ignores_return_address() && (is_tail_call || contract.outputs.is_none());
        if reaches_return_address && !is_plain_ending {
            self.graph.handles_return_address = true;
        }

        let Some(outputs) = &contract.outputs else { return Body::Call(None) };
        for side in Side::BOTH {
            for &width in &outputs[side] {
                stack.push(side, width, Origin::Computed);
            }
        }
        Body::Call(Some(self.jump_back(routine, back, &stack)))
    }

    fn pass_arguments(&mut self, id: NodeId, contract: &Contract, stack: &mut AbstractStack) {
        for side in Side::BOTH {
            for &width in contract.inputs[side].iter().rev() {
                self.graph.note_use(stack.pop(side, width), width);
            }
            self.graph.nodes[id].touch(side, stack.depth(side));
        }
    }

    fn call_unit(&mut self, id: NodeId, mut stack: AbstractStack) -> Body {
        match stack.pop(Side::Return, Width::Short).constant() {
            Some(back) => Body::CallUnit(back, self.after_unknown_call(id, back, stack)),
            None => self.give_up(self.graph.nodes[id].pc, Obstacle::UnknownCall),
        }
    }

    /// The node at `back`, after a callee that may have done anything to the working stack.
    fn after_unknown_call(&mut self, id: NodeId, back: u16, mut stack: AbstractStack) -> NodeId {
        let pc = self.graph.nodes[id].pc;
        self.graph.obstacles.push((pc, Obstacle::UnknownCall));
        self.graph.nodes[id].irregular[Side::Work] = true;
        stack.forget(Side::Work);
        self.node_for_jump(pc, back, &stack)
    }

    /// What a computed call does about a target that has no case.
    ///
    /// If the call has cases, another target is not expected. Were it to come back and join them, each case would have to
    /// store both stacks and load them again, so it ends the function instead.
    fn call_any_other(&mut self, id: NodeId, back: u16, stack: &AbstractStack, has_cases: bool) -> Otherwise {
        if has_cases {
            return Otherwise::Transfer;
        }
        let mut stack = stack.clone();
        stack.pop(Side::Return, Width::Short);
        Otherwise::CallUnit(back, self.after_unknown_call(id, back, stack))
    }
}

/// A fragment has one context, so that it holds each instruction once.
fn context(scope: Scope, stack: &AbstractStack) -> Context {
    let mut context = Context::new();
    if !matches!(scope, Scope::Fragment) {
        for origin in stack.shorts() {
            if let Origin::Code { address, .. } = origin {
                context.push(address);
            }
        }
    }
    context
}
