//! Keeps the dispatcher from going in and out of native code so often that interpreting would be faster.
//!
//! Native code does not count its instructions. So now and then a stint that has just been run natively is interpreted
//! the next time instead, to see how long it is. After several short ones in a row, the interpreter gets a stretch to
//! itself, which doubles for as long as that goes on.

use crate::definitions::state::State;

/// A stint of fewer instructions saves less than the way in and out costs.
const SHORT_STINT: u8 = 40;
const EXITS_PER_SAMPLE: u32 = 64;
const SAMPLES_PER_REST: u32 = 4;
const SHORTEST_REST: u64 = 1 << 12;
const LONGEST_REST: u64 = 1 << 20;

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
    /// Waiting for the next stint from `entry`.
    Sampling {
        entry: u16,
        exit: u16,
    },
    Measuring {
        exit: u16,
        steps: u8,
    },
    /// Until this many instructions have been interpreted in all.
    Resting {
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
    pub fn rest(&mut self, until: u64) {
        self.mode = Mode::Resting { until };
    }

    /// How many instructions to interpret from `pc`, whatever native code there is.
    #[inline]
    pub fn detour(&mut self, state: &State, pc: u16, interpreted: u64) -> Option<u64> {
        self.mode = match self.mode {
            Mode::Native => return None,
            Mode::Sampling { entry, exit } if pc == entry => Mode::Measuring { exit, steps: 0 },
            // A routine may return to another caller this time, which is no more compiled than the last.
            Mode::Measuring { exit, .. } if pc == exit || !state.is_assumed(pc) => self.after_short_sample(interpreted),
            Mode::Measuring { steps: SHORT_STINT, .. } => {
                self.short_samples = 0;
                Mode::Native
            }
            Mode::Measuring { exit, steps } => Mode::Measuring { exit, steps: steps + 1 },
            Mode::Resting { until } if interpreted >= until => Mode::Native,
            mode => mode,
        };
        match self.mode {
            Mode::Native | Mode::Sampling { .. } => None,
            Mode::Measuring { .. } => Some(1),
            Mode::Resting { until } => Some(until - interpreted),
        }
    }

    fn after_short_sample(&mut self, interpreted: u64) -> Mode {
        self.short_samples = self.short_samples.wrapping_add(1);
        if !self.short_samples.is_multiple_of(SAMPLES_PER_REST) {
            return Mode::Native;
        }
        let doublings = (self.short_samples / SAMPLES_PER_REST).min(16);
        Mode::Resting { until: interpreted + (SHORTEST_REST << doublings).min(LONGEST_REST) }
    }
}
