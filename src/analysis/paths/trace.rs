//! What the [tracer](super::tracer) finds: facts about the stacks, none of them yet judged.

use crate::analysis::AddressSet;
use std::collections::{BTreeMap, BTreeSet};
use uxnc_runtime::isa::Side;

/// The trace of each vector and routine, by its address.
#[derive(Default)]
pub struct Traces {
    pub vectors: BTreeMap<u16, Trace>,
    pub routines: BTreeMap<u16, Trace>,
    /// The routines that something is seen to call.
    pub called: AddressSet,
    /// The vectors that the machine enters with an error on the stack.
    pub error_handlers: AddressSet,
    /// Where the immediate jumps and calls lead.
    pub immediate_targets: Vec<u16>,
}

/// Depths count from the entry. A routine starts with the two bytes of its return address.
#[derive(Clone, Default)]
pub struct Trace {
    /// Each path just after its return.
    pub returns: Vec<PathState>,
    /// The `BRK`s, those of callees included.
    pub breaks: Vec<PathState>,
    pub meetings: Vec<Meeting>,
    /// Returns that find this many bytes more than the return address, or fewer.
    pub bad_returns: Vec<(u16, i32)>,
    /// Each instruction that leads into data, and the address of that.
    pub into_data: Vec<(u16, u16)>,
    /// The deepest reach below the entry's depth on each stack.
    pub deepest: [Reach; 2],
    /// The routines that it calls, and the labels that it passes.
    pub visits: BTreeSet<u16>,
    /// Whether some path was dropped, or lost count of the working stack.
    pub has_gaps: bool,
}

/// How one path stands at one instruction.
#[derive(Clone, Copy)]
pub struct PathState {
    pub pc: u16,
    pub depths: [i32; 2],
    /// Whether the depth of the working stack is known.
    pub is_counted: bool,
    /// Whether the path has asked the program to end.
    pub is_final: bool,
}

/// Two paths that reach `pc` at different depths.
#[derive(Clone, Copy)]
pub struct Meeting {
    pub pc: u16,
    pub side: Side,
    /// The last instruction of each path, and the depth that it brings.
    pub paths: [(u16, i32); 2],
}

/// The instruction at `pc` needs this many bytes that were there before the entry.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub pc: u16,
    pub bytes: i32,
}

impl Traces {
    /// Those of the vectors, and then those of the routines.
    pub fn all(&self) -> impl Iterator<Item = &Trace> {
        self.vectors.values().chain(self.routines.values())
    }
}

impl Trace {
    /// What it adds to the working stack, if that is the same on every path.
    pub fn growth(&self) -> Option<i32> {
        let growth = self.returns.first()?.depths[Side::Work];
        let is_steady = self.returns.iter().all(|end| end.depths[Side::Work] == growth);
        (is_steady && !self.has_gaps && self.meetings.is_empty()).then_some(growth)
    }
}

impl PathState {
    /// A path that loses count of the return stack is dropped, so that depth is always known.
    pub fn knows_depth(&self, side: Side) -> bool {
        self.is_counted || side == Side::Return
    }

    /// A state within a callee, as the caller counts it. `self` is the state at the call.
    pub fn followed_by(&self, inner: &Self) -> Self {
        Self {
            pc: inner.pc,
            depths: Side::BOTH.map(|side| self.depths[side] + inner.depths[side]),
            is_counted: self.is_counted && inner.is_counted,
            is_final: self.is_final || inner.is_final,
        }
    }
}

impl Meeting {
    /// What each iteration adds to the stack, if the second path is the way round a loop.
    pub fn drift(&self) -> Option<i32> {
        let [(_, first), (from, second)] = self.paths;
        (from >= self.pc).then_some(second - first)
    }
}
