//! Lays out the [`Graph`] of one function by following a sketch of the stacks from its entry.
//!
//! Inlining needs no frames: a node is an address together with the addresses of code that lie on the stacks, so each
//! call that is followed gets its own copy of the callee, and a return is a jump to a known address. Lambdas,
//! coroutines and skipped returns come out of the same rule.

use super::effects::{Effects, StackEffect};
use super::graph::{Body, Graph, Jump, Node, NodeId, Obstacle, Otherwise};
use super::heat::{Heat, Thermometer};
use super::sketch::{Sketch, Source};
use super::{Code, Traffic};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::VecDeque;
use uxnc_runtime::isa::{Instr, Op, RESET, Side, Width};
use uxnc_runtime::ports::{self, Read};

/// Past this size nothing more is inlined that need not be.
const INLINING_LIMIT: usize = 2500;
/// Past this size the function ends wherever it has got to.
const SIZE_LIMIT: usize = 5000;
const LONGEST_NODE: usize = 256;
const LONGEST_FLAG_TEST: usize = 5;
const LONGEST_LOOP_TEST: usize = 10;
const MOST_SKETCHES: usize = 12;
const DEEPEST_CONTEXT: usize = 12;
const DEEPEST_SKETCH: usize = 80;
/// A routine this small is no larger than a call of it, counting the way out if that fails.
const TINY_ROUTINE: usize = 16;
/// The most targets of a computed call that get a case, unless the call is hot.
const MOST_CALL_CASES: usize = 8;
/// A routine that plays with its return address works only inlined, which is worth it up to this size.
const LARGEST_TRICK: usize = 100;

/// What to lay out.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// The code from one entry up to the next ones, with every call made through the entry table.
    Fragment,
    /// All of a routine with none of its callees, to find its effect.
    Routine,
    /// All that an entry leads to, with callees inlined up to a size that depends on the heat of the call.
    Optimised { heat: &'a Thermometer<'a>, inline_sizes: [usize; 4], contracts: bool },
}

/// With `is_called`, the return address on top of the return stack is known to be the caller's.
pub fn walk(code: &Code, effects: &Effects, scope: Scope, entry: u16, is_called: bool) -> Graph {
    let mut walker = Walker::new(code, effects, scope, entry);
    let mut sketch = Sketch::default();
    if is_called {
        sketch.push(Side::Return, Width::Short, Source::Caller);
    }
    walker.node(Kind::Run(None), entry, &sketch);
    walker.finish()
}

/// A function that only calls the routine at `entry` by its contract.
pub fn adapter(code: &Code, effects: &Effects, entry: u16) -> Graph {
    let mut walker = Walker::new(code, effects, Scope::Routine, entry);
    walker.node(Kind::Call, entry, &Sketch::default());
    walker.finish()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    /// With an opcode, the first instruction is that one.
    Run(Option<u8>),
    /// A copy, for the jump at this address, of a few instructions that end in a branch or a return.
    Test(u16),
    Call,
    CallUnit,
    Transfer,
}

type Context = SmallVec<[u16; 6]>;

struct Walker<'a> {
    code: &'a Code,
    effects: &'a Effects,
    scope: Scope<'a>,
    entry: u16,
    graph: Graph,
    ids: FxHashMap<(Kind, u16, Context), NodeId>,
    work: VecDeque<(NodeId, Kind)>,
    /// The size that the graph will have when the routines chosen for inlining are in it.
    promised: usize,
    /// Computed calls that have cases: the node, the return address, and the context after the call.
    missed_calls: Vec<(NodeId, u16, Context)>,
}

impl<'a> Walker<'a> {
    fn new(code: &'a Code, effects: &'a Effects, scope: Scope<'a>, entry: u16) -> Self {
        let (graph, ids, work, missed_calls) = Default::default();
        Self { code, effects, scope, entry, graph, ids, work, promised: 0, missed_calls }
    }

