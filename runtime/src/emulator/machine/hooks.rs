//! Two hooks for following a machine as it runs. A machine that has neither pays only for two tests in the dispatcher.

use crate::definitions::state::State;

/// Sees each instruction before the interpreter runs it, and may keep native code from running.
pub trait Inspector: Send {
    /// How many more instructions to interpret, whatever native code there is.
    fn allowance(&self) -> u64;

    /// A frame has passed, or input has come.
    fn renew_allowance(&mut self);

    /// Looks at the instruction at `pc`, which is about to run.
    fn inspect(&mut self, state: &State, pc: u16) -> Verdict;

    /// Native code has run, so the inspector has missed some instructions.
    fn note_native_run(&mut self);

    /// Whether the program is to end.
    fn has_stopped(&self) -> bool;
}

/// What becomes of an instruction that has been inspected.
pub enum Verdict {
    /// It cannot fault, so it runs as on an unchecked machine, which is faster.
    Safe,
    MayFault,
    /// It does not run, and the inspector [has stopped](Inspector::has_stopped).
    Stop,
}

/// Is told the program counter whenever that is known exactly: as a vector starts, when native code returns, and at
/// least every [`OBSERVER_INTERVAL`] interpreted instructions.
pub trait PcObserver: Sync {
    fn observe(&self, state: &State, pc: u16);

    fn end_vector(&self);
}

pub(super) const OBSERVER_INTERVAL: u64 = 1 << 14;
