//! The control flow of one function, with its inlined routines laid out in it.
//!
//! [`walk`](super::walk) makes a graph, and shows a small one. The translator reads its nodes. The fields that only the
//! analysis can see are notes on the stacks, from which [`effects`](super::effects) works out a routine's contract.

use super::Cfg;
use super::abstract_stack::{AbstractStack, Origin, Part, Slot, is_short, is_split_input};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashSet;
use uxnc_runtime::isa::{Instr, Side, Width};

/// An index into [`Graph::nodes`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "n");

impl NodeId {
    pub const ENTRY: Self = Self(0);
}

/// The most addresses of code that a node may have on its stacks, which bounds how deep inlining goes.
pub const DEEPEST_CONTEXT: usize = 12;
/// A routine's abstract stack starts with its return address, so this is the depth of its return stack on entry.
pub const RETURN_ADDRESS_SIZE: i32 = 2;

#[derive(Default)]
pub struct Graph {
    pub nodes: PrimaryMap<NodeId, Node>,
    /// How many instructions the nodes hold. A node with none counts as one.
    pub size: usize,
    /// The inputs that some instruction reads as a short, by their low byte.
    pub(super) short_inputs: FxHashSet<(Side, u16)>,
    /// The stacks after each return to the caller.
    pub(super) returns: Vec<AbstractStack>,
    /// Whether anything but a plain return touches the caller's return address, or what lies under it.
    pub(super) handles_return_address: bool,
    /// What stands in the way of a fixed stack effect, and where.
    pub(super) obstacles: Vec<(u16, Obstacle)>,
}

/// One place in the program, in one chain of inlined calls.
pub struct Node {
    pub pc: u16,
    pub body: Body,
    /// An estimate of how often it runs, to compare with other nodes.
    pub weight: u64,
    /// The stacks when it was first reached, and some of the other times.
    pub(super) first: AbstractStack,
    pub(super) later: Vec<AbstractStack>,
    /// The lowest depth that it touches.
    pub(super) lowest: [i32; 2],
    /// Whether it is reached at different depths, or leaves the depth unknown.
    pub(super) irregular: [bool; 2],
}

/// What a node does.
pub enum Body {
    /// Runs instructions. Only the last may be one of control, which then has a `jump`.
    Run { instrs: Vec<(u16, Instr)>, next: Option<NodeId>, jump: Option<Jump> },
    /// Picks the node for the opcode that memory now holds.
    Opcodes(Vec<(u8, NodeId)>),
    /// Calls the routine here by its contract, and jumps to the return address unless it never returns.
    Call(Option<Jump>),
    /// Calls the unit here through the entry table, and goes on if it comes back to the expected address.
    CallUnit(u16, NodeId),
    /// Ends the function, and goes on through the entry table.
    Transfer,
}

/// Where an instruction of control leads when it is taken.
pub struct Jump {
    /// The expected targets, likeliest first.
    pub cases: Vec<(u16, NodeId)>,
    pub otherwise: Otherwise,
}

/// What to do about a target that is not among the cases.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Otherwise {
    /// Hand it to the function's caller.
    Return,
    Transfer,
    /// As [`Body::CallUnit`].
    CallUnit(u16, NodeId),
}

/// A reason why a routine has no fixed stack effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// Paths meet here at different depths.
    Depths(Side),
    /// It returns to something other than its return address.
    StrayReturn,
    /// It jumps to an address that is not known.
    UnknownJump,
    /// It calls code that has no fixed effect, or is not known.
    UnknownCall,
    /// It reads System/wst or System/rst, which must then be up to date.
    ReadsStackPointer,
    /// It has too many instructions, or too many arguments and results.
    TooLarge,
}

/// How a loop uses one stack.
pub struct LoopUse {
    /// Whether each iteration leaves the depth as it found it.
    pub is_regular: bool,
    /// How many of the bytes that are there at its header it touches.
    pub reach: usize,
}

impl Node {
    /// A node that has been reached once, and ends the function until it is given a body.
    pub(super) fn new(pc: u16, weight: u64, first: AbstractStack) -> Self {
        let lowest = first.depths();
        Self { pc, body: Body::Transfer, weight, first, later: Vec::new(), lowest, irregular: [false; 2] }
    }

    pub(super) fn touch(&mut self, side: Side, depth: i32) {
        self.lowest[side] = self.lowest[side].min(depth);
    }

