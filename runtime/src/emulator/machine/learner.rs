//! Gets a running machine code for whatever it interprets much.
//!
//! ```text
//! running ──hot──▶ studying ──▶ listening ──order──▶ waiting ──new code──▶ running
//! ```
//!
//! A study interprets and records everything, which shows the hottest code with its callers and callees. Listening
//! lets native code run again and records only the rest, which finds what is rare but adds up. Recording is slow, so at
//! other times there is none. All is timed in interpreted instructions: code that runs natively is never disturbed.

use super::units::Native;
use crate::definitions::supply::Study;
use alloc::boxed::Box;

/// A compiler, somewhere else.
pub trait Supplier: Send {
    fn order(&mut self, study: Study);

    /// Code that has arrived since the last call, ordered or not. It must keep popped bytes.
    fn take(&mut self) -> Option<Native<'static>>;
}

/// Counts of interpreted instructions.
#[derive(Clone, Copy)]
pub struct Patience {
    /// Before the first study.
    pub first: u64,
    /// Before a later one. It grows by half with each, so that a little interpreting does not keep a compiler busy.
    pub least: u64,
    pub most: u64,
    /// How long a study lasts, and the listening after it.
    pub study: u64,
    /// Between looks for new code.
    pub poll: u64,
}

impl Patience {
    /// A run of under ten milliseconds is left alone.
    pub const USUAL: Self = Self { first: 1 << 22, least: 1 << 19, most: 1 << 25, study: 1 << 19, poll: 1 << 14 };
}

pub struct Learner<'a> {
    pub(super) supplier: Box<dyn Supplier + 'a>,
    patience: Patience,
    wait: u64,
    phase: Phase,
    /// When the phase is over.
    until: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Running,
    Studying,
    Listening,
    Waiting,
}

/// What the machine is to do now.
pub(super) enum Step {
    /// Start recording, and interpret everything up to this time.
    Study { until: u64 },
    /// Stop recording, and order code.
    Order,
}

impl<'a> Learner<'a> {
    pub fn new(supplier: Box<dyn Supplier + 'a>, patience: Patience) -> Self {
        Self { supplier, patience, wait: patience.least, phase: Phase::Running, until: patience.first }
    }

    /// The machine has new code.
    pub(super) fn start_over(&mut self, now: u64) {
        (self.phase, self.until) = (Phase::Running, now + self.wait);
    }

    pub(super) fn advance(&mut self, now: u64, has_code: bool) -> Option<Step> {
        if now < self.until {
            return None;
        }
        let until = now + self.patience.study;
        let step;
        (self.phase, self.until, step) = match self.phase {
            Phase::Running => (Phase::Studying, until, Some(Step::Study { until })),
            Phase::Studying if has_code => (Phase::Listening, until, None),
            Phase::Studying | Phase::Listening | Phase::Waiting => {
                self.wait = (self.wait + self.wait / 2).min(self.patience.most);
                (Phase::Waiting, u64::MAX, Some(Step::Order))
            }
        };
        step
    }

    /// When the machine should next ask.
    pub(super) fn next_look(&self, now: u64) -> u64 {
        self.until.min(now + self.patience.poll)
    }
}
