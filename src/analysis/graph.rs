//! The control flow of one function, with its inlined routines laid out in it.

use super::Cfg;
use super::sketch::{Part, Sketch, Source, is_short};
use rustc_hash::FxHashSet;
use uxnc_runtime::isa::{Instr, Side, Width};

pub type NodeId = usize;

/// The entry is node 0.
#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// How many instructions the nodes hold.
    pub size: usize,
    /// The inputs that some instruction reads as a short, by their low byte.
    pub(super) short_inputs: FxHashSet<(Side, u16)>,
    /// The stacks after each return to the caller.
    pub(super) returns: Vec<Sketch>,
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
    pub(super) first: Sketch,
    pub(super) later: Vec<Sketch>,
    /// The lowest depth that it touches.
    pub(super) lowest: [i32; 2],
    /// Whether it is reached at different depths, or leaves the depth unknown.
    pub(super) irregular: [bool; 2],
}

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
    ReadsStackPointer,
    TooLarge,
}

/// What a loop does with one stack.
pub struct LoopUse {
    /// Whether each turn leaves the depth as it found it.
    pub is_regular: bool,
    /// How many of the bytes that are there at its head it touches.
    pub reach: usize,
}

impl Node {
    pub fn successors(&self) -> impl Iterator<Item = NodeId> + use<> {
        let of_jump = |jump: &Jump| {
            let after_call = if let Otherwise::CallUnit(_, node) = jump.otherwise { Some(node) } else { None };
            jump.cases.iter().map(|&(_, node)| node).chain(after_call).collect::<Vec<_>>()
        };
        let nodes: Vec<NodeId> = match &self.body {
            Body::Run { next, jump, .. } => jump.iter().flat_map(of_jump).chain(*next).collect(),
            Body::Opcodes(cases) => cases.iter().map(|&(_, node)| node).collect(),
            Body::Call(jump) => jump.iter().flat_map(of_jump).collect(),
            Body::CallUnit(_, node) => vec![*node],
            Body::Transfer => vec![],
        };
        nodes.into_iter()
    }
}

impl Graph {
    pub fn cfg(&self) -> Cfg {
        Cfg::new(self.nodes.len(), |node| self.nodes[node].successors())
    }

    /// The routines that it calls by their contract.
    pub fn callees(&self) -> impl Iterator<Item = u16> {
        self.nodes.iter().filter(|node| matches!(node.body, Body::Call(_))).map(|node| node.pc)
    }

    pub fn calls_units(&self) -> bool {
        self.nodes.iter().any(|node| match &node.body {
            Body::Run { jump: Some(jump), .. } => matches!(jump.otherwise, Otherwise::CallUnit(..)),
            body => matches!(body, Body::CallUnit(..)),
        })
    }

    /// The units that it is known to reach through the entry table.
    pub fn units_reached(&self) -> impl Iterator<Item = u16> {
        self.nodes.iter().filter(|node| matches!(node.body, Body::CallUnit(..) | Body::Transfer)).map(|node| node.pc)
    }

    /// `body` starts with the loop's header.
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
        let sketches: Vec<&Sketch> = node.later.iter().collect();
        self.shape(&sketches, side, count)
    }

    /// How the top `count` bytes of the sketches divide into values, deepest first. A pair is a short if any sketch
    /// shows it as one.
    pub(super) fn shape(&self, sketches: &[&Sketch], side: Side, count: usize) -> Vec<Width> {
        let mut sketches: Vec<Sketch> = sketches.iter().map(|&sketch| sketch.clone()).collect();
        let tops: Vec<_> = sketches.iter_mut().map(|sketch| sketch.take(side, count, true)).collect();
        let ends_short = |end: usize| {
            tops.iter().any(|slots| match (slots[end - 2], slots[end - 1]) {
                (high, low) if low.part == Part::Byte => match (high.source, low.source) {
                    (Source::Input(a, high), Source::Input(b, low)) => {
                        a == b && high == low.wrapping_add(1) && self.short_inputs.contains(&(b, low))
                    }
                    _ => false,
                },
                (high, low) => is_short(high, low),
            })
        };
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
}
