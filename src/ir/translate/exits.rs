//! Side exits: returning from native code to the dispatcher, with the stacks in memory.
//!
//! The frame that starts the exit stores what it holds of both stacks, and sets their tops. Each caller then stores the
//! bytes that it held across its call. Their slots cannot overlap, since no routine runs where its slots would wrap
//! round the ring.

use super::{Ended, Translator};
use crate::ir::{End, Place, Unary, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::Side;

impl Translator<'_> {
    /// Exits so that the interpreter runs the current instruction, which must not have begun.
    pub(super) fn exit_to_interpreter(&mut self) -> Ended {
        self.exit_at(Reason::Interpret, self.pc);
        Ended
    }

    pub(super) fn exit_if(&mut self, condition: Value, reason: Reason, pc: u16) {
        self.when(condition, |this| this.exit_at(reason, pc));
    }

    pub(super) fn exit_at(&mut self, reason: Reason, pc: u16) {
        let pc = self.values().short(pc);
        self.side_exit(reason, pc);
    }

    pub(super) fn side_exit(&mut self, reason: Reason, pc: Value) {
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
        self.end(End::SideExit(status));
    }

    /// Passes on the status of a callee that took a side exit. The callee has already set the tops and stored its own
    /// slots.
    pub(super) fn exit_after_callee(&mut self, status: Value) {
        for side in Side::BOTH {
            self.store_held(side);
        }
        self.end(End::SideExit(status));
    }

    fn store_held(&mut self, side: Side) {
        let bytes: Vec<_> = self.stacks[side].held.iter().map(|slot| slot.unsaved()).collect();
        self.store_bytes(side, self.stacks[side].floor, &bytes);
    }
}
