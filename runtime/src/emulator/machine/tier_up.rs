//! The tier-up policy: when a running machine should profile itself, and ask the JIT for code.
//!
//! ```text
//! running ──hot──▶ sampling all ──▶ sampling misses ──request──▶ waiting ──new code──▶ running
//! ```
//!
//! The first half of a sample interprets and records everything, which shows the hottest code with its callers and
//! callees. The second half lets native code run again, and records only what that misses, which finds code that is
//! rare but adds up. Recording is slow, so it is off at other times. Time is counted in interpreted instructions, so a
//! program that runs wholly natively is never sampled.

use super::units::Native;
use crate::definitions::jit::ProfileSample;
use alloc::boxed::Box;

/// The compiler as the machine sees it. It works in the background, usually in another process.
pub trait JitCompiler: Send {
    fn request_code(&mut self, sample: ProfileSample);

    /// Code that has arrived since the last call, whether or not it was requested. It must keep popped bytes.
    fn take(&mut self) -> Option<Native<'static>>;
}

/// Counts of interpreted instructions.
#[derive(Clone, Copy)]
pub struct Thresholds {
    /// The wait before the first sample.
    pub first: u64,
    /// The bounds of the wait before a later sample. The wait grows by half each time, so that a little interpreting
    /// does not keep the compiler busy.
    pub least: u64,
    pub most: u64,
    /// The length of each half of a sample.
    pub sample: u64,
    /// The interval between checks for new code.
    pub poll: u64,
}

impl Thresholds {
    /// With these, a run of under ten milliseconds compiles nothing.
    pub const USUAL: Self = Self { first: 1 << 22, least: 1 << 19, most: 1 << 25, sample: 1 << 19, poll: 1 << 14 };
}

pub struct TierUpPolicy<'a> {
    pub(super) compiler: Box<dyn JitCompiler + 'a>,
    thresholds: Thresholds,
    wait: u64,
    phase: Phase,
    /// When the phase is over.
    until: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Running,
    SamplingAll,
    SamplingMisses,
    Waiting,
}

/// What the machine is to do now.
pub(super) enum Directive {
    /// Start recording, and interpret everything up to this time.
    StartSample { until: u64 },
    /// Stop recording, and send the sample to the compiler.
    RequestCode,
}

impl<'a> TierUpPolicy<'a> {
    pub fn new(compiler: Box<dyn JitCompiler + 'a>, thresholds: Thresholds) -> Self {
        Self { compiler, thresholds, wait: thresholds.least, phase: Phase::Running, until: thresholds.first }
    }

    /// Starts the wait for the next sample, now that the machine has new code.
    pub(super) fn start_over(&mut self, now: u64) {
        (self.phase, self.until) = (Phase::Running, now + self.wait);
    }

    pub(super) fn advance(&mut self, now: u64, has_code: bool) -> Option<Directive> {
        if now < self.until {
            return None;
        }
        let until = now + self.thresholds.sample;
        let directive;
        (self.phase, self.until, directive) = match self.phase {
            Phase::Running => (Phase::SamplingAll, until, Some(Directive::StartSample { until })),
            Phase::SamplingAll if has_code => (Phase::SamplingMisses, until, None),
            Phase::SamplingAll | Phase::SamplingMisses | Phase::Waiting => {
                self.wait = (self.wait + self.wait / 2).min(self.thresholds.most);
                (Phase::Waiting, u64::MAX, Some(Directive::RequestCode))
            }
        };
        directive
    }

    /// When the machine should next call [`Self::advance`] and check for new code.
    pub(super) fn next_poll(&self, now: u64) -> u64 {
        self.until.min(now + self.thresholds.poll)
    }
}
