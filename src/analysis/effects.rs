//! What each routine does to the stacks, so that its arguments and results can be passed in registers.
//!
//! The lowest depth that a routine's [walk](super::walk) touches gives its arguments, and the depth at its returns
//! gives its results. Each call in it is modelled by the callee's effect, so callees are analysed first.
//!
//! ```text
//! @square DUP2 MUL2 JMP2r                  fixed: takes a short, and leaves one
//! @maybe ?{ #01 } JMP2r                    variable: its paths meet at different depths
//! @bail POP2r JMP2r                        a trick: it returns to its caller's caller
//! ```
//!
//! A routine starts out as one that never returns, and is walked again whenever what is known of a callee changes. So a
//! recursive routine gets its effect from the paths that do not recurse, and the others then confirm or refute it.
//!
//! It assumes that computed calls and patched opcodes do what discovery expects. It guarantees an effect for every
//! routine, within a bounded time. A [`Contract`] is only a prediction, which the translator checks.

use super::abstract_stack::{AbstractStack, Origin};
use super::graph::{Graph, Obstacle};
use super::inlining::Scope;
use super::walk::walk;
use super::{AddressSet, Cfg, Code};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::{Side, Width};

/// More bytes than this are not worth passing in registers.
const MOST_BYTES: usize = 20;
/// An effect that is still changing after this many walks is growing without end.
const MOST_WALKS: u8 = 8;
/// A callee up to this size counts toward its caller's size, as it is likely to be inlined with it.
const LIKELY_INLINED: usize = 300;
/// Bounds the instructions walked in all, whatever the ROM holds.
const WORK_LIMIT: usize = 2_000_000;

/// What a call of one routine does to the stacks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum StackEffect {
    /// Only while effects are being inferred.
    #[default]
    Pending,
    /// It does the same on every path.
    Fixed(Contract),
    /// It comes back to its caller, but with stacks that vary, for this reason at this address.
    Variable(u16, Obstacle),
    /// It returns somewhere other than to its return address.
    Trick,
}

/// A routine's calling convention: which arguments and results go in registers. A routine that would break its contract
/// takes a side exit instead.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contract {
    /// What it takes from each stack, deepest first. If it takes anything of the return stack, the return address is
    /// the last of that; otherwise the caller keeps the address and pops it afterwards.
    pub inputs: [Vec<Width>; 2],
    /// What it leaves in their place, unless it never returns.
    pub outputs: Option<[Vec<Width>; 2]>,
}

impl Contract {
    /// Whether it touches its return address only to return.
    pub fn ignores_return_address(&self) -> bool {
        self.inputs[Side::Return].is_empty()
    }
}

/// The effect and the size of every routine of one snapshot.
#[derive(Default)]
pub struct StackEffects {
    routines: FxHashMap<u16, RoutineFacts>,
    /// The facts of an address where no routine starts.
    unknown: RoutineFacts,
}

#[derive(Default)]
pub(super) struct RoutineFacts {
    effect: StackEffect,
    /// Whether all its paths are known to end at its return address, or not at all.
    pub can_inline: bool,
    /// Whether a cycle of calls comes back to it. Each cycle has at least one such routine.
    pub is_recursive: bool,
    /// How many instructions it has by itself, and with the callees that would be inlined with it.
    pub own_size: usize,
    pub size: usize,
    /// How often it has been walked.
    walks: u8,
}

impl StackEffects {
    pub fn infer(code: &Code) -> Self {
        let (order, recursive) = call_order(code);
        let pending = |pc| RoutineFacts { is_recursive: recursive.contains(pc), ..RoutineFacts::default() };
        let mut effects = Self { routines: order.iter().map(|&pc| (pc, pending(pc))).collect(), ..Self::default() };

        // Both hold places in the order, so that a waiting callee is always walked before its callers.
        let mut callers: FxHashMap<u16, BTreeSet<usize>> = FxHashMap::default();
        let mut waiting: BTreeSet<usize> = (0..order.len()).collect();
        let mut instructions_walked = 0;
        while let Some(index) = waiting.pop_first() {
            let pc = order[index];
            let has_changed = if instructions_walked < WORK_LIMIT {
                let graph = walk(code, &effects, Scope::Routine, pc, true);
                instructions_walked += graph.size;
                for callee in graph.callees() {
                    callers.entry(callee).or_default().insert(index);
                }
                effects.learn(pc, &graph)
            } else {
                effects.give_up(pc)
            };
            if has_changed {
                waiting.extend(callers.get(&pc).into_iter().flatten());
            }
        }
        effects
    }

    /// `None` if no routine starts there.
    pub fn of(&self, routine: u16) -> Option<&StackEffect> {
        self.routines.get(&routine).map(|routine| &routine.effect)
    }

    /// `None` unless its effect is fixed.
    pub fn contract(&self, routine: u16) -> Option<&Contract> {
        if let Some(StackEffect::Fixed(contract)) = self.of(routine) { Some(contract) } else { None }
    }

    pub(super) fn facts(&self, routine: u16) -> &RoutineFacts {
        self.routines.get(&routine).unwrap_or(&self.unknown)
    }

