//! The Datetime device, on the local clock, a fixed one, or the readings of a recording.

use crate::definitions::moment::{Moment, Reading};
use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use time::Duration;

pub const FRAMES_PER_SECOND: u64 = 60;

/// Where the time comes from.
pub trait Clock: Send {
    /// The local time during a frame, and whether it is summer time.
    fn now(&self, frame: u64) -> (Moment, bool);
}

/// A clock that starts at a given time, and that only frames move. It makes a run repeatable.
pub struct FixedClock(pub Moment);

impl Clock for FixedClock {
    fn now(&self, frame: u64) -> (Moment, bool) {
        let Self(Moment(start)) = self;
        let elapsed = Duration::seconds((frame / FRAMES_PER_SECOND) as i64);
        (Moment(start.saturating_add(elapsed)), false)
    }
}

pub struct Datetime {
    /// The number of the current frame, which is all that moves a fixed clock.
    pub frame: u64,
    /// When set, collects each reading that differs from the one before.
    pub log: Option<Vec<Reading>>,
    clock: Box<dyn Clock>,
    script: VecDeque<Reading>,
    is_scripted: bool,
    reads: u64,
    last: Option<(Moment, bool)>,
}

impl Datetime {
    /// A device that follows `script` from its first reading on, and until then `clock`.
    pub fn new(clock: Box<dyn Clock>, script: Vec<Reading>) -> Self {
        Self { frame: 0, log: None, clock, script: script.into(), is_scripted: false, reads: 0, last: None }
    }

    /// Goes back to the clock.
    pub fn end_script(&mut self) {
        self.script.clear();
        self.is_scripted = false;
    }

    pub(super) fn read(&mut self, port: u8) -> u8 {
        let (moment, summer) = self.sample();
        if let Some(log) = self.log.as_mut().filter(|_| self.last != Some((moment, summer))) {
            log.push(Reading { after: self.reads, moment, summer });
        }
        (self.last, self.reads) = (Some((moment, summer)), self.reads + 1);
        let half = |short: u16| short.to_be_bytes()[usize::from(port & 1)];
        let Moment(now) = moment;
        match port & 0x0f {
            0x0 | 0x1 => half(now.year() as u16),
            0x2 => u8::from(now.month()) - 1,
            0x3 => now.day(),
            0x4 => now.hour(),
            0x5 => now.minute(),
            0x6 => now.second(),
            0x7 => now.weekday().number_days_from_sunday(),
            0x8 | 0x9 => half(now.ordinal() - 1),
            _ => summer.into(),
        }
    }

    fn sample(&mut self) -> (Moment, bool) {
        if let Some(reading) = self.script.pop_front_if(|reading| reading.after <= self.reads) {
            self.is_scripted = true;
            return (reading.moment, reading.summer);
        }
        match self.last {
            Some(last) if self.is_scripted => last,
            _ => self.clock.now(self.frame),
        }
    }
}
