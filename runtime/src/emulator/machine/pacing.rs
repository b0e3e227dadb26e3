//! Keeps the dispatcher from going in and out of native code so often that interpreting would be faster.
//!
//! Native code does not count its instructions. So now and then the pacer picks a path that has just run natively, and
//! has it interpreted the next time in order to measure its length. After several short runs in a row it backs off: it
//! only interprets for a while, and doubles that time for as long as the runs stay short.

use crate::definitions::state::State;

/// A native run of fewer instructions than this saves less time than entering and leaving it costs.
const SHORT_RUN: u8 = 40;
const EXITS_PER_SAMPLE: u32 = 64;
const SAMPLES_PER_BACKOFF: u32 = 4;
const SHORTEST_BACKOFF: u64 = 1 << 12;
const LONGEST_BACKOFF: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct Pacer {
    mode: Mode,
    exits: u32,
    short_samples: u32,
}

#[derive(Clone, Copy, Default)]
enum Mode {
    #[default]
    Native,
    /// Waiting for the program to reach `entry` again.
    Sampling {
        entry: u16,
        exit: u16,
    },
    Measuring {
        exit: u16,
        steps: u8,
    },
    /// Interpreting everything, until the count of interpreted instructions reaches this.
    BackingOff {
        until: u64,
    },
}

impl Pacer {
    /// Native code that was entered at `entry` has left at `exit`, in the midst of a vector.
    pub fn note_exit(&mut self, entry: u16, exit: u16) {
        self.exits = self.exits.wrapping_add(1);
        if self.exits.is_multiple_of(EXITS_PER_SAMPLE) {
            self.mode = Mode::Sampling { entry, exit };
        }
    }

    /// Leaves everything to the interpreter until it has run this many instructions in all.
    pub fn back_off(&mut self, until: u64) {
        self.mode = Mode::BackingOff { until };
    }

    /// Whether it has nothing to measure, and leaves native code to run.
    pub fn is_idle(&self) -> bool {
        matches!(self.mode, Mode::Native)
    }

    /// How many instructions to interpret from `pc`, whatever native code there is.
    #[inline]
    pub fn instructions_to_interpret(&mut self, state: &State, pc: u16, interpreted: u64) -> Option<u64> {
        self.mode = match self.mode {
            Mode::Native => return None,
            Mode::Sampling { entry, exit } if pc == entry => Mode::Measuring { exit, steps: 0 },
            // This time a routine may return to another caller. If that is not compiled either, the run ends there.
            Mode::Measuring { exit, .. } if pc == exit || !state.is_assumed(pc) => self.after_short_sample(interpreted),
            Mode::Measuring { steps: SHORT_RUN, .. } => {
                self.short_samples = 0;
                Mode::Native
            }
            Mode::Measuring { exit, steps } => Mode::Measuring { exit, steps: steps + 1 },
            Mode::BackingOff { until } if interpreted >= until => Mode::Native,
            mode => mode,
        };
        match self.mode {
            Mode::Native | Mode::Sampling { .. } => None,
            Mode::Measuring { .. } => Some(1),
            Mode::BackingOff { until } => Some(until - interpreted),
        }
    }

    fn after_short_sample(&mut self, interpreted: u64) -> Mode {
        self.short_samples = self.short_samples.wrapping_add(1);
        if !self.short_samples.is_multiple_of(SAMPLES_PER_BACKOFF) {
            return Mode::Native;
        }
        let doublings = (self.short_samples / SAMPLES_PER_BACKOFF).min(16);
        Mode::BackingOff { until: interpreted + (SHORTEST_BACKOFF << doublings).min(LONGEST_BACKOFF) }
    }
}