    pub fn successors(&self) -> impl Iterator<Item = NodeId> + use<> {
        let nodes: Vec<NodeId> = match &self.body {
            Body::Run { next, jump, .. } => jump.iter().flat_map(Jump::successors).chain(*next).collect(),
            Body::Opcodes(cases) => cases.iter().map(|&(_, node)| node).collect(),
            Body::Call(jump) => jump.iter().flat_map(Jump::successors).collect(),
            Body::CallUnit(_, node) => vec![*node],
            Body::Transfer => vec![],
        };
        nodes.into_iter()
    }
}

impl Jump {
    fn successors(&self) -> impl Iterator<Item = NodeId> {
        let after_call = if let Otherwise::CallUnit(_, node) = self.otherwise { Some(node) } else { None };
        self.cases.iter().map(|&(_, node)| node).chain(after_call)
    }
}

impl Graph {
    pub fn cfg(&self) -> Cfg<NodeId> {
        Cfg::new(|node| self.nodes[node].successors())
    }

    /// The routines that it calls by their contract.
    pub fn callees(&self) -> impl Iterator<Item = u16> {
        self.nodes.values().filter(|node| matches!(node.body, Body::Call(_))).map(|node| node.pc)
    }

    /// Whether it makes any call through the entry table.
    pub fn calls_units(&self) -> bool {
        self.nodes.values().any(|node| match &node.body {
            Body::Run { jump: Some(jump), .. } => matches!(jump.otherwise, Otherwise::CallUnit(..)),
            body => matches!(body, Body::CallUnit(..)),
        })
    }

    /// The units that it is known to reach through the entry table.
    pub fn units_reached(&self) -> impl Iterator<Item = u16> {
        self.nodes.values().filter(|node| matches!(node.body, Body::CallUnit(..) | Body::Transfer)).map(|node| node.pc)
    }

    /// Sums up how the nodes of a loop use a stack. `body` starts with the loop's header.
    pub fn loop_use(&self, body: &[NodeId], side: Side) -> LoopUse {
        let lowest = body.iter().map(|&node| self.nodes[node].lowest[side]).min().unwrap_or(0);
        LoopUse {
            is_regular: !body.iter().any(|&node| self.nodes[node].irregular[side]),
            reach: (self.nodes[body[0]].first.depth(side) - lowest).max(0) as usize,
        }
    }

    /// How the top `count` bytes divide into values when a loop comes round to `header`, deepest first.
    pub fn loop_shape(&self, header: NodeId, side: Side, count: usize) -> Vec<Width> {
        let node = &self.nodes[header];
        let stacks: Vec<&AbstractStack> = node.later.iter().collect();
        self.shape(&stacks, side, count)
    }

    /// How the top `count` bytes of the abstract stacks divide into values, deepest first. A pair is a short if any of
    /// them shows it as one.
    pub(super) fn shape(&self, stacks: &[&AbstractStack], side: Side, count: usize) -> Vec<Width> {
        let mut stacks: Vec<AbstractStack> = stacks.iter().map(|&stack| stack.clone()).collect();
        let tops: Vec<_> = stacks.iter_mut().map(|stack| stack.take(side, count, true)).collect();
        let ends_short = |end: usize| tops.iter().any(|slots| self.is_one_short(slots[end - 2], slots[end - 1]));
        let mut shape = Vec::new();
        let mut end = count;
        while end > 0 {
            let width = if end >= 2 && ends_short(end) { Width::Short } else { Width::Byte };
            shape.push(width);
            end -= width.bytes();
        }
        shape.reverse();
        shape
    }

    /// Whether two neighbouring bytes were pushed as one short, or are inputs that something reads as one.
    fn is_one_short(&self, high: Slot, low: Slot) -> bool {
        match (low.part, low.origin) {
            (Part::Byte, Origin::Input(side, index)) => {
                is_split_input(high.origin, low.origin) && self.short_inputs.contains(&(side, index))
            }
            _ => is_short(high, low),
        }
    }

    /// Notes that something reads a value at this width. That is the only way to learn the width of an input.
    pub(super) fn note_use(&mut self, value: Origin, width: Width) {
        if let (Origin::Input(side, low), Width::Short) = (value, width) {
            self.short_inputs.insert((side, low));
        }
    }
}
