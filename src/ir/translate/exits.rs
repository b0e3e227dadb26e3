//! Leaving native code, with the stacks in memory.
//!
//! The frame that starts to leave stores what it has of both stacks, and sets their tops. Each frame under it then
//! stores the bytes that it held across its call. Their slots cannot overlap, since no routine runs where its slots
//! would wrap round the ring.

use super::{Ended, Translator};
use crate::ir::{End, Place, Unary, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::Side;

impl Translator<'_> {
    /// Leaves the current instruction, which must not have begun, to the interpreter.
    pub(super) fn give_up(&mut self) -> Ended {
        self.leave_at(Reason::Interpret, self.pc);
        Ended
    }

    pub(super) fn leave_if(&mut self, condition: Value, reason: Reason, pc: u16) {
        self.when(condition, |this| this.leave_at(reason, pc));
    }

    pub(super) fn leave_at(&mut self, reason: Reason, pc: u16) {
        let pc = self.values().short(pc);
        self.leave(reason, pc);
    }

    pub(super) fn leave(&mut self, reason: Reason, pc: Value) {
        if reason != Reason::Break {
            self.mark_cold();
            // Loading the tops again costs the usual path nothing, where keeping them would cost it two registers.
            for stack in &mut self.stacks {
                stack.top = None;
            }
        }
        for side in Side::BOTH {
            self.store_held(side);
            self.save_popped(side);
            let depth = self.stacks[side].depth();
            if depth != 0 || self.is_routine() {
                let top = self.top(side);
                let moved = self.values().unary(Unary::Pushed(depth), top);
                self.store(Place::Top(side), moved);
            }
        }
        let status = self.values().status(Some(reason), pc);
        self.end(End::Leave(status));
    }

    /// Passes on the status of a routine that has left. It has set the tops, and all above its own is its work.
    pub(super) fn leave_after_callee(&mut self, status: Value) {
        for side in Side::BOTH {
            self.store_held(side);
        }
        self.end(End::Leave(status));
    }

    fn store_held(&mut self, side: Side) {
        let bytes: Vec<_> = self.stacks[side].held.iter().map(|slot| slot.unsaved()).collect();
        self.store_bytes(side, self.stacks[side].floor, &bytes);
    }
}
