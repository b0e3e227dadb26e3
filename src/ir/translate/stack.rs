//! What the translator knows of one stack at one point of a path.
//!
//! Depths count slots above the function's *top*: for a unit, the stack's top in memory, which stays put until it has
//! to move; for a routine, the top under its arguments.
//!
//! ```text
//!        floor           depth()
//!          |                |
//!  ring    | held           | popped        | ring
//! ---------+----------------+---------------+--------->  the stack grows this way
//! ```
//!
//! A popped byte stays in its slot, where an underflow, a wrap or a write to System/wst shows it again. Most are pushed
//! over within a few instructions, so only the last value of each slot is remembered. A function that keeps
//! popped bytes stores it as late as can be, and any other never does.

use super::depths::Proved;
use crate::ir::Value;
use std::collections::VecDeque;
use uxnc_runtime::isa::Width;

#[derive(Clone, Default)]
pub(super) struct Stack {
    /// The topmost bytes, deepest first. A short is its two halves, which fold together again when it is popped.
    pub held: Vec<Slot>,
    /// The slots above those, nearest first. `None` is a byte that only the ring has.
    pub popped: VecDeque<Option<Slot>>,
    /// The depth of the first byte held.
    pub floor: i32,
    /// A unit's top, if it has been loaded.
    pub top: Option<Value>,
    /// In a routine, the greatest depth at which a callee is known to have headroom.
    pub callable_depth: i32,
    pub proved: Proved,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Slot {
    pub value: Value,
    /// Whether the ring has this byte too.
    pub is_saved: bool,
}

impl Stack {
    pub fn depth(&self) -> i32 {
        self.floor + self.held_count()
    }

    pub fn held_count(&self) -> i32 {
        self.held.len() as i32
    }

    pub fn push_byte(&mut self, value: Value) {
        // A byte that is put back where it was need not be saved again.
        let is_saved = self.popped.pop_front().flatten() == Some(Slot { value, is_saved: true });
        self.held.push(Slot { value, is_saved });
    }

    /// Pops bytes, which must be held, and remembers them as popped.
    pub fn drop_bytes(&mut self, count: usize) {
        for slot in self.held.drain(self.held.len() - count..).rev() {
            self.popped.push_front(Some(slot));
        }
    }

    /// Notes what a popped value is known to be on this path, so that it need not be computed just to be stored.
    pub fn learn(&mut self, value: Value, constant: Value) {
        for slot in self.popped.iter_mut().flatten().filter(|slot| slot.value == value) {
            slot.value = constant;
        }
    }
}

impl Slot {
    /// Its value, if the ring lacks it.
    pub fn unsaved(self) -> Option<Value> {
        (!self.is_saved).then_some(self.value)
    }
}

/// How many bytes some values take up.
pub(super) fn size(widths: &[Width]) -> usize {
    widths.iter().map(|width| width.bytes()).sum()
}
