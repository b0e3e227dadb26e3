//! What each routine does to the stacks.
//!
//! A routine starts out as one that never returns, and is walked again whenever what is known of a callee changes. So
//! a recursive routine gets its effect from the paths that do not recurse, and the others then confirm or spoil it.

use super::graph::{Graph, Obstacle};
use super::sketch::{Sketch, Source};
use super::walk::{Scope, walk};
use super::{AddressSet, Cfg, Code};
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StackEffect {
    /// Only while effects are being inferred.
    Pending,
    Fixed(Contract),
    /// It comes back to its caller, but with stacks that vary, for this reason at this address.
    Variable(u16, Obstacle),
    /// It returns somewhere other than to its return address.
    Trick,
}

/// How a routine is called with its arguments and results in registers. A routine that would break its contract
/// leaves native code instead.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contract {
    /// What it takes from each stack, deepest first. If it takes anything of the return stack, the return address is
    /// the last of that; otherwise the caller keeps the address and pops it afterwards.
    pub inputs: [Vec<Width>; 2],
    /// What it leaves in their place, unless it never returns.
    pub outputs: Option<[Vec<Width>; 2]>,
}

impl Contract {
    /// Whether it leaves its return address alone until it returns.
    pub fn is_tidy(&self) -> bool {
        self.inputs[Side::Return].is_empty()
    }
}

#[derive(Default)]
pub struct Effects {
    routines: FxHashMap<u16, Routine>,
}

struct Routine {
    effect: StackEffect,
    can_inline: bool,
    is_recursive: bool,
    own_size: usize,
    size: usize,
    walks: u8,
}

impl Effects {
    pub fn infer(code: &Code) -> Self {
        let (order, recursive) = call_order(code);
        let mut effects = Self::default();
        for &pc in &order {
            let (effect, is_recursive) = (StackEffect::Pending, recursive.contains(pc));
            effects
                .routines
                .insert(pc, Routine { effect, can_inline: false, is_recursive, own_size: 0, size: 0, walks: 0 });
        }
        let mut callers: FxHashMap<u16, BTreeSet<usize>> = FxHashMap::default();
        let mut work: BTreeSet<usize> = (0..order.len()).collect();
        let mut walked = 0;
        while let Some(index) = work.pop_first() {
            let pc = order[index];
            let graph = (walked < WORK_LIMIT).then(|| walk(code, &effects, Scope::Routine, pc, true));
            for callee in graph.iter().flat_map(Graph::callees) {
                callers.entry(callee).or_default().insert(index);
            }
            walked += graph.as_ref().map_or(0, |graph| graph.size);
            if effects.update(pc, graph.as_ref()) {
                work.extend(callers.get(&pc).into_iter().flatten());
            }
        }
        effects
    }

    /// `None` if no routine starts there.
    pub fn of(&self, routine: u16) -> Option<&StackEffect> {
        self.routines.get(&routine).map(|routine| &routine.effect)
    }

    pub fn contract(&self, routine: u16) -> Option<&Contract> {
        if let Some(StackEffect::Fixed(contract)) = self.of(routine) { Some(contract) } else { None }
    }

    /// Whether all its paths are known to end at its return address, or not at all.
    pub(super) fn can_inline(&self, routine: u16) -> bool {
        self.routines.get(&routine).is_some_and(|routine| routine.can_inline)
    }

    pub(super) fn is_recursive(&self, routine: u16) -> bool {
        self.routines.get(&routine).is_some_and(|routine| routine.is_recursive)
    }

    /// Its instructions, with those of the callees that would be inlined with it.
    pub(super) fn size(&self, routine: u16) -> usize {
        self.routines.get(&routine).map_or(0, |routine| routine.size)
    }

    pub(super) fn own_size(&self, routine: u16) -> usize {
        self.routines.get(&routine).map_or(0, |routine| routine.own_size)
    }

