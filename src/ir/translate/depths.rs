//! The depth tests of a checked machine.
//!
//! One test covers a whole run of instructions, and is left out where earlier ones cover it. A test that fails hands
//! the run to the interpreter, which finds the exact fault if there is one.

use super::Translator;
use crate::analysis::{Role, StackUse};
use crate::ir::{Binary, Value};
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Side};

/// Optimised code tests for at least this much headroom, so that it seldom has to test again.
const SPARE_HEADROOM: i32 = 20;
/// The most bytes that a checked stack holds.
const CAPACITY: i32 = 255;

/// What is known of a stack at its present depth.
#[derive(Clone, Copy, Default)]
pub(super) struct Proved {
    /// It holds at least this many bytes.
    pub filled: i32,
    /// It can take at least this many more.
    pub headroom: i32,
}

impl Proved {
    /// What holds on both of two paths.
    pub fn meet(self, other: Self) -> Self {
        Self { filled: self.filled.min(other.filled), headroom: self.headroom.min(other.headroom) }
    }

    pub fn grow(&mut self, by: i32) {
        *self = Self { filled: self.filled + by, headroom: (self.headroom - by).max(0) };
    }
}

impl Translator<'_> {
    /// Tests for headroom at a function's entry, where the test is in no loop.
    pub(super) fn reserve_headroom(&mut self) {
        if self.task.role != Role::Fragment {
            for side in Side::BOTH {
                self.prove(side, Proved { filled: 0, headroom: 1 });
            }
        }
    }

    pub(super) fn prove_run(&mut self, instrs: &[(u16, Instr)]) {
        if !self.isa.checked {
            return;
        }
        for side in Side::BOTH {
            let (mut wanted, mut growth) = (Proved::default(), 0);
            for &(_, instr) in instrs {
                // A routine that was not passed its return address leaves that to its caller's test.
                if self.returns_to_caller(instr, self.stacks[side].held_count() + growth) {
                    break;
                }
                let stack_use = StackUse::of(self.isa, instr);
                wanted.filled = wanted.filled.max(stack_use.needs[side] - growth);
                growth += stack_use.growth[side];
                wanted.headroom = wanted.headroom.max(growth);
            }
            self.prove(side, wanted);
        }
    }

    /// Takes a side exit unless `wanted` holds. Only the part that is not known yet is tested.
    pub(super) fn prove(&mut self, side: Side, wanted: Proved) {
        let proved = self.stacks[side].proved;
        let (lacks_bytes, lacks_headroom) = (wanted.filled > proved.filled, wanted.headroom > proved.headroom);
        if !self.isa.checked || !(lacks_bytes || lacks_headroom) {
            return;
        }
        let spare = if self.task.role == Role::Fragment { 0 } else { SPARE_HEADROOM };
        let filled = if lacks_bytes { wanted.filled } else { 0 };
        let headroom = if lacks_headroom { wanted.headroom.max(spare) } else { 0 };
        let fails = self.is_pointer_outside(side, filled, CAPACITY - headroom);
        self.exit_if(fails, Reason::Interpret, self.pc);
        self.stacks[side].proved =
            Proved { filled: filled.max(proved.filled), headroom: headroom.max(proved.headroom) };
    }

    /// One unsigned comparison tells, since a pointer under `least` wraps to a large distance from it.
    fn is_pointer_outside(&mut self, side: Side, least: i32, most: i32) -> Value {
        let pointer = self.pointer(side);
        let values = self.values();
        let Ok(span) = u8::try_from(most - least) else { return values.byte(1) };
        let (span, distance) = (values.byte(span), values.with(Binary::Sub, pointer, least as u16));
        values.binary(Binary::Less, span, distance)
    }
}
