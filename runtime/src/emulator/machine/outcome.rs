//! How a vector, or one call of the interpreter, can end.

use crate::isa::Side;

/// How a vector ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// At a `BRK`, or halted by a device. `next` is the address after that instruction.
    Break {
        next: u16,
    },
    Fault(Fault),
    /// The machine's fuel ran out before the instruction at `next`, from which the vector can be carried on.
    OutOfFuel {
        next: u16,
    },
}

/// An instruction that a checked machine could not finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub kind: FaultKind,
    /// The stack that was really at fault.
    pub side: Side,
    /// The address of the opcode.
    pub pc: u16,
    pub opcode: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    Underflow = 1,
    Overflow,
    DivisionByZero,
}

/// Why the interpreter stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Break,
    Fault(Fault),
    /// Its fuel ran out, or a jump landed where there is native code.
    Paused,
}