    fn finish(mut self) -> Graph {
        while let Some((id, kind)) = self.work.pop_front() {
            let (pc, mut sketch) = (self.graph.nodes[id].pc, self.graph.nodes[id].first.clone());
            self.graph.nodes[id].body = match kind {
                _ if self.graph.size > SIZE_LIMIT => self.give_up(pc, Obstacle::TooLarge),
                Kind::Run(None) if self.code.volatile.contains(pc) => {
                    let opcodes = self.code.opcodes.get(&pc).into_iter().flatten();
                    Body::Opcodes(opcodes.map(|&op| (op, self.node(Kind::Run(Some(op)), pc, &sketch))).collect())
                }
                Kind::Run(opcode) => self.run(id, opcode, &mut sketch),
                Kind::Test(_) => self.run(id, None, &mut sketch),
                Kind::Call => self.call(id, &mut sketch),
                Kind::CallUnit => match sketch.pop(Side::Return, Width::Short).constant() {
                    Some(back) => Body::CallUnit(back, self.after_unknown_call(id, back, sketch)),
                    None => self.give_up(pc, Obstacle::UnknownCall),
                },
                Kind::Transfer => self.give_up(pc, Obstacle::UnknownJump),
            };
            self.graph.size += 1;
        }
        for (id, back, context) in self.missed_calls {
            let copies = self.ids.iter().filter(|(key, _)| key.1 == back && key.2 == context);
            let after =
                copies.filter(|(key, _)| matches!(key.0, Kind::Run(None) | Kind::Test(_))).map(|(_, &id)| id).min();
            if let (Body::Run { jump: Some(jump), .. }, Some(after)) = (&mut self.graph.nodes[id].body, after) {
                jump.otherwise = Otherwise::CallUnit(back, after);
            }
        }
        self.graph
    }

    fn give_up(&mut self, pc: u16, obstacle: Obstacle) -> Body {
        self.graph.obstacles.push((pc, obstacle));
        Body::Transfer
    }

    /// The node for this place and context, made if need be.
    fn node(&mut self, kind: Kind, pc: u16, sketch: &Sketch) -> NodeId {
        let mut sketch = sketch.clone();
        sketch.blur();
        let context = self.context(&sketch);
        let is_deep = context.len() > DEEPEST_CONTEXT || sketch.stacks.iter().any(|s| s.len() > DEEPEST_SKETCH);
        let is_code = self.code.instrs.contains(pc) && !(pc == 0 && self.code.isa.stops_at_zero());
        let kind = if is_deep || (!is_code && kind != Kind::CallUnit) { Kind::Transfer } else { kind };
        let id = *self.ids.entry((kind, pc, context)).or_insert(self.graph.nodes.len());
        let depths = Side::BOTH.map(|side| sketch.depth(side));
        if let Some(node) = self.graph.nodes.get_mut(id) {
            for side in Side::BOTH.into_iter().filter(|&side| node.first.depth(side) != depths[side]) {
                node.irregular[side] = true;
                self.graph.obstacles.push((pc, Obstacle::Depths(side)));
            }
            if node.later.len() < MOST_SKETCHES {
                node.later.push(sketch);
            }
        } else {
            let (body, weight) = (Body::Transfer, self.code.evidence.count(pc));
            let node =
                Node { pc, body, weight, first: sketch, later: Vec::new(), lowest: depths, irregular: [false; 2] };
            self.graph.nodes.push(node);
            self.work.push_back((id, kind));
        }
        id
    }

    fn context(&self, sketch: &Sketch) -> Context {
        let address = |source| if let Source::Code { address, .. } = source { Some(address) } else { None };
        if matches!(self.scope, Scope::Fragment) {
            Context::new()
        } else {
            sketch.shorts().filter_map(address).collect()
        }
    }

