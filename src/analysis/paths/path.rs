//! One way through the code, and the queue of those that have yet to be followed.

use super::trace::{Meeting, PathState, Reach, Trace};
use crate::analysis::AbstractStack;
use std::collections::BTreeMap;
use uxnc_runtime::isa::Side;

#[derive(Clone)]
pub struct Path {
    pub pc: u16,
    /// The instruction before, or at the entry `pc` itself.
    pub from: u16,
    pub stack: AbstractStack,
    /// As in [`PathState`].
    pub is_counted: bool,
    pub is_final: bool,
}

impl Path {
    pub fn new(entry: u16, stack: AbstractStack) -> Self {
        Self { pc: entry, from: entry, stack, is_counted: true, is_final: false }
    }

    pub fn to(self, pc: u16) -> Self {
        Self { pc, from: self.pc, ..self }
    }

    pub fn state(&self) -> PathState {
        PathState { pc: self.pc, depths: self.stack.depths(), is_counted: self.is_counted, is_final: self.is_final }
    }

    pub fn arrival(&self) -> Arrival {
        Arrival { from: self.from, state: self.state() }
    }

    /// Notes that the instruction here needs this many bytes on a stack.
    pub fn need(&self, side: Side, bytes: i32, trace: &mut Trace) {
        let from_before_entry = bytes - self.stack.depth(side);
        if from_before_entry > trace.deepest[side].bytes && self.state().knows_depth(side) {
            trace.deepest[side] = Reach { pc: self.pc, bytes: from_before_entry };
        }
    }

    /// From here on, the working stack's depth and contents are not known.
    pub fn lose_count(&mut self, trace: &mut Trace) {
        self.is_counted = false;
        self.stack.forget(Side::Work);
        trace.has_gaps = true;
    }
}

/// How a path came to an instruction.
pub struct Arrival {
    from: u16,
    state: PathState,
}

impl Arrival {
    /// Where `later` brings another depth. A path that ends the program need not tidy up.
    pub fn meeting(&self, later: &Self) -> Option<Meeting> {
        let (first, second) = (self.state, later.state);
        if first.is_final || second.is_final {
            return None;
        }
        let is_known = |side| first.knows_depth(side) && second.knows_depth(side);
        let side = Side::BOTH.into_iter().find(|&side| is_known(side) && first.depths[side] != second.depths[side])?;
        let paths = [(self.from, first.depths[side]), (later.from, second.depths[side])];
        Some(Meeting { pc: first.pc, side, paths })
    }
}

/// Only the first path to reach an instruction goes on from it, so the paths that can tell most are taken first.
#[derive(Default)]
pub struct Queue {
    waiting: BTreeMap<Priority, Path>,
    pushed: usize,
}

/// A path's place in the queue. The fields are compared in this order, and the least goes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    has_lost_count: bool,
    is_final: bool,
    /// Going by address, both arms of a branch come to where they meet before either goes past it.
    pc: u16,
    /// Of paths that are otherwise alike, the older goes first.
    serial: usize,
}

impl Queue {
    pub fn push(&mut self, path: Path) {
        let priority =
            Priority { has_lost_count: !path.is_counted, is_final: path.is_final, pc: path.pc, serial: self.pushed };
        self.waiting.insert(priority, path);
        self.pushed += 1;
    }

    pub fn pop(&mut self) -> Option<Path> {
        self.waiting.pop_first().map(|(_, path)| path)
    }
}
