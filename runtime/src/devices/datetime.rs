//! The Datetime device, on the local clock, a fixed one, or the readings of a recording.

use std::collections::VecDeque;
use std::fmt;
use std::str::FromStr;
use time::{Date, Duration, PlainDateTime, Time};

pub const FRAMES_PER_SECOND: u64 = 60;

/// A local time, written as `2026-03-14T15:09:26`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment(PlainDateTime);

/// What the device gives from one of the program's reads on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    /// How many bytes the program had read from the device before.
    pub after: u64,
    pub moment: Moment,
    pub summer: bool,
}

#[derive(Default)]
pub struct Datetime {
    /// The number of the current frame, which is all that moves a fixed clock.
    pub frame: u64,
    /// When set, collects each reading that differs from the one before.
    pub log: Option<Vec<Reading>>,
    start: Option<Moment>,
    script: VecDeque<Reading>,
    is_scripted: bool,
    reads: u64,
    last: Option<(Moment, bool)>,
}

impl Datetime {
    /// A clock that follows `script` from its first reading on. Otherwise it starts at `start`, or is the local one.
    pub fn new(start: Option<Moment>, script: Vec<Reading>) -> Self {
        Self { start, script: script.into(), ..Self::default() }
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
        match (self.last, self.start) {
            (Some(last), _) if self.is_scripted => last,
            (_, Some(Moment(start))) => {
                let elapsed = Duration::seconds((self.frame / FRAMES_PER_SECOND) as i64);
                (Moment(start.saturating_add(elapsed)), false)
            }
            _ => local_time().unwrap_or((Moment(PlainDateTime::MIN), false)),
        }
    }
}

fn local_time() -> Option<(Moment, bool)> {
    // SAFETY: `tm` holds only integers and pointers, for which zero is valid. The calls write only to the locals that
    // they are given, and the runtime never changes the environment that they read.
    let local = unsafe {
        let mut local: libc::tm = std::mem::zeroed();
        let now = libc::time(std::ptr::null_mut());
        #[cfg(unix)]
        libc::localtime_r(&now, &mut local);
        #[cfg(windows)]
        libc::localtime_s(&mut local, &now);
        local
    };
    let fields = [local.tm_mon + 1, local.tm_mday, local.tm_hour, local.tm_min, local.tm_sec.min(59)];
    Some((Moment::new(local.tm_year + 1900, fields.map(|field| field as u8))?, local.tm_isdst > 0))
}

impl Moment {
    /// Months and days count from 1.
    pub fn new(year: i32, [month, day, hour, minute, second]: [u8; 5]) -> Option<Self> {
        let date = Date::from_calendar_date(year, month.try_into().ok()?, day).ok()?;
        Some(Self(date.with_time(Time::from_hms(hour, minute, second).ok()?)))
    }
}

impl FromStr for Moment {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let shape = text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
        if !shape.eq(*b"0000-00-00T00:00:00") {
            return Err(());
        }
        let field = |at: usize| text[at..at + 2].parse().unwrap_or(u8::MAX);
        Self::new(text[..4].parse().map_err(drop)?, [5, 8, 11, 14, 17].map(field)).ok_or(())
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let ((year, month, day), (hour, minute, second)) = (self.0.to_calendar_date(), self.0.as_hms());
        write!(f, "{year:04}-{:02}-{day:02}T{hour:02}:{minute:02}:{second:02}", u8::from(month))
    }
}