    fn run(&mut self, id: NodeId, opcode: Option<u8>, sketch: &mut Sketch) -> Body {
        let mut pc = self.graph.nodes[id].pc;
        let mut instr = opcode.map_or(self.code.instr(pc), |opcode| self.code.isa.decode(opcode));
        let mut instrs = Vec::new();
        loop {
            instrs.push((pc, instr));
            let operands = self.step(id, pc, instr, sketch);
            let next = pc.wrapping_add(instr.size());
            if instr.op == Op::Brk {
                return Body::Run { instrs, next: None, jump: None };
            }
            if instr.op.is_control() {
                let jump = Some(self.jump(id, pc, instr, self.code.target(pc, instr, &operands), sketch));
                let next = matches!(instr.op, Op::Jci | Op::Jcn).then(|| self.reach(pc, next, sketch));
                return Body::Run { instrs, next, jump };
            }
            let is_plain = self.code.instrs.contains(next) && !self.code.volatile.contains(next) && next != 0;
            if self.code.leaders.contains(next) || !is_plain || instrs.len() == LONGEST_NODE {
                return Body::Run { instrs, next: Some(self.reach(pc, next, sketch)), jump: None };
            }
            (pc, instr) = (next, self.code.instr(next));
            self.graph.size += 1;
        }
    }

    fn step(&mut self, id: NodeId, pc: u16, instr: Instr, sketch: &mut Sketch) -> SmallVec<[Source; 2]> {
        let (isa, side) = (self.code.isa, instr.side());
        let lowest = sketch.depth(side) - Traffic::of(isa, instr).needs[side];
        self.touch(id, side, lowest);
        self.graph.handles_return_address |= side == Side::Return && lowest < 2 && !(instr.is_return() && lowest == 0);

        let literal = match self.code.literal(pc, instr) {
            Source::Constant(address) if instr.short && address != RESET && self.code.exposed.contains(address) => {
                Source::Code { address, moved: false }
            }
            other => other,
        };
        let operands = sketch.step(isa, pc, instr, literal);
        for (operand, width) in operands.iter().zip(isa.operands(instr)) {
            if let (&Source::Input(side, low), Width::Short) = (operand, width) {
                self.graph.short_inputs.insert((side, low));
            }
        }
        if let (Op::Dei, &[Source::Constant(port)]) = (instr.op, &operands[..]) {
            let last = if instr.short { isa.next_port(port as u8) } else { port as u8 };
            if [port as u8, last].iter().any(|&port| matches!(ports::read(isa.dialect, port), Read::Pointer(_))) {
                self.graph.obstacles.push((pc, Obstacle::ReadsStackPointer));
            }
        }
        operands
    }

    fn touch(&mut self, id: NodeId, side: Side, depth: i32) {
        let lowest = &mut self.graph.nodes[id].lowest[side];
        *lowest = depth.min(*lowest);
    }