    /// Updates a routine's facts from a new walk of it, and returns whether its effect changed.
    fn learn(&mut self, pc: u16, graph: &Graph) -> bool {
        let callees = graph.callees().chain(graph.units_reached()).map(|callee| self.facts(callee));
        let inlined =
            callees.filter(|callee| callee.can_inline && !callee.is_recursive && callee.size <= LIKELY_INLINED);
        let size = graph.size + inlined.map(|callee| callee.size).sum::<usize>();
        let routine = self.facts_mut(pc);
        (routine.own_size, routine.size) = (graph.size, size);
        routine.can_inline = graph.obstacles.iter().all(|&(_, obstacle)| spares_return_address(obstacle));
        self.settle(pc, effect_of(pc, graph))
    }

    /// Marks a routine as too large, once the work limit is reached. Returns whether its effect changed.
    fn give_up(&mut self, pc: u16) -> bool {
        let (routine, huge) = (self.facts_mut(pc), usize::from(u16::MAX));
        (routine.own_size, routine.size, routine.can_inline) = (huge, huge, false);
        self.settle(pc, StackEffect::Variable(pc, Obstacle::TooLarge))
    }

    /// Returns whether the effect changed. It can do so only a few times, which is why inference ends.
    fn settle(&mut self, pc: u16, effect: StackEffect) -> bool {
        let routine = self.facts_mut(pc);
        routine.walks = routine.walks.saturating_add(1);
        let is_final = matches!(routine.effect, StackEffect::Variable(..) | StackEffect::Trick);
        if is_final || effect == routine.effect {
            return false;
        }
        let keeps_changing = routine.walks > MOST_WALKS;
        routine.effect = if keeps_changing { StackEffect::Variable(pc, Obstacle::Depths(Side::Work)) } else { effect };
        true
    }

    fn facts_mut(&mut self, pc: u16) -> &mut RoutineFacts {
        self.routines.get_mut(&pc).expect("only routines are walked")
    }
}

/// Whether a routine with this obstacle still comes back to the address after its call.
fn spares_return_address(obstacle: Obstacle) -> bool {
    matches!(obstacle, Obstacle::Depths(Side::Work) | Obstacle::UnknownCall | Obstacle::ReadsStackPointer)
}

/// The effect that one walk of the routine at `pc` shows.
fn effect_of(pc: u16, graph: &Graph) -> StackEffect {
    if graph.obstacles.iter().any(|&(_, obstacle)| obstacle == Obstacle::StrayReturn) {
        return StackEffect::Trick;
    }
    if let Some(&(at, obstacle)) = graph.obstacles.first() {
        return StackEffect::Variable(at, obstacle);
    }
    for side in Side::BOTH {
        if graph.returns.iter().any(|stack| stack.depth(side) != graph.returns[0].depth(side)) {
            return StackEffect::Variable(pc, Obstacle::Depths(side));
        }
    }
    match contract_of(graph) {
        Some(contract) => StackEffect::Fixed(contract),
        None => StackEffect::Variable(pc, Obstacle::TooLarge),
    }
}

/// The contract of a routine whose returns agree on their depths. `None` if it takes or leaves too many bytes.
fn contract_of(graph: &Graph) -> Option<Contract> {
    // All that lies above the lowest depth is the routine's: its arguments at the entry, and its results at a return.
    let lowest = Side::BOTH.map(|side| graph.nodes.values().map(|node| node.lowest[side]).fold(0, i32::min));
    let bytes_above_lowest = |stack: &AbstractStack| Side::BOTH.map(|side| (stack.depth(side) - lowest[side]) as usize);

    let entry = AbstractStack::called_from(Origin::Caller);
    let mut taken = bytes_above_lowest(&entry);
    if !graph.handles_return_address {
        taken[Side::Return] = 0;
    }
    let left = graph.returns.first().map(bytes_above_lowest);
    let is_too_many = |[work, ret]: [usize; 2]| work + ret > MOST_BYTES;
    if is_too_many(taken) || left.is_some_and(is_too_many) {
        return None;
    }

    let returns: Vec<&AbstractStack> = graph.returns.iter().collect();
    Some(Contract {
        inputs: Side::BOTH.map(|side| graph.shape(&[&entry], side, taken[side])),
        outputs: left.map(|left| Side::BOTH.map(|side| graph.shape(&returns, side, left[side]))),
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct CallGraphNode(u32);
entity_impl!(CallGraphNode);

/// The routines with callees before callers, and those that may be called while they are running.
fn call_order(code: &Code) -> (Vec<u16>, AddressSet) {
    // The root stands for the whole program, and leads to every routine.
    let mut routines = PrimaryMap::<CallGraphNode, u16>::new();
    let root = routines.push(0);
    let nodes: BTreeMap<u16, _> = code.routines.iter().map(|routine| (routine, routines.push(routine))).collect();
    let mut callees = SecondaryMap::new();
    callees[root] = Vec::from_iter(nodes.values().copied());
    for edge in &code.edges {
        // A jump to the start of another routine is a tail call.
        if let Some(&callee) = nodes.get(&edge.to)
            && let Some(&caller) = code.owner(edge.from).and_then(|owner| nodes.get(&owner))
            && (edge.is_call || caller != callee)
        {
            callees[caller].push(callee);
        }
    }
    let cfg = Cfg::new(|node| callees[node].iter().copied());
    let order = cfg.order[1..].iter().rev().map(|&node| routines[node]);
    let recursive = cfg.order.iter().filter(|&&node| cfg.is_loop_header(node)).map(|&node| routines[node]);
    (order.collect(), recursive.collect())
}
