//! Times, as settings and replays spell them.

use core::fmt;
use core::str::FromStr;
use time::{Date, PlainDateTime, Time};

/// A local time, written as `2026-03-14T15:09:26`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment(pub(crate) PlainDateTime);

/// A recorded time, which the Datetime device gives from a certain read onward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    /// How many bytes the program had read from the device before.
    pub after: u64,
    pub moment: Moment,
    pub summer: bool,
}

impl Moment {
    pub const EARLIEST: Self = Self(PlainDateTime::MIN);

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