    fn jump(&mut self, id: NodeId, pc: u16, instr: Instr, target: Source, sketch: &Sketch) -> Jump {
        let next = pc.wrapping_add(instr.size());
        let is_call = instr.op.is_call() && instr.side() == Side::Work;
        let (mut targets, is_certain) = match target {
            Source::Caller if !instr.op.is_call() => return self.jump_back(pc, target, sketch),
            Source::Flag => (vec![next, next.wrapping_add(1)], true),
            Source::Constant(address) => (vec![address], true),
            Source::Code { address, moved } => (self.code_target(address, moved).into_iter().collect(), true),
            _ if instr.is_return() && matches!(target, Source::Input(..)) => return self.jump_back(pc, target, sketch),
            _ if matches!(self.scope, Scope::Fragment) => (vec![], false),
            _ => (self.code.targets.get(&pc).cloned().unwrap_or_default(), false),
        };
        let is_hot = matches!(self.scope, Scope::Optimised { heat, .. } if heat.at(pc) == Heat::Hot);
        if is_call && targets.len() > MOST_CALL_CASES {
            let seen = self.code.evidence.jumps.get(&pc).filter(|_| is_hot);
            targets.retain(|target| seen.is_some_and(|seen| seen.contains_key(target)));
        }
        let case = |&target: &u16| {
            (target, if is_call { self.callee(pc, target, sketch) } else { self.reach(pc, target, sketch) })
        };
        let cases: Vec<_> = targets.iter().map(case).collect();
        let otherwise = if is_call && !is_certain {
            let mut sketch = sketch.clone();
            sketch.pop(Side::Return, Width::Short);
            self.after_missed_call(id, next, sketch, cases.is_empty())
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

    /// Where a jump to an address of code goes. One that has been moved, or names no code, skips inline data.
    fn code_target(&self, address: u16, moved: bool) -> Option<u16> {
        if !moved && self.code.instrs.contains(address) {
            return Some(address);
        }
        self.code.entries.within(address.saturating_add(1)..=address.saturating_add(256)).next()
    }

    /// A jump to what was on top of the return stack.
    fn jump_back(&mut self, pc: u16, target: Source, sketch: &Sketch) -> Jump {
        let known = if let Source::Code { address, moved } = target { self.code_target(address, moved) } else { None };
        match target {
            Source::Caller => self.graph.returns.push(sketch.clone()),
            _ if known.is_none() => self.graph.obstacles.push((pc, Obstacle::StrayReturn)),
            _ => {}
        }
        let cases = known.map(|target| (target, self.reach(pc, target, sketch))).into_iter().collect();
        Jump { cases, otherwise: Otherwise::Return }
    }

    /// What follows a computed call whose target has no case. With cases, that is not expected to happen, so it joins
    /// the code after them without being allowed to shape it.
    fn after_missed_call(&mut self, id: NodeId, back: u16, sketch: Sketch, is_expected: bool) -> Otherwise {
        if is_expected {
            return Otherwise::CallUnit(back, self.after_unknown_call(id, back, sketch));
        }
        self.missed_calls.push((id, back, self.context(&sketch)));
        Otherwise::Transfer
    }

    fn after_unknown_call(&mut self, id: NodeId, back: u16, mut sketch: Sketch) -> NodeId {
        let pc = self.graph.nodes[id].pc;
        self.graph.obstacles.push((pc, Obstacle::UnknownCall));
        self.graph.nodes[id].irregular[Side::Work] = true;
        sketch.stacks[Side::Work].iter_mut().for_each(|slot| slot.source = Source::Computed);
        self.reach(pc, back, &sketch)
    }

    fn call(&mut self, id: NodeId, sketch: &mut Sketch) -> Body {
        let pc = self.graph.nodes[id].pc;
        // A routine whose effect is not known yet is taken never to return; its callers are walked again later.
        let Some(contract) = self.effects.contract(pc) else { return Body::Call(None) };
        let back = sketch.clone().pop(Side::Return, Width::Short);
        let depth = sketch.depth(Side::Return);
        for side in Side::BOTH {
            for &width in contract.inputs[side].iter().rev() {
                if let (Source::Input(side, low), Width::Short) = (sketch.pop(side, width), width) {
                    self.graph.short_inputs.insert((side, low));
                }
            }
            self.touch(id, side, sketch.depth(side));
        }
        let Some(outputs) = &contract.outputs else {
            self.graph.handles_return_address |= sketch.depth(Side::Return) < 2 && !contract.is_tidy();
            return Body::Call(None);
        };
        if contract.is_tidy() {
            sketch.pop(Side::Return, Width::Short);
            self.touch(id, Side::Return, sketch.depth(Side::Return));
        }
        self.graph.handles_return_address |= sketch.depth(Side::Return) < 2 && !(contract.is_tidy() && depth == 2);
        for side in Side::BOTH {
            outputs[side].iter().for_each(|&width| sketch.push(side, width, Source::Computed));
        }
        Body::Call(Some(self.jump_back(pc, back, sketch)))
    }

    /// The node for a call from `site`, whose return address is already in the sketch.
    fn callee(&mut self, site: u16, routine: u16, sketch: &Sketch) -> NodeId {
        let context = self.context(sketch);
        let back = sketch.clone().pop(Side::Return, Width::Short).constant();
        let is_recursive = context.iter().filter(|&&address| Some(address) == back).count() > 1;
        let kind = match (self.scope, self.effects.of(routine)) {
            (Scope::Fragment, _) if self.code.takers.contains(routine) => Kind::Transfer,
            (Scope::Fragment, _) => Kind::CallUnit,
            _ if is_recursive || context.len() >= DEEPEST_CONTEXT => self.call_kind(routine),
            _ if self.code.takers.contains(routine) => Kind::Run(None),
            (_, Some(StackEffect::Trick)) if self.effects.size(routine) <= LARGEST_TRICK => Kind::Run(None),
            _ if self.inlines(site, routine) => Kind::Run(None),
            _ => self.call_kind(routine),
        };
        self.node(kind, routine, sketch)
    }

    /// The node for a jump or a fall to `target`. If a large routine starts there, that is a call like any other.
    fn reach(&mut self, site: u16, target: u16, sketch: &Sketch) -> NodeId {
        let scope = self.scope;
        let kind = match scope {
            Scope::Fragment if target != self.entry && self.code.entries.contains(target) => Kind::Transfer,
            Scope::Fragment => Kind::Run(None),
            Scope::Optimised { .. } if self.deserves_copy(site, target, sketch) => Kind::Test(site),
            _ if !self.code.routines.contains(target) || self.effects.is_recursive(target) => Kind::Run(None),
            _ if self.ids.contains_key(&(Kind::Run(None), target, self.context(sketch))) => Kind::Run(None),
            _ if self.effects.size(target) <= 2 * TINY_ROUTINE || self.inlines(site, target) => Kind::Run(None),
            _ => match (self.call_kind(target), self.effects.contract(target)) {
                (Kind::Call, Some(contract)) if contract.is_tidy() => Kind::Call,
                _ => Kind::Run(None),
            },
        };
        self.node(kind, target, sketch)
    }

    /// Whether `target` does little before it branches or returns, and is better copied than joined. A flag that paths
    /// bring there is then a constant or a comparison to branch on, and a loop that jumps to its test has it at its end.
    fn deserves_copy(&self, site: u16, target: u16, sketch: &Sketch) -> bool {
        let has_flag = sketch.stacks[Side::Work].last().is_some_and(|slot| slot.is_flag());
        let is_jump = matches!(self.code.instr(site).op, Op::Jmi | Op::Jmp) && !self.code.instr(site).is_return();
        let length = match self.code.loop_heads.contains(target) {
            _ if is_jump && !self.code.targets.contains_key(&site) => LONGEST_LOOP_TEST,
            false if has_flag => LONGEST_FLAG_TEST,
            _ => 0,
        };
        let mut pc = target;
        for _ in 0..length {
            let instr = self.code.instr(pc);
            if self.code.volatile.contains(pc) || instr.op.is_control() {
                return !self.code.volatile.contains(pc)
                    && (matches!(instr.op, Op::Jci | Op::Jcn) || instr.is_return());
            }
            pc = pc.wrapping_add(instr.size());
        }
        false
    }

    fn call_kind(&self, routine: u16) -> Kind {
        match (self.scope, self.effects.of(routine)) {
            (Scope::Routine, Some(StackEffect::Pending | StackEffect::Fixed(_))) => Kind::Call,
            (Scope::Optimised { contracts: true, .. }, Some(StackEffect::Fixed(_))) => Kind::Call,
            _ => Kind::CallUnit,
        }
    }

    fn inlines(&mut self, site: u16, routine: u16) -> bool {
        let Scope::Optimised { heat, inline_sizes, .. } = self.scope else { return false };
        let size = self.effects.size(routine);
        let has_room = size <= TINY_ROUTINE || self.promised.max(self.graph.size) + size <= INLINING_LIMIT;
        let inlines = self.effects.can_inline(routine) && size <= inline_sizes[heat.at(site) as usize] && has_room;
        if inlines {
            self.promised = self.promised.max(self.graph.size) + self.effects.own_size(routine);
        }
        inlines
    }
}
