//! What the window has to tell the user, who may have no terminal to read.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

const REMARK_TIME: Duration = Duration::from_secs(4);
/// Refusals that follow each other more closely than this are a program's habit, and not the user saving again.
const QUIET_TIME: Duration = Duration::from_secs(2);
const MOST_REFUSALS: usize = 8;
/// A longer path is shown without its middle.
const LONGEST_PATH: usize = 150;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub text: String,
    /// Whether work is at stake.
    pub is_warning: bool,
}

#[derive(Default)]
pub struct Notices {
    /// The first is shown. It stays first until it is answered, so that a key allows only what the user has seen.
    refusals: VecDeque<Vec<u8>>,
    /// What the user has waved away, and when each was last refused.
    dismissed: Vec<(Vec<u8>, Instant)>,
    /// With the time at which it goes.
    remark: Option<(String, Instant)>,
}

impl Notices {
    pub fn current(&self, now: Instant) -> Option<Notice> {
        if let Some(path) = self.refusals.front() {
            return Some(Notice { text: warning(path), is_warning: true });
        }
        let (text, _) = self.remark.as_ref().filter(|(_, end)| now < *end)?;
        Some(Notice { text: text.clone(), is_warning: false })
    }

    /// Says something for a few seconds.
    pub fn remark(&mut self, text: String, now: Instant) {
        self.remark = Some((text, now + REMARK_TIME));
    }

    /// The sandbox has refused to write to `path`.
    pub fn refuse(&mut self, path: Vec<u8>, now: Instant) {
        self.dismissed.retain(|(_, last)| now - *last < QUIET_TIME);
        if let Some((_, last)) = self.dismissed.iter_mut().find(|(known, _)| *known == path) {
            *last = now;
        } else if self.refusals.len() < MOST_REFUSALS && !self.refusals.contains(&path) {
            self.refusals.push_back(path);
        }
    }

    /// Takes the path that is shown, for the sandbox to allow.
    pub fn allow(&mut self, now: Instant) -> Option<Vec<u8>> {
        let path = self.refusals.pop_front()?;
        self.remark("allowed, but not yet written: save again.".into(), now);
        Some(path)
    }

    pub fn dismiss(&mut self, now: Instant) {
        self.remark = None;
        self.dismissed.extend(self.refusals.drain(..).map(|path| (path, now)));
    }
}

fn warning(path: &[u8]) -> String {
    // A line break in a name must not pass for a line of the warning.
    let mut path: Vec<char> =
        String::from_utf8_lossy(path).chars().map(|c| if c.is_control() { '\x7f' } else { c }).collect();
    if path.len() > LONGEST_PATH {
        path.splice(LONGEST_PATH / 2..path.len() - LONGEST_PATH / 2, "...".chars());
    }
    format!(
        "NOT SAVED: this program may not write to\n{}\n\
         F8 allows it; then save again. F9 hides this.\n\
         To allow a folder, set UXNC_ALLOW_PATH.",
        String::from_iter(path)
    )
}

#[cfg(test)]
mod tests {
    use super::super::banner::{Banner, ROOM};
    use super::*;

    #[test]
    fn a_key_allows_the_path_that_is_shown_and_no_later_one() {
        let (mut notices, now) = (Notices::default(), Instant::now());
        assert_eq!(notices.allow(now), None);
        for path in ["/first", "/second", "/first"] {
            notices.refuse(path.into(), now);
        }
        for path in ["/first", "/second"] {
            assert!(notices.current(now).unwrap().text.contains(path));
            assert_eq!(notices.allow(now), Some(path.into()));
        }
        assert!(!notices.current(now).unwrap().is_warning);
        assert_eq!(notices.current(now + REMARK_TIME), None);
    }

    #[test]
    fn a_dismissed_warning_returns_for_a_new_save_but_not_for_a_habit() {
        let (mut notices, start) = (Notices::default(), Instant::now());
        notices.refuse("/log".into(), start);
        notices.dismiss(start);
        for (second, is_shown) in [(1, false), (2, false), (3, false), (6, true)] {
            let now = start + Duration::from_secs(second);
            notices.refuse("/log".into(), now);
            assert_eq!(notices.current(now).is_some(), is_shown, "at {second} s");
        }
    }

    #[test]
    fn any_warning_fits_in_the_room_that_is_made_for_it() {
        for part in ["a", "\n", "twenty-six-letters-in-all "] {
            let text = warning(part.repeat(500).as_bytes());
            assert!(Banner::new(&text, ROOM).background.height() <= ROOM[1], "{text}");
        }
    }
}
