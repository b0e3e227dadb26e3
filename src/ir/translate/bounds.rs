//! The depth tests of a checked machine.
//!
//! One test covers a whole block, and is left out where earlier ones cover it. A test that fails hands the block to the
//! interpreter, which finds the exact fault if there is one.

use super::Translator;
use crate::analysis::{Role, Traffic};
use crate::ir::Binary;
use uxnc_runtime::abi::Reason;
use uxnc_runtime::isa::{Instr, Side};

/// Optimised code asks for this much room whenever it asks, so that it seldom has to ask again.
const SPARE_ROOM: i32 = 20;

/// What is known of a stack at its present depth.
#[derive(Clone, Copy, Default)]
pub(super) struct Proved {
    /// It holds at least this many bytes.
    pub filled: i32,
    /// It can take at least this many more.
    pub room: i32,
}

impl Proved {
    pub fn meet(self, other: Self) -> Self {
        Self { filled: self.filled.min(other.filled), room: self.room.min(other.room) }
    }

    pub fn grow(&mut self, by: i32) {
        *self = Self { filled: self.filled + by, room: (self.room - by).max(0) };
    }
}

impl Translator<'_> {
    /// Tests at a function's entry, where the test is in no loop.
    pub(super) fn reserve_room(&mut self) {
        if self.role != Role::Fragment {
            for side in Side::BOTH {
                self.prove(side, Proved { filled: 0, room: 1 });
            }
        }
    }

    pub(super) fn prove_block(&mut self, instrs: &[(u16, Instr)]) {
        for side in Side::BOTH.into_iter().filter(|_| self.isa.checked).collect::<Vec<_>>() {
            let (mut wanted, mut depth) = (Proved::default(), 0);
            for &(_, instr) in instrs {
                // A routine that was not passed its return address leaves that to its caller's test.
                if self.returns_to_caller(instr, self.stacks[side].slots.len() as i32 + depth) {
                    break;
                }
                let traffic = Traffic::of(self.isa, instr);
                wanted.filled = wanted.filled.max(traffic.needs[side] - depth);
                depth += traffic.growth[side];
                wanted.room = wanted.room.max(depth);
            }
            self.prove(side, wanted);
        }
    }

    pub(super) fn prove(&mut self, side: Side, wanted: Proved) {
        let proved = self.stacks[side].proved;
        if !self.isa.checked || (wanted.filled <= proved.filled && wanted.room <= proved.room) {
            return;
        }
        let spare = if self.role == Role::Fragment { 0 } else { SPARE_ROOM };
        let filled = if wanted.filled > proved.filled { wanted.filled } else { 0 };
        let room = if wanted.room > proved.room { wanted.room.max(spare) } else { 0 };
        // The pointer must lie in `filled..=255 - room`, which one unsigned comparison tells.
        let pointer = self.pointer(side);
        let values = self.values();
        let fails = match u8::try_from(255 - room - filled) {
            Ok(most) => {
                let (most, above) = (values.byte(most), values.with(Binary::Sub, pointer, filled as u16));
                values.binary(Binary::Less, most, above)
            }
            Err(_) => values.byte(1),
        };
        self.leave_if(fails, Reason::Interpret, self.pc);
        self.stacks[side].proved = Proved { filled: filled.max(proved.filled), room: room.max(proved.room) };
    }
}