    /// Takes in a new walk of the routine, and returns whether its effect changed.
    fn update(&mut self, pc: u16, graph: Option<&Graph>) -> bool {
        let callees = graph.iter().flat_map(|graph| graph.callees().chain(graph.units_reached()));
        let inlined = callees.filter(|&callee| self.can_inline(callee) && !self.is_recursive(callee));
        let inlined: usize = inlined.map(|callee| self.size(callee)).filter(|&size| size <= LIKELY_INLINED).sum();

        let routine = self.routines.get_mut(&pc).expect("only routines are walked");
        routine.walks = routine.walks.saturating_add(1);
        routine.own_size = graph.map_or(usize::from(u16::MAX), |graph| graph.size);
        routine.size = routine.own_size + inlined;
        let stays_in_step = |&(_, obstacle): &(u16, Obstacle)| {
            matches!(obstacle, Obstacle::Depths(Side::Work) | Obstacle::UnknownCall | Obstacle::ReadsStackPointer)
        };
        routine.can_inline = graph.is_some_and(|graph| graph.obstacles.iter().all(stays_in_step));
        if !matches!(routine.effect, StackEffect::Pending | StackEffect::Fixed(_)) {
            return false;
        }
        let mut effect = graph.map_or(StackEffect::Variable(pc, Obstacle::TooLarge), |graph| effect_of(pc, graph));
        if effect != routine.effect && routine.walks > MOST_WALKS {
            effect = StackEffect::Variable(pc, Obstacle::Depths(Side::Work));
        }
        std::mem::replace(&mut routine.effect, effect) != routine.effect
    }
}

fn effect_of(pc: u16, graph: &Graph) -> StackEffect {
    if graph.obstacles.iter().any(|&(_, obstacle)| obstacle == Obstacle::StrayReturn) {
        return StackEffect::Trick;
    }
    if let Some(&(at, obstacle)) = graph.obstacles.first() {
        return StackEffect::Variable(at, obstacle);
    }
    let returns: Vec<&Sketch> = graph.returns.iter().collect();
    let differs = |side: &Side| returns.iter().any(|sketch| sketch.depth(*side) != returns[0].depth(*side));
    if let Some(side) = Side::BOTH.into_iter().find(differs) {
        return StackEffect::Variable(pc, Obstacle::Depths(side));
    }

    let mut entry = Sketch::default();
    entry.push(Side::Return, Width::Short, Source::Caller);
    let lowest = Side::BOTH.map(|side| graph.nodes.iter().map(|node| node.lowest[side]).fold(0, i32::min));
    let mut taken = Side::BOTH.map(|side| (entry.depth(side) - lowest[side]) as usize);
    if !graph.handles_return_address {
        taken[Side::Return] = 0;
    }
    let left = returns.first().map(|sketch| Side::BOTH.map(|side| (sketch.depth(side) - lowest[side]) as usize));
    if [Some(taken), left].into_iter().flatten().any(|bytes| bytes.iter().sum::<usize>() > MOST_BYTES) {
        return StackEffect::Variable(pc, Obstacle::TooLarge);
    }
    StackEffect::Fixed(Contract {
        inputs: Side::BOTH.map(|side| graph.shape(&[&entry], side, taken[side])),
        outputs: left.map(|left| Side::BOTH.map(|side| graph.shape(&returns, side, left[side]))),
    })
}

/// The routines with callees before callers, and those that may be called while they are running.
fn call_order(code: &Code) -> (Vec<u16>, AddressSet) {
    let routines: Vec<u16> = code.routines.iter().collect();
    // Node 0 stands for the whole program, and leads to every routine.
    let nodes: BTreeMap<u16, usize> = routines.iter().copied().zip(1..).collect();
    let mut callees = vec![Vec::new(); routines.len() + 1];
    callees[0].extend(1..=routines.len());
    for edge in &code.edges {
        if let Some(&callee) = nodes.get(&edge.to)
            && let Some(&caller) = code.owner(edge.from).and_then(|owner| nodes.get(&owner))
            && (edge.is_call || caller != callee)
        {
            callees[caller].push(callee);
        }
    }
    let cfg = Cfg::new(callees.len(), |node| callees[node].iter().copied());
    let pc = |&node: &usize| routines[node - 1];
    let order = cfg.order[1..].iter().rev().map(pc).collect();
    (order, cfg.order[1..].iter().filter(|&&node| cfg.is_loop_header(node)).map(pc).collect())
}
